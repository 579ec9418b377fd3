//! The split-block bloom filter beside a large file, and the keys that go into it.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};

use parquet::bloom_filter::Sbbf;
use xxhash_rust::xxh3::xxh3_64;

use super::blob;
use super::columns::ColumnSet;
use super::manifest::Object;
use crate::index::{enforce, order};
use crate::schema::model::{Model, Ty, TypeDef};
use crate::snapshot::error::{Fault, Result, temp_file_error};
use crate::snapshot::objects::client::Objects;
use crate::value::Value;

/// A file with fewer rows is read in about the time that its filter would be.
pub(in crate::snapshot) const MIN_ROWS: u64 = 8192;
/// At 10.5 bits for a value, such a filter has 1% false positives.
const VALUES_PER_BLOCK: u64 = 24;
const BLOCK_BYTES: usize = 32;

/// The values of a filter. They wait in a file, because its size follows from their number.
pub(in crate::snapshot) struct Builder {
    values: BufWriter<File>,
    count: u64,
}

impl Builder {
    pub fn new() -> crate::Result<Self> {
        Ok(Self {
            values: BufWriter::new(tempfile::tempfile().map_err(temp_file_error)?),
            count: 0,
        })
    }

    pub fn add(&mut self, value: u64) -> crate::Result<()> {
        self.count += 1;
        self.values.write_all(&value.to_le_bytes()).map_err(temp_file_error)
    }

    /// A temporary file with the filter, as Parquet would have it in its own.
    pub fn finish(self) -> crate::Result<File> {
        let build = || {
            let blocks = self.count.div_ceil(VALUES_PER_BLOCK).max(1) as usize;
            let mut filter = Sbbf::new(&vec![0; blocks * BLOCK_BYTES]);
            let mut values = self.values.into_inner()?;
            values.rewind()?;
            let mut values = BufReader::new(values);
            let mut value = [0; 8];
            for _ in 0..self.count {
                values.read_exact(&mut value)?;
                filter.insert(&value[..]);
            }
            let mut out = BufWriter::new(tempfile::tempfile()?);
            filter.write(&mut out)?;
            Ok::<_, std::io::Error>(out.into_inner()?)
        };
        build().map_err(temp_file_error)
    }
}

pub(in crate::snapshot) struct Filter(Sbbf);

impl Filter {
    /// It takes one request, whatever its size.
    pub fn fetch(objects: &std::sync::Arc<Objects>, object: &Object) -> Result<Self> {
        let blob = blob::Blob::remote(objects, object);
        let bytes = blob.read(0..blob.len())?;
        let filter = (xxh3_64(&bytes) == object.checksum.0).then(|| Sbbf::from_bytes(&bytes).ok());
        match filter.flatten().filter(|filter| filter.num_blocks() > 0) {
            Some(filter) => Ok(Self(filter)),
            None => Err(Fault::damaged("it fails its checksum").in_file(blob.name())),
        }
    }

    pub fn may_contain(&self, value: u64) -> bool {
        self.0.check(&value.to_le_bytes()[..])
    }
}

/// Finds a node's key among the values of its row.
pub(in crate::snapshot) struct KeyFields<'m> {
    model: &'m Model,
    /// For each field, its column in the sheet, its path within that, and its type.
    fields: Vec<(usize, Vec<String>, Ty)>,
}

impl<'m> KeyFields<'m> {
    /// `None` if there are no such fields.
    pub fn new(
        model: &'m Model,
        def: &TypeDef,
        column_set: &ColumnSet,
        names: &[String],
    ) -> Option<Self> {
        let columns = model.columns(def.layout);
        let field = |name: &String| {
            let mut path = name.split('.').map(String::from);
            let top = path.next()?;
            let ty = columns.iter().find(|column| column.name == *name)?.ty()?.clone();
            Some((
                column_set.columns.iter().position(|column| column.name == top)?,
                path.collect(),
                ty,
            ))
        };
        let fields = names.iter().map(field).collect::<Option<Vec<_>>>()?;
        (!fields.is_empty()).then_some(Self { model, fields })
    }

    /// The columns that hold the key, ascending.
    pub fn columns(&self) -> Vec<usize> {
        let columns = self.fields.iter().map(|(column, ..)| *column);
        columns.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// A key, given as one value for each field, as an index would encode it.
    pub fn encode<'v>(
        &self,
        parts: impl IntoIterator<Item = &'v Value<'v>>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        out.clear();
        let mut parts = parts.into_iter();
        for (.., ty) in &self.fields {
            order::encode(&enforce::operand(self.model, ty, parts.next()?)?, out);
        }
        parts.next().is_none().then_some(())
    }

    /// The same for the key of a row, whose value in a column of the sheet `cell` gives.
    pub fn encode_row<'v>(
        &self,
        cell: impl Fn(usize) -> &'v Value<'v>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let member = |value: &'v Value<'v>, name: &String| {
            let Value::Map(members) = value else { return None };
            members.iter().find(|(other, _)| other == name).map(|(_, member)| member)
        };
        let parts =
            self.fields.iter().map(|(column, path, _)| path.iter().try_fold(cell(*column), member));
        self.encode(parts.map(|part| part.unwrap_or(&Value::Null)), out)
    }
}
