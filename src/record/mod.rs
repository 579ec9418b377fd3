//! Records: reading them in place, typed or by name, and drafting new versions of them.

pub(crate) mod assign;
mod draft;
pub(crate) mod extras;
pub mod field;
mod fields;
mod handle;
#[cfg(feature = "query")]
pub(crate) mod int_reader;
pub(crate) mod property;
pub(crate) mod read;
#[cfg(feature = "query")]
pub(crate) mod scalar;
#[cfg(feature = "serde")]
pub(crate) mod serde;
mod stored;
mod typed;
mod unions;
pub(crate) mod vectors;
pub(crate) mod wire;

pub(crate) use draft::Draft;
pub use field::Field;
pub use fields::Fields;
pub use handle::Record;
pub(crate) use stored::{Stored, Values};
pub use typed::Keyed;

/// The most bytes in one field or open property.
pub(crate) const MAX_VALUE_BYTES: usize = 256 << 20;
/// How deep lists, structs and maps may nest within one value.
pub(crate) const MAX_DEPTH: usize = 32;
