//! The handle on one published version.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use capngraph_schema::Schema;

use crate::graph::Graph;
use crate::graph::via::Via;
use crate::id::{Id, NodeId};
use crate::index::Condition;
use crate::marker::{AnyElement, Element, Node};
use crate::snapshot::chain::{Chain, Repository};
use crate::snapshot::error::Result;
use crate::snapshot::format::manifest::{File, FileKind};
use crate::snapshot::in_place::{Find, InPlaceReader, Row, id_text, row_json};
use crate::snapshot::restore::Restorer;
use crate::value::Value;

/// One version of a graph: a full snapshot, and the deltas that followed it up to this one.
///
/// It can be [restored](Self::restore), [applied to a replica](Self::update), or read where it lies
/// with [`get`](Self::get), [`neighbors`](Self::neighbors) and [`find`](Self::find). Clones share
/// what has been fetched.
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

    /// The name of each node type, and how many nodes it has. The untyped nodes of an open graph
    /// have the empty name.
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

    /// Makes a store at `path` that equals this version: a *replica*. The store appears complete or
    /// not at all.
    ///
    /// The data files are first copied to the temporary directory, and verified.
    ///
    /// ```
    /// # use capngraph::Graph;
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// # let scratch = tempfile::tempdir()?;
    /// # let path = scratch.path().join("replica.db");
    /// snapshots.latest()?.restore(&path)?;
    ///
    /// let replica = Graph::open(&path, &flights::SCHEMA)?;
    /// assert_eq!(replica.read()?.count::<Airport>()?, 4);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Graph`](crate::snapshot::SnapshotError::Graph) with
    /// [`AlreadyExists`](crate::Error::AlreadyExists) if `path` already has a store.
    /// [`Missing`](crate::snapshot::SnapshotError::Missing),
    /// [`Damaged`](crate::snapshot::SnapshotError::Damaged) or
    /// [`Unsupported`](crate::snapshot::SnapshotError::Unsupported) if a data file cannot be read.
    pub fn restore(&self, path: impl AsRef<Path>) -> Result<()> {
        self.restorer().restore(path.as_ref())
    }

    /// Brings a replica to this version, in one transaction, while its readers carry on. Returns
    /// whether the replica changed.
    ///
    /// Only the deltas that the replica lacks are fetched. If this version is of another chain, the
    /// replica is reloaded in full. It is also reloaded if this version is earlier than its own and
    /// came from [`Snapshots::version`](super::Snapshots::version). A version that came from
    /// [`latest`](super::Snapshots::latest) or a publish never takes a replica back.
    ///
    /// ```
    /// # use capngraph::Graph;
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// # let scratch = tempfile::tempdir()?;
    /// # let path = scratch.path().join("replica.db");
    /// snapshots.latest()?.restore(&path)?;
    /// let replica = Graph::open(&path, &flights::SCHEMA)?;
    ///
    /// graph.write(|txn| txn.upsert::<Airport>("SYD", |mut new| new.set_city("Sydney")))?;
    /// snapshots.publish(&graph)?;
    ///
    /// assert!(snapshots.latest()?.update(&replica)?);
    /// assert_eq!(replica.read()?.count::<Airport>()?, 5);
    /// assert_eq!(replica.read()?.replica_version()?, Some(2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`NotAReplica`](crate::snapshot::SnapshotError::NotAReplica) if the store was not restored
    /// from these snapshots, or has been written since.
    /// [`Missing`](crate::snapshot::SnapshotError::Missing),
    /// [`Damaged`](crate::snapshot::SnapshotError::Damaged) or
    /// [`Unsupported`](crate::snapshot::SnapshotError::Unsupported) if a data file cannot be read.
    /// After any error the replica is as it was.
    pub fn update(&self, replica: &Graph) -> Result<bool> {
        self.restorer().update(replica, self.is_pinned)
    }

    /// Reads a node from the published files. Returns `None` if this version has no node with the
    /// id.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// # let [austin] = flights::airports(&graph, ["AUS"])?;
    /// let airport = snapshots.latest()?.get(austin)?.expect("it was published");
    /// assert_eq!(airport.value("city").and_then(|city| city.as_str()), Some("Austin"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Missing`](crate::snapshot::SnapshotError::Missing),
    /// [`Damaged`](crate::snapshot::SnapshotError::Damaged) or
    /// [`Unsupported`](crate::snapshot::SnapshotError::Unsupported) if a data file cannot be read.
    pub fn get(&self, node: Id<impl Node>) -> Result<Option<Row>> {
        self.reader.get(node.raw())
    }

    /// The id of the node with this key. Give a key of several fields as a list.
    ///
    /// Files are sorted by id, so this scans the key's columns in each file whose bloom filter does
    /// not rule the key out.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// let snapshot = snapshots.latest()?;
    /// assert!(snapshot.id_by_name("Airport", "AUS")?.is_some());
    /// assert!(snapshot.id_by_name("Airport", "SYD")?.is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Graph`](crate::snapshot::SnapshotError::Graph) with
    /// [`UnknownName`](crate::Error::UnknownName) if there is no such node type,
    /// [`InvalidRequest`](crate::Error::InvalidRequest) if the type has no key, or
    /// [`InvalidValue`](crate::Error::InvalidValue) if `key` does not fit it.
    /// [`Missing`](crate::snapshot::SnapshotError::Missing),
    /// [`Damaged`](crate::snapshot::SnapshotError::Damaged) or
    /// [`Unsupported`](crate::snapshot::SnapshotError::Unsupported) if a data file cannot be read.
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
    /// It makes one request for each file that may have the node, and at most five more when it
    /// first opens a file.
    ///
    /// ```
    /// # use capngraph::Direction;
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// # let [austin] = flights::airports(&graph, ["AUS"])?;
    /// let destinations = snapshots.latest()?.neighbors(austin, Direction::Out)?;
    /// assert_eq!(destinations.len(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Graph`](crate::snapshot::SnapshotError::Graph) with
    /// [`UnknownName`](crate::Error::UnknownName) if `via` names an edge type that the version
    /// lacks. [`Missing`](crate::snapshot::SnapshotError::Missing),
    /// [`Damaged`](crate::snapshot::SnapshotError::Damaged) or
    /// [`Unsupported`](crate::snapshot::SnapshotError::Unsupported) if a data file cannot be read.
    pub fn neighbors(&self, node: Id<impl Node>, via: impl Into<Via>) -> Result<Vec<NodeId>> {
        self.reader.neighbors(node.raw(), via.into())
    }

    /// The edges that lead to the [`neighbors`](Self::neighbors), with their fields. The fields
    /// take one more request for each file.
    ///
    /// ```
    /// # use capngraph::Direction;
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// # let [austin] = flights::airports(&graph, ["AUS"])?;
    /// let routes = snapshots.latest()?.edges(austin, Direction::Out)?;
    /// let shortest = routes.iter().filter_map(|route| route.value("dist")?.as_i64()).min();
    /// assert_eq!(shortest, Some(4901));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`neighbors`](Self::neighbors).
    pub fn edges(&self, node: Id<impl Node>, via: impl Into<Via>) -> Result<Vec<Row>> {
        self.reader.edges(node.raw(), via.into())
    }

    /// Searches the published files for the nodes or edges that meet a condition. It finds the same
    /// records as [`ReadTxn::find`](crate::ReadTxn::find) does in a replica.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// let snapshot = snapshots.latest()?;
    /// let mut codes = Vec::new();
    /// for row in snapshot.find(Airport::CITY.eq("Austin")).fields(["code"]) {
    ///     codes.extend(row?.value("code").cloned());
    /// }
    /// assert_eq!(codes, ["AUS".into()]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The [`Find`] reports them when it is run.
    pub fn find<T: Element>(&self, condition: Condition<T>) -> Find<'_> {
        Find::in_scope(&self.reader, T::SCOPE, &condition.terms)
    }

    /// Like [`find`](Self::find), for a node or edge type given by name.
    pub fn find_by_name(&self, type_name: &str, condition: Condition<AnyElement>) -> Find<'_> {
        Find::by_name(&self.reader, type_name, &condition.terms)
    }

    /// Like [`find_by_name`](Self::find_by_name), with names and conditions as they are typed on
    /// the command line, which is its only intended caller.
    #[doc(hidden)]
    pub fn find_by_text(
        &self,
        type_name: &str,
        conditions: &[String],
        fields: Option<&[String]>,
    ) -> Find<'_> {
        Find::by_text(&self.reader, type_name, conditions, fields)
    }

    /// An id as the command line shows it, like `Airport:17`.
    #[doc(hidden)]
    pub fn id_text<T>(&self, id: Id<T>) -> String {
        id_text(&self.chain, id)
    }

    /// A row as the command line prints it with `--json`.
    #[doc(hidden)]
    pub fn row_json(&self, row: Row) -> String {
        row_json(&self.chain, row)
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
