//! Takes the rows of one file, and uploads it with its filter.

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Error;
use crate::id::sequence_of;
use crate::snapshot::chain::RecordType;
use crate::snapshot::error::Result;
use crate::snapshot::format::columns::{memory_size, to_arrow};
use crate::snapshot::format::key_fields::KeyFields;
use crate::snapshot::format::manifest::{Bloom, File, FileKind};
use crate::snapshot::format::rows::Batch;
use crate::snapshot::format::summary::Summarizer;
use crate::snapshot::format::{blob, bloom, csr, nodes};
use crate::snapshot::objects::client::Objects;
use crate::storage::adjacency::Entry;
use crate::value::Value;

/// A group ends early once its values take this much memory.
const GROUP_BYTES: usize = 64 << 20;
/// How much of a type's name goes into a file's.
const NAME_BYTES: usize = 100;

enum Writer<'t> {
    Nodes(Box<nodes::Writer<'t>>),
    Edges(Box<csr::Writer<'t>>),
}

pub(super) struct DataFileWriter<'t> {
    record_type: &'t RecordType,
    kind: FileKind,
    writer: Writer<'t>,
    summarizer: Summarizer<'t>,
    bloom: bloom::Builder,
    key: Option<KeyFields<'t>>,
    batch: Batch<'t>,
    bytes: usize,
}

impl<'t> DataFileWriter<'t> {
    /// `stamps` are the commit and the schema's version.
    pub fn new(
        record_type: &'t RecordType,
        kind: FileKind,
        key: Option<KeyFields<'t>>,
        stamps: [u64; 2],
    ) -> Result<Self> {
        let column_set = &record_type.column_set;
        let [commit, schema_version] = stamps;
        let writer = match kind {
            FileKind::Nodes => {
                Writer::Nodes(nodes::Writer::new(column_set, commit, schema_version)?.into())
            }
            _ => Writer::Edges(
                csr::Writer::new(column_set, record_type.id, kind == FileKind::In, commit)?.into(),
            ),
        };
        let summarizer = Summarizer::new(column_set);
        let batch = Batch::with_columns(column_set.columns.len());
        Ok(Self {
            record_type,
            kind,
            writer,
            summarizer,
            bloom: bloom::Builder::new()?,
            key,
            batch,
            bytes: 0,
        })
    }

    /// Takes the values out of `values`. None make a tombstone.
    #[inline]
    pub fn push(&mut self, key: Entry, values: Option<&mut Vec<Value<'t>>>) -> Result<()> {
        self.bytes += match &values {
            Some(values) => values.iter().map(memory_size).sum(),
            None => self.batch.columns.len() * size_of::<Value<'_>>(),
        };
        self.batch.push(key, values);
        let most = match self.writer {
            Writer::Nodes(_) => nodes::Writer::GROUP_ROWS,
            Writer::Edges(_) => csr::Writer::GROUP_ROWS,
        };
        if self.batch.keys.len() >= most || self.bytes >= GROUP_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn flush(&mut self) -> Result<()> {
        let Self { record_type, writer, summarizer, bloom, key, batch, .. } = self;
        if batch.keys.is_empty() {
            return Ok(());
        }
        match writer {
            Writer::Nodes(writer) => writer.write(batch),
            Writer::Edges(writer) => writer.write(batch),
        }
        .map_err(|error| find_invalid_record(record_type, batch).unwrap_or(error))?;
        summarizer.add(batch, |node| bloom.add(node))?;
        let mut encoded = Vec::new();
        for (at, key) in (0..batch.keys.len()).zip(key.iter().cycle()) {
            if key.encode_row(|column| &batch.columns[column][at], &mut encoded).is_some() {
                bloom.add(xxh3_64(&encoded))?;
            }
        }
        batch.clear();
        self.bytes = 0;
        Ok(())
    }

    /// Uploads the file into `folder`, unless it has no rows.
    pub fn finish(mut self, objects: &Objects, folder: &str) -> Result<Option<File>> {
        self.flush()?;
        let Self { record_type, kind, writer, summarizer, bloom, .. } = self;
        let summary = summarizer.finish(kind != FileKind::Nodes);
        if summary.rows == 0 {
            return Ok(None);
        }
        let (file, ending) = match writer {
            Writer::Nodes(writer) => (writer.finish()?, "parquet"),
            Writer::Edges(writer) => {
                (writer.finish()?, if kind == FileKind::In { "in.csr" } else { "out.csr" })
            }
        };
        // The id tells apart names that differ only in case, or beyond the part that is kept.
        let name: String =
            record_type.name.chars().filter(char::is_ascii_alphanumeric).take(NAME_BYTES).collect();
        let path = format!("{folder}/{name}.{}.{ending}", record_type.id);
        let bloom = match summary.rows < bloom::MIN_ROWS {
            true => None,
            false => {
                let object =
                    blob::upload(objects, format!("{path}.bloom"), bloom.finish()?, false)?;
                Some(Bloom { object, key: record_type.key.clone() })
            }
        };
        let object = blob::upload(objects, path, file, kind == FileKind::Nodes)?;
        Ok(Some(File { type_id: record_type.id, kind, object, summary, bloom }))
    }
}

pub(super) fn unpublishable(
    record_type: &RecordType,
    key: Entry,
    why: impl std::fmt::Display,
) -> Error {
    let place = format!(
        "{}:{}",
        record_type.name,
        sequence_of(if record_type.is_edge { key.edge } else { key.node })
    );
    Error::InvalidValue { place, problem: format!("it cannot be published: {why}") }
}

/// Names the first record that has a value which its column does not take.
#[cold]
fn find_invalid_record(record_type: &RecordType, batch: &Batch<'_>) -> Option<Error> {
    record_type.column_set.columns.iter().zip(&batch.columns).find_map(|(column, values)| {
        let mut rows = batch.keys.iter().zip(values.chunks(1));
        rows.find_map(|(key, value)| {
            Some(unpublishable(record_type, *key, to_arrow(column, value).err()?))
        })
    })
}
