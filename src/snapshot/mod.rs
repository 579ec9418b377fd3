//! Immutable snapshots of a graph in a directory or a bucket, and replicas that follow them.
//!
//! ```no_run
//! use capngraph::Graph;
//! use capngraph::snapshot::Snapshots;
//!
//! // On the machine that writes:
//! let snapshots = Snapshots::open("s3://backups/flights")?;
//! snapshots.publish(&Graph::open_existing("flights.db")?)?;
//!
//! // On each one that reads, once:
//! snapshots.latest()?.restore("replica.db")?;
//! let replica = Graph::open_existing("replica.db")?;
//! // And then as often as it likes:
//! snapshots.latest()?.update(&replica)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Every call blocks. `docs/snapshots.md` describes the files.

mod chain;
mod error;
mod format;
mod handles;
mod in_place;
mod objects;
mod prune;
mod publish;
mod restore;
#[cfg(feature = "testing")]
pub(crate) mod testing;

use std::sync::{Arc, Mutex};

use chain::manifests::{self, Chain};
use error::Result;
pub use error::SnapshotError;
pub use format::manifest::FileKind;
use format::manifest::Manifest;
pub use handles::snapshot::{FileInfo, Snapshot};
pub use in_place::reader::Row;
pub use objects::access::Access;
use objects::access::Location;
use objects::client::Objects;
pub use prune::Pruned;
pub use publish::commit::Published;

use crate::storage::{Progress, lock};

/// How many records pass between two reports of progress.
const RECORDS_PER_REPORT: u64 = 1 << 16;

/// The versions of one graph, in a directory or under a prefix of a bucket. Clones share a connection.
#[derive(Clone)]
pub struct Snapshots {
    objects: Arc<Objects>,
    /// The chain that was last read. Manifests never change, so a replica that polls fetches each once.
    cached_manifests: Arc<Mutex<Vec<Arc<Manifest>>>>,
    report: Arc<dyn Fn(Progress<'_>) + Send + Sync>,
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

    fn at(url: &str, location: Location) -> Result<Self> {
        let objects = Objects::new(url, location)?.into();
        Ok(Self { objects, cached_manifests: Arc::default(), report: Arc::new(|_| ()) })
    }

    /// Calls `report` now and then during each publish, restore and update.
    #[must_use]
    pub fn progress(self, report: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        Self { report: Arc::new(report), ..self }
    }

    /// The numbers of the versions that there are, ascending.
    pub fn versions(&self) -> Result<Vec<u64>> {
        manifests::versions(&self.objects)
    }

    /// The newest version.
    pub fn latest(&self) -> Result<Snapshot> {
        let newest = self.versions()?.pop().ok_or_else(|| self.no_version(None, &[]))?;
        self.ending_at(manifests::fetch(&self.objects, newest)?)
    }

    /// The version with this number.
    pub fn version(&self, version: u64) -> Result<Snapshot> {
        let versions = self.versions()?;
        if !versions.contains(&version) {
            return Err(self.no_version(Some(version), &versions));
        }
        let snapshot = self.ending_at(manifests::fetch(&self.objects, version)?)?;
        Ok(Snapshot { is_pinned: true, ..snapshot })
    }

    fn no_version(&self, wanted: Option<u64>, versions: &[u64]) -> SnapshotError {
        let url = self.objects.url();
        SnapshotError::NoSuchVersion(match (wanted, versions.first().zip(versions.last())) {
            (Some(wanted), Some((first, last))) => {
                format!("{url} has no version {wanted}; it has {first} to {last}")
            }
            _ => {
                format!("there is no snapshot at {url}; make one with `capngraph snapshot publish`")
            }
        })
    }

    fn ending_at(&self, head: Manifest) -> Result<Snapshot> {
        let older = lock(&self.cached_manifests).clone();
        let chain = Chain::ending_at(&self.objects, head, &older)?;
        lock(&self.cached_manifests).clone_from(&chain.manifests);
        let snapshots = self.clone();
        let chain = chain.into();
        Ok(Snapshot { snapshots, chain, opened: Arc::default(), is_pinned: false })
    }

    fn report(&self, progress: Progress<'_>) {
        (self.report)(progress);
    }

    fn reporter(&self, steps: usize) -> ProgressReporter<'_> {
        ProgressReporter {
            snapshots: self,
            description: String::new(),
            step: 0,
            steps,
            records: 0,
            total: None,
        }
    }
}

impl std::fmt::Debug for Snapshots {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Snapshots").field("url", &self.objects.url()).finish_non_exhaustive()
    }
}

/// Counts the steps and the records of one job, and reports them.
struct ProgressReporter<'s> {
    snapshots: &'s Snapshots,
    description: String,
    step: usize,
    steps: usize,
    records: u64,
    total: Option<u64>,
}

impl ProgressReporter<'_> {
    fn begin(&mut self, description: String, total: Option<u64>) {
        self.description = description;
        self.step = self.step + 1;
        self.records = 0;
        self.total = total;
        self.show();
    }

    #[inline]
    fn tick(&mut self) {
        self.records += 1;
        if self.records.is_multiple_of(RECORDS_PER_REPORT) {
            self.show();
        }
    }

    fn show(&self) {
        let Self { ref description, step, steps, records, total, .. } = *self;
        self.snapshots.report(Progress { description, step, steps, records, total });
    }
}
