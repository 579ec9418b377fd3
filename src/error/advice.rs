//! The endings of messages that say what to do about an error.
//!
//! Some variants of [`Error`](super::Error) hold only a message, cover several causes, and cannot
//! gain a field without breaking programs. [`Error::kind`](super::Error::kind) tells those causes
//! apart by the advice that ends the message. So a message for one of these causes must end with
//! its constant. Paths and names come earlier in a message, and cannot be mistaken for advice.

pub(crate) const USE_OUTER_WRITE: &str = "use that one";
pub(crate) const REOPEN: &str = "open it again";
pub(crate) const CLOSE_FIRST: &str = "close it first";
pub(crate) const STOP_HOLDER: &str = "stop it";
pub(crate) const READ_BACKUP: &str = "or read a backup";
pub(crate) const END_READERS: &str = "end some";
pub(crate) const RETRY_WITH_LARGER_MAP: &str = "so end long reads and try again";
pub(crate) const EVOLVE: &str = "to change the store, evolve it";
pub(crate) const OPEN_WITH_OWN_SCHEMA: &str = "open the graph with the schema that it is from";
pub(crate) const UPDATE_PROGRAM: &str = "build the program with the store's schema";
pub(crate) const RESTART_SEARCH: &str = "start again";
pub(crate) const ALLOW_MORE_TIME: &str = "narrow it, or allow more time";
