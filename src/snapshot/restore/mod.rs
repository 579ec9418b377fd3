//! Makes a replica from a version, and moves a replica to another version.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `replay` | Applies the rows of downloaded files inside a write transaction |
//! | `replica` | Decides which files a store needs, and opens that transaction |

mod replay;
mod replica;

pub(super) use replica::Restorer;
