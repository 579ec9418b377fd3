//! One published version, and what its manifests say.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use capngraph_schema::Schema;

use crate::snapshot::Snapshots;
use crate::snapshot::chain::manifests::Chain;
use crate::snapshot::format::manifest::FileKind;
use crate::snapshot::in_place::reader::Opened;

/// One version of a graph: a full snapshot, and the deltas that followed it up to this one.
///
/// It can be [restored](Self::restore), [applied to a replica](Self::update), or read where it lies
/// with [`get`](Self::get) and [`neighbors`](Self::neighbors). Clones share what has been fetched.
#[derive(Clone)]
pub struct Snapshot {
    pub(in crate::snapshot) snapshots: Snapshots,
    pub(in crate::snapshot) chain: Arc<Chain>,
    pub(in crate::snapshot) opened: Arc<Opened>,
    /// Whether it was asked for by its number, and not as whichever is newest.
    pub(in crate::snapshot) is_pinned: bool,
}

/// One data file of a [`Snapshot`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileInfo {
    /// Where it lies, under the snapshots' root.
    pub path: String,
    /// The version that added it.
    pub version: u64,
    /// The node or edge type that it holds.
    pub type_name: String,
    /// What it holds of that type.
    pub kind: FileKind,
    /// Its size.
    pub bytes: u64,
    /// Its rows, tombstones included.
    pub rows: u64,
    /// The rows that stand for a deleted record.
    pub tombstones: u64,
}

impl Snapshot {
    /// Its number. Versions count from 1.
    pub fn version(&self) -> u64 {
        self.chain.head().version
    }

    /// The version of the full snapshot that its chain starts with: its own, unless it is a delta.
    pub fn base(&self) -> u64 {
        self.chain.head().base
    }

    /// The number of the commit that it was taken from. It rises from version to version.
    pub fn commit(&self) -> u64 {
        self.chain.head().commit
    }

    /// When it was taken, by the publisher's clock.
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

    /// The data files of its whole chain, oldest first.
    pub fn files(&self) -> Vec<FileInfo> {
        let manifests = self.chain.manifests.iter().rev();
        let files = manifests
            .flat_map(|manifest| manifest.files.iter().map(|file| (manifest.version, file)));
        let info = |(version, file): (u64, &crate::snapshot::format::manifest::File)| {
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
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = f.debug_struct("Snapshot");
        out.field("url", &self.snapshots.objects.url()).field("version", &self.version());
        out.field("base", &self.base()).finish_non_exhaustive()
    }
}
