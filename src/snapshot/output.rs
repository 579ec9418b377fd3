//! Takes the rows of one file, and uploads it with its filter.

use xxhash_rust::xxh3::xxh3_64;

use super::bloom::{self, KeyFields};
use super::chain::Type;
use super::columns::{to_arrow, weight};
use super::error::Result;
use super::manifest::{Bloom, File, FileKind};
use super::objects::Objects;
use super::rows::Batch;
use super::summary::Summarizer;
use super::{blob, csr, nodes};
use crate::error::Error;
use crate::id::sequence_of;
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

pub(super) struct Output<'t> {
    of: &'t Type,
    kind: FileKind,
    writer: Writer<'t>,
    summarizer: Summarizer<'t>,
    bloom: bloom::Builder,
    key: Option<KeyFields<'t>>,
    batch: Batch<'t>,
    bytes: usize,
}

impl<'t> Output<'t> {
    /// `stamps` are the commit and the schema's version.
    pub fn new(
        of: &'t Type,
        kind: FileKind,
        key: Option<KeyFields<'t>>,
        stamps: [u64; 2],
    ) -> Result<Self> {
        let sheet = &of.sheet;
        let [commit, schema_version] = stamps;
        let writer = match kind {
            FileKind::Nodes => {
                Writer::Nodes(nodes::Writer::new(sheet, commit, schema_version)?.into())
            }
            _ => {
                Writer::Edges(csr::Writer::new(sheet, of.id, kind == FileKind::In, commit)?.into())
            }
        };
        let summarizer = Summarizer::new(sheet);
        let batch = Batch::with_columns(sheet.columns.len());
        Ok(Self {
            of,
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
            Some(values) => values.iter().map(weight).sum(),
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
        let Self { of, writer, summarizer, bloom, key, batch, .. } = self;
        if batch.keys.is_empty() {
            return Ok(());
        }
        match writer {
            Writer::Nodes(writer) => writer.write(batch),
            Writer::Edges(writer) => writer.write(batch),
        }
        .map_err(|error| misfit(of, batch).unwrap_or(error))?;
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
        let Self { of, kind, writer, summarizer, bloom, .. } = self;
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
            of.name.chars().filter(char::is_ascii_alphanumeric).take(NAME_BYTES).collect();
        let path = format!("{folder}/{name}.{}.{ending}", of.id);
        let bloom = match summary.rows < bloom::LEAST_ROWS {
            true => None,
            false => {
                let object =
                    blob::upload(objects, format!("{path}.bloom"), bloom.finish()?, false)?;
                Some(Bloom { object, key: of.key.clone() })
            }
        };
        let object = blob::upload(objects, path, file, kind == FileKind::Nodes)?;
        Ok(Some(File { type_id: of.id, kind, object, summary, bloom }))
    }
}

pub(super) fn unpublishable(of: &Type, key: Entry, why: impl std::fmt::Display) -> Error {
    let place =
        format!("{}:{}", of.name, sequence_of(if of.is_edge { key.edge } else { key.node }));
    Error::InvalidValue { place, problem: format!("it cannot be published: {why}") }
}

/// Names the first record that has a value which its column does not take.
#[cold]
fn misfit(of: &Type, batch: &Batch<'_>) -> Option<Error> {
    of.sheet.columns.iter().zip(&batch.columns).find_map(|(column, values)| {
        let mut rows = batch.keys.iter().zip(values.chunks(1));
        rows.find_map(|(key, value)| Some(unpublishable(of, *key, to_arrow(column, value).err()?)))
    })
}
