//! Reads the runs of one node, or of a batch of nodes in stages.

use smallvec::SmallVec;
use zerocopy::{FromBytes, IntoBytes};

use crate::error::Result;
use crate::id::{MAX_SEQUENCE, compose, type_of};
use crate::storage::codec::adjacency::{Block, Entry, Key, Run};
use crate::storage::codec::block::{Page, damaged};
use crate::storage::lmdb::Table;
use crate::storage::system::{BATCH, prefetch};
use crate::storage::transaction::Txn;

/// A hub with more blocks is read through the B+tree, one block at a time.
const MAX_QUEUED_HUB_BLOCKS: usize = 32;

/// Selects a node's edges in one direction: those of one type, or of every type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EdgeSelector {
    /// The direction: `Out` or `In`.
    pub(crate) table: Table,
    /// Zero stands for every type.
    pub(crate) edge_type: u16,
    /// Set if a selector of the other direction already reports the self-loops.
    pub(crate) skip_loops: bool,
}

/// The selectors of one hop. Two fit inline, which covers both directions of one type.
pub(crate) type EdgeSelectors = SmallVec<[EdgeSelector; 2]>;

/// Iterates over the runs of one node that a selector matches, block by block.
pub(crate) struct Runs<'t> {
    txn: &'t Txn<'t>,
    node: u64,
    selector: EdgeSelector,
    /// The current block. Empty once all its kinds have been read.
    page: Page<'t>,
    /// The index of the next kind to read in the current block.
    kind: usize,
    /// The key at which to seek the node's next block, if its entries may span several.
    resume: Option<Key>,
    /// The entries that follow a skipped self-loop.
    after_loop: Run<'t>,
}

impl<'t> Runs<'t> {
    #[inline]
    pub fn new(txn: &'t Txn<'t>, node: u64, selector: EdgeSelector) -> Result<Self> {
        Self::toward(txn, node, selector, 0)
    }

    /// Like [`starting_at`](Self::starting_at), but tries the fence first, which needs no seek if
    /// all the node's entries lie in one block.
    #[inline]
    fn toward(txn: &'t Txn<'t>, node: u64, selector: EdgeSelector, far: u64) -> Result<Self> {
        Ok(match txn.locate(selector.table, node)? {
            Some(page) => {
                Self { page, resume: None, ..Self::starting_at(txn, node, selector, far) }
            }
            None => Self::starting_at(txn, node, selector, far),
        })
    }

    /// Starts with a seek in the B+tree, which skips the blocks that lie wholly before the far end
    /// `far`.
    #[inline]
    fn starting_at(txn: &'t Txn<'t>, node: u64, selector: EdgeSelector, far: u64) -> Self {
        let resume = Some(Entry { node, far, edge: compose(selector.edge_type, 0) }.key());
        Self {
            txn,
            node,
            selector,
            page: Page::default(),
            kind: 0,
            resume,
            after_loop: Run::default(),
        }
    }

    /// The next run that has entries.
    #[inline]
    pub fn next(&mut self) -> Result<Option<Run<'t>>> {
        loop {
            if !self.after_loop.fars.is_empty() {
                return Ok(Some(std::mem::take(&mut self.after_loop)));
            }
            match self.next_in_block() {
                None => return Err(self.fail()),
                Some(Some(run)) if run.fars.is_empty() => {}
                Some(Some(run)) => return Ok(Some(run)),
                Some(None) if self.resume.is_none() => return Ok(None),
                Some(None) => self.next_block()?,
            }
        }
    }

    /// The current block's next matching run, which may be empty. Returns `Some(None)` at the end
    /// of the block, and `None` if the block is damaged.
    #[inline]
    fn next_in_block(&mut self) -> Option<Option<Run<'t>>> {
        if self.page.bytes.is_empty() {
            return Some(None);
        }
        let block = Block::of(self.page)?;
        let mut kinds = self.kind..block.kind_count();
        let kind = kinds.find(|&kind| block.is_of_type(kind, self.selector.edge_type));
        self.kind = kinds.start;
        if kinds.is_empty() {
            self.page = Page::default();
        }
        let Some(kind) = kind else { return Some(None) };
        let mut run = block.run(self.node, kind)?;
        if self.selector.skip_loops {
            [run, self.after_loop] = run.around(self.node);
        }
        Some(Some(run))
    }

    /// Seeks the block at `resume`, and sets `resume` again if the block's key shows that matching
    /// entries may follow.
    #[inline(never)]
    fn next_block(&mut self) -> Result<()> {
        let Some(from) = self.resume.take() else { return Ok(()) };
        let Some((key, page)) = self.txn.seek(self.selector.table, from.as_bytes())? else {
            return Ok(());
        };
        let mut key = Key::read_from_bytes(key).map_err(|_| self.fail())?;
        self.page = page.into();
        self.kind = 0;
        let more = key.node == self.node
            && key.edge != u64::MAX
            && [0, key.edge_type.get()].contains(&self.selector.edge_type);
        if more {
            key.edge += 1;
            self.resume = Some(key);
        }
        Ok(())
    }

    /// Ends the iteration, and returns the error for a damaged block.
    #[cold]
    fn fail(&mut self) -> crate::Error {
        self.page = Page::default();
        self.resume = None;
        damaged(self.selector.table, self.node)
    }
}

/// The edges between `node` and `far` that `selector` matches, in the order of their ids.
pub(crate) fn between(
    txn: &Txn<'_>,
    node: u64,
    selector: EdgeSelector,
    far: u64,
) -> Result<Vec<u64>> {
    let mut edges = Vec::new();
    let mut edge_type = selector.edge_type;
    // Each edge type gets a seek of its own, so that the cost does not grow with a hub's degree.
    loop {
        if selector.edge_type == 0 {
            match next_type(txn, node, selector, edge_type)? {
                Some(next) => edge_type = next,
                None => return Ok(edges),
            }
        }
        let mut runs = Runs::toward(txn, node, EdgeSelector { edge_type, ..selector }, far)?;
        while let Some(run) = runs.next()? {
            edges.extend(run.edges.slice(run.fars.equal_range(far)).iter());
            if run.fars.get(run.fars.len() - 1) > far {
                break;
            }
        }
        if selector.edge_type != 0 {
            return Ok(edges);
        }
    }
}

/// The lowest type above `after` of which the node has edges.
fn next_type(txn: &Txn<'_>, node: u64, selector: EdgeSelector, after: u16) -> Result<Option<u16>> {
    let mut runs = Runs::starting_at(txn, node, selector, 0);
    runs.resume = Some(Entry { node, far: u64::MAX, edge: compose(after, MAX_SEQUENCE) }.key());
    while let Some(run) = runs.next()? {
        let found = type_of(run.edges.get(0));
        if found > after {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// What an [`Expansion`] has found for one node and selector.
enum Item<'t> {
    Run(Run<'t>),
    /// A run whose self-loops must be skipped. Finding them reads the run, so that is put off until
    /// the run's prefetch has had time to finish.
    WithSelfLoops(Run<'t>),
    /// A node whose entries may span several blocks, which are read only when its turn comes.
    Hub(u64, EdgeSelector),
}

/// The runs of a batch of nodes, in the order of the nodes and then of the selectors.
pub(crate) struct Expansion<'t> {
    /// Each item, with the position of its node in the batch.
    items: Vec<(u8, Item<'t>)>,
    next: usize,
    /// The cursor over the current item's blocks, if that item is a hub.
    hub: Option<Box<Runs<'t>>>,
    prefetches_fars: bool,
    prefetches_edges: bool,
    prefetches_records: bool,
    /// The lowest and the highest far type that is wanted. Runs to other types may be left out.
    far_types: [u16; 2],
}

impl Default for Expansion<'_> {
    #[inline]
    fn default() -> Self {
        let far_types = [0, u16::MAX];
        Self {
            items: Vec::new(),
            next: 0,
            hub: None,
            prefetches_fars: true,
            prefetches_edges: false,
            prefetches_records: false,
            far_types,
        }
    }
}

impl<'t> Expansion<'t> {
    /// An expansion that may leave out the runs whose far ends have none of these types.
    #[cfg(feature = "query")]
    #[inline]
    pub fn toward(far_types: &[u16], prefetches_edges: bool) -> Self {
        let bounds = [far_types.iter().min(), far_types.iter().max()];
        let far_types = bounds.map(|bound| bound.copied().unwrap_or(0));
        Self { far_types, prefetches_edges, ..Self::default() }
    }

    /// Prefetches no entries, for a caller that reads only the lengths of the runs.
    #[cfg(feature = "query")]
    #[inline]
    pub fn for_lengths(self) -> Self {
        Self { prefetches_fars: false, ..self }
    }

    /// An expansion that prefetches the edge ids of its runs, and not only their far ends.
    #[inline]
    pub fn with_edges() -> Self {
        Self { prefetches_edges: true, ..Self::default() }
    }

    /// Like [`with_edges`](Self::with_edges), and prefetches the edges' records where it can guess
    /// their ids.
    #[inline]
    pub fn with_records() -> Self {
        Self { prefetches_records: true, ..Self::with_edges() }
    }

    /// Starts over with at most [`BATCH`] nodes. It first finds all their blocks, then all their
    /// runs, prefetching at each stage what the next will read.
    #[inline]
    pub fn load(
        &mut self,
        txn: &'t Txn<'t>,
        nodes: &[u64],
        selectors: &[EdgeSelector],
    ) -> Result<()> {
        self.items.clear();
        self.items.reserve(nodes.len());
        self.next = 0;
        self.hub = None;
        for &selector in selectors {
            let mut pages = SmallVec::<[_; BATCH]>::new();
            txn.locate_all(selector.table, nodes, self.prefetches_fars, |_, page| {
                pages.push(page)
            })?;
            for (_, &node) in pages.iter().zip(nodes).filter(|(page, _)| page.is_none()) {
                self.prefetch_hub(txn, node, selector);
            }
            for (index, (page, &node)) in pages.iter().zip(nodes).enumerate() {
                match page {
                    None => self.add_hub(txn, index as u8, node, selector)?,
                    Some(Page { bytes: [], .. }) => {}
                    Some(page) => self
                        .add_runs(*page, index as u8, node, selector)
                        .ok_or_else(|| damaged(selector.table, node))?,
                }
            }
            if self.prefetches_records && selector.table == Table::Out {
                prefetch_edge_records(txn, &pages, nodes);
            }
        }
        if selectors.len() > 1 {
            self.items.sort_by_key(|(index, _)| *index);
        }
        Ok(())
    }

    /// The blocks that may have a hub's wanted runs, if the fence has them and they are few.
    fn hub_blocks(
        &self,
        txn: &'t Txn<'t>,
        node: u64,
        selector: EdgeSelector,
    ) -> Option<impl Iterator<Item = Page<'t>> + use<'t>> {
        let kinds = match selector.edge_type {
            0 => [(0, 0), (u16::MAX, u16::MAX)],
            edge_type => self.far_types.map(|far_type| (edge_type, far_type)),
        };
        let pages = txn.locate_hub(selector.table, node, kinds)?;
        (pages.len() <= MAX_QUEUED_HUB_BLOCKS).then_some(pages)
    }

    #[inline(never)]
    fn prefetch_hub(&self, txn: &'t Txn<'t>, node: u64, selector: EdgeSelector) {
        for page in self.hub_blocks(txn, node, selector).into_iter().flatten() {
            page.head.iter().step_by(64).take(4).for_each(|byte| prefetch(byte));
            prefetch(page.bytes.as_ptr());
        }
    }

    /// Queues a hub's runs if the fence has them in a few blocks, and otherwise the hub itself.
    #[inline(never)]
    fn add_hub(
        &mut self,
        txn: &'t Txn<'t>,
        index: u8,
        node: u64,
        selector: EdgeSelector,
    ) -> Result<()> {
        match self.hub_blocks(txn, node, selector) {
            Some(mut pages) => pages
                .try_for_each(|page| self.add_runs(page, index, node, selector))
                .ok_or_else(|| damaged(selector.table, node)),
            _ => {
                self.items.push((index, Item::Hub(node, selector)));
                Ok(())
            }
        }
    }

    /// Queues and prefetches a node's matching runs in one block. Returns `None` if the block is
    /// damaged.
    #[inline]
    fn add_runs(
        &mut self,
        page: Page<'t>,
        index: u8,
        node: u64,
        selector: EdgeSelector,
    ) -> Option<()> {
        let block = Block::of(page)?;
        let [low, high] = self.far_types;
        let is_wanted = |&kind: &usize| {
            block.is_of_type(kind, selector.edge_type)
                && (low..=high).contains(&block.far_type(kind))
        };
        for kind in (0..block.kind_count()).filter(is_wanted) {
            let run = block.run(node, kind)?;
            if run.fars.is_empty() {
                continue;
            }
            if self.prefetches_fars {
                run.fars.prefetch();
            }
            if self.prefetches_edges {
                run.edges.prefetch();
            }
            let skips_loops = selector.skip_loops && block.far_type(kind) == type_of(node);
            let item = if skips_loops { Item::WithSelfLoops(run) } else { Item::Run(run) };
            self.items.push((index, item));
        }
        Some(())
    }

    /// The next run, which may be empty, and the position of its node among the loaded `nodes`.
    #[inline]
    pub fn next(&mut self, txn: &'t Txn<'t>, nodes: &[u64]) -> Result<Option<(usize, Run<'t>)>> {
        let Some((index, item)) = self.items.get_mut(self.next) else { return Ok(None) };
        let index = usize::from(*index);
        let run = match *item {
            Item::Run(run) => {
                self.next += 1;
                run
            }
            Item::WithSelfLoops(run) => {
                let [before, after] = run.around(nodes[index]);
                *item = Item::Run(after);
                before
            }
            Item::Hub(node, selector) => self.next_of_hub(txn, node, selector)?,
        };
        Ok(Some((index, run)))
    }

    /// Starts to load all the far ends of the next run.
    #[cfg(feature = "query")]
    pub fn prefetch_next_run(&self) {
        if let Some((_, Item::Run(run) | Item::WithSelfLoops(run))) = self.items.get(self.next) {
            run.fars.prefetch_all();
            if self.prefetches_edges {
                run.edges.prefetch_all();
            }
        }
    }

    /// The hub's next run. After the last, it moves to the next item and returns an empty run.
    #[inline(never)]
    fn next_of_hub(
        &mut self,
        txn: &'t Txn<'t>,
        node: u64,
        selector: EdgeSelector,
    ) -> Result<Run<'t>> {
        let [low, high] = self.far_types;
        let start = || Box::new(Runs::starting_at(txn, node, selector, compose(low, 0)));
        let runs = self.hub.get_or_insert_with(start);
        // The runs of one edge type come in the order of their far types.
        let is_wanted = |run: &Run<'_>| selector.edge_type == 0 || type_of(run.fars.get(0)) <= high;
        Ok(runs.next()?.filter(is_wanted).unwrap_or_else(|| {
            self.next += 1;
            self.hub = None;
            Run::default()
        }))
    }
}

/// Starts to load the records of the nodes' outgoing edges, without waiting for their runs.
#[inline(never)]
fn prefetch_edge_records(txn: &Txn<'_>, pages: &[Option<Page<'_>>], nodes: &[u64]) {
    let guess = |(page, &node): (&Option<Page<'_>>, &u64)| {
        let block = Block::of((*page)?)?;
        Some((block.guess_first_edge(node)?, block.run(node, 0)?.edges.len()))
    };
    let ranges: SmallVec<[_; BATCH]> = pages.iter().zip(nodes).filter_map(guess).collect();
    txn.prefetch_ranges(Table::Edges, &ranges);
}
