//! LMDB itself: its files, locks and pages. Nothing here knows what the tables' values mean.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `table` | The names of a store's tables |
//! | `lock_file` | The table of readers, and the byte locks of processes and writers |
//! | `errors` | Converts LMDB's errors |
//! | `alias` | Opens a store under another name in a forked child |
//! | `environment` | Opens and closes an environment |
//! | `pages` | Verifies LMDB's own pages before LMDB follows them |

mod alias;
pub(super) mod environment;
pub(super) mod errors;
pub(super) mod lock_file;
pub(super) mod pages;
mod table;

pub(crate) use table::Table;
