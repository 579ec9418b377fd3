//! Lets the threads that are waiting to write share one commit.
//!
//! One thread at a time is the *leader*. It begins a transaction and makes its own change. If other
//! threads are waiting by then, the transaction passes to each in turn, as a *follower* that makes its
//! change on its own thread. It then returns to the leader, because LMDB's write lock must be released
//! by the thread that took it. The leader commits, and tells the followers the outcome.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use super::store::{Durability, Store};
use super::txn::Txn;
use super::writer::Writer;
use crate::error::{Error, Result};
use crate::storage::system::lock;

/// The most followers of one commit.
const MAX_FOLLOWERS: usize = 128;
/// A transaction takes no more followers once they have had it for this long.
const MAX_FOLLOWING_TIME: Duration = Duration::from_millis(10);
/// The longest that a commit waits for the threads of the last one to write again. It is also at most
/// half the time that the last commit took.
const MAX_PATIENCE: Duration = Duration::from_millis(1);
/// The least free space in the map with which a commit is shared.
const LEAST_FREE_BYTES: usize = 4 << 30;

/// The threads of this process that want to write.
#[derive(Default)]
pub(super) struct WriterQueue(Mutex<QueueState>);

#[derive(Default)]
struct QueueState {
    has_leader: bool,
    /// In the order of their arrival. It is empty if there is no leader.
    waiters: VecDeque<Waiter>,
    /// How many followers the next commit would have, if the threads of the last one came back.
    expected_followers: usize,
    /// Until when a commit may wait for them.
    patience: Option<Instant>,
}

struct Waiter {
    thread: ThreadId,
    /// The durability of the commits that it may follow, if any.
    follows: Option<Durability>,
    sender: Sender<Message>,
}

/// What a waiting thread is sent.
enum Message {
    Lead,
    Follow(Group),
    Committed(Result<()>),
}

/// A transaction on its way from thread to thread.
struct Group {
    txn: Box<Txn<'static>>,
    durability: Durability,
    followers: Vec<Sender<Message>>,
    leader: Sender<Group>,
    since: Instant,
}

// SAFETY: only LMDB's write transaction is not `Send`, and only because ending it unlocks a mutex.
// It keeps no other state for a thread. The group always returns to the leader, which ends it.
unsafe impl Send for Group {}

/// A thread's part in a commit.
pub(crate) enum Role<'e> {
    Leader(Leader<'e>),
    Follower(Follower<'e>),
}

impl Store {
    /// Waits for this thread's turn to write. It may follow a leader whose commit has the durability
    /// `follows`. Fails if this thread is already writing.
    pub fn queue_to_write(&self, follows: Option<Durability>) -> Result<Role<'_>> {
        let thread = self.refuse_nested_write()?;
        let mut queue = lock(&self.writer_queue.0);
        if !std::mem::replace(&mut queue.has_leader, true) {
            return Ok(Role::Leader(Leader(self)));
        }
        let (sender, receiver) = channel();
        queue.waiters.push_back(Waiter { thread, follows, sender });
        drop(queue);
        match receiver.recv() {
            Ok(Message::Lead) => Ok(Role::Leader(Leader(self))),
            Ok(Message::Follow(group)) => {
                let turn = Turn { store: self, group: Some(group) };
                Ok(Role::Follower(Follower { turn, receiver }))
            }
            _ => Err(neighbour_failed()),
        }
    }

    /// Sends the group to the next thread that may follow, or else back to its leader.
    fn pass_on(&self, mut group: Group) {
        let is_open = group.txn.takes_followers()
            && group.followers.len() < MAX_FOLLOWERS
            && (group.followers.is_empty() || group.since.elapsed() < MAX_FOLLOWING_TIME);
        let queue = &self.writer_queue;
        let is_awaited = is_open && queue.await_follower(group.durability, group.followers.len());
        let next = is_awaited.then(|| queue.take_follower(group.durability));
        // No send fails, because the receiving thread does nothing but wait for it.
        match next.flatten() {
            Some(waiter) => {
                *lock(&self.writing_thread) = Some(waiter.thread);
                group.followers.push(waiter.sender.clone());
                _ = waiter.sender.send(Message::Follow(group));
            }
            None => {
                *lock(&self.writing_thread) = None;
                _ = group.leader.clone().send(group);
            }
        }
    }

    /// Whether so much of the map is free that no follower is likely to fill it, which would make the
    /// whole commit fail. The caller must have pinned the map.
    fn has_room_to_share(&self) -> bool {
        let (used, mapped) = self.extent();
        mapped.saturating_sub(used) >= LEAST_FREE_BYTES
    }

    /// How many threads are waiting to write.
    #[cfg(feature = "testing")]
    pub fn waiting_writers(&self) -> usize {
        lock(&self.writer_queue.0).waiters.len()
    }
}

impl Txn<'_> {
    /// Makes the present change the last of its commit.
    pub fn refuse_followers(&mut self) {
        self.refuses_followers = true;
    }

    fn takes_followers(&self) -> bool {
        !self.refuses_followers && !self.is_inconsistent && !self.keeps_origin
    }
}

impl WriterQueue {
    fn take_follower(&self, durability: Durability) -> Option<Waiter> {
        let waiters = &mut lock(&self.0).waiters;
        waiters.remove(waiters.iter().position(|waiter| waiter.follows == Some(durability))?)
    }

    /// Whether a thread is waiting that may follow. A commit that has fewer `followers` than expected
    /// waits a little for one, because the threads of the last commit are likely still waking.
    fn await_follower(&self, durability: Durability, followers: usize) -> bool {
        loop {
            let queue = lock(&self.0);
            if queue.waiters.iter().any(|waiter| waiter.follows == Some(durability)) {
                return true;
            }
            let is_patient = followers < queue.expected_followers
                && queue.patience.is_some_and(|until| Instant::now() < until);
            drop(queue);
            if !is_patient {
                return false;
            }
            std::thread::yield_now();
        }
    }

    /// Runs a commit, and notes what the next one may wait for.
    fn time_commit(&self, followers: usize, commit: impl FnOnce() -> Result<()>) -> Result<()> {
        let start = Instant::now();
        let outcome = commit();
        let end = Instant::now();
        let mut queue = lock(&self.0);
        let waiting = queue.waiters.iter().filter(|waiter| waiter.follows.is_some()).count();
        queue.expected_followers = followers + waiting;
        queue.patience = Some(end + ((end - start) / 2).min(MAX_PATIENCE));
        outcome
    }
}

/// The turn to begin a transaction. Dropping it gives the turn to the thread that has waited longest.
pub(crate) struct Leader<'e>(&'e Store);

impl<'e> Leader<'e> {
    /// Lets the waiting threads add their changes to the transaction, and commits it.
    pub fn commit_with_followers(&self, mut txn: Txn<'e>, writer: &Writer<'e>) -> Result<()> {
        let store = self.0;
        let durability = writer.durability();
        let shares = txn.changed
            && txn.takes_followers()
            && store.writer_queue.await_follower(durability, 0)
            && store.has_room_to_share();
        if !shares {
            return store.writer_queue.time_commit(0, || txn.commit(writer));
        }
        txn.finish_change()?;
        let (leader, returned) = channel();
        // SAFETY: only the lifetime changes. This call does not return before it has the transaction
        // back, and a follower sees it only under the lifetime of its own borrow of the same store.
        let txn = Box::new(unsafe { std::mem::transmute::<Txn<'e>, Txn<'static>>(txn) });
        let since = Instant::now();
        store.pass_on(Group { txn, durability, followers: Vec::new(), leader, since });
        let group = returned.recv().map_err(|_| neighbour_failed())?;
        // The failure of a follower's storage leaves a transaction that refuses to commit.
        let outcome =
            store.writer_queue.time_commit(group.followers.len(), || group.txn.commit(writer));
        let outcome = outcome.map_err(|error| match error {
            Error::InvalidRequest(_) => neighbour_failed(),
            other => other,
        });
        for follower in group.followers {
            _ = follower.send(Message::Committed(outcome.as_ref().copied().map_err(copy_of)));
        }
        outcome
    }
}

impl Drop for Leader<'_> {
    fn drop(&mut self) {
        let mut queue = lock(&self.0.writer_queue.0);
        let next = queue.waiters.pop_front();
        queue.has_leader = next.is_some();
        drop(queue);
        next.inspect(|next| _ = next.sender.send(Message::Lead));
    }
}

/// The turn to add a change to a leader's transaction. Dropping it passes the transaction on.
pub(crate) struct Follower<'e> {
    turn: Turn<'e>,
    receiver: Receiver<Message>,
}

/// Holds a group, and passes it on when dropped.
struct Turn<'e> {
    store: &'e Store,
    /// `None` only while a follower's change has the transaction.
    group: Option<Group>,
}

impl<'e> Follower<'e> {
    pub fn txn(&self) -> &Txn<'e> {
        &self.turn.group.as_ref().expect("only `run` takes the group").txn
    }

    /// Calls `change` with the transaction, passes it on, and waits for the commit. `change` must not
    /// panic, and must return the same transaction.
    pub fn run<R>(self, change: impl FnOnce(Txn<'e>) -> (Txn<'e>, R)) -> (R, Result<()>) {
        let Self { mut turn, receiver } = self;
        let mut group = turn.group.take().expect("only `run` takes the group");
        // The follower's own changes are told apart from those that the leader is sure to have made.
        group.txn.changed = false;
        let (mut txn, outcome) = change(*group.txn);
        txn.is_inconsistent |= txn.finish_change().is_err();
        txn.changed = true;
        // SAFETY: this is the leader's transaction again, as in `commit_with_followers`.
        let txn = Box::new(unsafe { std::mem::transmute::<Txn<'e>, Txn<'static>>(txn) });
        turn.group = Some(Group { txn, ..group });
        drop(turn);
        match receiver.recv() {
            Ok(Message::Committed(committed)) => (outcome, committed),
            _ => (outcome, Err(neighbour_failed())),
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        if let Some(group) = self.group.take() {
            self.store.pass_on(group);
        }
    }
}

fn neighbour_failed() -> Error {
    let problem = "the storage failed in another thread's write that shared this commit";
    Error::Busy(format!("{problem}, and nothing was committed; try again"))
}

/// The error of a commit, for one more of the threads that shared it.
fn copy_of(error: &Error) -> Error {
    match error {
        Error::Io { path, source } => Error::io(path)(match source.raw_os_error() {
            Some(code) => std::io::Error::from_raw_os_error(code),
            None => std::io::Error::new(source.kind(), source.to_string()),
        }),
        Error::Full(text) => Error::Full(text.clone()),
        Error::Corrupt(text) => Error::Corrupt(text.clone()),
        Error::Limit(text) => Error::Limit(text.clone()),
        other => Error::Busy(other.to_string()),
    }
}
