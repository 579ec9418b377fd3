//! Files that are being made in a store's directory, and are of no use once their maker has ended.
//!
//! A draft's maker holds a lock on it. Unlike a process id, that lock tells a process in any
//! container whether the maker is still there.

use std::fs::{self, DirEntry, File, TryLockError};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::random::random;
use crate::error::{Error, Result};

/// Starts the name of every draft. In the first release's, a process id follows.
const PREFIX: &str = ".capngraph-draft-";
/// Follows the prefix in a draft that is locked. Since it is no process id, the first release
/// leaves such a draft alone.
const LOCKED: &str = "locked-";
/// The first release locks no draft, so one of its own is abandoned once it is this old.
const MAX_UNLOCKED_AGE: Duration = Duration::from_secs(24 * 60 * 60);

/// An empty file whose name is removed when this is dropped.
pub(in crate::storage) struct DraftFile {
    pub path: PathBuf,
    pub file: File,
}

impl DraftFile {
    pub fn create(directory: &Path) -> Result<Self> {
        loop {
            let path = directory.join(format!("{PREFIX}{LOCKED}{:016x}", random()));
            let file =
                File::options().read(true).write(true).create_new(true).mode(0o600).open(&path);
            let draft = Self { file: file.map_err(Error::io(directory))?, path };
            draft.file.lock().map_err(Error::io(&draft.path))?;
            // Another process may have taken it for abandoned before it was locked.
            if draft.path.try_exists().map_err(Error::io(&draft.path))? {
                return Ok(draft);
            }
        }
    }
}

impl Drop for DraftFile {
    fn drop(&mut self) {
        // A draft that cannot be removed is clutter, not a failure.
        let _ = fs::remove_file(&self.path);
    }
}

/// A file without a name, which is gone once it is closed.
pub(in crate::storage) fn scratch_file(directory: &Path) -> Result<File> {
    DraftFile::create(directory)?.file.try_clone().map_err(Error::io(directory))
}

pub(in crate::storage) fn is_draft(entry: &DirEntry) -> bool {
    entry.file_name().to_str().is_some_and(|name| name.starts_with(PREFIX))
}

/// Removes the drafts whose makers have ended.
pub(in crate::storage) fn remove_abandoned(directory: &Path) -> Result<()> {
    for entry in directory.read_dir().map_err(Error::io(directory))?.flatten().filter(is_draft) {
        let Ok(file) = File::open(entry.path()) else { continue };
        let has_lock = entry.file_name().to_string_lossy()[PREFIX.len()..].starts_with(LOCKED);
        let is_abandoned = match file.try_lock() {
            Ok(()) => has_lock || age(&file) > MAX_UNLOCKED_AGE,
            Err(TryLockError::WouldBlock | TryLockError::Error(_)) => false,
        };
        if is_abandoned {
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}

/// The time since a file was last written.
fn age(file: &File) -> Duration {
    let modified = file.metadata().and_then(|metadata| metadata.modified());
    modified.ok().and_then(|time| time.elapsed().ok()).unwrap_or_default()
}
