//! Encodes an adjacency block from its entries, or inserts or removes one entry in place.

use smallvec::SmallVec;
use zerocopy::big_endian::U64;
use zerocopy::{FromBytes, IntoBytes};

use super::layout::{Block, Entry, Header, Key, Kind};
use crate::storage::codec::block::Layout;
use crate::storage::codec::packed::{self, width_for};

/// The lowest and highest far end and edge id among one kind's entries.
#[derive(Clone, Copy)]
struct Extent {
    kind: (u16, u16),
    fars: [u64; 2],
    edges: [u64; 2],
}

/// The statistics of some entries that decide the size of their block.
#[derive(Clone, Default)]
struct Shape {
    /// One extent for each kind, in the order of the kinds.
    extents: SmallVec<[Extent; 4]>,
    /// The first entry's node.
    first: u64,
    last: Entry,
    entries: usize,
    /// How many runs have entries.
    runs: usize,
    /// The widest range of far ends within any kind. It sets the width of their packed array, as
    /// `edge_spread` does for the edge ids.
    far_spread: u64,
    edge_spread: u64,
}

impl Shape {
    fn of(entries: &[Entry]) -> Self {
        let mut shape = Self { first: entries[0].node, ..Self::default() };
        shape.add(entries);
        shape
    }

    /// Takes account of entries that follow those already counted.
    fn add(&mut self, entries: &[Entry]) {
        for same in entries.chunk_by(|a, b| a.kind() == b.kind()) {
            let first = same[0];
            let kind = same[0].kind();
            let index = self.extents.binary_search_by_key(&kind, |e| e.kind).unwrap_or_else(|at| {
                self.extents
                    .insert(at, Extent { kind, fars: [first.far; 2], edges: [first.edge; 2] });
                at
            });
            let Extent { mut fars, mut edges, .. } = self.extents[index];
            let mut node = first.node;
            self.runs += usize::from((self.last.node, self.last.kind()) != (node, kind));
            for entry in same {
                fars = [fars[0].min(entry.far), fars[1].max(entry.far)];
                edges = [edges[0].min(entry.edge), edges[1].max(entry.edge)];
                self.runs += usize::from(entry.node != node);
                node = entry.node;
            }
            self.extents[index] = Extent { kind, fars, edges };
            self.far_spread = self.far_spread.max(fars[1] - fars[0]);
            self.edge_spread = self.edge_spread.max(edges[1] - edges[0]);
            self.last = same[same.len() - 1];
        }
        self.entries += entries.len();
    }

    /// How many run numbers the block spans, empty runs included.
    fn numbers(&self) -> u64 {
        (self.last.node - self.first).saturating_add(1).saturating_mul(self.extents.len() as u64)
    }

    /// Whether the sparse directory is the smaller. A dense block spends 2 bytes on each run
    /// number, and a sparse block 6 bytes on each run that has entries.
    fn is_sparse(&self) -> bool {
        self.numbers() > self.runs as u64 * 3
    }

    /// Whether the block takes at most `capacity` bytes, and its counts fit their fields.
    fn fits(&self, capacity: usize) -> bool {
        let directory = if self.is_sparse() { self.runs * 6 } else { self.numbers() as usize * 2 };
        let arrays = self.entries * (width_for(self.far_spread) + width_for(self.edge_spread));
        let head = size_of::<Header>() + self.extents.len() * size_of::<Kind>();
        self.numbers() <= u32::MAX.into()
            && self.entries <= u16::MAX.into()
            && head + directory + 2 + arrays <= capacity
    }
}

impl Layout for Entry {
    type Key = Key;

    fn fit(entries: &[Self], capacity: usize) -> usize {
        let mut shape = Shape::of(&entries[..1]);
        // Add entries in large steps while they fit, and then in smaller steps.
        for stride in [256, 16, 1] {
            for more in entries[shape.entries..].chunks(stride) {
                let mut larger = shape.clone();
                larger.add(more);
                if !larger.fits(capacity) {
                    break;
                }
                shape = larger;
            }
        }
        shape.entries
    }

    /// Prefers to cut between nodes, because the fence serves only nodes that lie in one block.
    fn cut(entries: &[Self], count: usize) -> (usize, Key) {
        let between_nodes = entries[..count].partition_point(|e| e.node < entries[count].node);
        if between_nodes * 2 > count {
            (between_nodes, Key::after(entries[between_nodes - 1].node))
        } else {
            (count, entries[count - 1].key())
        }
    }

    fn encode(entries: &[Self], page: &mut [u8]) {
        let shape = Shape::of(entries);
        let sparse = shape.is_sparse();
        let runs = if sparse { shape.runs } else { shape.numbers() as usize };
        let far_width = width_for(shape.far_spread);
        let edge_width = width_for(shape.edge_spread);
        let header = Header {
            checksum: U64::ZERO,
            first: shape.first.into(),
            nodes: ((shape.last.node - shape.first + 1) as u32).into(),
            runs: (runs as u16).into(),
            entries: (entries.len() as u16).into(),
            kinds: (shape.extents.len() as u16).into(),
            far_width: far_width as u8,
            edge_width: edge_width as u8,
            sparse: sparse.into(),
            reserved: [0; 3],
        };
        let mut at = 0;
        let mut put = |bytes: &[u8]| {
            page[at..at + bytes.len()].copy_from_slice(bytes);
            at += bytes.len();
        };
        put(header.as_bytes());
        for extent in &shape.extents {
            put(Kind { edge_base: extent.edges[0].into(), far_base: extent.fars[0].into() }
                .as_bytes());
        }

        // The directory. In a dense block, an empty run starts where the next run does.
        let numbers_at = at + (runs + 1) * 2;
        let fars_at = numbers_at + if sparse { runs * 4 } else { 0 };
        let (head, arrays) = page.split_at_mut(fars_at);
        let (starts, numbers) = head[at..].split_at_mut((runs + 1) * 2);
        let starts = starts.as_chunks_mut().0;
        let numbers = numbers.as_chunks_mut().0;
        let kind_of = |entry: &Entry| shape.extents.partition_point(|e| e.kind < entry.kind());
        let mut position = 0;
        let mut start = 0u16;
        for run in entries.chunk_by(|a, b| (a.node, a.kind()) == (b.node, b.kind())) {
            let number =
                (run[0].node - shape.first) as usize * shape.extents.len() + kind_of(&run[0]);
            let end = if sparse { position } else { number } + 1;
            starts[position..end].fill(start.to_le_bytes());
            if sparse {
                numbers[position] = (number as u32).to_le_bytes();
            }
            position = end;
            start += run.len() as u16;
        }
        starts[position..].fill(start.to_le_bytes());

        // The far ends and then the edge ids, each as a difference from its kind's base.
        let kinds = || entries.chunk_by(|a, b| a.kind() == b.kind());
        let at = kinds().fold(0, |at, same| {
            let base = shape.extents[kind_of(&same[0])].fars[0];
            packed::write(arrays, at, far_width, same.iter().map(|entry| entry.far - base))
        });
        kinds().fold(at, |at, same| {
            let base = shape.extents[kind_of(&same[0])].edges[0];
            packed::write(arrays, at, edge_width, same.iter().map(|entry| entry.edge - base))
        });
    }
}

/// The most nodes without entries that [`extend`] steps over. Past that, a sparse directory may be
/// the smaller.
const MAX_SKIPPED_NODES: u64 = 2;

/// Adds the first entry of a node that comes after all those of a dense block. Returns `None`, with
/// the page unchanged, where the block's shape would have to change.
pub(in crate::storage) fn extend(page: &mut [u8], entry: Entry, capacity: usize) -> Option<()> {
    let block = Block::parse(page)?;
    let mut header = *block.header;
    let row = entry.node.checked_sub(header.first.get())?;
    let skipped = row.checked_sub(header.nodes.get().into())?;
    let kind = block.kinds.iter().position(|kind| kind.types() == entry.kind())?;
    let kinds = block.kinds.len();
    let is_dense =
        header.sparse == 0 && usize::from(header.runs.get()) == header.nodes.get() as usize * kinds;
    if !is_dense || skipped > MAX_SKIPPED_NODES {
        return None;
    }

    let far = entry.far.checked_sub(block.kinds[kind].far_base.get())?;
    let edge = entry.edge.checked_sub(block.kinds[kind].edge_base.get())?;
    let far_width = usize::from(header.far_width);
    let edge_width = usize::from(header.edge_width);
    let new_runs = (skipped as usize + 1) * kinds;
    let fars_at = block.fars_at;
    let edges_at = block.edges_at();
    let used = block.used();
    let shift = new_runs * 2;
    let end = used + shift + far_width + edge_width;
    let fits = |difference, width| (width_for(difference)..=8).contains(&width);
    if !fits(far, far_width) || !fits(edge, edge_width) || end > capacity.min(page.len()) {
        return None;
    }
    let entries = header.entries.get();
    header.entries.set(entries.checked_add(1)?);
    header.runs.set(u16::try_from(usize::from(header.runs.get()) + new_runs).ok()?);
    header.nodes.set(row as u32 + 1);

    page.copy_within(edges_at..used, edges_at + shift + far_width);
    page[end - edge_width..end].copy_from_slice(&edge.to_le_bytes()[..edge_width]);
    page.copy_within(fars_at..edges_at, fars_at + shift);
    page[edges_at + shift..][..far_width].copy_from_slice(&far.to_le_bytes()[..far_width]);
    // These are the ends of the new runs, of which only the entry's own is not empty.
    let ends = page[fars_at..fars_at + shift].as_chunks_mut().0;
    let (before, from_own) = ends.split_at_mut(new_runs - kinds + kind);
    before.fill(entries.to_le_bytes());
    from_own.fill((entries + 1).to_le_bytes());
    page[..size_of::<Header>()].copy_from_slice(header.as_bytes());
    Some(())
}

/// Inserts or removes one entry by moving bytes, which is many times faster than encoding anew.
/// Returns `None`, with the page unchanged, where the block's shape would have to change.
pub(in crate::storage) fn splice(
    page: &mut [u8],
    entry: Entry,
    insert: bool,
    capacity: usize,
) -> Option<()> {
    let block = Block::parse(page)?;
    let kind = block.kinds.iter().position(|kind| kind.types() == entry.kind())?;
    let position = block.position(entry.node, kind)?;
    let run = block.run_at(position, kind)?;
    let parallel = run.fars.equal_range(entry.far);
    let within = parallel.start + run.edges.slice(parallel.clone()).lower_bound(entry.edge);
    let present = within < parallel.end && run.edges.get(within) == entry.edge;
    let index = usize::from(u16::from_le_bytes(block.starts[position])) + within;

    let header = *block.header;
    let mut used = block.used();
    let far_width = usize::from(header.far_width);
    let edge_width = usize::from(header.edge_width);
    let far = entry.far.checked_sub(block.kinds[kind].far_base.get())?;
    let edge = entry.edge.checked_sub(block.kinds[kind].edge_base.get())?;
    let change: i16 = if insert { 1 } else { -1 };
    let entries = header.entries.get().checked_add_signed(change).filter(|&count| count > 0)?;
    let fits = width_for(far) <= far_width && width_for(edge) <= edge_width;
    let room = used + if insert { far_width + edge_width } else { 0 } <= capacity;
    if !fits || !room || present == insert || index > usize::from(entries) {
        return None;
    }

    let starts_at = size_of::<Header>() + size_of_val(block.kinds);
    let later_starts = starts_at + (position + 1) * 2..starts_at + block.starts.len() * 2;
    // The edge ids lie after the far ends, so moving the edge ids first leaves the offset of the
    // far ends valid.
    let arrays = [(block.edges_at(), edge_width, edge), (block.fars_at, far_width, far)];
    for (array_at, width, value) in arrays {
        let at = array_at + index * width;
        if insert {
            page.copy_within(at..used, at + width);
            page[at..at + width].copy_from_slice(&value.to_le_bytes()[..width]);
            used += width;
        } else {
            page.copy_within(at + width..used, at);
            used -= width;
            page[used..used + width].fill(0);
        }
    }
    for start in page[later_starts].as_chunks_mut().0 {
        *start = u16::from_le_bytes(*start).wrapping_add_signed(change).to_le_bytes();
    }
    Header::mut_from_prefix(page).ok()?.0.entries.set(entries);
    Some(())
}
