//! The HTTP transport to a bucket. A request times out only when it makes no progress, so a
//! transfer over a slow link may take any time.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `watchdog` | Decides when a request has stalled |
//! | `send_queues` | Reads from Linux how much of an upload is still unacknowledged |
//! | `upload` | Sends a large body, and reports its progress to the watchdog |
//! | `connector` | The HTTP client that `object_store` is given |

mod connector;
mod send_queues;
mod upload;
mod watchdog;

pub(super) use connector::Connector;
