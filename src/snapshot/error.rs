//! What can go wrong with a snapshot, and in which file.

use std::fmt::Display;
use std::time::Duration;

use crate::error::Error;

pub(super) type Result<T, E = SnapshotError> = std::result::Result<T, E>;

/// Why a snapshot could not be published, read or restored. No store and no published version has
/// changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SnapshotError {
    /// Nothing has been published at the URL, or the requested version has not.
    #[error("{0}")]
    NoSuchVersion(String),
    /// A file that the version needs does not exist.
    #[error("{file} is missing; use a newer version, or publish in full (`--full`)")]
    #[non_exhaustive]
    Missing {
        /// Its URL or path.
        file: String,
    },
    /// A file is not what was published.
    #[error("{file} is damaged: {problem}; use an earlier version, or publish in full (`--full`)")]
    #[non_exhaustive]
    Damaged {
        /// Its URL or path.
        file: String,
        /// What is wrong with it.
        problem: String,
    },
    /// A file uses a version or a feature of the format that this release does not know.
    #[error("{file} {problem}; use a newer capngraph")]
    #[non_exhaustive]
    Unsupported {
        /// Its URL or path.
        file: String,
        /// What this release lacks.
        problem: String,
    },
    /// Another publisher committed this version first.
    #[error("{0}")]
    Conflict(String),
    /// The snapshots are of another graph than the one that was to be published.
    #[error("{0}")]
    OtherGraph(String),
    /// The store was not restored from these snapshots, or has been written since.
    #[error("{0}")]
    NotAReplica(String),
    /// The URL or the credentials are unusable, or a request to the directory or bucket failed.
    #[error("{0}")]
    Access(String),
    #[error(
        "{file}: timed out, because nothing was sent or received for {timeout:?}; check the link \
         and the server, or allow longer with --stall-timeout (`Access::stall_timeout`)"
    )]
    /// A request to the bucket made no progress, and neither did its retry.
    #[non_exhaustive]
    Stalled {
        /// The URL that the request was for.
        file: String,
        /// The [limit](super::Access::stall_timeout) that it exceeded.
        timeout: Duration,
    },
    /// The local store refused the operation, or failed.
    #[error(transparent)]
    Graph(#[from] Error),
}

impl SnapshotError {
    /// Whether the same call may succeed if it is made again: after a race with another publisher,
    /// a stalled link, or a [retryable](Error::is_retryable) error of the store.
    ///
    /// An [`Access`](Self::Access) error is not, because a failed request has been retried already.
    pub fn is_retryable(&self) -> bool {
        match self {
            Self::Conflict(_) | Self::Stalled { .. } => true,
            Self::Graph(error) => error.is_retryable(),
            _ => false,
        }
    }
}

/// The error with which the HTTP transport ends a request that makes no progress. It reaches this
/// module wrapped in an error of `object_store`.
#[derive(Debug, thiserror::Error)]
#[error("nothing was sent or received for {timeout:?}")]
#[cfg_attr(not(feature = "s3"), allow(dead_code))]
pub(super) struct Stall {
    pub timeout: Duration,
}

impl Stall {
    /// Searches the chain of causes of `error` for a stall.
    pub fn find_in(error: &object_store::Error) -> Option<&Self> {
        let outermost: &dyn std::error::Error = error;
        std::iter::successors(Some(outermost), |error| error.source())
            .find_map(|cause| cause.downcast_ref())
    }
}

/// A problem found by a decoder, which does not know the name of the file that it is reading.
/// [`in_file`](Self::in_file) adds the name.
#[derive(Debug)]
pub(super) enum Fault {
    Damaged(String),
    Unsupported(String),
}

impl Fault {
    #[cold]
    pub fn damaged(problem: impl Display) -> Self {
        Self::Damaged(problem.to_string())
    }

    #[cold]
    pub fn in_file(self, file: &str) -> SnapshotError {
        let file = file.to_owned();
        match self {
            Self::Damaged(problem) => SnapshotError::Damaged { file, problem },
            Self::Unsupported(problem) => SnapshotError::Unsupported { file, problem },
        }
    }
}

/// The error for a temporary file that cannot be written or read.
#[cold]
pub(super) fn temp_file_error(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    Error::io(std::env::temp_dir())(std::io::Error::other(cause))
}
