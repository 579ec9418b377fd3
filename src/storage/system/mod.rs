//! What storage needs from the operating system and the processor. Nothing here knows LMDB.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `errors` | The wording of I/O errors |
//! | `random` | Random numbers |
//! | `prefetch` | Prefetching, and the size of a batch of lookups |
//! | `threads` | Locks, per-thread state and per-thread reference counts |
//! | `self_borrow` | Keeps a value together with what it borrows from |
//! | `join` | Runs two jobs in parallel |
//! | `parallel` | Shares many tasks among the cores |
//! | `pipeline` | Runs a producer and a consumer in parallel |
//! | `process_id` | Runs a function under another process id |
//! | `fork` | Tells a forked child's own state from what it inherited |
//! | `address_space` | How much address space the memory map reserves |
//! | `gate` | Keeps transactions out while the map is moved |
//! | `descriptors` | Flushing, and the limit on open files |
//! | `drafts` | Temporary files in a store's directory |
//! | `zeroed_words` | The memory under a large hash table |
//! | `huge_pages` | Moves arrays to huge pages |

pub(super) mod address_space;
pub(crate) mod descriptors;
pub(super) mod drafts;
pub(super) mod errors;
pub(crate) mod fork;
pub(super) mod gate;
mod huge_pages;
mod join;
mod parallel;
mod pipeline;
mod prefetch;
pub(super) mod process_id;
mod random;
pub(crate) mod self_borrow;
mod threads;
mod zeroed_words;

pub(crate) use huge_pages::{HugePages, PlacedArray};
pub(crate) use join::join;
#[cfg(feature = "query")]
pub(crate) use parallel::Core;
pub(crate) use parallel::for_each_in_parallel;
pub(crate) use pipeline::{Emit, pipeline};
pub(crate) use prefetch::{BATCH, prefetch};
pub(crate) use random::random;
pub(crate) use threads::{Lease, Striped, lock};
pub(crate) use zeroed_words::ZeroedWords;
