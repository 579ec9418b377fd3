//! A store's directory: creating and copying it, whole or not at all.
#![allow(unsafe_code)]

use std::fs::{self, DirBuilder, File};
use std::io::ErrorKind;
use std::os::fd::AsRawFd;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use super::Txn;
use super::drafts::{self, DraftFile};
use super::environment::Access;
use super::explain::explain;
use super::store::{Durability, Store, Tuning};
use crate::error::{Error, Result};

pub(super) const DATA_FILE: &str = "data.mdb";

pub(crate) fn exists(directory: &Path) -> bool {
    directory.join(DATA_FILE).symlink_metadata().is_ok()
}

pub(crate) fn data_bytes(store: &Store) -> Result<u64> {
    store.env.real_disk_size().map_err(|error| store.explain(error))
}

/// Makes a store whose first commit is what `initialise` writes. `fill` may add more before the
/// store gets its name.
pub(crate) fn create<E: From<Error>>(
    directory: &Path,
    tuning: Tuning,
    initialise: impl FnOnce(&mut Txn<'_>) -> Result<()>,
    fill: impl FnOnce(Store) -> Result<(), E>,
) -> Result<(), E> {
    install(directory, |draft| {
        let store = with_more_files(|| Store::open(&draft.path, 0, Access::Create, tuning))?;
        let mut writer = store.writer(Durability::Full)?;
        let mut txn = writer.begin()?;
        initialise(&mut txn)?;
        txn.commit(&writer)?;
        drop(writer);
        fill(store)
    })
}

/// Writes a compact copy of the newest commit as a new store, which `verify` must accept before it
/// gets its name.
pub(crate) fn copy(
    store: &Store,
    directory: &Path,
    verify: impl FnOnce(Store) -> Result<()>,
) -> Result<()> {
    let occupied = match directory.read_dir() {
        Ok(mut entries) => entries.any(|entry| !entry.is_ok_and(|entry| drafts::is_draft(&entry))),
        Err(_) => directory.exists(),
    };
    if occupied {
        return Err(Error::AlreadyExists(directory.into()));
    }
    install(directory, |draft| {
        // A read transaction brings the map up to date and keeps it in place.
        let pinned = store.read()?;
        pinned.refuse_damaged_pages()?;
        let copied = store.env.copy_to_file(&mut draft.file, heed::CompactionOption::Enabled);
        copied.map_err(|error| explain(directory, error))?;
        drop(pinned);
        draft.file.sync_all().map_err(Error::io(&draft.path))?;
        let len = draft.file.metadata().map_err(Error::io(&draft.path))?.len() as usize;
        verify(with_more_files(|| Store::open(&draft.path, len, Access::ReadDraft, store.tuning))?)
    })
}

/// Has `write` make a durable data file under another name, then gives it its real name in one
/// step that never replaces a file. A crash leaves either a whole store or none.
fn install<E: From<Error>>(
    directory: &Path,
    write: impl FnOnce(&mut DraftFile) -> Result<(), E>,
) -> Result<(), E> {
    if exists(directory) {
        return Err(Error::AlreadyExists(directory.into()).into());
    }
    let is_new = !directory.exists();
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(directory)
        .map_err(Error::io(directory))?;
    drafts::remove_abandoned(directory)?;
    let linked = DraftFile::create(directory).map_err(E::from).and_then(|mut draft| {
        write(&mut draft)?;
        fs::hard_link(&draft.path, directory.join(DATA_FILE)).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => Error::AlreadyExists(directory.into()).into(),
            _ => Error::io(directory)(error).into(),
        })
    });
    if linked.is_err() && is_new {
        let _ = fs::remove_dir(directory);
    }
    linked?;
    sync_directory(directory)?;
    match sync_directory(&directory.join("..")) {
        // A parent that may be searched but not read cannot be flushed, and the store is there.
        Err(Error::Io { source, .. }) if source.kind() == ErrorKind::PermissionDenied => Ok(()),
        synced => Ok(synced?),
    }
}

/// It is only a hint, so a failure is left for the flush that follows to report.
#[cfg(target_os = "linux")]
pub(super) fn start_writeback(file: &File) {
    // SAFETY: the call takes only numbers, and changes no contents.
    unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
pub(super) fn start_writeback(_file: &File) {}

pub(super) fn sync_directory(directory: &Path) -> Result<()> {
    File::open(directory).and_then(|file| file.sync_all()).map_err(Error::io(directory))
}

/// Each open store takes four file descriptors, and the usual soft limit is 1,024. When it is
/// near, this raises it as far as the hard limit allows.
pub(super) fn with_more_files<T>(open: impl FnOnce() -> Result<T>) -> Result<T> {
    // The lowest free descriptor may be a lone gap, so take as many as an open could need.
    let taken: std::io::Result<Vec<_>> = (0..8).map(|_| File::open("/")).collect();
    let next_free =
        taken.ok().and_then(|files| Some(files.last()?.as_raw_fd())).unwrap_or(i32::MAX);
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls only read or write `limit`.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0
            && next_free as libc::rlim_t + 64 > limit.rlim_cur
        {
            limit.rlim_cur = limit.rlim_cur.saturating_mul(2).min(limit.rlim_max);
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
    open()
}
