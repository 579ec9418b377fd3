//! The bytes of a block of adjacency entries.
//!
//! In order, a block has a header, the kinds, the start of each run, the far ends and the edge ids.
//! A *kind* is an edge type with a far node type, and a *run* is the entries of one node and kind,
//! numbered `(node - first) * kinds + kind`. A dense block has a start for every such number. A
//! sparse block has starts only for the runs that exist, followed by the numbers of those runs.

use std::ops::Range;

use zerocopy::big_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::id::type_of;
use crate::storage::codec::block::{HeadInfo, Page, ReadGuess};
use crate::storage::codec::packed::Packed;

/// An edge as seen from `node`, with `far` as its other end. Entries sort as their keys do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Entry {
    pub node: u64,
    pub far: u64,
    pub edge: u64,
}

impl Entry {
    /// The sort key: node, edge type, far end and edge.
    #[inline]
    pub fn order(&self) -> (u64, u16, u64, u64) {
        (self.node, type_of(self.edge), self.far, self.edge)
    }

    /// The edge's type and the far end's type.
    #[inline]
    pub fn kind(&self) -> (u16, u16) {
        (type_of(self.edge), type_of(self.far))
    }

    pub fn key(&self) -> Key {
        let (node, edge_type, far, edge) = self.order();
        Key { node: node.into(), edge_type: edge_type.into(), far: far.into(), edge: edge.into() }
    }

    /// The same edge as its other end sees it.
    pub fn inverse(&self) -> Self {
        Self { node: self.far, far: self.node, edge: self.edge }
    }
}

/// `(src, type, dst, edge)` in the `out` table, and `(dst, type, src, edge)` in `in`.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Key {
    pub node: U64,
    pub edge_type: U16,
    pub far: U64,
    pub edge: U64,
}

impl Key {
    /// The key above all of a node's entries.
    pub fn after(node: u64) -> Self {
        Entry { node, far: u64::MAX, edge: u64::MAX }.key()
    }

    pub fn order(&self) -> (u64, u16, u64, u64) {
        (self.node.get(), self.edge_type.get(), self.far.get(), self.edge.get())
    }
}

impl AsRef<[u8]> for Key {
    fn as_ref(&self) -> &[u8] {
        self.as_bytes()
    }
}

#[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct Header {
    pub checksum: U64,
    pub first: U64,
    /// How many node ids the block spans.
    pub nodes: U32,
    pub runs: U16,
    pub entries: U16,
    pub kinds: U16,
    pub far_width: u8,
    pub edge_width: u8,
    pub sparse: u8,
    pub reserved: [u8; 3],
}

/// The values from which a kind's edge ids and far ends are stored as differences. Their top bits
/// give the kind's edge type and far type.
#[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct Kind {
    pub edge_base: U64,
    pub far_base: U64,
}

impl Kind {
    #[inline]
    pub fn types(&self) -> (u16, u16) {
        (type_of(self.edge_base.get()), type_of(self.far_base.get()))
    }
}

/// Entries of one node and kind, sorted by far end and then edge.
#[derive(Clone, Copy, Default)]
pub(crate) struct Run<'a> {
    pub fars: Packed<'a>,
    pub edges: Packed<'a>,
}

impl Run<'_> {
    /// The type of the far ends, if there are any. It reads no entry.
    #[cfg(feature = "query")]
    #[inline]
    pub fn far_type(&self) -> u16 {
        type_of(self.fars.base())
    }

    /// The type of the edges, if there are any. It reads no entry.
    #[cfg(feature = "query")]
    #[inline]
    pub fn edge_type(&self) -> u16 {
        type_of(self.edges.base())
    }

    #[inline]
    pub fn slice(&self, range: Range<usize>) -> Self {
        Self { fars: self.fars.slice(range.clone()), edges: self.edges.slice(range) }
    }

    /// Leaves out the entries that lead to `far`, and returns the parts of the run before and after
    /// them.
    pub fn around(&self, far: u64) -> [Self; 2] {
        let equal = self.fars.equal_range(far);
        [self.slice(0..equal.start), self.slice(equal.end..usize::MAX)]
    }
}

/// A view of a block. Its methods return `None` where the bytes are damaged.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    page: &'a [u8],
    pub(super) header: &'a Header,
    pub(super) kinds: &'a [Kind],
    /// The index of each run's first entry, and last the number of entries.
    pub(super) starts: &'a [[u8; 2]],
    /// The number of each run in a sparse block. Empty in a dense block.
    numbers: &'a [[u8; 4]],
    /// The offset of the packed far ends.
    pub(super) fars_at: usize,
}

impl<'a> Block<'a> {
    #[inline]
    pub fn parse(page: &'a [u8]) -> Option<Self> {
        Self::of(page.into())
    }

    /// Like [`parse`](Self::parse), but reads the header and directory from the page's `head`.
    #[inline]
    pub fn of(Page { head, bytes: page }: Page<'a>) -> Option<Self> {
        let (header, rest) = Header::ref_from_prefix(head).ok()?;
        let runs = usize::from(header.runs.get());
        let (kinds, rest) =
            <[Kind]>::ref_from_prefix_with_elems(rest, header.kinds.get().into()).ok()?;
        let starts_at = head.len() - rest.len();
        let directory = if rest.is_empty() { page.get(starts_at..)? } else { rest };
        let (starts, rest) = directory.split_at_checked((runs + 1) * 2)?;
        let numbers = rest.get(..runs * 4 * usize::from(header.sparse))?;
        let fars_at = starts_at + starts.len() + numbers.len();
        let starts = starts.as_chunks().0;
        let numbers = numbers.as_chunks().0;
        Some(Self { page, header, kinds, starts, numbers, fars_at })
    }

    /// Tells a fence how much of the block to copy, and where lookups will read.
    pub(in crate::storage) fn head_info(&self) -> HeadInfo {
        let starts_at = size_of::<Header>() + size_of_val(self.kinds);
        let in_head = ReadGuess::new(starts_at + 2, self.kinds.len() * 2);
        let nodes = self.header.nodes.get().max(1) as usize;
        let in_body = ReadGuess::new(self.fars_at, (self.edges_at() - self.fars_at) / nodes);
        HeadInfo { head_bytes: self.fars_at, header_bytes: starts_at, guesses: [in_head, in_body] }
    }

    /// The id that the node's first edge has if the block's edge ids are consecutive, as a load
    /// leaves those of `out`. It reads only the head. Returns `None` where they cannot be.
    #[inline]
    pub fn guess_first_edge(&self, node: u64) -> Option<u64> {
        let ([kind], ..=2) = (self.kinds, self.header.edge_width) else { return None };
        let start = u16::from_le_bytes(*self.starts.get(self.position(node, 0)?)?);
        kind.edge_base.get().checked_add(start.into())
    }

    pub fn kind_count(&self) -> usize {
        self.kinds.len()
    }

    /// Whether the kind's edges are of this type. Zero stands for every type.
    #[inline]
    pub fn is_of_type(&self, kind: usize, edge_type: u16) -> bool {
        edge_type == 0 || self.kinds[kind].types().0 == edge_type
    }

    #[inline]
    pub fn far_type(&self, kind: usize) -> u16 {
        self.kinds[kind].types().1
    }

    /// The offset of the packed edge ids.
    #[inline]
    pub(super) fn edges_at(&self) -> usize {
        self.fars_at + usize::from(self.header.entries.get()) * usize::from(self.header.far_width)
    }

    /// How many of the block's bytes are in use.
    pub fn used(&self) -> usize {
        self.edges_at()
            + usize::from(self.header.entries.get()) * usize::from(self.header.edge_width)
    }

    /// The index in `starts` of the run of `node` and `kind`, or `None` if the block has no such
    /// run.
    #[inline]
    pub(super) fn position(&self, node: u64, kind: usize) -> Option<usize> {
        let row = node.wrapping_sub(self.header.first.get());
        if row >= self.header.nodes.get().into() {
            return None;
        }
        let number = row * self.kinds.len() as u64 + kind as u64;
        if self.numbers.is_empty() {
            return Some(number as usize);
        }
        self.numbers.binary_search_by_key(&number, |found| u32::from_le_bytes(*found).into()).ok()
    }

    /// The run at an index of `starts`.
    #[inline]
    pub(super) fn run_at(&self, position: usize, kind: usize) -> Option<Run<'a>> {
        let start = u16::from_le_bytes(*self.starts.get(position)?);
        let end = u16::from_le_bytes(*self.starts.get(position + 1)?);
        let len = end.checked_sub(start)?;
        let kind = self.kinds.get(kind)?;
        let column = |at: usize, width: u8, base: U64| {
            let at = at + usize::from(start) * usize::from(width);
            Packed::new(self.page, at, len, width, base.get())
        };
        Some(Run {
            fars: column(self.fars_at, self.header.far_width, kind.far_base)?,
            edges: column(self.edges_at(), self.header.edge_width, kind.edge_base)?,
        })
    }

    /// The entries of one node and kind, perhaps none.
    #[inline]
    pub fn run(&self, node: u64, kind: usize) -> Option<Run<'a>> {
        self.position(node, kind).map_or(Some(Run::default()), |at| self.run_at(at, kind))
    }

    /// Calls `visit` with the node, kind and entries of each run that has any, in order.
    #[inline]
    pub fn for_each_run(&self, mut visit: impl FnMut(u64, usize, Run<'a>)) -> Option<()> {
        let kinds = std::num::NonZero::new(self.kinds.len())?;
        for position in 0..self.starts.len() - 1 {
            let number =
                self.numbers.get(position).map(|found| u32::from_le_bytes(*found) as usize);
            let number = number.unwrap_or(position);
            // A block of one kind needs no division.
            let row = if kinds.get() == 1 { number } else { number / kinds };
            let kind = number - row * kinds.get();
            let run = self.run_at(position, kind)?;
            if !run.fars.is_empty() {
                visit(self.header.first.get().checked_add(row as u64)?, kind, run);
            }
        }
        Some(())
    }

    /// Views the block as compressed sparse rows: all the far ends, and each node with the index of
    /// its first far end. Returns `None` unless the block is dense, has one kind, is undamaged, and
    /// holds only nodes within `nodes`.
    #[cfg(feature = "algorithms")]
    #[inline]
    pub fn rows(
        &self,
        nodes: &std::ops::RangeInclusive<u64>,
    ) -> Option<(Packed<'a>, impl Iterator<Item = (u64, usize)>)> {
        let [kind] = self.kinds else { return None };
        if !self.numbers.is_empty() {
            return None;
        }
        let Header { first, entries, far_width, .. } = *self.header;
        let end = first.get().checked_add(self.starts.len().checked_sub(1)? as u64)?;
        let fars =
            Packed::new(self.page, self.fars_at, entries.get(), far_width, kind.far_base.get())?;
        let starts = self.starts.iter().map(|start| usize::from(u16::from_le_bytes(*start)));
        let fits = nodes.contains(&first.get())
            && nodes.contains(&end.checked_sub(1)?)
            && starts.clone().next() == Some(0)
            && starts.clone().next_back() == Some(fars.len())
            && starts.clone().is_sorted();
        fits.then_some((fars, (first.get()..end).zip(starts)))
    }

    /// Appends the block's entries to `out`, and checks their order and their number.
    pub fn decode(&self, out: &mut Vec<Entry>) -> Option<()> {
        let before = out.len();
        out.reserve(usize::from(self.header.entries.get()) + 1);
        self.for_each_run(|node, _, run| {
            let pairs = run.fars.iter().zip(run.edges.iter());
            out.extend(pairs.map(|(far, edge)| Entry { node, far, edge }));
        })?;
        let ordered = out[before.saturating_sub(1)..].is_sorted_by(|a, b| a.order() < b.order());
        (ordered && out.len() - before == usize::from(self.header.entries.get())).then_some(())
    }
}
