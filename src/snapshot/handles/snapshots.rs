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

/// The versions of one graph, in a directory or under a prefix of a bucket. Clones share a connection.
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
    /// The snapshots at `url`: a directory, `file:///PATH` or, with the `s3` feature,
    /// `s3://BUCKET/PREFIX`. It makes no request, and there need be nothing there yet.
    pub fn open(url: &str) -> Result<Self> {
        Self::open_with(url, &Access::new())
    }

    /// Like [`open`](Self::open), with the way to reach a bucket.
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

    /// The numbers of the versions that there are, ascending.
    pub fn versions(&self) -> Result<Vec<u64>> {
        manifests::versions(&self.repository.objects)
    }

    /// The newest version.
    pub fn latest(&self) -> Result<Snapshot> {
        let newest = self.versions()?.pop().ok_or_else(|| self.repository.no_version(None, &[]))?;
        self.load(newest, false)
    }

    /// The version with this number.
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

    /// Publishes the graph's last commit as the next version, while its readers and writers carry on.
    ///
    /// It compares the graph with the newest version, and uploads only what differs. It starts a
    /// new chain if there is none, after 100 deltas, and after a change of schema. A backup that has
    /// gone its own way may start one too. A graph that does not descend from the published one is
    /// refused, since it would replace that on every replica.
    pub fn publish(&self, graph: &Graph) -> Result<Published> {
        self.publish_as(graph, false)
    }

    /// Publishes all of the graph, as the start of a new chain. It needs no earlier file, and
    /// the graph need not be the one that was published before.
    pub fn publish_full(&self, graph: &Graph) -> Result<Published> {
        self.publish_as(graph, true)
    }

    fn publish_as(&self, graph: &Graph, full: bool) -> Result<Published> {
        let (chain, bytes) = self.repository.publish(graph, full)?;
        Ok(Published { snapshot: Snapshot::new(self.repository.clone(), chain, false), bytes })
    }

    /// Deletes every version but those of the newest `keep` chains, and the files that publishes
    /// which failed left behind.
    ///
    /// Publishers may run meanwhile, and each version that is listed stays whole even if this is
    /// cut short. Whoever is still reading a deleted version gets an error, so keep the chain before
    /// the newest until replicas have moved on.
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
