//! Reads Parquet, and puts rows together from its columns.
//!
//! The `parquet` crate's own rows turn nanosecond timestamps into plain integers, and have no limits.

mod column;
mod folder;
mod pages;

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use column::Column;
pub(super) use folder::open_folder;
use parquet::basic::{Compression, ConvertedType, Repetition};
use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::Type;

use super::batch::{Batch, Entry, Heading, Span};
use super::decode::PIECE_BYTES;
use super::{FileInfo, Opened, Source};
use crate::files::error::quoted;
use crate::files::{Dialect, json};
use crate::record::MAX_DEPTH;
use crate::value::Value;

/// A field of the file's schema.
struct Node {
    name: String,
    repetition: Repetition,
    /// The definition and repetition levels at which it is there.
    levels: [i16; 2],
    leaves: Range<usize>,
    form: Form,
    children: Vec<Node>,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Leaf,
    Struct,
    /// A group that only wraps its child, as the two that make a list do.
    Wrapper,
    Map,
}

impl Node {
    fn new(
        ty: &Type,
        parent: Option<&Self>,
        first_leaf: usize,
        depth: usize,
    ) -> Result<Self, String> {
        let info = ty.get_basic_info();
        let name = ty.name();
        if depth > 2 * MAX_DEPTH {
            return Err(format!("its columns nest more than {MAX_DEPTH} deep, which is the limit"));
        }
        let repetition =
            if info.has_repetition() { info.repetition() } else { Repetition::REQUIRED };
        let repeated = repetition == Repetition::REPEATED;
        let [defined, lists] = parent.map_or([0, 0], |parent| parent.levels);
        let levels =
            [defined + i16::from(repetition != Repetition::REQUIRED), lists + i16::from(repeated)];
        let fields = if ty.is_group() { ty.get_fields() } else { &[] };
        // Old writers leave out the inner wrapper, and mark that by these names.
        let in_list = parent.is_some_and(|parent| parent.form == Form::Wrapper)
            && repeated
            && name != "array"
            && !name.ends_with("_tuple");
        let form = match (fields.len(), info.converted_type()) {
            _ if ty.is_primitive() => Form::Leaf,
            (0, _) => return Err(format!("its column {} has no fields", quoted(name))),
            (1, ConvertedType::LIST) => Form::Wrapper,
            (1, ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE) if !repeated => Form::Map,
            (1, _) if in_list => Form::Wrapper,
            _ => Form::Struct,
        };
        let leaves = first_leaf..first_leaf + usize::from(form == Form::Leaf);
        let mut node =
            Self { name: name.into(), repetition, levels, leaves, form, children: vec![] };
        for field in fields {
            let child = Self::new(field, Some(&node), node.leaves.end, depth + 1)?;
            node.leaves.end = child.leaves.end;
            node.children.push(child);
        }
        Ok(node)
    }
}

/// Puts the values of one row together.
struct Assembly<'c> {
    columns: &'c mut [Column],
    /// How much the row has taken, counted as [`json::max_values`] does.
    bytes: usize,
    max_bytes: usize,
    /// The first value that could not be read. The row is still passed in full.
    fault: Option<&'static str>,
}

impl Assembly<'_> {
    /// `None` if the row is too large.
    fn field(&mut self, node: &Node) -> Option<Value<'static>> {
        let levels = |this: &Self| this.columns[node.leaves.start].levels();
        let repeated = node.repetition == Repetition::REPEATED;
        if levels(self).is_some_and(|[defined, _]| defined < node.levels[0]) {
            self.columns[node.leaves.clone()].iter_mut().for_each(Column::skip);
            return self.spend(if repeated { Value::List(Vec::new()) } else { Value::Null });
        }
        let first = self.present(node)?;
        if !repeated {
            return Some(first);
        }
        let mut items = vec![first];
        while levels(self).is_some_and(|[_, list]| list >= node.levels[1]) {
            items.push(self.present(node)?);
        }
        Some(Value::List(items))
    }

    fn present(&mut self, node: &Node) -> Option<Value<'static>> {
        match node.form {
            Form::Leaf => {
                let value = self.columns[node.leaves.start].take();
                self.fault = self.fault.or(value.as_ref().err().copied());
                self.spend(value.unwrap_or_default())
            }
            Form::Wrapper => self.field(&node.children[0]),
            Form::Map => self.field(&node.children[0]).map(keyed),
            Form::Struct => {
                let member = |child: &Node| Some((child.name.clone().into(), self.field(child)?));
                node.children.iter().map(member).collect::<Option<_>>().map(Value::Map)
            }
        }
    }

    fn spend(&mut self, value: Value<'static>) -> Option<Value<'static>> {
        self.bytes += match &value {
            Value::Text(text) => text.len().max(json::VALUE_BYTES),
            Value::Bytes(bytes) => bytes.len().max(json::VALUE_BYTES),
            _ => json::VALUE_BYTES,
        };
        (self.bytes <= self.max_bytes).then_some(value)
    }
}

/// Turns a list of keys with their values into a map.
fn keyed(pairs: Value<'static>) -> Value<'static> {
    let Value::List(pairs) = pairs else { return pairs };
    let entry = |pair| {
        let Value::Map(pair) = pair else { return None };
        let mut parts = pair.into_iter().map(|(_, part)| part);
        Some((json::spelling(&parts.next()?).into_owned().into(), parts.next().unwrap_or_default()))
    };
    Value::Map(pairs.into_iter().filter_map(entry).collect())
}

pub(super) fn open_file(file: File, dialect: &Dialect, info: &mut FileInfo) -> Opened {
    info.format = "Parquet".into();
    info.rectangular = true;
    info.has_strict_text = true;
    info.counts_rows = true;
    let progress = (info.bytes.unwrap_or(0), info.bytes_read.clone());
    Ok(Box::new(Parquet::new(file, dialect, progress)?))
}

struct Parquet {
    file: SerializedFileReader<File>,
    fields: Vec<Node>,
    headings: Option<Vec<Heading>>,
    max_row_bytes: usize,
    groups: Range<usize>,
    columns: Vec<Column>,
    /// Of the present row group: the rows not yet loaded, and how many to load at a time.
    unloaded: usize,
    stride: usize,
    /// The rows that are loaded and not yet taken.
    loaded: usize,
    rows_taken: u64,
    /// The file's length, and how much of it the rows so far stand for.
    progress: (u64, Arc<AtomicU64>),
}

fn damaged(error: ParquetError) -> String {
    format!("it cannot be read as Parquet, and may be damaged or cut short ({error})")
}

impl Parquet {
    fn new(file: File, dialect: &Dialect, progress: (u64, Arc<AtomicU64>)) -> Result<Self, String> {
        let file = SerializedFileReader::new(file).map_err(damaged)?;
        let mut fields: Vec<Node> = Vec::new();
        for field in file.metadata().file_metadata().schema().get_fields() {
            fields.push(Node::new(field, None, fields.last().map_or(0, |f| f.leaves.end), 0)?);
        }
        let titles: Vec<_> = match &dialect.columns {
            _ if fields.is_empty() => return Err("it has no columns".into()),
            None => fields.iter().map(|field| &field.name).collect(),
            Some(given) if given.len() == fields.len() => given.iter().collect(),
            Some(_) => return Err(format!("--columns must name its {} columns", fields.len())),
        };
        Ok(Self {
            headings: Some(titles.into_iter().map(Heading::new).collect()),
            max_row_bytes: dialect.max_row_bytes(),
            groups: 0..file.num_row_groups(),
            columns: Vec::new(),
            unloaded: 0,
            stride: 0,
            loaded: 0,
            rows_taken: 0,
            progress,
            fields,
            file,
        })
    }

    /// The titles of its columns, until the first batch has taken them.
    fn titles(&self) -> Vec<String> {
        self.headings.iter().flatten().map(|heading| heading.title.clone()).collect()
    }

    fn too_long(&self, place: &str) -> String {
        format!(
            "{place} row {} is longer than {} MiB, which is the limit; raise it with --max-row-mib",
            self.rows_taken + 1,
            self.max_row_bytes >> 20
        )
    }

    fn open_group(&mut self, at: usize) -> Result<(), String> {
        let group = self.file.get_row_group(at).map_err(damaged)?;
        let count = |number: i64| usize::try_from(number).map_err(|_| "it is damaged");
        let rows = count(group.metadata().num_rows())?;
        let mut bytes = 0_usize;
        self.columns.clear();
        for (at, chunk) in group.metadata().columns().iter().enumerate() {
            if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
                return Err("it is compressed with Brotli or LZO; write it again with Snappy, gzip, LZ4 or Zstandard".into());
            }
            let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
            count(start.min(chunk.compressed_size()))?;
            let values = count(chunk.num_values())?.saturating_mul(json::VALUE_BYTES);
            bytes = bytes.saturating_add(values.max(count(chunk.uncompressed_size())?));
            let pages =
                pages::CheckedPages::new(group.get_column_page_reader(at).map_err(damaged)?);
            let reader = get_column_reader(chunk.column_descr_ptr(), Box::new(pages));
            self.columns.push(Column::new(reader, chunk.column_descr()));
        }
        let row_bytes = bytes / rows.max(1);
        self.unloaded = rows;
        self.stride = (PIECE_BYTES / row_bytes.max(1)).max(1);
        // This refuses before anything is unpacked. The margin is for the pages' own headers.
        match row_bytes / 2 > self.max_row_bytes {
            true => Err(self.too_long("a row at or after")),
            false => Ok(()),
        }
    }

    /// Whether there is another row.
    fn load(&mut self) -> Result<bool, String> {
        while self.loaded == 0 {
            if self.unloaded == 0 {
                let Some(group) = self.groups.next() else { return Ok(false) };
                self.open_group(group)?;
            }
            self.loaded = self.unloaded.min(self.stride);
            self.unloaded -= self.loaded;
            for column in &mut self.columns {
                if column.load(self.loaded).map_err(damaged)? != self.loaded {
                    return Err(format!("it is damaged after row {}", self.rows_taken));
                }
            }
        }
        Ok(true)
    }

    /// Adds one row, and returns its size.
    fn take_row(&mut self, batch: &mut Batch) -> Result<usize, String> {
        let first = batch.values.len();
        let line = self.rows_taken + 1;
        let mut fault = None;
        let columns = &mut self.columns[..];
        let max_bytes = self.max_row_bytes;
        let mut row = Assembly { columns, bytes: 0, max_bytes, fault: None };
        for (at, field) in self.fields.iter().enumerate() {
            let Some(value) = row.field(field) else { return Err(self.too_long("its")) };
            batch.values.push((at, value));
            fault = fault.or(row.fault.map(|fault| (&field.name, fault)));
        }
        let cells = Span::of(first..batch.values.len());
        let source = Span::NULL;
        match fault {
            None => batch.entries.push(Entry { line, cells, source }),
            Some((name, fault)) => {
                batch.push_fault(line, source, format!("column {} {fault}", quoted(name)));
            }
        }
        self.loaded -= 1;
        self.rows_taken = line;
        Ok(row.bytes)
    }
}

impl Source for Parquet {
    fn next(&mut self) -> Result<Option<Batch>, String> {
        let mut batch = Batch { headings: self.headings.take(), ..Batch::default() };
        let mut bytes = 0;
        while bytes < PIECE_BYTES && self.load()? {
            bytes += self.take_row(&mut batch)?;
        }
        let (length, read) = &self.progress;
        let share = self.rows_taken as f64 / self.file.metadata().file_metadata().num_rows() as f64;
        read.store((*length as f64 * share.min(1.0)) as u64, Ordering::Relaxed);
        Ok((bytes > 0 || batch.headings.is_some()).then_some(batch))
    }
}
