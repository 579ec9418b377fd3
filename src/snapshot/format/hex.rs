//! 64-bit numbers as the manifest writes them.

use serde::{Deserialize, Serialize};

/// A checksum or an id, written as 16 hexadecimal digits because many JSON readers round large
/// numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(in crate::snapshot) struct Hex(pub u64);

impl Hex {
    pub fn random() -> Self {
        Self(crate::storage::random())
    }
}

impl From<Hex> for String {
    fn from(Hex(number): Hex) -> Self {
        format!("{number:016x}")
    }
}

impl TryFrom<String> for Hex {
    type Error = std::num::ParseIntError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        u64::from_str_radix(&text, 16).map(Self)
    }
}
