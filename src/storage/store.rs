//! An open LMDB environment: its tables, its one writer and the growth of its map.
#![allow(unsafe_code)]

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use heed::types::Bytes;
use heed::{CommitOrAbort, EnvFlags, FlagSetMode, MdbError, WithoutTls};

use super::environment::{Access, Environment, LOCK_FILE, OpenReader};
use super::explain::{explain, no_address_space};
use super::fence::Fences;
use super::lock;
use super::map::{self, Gate};
use super::pages::PageVerifier;
use super::slabs::SlabFences;
use super::txn::{Raw, Table, Txn};
use crate::error::{Error, Result};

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
    /// The most bytes that any part of a load or a restore keeps in memory, whatever its budget.
    pub bulk_bytes: usize,
    /// The most records in one commit of an upgrade or evolution.
    pub records_per_batch: usize,
    /// Whether a durable commit flushes the file once more, after its meta page. LMDB writes that
    /// page through `O_DSYNC`, which on Apple's systems leaves it in the drive's cache.
    pub flushes_meta_page: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            block_capacity: usize::MAX,
            min_fence_price: 64,
            headroom: map::HEADROOM,
            bulk_bytes: usize::MAX,
            records_per_batch: 100_000,
            flushes_meta_page: cfg!(target_vendor = "apple"),
        }
    }
}

type Database = heed::Database<'static, Bytes, Bytes>;

pub(crate) struct Store {
    pub(super) env: Environment,
    tables: [Database; Table::ALL.len()],
    /// LMDB's main database, which describes each table's tree.
    pub(super) table_list: Database,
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
    /// `path` is the store's directory or, for a draft, the file.
    pub(super) fn open(path: &Path, len: usize, access: Access, tuning: Tuning) -> Result<Self> {
        let explain = |error| explain(path, error);
        let wanted = if access == Access::ReadDraft { 0 } else { tuning.headroom.max(len) };
        let headroom = map::affordable(wanted, false);
        let headroom = if map::can_map(map::round_up(len + 1) + headroom) { headroom } else { 0 };
        let map_size = map::round_up(len + 1) + headroom;
        let env = Environment::open(path, access, map_size, Table::ALL.len() as u32)?;
        // The first process to open a store zeroes the commit number in the lock file, and sets it
        // last. If it fails in between, those that waited for it would build on the wrong commit.
        if env.info().last_txn_id > 0 && env.read_txn().map_err(explain)?.id() == 0 {
            return Err(Error::Busy(format!(
                "a process failed while it set up {}, and another has held that since; stop it",
                path.join(LOCK_FILE).display()
            )));
        }
        if access != Access::Create {
            let _pinned = env.read_txn().map_err(explain)?;
            let file = env.try_clone_inner_file().map_err(explain)?;
            PageVerifier::new(file, path)?.verify_catalog()?;
        }
        let [tables @ .., table_list] =
            open_tables(&env, access).map_err(explain)?.ok_or_else(|| {
                let problem =
                    "it lacks our tables, so it is another program's LMDB database".into();
                Error::NotAStore { path: path.into(), problem }
            })?;
        let durability = Durability::Full;
        let swept = Instant::now();
        let low_water = headroom / 2;
        Ok(Self {
            page_bytes: env.unnamed_database_stat().page_size as usize - PAGE_HEADER_BYTES,
            env,
            tables,
            table_list,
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

    /// The read transactions of all processes, oldest first.
    pub fn readers(&self) -> Result<Vec<OpenReader>> {
        let _ticket = self.enter()?;
        self.env.readers()
    }

    /// Flushes commits made with a weaker [`Durability`].
    pub fn sync(&self) -> Result<()> {
        let _ticket = self.enter()?;
        self.env.force_sync().map_err(|error| self.explain(error))
    }
}

impl<'e> Writer<'e> {
    pub fn begin(&mut self) -> Result<Txn<'e>> {
        let store = self.store;
        let state = &mut *self.state;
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
        store.begin(|| {
            let lock = store.env.lock_writer()?;
            Ok(Raw::Write(store.env.write_txn()?, lock))
        })
    }

    /// Completes a commit, on systems where LMDB's own flushes do not make it durable.
    pub(super) fn flush_commit(&self) -> Result<()> {
        if self.state.durability != Durability::Full || !self.store.tuning.flushes_meta_page {
            return Ok(());
        }
        // The commit is already visible, so the error must not say that nothing was committed.
        self.store.env.force_sync().map_err(|error| match error {
            heed::Error::Io(source) => Error::io(&self.store.path)(source),
            other => self.store.explain(other),
        })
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

/// Every table, and last LMDB's main database. `None` if a table is missing.
fn open_tables(
    env: &heed::Env<WithoutTls>,
    access: Access,
) -> heed::Result<Option<[Database; Table::ALL.len() + 1]>> {
    fn complete<T>(found: Vec<T>) -> CommitOrAbort<[T; Table::ALL.len() + 1], ()> {
        found.try_into().map_or(CommitOrAbort::Abort(()), CommitOrAbort::Commit)
    }
    let names = Table::ALL.iter().map(|table| Some(table.name())).chain([None]);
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
