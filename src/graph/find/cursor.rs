//! Cursors: places in a search that outlive its transaction.

use std::fmt;

use crate::error::{Error, advice};

/// In place of an index's id: the records come in the order of their ids.
pub(super) const BY_ID: u32 = 0;
/// In place of an index's id: the records were sorted.
pub(super) const BY_SORT: u32 = u32::MAX;

/// A place in a search, from which [`Find::after`](crate::Find::after) resumes, in this transaction
/// or a later one.
///
/// It displays as hexadecimal digits, which are safe in a URL, and parses from them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cursor(Vec<u8>);

/// What a cursor holds.
#[derive(Clone, Copy)]
pub(super) struct Place<'c> {
    /// The id of the index that gave the order, or [`BY_ID`] or [`BY_SORT`].
    pub order: u32,
    /// The last record's position in that order. It ends with `id`.
    pub position: &'c [u8],
    pub id: u64,
}

impl Cursor {
    pub(super) fn new(order: u32, position: &[u8]) -> Self {
        Self([&order.to_be_bytes()[..], position].concat())
    }

    /// The bytes to hand to a client. They contain the indexed or sorted values of the last record.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The cursor whose [`as_bytes`](Self::as_bytes) these are. They are checked when it is used.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Self {
        Self(bytes.into())
    }

    pub(super) fn place(&self) -> Result<Place<'_>, Error> {
        let (order, position) = self.0.split_first_chunk().ok_or_else(wrong_search)?;
        let id = position.last_chunk().ok_or_else(wrong_search)?;
        Ok(Place { order: u32::from_be_bytes(*order), position, id: u64::from_be_bytes(*id) })
    }
}

#[cold]
pub(super) fn wrong_search() -> Error {
    let problem = "the cursor is from another search, or the indexes have changed";
    Error::InvalidRequest(format!("{problem}; {}", advice::RESTART_SEARCH))
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl std::str::FromStr for Cursor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let digit = |byte: &u8| char::from(*byte).to_digit(16);
        let byte = |pair: &[u8]| Some((digit(pair.first()?)? << 4 | digit(pair.get(1)?)?) as u8);
        let bytes: Option<Vec<u8>> = text.as_bytes().chunks(2).map(byte).collect();
        bytes.map(Self).ok_or_else(|| {
            let problem = "a cursor is written as pairs of hexadecimal digits";
            Error::InvalidRequest(format!("{problem}; {}", advice::RESTART_SEARCH))
        })
    }
}
