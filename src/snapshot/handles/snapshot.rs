//! The handle on one published version.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use capngraph_schema::Schema;

use crate::graph::Graph;
use crate::graph::via::Via;
use crate::id::{Id, NodeId};
use crate::marker::Node;
use crate::snapshot::chain::{Chain, Repository};
use crate::snapshot::error::Result;
use crate::snapshot::format::manifest::{File, FileKind};
use crate::snapshot::in_place::{InPlaceReader, Row};
use crate::snapshot::restore::Restorer;
use crate::value::Value;

/// One version of a graph: a full snapshot, and the deltas that followed it up to this one.
///
/// It can be [restored](Self::restore), [applied to a replica](Self::update), or read where it lies
/// with [`get`](Self::get) and [`neighbors`](Self::neighbors). Clones share what has been fetched.
#[derive(Clone)]
pub struct Snapshot {
    repository: Repository,
    chain: Arc<Chain>,
    reader: Arc<InPlaceReader>,
    /// Whether the caller asked for this version by number. Only then may it take a replica back.
    is_pinned: bool,
}

/// One data file of a [`Snapshot`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileInfo {
    /// The file's path, relative to the snapshots' root.
    pub path: String,
    /// The version that added it.
    pub version: u64,
    /// The node or edge type that it holds.
    pub type_name: String,
    /// Whether it holds nodes, edges by source or edges by target.
    pub kind: FileKind,
    /// The file's size.
    pub bytes: u64,
    /// The number of rows, tombstones included.
    pub rows: u64,
    /// The number of rows that mark a deleted record.
    pub tombstones: u64,
}

impl Snapshot {
    pub(super) fn new(repository: Repository, chain: Arc<Chain>, is_pinned: bool) -> Self {
        let reader = InPlaceReader::new(repository.objects.clone(), chain.clone()).into();
        Self { repository, chain, reader, is_pinned }
    }

    /// The version's number. Versions count from 1.
    pub fn version(&self) -> u64 {
        self.chain.head().version
    }

    /// The number of the full snapshot that starts this version's chain. It equals
    /// [`version`](Self::version) unless this version is a delta.
    pub fn base(&self) -> u64 {
        self.chain.head().base
    }

    /// The number of the commit that was published. It rises from version to version.
    pub fn commit(&self) -> u64 {
        self.chain.head().commit
    }

    /// When the version was published, by the publisher's clock.
    pub fn published_at(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_micros(self.chain.head().published_at.max(0) as u64)
    }

    /// The schema, with its source.
    pub fn schema(&self) -> &Schema {
        &self.chain.schema
    }

    /// Like [`ReadTxn::schema_version`](crate::ReadTxn::schema_version).
    pub fn schema_version(&self) -> u64 {
        self.chain.head().store.schema.version
    }

    /// The name of each node type, and how many nodes it has.
    pub fn node_counts(&self) -> Vec<(&str, u64)> {
        self.counts(false)
    }

    /// The name of each edge type, and how many edges it has.
    pub fn edge_counts(&self) -> Vec<(&str, u64)> {
        self.counts(true)
    }

    fn counts(&self, of_edges: bool) -> Vec<(&str, u64)> {
        let types = self.chain.types.iter().filter(|record_type| record_type.is_edge == of_edges);
        types.map(|record_type| (record_type.name.as_str(), record_type.count)).collect()
    }

    /// The data files of this version and of the earlier ones in its chain, oldest first.
    pub fn files(&self) -> Vec<FileInfo> {
        let manifests = self.chain.manifests.iter().rev();
        let files = manifests
            .flat_map(|manifest| manifest.files.iter().map(|file| (manifest.version, file)));
        let info = |(version, file): (u64, &File)| {
            Some(FileInfo {
                path: file.object.path.clone(),
                version,
                type_name: self
                    .chain
                    .types
                    .iter()
                    .find(|record_type| record_type.id == file.type_id)?
                    .name
                    .clone(),
                kind: file.kind,
                bytes: file.object.bytes,
                rows: file.summary.rows,
                tombstones: file.summary.tombstones,
            })
        };
        files.filter_map(info).collect()
    }

    /// Makes a store at `path` that equals this version: a *replica*. It appears whole or not at
    /// all, and only if `path` has no store yet.
    ///
    /// The files are first copied to the temporary directory, and verified.
    pub fn restore(&self, path: impl AsRef<Path>) -> Result<()> {
        self.restorer().restore(path.as_ref())
    }

    /// Brings a replica to this version, in one transaction, while its readers carry on. False if
    /// it was there already.
    ///
    /// Only the deltas that it lacks are fetched. A version of another chain replaces all that it
    /// has. So does an earlier one, but only if [`Snapshots::version`](crate::snapshot::Snapshots::version)
    /// gave it: one that was the newest never takes a replica back. A store that was not restored from these snapshots, or has been
    /// written since, is refused.
    pub fn update(&self, replica: &Graph) -> Result<bool> {
        self.restorer().update(replica, self.is_pinned)
    }

    /// A node, or `None` if this version has none with the id.
    pub fn get(&self, node: Id<impl Node>) -> Result<Option<Row>> {
        self.reader.get(node.raw())
    }

    /// The id of the node with this key. A key of several fields is a list.
    ///
    /// Files are sorted by id, so this reads the key's columns of each file whose filter passes it.
    pub fn id_by_name<'a>(
        &self,
        type_name: &str,
        key: impl Into<Value<'a>>,
    ) -> Result<Option<NodeId>> {
        self.reader.id_by_key(type_name, key.into())
    }

    /// Like [`ReadTxn::neighbors`](crate::ReadTxn::neighbors), along a [`Via`] or a
    /// [`Direction`](crate::Direction).
    ///
    /// It takes one request for each file that may have the node, and at most five more the first
    /// time that it meets a file.
    pub fn neighbors(&self, node: Id<impl Node>, via: impl Into<Via>) -> Result<Vec<NodeId>> {
        self.reader.neighbors(node.raw(), via.into())
    }

    /// The edges that lead to those neighbours, with their fields. They take one more request for
    /// each file.
    pub fn edges(&self, node: Id<impl Node>, via: impl Into<Via>) -> Result<Vec<Row>> {
        self.reader.edges(node.raw(), via.into())
    }

    fn restorer(&self) -> Restorer<'_> {
        Restorer { repository: &self.repository, chain: &self.chain }
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = f.debug_struct("Snapshot");
        out.field("url", &self.repository.objects.url()).field("version", &self.version());
        out.field("base", &self.base()).finish_non_exhaustive()
    }
}
