//! Deletes old chains, and what failed publishes left behind.

use std::collections::HashSet;

use super::chain::{Repository, manifests};
use super::error::{Result, SnapshotError};
use super::format::manifest;
use crate::error::Error;

/// What a prune deleted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pruned {
    /// The versions, ascending.
    pub versions: Vec<u64>,
    /// The bytes of their data files, and of those that belonged to no version.
    pub bytes: u64,
}

impl Repository {
    /// Deletes every version but those of the newest `keep` chains, and the files that publishes
    /// which failed left behind.
    ///
    /// Publishers may run meanwhile, and each version that is listed stays whole even if this is
    /// cut short. Whoever is still reading a deleted version gets an error, so keep the chain before
    /// the newest until replicas have moved on.
    pub fn prune(&self, keep: usize) -> Result<Pruned> {
        if keep == 0 {
            return Err(Error::InvalidRequest("a prune must keep at least one chain".into()).into());
        }
        let objects = &self.objects;
        let mut versions = manifests::versions(objects)?;
        let newest = *versions.last().ok_or_else(|| self.no_version(None, &[]))?;
        let mut needed = HashSet::new();
        let mut chains = 0;
        while let Some(version) = versions.pop_if(|_| chains < keep) {
            let kept = manifests::fetch(objects, version)?;
            if kept.base != version && versions.last() != Some(&(version - 1)) {
                let file = objects.url_of(&manifest::path_of(version - 1));
                return Err(SnapshotError::Missing { file });
            }
            chains += usize::from(kept.base == version);
            // The whole folder stays, with any file that only a later release knows of.
            needed.insert(manifest::folder_of(version, kept.id));
            needed.extend(kept.objects().map(|file| file.path.clone()));
        }
        // Newest first, and before any data, so that no manifest outlives what it needs.
        versions
            .iter()
            .rev()
            .try_for_each(|version| objects.delete(&manifest::path_of(*version)))?;
        let is_garbage = |path: &str| {
            // A publisher that is still at work on a version that exists can no longer commit it.
            let is_settled =
                manifest::version_of_data(path).is_some_and(|version| version <= newest);
            let mut folders = path.match_indices('/').map(|(at, _)| &path[..at]);
            is_settled && !needed.contains(path) && !folders.any(|at| needed.contains(at))
        };
        let mut bytes = objects.delete_unfinished(manifest::DATA, is_garbage)?;
        for (path, size) in objects.list(manifest::DATA)? {
            if is_garbage(&path) {
                objects.delete(&path)?;
                bytes += size;
            }
        }
        Ok(Pruned { versions, bytes })
    }
}
