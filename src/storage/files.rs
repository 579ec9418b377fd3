//! A store's directory: creating, opening once per process, copying and removing it.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File};
use std::io::ErrorKind;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Weak};

use super::store::{Access, Durability, Store, Tuning, lock};
use super::{Txn, page_file};
use crate::error::{Error, Result};

const DATA_FILE: &str = "data.mdb";
/// Starts the name of a file that is of no use once the process that made it has ended.
const DRAFT: &str = "capngraph-draft";
pub(super) const LOCK_FILE: &str = "lock.mdb";

/// The stores that are open, with the inode of each data file. LMDB's locks break if a process
/// opens one twice.
static OPEN: Mutex<BTreeMap<PathBuf, (Weak<Store>, u64)>> = Mutex::new(BTreeMap::new());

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
        copied.map_err(|error| super::store::explain(directory, error))?;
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
        // SAFETY: signal 0 is not sent; it only asks whether the process exists.
        let gone = |process| unsafe { libc::kill(process, 0) } != 0 && std::io::Error::last_os_error().raw_os_error() == Some(libc::ESRCH);
        if author_of_draft(&entry).is_some_and(gone) {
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
    Ok(sync_directory(&directory.join(".."))?)
}

fn author_of_draft(entry: &fs::DirEntry) -> Option<libc::pid_t> {
    entry.file_name().to_str()?.strip_prefix(&format!(".{DRAFT}-"))?.split('-').next()?.parse().ok()
}

fn unique_name(purpose: &str) -> String {
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    let time = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros();
    format!(".{purpose}-{}-{time}-{}", std::process::id(), COUNTER.fetch_add(1, Ordering::Relaxed))
}

fn sync_directory(directory: &Path) -> Result<()> {
    File::open(directory).and_then(|file| file.sync_all()).map_err(Error::io(directory))
}

fn resolve(directory: &Path) -> Result<PathBuf> {
    let missing = |kind| matches!(kind, ErrorKind::NotFound | ErrorKind::NotADirectory);
    match directory.join(DATA_FILE).metadata().and_then(|_| directory.canonicalize()) {
        Err(error) if missing(error.kind()) => Err(Error::NoStore(directory.into())),
        resolved => resolved.map_err(Error::io(directory)),
    }
}

/// The store in `directory`, shared with every other handle of this process.
pub(crate) fn open(directory: &Path, read_only: bool, tuning: Tuning) -> Result<Arc<Store>> {
    let directory = resolve(directory)?;
    let data = directory.join(DATA_FILE);
    let mut open = lock(&OPEN);
    let metadata = data.metadata().map_err(Error::io(&data))?;
    if let Some((store, inode)) = open.get(&directory)
        && let Some(store) = store.upgrade()
    {
        return if *inode == metadata.ino() {
            Ok(store)
        } else {
            let place = directory.display();
            Err(Error::Busy(format!("{place} was replaced while open; drop its handles first")))
        };
    }
    await_close(&directory);
    let attempt = |access| {
        with_more_files(|| {
            let len = page_file::verify(&data)?;
            Store::open(&directory, len, access, tuning)
        })
    };
    // Opening for writing where that is allowed lets a writable handle join this one later.
    let store = match attempt(Access::ReadWrite) {
        Err(Error::Io { source, .. }) if read_only && forbids_writing(&source) => {
            let immutable = metadata.permissions().readonly();
            if immutable || source.kind() == ErrorKind::ReadOnlyFilesystem {
                refuse_if_in_use(&directory)?;
            }
            match attempt(if immutable { Access::Immutable } else { Access::ReadOnly }) {
                Err(Error::Io { source, .. }) if !immutable && forbids_writing(&source) => {
                    Err(Error::InvalidRequest(format!(
                        "{} cannot be read ({source}): a reader must be allowed to write \
                         {LOCK_FILE}, unless nobody may write {DATA_FILE}",
                        directory.display()
                    )))
                }
                opened => opened,
            }
        }
        opened => opened,
    };
    let store = Arc::new(store?);
    open.retain(|_, (store, _)| store.strong_count() > 0);
    open.insert(directory, (Arc::downgrade(&store), metadata.ino()));
    Ok(store)
}

/// A reader that cannot write the lock file is invisible to writers, who would reuse its pages.
fn refuse_if_in_use(directory: &Path) -> Result<()> {
    let Ok(file) = File::open(directory.join(LOCK_FILE)) else { return Ok(()) };
    // SAFETY: zeros are a valid `flock`, and `F_GETLK` only fills it in.
    let held = unsafe {
        let mut range: libc::flock = std::mem::zeroed();
        (range.l_type, range.l_len) = (libc::F_WRLCK as _, 1);
        libc::fcntl(file.as_raw_fd(), libc::F_GETLK, &mut range) == 0
            && range.l_type != libc::F_UNLCK as libc::c_short
    };
    if held {
        return Err(Error::Busy(format!(
            "{} is read-only here, but another process has it open and may write it; give this \
             one the right to write its files, or read a backup",
            directory.display()
        )));
    }
    Ok(())
}

/// The last handle may have been dropped on a thread that is still closing the environment.
fn await_close(directory: &Path) {
    if let Some(closing) = heed::env_closing_event(directory) {
        closing.wait_timeout(std::time::Duration::from_secs(2));
    }
}

fn forbids_writing(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem)
}

/// Each open store takes three file descriptors, and the usual soft limit is 1,024. When it is
/// near, this raises it as far as the hard limit allows.
fn with_more_files<T>(open: impl FnOnce() -> Result<T>) -> Result<T> {
    let next_free = File::open("/").map_or(i32::MAX, |file| file.as_raw_fd());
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

/// Deletes a store's directory, unless a process has it open.
pub(crate) fn remove(directory: &Path) -> Result<()> {
    let resolved = resolve(directory)?;
    let in_use = || Error::Busy(format!("{} is open; close it first", directory.display()));
    let open = lock(&OPEN);
    if open.get(&resolved).is_some_and(|(store, _)| store.strong_count() > 0) {
        return Err(in_use());
    }
    await_close(&resolved);
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false).mode(0o600);
    let file = options.open(resolved.join(LOCK_FILE)).map_err(Error::io(directory))?;
    // SAFETY: all zeros is a valid `flock`, and `fcntl` only reads it. Every process that has the
    // store open holds a shared lock on the first byte of this file.
    let locked = unsafe {
        let mut range: libc::flock = std::mem::zeroed();
        (range.l_type, range.l_len) = (libc::F_WRLCK as _, 1);
        libc::fcntl(file.as_raw_fd(), libc::F_SETLK, &range) == 0
    };
    if !locked {
        return Err(in_use());
    }
    let doomed = directory.with_file_name(unique_name("dropped"));
    fs::rename(directory, &doomed).map_err(Error::io(directory))?;
    fs::remove_dir_all(&doomed).map_err(Error::io(&doomed))?;
    doomed.parent().map_or(Ok(()), sync_directory)
}
