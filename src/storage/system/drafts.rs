//! Drafts: temporary files in a store's directory, which are garbage once the process that created
//! them has ended.
//!
//! The creator holds a file lock on its draft. Unlike a process id, that lock tells a process in
//! any container whether the creator is still alive.

use std::fs::{self, DirEntry, File, TryLockError};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::random::random;
use crate::error::{Error, Result};

/// The start of every draft's name. In a draft of the first release, a process id follows it.
const PREFIX: &str = ".capngraph-draft-";
/// Follows [`PREFIX`] in the name of a locked draft. The first release expects a process id there,
/// so it never removes such a draft.
const LOCKED: &str = "locked-";
/// The first release does not lock its drafts, so they count as abandoned once they are this old.
const MAX_UNLOCKED_AGE: Duration = Duration::from_secs(24 * 60 * 60);

/// A new, locked file, which is unlinked when this value is dropped.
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
            // Before the lock was taken, another process may have removed the file as abandoned. If
            // so, try again under a new name.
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

/// Removes the drafts whose creators have ended.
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
