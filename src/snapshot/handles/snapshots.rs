//! The handle on all versions of one graph.

use std::sync::Arc;

use super::snapshot::Snapshot;
use crate::graph::Graph;
use crate::snapshot::chain::{Repository, manifests};
use crate::snapshot::error::Result;
use crate::snapshot::objects::access::Access;
use crate::snapshot::objects::location::Location;
use crate::snapshot::prune::Pruned;
use crate::storage::Progress;

/// The versions of one graph, in a directory or under a prefix of a bucket. Clones share a
/// connection.
///
/// Any call that makes a request can fail with [`Access`](crate::snapshot::SnapshotError::Access)
/// if the directory or bucket fails, or with [`Stalled`](crate::snapshot::SnapshotError::Stalled)
/// if a bucket stops answering. The pages of single calls do not repeat that.
#[derive(Clone)]
pub struct Snapshots {
    repository: Repository,
}

/// What a publish did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Published {
    /// The version that equals the graph as it was when the publish began.
    pub snapshot: Snapshot,
    /// How many bytes were uploaded. Zero if the newest version already equalled the graph.
    pub bytes: u64,
}

impl Snapshots {
    /// Opens the snapshots at `url`: a directory, `file:///PATH` or, with the `s3` feature,
    /// `s3://BUCKET/PREFIX`. It makes no request, and the location need not exist yet.
    ///
    /// ```
    /// use capngraph::snapshot::Snapshots;
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// let snapshots = Snapshots::open(url)?;
    /// assert!(snapshots.versions()?.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Access`](crate::snapshot::SnapshotError::Access) if the URL is malformed, or names a
    /// bucket for which there are no credentials or no `s3` feature.
    pub fn open(url: &str) -> Result<Self> {
        Self::open_with(url, &Access::new())
    }

    /// Like [`open`](Self::open), with explicit settings for a bucket. A directory ignores them.
    ///
    /// ```
    /// # #[cfg(feature = "s3")] {
    /// use capngraph::snapshot::{Access, Snapshots};
    ///
    /// let access = Access::new().endpoint("http://127.0.0.1:9000").keys("id", "secret");
    /// let snapshots = Snapshots::open_with("s3://backups/flights", &access)?;
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`open`](Self::open), and [`Access`](crate::snapshot::SnapshotError::Access) if a
    /// setting is malformed.
    pub fn open_with(url: &str, access: &Access) -> Result<Self> {
        Self::at(url, Location::parse(url, access)?)
    }

    pub(in crate::snapshot) fn at(url: &str, location: Location) -> Result<Self> {
        Ok(Self { repository: Repository::new(url, location)? })
    }

    /// Calls `report` periodically during each publish, restore and update.
    #[must_use]
    pub fn progress(mut self, report: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        self.repository.report = Arc::new(report);
        self
    }

    /// The numbers of the existing versions, ascending.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// assert_eq!(snapshots.versions()?, [1]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Access`](crate::snapshot::SnapshotError::Access) if the manifests cannot be listed. A
    /// location that does not exist yet has no versions, and is not an error.
    pub fn versions(&self) -> Result<Vec<u64>> {
        manifests::versions(&self.repository.objects)
    }

    /// Opens the newest version. Only manifests are fetched.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// let snapshot = snapshots.latest()?;
    /// assert_eq!(snapshot.version(), 1);
    /// assert!(snapshot.node_counts().contains(&("Airport", 4)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`NoSuchVersion`](crate::snapshot::SnapshotError::NoSuchVersion) if nothing has been
    /// published. [`Missing`](crate::snapshot::SnapshotError::Missing),
    /// [`Damaged`](crate::snapshot::SnapshotError::Damaged) or
    /// [`Unsupported`](crate::snapshot::SnapshotError::Unsupported) if a manifest of the chain
    /// cannot be read.
    pub fn latest(&self) -> Result<Snapshot> {
        let newest = self.versions()?.pop().ok_or_else(|| self.repository.no_version(None, &[]))?;
        self.load(newest, false)
    }

    /// Opens the version with this number. Unlike the result of [`latest`](Self::latest), it can
    /// take a replica back to an earlier state.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// graph.write(|txn| txn.upsert::<Airport>("SYD", |mut new| new.set_city("Sydney")))?;
    /// snapshots.publish(&graph)?;
    ///
    /// assert!(snapshots.version(1)?.id_by_name("Airport", "SYD")?.is_none());
    /// assert!(snapshots.version(2)?.id_by_name("Airport", "SYD")?.is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`NoSuchVersion`](crate::snapshot::SnapshotError::NoSuchVersion) if the version was never
    /// published or has been pruned, and otherwise those of [`latest`](Self::latest).
    pub fn version(&self, version: u64) -> Result<Snapshot> {
        let versions = self.versions()?;
        if !versions.contains(&version) {
            return Err(self.repository.no_version(Some(version), &versions));
        }
        self.load(version, true)
    }

    /// Loads a version that is known to exist. `is_pinned` says that the caller chose it by number.
    fn load(&self, version: u64, is_pinned: bool) -> Result<Snapshot> {
        let head = manifests::fetch(&self.repository.objects, version)?;
        let chain = self.repository.load_chain(head)?;
        Ok(Snapshot::new(self.repository.clone(), chain, is_pinned))
    }

    /// Publishes the graph's last commit as the next version, while its readers and writers carry
    /// on.
    ///
    /// It compares the graph with the newest version, and uploads only what differs, as a *delta*.
    /// It uploads everything, which starts a new *chain*, the first time, after 100 deltas and
    /// after a change of schema. It may also do so for a backup that has diverged from the
    /// published graph.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// snapshots.publish(&graph)?;
    ///
    /// graph.write(|txn| txn.upsert::<Airport>("SYD", |mut new| new.set_city("Sydney")))?;
    /// let delta = snapshots.publish(&graph)?.snapshot;
    /// assert_eq!(delta.version(), 2);
    /// assert_eq!(delta.base(), 1);
    ///
    /// // An unchanged graph makes no new version.
    /// assert_eq!(snapshots.publish(&graph)?.bytes, 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`OtherGraph`](crate::snapshot::SnapshotError::OtherGraph) if the graph does not descend
    ///   from the published one, which it would replace on every replica.
    /// - [`Conflict`](crate::snapshot::SnapshotError::Conflict) if another publisher took the
    ///   version number first. Publish again.
    /// - [`Missing`](crate::snapshot::SnapshotError::Missing) or
    ///   [`Damaged`](crate::snapshot::SnapshotError::Damaged) if a file of the current chain is.
    ///   Use [`publish_full`](Self::publish_full).
    /// - [`Graph`](crate::snapshot::SnapshotError::Graph) if the store is damaged, or has a record
    ///   that a snapshot cannot represent.
    pub fn publish(&self, graph: &Graph) -> Result<Published> {
        self.publish_as(graph, false)
    }

    /// Publishes the whole graph, as the start of a new chain. It needs no earlier data file, and
    /// the graph need not be the one that was published before.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// let snapshot = snapshots.publish_full(&graph)?.snapshot;
    /// assert_eq!(snapshot.version(), 2);
    /// assert_eq!(snapshot.base(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Conflict`](crate::snapshot::SnapshotError::Conflict) and
    /// [`Graph`](crate::snapshot::SnapshotError::Graph), as for [`publish`](Self::publish).
    pub fn publish_full(&self, graph: &Graph) -> Result<Published> {
        self.publish_as(graph, true)
    }

    fn publish_as(&self, graph: &Graph, full: bool) -> Result<Published> {
        let (chain, bytes) = self.repository.publish(graph, full)?;
        Ok(Published { snapshot: Snapshot::new(self.repository.clone(), chain, false), bytes })
    }

    /// Deletes every version outside the newest `keep` chains, and the files that failed publishes
    /// left behind.
    ///
    /// Publishers may run meanwhile. If the prune is interrupted, every version that is still
    /// listed is complete. A reader of a deleted version gets an error, so keep two chains until
    /// the replicas have moved to the newest.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = folder.path().to_str().expect("it is UTF-8");
    /// # let snapshots = capngraph::snapshot::Snapshots::open(url)?;
    /// # snapshots.publish(&graph)?;
    /// snapshots.publish_full(&graph)?;
    ///
    /// assert_eq!(snapshots.prune(1)?.versions, [1]);
    /// assert_eq!(snapshots.versions()?, [2]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Graph`](crate::snapshot::SnapshotError::Graph) with
    /// [`InvalidRequest`](crate::Error::InvalidRequest) if `keep` is zero, and
    /// [`NoSuchVersion`](crate::snapshot::SnapshotError::NoSuchVersion) if nothing has been
    /// published. [`Missing`](crate::snapshot::SnapshotError::Missing) or
    /// [`Damaged`](crate::snapshot::SnapshotError::Damaged) if a manifest of a chain to keep cannot
    /// be read, in which case nothing is deleted.
    pub fn prune(&self, keep: usize) -> Result<Pruned> {
        self.repository.prune(keep)
    }
}

impl std::fmt::Debug for Snapshots {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Snapshots")
            .field("url", &self.repository.objects.url())
            .finish_non_exhaustive()
    }
}
