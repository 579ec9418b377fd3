//! The byte layouts of stored values, with their encoders. Nothing here uses a transaction.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `varint` | Variable-length integers |
//! | `unpack` | Widens packed integers with vector instructions |
//! | `packed` | Arrays of integers of the narrowest width |
//! | `checksum` | The checksum at the start of a value |
//! | `word_range` | Tests a field of many records at once |
//! | `block` | What both kinds of block have in common |
//! | `records` | Blocks of node or edge records |
//! | `adjacency` | Blocks of adjacency entries |
//! | `slabs` | Slabs of vectors, and of the links between them |

pub(super) mod adjacency;
pub(super) mod block;
pub(crate) mod checksum;
pub(super) mod packed;
pub(super) mod records;
pub(super) mod slabs;
#[cfg(target_arch = "x86_64")]
mod unpack;
pub(crate) mod varint;
pub(super) mod word_range;
