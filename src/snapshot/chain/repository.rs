//! The state that all operations on one set of snapshots share.

use std::sync::{Arc, Mutex};

use super::manifests::Chain;
use crate::snapshot::error::{Result, SnapshotError};
use crate::snapshot::format::manifest::Manifest;
use crate::snapshot::objects::client::Objects;
use crate::snapshot::objects::location::Location;
use crate::snapshot::progress::{ProgressCallback, ProgressReporter};
use crate::storage::lock;

/// A connection to the versions at one URL. Clones share the connection and the cache.
#[derive(Clone)]
pub(in crate::snapshot) struct Repository {
    pub objects: Arc<Objects>,
    /// The manifests of the chain that was last loaded. Manifests never change, so a replica that
    /// polls fetches each older manifest only once.
    cached_manifests: Arc<Mutex<Vec<Arc<Manifest>>>>,
    pub report: Arc<ProgressCallback>,
}

impl Repository {
    pub fn new(url: &str, location: Location) -> Result<Self> {
        let objects = Objects::new(url, location)?.into();
        Ok(Self { objects, cached_manifests: Arc::default(), report: Arc::new(|_| ()) })
    }

    /// Loads the chain whose newest manifest is `head`, and caches its manifests.
    pub fn load_chain(&self, head: Manifest) -> Result<Arc<Chain>> {
        let cached = lock(&self.cached_manifests).clone();
        let chain = Chain::ending_at(&self.objects, head, &cached)?;
        lock(&self.cached_manifests).clone_from(&chain.manifests);
        Ok(chain.into())
    }

    /// Starts to report an operation that has this many steps.
    pub fn reporter(&self, steps: usize) -> ProgressReporter<'_> {
        ProgressReporter::new(&*self.report, steps)
    }

    /// The error for a missing version, or for a location that has no versions at all.
    pub fn no_version(&self, wanted: Option<u64>, versions: &[u64]) -> SnapshotError {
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
}
