//! Opens a store under another name in a forked child.
//!
//! heed refuses a path that its list of open environments has, and a child inherits that list. The
//! inherited environment cannot be closed, because a thread of the parent may have been changing its
//! memory. So the child opens the same files through a directory of links, which exists only meanwhile.

use std::fs::{self, DirBuilder};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, symlink};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{Error, Result};
use crate::storage::system::{fork, random};

static SEED: LazyLock<u64> = LazyLock::new(random);

/// The path under which heed lists this process's environment for a store's directory.
pub(in crate::storage) fn listed_path(directory: &Path) -> PathBuf {
    let generation = fork::generation();
    if generation == 0 {
        return directory.into();
    }
    let temporary = std::env::temp_dir();
    let hash = xxh3_64_with_seed(directory.as_os_str().as_bytes(), *SEED);
    let name = format!("capngraph-{}-{generation}-{hash:016x}", std::process::id());
    temporary.canonicalize().unwrap_or(temporary).join(name)
}

/// A directory of links to a store's files, which is deleted when this is dropped.
pub(super) struct Alias(PathBuf);

impl Alias {
    /// Returns `None` in a process that needs no alias.
    pub fn create(directory: &Path, files: &[&str]) -> Result<Option<Self>> {
        let path = listed_path(directory);
        if path == directory {
            return Ok(None);
        }
        // This fails if the name is taken, so the directory is never one that someone prepared.
        DirBuilder::new().mode(0o700).create(&path).map_err(Error::io(&path))?;
        let alias = Self(path);
        for file in files {
            symlink(directory.join(file), alias.0.join(file)).map_err(Error::io(&alias.0))?;
        }
        Ok(Some(alias))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Alias {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.0);
    }
}
