//! Writes the rows of one data file, and uploads the file with its bloom filter.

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

/// The most bytes of a type's name that go into a file's name.
const NAME_BYTES: usize = 100;

enum Writer<'t> {
    Nodes(Box<nodes::Writer<'t>>),
    Edges(Box<csr::Writer<'t>>),
}

/// Buffers rows into groups, and feeds each group to the file, its summary and its bloom filter.
pub(super) struct DataFileWriter<'t> {
    record_type: &'t RecordType,
    kind: FileKind,
    writer: Writer<'t>,
    summarizer: Summarizer<'t>,
    bloom: bloom::Builder,
    /// Set if the type has a key, whose hashes then go into the bloom filter.
    key: Option<KeyFields<'t>>,
    /// The rows that have not been written yet.
    batch: Batch<'t>,
    /// The memory that the values in `batch` take.
    bytes: usize,
    /// The batch is written early once `bytes` reaches this.
    group_bytes: usize,
}

impl<'t> DataFileWriter<'t> {
    /// `stamps` are the commit number and the schema's version, which the file records with its
    /// rows.
    pub fn new(
        record_type: &'t RecordType,
        kind: FileKind,
        key: Option<KeyFields<'t>>,
        stamps: [u64; 2],
        group_bytes: usize,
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
            group_bytes,
        })
    }

    /// Adds a row, and leaves `values` empty for reuse. With no `values`, the row is a tombstone.
    /// Rows must come in key order.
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
        if self.batch.keys.len() >= most || self.bytes >= self.group_bytes {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Writes the buffered rows as one group.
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
        if let Some(key) = key {
            let mut encoded = Vec::new();
            for at in 0..batch.keys.len() {
                if key.encode_row(|column| &batch.columns[column][at], &mut encoded).is_some() {
                    bloom.add(xxh3_64(&encoded))?;
                }
            }
        }
        batch.clear();
        self.bytes = 0;
        Ok(())
    }

    /// Uploads the file into `folder`, and returns its entry for the manifest. A file with no rows
    /// is not uploaded, and gives `None`.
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
        // The path includes the type's id, because two names may differ only in case, or only in
        // the characters that are dropped here.
        let letters = record_type.noun().chars().filter(char::is_ascii_alphanumeric);
        let name: String = letters.take(NAME_BYTES).collect();
        // An undeclared edge type may have no such character, and no name may start with a dot.
        let name = if name.is_empty() { "edge" } else { &name };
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

/// The error for a record that a snapshot cannot represent. It names the record.
pub(super) fn unpublishable(
    record_type: &RecordType,
    key: Entry,
    why: impl std::fmt::Display,
) -> Error {
    let place = format!(
        "{}:{}",
        record_type.noun(),
        sequence_of(if record_type.is_edge { key.edge } else { key.node })
    );
    Error::InvalidValue { place, problem: format!("it cannot be published: {why}") }
}

/// After a batch has failed to encode, encodes its values one at a time to find the record at
/// fault. Returns `None` if the failure had another cause.
#[cold]
fn find_invalid_record(record_type: &RecordType, batch: &Batch<'_>) -> Option<Error> {
    record_type.column_set.columns.iter().zip(&batch.columns).find_map(|(column, values)| {
        let mut rows = batch.keys.iter().zip(values.chunks(1));
        rows.find_map(|(key, value)| {
            Some(unpublishable(record_type, *key, to_arrow(column, value).err()?))
        })
    })
}
