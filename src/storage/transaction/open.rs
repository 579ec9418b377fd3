//! Opens each store once in a process, and removes one that no process has open.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::Duration;

use super::store::{Store, Tuning};
use crate::error::{Error, Result, advice};
use crate::storage::lmdb::environment::{Access, DATA_FILE, await_close, is_listed};
use crate::storage::lmdb::lock_file::{LOCK_FILE, lock_byte};
use crate::storage::lmdb::pages;
use crate::storage::system::descriptors::{sync_directory, with_more_files};
use crate::storage::system::fork::{self, ForkDelay};
use crate::storage::system::{lock, random};

/// The stores that this process has open. They are keyed by inode, because LMDB's locks break if a
/// process opens one store twice, even under different paths.
static OPEN: Mutex<OpenStores> = Mutex::new(BTreeMap::new());

type OpenStores = BTreeMap<Inode, (Weak<Store>, PathBuf)>;

/// The device number and inode number of a data file.
type Inode = (u64, u64);

/// How many times an open is retried, for up to half a second in all, if another process failed
/// while it set up the lock file.
const RETRIES: u32 = 10;

/// Locks [`OPEN`], and in a forked child first forgets the parent's stores.
fn open_stores(_delay: &ForkDelay) -> MutexGuard<'static, OpenStores> {
    static GENERATION: AtomicU64 = AtomicU64::new(0);
    let mut open = lock(&OPEN);
    if GENERATION.swap(fork::generation(), Relaxed) != fork::generation() {
        open.clear();
    }
    open
}

fn inode_of(metadata: &fs::Metadata) -> Inode {
    (metadata.dev(), metadata.ino())
}

fn stat_data_file(directory: &Path) -> Result<(Inode, fs::Metadata)> {
    let data = directory.join(DATA_FILE);
    let metadata = data.metadata().map_err(Error::io(&data))?;
    Ok((inode_of(&metadata), metadata))
}

fn replaced_error(directory: &Path) -> Error {
    let place = directory.display();
    Error::Busy(format!(
        "{place} was moved or replaced while open; drop its handles, and {}",
        advice::REOPEN
    ))
}

/// Opens the store, and fails if its data file no longer has this inode. The data file and the lock
/// file might then belong to different stores.
fn open_as(directory: &Path, inode: Inode, access: Access, tuning: Tuning) -> Result<Store> {
    let data = directory.join(DATA_FILE);
    // Opening the file first checks the permissions, which LMDB would do only after it had reset
    // the lock file. Keeping the file open also stops its inode number from being reused.
    let _pinned = with_more_files(|| {
        let file = File::options().read(true).write(access == Access::ReadWrite).open(&data);
        file.map_err(Error::io(&data))
    })?;
    let mut pauses = (0..RETRIES).map(|retry| (256 + random() % 256) << retry);
    loop {
        let opened = Store::open(directory, pages::verify_length(&data)?, access, tuning);
        match (opened, pauses.next()) {
            // Once every process that waited on the unfinished lock file has closed it, the next
            // process to open the store sets the file up anew.
            (Err(Error::Busy(_)), Some(pause)) => std::thread::sleep(Duration::from_micros(pause)),
            (Ok(_), _) if stat_data_file(directory)?.0 != inode => {
                return Err(replaced_error(directory));
            }
            (opened, _) => return opened,
        }
    }
}

/// The canonical path of a directory that holds a store.
fn resolve(directory: &Path) -> Result<PathBuf> {
    let missing = |kind| matches!(kind, ErrorKind::NotFound | ErrorKind::NotADirectory);
    match directory.join(DATA_FILE).metadata().and_then(|_| directory.canonicalize()) {
        Err(error) if missing(error.kind()) => Err(Error::NoStore(directory.into())),
        resolved => resolved.map_err(Error::io(directory)),
    }
}

/// Returns the store in `directory`, and opens it unless another handle of this process already
/// has.
pub(crate) fn store(directory: &Path, read_only: bool, tuning: Tuning) -> Result<Arc<Store>> {
    let directory = resolve(directory)?;
    let delay = ForkDelay::new();
    let mut open = open_stores(&delay);
    let (inode, metadata) = stat_data_file(&directory)?;
    if let Some((store, path)) = open.get(&inode) {
        match store.upgrade() {
            Some(store) => return Ok(store),
            None => await_close(path),
        }
    }
    if open.values().any(|(store, path)| *path == directory && store.strong_count() > 0) {
        return Err(replaced_error(&directory));
    }
    await_close(&directory);
    open.retain(|_, (store, path)| store.strong_count() > 0 || is_listed(path));
    let attempt = |access| open_as(&directory, inode, access, tuning);
    // Even a read-only handle opens the store for writing if it may, so that a writable handle can
    // share the same `Store` later.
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
    open.insert(inode, (Arc::downgrade(&store), directory));
    Ok(store)
}

/// Fails if another process has the store open. A reader that cannot write the lock file is
/// invisible to writers, which would reuse the pages that it is reading.
fn refuse_if_in_use(directory: &Path) -> Result<()> {
    let Ok(file) = File::open(directory.join(LOCK_FILE)) else { return Ok(()) };
    let found_lock = lock_byte(&file, libc::F_GETLK, libc::F_WRLCK, 0);
    if found_lock.is_ok_and(|kind| kind != libc::F_UNLCK as libc::c_int) {
        return Err(Error::Busy(format!(
            "{} is read-only here, but another process has it open and may write it; give this \
             one the right to write its files, {}",
            directory.display(),
            advice::READ_BACKUP
        )));
    }
    Ok(())
}

fn forbids_writing(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem)
}

/// Deletes a store's directory, unless a process has it open.
pub(crate) fn remove(directory: &Path) -> Result<()> {
    let resolved = resolve(directory)?;
    let in_use =
        || Error::Busy(format!("{} is open; {}", directory.display(), advice::CLOSE_FIRST));
    let delay = ForkDelay::new();
    let open = open_stores(&delay);
    if open.get(&stat_data_file(&resolved)?.0).is_some_and(|(store, _)| store.strong_count() > 0) {
        return Err(in_use());
    }
    await_close(&resolved);
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false).mode(0o600);
    let file = options.open(resolved.join(LOCK_FILE)).map_err(Error::io(directory))?;
    if lock_byte(&file, libc::F_SETLK, libc::F_WRLCK, 0).is_err() {
        return Err(in_use());
    }
    // The rename removes the store in one step, so a crash cannot leave part of it under its name.
    let renamed = directory.with_file_name(format!(".dropped-{:016x}", random()));
    fs::rename(directory, &renamed).map_err(Error::io(directory))?;
    fs::remove_dir_all(&renamed).map_err(Error::io(&renamed))?;
    renamed.parent().map_or(Ok(()), sync_directory)
}
