//! A store's directory: creating and copying it, whole or not at all.
#![allow(unsafe_code)]

use std::fs::{self, DirBuilder, File};
use std::io::ErrorKind;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Txn;
use super::explain::explain;
use super::store::{Access, Durability, Store, Tuning};
use crate::error::{Error, Result};

pub(super) const DATA_FILE: &str = "data.mdb";
/// Starts the name of a file that is of no use once the process that made it has ended.
const DRAFT: &str = "capngraph-draft";
pub(super) const LOCK_FILE: &str = "lock.mdb";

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
        let store = with_more_files(|| Store::open(draft, 0, Access::Create, tuning))?;
        let mut writer = store.writer(Durability::Full)?;
        let mut txn = writer.begin()?;
        initialise(&mut txn)?;
        txn.commit(&writer)?;
        drop(writer);
        fill(store)
    })
}

/// The directory that holds the store's data file.
pub(super) fn directory_of(store: &Store) -> &Path {
    if store.path.is_dir() { &store.path } else { store.path.parent().unwrap_or(&store.path) }
}

/// A file without a name, which is gone once it is closed.
pub(super) fn scratch(directory: &Path) -> Result<File> {
    let path = directory.join(unique_name(DRAFT));
    let file = File::options().read(true).write(true).create_new(true).mode(0o600).open(&path);
    file.and_then(|file| fs::remove_file(&path).map(|()| file)).map_err(Error::io(directory))
}

/// Writes a compact copy of the newest commit as a new store.
pub(crate) fn copy(store: &Store, directory: &Path) -> Result<()> {
    let occupied = match directory.read_dir() {
        Ok(mut entries) => {
            entries.any(|entry| !entry.is_ok_and(|entry| author_of_draft(&entry).is_some()))
        }
        Err(_) => directory.exists(),
    };
    if occupied {
        return Err(Error::AlreadyExists(directory.into()));
    }
    install(directory, |draft| {
        let file = File::options().write(true).create_new(true).mode(0o600).open(draft);
        let mut file = file.map_err(Error::io(draft))?;
        // A read transaction brings the map up to date and keeps it in place.
        let _pinned = store.read()?;
        let copied = store.env.copy_to_file(&mut file, heed::CompactionOption::Enabled);
        copied.map_err(|error| explain(directory, error))?;
        file.sync_all().map_err(Error::io(draft))
    })
}

/// Has `write` make a durable data file under another name, then gives it its real name in one
/// step that never replaces a file. A crash leaves either a whole store or none.
fn install<E: From<Error>>(
    directory: &Path,
    write: impl FnOnce(&Path) -> Result<(), E>,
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
    for entry in directory.read_dir().map_err(Error::io(directory))?.flatten() {
        if author_of_draft(&entry).is_some_and(has_ended) {
            let _ = fs::remove_file(entry.path());
        }
    }
    let draft = directory.join(unique_name(DRAFT));
    let linked = write(&draft).and_then(|()| {
        fs::hard_link(&draft, directory.join(DATA_FILE)).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => Error::AlreadyExists(directory.into()).into(),
            _ => Error::io(directory)(error).into(),
        })
    });
    // A draft that cannot be removed is clutter, not a failure.
    let _ = fs::remove_file(&draft);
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

fn has_ended(process: libc::pid_t) -> bool {
    // SAFETY: signal 0 is not sent; it only asks whether the process exists.
    let failed = unsafe { libc::kill(process, 0) } != 0;
    failed && std::io::Error::last_os_error().raw_os_error() == Some(libc::ESRCH)
}

fn author_of_draft(entry: &fs::DirEntry) -> Option<libc::pid_t> {
    entry.file_name().to_str()?.strip_prefix(&format!(".{DRAFT}-"))?.split('-').next()?.parse().ok()
}

pub(super) fn unique_name(purpose: &str) -> String {
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    let time = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros();
    format!(".{purpose}-{}-{time}-{}", std::process::id(), COUNTER.fetch_add(1, Ordering::Relaxed))
}

pub(super) fn sync_directory(directory: &Path) -> Result<()> {
    File::open(directory).and_then(|file| file.sync_all()).map_err(Error::io(directory))
}

/// Each open store takes three file descriptors, and the usual soft limit is 1,024. When it is
/// near, this raises it as far as the hard limit allows.
pub(super) fn with_more_files<T>(open: impl FnOnce() -> Result<T>) -> Result<T> {
    // The lowest free descriptor may be a lone gap, so take as many as an open could need.
    let taken: std::io::Result<Vec<_>> = (0..6).map(|_| File::open("/")).collect();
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
