//! The name of one field's vectors, and the range of their slots.

use zerocopy::big_endian::U16;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::error::Error;

/// The highest slot. Slots count from 1, and zero stands for none.
pub(crate) const MAX_SLOT: u32 = u32::MAX >> 1;

/// Names the vectors of one field, and is the prefix of the keys of their slabs. It holds
/// everything that their layout and links depend on, so a field whose annotation changes gets a new
/// space.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, FromBytes, IntoBytes, Immutable,
)]
#[repr(C)]
pub(crate) struct Space {
    pub type_id: U16,
    /// The field's place in the pointer section.
    pub pointer: U16,
    pub dimensions: U16,
    pub metric: u8,
    /// 1 if the field is a list of vectors.
    pub many: u8,
}

impl Space {
    /// An error that reports damage in this space.
    #[cold]
    pub fn damaged(self, what: impl std::fmt::Display) -> Error {
        let pointer = self.pointer;
        let type_id = self.type_id;
        Error::corrupt(format_args!(
            "among the vectors in pointer {pointer} of type {type_id}, {what}"
        ))
    }
}
