//! Deletes old chains, and the files that failed publishes left behind.

use std::collections::HashSet;

use super::chain::{Repository, manifests};
use super::error::{Result, SnapshotError};
use super::format::manifest;
use crate::error::Error;

/// What a prune deleted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pruned {
    /// The deleted versions, ascending.
    pub versions: Vec<u64>,
    /// The size of their data files, and of the deleted files that belonged to no version.
    pub bytes: u64,
}

impl Repository {
    /// Deletes every version outside the newest `keep` chains, and every data file that neither a
    /// kept version nor a running publish can need.
    pub fn prune(&self, keep: usize) -> Result<Pruned> {
        if keep == 0 {
            return Err(Error::InvalidRequest("a prune must keep at least one chain".into()).into());
        }
        let objects = &self.objects;
        let mut versions = manifests::versions(objects)?;
        let newest = *versions.last().ok_or_else(|| self.no_version(None, &[]))?;
        let mut needed = HashSet::new();
        let mut chains = 0;
        // Pop the versions to keep, newest first. Those that remain in `versions` are deleted.
        while let Some(version) = versions.pop_if(|_| chains < keep) {
            let kept = manifests::fetch(objects, version)?;
            if kept.base != version && versions.last() != Some(&(version - 1)) {
                let file = objects.url_of(&manifest::path_of(version - 1));
                return Err(SnapshotError::Missing { file });
            }
            chains += usize::from(kept.base == version);
            // Keep the whole folder, because a later release may put files there that this one does
            // not find in the manifest.
            needed.insert(manifest::folder_of(version, kept.id));
            needed.extend(kept.objects().map(|file| file.path.clone()));
        }
        // Manifests are deleted newest first, and before any data file, so that an interrupted
        // prune leaves no version without its parents or its files. The flushes keep that order
        // through a power cut.
        for version in versions.iter().rev() {
            objects.delete(&manifest::path_of(*version))?;
            objects.flush(manifest::MANIFESTS)?;
        }
        let is_garbage = |path: &str| {
            // Files of a version above `newest` may belong to a running publish, and stay. A
            // publish of a version that already exists can no longer commit.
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
