//! Finds single nodes and their edges in a chain's files, by ranged reads.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::cache::Cache;
use super::row::Row;
use crate::error::Error;
use crate::graph::via::Via;
use crate::id::{Id, NodeId};
use crate::snapshot::chain::{Chain, RecordType};
use crate::snapshot::error::Result;
use crate::snapshot::format::blob::Blob;
use crate::snapshot::format::bloom::Filter;
use crate::snapshot::format::manifest::{File, FileKind};
use crate::snapshot::format::rows::{self, Merge};
use crate::snapshot::format::select::GroupedFile;
use crate::snapshot::format::{csr, nodes};
use crate::snapshot::objects::client::Objects;
use crate::storage::Table;
use crate::value::Value;

/// Reads one version in place. It caches the bloom filter, footer and fence of each file that it
/// opens, but no rows.
pub(in crate::snapshot) struct InPlaceReader {
    objects: Arc<Objects>,
    pub(super) chain: Arc<Chain>,
    filters: Cache<Filter>,
    nodes: Cache<nodes::Reader>,
    edges: Cache<csr::Reader>,
}

impl InPlaceReader {
    pub fn new(objects: Arc<Objects>, chain: Arc<Chain>) -> Self {
        Self {
            objects,
            chain,
            filters: Cache::default(),
            nodes: Cache::default(),
            edges: Cache::default(),
        }
    }

    /// False if the file's bloom filter rules `value` out. A file with no filter passes every
    /// value.
    fn passes_filter(&self, file: &File, value: u64) -> Result<bool> {
        let Some(bloom) = &file.bloom else { return Ok(true) };
        let fetch = || Filter::fetch(&self.objects, &bloom.object);
        Ok(self.filters.get(&bloom.object.path, fetch)?.may_contain(value))
    }

    /// False if the file's range of ids or its bloom filter rules the node out.
    fn may_contain(&self, file: &File, node: u64) -> Result<bool> {
        let [first, last] = file.summary.node_range();
        Ok((first..=last).contains(&node) && self.passes_filter(file, node)?)
    }

    fn node_file(&self, record_type: &RecordType, file: &File) -> Result<Arc<nodes::Reader>> {
        let blob = || Blob::remote(&self.objects, &file.object);
        self.nodes.get(&file.object.path, || nodes::Reader::open(blob(), &record_type.column_set))
    }

    fn edge_file(&self, file: &File) -> Result<Arc<csr::Reader>> {
        let blob = || Blob::remote(&self.objects, &file.object);
        let is_inverse = file.kind == FileKind::In;
        self.edges.get(&file.object.path, || csr::Reader::open(blob(), file.type_id, is_inverse))
    }

    /// Opens a data file of either kind, unless it is open already.
    pub(super) fn open(
        &self,
        record_type: &RecordType,
        file: &File,
    ) -> Result<Arc<dyn GroupedFile>> {
        Ok(match file.kind {
            FileKind::Nodes => self.node_file(record_type, file)?,
            _ => self.edge_file(file)?,
        })
    }

    /// The newest row of a node. Returns `None` if there is no row, or the newest is a tombstone.
    fn node_row(
        &self,
        record_type: &RecordType,
        node: u64,
    ) -> Result<Option<rows::Batch<'static>>> {
        for file in self.chain.files_of(record_type, FileKind::Nodes) {
            if self.may_contain(file, node)?
                && let Some(row) =
                    self.node_file(record_type, file)?.row_of(node, &record_type.column_set)?
            {
                return Ok(Some(row).filter(|row| row.deleted == [false]));
            }
        }
        Ok(None)
    }

    /// Finds a node by its id.
    pub fn get(&self, node: u64) -> Result<Option<Row>> {
        let Some(record_type) = self.chain.type_of(node) else { return Ok(None) };
        Ok(self.node_row(record_type, node)?.map(|row| Row::new(record_type, node, row.values(0))))
    }

    /// Finds a node by its key. Files are sorted by id, so this scans the key's columns in each
    /// file whose bloom filter passes the key.
    pub fn id_by_key(&self, type_name: &str, key: Value<'_>) -> Result<Option<NodeId>> {
        let record_type = self.chain.named(type_name, false)?;

        let fields = record_type.key_fields(&self.chain.model);
        let fields = fields
            .ok_or_else(|| Error::InvalidRequest(format!("{type_name} has no `key` field")))?;
        let parts = if let Value::List(parts) = &key { parts } else { std::slice::from_ref(&key) };
        let mut wanted = Vec::new();
        let mut found = Vec::new();
        let columns = fields.columns();
        fields.encode(parts, &mut wanted).ok_or_else(|| Error::InvalidValue {
            place: format!("the key of {type_name}"),
            problem: format!("{} is not a value for {}", key.brief(), record_type.key.join(", ")),
        })?;
        for file in self.chain.files_of(record_type, FileKind::Nodes) {
            let is_filtered = file.bloom.as_ref().is_some_and(|bloom| bloom.key == record_type.key);
            if is_filtered && !self.passes_filter(file, xxh3_64(&wanted))? {
                continue;
            }
            for batch in self
                .node_file(record_type, file)?
                .stream(&record_type.column_set, columns.clone())
                .1
            {
                let batch = batch?;
                for (at, node) in batch.keys.iter().map(|key| key.node).enumerate() {
                    let cell = |column| {
                        &batch.columns[columns.partition_point(|other| *other < column)][at]
                    };
                    if fields.encode_row(cell, &mut found).is_none() || found != wanted {
                        continue;
                    }
                    // A later delta may have deleted the node, or given it another key.
                    let newest = self.node_row(record_type, node)?;
                    let encoded = newest.and_then(|row| {
                        fields.encode_row(|column| &row.columns[column][0], &mut found)
                    });
                    if encoded.is_some() && found == wanted {
                        return Ok(Some(Id::from_raw(node)));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Calls `visit` for each edge of `node` along `via`, with the edge's type, its newest row, and
    /// whether `node` is its target. Fields are decoded only `with_values`.
    fn each_edge(
        &self,
        node: u64,
        via: Via,
        with_values: bool,
        mut visit: impl FnMut(&RecordType, rows::Row<'_>, bool),
    ) -> Result<()> {
        for selector in via.selectors_by(|name| Ok(self.chain.named(name, true)?.id))? {
            let inverse = selector.table == Table::In;
            let types = self.chain.types.iter();
            // A selector's edge type of zero stands for every edge type.
            for record_type in types.filter(|record_type| {
                record_type.is_edge && [0, record_type.id].contains(&selector.edge_type)
            }) {
                let mut streams = Vec::new();
                let kind = if inverse { FileKind::In } else { FileKind::Out };
                for file in self.chain.files_of(record_type, kind) {
                    if self.may_contain(file, node)? {
                        let reader = self.edge_file(file)?;
                        streams.push(
                            reader.rows_of(node, with_values.then_some(&record_type.column_set)),
                        );
                    }
                }
                let mut rows = Merge::new(streams)?;
                while let Some(row) = rows.peek() {
                    if !(row.deleted || selector.skip_loops && row.key.far == node) {
                        visit(record_type, row, inverse);
                    }
                    rows.advance()?;
                }
            }
        }
        Ok(())
    }

    /// The far end of each edge of `node` along `via`.
    pub fn neighbors(&self, node: u64, via: Via) -> Result<Vec<NodeId>> {
        let mut neighbors = Vec::new();
        self.each_edge(node, via, false, |_, row, _| neighbors.push(Id::from_raw(row.key.far)))?;
        Ok(neighbors)
    }

    /// The edges of `node` along `via`, with their fields.
    pub fn edges(&self, node: u64, via: Via) -> Result<Vec<Row>> {
        let mut edges = Vec::new();
        self.each_edge(node, via, true, |record_type, row, inverse| {
            let key = if inverse { row.key.inverse() } else { row.key };
            let ends = Some([key.node, key.far].map(Id::from_raw));
            edges.push(Row { ends, ..Row::new(record_type, key.edge, row.values()) });
        })?;
        Ok(edges)
    }
}
