//! Opens a file of any format, and reads its rows in batches on a thread of their own.

mod batch;
mod decode;
mod delimited;
mod objects;
#[cfg(feature = "parquet")]
mod parquet;
mod sniff;
mod split;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, mpsc};

pub(super) use batch::{Batch, Heading, Origin, Row};

use super::error::{BadRow, FileError, Result};
use super::{Input, Reading, layout};

/// What the caller expects of a file, which helps to find its header.
#[derive(Clone, Copy)]
pub(super) struct Expected<'a> {
    pub edges: bool,
    /// Whether a title names a field of the schema.
    pub is_field: &'a dyn Fn(&str) -> bool,
}

impl Expected<'_> {
    fn knows(&self, title: &str) -> bool {
        title.len() < 256 && (layout::is_role(title) || (self.is_field)(title))
    }
}

trait Source: Send {
    /// The next rows, or `None` after the last. An error ends the file.
    fn next(&mut self) -> Result<Option<Batch>, String>;
}

/// What is known of an open file.
#[derive(Clone, Default)]
pub(super) struct Facts {
    pub name: String,
    /// Whether all rows have the same columns, so that a column's fault is the header's.
    pub rectangular: bool,
    pub header_line: u64,
    /// Whether semicolons separate its cells, as they do where the decimal mark is a comma.
    pub semicolons: bool,
    /// Its length, if it is a regular file, which can also be read twice.
    pub bytes: Option<u64>,
    /// Whether places in it are rows rather than lines.
    binary: bool,
    read: Arc<AtomicU64>,
}

impl Facts {
    pub fn progress(&self, rows: u64) -> Reading<'_> {
        let bytes = self.read.load(Ordering::Relaxed);
        Reading { file: &self.name, rows, bytes, total_bytes: self.bytes }
    }

    pub fn bad_row(&self, line: u64, column: Option<&str>, problem: String) -> Box<BadRow> {
        let (file, column) = (self.name.clone(), column.map(String::from));
        let unit = if self.binary { "row" } else { "line" };
        Box::new(BadRow { file, line, column, problem, unit })
    }

    pub fn bad_header(&self, column: Option<&str>, problem: String) -> FileError {
        FileError::Row(self.bad_row(self.header_line, column, problem))
    }
}

/// The batches of one file. Dropping it stops the reading thread at its next batch.
pub(super) struct Batches {
    name: String,
    /// Ends with `None`, so that a thread that has died is not taken for the end of the file.
    receiver: mpsc::Receiver<Result<Option<Batch>, String>>,
    preparation: Arc<OnceLock<Preparation>>,
}

type Preparation = Box<dyn Fn(&mut Batch) + Send + Sync>;

impl Batches {
    /// Gives the reading thread more work to do on the batches that it has not yet sent.
    pub fn prepare_with(&self, work: impl Fn(&mut Batch) + Send + Sync + 'static) {
        _ = self.preparation.set(Box::new(work));
    }

    pub fn next(&mut self) -> Result<Option<Batch>> {
        let next = self.receiver.recv().unwrap_or_else(|_| Err("it is damaged".into()));
        next.map_err(|problem| FileError::unreadable(&self.name, problem))
    }
}

pub(super) fn open(input: &Input, expected: Expected<'_>) -> Result<(Facts, Batches)> {
    let mut facts = Facts { name: input.name(), header_line: 1, ..Facts::default() };
    let mut source = source(input, &expected, &mut facts)
        .map_err(|e| FileError::unreadable(&input.name(), e))?;
    let (sender, receiver) = mpsc::sync_channel(4);
    let nulls = input.dialect.null.clone();
    let preparation = Arc::<OnceLock<Preparation>>::default();
    let batches = Batches { name: facts.name.clone(), receiver, preparation: preparation.clone() };
    let read = move || {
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
    // It is not joined: after an error it may be waiting on a pipe that never closes.
    let thread = std::thread::Builder::new().name("capngraph-read".into()).spawn(read);
    thread.map_err(|error| FileError::unreadable(&facts.name, error))?;
    Ok((facts, batches))
}

type Bytes = Box<dyn Read + Send>;

struct Counted(Bytes, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|read| _ = self.1.fetch_add(*read as u64, Ordering::Relaxed))
    }
}

/// The first bytes, and a reader that still starts with them.
fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    bytes.by_ref().take(8).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

fn source(
    input: &Input,
    expected: &Expected<'_>,
    facts: &mut Facts,
) -> Result<Box<dyn Source>, Box<dyn std::error::Error>> {
    let dialect = &input.dialect;
    dialect.check()?;
    let bytes: Bytes = match &input.path {
        None => Box::new(io::stdin()),
        Some(path) => {
            let file = File::open(path)?;
            facts.bytes = Some(file.metadata()?).filter(|m| m.is_file()).map(|m| m.len());
            Box::new(file)
        }
    };
    let (mut start, mut bytes) = peek(Box::new(Counted(bytes, facts.read.clone())))?;
    let packed = start.starts_with(&[0x1f, 0x8b]);
    if packed {
        (start, bytes) = peek(Box::new(flate2::read::MultiGzDecoder::new(bytes)))?;
    }
    match start[..] {
        #[cfg(feature = "parquet")]
        [b'P', b'A', b'R', b'1', ..0x20, ..] => {
            let file = match input.path.as_ref().filter(|_| !packed && facts.bytes.is_some()) {
                Some(path) => File::open(path)?,
                // Parquet is read from its end, which a stream does not have yet.
                None => tempfile::tempfile()
                    .and_then(|mut copy| io::copy(&mut bytes, &mut copy).map(|_| copy))?,
            };
            (facts.rectangular, facts.binary) = (true, true);
            let progress = (facts.bytes.unwrap_or(0), facts.read.clone());
            return Ok(Box::new(parquet::Parquet::new(file, dialect, progress)?));
        }
        #[cfg(not(feature = "parquet"))]
        [b'P', b'A', b'R', b'1', ..0x20, ..] => {
            return Err("it is Parquet, which needs capngraph's `parquet` feature".into());
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("it is a workbook or a zip archive; save or unpack it as CSV".into());
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0xfd, b'7', b'z', ..] | [b'B', b'Z', b'h', _, b'1', ..] => {
            return Err(
                "only gzip is unpacked; unpack it and pipe it in, with - as the file".into()
            );
        }
        _ => {}
    }
    let (mut text, extension) = (decode::Text::new(bytes, dialect)?, input.stem_and_extension().1);
    let blank = text.ended && text.pending.trim().is_empty();
    if blank && dialect.columns.is_none() && ["csv", "tsv", "parquet"].contains(&&*extension) {
        return Err("it is empty".into());
    }
    if extension == "parquet" || extension == "graphml" {
        return Err(match &*extension {
            "parquet" => "it does not start as Parquet does".into(),
            _ => "GraphML is not imported; export the graph as CSV, JSON Lines or Parquet".into(),
        });
    }
    let named_json = ["json", "jsonl", "ndjson"].contains(&&*extension);
    if blank || named_json || objects::is_json(&text.pending) {
        return Ok(Box::new(objects::Objects::new(text, dialect)));
    }
    let table = sniff::sniff(&mut text, dialect, expected, &extension)?;
    (facts.rectangular, facts.header_line) = (true, table.header_line);
    facts.semicolons = table.syntax.delimiter == b';';
    Ok(Box::new(delimited::Delimited::new(text, table)))
}
