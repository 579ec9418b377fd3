//! Opens a file of any format, and reads its rows in batches on a thread of their own.
//!
//! Every format is turned into rows with headings, so inference and import know no formats. A file
//! that holds a whole graph is read twice: once for its nodes, and once for its edges.

mod batch;
mod bytes;
#[cfg(any(feature = "arrow", feature = "parquet"))]
mod decimal;
mod decode;
mod delimited;
mod detect;
pub(super) mod doubt;
mod in_memory;
mod json;
#[cfg(feature = "parquet")]
mod parquet;
mod rows;
pub(super) mod skipped;
mod text;
#[cfg(feature = "excel")]
mod workbook;
mod xml;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, mpsc};

pub(super) use batch::{Batch, DeclaredNode, Heading, Origin, Row, Structure};
use detect::{Container, TextFormat};

use super::error::{BadRow, FileError, Result};
use super::{Input, Reading, layout};
use crate::storage::lock;

/// What the caller expects of a file, which selects its rows and helps to find its header.
#[derive(Clone, Copy)]
pub(super) struct Expected<'a> {
    pub edges: bool,
    /// Whether the user has declared the types of the rows, so that a line that fits them is a row.
    pub is_declared: bool,
    /// Whether an edge makes the nodes that it names, so that any text would do as an end.
    pub creates_ends: bool,
    /// Whether a title names a field of the schema.
    pub is_field: &'a dyn Fn(&str) -> bool,
}

impl Expected<'_> {
    /// Whether a title gives a role or names a field.
    fn knows(&self, title: &str) -> bool {
        title.len() < 256 && (layout::is_role(title) || (self.is_field)(title))
    }
}

trait Source: Send {
    /// The next rows, or `None` after the last. An error ends the file.
    fn next(&mut self) -> Result<Option<Batch>, String>;
}

/// The source of a file that has none of the rows that were asked for.
struct NoRows;

impl Source for NoRows {
    fn next(&mut self) -> Result<Option<Batch>, String> {
        Ok(None)
    }
}

/// What is known of an open file.
#[derive(Clone, Default)]
pub(super) struct FileInfo {
    pub name: String,
    /// The format's name, for people.
    pub format: String,
    /// Whether the format lists both nodes and edges.
    pub holds_graph: bool,
    /// Whether its ids were given out by a database, and so may differ from any key.
    pub has_internal_ids: bool,
    /// The names that may stand for the type of rows that name none, best first. There is at least
    /// one, and inference takes the first.
    pub type_names: Vec<String>,
    /// The node types at the ends of its edges, if the format says that they differ.
    pub end_types: Option<[&'static str; 2]>,
    /// Whether the format says that both ends of its edges are of one node type.
    pub has_one_end_type: bool,
    /// The key field of each node type that has one, if the file says.
    pub keys: Option<BTreeMap<String, String>>,
    /// Whether all rows have the same columns, so that a column's fault is the header's.
    pub rectangular: bool,
    pub header_line: u64,
    /// Whether its first row was taken for a header on little evidence, or none.
    pub is_header_presumed: bool,
    /// Whether it was on none, so that something outside the file must show it to be a header.
    pub is_header_unproven: bool,
    /// Whether the format has dates and nulls of its own, so that its text is only ever text.
    pub has_strict_text: bool,
    /// The character between its cells, if it is delimited text.
    pub delimiter: Option<u8>,
    /// Whether it is a sheet, in which every text is quoted and every number has a decimal point.
    pub is_sheet: bool,
    /// Its length, unless it is a pipe.
    pub bytes: Option<u64>,
    /// Whether it can be opened again from its start.
    pub rereadable: bool,
    /// Whether places in it are rows rather than lines.
    counts_rows: bool,
    bytes_read: Arc<AtomicU64>,
    /// In a folder, the file that the last batch came from.
    member_file: Arc<Mutex<Option<String>>>,
}

impl FileInfo {
    pub fn progress(&self, rows: u64) -> Reading<'_> {
        let bytes = self.bytes_read.load(Ordering::Relaxed);
        Reading { file: &self.name, rows, bytes, total_bytes: self.bytes }
    }

    /// Whether it was passed as a whole graph and lists only edges, whose ends are thus its nodes.
    pub fn implies_nodes(&self, input: &Input) -> bool {
        input.whole_graph && !self.holds_graph
    }

    /// Whether semicolons separate its cells, as they do where the decimal mark is a comma.
    pub fn has_semicolons(&self) -> bool {
        self.delimiter == Some(b';')
    }

    pub fn bad_row(&self, line: u64, column: Option<&str>, problem: String) -> Box<BadRow> {
        let file = lock(&self.member_file).clone().unwrap_or_else(|| self.name.clone());
        let unit = if self.counts_rows { "row" } else { "line" };
        Box::new(BadRow { file, line, column: column.map(String::from), problem, unit })
    }

    pub fn bad_header(&self, column: Option<&str>, problem: String) -> FileError {
        FileError::Row(self.bad_row(self.header_line, column, problem))
    }

    /// The error for a header that can be read in two ways.
    pub fn ambiguous_header(&self, problem: String) -> FileError {
        FileError::Ambiguous(self.bad_row(self.header_line, None, problem))
    }

    /// Records that the file lists nodes and edges, whose types its name cannot both give.
    fn set_graph_format(&mut self, format: &str, edges: bool) {
        self.format = format.into();
        self.holds_graph = true;
        self.type_names.insert(0, default_type_name(edges).into());
    }
}

/// The type of rows whose file suggests no other.
fn default_type_name(edges: bool) -> &'static str {
    if edges { "Edge" } else { "Node" }
}

/// The batches of one file. Dropping it stops the reading thread at its next batch.
pub(super) struct Batches {
    name: String,
    /// Ends with `None`, so that a thread that has died is not taken for the end of the file.
    receiver: mpsc::Receiver<Result<Option<Batch>, String>>,
    preparation: Arc<OnceLock<Preparation>>,
    stop: Option<Arc<AtomicBool>>,
    member_file: Arc<Mutex<Option<String>>>,
}

type Preparation = Box<dyn Fn(&mut Batch) + Send + Sync>;

impl Batches {
    /// Gives the reading thread more work to do on the batches that it has not yet sent.
    pub fn prepare_with(&self, work: impl Fn(&mut Batch) + Send + Sync + 'static) {
        _ = self.preparation.set(Box::new(work));
    }

    pub fn next(&mut self) -> Result<Option<Batch>> {
        if self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            return Err(FileError::stopped(&self.name));
        }
        let next = self.receiver.recv().unwrap_or_else(|_| Err("it is damaged".into()));
        let mut next = next.map_err(|problem| FileError::unreadable(&self.name, problem))?;
        if let Some(batch) = &mut next {
            *lock(&self.member_file) = batch.member_file.take();
        }
        Ok(next)
    }
}

pub(super) fn open(input: &Input, expected: Expected<'_>) -> Result<(FileInfo, Batches)> {
    let open_as = |edges: bool| {
        let mut info = FileInfo { name: input.name(), header_line: 1, ..FileInfo::default() };
        let (stem, _) = input.stem_and_extension();
        info.type_names.push(if stem.is_empty() { default_type_name(edges).into() } else { stem });
        match open_source(input, &Expected { edges, ..expected }, &mut info) {
            Ok(source) => Ok((info, source)),
            Err(problem) => Err(FileError::unreadable(&info.name, problem)),
        }
    };
    // Only a look at its edges shows whether a file that is passed as a graph lists any nodes.
    let as_edges = (input.whole_graph && !expected.edges).then(|| open_as(true)).transpose()?;
    let (info, mut source) = match as_edges {
        Some((info, _)) if info.implies_nodes(input) => (info, Box::new(NoRows) as Box<dyn Source>),
        _ => open_as(expected.edges)?,
    };
    let (sender, receiver) = mpsc::sync_channel(if cfg!(fuzzing) { 256 } else { 4 });
    let nulls = input.dialect.null.clone();
    let preparation = Arc::<OnceLock<Preparation>>::default();
    let batches = Batches {
        name: info.name.clone(),
        receiver,
        preparation: preparation.clone(),
        stop: input.stop.clone(),
        member_file: info.member_file.clone(),
    };
    let mut read = move || {
        loop {
            let mut next = source.next();
            let more = matches!(next, Ok(Some(_)));
            if let (Ok(Some(batch)), false) = (&mut next, nulls.is_empty()) {
                batch.blank_out(&nulls);
            }
            if let (Ok(Some(batch)), Some(prepare)) = (&mut next, preparation.get()) {
                prepare(batch);
            }
            if sender.send(next).is_err() || !more {
                break;
            }
        }
    };
    // A fuzzer's files are small, and starting a thread would take longer than reading one.
    if cfg!(fuzzing) {
        read();
        return Ok((info, batches));
    }
    // The thread is not joined: after an error it may be waiting on a pipe that never closes.
    let thread = std::thread::Builder::new().name("capngraph-read".into()).spawn(read);
    thread.map_err(|error| FileError::unreadable(&info.name, error))?;
    Ok((info, batches))
}

/// An open file, or why it cannot be read.
type Opened = Result<Box<dyn Source>, String>;

fn open_source(input: &Input, expected: &Expected<'_>, info: &mut FileInfo) -> Opened {
    input.dialect.check()?;
    if let Some(contents) = &input.in_memory {
        return in_memory::open(contents, &input.dialect, expected.edges, info);
    }
    if let Some(folder) = input.path.as_ref().filter(|path| path.is_dir()) {
        #[cfg(feature = "parquet")]
        return parquet::open_folder(folder, &input.dialect, info);
        #[cfg(not(feature = "parquet"))]
        return Err(needs_feature(&format!("a folder ({})", folder.display()), "parquet"));
    }
    let contents = bytes::Contents::open(input, info).map_err(|error| error.to_string())?;
    let (_, extension) = input.stem_and_extension();
    match detect::container(&contents.start)? {
        #[cfg(feature = "parquet")]
        Container::Parquet => parquet::open_file(contents.into_file()?, &input.dialect, info),
        #[cfg(not(feature = "parquet"))]
        Container::Parquet => Err(needs_feature("Parquet", "parquet")),
        #[cfg(feature = "excel")]
        Container::Workbook => workbook::open(contents.into_file()?, input, expected, info),
        #[cfg(not(feature = "excel"))]
        Container::Workbook => Err(needs_feature("a workbook or a zip archive", "excel")),
        Container::Text => {
            let text = decode::Text::new(contents.bytes, &input.dialect)?;
            open_text(text, input, &extension, expected, info)
        }
    }
}

#[cfg(not(all(feature = "parquet", feature = "excel")))]
fn needs_feature(what: &str, feature: &str) -> String {
    format!("it is {what}, which needs capngraph's `{feature}` feature")
}

fn open_text(
    text: decode::Text,
    input: &Input,
    extension: &str,
    expected: &Expected<'_>,
    info: &mut FileInfo,
) -> Opened {
    let dialect = &input.dialect;
    let edges = expected.edges;
    match detect::text_format(&text, extension, dialect, edges)? {
        TextFormat::Delimited => delimited::open(text, input, expected, info),
        TextFormat::Json => json::open(text, input, edges, info),
        TextFormat::Xml => xml::open(text, dialect, edges, info),
        TextFormat::Lines(format) => text::open(format, text, dialect, edges, info),
    }
}
