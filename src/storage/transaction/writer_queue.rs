//! Gives the threads of this process their turns to write, and gathers those that share a commit.
//!
//! The thread that has the [`Turn`] is the *leader*. Once it has made its change it may open a
//! [`Group`], which waiting threads join one after another as *followers*. The leader then closes the
//! group and commits for all.
//!
//! The leader does not wait long for any follower. It *detaches* one that is slow or that asks for
//! that: it commits without the follower, which then inherits the turn and the lock against other
//! processes, and commits its change alone.

mod readers;

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use self::readers::ReadWatch;
use super::group::{Contribution, Group, Invitation, Message, Terms, copy_of, neighbour_failed};
use super::store::{Store, Tuning};
use crate::error::{Error, Result, advice};
use crate::storage::system::lock;

/// The longest that a commit waits for the threads of the last one to write again. It is also at most
/// half the time that the last commit took.
const MAX_PATIENCE: Duration = Duration::from_millis(1);

/// The threads of this process that want to write.
#[derive(Default)]
pub(super) struct WriterQueue {
    state: Mutex<QueueState>,
    /// Wakes the leader, the follower whose body is running, and readers that are held back.
    changed: Condvar,
    /// Whether a thread that begins to read must look at the state. It is tested without the lock.
    concerns_readers: AtomicBool,
}

#[derive(Default)]
struct QueueState {
    is_turn_taken: bool,
    /// The thread that is inside a write, so that a nested write fails instead of deadlocking.
    writing_thread: Option<ThreadId>,
    /// In the order of their arrival. It is empty if the turn is free.
    waiters: VecDeque<Waiter>,
    group: Option<Group>,
    /// The follower whose body is running.
    follower: Option<FollowerState>,
    /// How many followers the next commit would have, if the threads of the last one came back.
    expected_followers: usize,
    /// Until when a commit may wait for them.
    patience: Option<Instant>,
    read_watch: ReadWatch,
    /// Whether the leader has opened a group whose commit every new reader must wait for.
    holds_back_readers: bool,
    turns_ended: u64,
}

struct Waiter {
    thread: ThreadId,
    /// The terms of the groups that it may join, if any.
    follows: Option<Terms>,
    sender: Sender<Message>,
}

enum FollowerState {
    /// It belongs to the group, and is to be detached at this time.
    Attached(Instant),
    /// The leader is committing without it. This is the outcome so far.
    Detaching(Result<()>),
    /// The leader has ended with this outcome, and the follower has the turn.
    Detached(Result<()>),
}

/// What a thread gets when its wait to write ends.
pub(super) enum Admission<'e> {
    Lead(Turn<'e>),
    Follow(Invitation),
}

/// How a follower's part in a group ends.
pub(super) enum Departure<'e> {
    /// The leader has the follower's change, and will send the outcome of the commit.
    Joined(Receiver<Message>),
    /// The leader's commit had this outcome, and lacks the follower's change.
    Detached(Turn<'e>, Result<()>),
}

impl QueueState {
    fn readers_allow(&mut self, terms: Terms, tuning: &Tuning) -> bool {
        terms.beside_readers || self.read_watch.is_quiet(tuning)
    }

    /// How much longer a group with this many followers should wait for another.
    fn patience_left(&self, followers: usize) -> Option<Duration> {
        let until = self.patience.filter(|_| followers < self.expected_followers)?;
        until.checked_duration_since(Instant::now())
    }

    /// How much longer the open group should wait for another follower.
    fn group_patience_left(&self) -> Option<Duration> {
        let group = self.group.as_ref().filter(|group| group.has_room())?;
        self.patience_left(group.followers.len())
    }
}

impl WriterQueue {
    /// Lets the group's next follower run, if one is waiting and the group has room.
    fn invite_next(&self, queue: &mut QueueState) {
        let group = queue.group.as_ref().filter(|group| group.has_room());
        let next = group.and_then(|group| {
            let follows = |waiter: &Waiter| waiter.follows == Some(group.terms);
            let waiter = queue.waiters.remove(queue.waiters.iter().position(follows)?)?;
            Some((waiter, group.invitation()))
        });
        // This comes before the invitation, because the follower reads `concerns_readers` with no lock.
        self.set_follower(queue, next.as_ref().map(|(waiter, _)| waiter.thread));
        if let Some((waiter, invitation)) = next {
            // No send fails, because the receiving thread does nothing but wait for it.
            _ = waiter.sender.send(Message::Follow(invitation));
        }
    }

    fn set_follower(&self, queue: &mut QueueState, thread: Option<ThreadId>) {
        queue.writing_thread = thread;
        let time = thread.and(queue.group.as_ref()).map(|group| group.follower_time);
        queue.follower = time.map(|time| FollowerState::Attached(Instant::now() + time));
        self.tell_readers(queue);
    }

    /// Updates `concerns_readers`. An unchanged value is not stored, so readers keep it in their caches.
    fn tell_readers(&self, queue: &QueueState) {
        let concerns =
            queue.follower.is_some() || queue.holds_back_readers || queue.read_watch.is_on();
        _ = self
            .concerns_readers
            .fetch_update(Release, Relaxed, |was| (was != concerns).then_some(concerns));
    }

    /// Whether a thread that may follow on these terms is waiting or is expected soon, and no reader
    /// stands in the way.
    pub fn is_worth_gathering(&self, terms: Terms, tuning: &Tuning) -> bool {
        let mut queue = lock(&self.state);
        let expects_follower = queue.waiters.iter().any(|waiter| waiter.follows == Some(terms))
            || queue.patience_left(0).is_some();
        let is_worth = expects_follower && queue.readers_allow(terms, tuning);
        self.tell_readers(&queue);
        is_worth
    }

    /// Lets followers join the leader's group, and returns it when it is time to commit. The flag
    /// is set if a follower is being detached.
    pub fn gather(&self, mut group: Group, tuning: &Tuning) -> (Group, bool) {
        let mut queue = lock(&self.state);
        match queue.readers_allow(group.terms, tuning) {
            true => queue.holds_back_readers = !group.terms.beside_readers,
            false => group.close(),
        }
        queue.group = Some(group);
        self.invite_next(&mut queue);
        loop {
            let patience = queue.group_patience_left();
            let timeout = match queue.follower {
                // A follower that leaves wakes the leader only once there is no patience left.
                Some(FollowerState::Attached(deadline)) => deadline
                    .checked_duration_since(Instant::now())
                    .map(|left| left.min(patience.unwrap_or(left))),
                _ => patience,
            };
            let Some(timeout) = timeout else { break };
            let woken = self.changed.wait_timeout(queue, timeout);
            queue = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        let detaches = queue.follower.is_some();
        if detaches {
            queue.follower = Some(FollowerState::Detaching(Err(neighbour_failed())));
        }
        (queue.group.take().expect("only the leader takes its group"), detaches)
    }

    /// Notes how a commit that began at `start` went, and what the next one may wait for.
    pub fn record_commit(&self, start: Instant, followers: usize, outcome: &Result<()>) {
        let end = Instant::now();
        let mut queue = lock(&self.state);
        let waiting = queue.waiters.iter().filter(|waiter| waiter.follows.is_some()).count();
        queue.expected_followers = followers + waiting;
        queue.patience = Some(end + ((end - start) / 2).min(MAX_PATIENCE));
        if let Some(FollowerState::Detaching(pending)) = &mut queue.follower {
            *pending = copy_of(outcome);
        }
    }

    /// Has the leader commit without the running follower, which must be the caller. Returns the
    /// outcome of that commit.
    pub fn detach(&self) -> Result<()> {
        self.await_detachment(lock(&self.state)).1
    }

    fn await_detachment<'q>(
        &self,
        mut queue: MutexGuard<'q, QueueState>,
    ) -> (MutexGuard<'q, QueueState>, Result<()>) {
        if let Some(FollowerState::Attached(deadline)) = &mut queue.follower {
            *deadline = Instant::now();
            self.changed.notify_all();
        }
        loop {
            let outcome = match &queue.follower {
                Some(FollowerState::Detached(outcome)) => copy_of(outcome),
                // The caller has inherited the turn, and was given the outcome then.
                None => Ok(()),
                Some(_) => {
                    queue = self.changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
                    continue;
                }
            };
            return (queue, outcome);
        }
    }
}

impl Store {
    /// Waits for this thread's turn to write. It may follow a leader whose group has the terms
    /// `follows`. Fails if this thread is already writing.
    pub(super) fn await_admission(&self, follows: Option<Terms>) -> Result<Admission<'_>> {
        self.env.refuse_if_inherited()?;
        let thread = std::thread::current().id();
        let turn = || Ok(Admission::Lead(Turn { store: self, inherits_lock: false }));
        let mut queue = lock(&self.writer_queue.state);
        if queue.writing_thread == Some(thread) {
            return Err(Error::Busy(format!(
                "this thread is already inside a write transaction on this store; {}",
                advice::USE_OUTER_WRITE
            )));
        }
        if !std::mem::replace(&mut queue.is_turn_taken, true) {
            queue.writing_thread = Some(thread);
            return turn();
        }
        if let Some(group) = queue.group.as_ref().filter(|_| queue.follower.is_none())
            && follows == Some(group.terms)
            && group.has_room()
        {
            let invitation = group.invitation();
            self.writer_queue.set_follower(&mut queue, Some(thread));
            return Ok(Admission::Follow(invitation));
        }
        let (sender, receiver) = channel();
        queue.waiters.push_back(Waiter { thread, follows, sender });
        drop(queue);
        match receiver.recv() {
            Ok(Message::Lead) => turn(),
            Ok(Message::Follow(invitation)) => Ok(Admission::Follow(invitation)),
            _ => Err(neighbour_failed()),
        }
    }

    /// Like [`await_admission`](Self::await_admission), for a write that follows no other.
    pub(super) fn await_turn(&self) -> Result<Turn<'_>> {
        Ok(match self.await_admission(None)? {
            Admission::Lead(turn) => turn,
            Admission::Follow(_) => self.inherit_turn().0,
        })
    }

    /// Ends the part of the running follower, which must be the caller. If it is still attached, the
    /// group gets what `contribute` returns.
    pub(super) fn leave_group(&self, contribute: impl FnOnce() -> Contribution) -> Departure<'_> {
        let writers = &self.writer_queue;
        let mut queue = lock(&writers.state);
        let Some(group) = &mut queue.group else {
            drop(queue);
            let (turn, outcome) = self.inherit_turn();
            return Departure::Detached(turn, outcome);
        };
        let (sender, receiver) = channel();
        group.add(contribute(), sender);
        writers.invite_next(&mut queue);
        if queue.follower.is_none() && queue.group_patience_left().is_none() {
            drop(queue);
            writers.changed.notify_all();
        }
        Departure::Joined(receiver)
    }

    /// Detaches the running follower, which must be the caller, and makes it the leader. Also returns
    /// the outcome of the writes before it.
    pub(super) fn inherit_turn(&self) -> (Turn<'_>, Result<()>) {
        let writers = &self.writer_queue;
        let (mut queue, outcome) = writers.await_detachment(lock(&writers.state));
        queue.follower = None;
        writers.tell_readers(&queue);
        (Turn { store: self, inherits_lock: true }, outcome)
    }

    /// How many threads are waiting to write.
    #[cfg(feature = "testing")]
    pub fn waiting_writers(&self) -> usize {
        lock(&self.writer_queue.state).waiters.len()
    }
}

/// The right to begin write transactions. Dropping it passes it to a follower that is being detached,
/// or else to the thread that has waited longest.
pub(super) struct Turn<'e> {
    pub store: &'e Store,
    /// Whether the leader before kept other processes locked out for this turn.
    inherits_lock: bool,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let writers = &self.store.writer_queue;
        let mut queue = lock(&writers.state);
        queue.turns_ended += 1;
        if std::mem::take(&mut queue.holds_back_readers) {
            writers.tell_readers(&queue);
            writers.changed.notify_all();
        }
        if let Some(FollowerState::Detaching(outcome)) = queue.follower.take() {
            queue.follower = Some(FollowerState::Detached(outcome));
            return writers.changed.notify_all();
        }
        if self.inherits_lock {
            self.store.env.unlock_writer();
        }
        let next = queue.waiters.pop_front();
        queue.is_turn_taken = next.is_some();
        queue.writing_thread = next.as_ref().map(|next| next.thread);
        drop(queue);
        next.inspect(|next| _ = next.sender.send(Message::Lead));
    }
}
