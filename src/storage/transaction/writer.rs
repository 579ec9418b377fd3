//! Begins and commits write transactions, one thread at a time.
#![allow(unsafe_code)]

use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use heed::{EnvFlags, FlagSetMode};

use super::store::{Durability, RESIZE_TIMEOUT, Store, WriterState};
use super::txn::{RawTxn, Txn};
use super::writer_queue::Turn;
use crate::error::{Error, Result};
use crate::storage::lmdb::Table;
use crate::storage::system::lock;

/// The key in `meta` that names the snapshot which a replica equals. Any other commit deletes it.
pub(in crate::storage) const ORIGIN_KEY: &str = "origin";

/// The lock that makes a thread this process's only writer. It can span several transactions.
pub(crate) struct Writer<'e> {
    store: &'e Store,
    state: MutexGuard<'e, WriterState>,
    // Declared last and so dropped last: the next writer locks `state`.
    _turn: Turn<'e>,
}

impl Store {
    /// Waits until no other thread of this process is writing. Fails if this thread already is.
    pub fn writer(&self, durability: Durability) -> Result<Writer<'_>> {
        Writer::new(self.await_turn()?, durability)
    }
}

impl<'e> Writer<'e> {
    pub(super) fn new(turn: Turn<'e>, durability: Durability) -> Result<Self> {
        let store = turn.store;
        let mut writer = Self { store, state: lock(&store.writer_state), _turn: turn };
        writer.set_durability(durability).map_err(|error| store.convert_error(error))?;
        Ok(writer)
    }

    /// Begins a write transaction, once no other process is writing. The map cannot grow inside a
    /// transaction, so it is grown first if it is running low.
    pub fn begin(&mut self) -> Result<Txn<'e>> {
        let store = self.store;
        let state = &mut *self.state;
        if state.last_reader_cleanup.elapsed() > Duration::from_secs(1) {
            // A dead process's snapshot would keep its pages from being reused.
            store.env.clear_stale_readers().map_err(|error| store.convert_error(error))?;
            state.last_reader_cleanup = Instant::now();
        }
        let pin = store.enter()?;
        let (used, mapped) = store.extent();
        drop(pin);
        let map_was_full = store.map_was_full.swap(false, Relaxed);
        let left = mapped.saturating_sub(used);
        let due =
            state.resize_deferred_at.is_none_or(|when| when.elapsed() > Duration::from_millis(100));
        // Only an urgent resize waits for readers to end. Low headroom is urgent only until a
        // writer has waited in vain, or one long reader would slow every write.
        let urgent = map_was_full || (left < state.low_water / 2 && !state.has_waited);
        if urgent || (due && left < state.low_water) {
            let room =
                store.grow(if urgent { RESIZE_TIMEOUT } else { Duration::ZERO }, map_was_full)?;
            state.resize_deferred_at = room.is_none().then(Instant::now);
            state.has_waited = room.is_none() && (urgent || state.has_waited);
            state.low_water = room.map_or(state.low_water, |room| room / 2);
        }
        store.begin(|| store.begin_write())
    }

    /// Completes a commit, on systems where LMDB's own flushes do not make it durable.
    fn flush_commit(&self) -> Result<()> {
        if self.state.durability != Durability::Full || !self.store.tuning.flushes_meta_page {
            return Ok(());
        }
        // The commit is already visible, so the error must not say that nothing was committed.
        self.store.env.force_sync().map_err(|error| match error {
            heed::Error::Io(source) => Error::io(&self.store.path)(source),
            other => self.store.convert_error(other),
        })
    }

    /// Sets the LMDB flags that decide what the following commits flush.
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

impl<'e> Txn<'e> {
    /// Does what must follow the changes of each write that has a part in the commit.
    pub(super) fn finish_change(&mut self) -> Result<()> {
        self.check_consistent()?;
        self.close_blocks()?;
        if self.changed && !self.keeps_origin {
            self.delete(Table::Meta, ORIGIN_KEY.as_bytes())?;
        }
        Ok(())
    }

    /// Commits, and tells the fences which blocks were rewritten. A transaction without changes is
    /// just dropped.
    ///
    /// Borrowing the `Writer` proves that its lock is still held, so commits reach the fences in
    /// order.
    pub fn commit(mut self, writer: &Writer<'e>) -> Result<()> {
        self.finish_change()?;
        if self.changed {
            self.leave_overlay()?;
        }
        let id = self.id();
        match self.raw {
            RawTxn::Write(txn, _lock) if self.changed => {
                if writer.state.durability != Durability::MayCorruptOnPowerLoss {
                    self.store.flush_name()?;
                }
                let fences = self.store.tuning.updates_fences.then_some(&self.store.fences);
                fences.inspect(|fences| fences.begin_commit(id));
                let committed = txn.commit().inspect_err(|_| self.store.abandon_commit(id));
                committed.map_err(|error| self.store.convert_error(error))?;
                fences.inspect(|fences| fences.finish_commit(id, self.written_blocks));
                writer.flush_commit()
            }
            _ => Ok(()),
        }
    }
}
