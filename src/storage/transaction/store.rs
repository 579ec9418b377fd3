//! An open store: its LMDB environment, its tables, its caches and the growth of its map.
#![allow(unsafe_code)]

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use heed::types::Bytes;
use heed::{CommitOrAbort, MdbError, WithoutTls};

use super::writer_queue::WriterQueue;
use crate::error::{Error, Result, advice};
use crate::storage::cache::block_fences::Fences;
use crate::storage::cache::hints::Hints;
use crate::storage::cache::slab_fences::SlabFences;
use crate::storage::lmdb::Table;
use crate::storage::lmdb::environment::{Access, Environment, OpenReader};
use crate::storage::lmdb::errors::convert_error;
use crate::storage::lmdb::lock_file::LOCK_FILE;
use crate::storage::lmdb::pages::{self, PAGE_HEADER_BYTES, PageVerifier};
use crate::storage::system::address_space;
use crate::storage::system::descriptors::sync_directory_if_possible;
use crate::storage::system::errors::no_address_space;
use crate::storage::system::gate::{Gate, MapPin};

/// How long a transaction that cannot begin without a larger map waits for the others to end.
pub(super) const RESIZE_TIMEOUT: Duration = Duration::from_secs(3);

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

/// Sizes and times that tests change, to reach splits, fences and map growth with little data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The most bytes of a block that are used, if that is less than a page allows.
    pub block_capacity: usize,
    /// The fewest lookups through the B+tree after which a fence is built.
    pub min_fence_misses: usize,
    /// The fewest blocks of a scan that are worth a thread.
    pub blocks_per_thread: usize,
    /// The address space that the map reserves beyond the end of the file.
    pub headroom: usize,
    /// The most bytes that any part of a load or a restore keeps in memory, whatever its budget.
    pub bulk_bytes: usize,
    /// The most bytes that a write changes while it shares the commit of others.
    pub overlay_bytes: usize,
    /// A body that takes longer than this is slow, and does not join other writes the next time.
    pub quick_body_time: Duration,
    /// A commit takes no more writes once it has gathered them for this long.
    pub gathering_time: Duration,
    /// The longest that earlier writes wait for a body that has joined them.
    pub follower_time: Duration,
    /// By default, commits are shared only once writers have watched for readers this long.
    pub watch_time: Duration,
    /// By default, commits are not shared for this long after a read has begun beside a write.
    pub read_pause: Duration,
    /// Whether commits tell the fences what they wrote. Otherwise they are like another process's.
    pub updates_fences: bool,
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
            min_fence_misses: 64,
            blocks_per_thread: 512,
            headroom: address_space::HEADROOM,
            bulk_bytes: usize::MAX,
            overlay_bytes: 4 << 20,
            quick_body_time: Duration::from_millis(5),
            gathering_time: Duration::from_millis(10),
            follower_time: Duration::from_millis(20),
            watch_time: Duration::from_millis(5),
            read_pause: Duration::from_secs(1),
            updates_fences: true,
            records_per_batch: 100_000,
            flushes_meta_page: cfg!(target_vendor = "apple"),
        }
    }
}

type Database = heed::Database<'static, Bytes, Bytes>;

/// An open store. A process has one for each data file, which all its handles share.
pub(crate) struct Store {
    pub(in crate::storage) env: Environment,
    tables: [Database; Table::ALL.len()],
    /// LMDB's main database, which describes each table's tree.
    pub(in crate::storage) table_list: Database,
    pub(in crate::storage) fences: Fences,
    pub(in crate::storage) slab_fences: SlabFences,
    pub(super) hints: Hints,
    /// The longest value that fits one overflow page.
    pub(in crate::storage) page_bytes: usize,
    pub tuning: Tuning,
    pub path: PathBuf,
    gate: Gate,
    pub(super) writer_queue: WriterQueue,
    /// Locked by the thread that is writing, for as long as its `Writer` lives.
    pub(super) writer_state: Mutex<WriterState>,
    /// Set when a transaction fills the map, so that the next write reserves more.
    pub(super) map_was_full: AtomicBool,
    /// Whether the data file's name is known to be on disk, or is a draft's and does not matter.
    is_name_flushed: AtomicBool,
    /// Set when a failed resize has lost the map. No transaction can begin after that.
    unmapped: AtomicBool,
}

/// What one write transaction passes on to the next.
pub(super) struct WriterState {
    pub durability: Durability,
    /// When the slots of dead readers were last freed.
    pub last_reader_cleanup: Instant,
    /// The map is grown once fewer bytes than this are left in it.
    pub low_water: usize,
    /// When live readers last kept the map from being grown.
    pub resize_deferred_at: Option<Instant>,
    /// Whether a writer has already waited in vain for readers to end, since the map was last
    /// grown.
    pub has_waited: bool,
}

impl Store {
    /// Opens the environment and its tables. `path` is the store's directory or, for a draft, the
    /// data file. `len` is the number of bytes that the map must cover.
    pub(in crate::storage) fn open(
        path: &Path,
        len: usize,
        access: Access,
        tuning: Tuning,
    ) -> Result<Self> {
        let convert_error = |error| convert_error(path, error);
        let wanted = if access == Access::ReadDraft { 0 } else { tuning.headroom.max(len) };
        let headroom = address_space::available_headroom(wanted, false);
        let headroom = if address_space::can_map(address_space::round_up(len + 1) + headroom) {
            headroom
        } else {
            0
        };
        let map_size = address_space::round_up(len + 1) + headroom;
        let env = Environment::open(path, access, map_size, Table::ALL.len() as u32)?;
        // The first process to open a store zeroes the commit number in the lock file, and sets the
        // real number last. If that process fails in between, the processes that waited for it
        // would build on the wrong commit.
        if env.info().last_txn_id > 0 && env.read_txn().map_err(convert_error)?.id() == 0 {
            return Err(Error::Busy(format!(
                "a process failed while it set up {}, and another has held that since; {}",
                path.join(LOCK_FILE).display(),
                advice::STOP_HOLDER
            )));
        }
        if access != Access::Create {
            let _pinned = env.read_txn().map_err(convert_error)?;
            let file = env.try_clone_inner_file().map_err(convert_error)?;
            PageVerifier::new(file, path)?.verify_catalog()?;
        }
        let [tables @ .., table_list] =
            open_tables(&env, access).map_err(convert_error)?.ok_or_else(|| {
                let problem =
                    "it lacks our tables, so it is another program's LMDB database".into();
                Error::NotAStore { path: path.into(), problem }
            })?;
        let durability = Durability::Full;
        let last_reader_cleanup = Instant::now();
        let low_water = headroom / 2;
        Ok(Self {
            page_bytes: env.unnamed_database_stat().page_size as usize - PAGE_HEADER_BYTES,
            env,
            tables,
            table_list,
            fences: Fences::default(),
            slab_fences: SlabFences::default(),
            hints: Hints::default(),
            tuning,
            path: path.into(),
            gate: Gate::default(),
            writer_queue: WriterQueue::default(),
            writer_state: WriterState {
                durability,
                last_reader_cleanup,
                low_water,
                resize_deferred_at: None,
                has_waited: false,
            }
            .into(),
            map_was_full: false.into(),
            is_name_flushed: (access == Access::Create).into(),
            unmapped: false.into(),
        })
    }

    #[inline]
    pub(in crate::storage) fn table(&self, table: Table) -> Database {
        self.tables[table as usize]
    }

    /// Fails in a forked child, which may have inherited any of the store's locks while it was held.
    pub fn refuse_if_inherited(&self) -> Result<()> {
        self.env.refuse_if_inherited()
    }

    /// Pins the map at its address. Fails if a resize has lost the map.
    #[inline]
    pub(in crate::storage) fn enter(&self) -> Result<MapPin<'_>> {
        self.env.refuse_if_inherited()?;
        let pin = self.gate.enter();
        if self.unmapped.load(Relaxed) { Err(no_address_space(&self.path)) } else { Ok(pin) }
    }

    /// Returns the bytes that the newest commit uses, and the size of the map. The caller must have
    /// pinned the map or closed the gate.
    pub(super) fn extent(&self) -> (usize, usize) {
        let info = self.env.info();
        ((info.last_page_number + 1) * (self.page_bytes + PAGE_HEADER_BYTES), info.map_size)
    }

    /// Resizes the map to restore its headroom, and returns the bytes now free in it. Returns
    /// `None` if live transactions outlast `timeout`. `greedy` asks for much more room, after a
    /// transaction has filled the map.
    pub(super) fn grow(&self, timeout: Duration, greedy: bool) -> Result<Option<usize>> {
        let Some(_closed) = self.gate.close(timeout) else { return Ok(None) };
        if self.unmapped.load(Relaxed) {
            return Err(no_address_space(&self.path));
        }
        let (used, mapped) = self.extent();
        let least = address_space::round_up(used).max(mapped);
        let wanted = self.tuning.headroom.max(if greedy { mapped.saturating_mul(3) } else { used });
        let size = least + address_space::available_headroom(wanted, greedy);
        let Some(size) =
            [size, least].into_iter().find(|&s| s == mapped || address_space::can_map(s - mapped))
        else {
            return Err(no_address_space(&self.path));
        };
        self.fences.discard();
        self.slab_fences.discard();
        // SAFETY: every use of the map holds a `MapPin`, and the gate is closed, so no pin exists.
        if unsafe { self.env.resize(size) }.is_err() {
            self.unmapped.store(true, Relaxed);
            return Err(no_address_space(&self.path));
        }
        Ok(Some(size - used))
    }

    /// Converts an error of LMDB's, and remembers a full map so that the next write grows it.
    #[cold]
    pub(in crate::storage) fn convert_error(&self, error: heed::Error) -> Error {
        if matches!(error, heed::Error::Mdb(MdbError::MapFull)) {
            self.map_was_full.store(true, Relaxed);
        }
        convert_error(&self.path, error)
    }

    /// The read transactions of all processes, oldest first.
    pub fn readers(&self) -> Result<Vec<OpenReader>> {
        let _pin = self.enter()?;
        self.env.readers()
    }

    /// Flushes commits made with a weaker [`Durability`].
    pub fn sync(&self) -> Result<()> {
        self.commit_earlier_writes()?;
        let _pin = self.enter()?;
        self.flush_name()?;
        self.env.force_sync().map_err(|error| self.convert_error(error))
    }

    /// Flushes the store's directory, once. Whoever linked the data file there may have failed or been
    /// killed before its own flush, and a commit is only as durable as the file's name.
    pub(super) fn flush_name(&self) -> Result<()> {
        if !self.is_name_flushed.load(Relaxed) {
            sync_directory_if_possible(&self.path)?;
            self.is_name_flushed.store(true, Relaxed);
        }
        Ok(())
    }

    /// Cleans up after the commit `id` has failed, if that was in the write of its meta page. The caller
    /// must have pinned the map, and must still keep other writers out.
    #[cold]
    pub(super) fn abandon_commit(&self, id: u64) {
        if matches!(self.env.read_txn(), Err(heed::Error::Mdb(MdbError::Panic)))
            && let Ok(file) = self.env.try_clone_inner_file()
        {
            // The caller already has an error to report, and nothing more can be done about another.
            _ = pages::abandon_meta_page(&file, id, self.page_bytes + PAGE_HEADER_BYTES);
        }
    }
}

/// Opens or creates every table, and last LMDB's main database. Returns `None` if a table is
/// missing.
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
