//! The directory of a temporary graph.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::storage::random;

/// A new directory that is deleted, with its contents, when this is dropped. The `tempfile` crate
/// would do the same, but would add several crates to every user's build.
pub(super) struct TemporaryDirectory {
    path: PathBuf,
    /// A forked child inherits this value, and must not delete its parent's files.
    creator: u32,
}

impl TemporaryDirectory {
    pub fn create() -> Result<Self> {
        let path = std::env::temp_dir().join(format!("capngraph-{:016x}", random()));
        let path = std::path::absolute(&path).map_err(Error::io(&path))?;
        // This fails if the name is taken, so the directory is never one that someone prepared.
        DirBuilder::new().mode(0o700).create(&path).map_err(Error::io(&path))?;
        Ok(Self { path, creator: std::process::id() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for TemporaryDirectory {
    fn drop(&mut self) {
        if self.creator == std::process::id() {
            _ = std::fs::remove_dir_all(&self.path);
        }
    }
}
