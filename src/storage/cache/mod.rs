//! Fences, which are arrays of addresses in the map, and hints. Both let a lookup skip LMDB's B+tree.
//!
//! They are built from keys and values and validated by commit numbers or stamps, so nothing here
//! uses a transaction.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `hubs` | The blocks of nodes whose entries span several |
//! | `fence` | One table's array from id to block |
//! | `block_fences` | Which snapshots may use each such array, as commits rewrite blocks |
//! | `slab_fences` | Arrays from slab number to slab, and which states may use them |
//! | `hints` | From the hash of a key to the record that is likely to have it |

pub(super) mod block_fences;
pub(super) mod fence;
pub(super) mod hints;
pub(super) mod hubs;
pub(super) mod slab_fences;
