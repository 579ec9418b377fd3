//! LMDB and the byte layouts inside it. This is the only module that uses heed or `unsafe`.
//!
//! The rest of the crate uses the re-exports below, and does not name a layer.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `system` | Threads, files, address space and other services of the operating system |
//! | `lmdb` | LMDB's environment, lock file, errors and pages |
//! | `codec` | The bytes of blocks, slabs and integers |
//! | `cache` | Fences and hints, which let a lookup skip the B+tree |
//! | `transaction` | The open store, its transactions and the commit |
//! | `sort` | Sorting in memory and on disk, for bulk writes |
//! | `tables` | Typed reads and writes of each table |

#[cfg(not(all(unix, target_pointer_width = "64")))]
compile_error!("capngraph needs a 64-bit Unix system");

mod cache;
mod codec;
mod lmdb;
mod sort;
mod system;
mod tables;
mod transaction;

pub(crate) use cache::hints::HintTable;
#[cfg(feature = "testing")]
pub(crate) use codec::checksum::seal;
#[cfg(feature = "algorithms")]
pub(crate) use codec::packed::Packed;
#[cfg(feature = "query")]
pub(crate) use codec::packed::SPARE;
#[cfg(feature = "snapshots")]
pub(crate) use codec::packed::width_for;
pub(crate) use codec::word_range::WordRange;
pub(crate) use codec::{checksum, varint};
pub(crate) use lmdb::Table;
pub use lmdb::environment::OpenReader;
#[cfg(feature = "testing")]
pub use lmdb::pages::are_pages_sound;
#[cfg(feature = "snapshots")]
pub(crate) use sort::Sorter;
pub(crate) use sort::{Runs, sort_with_spare};
#[cfg(feature = "query")]
pub(crate) use system::Core;
#[cfg(feature = "snapshots")]
pub(crate) use system::descriptors::{sync_ancestors, sync_directory};
#[cfg(feature = "algorithms")]
pub(crate) use system::fork;
pub use system::fork::ProcessLocal;
pub(crate) use system::{
    BATCH, Emit, Lease, Striped, ZeroedWords, lock, pipeline, prefetch, random, self_borrow,
};
pub use tables::runner::Progress;
pub(crate) use tables::{
    adjacency, cold, dictionary, format, labels, meta, records, runner, slabs, slot_scan, verify,
};
pub use transaction::Durability;
pub(crate) use transaction::{
    Entries, Role, Store, Terms, Tuning, Txn, Writer, files, open, successor,
};
