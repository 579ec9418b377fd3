//! The writes that share one commit, and what their threads tell each other.

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::overlay::Changes;
use super::store::{Durability, Tuning};
use crate::error::{Error, Result};

/// The most followers of one commit.
const MAX_FOLLOWERS: usize = 128;
/// A group takes no more followers once its changes take this much memory.
pub(super) const MAX_GROUP_BYTES: usize = 8 << 20;

/// What writes must have in common to share a commit.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Terms {
    pub durability: Durability,
    /// Whether other threads may read the last commit while the group is uncommitted.
    pub beside_readers: bool,
}

/// What a waiting thread is sent.
pub(super) enum Message {
    Lead,
    Follow(Invitation),
    Committed(Result<()>),
}

/// The state from which a follower starts.
pub(super) struct Invitation {
    /// The last commit.
    pub snapshot: u64,
    /// What the earlier writes of the group have changed since.
    pub earlier: Arc<Changes>,
}

/// What a follower adds to its group.
#[derive(Default)]
pub(super) struct Contribution {
    pub changes: Changes,
    /// Whether no write may follow this one.
    pub is_last: bool,
    pub keeps_origin: bool,
}

/// The finished writes of a commit that is still to be made.
pub(super) struct Group {
    snapshot: u64,
    pub terms: Terms,
    pub changes: Arc<Changes>,
    /// Where to send the outcome of the commit.
    pub followers: Vec<Sender<Message>>,
    /// Whether the last write brings a replica to a snapshot.
    pub keeps_origin: bool,
    is_closed: bool,
    /// When the group stops taking followers.
    closing_time: Instant,
    /// The longest that the group waits for a follower's body.
    pub follower_time: Duration,
}

impl Group {
    /// A group that has only the leader's changes.
    pub fn new(snapshot: u64, terms: Terms, changes: Changes, tuning: &Tuning) -> Self {
        Self {
            snapshot,
            terms,
            changes: Arc::new(changes),
            followers: Vec::new(),
            keeps_origin: false,
            is_closed: false,
            closing_time: Instant::now() + tuning.gathering_time,
            follower_time: tuning.follower_time,
        }
    }

    pub fn has_room(&self) -> bool {
        !self.is_closed
    }

    pub fn close(&mut self) {
        self.is_closed = true;
    }

    pub fn invitation(&self) -> Invitation {
        Invitation { snapshot: self.snapshot, earlier: self.changes.clone() }
    }

    pub fn add(&mut self, contribution: Contribution, follower: Sender<Message>) {
        // The follower has dropped its invitation, so nothing is copied.
        Arc::make_mut(&mut self.changes).append(contribution.changes);
        self.followers.push(follower);
        self.keeps_origin = contribution.keeps_origin;
        self.is_closed |= contribution.is_last
            || self.followers.len() >= MAX_FOLLOWERS
            || self.changes.bytes() >= MAX_GROUP_BYTES
            || Instant::now() >= self.closing_time;
    }
}

pub(super) fn neighbour_failed() -> Error {
    let problem = "the storage failed in another thread's write that shared this commit";
    Error::Busy(format!("{problem}, and nothing was committed; try again"))
}

/// The outcome of a commit, for one more of the threads that depend on it.
pub(super) fn copy_of(outcome: &Result<()>) -> Result<()> {
    outcome.as_ref().copied().map_err(|error| match error {
        Error::Io { path, source } => Error::io(path)(match source.raw_os_error() {
            Some(code) => std::io::Error::from_raw_os_error(code),
            None => std::io::Error::new(source.kind(), source.to_string()),
        }),
        Error::Full(text) => Error::Full(text.clone()),
        Error::Corrupt(text) => Error::Corrupt(text.clone()),
        Error::Limit(text) => Error::Limit(text.clone()),
        other => Error::Busy(other.to_string()),
    })
}
