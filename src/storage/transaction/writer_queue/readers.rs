//! Keeps shared commits from showing to the readers of this process.
//!
//! A follower's body runs before the writes ahead of it are committed, and may have any thread read
//! for it. So by default a read that begins while a group is uncommitted ends that group and waits for
//! its commit. To make that wait rare, groups form only while no thread has been seen to read.

use std::sync::PoisonError;
use std::sync::atomic::Ordering::Acquire;
use std::time::Instant;

use super::FollowerState;
use crate::error::Result;
use crate::storage::system::lock;
use crate::storage::transaction::store::{Store, Tuning};

/// Finds out whether threads are reading, at a cost to only one read in each `read_pause`.
#[derive(Default)]
pub(super) struct ReadWatch {
    /// Since when readers have been asked to report themselves, if they are and none has.
    since: Option<Instant>,
    /// When a read last began beside a write.
    last_read: Option<Instant>,
}

impl ReadWatch {
    pub fn is_on(&self) -> bool {
        self.since.is_some()
    }

    /// Whether no thread has read lately. The watch is turned on, unless a read was only just seen.
    pub fn is_quiet(&mut self, tuning: &Tuning) -> bool {
        let now = Instant::now();
        let since_read = self.last_read.map(|last_read| now - last_read);
        if since_read.is_some_and(|time| time < tuning.read_pause / 10) {
            return false;
        }
        let watched = now - *self.since.get_or_insert(now);
        watched >= tuning.watch_time && since_read.is_none_or(|time| time >= tuning.read_pause)
    }

    /// A read between two spells of writing only starts the watch afresh.
    fn note_read(&mut self, is_beside_write: bool) {
        if self.since.take().is_some() && is_beside_write {
            self.last_read = Some(Instant::now());
        }
    }
}

impl Store {
    /// Waits until the writes that a follower's body may have seen are committed, if the caller could
    /// be reading for that body. It must be called before a snapshot is taken for the user.
    #[inline]
    pub fn commit_earlier_writes(&self) -> Result<()> {
        match self.writer_queue.concerns_readers.load(Acquire) {
            true => self.report_read(),
            false => Ok(()),
        }
    }

    #[cold]
    fn report_read(&self) -> Result<()> {
        self.env.refuse_if_inherited()?;
        let writers = &self.writer_queue;
        let mut queue = lock(&writers.state);
        let is_beside_write = queue.is_turn_taken;
        queue.read_watch.note_read(is_beside_write);
        writers.tell_readers(&queue);
        if queue.follower.is_some() && queue.writing_thread == Some(std::thread::current().id()) {
            return writers.await_detachment(queue).1;
        }
        if !queue.holds_back_readers {
            return Ok(());
        }
        if let Some(group) = &mut queue.group {
            group.close();
        }
        if let Some(FollowerState::Attached(deadline)) = &mut queue.follower {
            *deadline = Instant::now();
        }
        writers.changed.notify_all();
        // If the commit fails, so do its followers, and the reader is right to see none of them.
        let turn = queue.turns_ended;
        let waited = writers.changed.wait_while(queue, |queue| queue.turns_ended == turn);
        drop(waited.unwrap_or_else(PoisonError::into_inner));
        Ok(())
    }
}
