//! Lets the threads that are waiting to write share one commit.
//!
//! The leader makes its change in LMDB's write transaction, which never leaves its thread. Each
//! follower reads the last commit through an overlay, and makes its change there. The leader copies
//! the changes of those that succeed into its transaction, commits, and tells them the outcome.

use std::time::Instant;

use super::group::{self, Contribution, Group, Invitation, Message, Terms};
use super::overlay::{Changes, Overlay};
use super::store::{Durability, Store};
use super::txn::{RawTxn, Txn};
use super::writer::Writer;
use super::writer_queue::{Admission, Departure};
use crate::error::Result;

/// The least free space in the map with which a commit is shared.
const LEAST_FREE_BYTES: usize = 4 << 30;

/// A thread's part in a commit.
#[expect(clippy::large_enum_variant, reason = "it is matched as soon as it is returned")]
pub(crate) enum Role<'e> {
    Leader(Writer<'e>),
    Follower(Follower<'e>, Txn<'e>),
}

impl Store {
    /// Waits for this thread's turn to write. Fails if this thread is already writing.
    pub fn queue_to_write(&self, terms: Terms, may_follow: bool) -> Result<Role<'_>> {
        let durability = terms.durability;
        let turn = match self.await_admission(may_follow.then_some(terms))? {
            Admission::Lead(turn) => turn,
            Admission::Follow(Invitation { snapshot, earlier }) => match self.read() {
                Ok(txn) if txn.id() == snapshot => {
                    let follower = Follower { store: self, durability, has_left: false };
                    let overlay = Overlay { earlier, own: Changes::default() };
                    return Ok(Role::Follower(follower, txn.with_overlay(overlay)));
                }
                // The table of readers is full, or the leader has committed without this thread.
                unusable => {
                    drop(unusable);
                    self.inherit_turn().0
                }
            },
        };
        Writer::new(turn, durability).map(Role::Leader)
    }

    /// Whether so much of the map is free that no follower is likely to fill it, which would make the
    /// whole commit fail. The caller must have pinned the map.
    fn has_room_to_share(&self) -> bool {
        let (used, mapped) = self.extent();
        mapped.saturating_sub(used) >= LEAST_FREE_BYTES
    }
}

impl<'e> Txn<'e> {
    /// Lets other writes share the commit. It must be called before the first change.
    pub fn allow_followers(&mut self) {
        self.changed_keys = Some(Vec::new());
    }

    /// Makes the present change the last of its commit.
    pub fn refuse_followers(&mut self) {
        self.changed_keys = None;
    }

    fn takes_followers(&self) -> bool {
        self.changed_keys.is_some() && !self.keeps_origin
    }

    /// Lets the waiting threads add their changes to the transaction, and commits it.
    pub fn commit_with_followers(mut self, writer: &Writer<'e>, terms: Terms) -> Result<()> {
        let queue = &self.store.writer_queue;
        let Some(changes) = self.changes_to_share(terms)? else {
            let start = Instant::now();
            let outcome = self.commit(writer);
            queue.record_commit(start, 0, &outcome);
            return outcome;
        };
        let group = Group::new(self.snapshot(), terms, changes, &self.store.tuning);
        let (group, detaches) = queue.gather(group, &self.store.tuning);
        if let (true, RawTxn::Write(_, lock)) = (detaches, &mut self.raw) {
            // The lock belongs to the process, and the detached follower's turn releases it.
            std::mem::forget(lock.take());
        }
        let start = Instant::now();
        self.keeps_origin = group.keeps_origin;
        let copied = group.changes.iter().try_for_each(|(table, change)| match change {
            (key, Some(value)) => self.put(table, key, value),
            (key, None) => self.delete(table, key),
        });
        let outcome = copied.and_then(|()| self.commit(writer));
        queue.record_commit(start, group.followers.len(), &outcome);
        for follower in &group.followers {
            _ = follower.send(Message::Committed(group::copy_of(&outcome)));
        }
        outcome
    }

    /// A copy of the leader's changes, or `None` if the commit is not to be shared.
    fn changes_to_share(&mut self, terms: Terms) -> Result<Option<Changes>> {
        let shares = self.changed
            && self.takes_followers()
            && self.store.writer_queue.is_worth_gathering(terms, &self.store.tuning)
            && self.store.has_room_to_share();
        if !shares {
            return Ok(None);
        }
        self.finish_change()?;
        let Some(keys) = self.changed_keys.take() else { return Ok(None) };
        let mut changes = Changes::default();
        for (table, key) in keys {
            let value = self.get(table, &key)?;
            if changes.bytes() + value.map_or(0, <[u8]>::len) > group::MAX_GROUP_BYTES {
                return Ok(None);
            }
            changes.set(table, &key, value);
        }
        Ok(Some(changes))
    }
}

/// A write that follows others in their commit. Its transaction must end before it is dropped.
pub(crate) struct Follower<'e> {
    store: &'e Store,
    durability: Durability,
    has_left: bool,
}

impl<'e> Follower<'e> {
    /// Returns once the transaction's changes are committed, with those of the group or alone.
    pub fn commit(mut self, mut txn: Txn<'e>) -> Result<()> {
        txn.finish_change()?;
        self.has_left = true;
        let mut txn = Some(txn);
        let departure = self.store.leave_group(|| txn.take().map(contribution).unwrap_or_default());
        let Departure::Detached(turn, earlier) = departure else { return outcome_of(departure) };
        // The leader has set this durability, so this cannot fail.
        let writer = Writer::new(turn, self.durability)?;
        // This binding comes after the writer's, so that the transaction ends before the turn.
        let txn = txn.take();
        earlier?;
        txn.map_or(Ok(()), |txn| txn.commit(&writer))
    }

    /// Adds nothing to the commit. Returns the outcome of the earlier writes, once it is known.
    pub fn abort(mut self) -> Result<()> {
        self.has_left = true;
        outcome_of(self.store.leave_group(Contribution::default))
    }
}

impl Drop for Follower<'_> {
    fn drop(&mut self) {
        if !self.has_left {
            self.store.leave_group(Contribution::default);
        }
    }
}

fn contribution(txn: Txn<'_>) -> Contribution {
    let is_last = !txn.takes_followers();
    match txn.raw {
        RawTxn::Overlaid(_, overlay) if txn.changed => {
            Contribution { changes: overlay.own, is_last, keeps_origin: txn.keeps_origin }
        }
        _ => Contribution::default(),
    }
}

/// Waits for the outcome of the leader's commit.
fn outcome_of(departure: Departure<'_>) -> Result<()> {
    match departure {
        Departure::Detached(_, outcome) => outcome,
        Departure::Joined(receiver) => match receiver.recv() {
            Ok(Message::Committed(outcome)) => outcome,
            _ => Err(group::neighbour_failed()),
        },
    }
}
