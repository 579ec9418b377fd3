//! LMDB's own structs, as they lie in the data file. They are in the machine's byte order.

use zerocopy::{FromBytes, Immutable, KnownLayout};

/// The size of the header that LMDB keeps at the start of an overflow page.
pub(in crate::storage) const PAGE_HEADER_BYTES: usize = 16;
pub(super) const MAGIC: u32 = 0xbeef_c0de;
pub(super) const DATA_VERSION: u32 = 1;
/// Pages 0 and 1 are the meta pages. Commit `n` is written to page `n % 2`.
pub(super) const META_PAGES: usize = 2;
/// The root of an empty tree.
pub(super) const NO_PAGE: usize = usize::MAX;
pub(super) const WORD: usize = size_of::<usize>();
/// How many pages a cursor of LMDB's can hold.
pub(super) const MAX_DEPTH: u16 = 32;
pub(super) const MAX_KEY_BYTES: usize = 511;

// The flags of a page.
pub(super) const BRANCH_PAGE: u16 = 1;
pub(super) const LEAF_PAGE: u16 = 2;
pub(super) const OVERFLOW_PAGE: u16 = 4;
pub(super) const META_PAGE: u16 = 8;

// The flags of a leaf's node.
pub(super) const OVERFLOW_NODE: u16 = 1;
pub(super) const TABLE_NODE: u16 = 2;

// The flags of the free list's tree. LMDB also keeps there the flags that the file was created
// with.
pub(super) const INTEGER_KEYS: u16 = 8;
pub(super) const NO_SUBDIRECTORY: u16 = 0x4000;

#[derive(Clone, Copy, PartialEq, FromBytes, KnownLayout, Immutable)]
#[repr(C)]
pub(super) struct PageHeader {
    pub number: usize,
    _padding: u16,
    pub flags: u16,
    /// Where the offsets of the nodes end.
    pub lower: u16,
    /// Where the nodes begin.
    pub upper: u16,
}

impl PageHeader {
    /// An overflow page keeps the length of its run of pages in place of `lower` and `upper`.
    pub fn overflow_pages(&self) -> usize {
        let [a, b] = self.lower.to_ne_bytes();
        let [c, d] = self.upper.to_ne_bytes();
        u32::from_ne_bytes([a, b, c, d]) as usize
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, FromBytes, KnownLayout, Immutable)]
#[repr(C)]
pub(super) struct Counts {
    pub branch_pages: usize,
    pub leaf_pages: usize,
    pub overflow_pages: usize,
    pub entries: usize,
}

/// Describes one B+tree.
#[derive(Clone, Copy, PartialEq, FromBytes, KnownLayout, Immutable)]
#[repr(C)]
pub(super) struct Tree {
    /// Set only in the free list's tree.
    pub page_size: u32,
    pub flags: u16,
    pub depth: u16,
    pub counts: Counts,
    pub root: usize,
}

#[derive(Clone, Copy, PartialEq, FromBytes, KnownLayout, Immutable)]
#[repr(C)]
pub(super) struct MetaPage {
    pub header: PageHeader,
    pub magic: u32,
    pub version: u32,
    _address: usize,
    /// Zero marks a page whose commit was abandoned. The map's size is always set at open.
    pub map_size: usize,
    /// The free list: a tree from each commit's number to the pages that the commit freed.
    pub free: Tree,
    /// The main tree: from each table's name to its [`Tree`].
    pub main: Tree,
    pub last_page: usize,
    pub commit: usize,
}

/// The header of an entry of a branch or leaf page. The key follows it, and in a leaf the value.
#[derive(FromBytes, KnownLayout, Immutable)]
#[repr(C)]
pub(super) struct NodeHeader {
    /// In a leaf, the value's length. In a branch, the low 32 bits of the child page's number,
    /// whose high bits are in `flags`.
    pub size: u32,
    pub flags: u16,
    pub key_len: u16,
}
