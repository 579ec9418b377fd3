//! An open LMDB environment: its tables, its one writer and the growth of its map.
#![allow(unsafe_code)]

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use heed::types::Bytes;
use heed::{CommitOrAbort, EnvFlags, EnvOpenOptions, FlagSetMode, MdbError, WithoutTls};

use super::explain::{explain, no_address_space};
use super::fence::Fences;
use super::files::LOCK_FILE;
use super::lock;
use super::map::{self, Gate};
use super::slabs::SlabFences;
use super::txn::{Raw, Table, Txn};
use crate::error::{Error, Result};

/// The most read transactions at one time, over all processes.
pub(crate) const MAX_READERS: u32 = 4096;
/// What LMDB keeps at the start of an overflow page.
pub(super) const PAGE_HEADER_BYTES: usize = 16;
/// How long a transaction that cannot begin without a larger map waits for the others to end.
const PATIENCE: Duration = Duration::from_secs(3);

/// What a commit has done by the time it returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// The commit is on disk. It survives a crash of the process, the system or the power.
    #[default]
    Full,
    /// One flush instead of two. A system crash or power loss may undo the last commit, but leaves
    /// the store whole.
    MayLoseLastCommit,
    /// No flush. A crash of the process loses nothing, but a system crash or power loss **may
    /// corrupt the store**. For data that can be loaded again.
    MayCorruptOnPowerLoss,
}

/// Sizes that tests shrink, to reach splits, fences and map growth with little data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub block_capacity: usize,
    pub min_fence_price: usize,
    pub headroom: usize,
    /// The most bytes that the bulk loader gathers before it writes them.
    pub bulk_bytes: usize,
    /// The most records in one commit of an upgrade or evolution.
    pub records_per_batch: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            block_capacity: usize::MAX,
            min_fence_price: 64,
            headroom: map::HEADROOM,
            bulk_bytes: 1 << 30,
            records_per_batch: 100_000,
        }
    }
}

/// How a data file is opened.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    /// A new file, under a name that no other process knows.
    Create,
    ReadWrite,
    ReadOnly,
    /// A file that nobody may write, so that no lock is needed.
    Immutable,
}

type Database = heed::Database<'static, Bytes, Bytes>;

pub(crate) struct Store {
    /// Closing any descriptor of the lock file drops all of this process's locks on it. So once it
    /// is opened it is kept, and it is closed before the path can be opened again.
    pub(super) lock_file: Mutex<Option<std::fs::File>>,
    pub(super) env: heed::Env<WithoutTls>,
    tables: [Database; Table::ALL.len()],
    pub(super) fences: Fences,
    pub(super) slab_fences: SlabFences,
    pub(super) page_bytes: usize,
    pub tuning: Tuning,
    pub path: PathBuf,
    gate: Gate,
    writing: Mutex<Writing>,
    writing_thread: Mutex<Option<ThreadId>>,
    /// A transaction ran out of map, so the next gets more.
    ran_out: AtomicBool,
    /// The map was lost in a failed move.
    unmapped: AtomicBool,
}

struct Writing {
    durability: Durability,
    /// When the slots of dead readers were last freed.
    swept: Instant,
    /// The map is renewed once less room than this is left.
    low_water: usize,
    /// When live readers last kept the map from being renewed.
    put_off: Option<Instant>,
    /// They have outlasted a writer's patience since it was last renewed.
    waited: bool,
}

/// The right to be this process's writer.
pub(crate) struct Writer<'e> {
    store: &'e Store,
    state: MutexGuard<'e, Writing>,
}

impl Store {
    /// `path` is the store's directory or, with [`Access::Create`], the file to make.
    pub(super) fn open(path: &Path, len: usize, access: Access, tuning: Tuning) -> Result<Self> {
        let explain = |error| explain(path, error);
        let headroom = map::affordable(tuning.headroom.max(len), false);
        let headroom = if map::can_map(map::round_up(len + 1) + headroom) { headroom } else { 0 };
        let mut options = EnvOpenOptions::new().read_txn_without_tls();
        options.map_size(map::round_up(len + 1) + headroom).max_readers(MAX_READERS);
        options.max_dbs(Table::ALL.len() as u32);
        let flags = match access {
            Access::Create => EnvFlags::NO_SUB_DIR | EnvFlags::NO_LOCK,
            Access::ReadWrite => EnvFlags::empty(),
            Access::ReadOnly => EnvFlags::READ_ONLY,
            Access::Immutable => EnvFlags::READ_ONLY | EnvFlags::NO_LOCK,
        };
        // SAFETY: locks are left out only for a read-only file that no writer has open, and for a
        // draft, whose maker alone knows its name and runs one transaction at a time. All other
        // writers go through LMDB's lock file, and `open` opens each data file once in a process.
        let env = unsafe { options.flags(flags).open(path) }.map_err(explain)?;
        env.clear_stale_readers().map_err(explain)?;
        // The first process to open a store zeroes the commit number in the lock file, and sets it
        // last. If it fails in between, those that waited for it would build on the wrong commit.
        if env.info().last_txn_id > 0 && env.read_txn().map_err(explain)?.id() == 0 {
            return Err(Error::Busy(format!(
                "a process failed while it set up {}, and another has held that since; stop it",
                path.join(LOCK_FILE).display()
            )));
        }
        let tables = open_tables(&env, access).map_err(explain)?.ok_or_else(|| {
            let problem = "it lacks our tables, so it is another program's LMDB database".into();
            Error::NotAStore { path: path.into(), problem }
        })?;
        let (durability, swept, low_water) = (Durability::Full, Instant::now(), headroom / 2);
        Ok(Self {
            page_bytes: env.unnamed_database_stat().page_size as usize - PAGE_HEADER_BYTES,
            lock_file: Mutex::default(),
            env,
            tables,
            fences: Fences::default(),
            slab_fences: SlabFences::default(),
            tuning,
            path: path.into(),
            gate: Gate::default(),
            writing: Writing { durability, swept, low_water, put_off: None, waited: false }.into(),
            writing_thread: Mutex::default(),
            ran_out: false.into(),
            unmapped: false.into(),
        })
    }

    #[inline]
    pub(super) fn table(&self, table: Table) -> Database {
        self.tables[table as usize]
    }

    pub fn read(&self) -> Result<Txn<'_>> {
        self.begin(|| self.snapshot().map(Raw::Read))
    }

    /// LMDB takes a reader's id and then copies that commit's roots, which the commit after the
    /// next overwrites. Fences and the catalog go by the id, so it must be that of the roots. It is
    /// if the next commit had not yet been published once they were copied.
    fn snapshot(&self) -> heed::Result<heed::RoTxn<'_, WithoutTls>> {
        let mut txn = self.env.read_txn()?;
        while self.env.info().last_txn_id > txn.id() {
            let later = self.env.read_txn()?;
            if later.id() == txn.id() {
                break;
            }
            txn = later;
        }
        Ok(txn)
    }

    /// Waits until no other thread of this process is writing.
    pub fn writer(&self, durability: Durability) -> Result<Writer<'_>> {
        let thread = std::thread::current().id();
        if *lock(&self.writing_thread) == Some(thread) {
            return Err(Error::Busy(
                "this thread is already inside a write transaction on this store; use that one"
                    .into(),
            ));
        }
        let mut writer = Writer { store: self, state: lock(&self.writing) };
        *lock(&self.writing_thread) = Some(thread);
        writer.set_durability(durability).map_err(|error| self.explain(error))?;
        Ok(writer)
    }

    fn begin<'e>(&'e self, start: impl Fn() -> heed::Result<Raw<'e>>) -> Result<Txn<'e>> {
        loop {
            let ticket = self.enter()?;
            match start() {
                Ok(raw) => return Ok(Txn::new(self, raw, ticket)),
                Err(heed::Error::Mdb(MdbError::MapResized)) => {
                    drop(ticket);
                    self.grow(PATIENCE, false)?.ok_or_else(|| {
                        Error::Busy(format!(
                            "another process has grown {} beyond this one's map, which cannot \
                             follow while older transactions are open here; end them and try again",
                            self.path.display()
                        ))
                    })?;
                }
                Err(heed::Error::Mdb(MdbError::ReadersFull))
                    if self.env.clear_stale_readers().is_ok_and(|freed| freed > 0) => {}
                Err(error) => return Err(self.explain(error)),
            }
        }
    }

    #[inline]
    pub(super) fn enter(&self) -> Result<map::Ticket<'_>> {
        let ticket = self.gate.enter();
        if self.unmapped.load(Relaxed) { Err(no_address_space(&self.path)) } else { Ok(ticket) }
    }

    /// The bytes that the newest commit uses, and the size of the map. The map must stay in place.
    fn extent(&self) -> (usize, usize) {
        let info = self.env.info();
        ((info.last_page_number + 1) * (self.page_bytes + PAGE_HEADER_BYTES), info.map_size)
    }

    /// Renews the headroom and returns it, or `None` if live transactions outlast `patience`.
    fn grow(&self, patience: Duration, greedy: bool) -> Result<Option<usize>> {
        let Some(_closed) = self.gate.close(patience) else { return Ok(None) };
        if self.unmapped.load(Relaxed) {
            return Err(no_address_space(&self.path));
        }
        let (used, mapped) = self.extent();
        let least = map::round_up(used).max(mapped);
        let wanted = self.tuning.headroom.max(if greedy { mapped.saturating_mul(3) } else { used });
        let size = least + map::affordable(wanted, greedy);
        let Some(size) =
            [size, least].into_iter().find(|&s| s == mapped || map::can_map(s - mapped))
        else {
            return Err(no_address_space(&self.path));
        };
        self.fences.discard();
        self.slab_fences.discard();
        // SAFETY: every use of the map holds a ticket, and the gate is closed.
        if unsafe { self.env.resize(size) }.is_err() {
            self.unmapped.store(true, Relaxed);
            return Err(no_address_space(&self.path));
        }
        Ok(Some(size - used))
    }

    #[cold]
    pub(super) fn explain(&self, error: heed::Error) -> Error {
        if matches!(error, heed::Error::Mdb(MdbError::MapFull)) {
            self.ran_out.store(true, Relaxed);
        }
        explain(&self.path, error)
    }

    /// Flushes commits made with a weaker [`Durability`].
    pub fn sync(&self) -> Result<()> {
        let _ticket = self.enter()?;
        self.env.force_sync().map_err(|error| self.explain(error))
    }
}

impl<'e> Writer<'e> {
    pub fn begin(&mut self) -> Result<Txn<'e>> {
        let (store, state) = (self.store, &mut *self.state);
        if state.swept.elapsed() > Duration::from_secs(1) {
            // A dead process's snapshot would keep its pages from being reused.
            store.env.clear_stale_readers().map_err(|error| store.explain(error))?;
            state.swept = Instant::now();
        }
        let (used, mapped) = store.enter().map(|_ticket| store.extent())?;
        let ran_out = store.ran_out.swap(false, Relaxed);
        let left = mapped.saturating_sub(used);
        let due = state.put_off.is_none_or(|when| when.elapsed() > Duration::from_millis(100));
        // It waits only once, or one long reader would slow every write.
        let urgent = ran_out || (left < state.low_water / 2 && !state.waited);
        if urgent || (due && left < state.low_water) {
            let room = store.grow(if urgent { PATIENCE } else { Duration::ZERO }, ran_out)?;
            state.put_off = room.is_none().then(Instant::now);
            state.waited = room.is_none() && (urgent || state.waited);
            state.low_water = room.map_or(state.low_water, |room| room / 2);
        }
        store.begin(|| store.env.write_txn().map(Raw::Write))
    }

    fn set_durability(&mut self, durability: Durability) -> heed::Result<()> {
        let flags = |durability| match durability {
            Durability::Full => EnvFlags::empty(),
            Durability::MayLoseLastCommit => EnvFlags::NO_META_SYNC,
            Durability::MayCorruptOnPowerLoss => EnvFlags::NO_SYNC,
        };
        if self.state.durability != durability {
            // SAFETY: only the holder of the `Writer` sets flags, and these affect only commits.
            unsafe {
                self.store.env.set_flags(flags(self.state.durability), FlagSetMode::Disable)?;
                self.store.env.set_flags(flags(durability), FlagSetMode::Enable)?;
            }
            self.state.durability = durability;
        }
        Ok(())
    }
}

impl Drop for Writer<'_> {
    fn drop(&mut self) {
        *lock(&self.store.writing_thread) = None;
    }
}

/// `None` if a table is missing.
fn open_tables(
    env: &heed::Env<WithoutTls>,
    access: Access,
) -> heed::Result<Option<[Database; Table::ALL.len()]>> {
    fn complete<T>(found: Vec<T>) -> CommitOrAbort<[T; Table::ALL.len()], ()> {
        found.try_into().map_or(CommitOrAbort::Abort(()), CommitOrAbort::Commit)
    }
    let names = Table::ALL.iter().map(|table| Some(table.name()));
    let opened = if access == Access::Create {
        env.create_databases_and_commit(env.write_txn()?, |opener, txn| {
            let tables = names.map(|name| opener.create_database::<Bytes, Bytes>(txn, name));
            tables.collect::<heed::Result<_>>().map(complete)
        })
    } else {
        env.open_databases_and_commit(env.read_txn()?, |opener, txn| {
            let tables = names.map(|name| opener.open_database::<Bytes, Bytes>(txn, name));
            tables.filter_map(Result::transpose).collect::<heed::Result<_>>().map(complete)
        })
    };
    Ok(match opened? {
        CommitOrAbort::Commit(tables) => Some(tables),
        CommitOrAbort::Abort(()) => None,
    })
}
