//! The fixed structures of a CSR file: its header, the entries of its footer, and its trailer.

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

pub(super) const MAGIC: [u8; 8] = *b"CAPNCSR\0";
/// A reader refuses another major version, and reads any minor one.
pub(super) const MAJOR: u16 = 1;
pub(super) const MINOR: u16 = 1;

/// The header's flag for a file whose keys are the edges' targets, not their sources.
pub(super) const INVERSE: u32 = 1;
pub(super) const HAS_TOMBSTONES: u32 = 2;
/// The header's flag for a file with a *fence*: the first and the last key of each group.
pub(super) const HAS_FENCE: u32 = 4;
pub(super) const KNOWN_FLAGS: u32 = INVERSE | HAS_TOMBSTONES | HAS_FENCE;

/// The most rows in one group that a reader accepts.
pub(super) const MAX_GROUP_ROWS: usize = 1 << 16;

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Header {
    pub magic: [u8; 8],
    pub major: U16,
    pub minor: U16,
    pub flags: U32,
    pub rows: U64,
    pub groups: U32,
    pub edge_type: U16,
    pub columns: U16,
}

/// The kinds of section. A reader skips a section of any other kind.
pub(super) mod kind {
    pub const KEYS: u16 = 1;
    pub const OFFSETS: u16 = 2;
    pub const PARTNERS: u16 = 3;
    pub const EDGE_IDS: u16 = 4;
    pub const COMMITS: u16 = 5;
    pub const TOMBSTONES: u16 = 6;
    pub const COLUMN: u16 = 7;
    pub const FENCE: u16 = 8;
    pub const BOUNDS: u16 = 9;
    pub const COUNTS: u16 = 10;
}

/// An entry of the footer: where one section lies, and its checksum.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct Section {
    pub kind: U16,
    /// For a section of a column or of its statistics, the position of that column.
    pub column: U16,
    pub group: U32,
    pub offset: U64,
    pub length: U64,
    pub checksum: U64,
}

/// The end of the footer, and of the file.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Trailer {
    /// The number of entries in the footer.
    pub sections: U64,
    /// The checksum of the header followed by the footer's entries.
    pub checksum: U64,
    pub magic: [u8; 8],
}

pub(super) fn footer_checksum(header: &Header, sections: &[Section]) -> U64 {
    let mut hash = xxhash_rust::xxh3::Xxh3::new();
    hash.update(header.as_bytes());
    hash.update(sections.as_bytes());
    hash.digest().into()
}

/// Recomputes the checksums of a file's sections and footer, so that a test can get altered bytes
/// past them. Returns the file's edge type, and whether it is an inverse file.
#[cfg(any(test, feature = "testing"))]
pub(in crate::snapshot) fn recompute_checksums(file: &mut [u8]) -> Option<(u16, bool)> {
    let (header, _) = Header::read_from_prefix(file).ok()?;
    let (rest, mut trailer) = Trailer::read_from_suffix(file).ok()?;
    let count = usize::try_from(trailer.sections.get()).ok()?;
    let (body, sections) = <[Section]>::ref_from_suffix_with_elems(rest, count).ok()?;
    let start = body.len();
    let mut sections = sections.to_vec();
    for section in &mut sections {
        let bytes = body.get(section.offset.get() as usize..).unwrap_or_default();
        let bytes = bytes.get(..section.length.get() as usize).unwrap_or_default();
        section.checksum = xxhash_rust::xxh3::xxh3_64(bytes).into();
    }
    trailer.checksum = footer_checksum(&header, &sections);
    file[start..].copy_from_slice(&[sections.as_bytes(), trailer.as_bytes()].concat());
    Some((header.edge_type.get(), header.flags & INVERSE != 0))
}
