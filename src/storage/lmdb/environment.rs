//! Opens and closes an LMDB environment, under a process id that no other user of the store has.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::ErrorKind;
use std::mem::ManuallyDrop;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use heed::{EnvFlags, EnvOpenOptions, WithoutTls};

use super::alias::{Alias, listed_path};
use super::errors::convert_error;
use super::lock_file::{LOCK_FILE, LockFile, MAX_READERS, WriterLock};
use crate::error::{Error, Result, advice};
use crate::storage::system::fork::{self, ForkDelay};
use crate::storage::system::lock;
use crate::storage::system::process_id::under_new_id;

pub(in crate::storage) const DATA_FILE: &str = "data.mdb";
/// How many other process ids are tried. Each container's ids start from 1, so it may take one try
/// for each container that has the store open.
const MAX_OTHER_IDS: u32 = MAX_READERS;

/// Held while an environment and then its lock file are closed, so that [`await_close`] can wait
/// for both.
static CLOSING: Mutex<()> = Mutex::new(());

/// How a data file is opened.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::storage) enum Access {
    /// A new file, under a name that no other process uses.
    Create,
    /// A finished draft, opened to be read before it gets its real name.
    ReadDraft,
    ReadWrite,
    ReadOnly,
    /// A file that nobody has permission to write, so that no lock is needed.
    Immutable,
}

/// A read transaction that is open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenReader {
    /// The id of its process, within that process's container. A process whose id another container
    /// was already using on this store is listed under a substitute.
    pub process: u32,
    /// The commits made since the transaction began. The pages that those commits replaced cannot
    /// be reused until the transaction ends.
    pub commits_behind: u64,
}

type Env = heed::Env<WithoutTls>;

/// An open LMDB environment, and the locks by which this process is known to its other users.
pub(in crate::storage) struct Environment {
    env: ManuallyDrop<Env>,
    /// `None` if the data file is used without locks.
    lock_file: Option<LockFile>,
    /// Whether the environment was opened under a substitute process id.
    has_other_id: bool,
    /// The [generation](fork::generation) of the process that opened it.
    generation: u64,
    path: PathBuf,
}

impl Environment {
    /// Opens an environment. `path` is the store's directory or, for a draft, the data file.
    ///
    /// If a process in another container has the store open under this process's id, the
    /// environment is closed and opened again under other ids until one is free.
    pub fn open(path: &Path, access: Access, map_size: usize, tables: u32) -> Result<Self> {
        let _delay = ForkDelay::new();
        let mut options = EnvOpenOptions::new().read_txn_without_tls();
        options.map_size(map_size).max_readers(MAX_READERS).max_dbs(tables);
        let flags = match access {
            Access::Create => EnvFlags::NO_SUB_DIR | EnvFlags::NO_LOCK,
            Access::ReadDraft => EnvFlags::NO_SUB_DIR | EnvFlags::NO_LOCK | EnvFlags::READ_ONLY,
            Access::ReadWrite => EnvFlags::empty(),
            Access::ReadOnly => EnvFlags::READ_ONLY,
            Access::Immutable => EnvFlags::READ_ONLY | EnvFlags::NO_LOCK,
        };
        let has_locks = !flags.contains(EnvFlags::NO_LOCK);
        let alias = match flags.contains(EnvFlags::NO_SUB_DIR) {
            true => None,
            false => Alias::create(path, &[DATA_FILE, LOCK_FILE])?,
        };
        let opened_path = alias.as_ref().map_or(path, Alias::path);
        let generation = fork::generation();
        // SAFETY: locks are left out only for a read-only file that no writer has open, and for a
        // draft, whose maker alone uses it and runs one transaction at a time. All other writers go
        // through LMDB's lock file, and `open::store` opens each data file once in a process.
        let mut open_as = |process| (process, unsafe { options.flags(flags).open(opened_path) });

        let mut attempt = open_as(std::process::id());
        for _ in 0..MAX_OTHER_IDS {
            let (process, env) = attempt;
            let env = ManuallyDrop::new(env.map_err(|error| convert_error(path, error))?);
            let mut environment =
                Self { env, lock_file: None, has_other_id: false, generation, path: path.into() };
            if !has_locks || environment.register(process)? {
                return Ok(environment);
            }
            // This environment has begun no read, so closing it frees no reader slot of the other
            // process that has the same id.
            drop(environment);
            attempt = under_new_id(&mut open_as).map_err(|cause| same_process_id(path, cause))?;
        }
        Err(same_process_id(path, "every id that was tried is in use too"))
    }

    /// Claims `process`, the id under which the environment was opened, and frees any reader slots
    /// that a dead process left under that id. Returns false if a live process has the id.
    fn register(&mut self, process: u32) -> Result<bool> {
        let path = self.path.join(LOCK_FILE);
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(false).mode(0o600);
        let file = match options.open(&path) {
            // LMDB reads a store on a read-only file system without locks.
            Err(error) if error.kind() == ErrorKind::ReadOnlyFilesystem => return Ok(true),
            file => file.map_err(Error::io(&path))?,
        };
        let lock_file = LockFile::new(file, self.env.max_readers()).map_err(Error::io(&path))?;
        let lock_file = self.lock_file.insert(lock_file);
        if !lock_file.claim_process_id(process).map_err(Error::io(&path))? {
            return Ok(false);
        }
        self.has_other_id = process != std::process::id();
        let convert_error = |error| convert_error(&self.path, error);
        self.env.clear_stale_readers().map_err(convert_error)?;
        // Another process may have seen this id as dead, and may still be freeing its slots.
        // Beginning a read takes LMDB's mutex for readers, and so waits for that process. The
        // result is ignored, because the read fails if the dead process's slots, which are freed
        // next, have filled the table.
        drop(self.env.read_txn());
        let slots = self.env.info().number_of_readers;
        lock_file.free_slots_of(process, slots).map_err(Error::io(&path))?;
        Ok(true)
    }

    /// Fails in a forked child of the process that opened the environment.
    #[inline]
    pub fn refuse_if_inherited(&self) -> Result<()> {
        if self.generation == fork::generation() { Ok(()) } else { Err(inherited(&self.path)) }
    }

    /// Waits until no other process is writing. LMDB's own write lock must be taken after this
    /// call. Returns `None` if the store is used without locks.
    pub fn lock_writer(&self) -> std::io::Result<Option<WriterLock<'_>>> {
        self.lock_file.as_ref().map(LockFile::lock_writer).transpose()
    }

    /// Releases the lock of [`lock_writer`](Self::lock_writer), if its guard was forgotten.
    pub fn unlock_writer(&self) {
        self.lock_file.iter().for_each(LockFile::unlock_writer);
    }

    /// Lists the read transactions of all processes, oldest first, after freeing the slots of dead
    /// processes. The caller must have pinned the map.
    pub fn readers(&self) -> Result<Vec<OpenReader>> {
        let Some(lock_file) = &self.lock_file else { return Ok(Vec::new()) };
        self.env.clear_stale_readers().map_err(|error| convert_error(&self.path, error))?;
        let info = self.env.info();
        let slots = lock_file.slots(info.number_of_readers);
        let slots = slots.map_err(Error::io(self.path.join(LOCK_FILE)))?;
        let open = slots.iter().filter(|slot| slot.process != 0 && slot.commit != usize::MAX);
        let mut readers: Vec<_> = open
            .map(|slot| OpenReader {
                process: slot.process,
                commits_behind: info.last_txn_id.saturating_sub(slot.commit) as u64,
            })
            .collect();
        readers.sort_by_key(|reader| std::cmp::Reverse(reader.commits_behind));
        Ok(readers)
    }
}

impl std::ops::Deref for Environment {
    type Target = Env;

    #[inline]
    fn deref(&self) -> &Env {
        &self.env
    }
}

impl Drop for Environment {
    /// The lock file is closed last, because that gives up the process id.
    fn drop(&mut self) {
        if self.generation != fork::generation() {
            // Closing an inherited descriptor would drop the locks that this child has taken since.
            std::mem::forget(self.lock_file.take());
            return;
        }
        let _delay = ForkDelay::new();
        let _closing = lock(&CLOSING);
        // SAFETY: the field is not used again.
        let env = unsafe { ManuallyDrop::take(&mut self.env) };
        match self.lock_file.take() {
            Some(lock_file) if self.has_other_id => close_under_unused_id(env, lock_file),
            _lock_file => drop(env),
        }
    }
}

/// Closes an environment that was opened under a substitute id.
///
/// On closing, LMDB frees every reader slot that has the caller's process id. This process's real
/// id belongs to a live process in another container, so the close must run under an id that nobody
/// uses. If no such id can be had, the environment stays open until the process ends.
fn close_under_unused_id(env: Env, lock_file: LockFile) {
    let mut env = Some(env);
    for _ in 0..MAX_OTHER_IDS {
        let tried = under_new_id(|process| {
            if lock_file.claim_process_id(process).is_ok_and(|is_unused| is_unused) {
                env = None;
            }
        });
        if env.is_none() {
            return;
        }
        if tried.is_err() {
            break;
        }
    }
    std::mem::forget((env, lock_file));
}

/// Waits for a thread that has dropped a store's last handle, and is still closing its files.
pub(in crate::storage) fn await_close(directory: &Path) {
    if let Some(closing) = heed::env_closing_event(listed_path(directory)) {
        closing.wait_timeout(Duration::from_secs(2));
    }
    drop(lock(&CLOSING));
}

/// Whether this process has the store in `directory` open, or is still closing it.
pub(in crate::storage) fn is_listed(directory: &Path) -> bool {
    heed::env_closing_event(listed_path(directory)).is_some()
}

#[cold]
fn inherited(path: &Path) -> Error {
    let path = path.display();
    Error::Busy(format!("{path} was opened before this process was forked; {}", advice::REOPEN))
}

/// The error for a clash of process ids that no substitute id could resolve.
fn same_process_id(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::InvalidRequest(format!(
        "{} is open in another container by a process with this one's process id, {}. LMDB tells \
         readers apart by that id, and no other could be taken ({cause}). Let the containers share \
         a PID namespace, or allow this one to start a process",
        path.display(),
        std::process::id()
    ))
}
