//! The edges of a snapshot in the two forms that the kernels read: its blocks, and a compact copy.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use super::interrupt::Interrupt;
use super::pool::in_pool;
use crate::error::{Error, Result};
use crate::schema::Context;
use crate::storage::Packed;
use crate::storage::adjacency::{Block, BlockList, EdgeSelector, Run};
use crate::traverse::numbering::{NONE, Numbering};

/// Nodes are handed to threads in chunks of this many.
pub(super) const CHUNK: usize = 4096;

/// Edges between nodes that are numbered from zero.
pub trait EdgeList: Sync {
    /// How many nodes there are.
    fn nodes(&self) -> usize;
    /// Calls `visit` with both ends of each edge that starts in one chunk of nodes.
    fn scan(&self, chunk: usize, visit: impl FnMut(u32, u32)) -> Result<()>;
}

/// The blocks of some selectors. They borrow from the map, not from the transaction, so threads can
/// share them.
pub(super) struct Blocks<'t> {
    selectors: Vec<(EdgeSelector, BlockList<'t>)>,
    numbering: &'t Numbering,
    interrupt: &'t Interrupt<'t>,
}

#[cold]
fn stray() -> Error {
    Error::corrupt("an edge leads to a node that is not there")
}

impl<'t> Blocks<'t> {
    pub fn new(
        cx: &'t Context<'t>,
        selectors: &[EdgeSelector],
        numbering: &'t Numbering,
        interrupt: &'t Interrupt<'t>,
    ) -> Result<Self> {
        let selectors = selectors
            .iter()
            .map(|selector| Ok((*selector, BlockList::new(&cx.txn, selector.table)?)));
        Ok(Self { selectors: selectors.collect::<Result<_>>()?, numbering, interrupt })
    }

    fn members(&self, chunk: usize) -> Range<usize> {
        chunk * CHUNK..self.nodes().min((chunk + 1) * CHUNK)
    }

    fn ids(&self, chunk: usize) -> RangeInclusive<u64> {
        let members = self.members(chunk);
        self.numbering.id(members.start as u32)..=self.numbering.id(members.end as u32 - 1)
    }

    /// Calls `visit` with each run of a chunk's nodes, selector by selector.
    #[inline]
    fn runs(&self, chunk: usize, mut visit: impl FnMut(u32, Run<'t>)) -> Result<()> {
        self.interrupt.check()?;
        let ids = self.ids(chunk);
        let mut whole = true;
        for (selector, blocks) in &self.selectors {
            blocks.for_each(&ids, |block| {
                block.for_each_run_in(
                    &ids,
                    *selector,
                    #[inline(always)]
                    |node, run| match self.numbering.number(node) {
                        Some(number) => visit(number, run),
                        None => whole = false,
                    },
                )
            })?;
        }
        whole.then_some(()).ok_or_else(stray)
    }

    /// Appends `item(number)` for each far end. A node that takes no part has the number [`NONE`].
    #[inline(always)]
    fn fars<T>(&self, fars: Packed<'t>, out: &mut Vec<T>, item: impl Fn(u32) -> T) {
        match self.numbering.section(fars.get(0)) {
            Some(section) => section.extend((0..fars.len()).map(|at| fars.get(at)), out, item),
            None => out.extend((0..fars.len()).map(|_| item(NONE))),
        }
    }

    /// Fills `edges` with the numbers of both ends of a block's edges. Zero for the near end may
    /// stand for the one before, which spares a loop of unpredictable length for each node.
    #[inline]
    fn unpack(
        &self,
        block: Block<'t>,
        ids: &RangeInclusive<u64>,
        selector: EdgeSelector,
        edges: &mut Vec<[u32; 2]>,
    ) -> Option<()> {
        let number = |node| self.numbering.number(node).unwrap_or(NONE);
        edges.clear();
        match block
            .rows(ids)
            .filter(|_| !selector.skip_loops && block.is_of_type(0, selector.edge_type))
        {
            Some((fars, rows)) => {
                self.fars(fars, edges, |far| [0, far]);
                // A node with no edges is overwritten by the next.
                for (node, start) in rows {
                    if let Some([near, _]) = edges.get_mut(start) {
                        *near = number(node);
                    }
                }
                Some(())
            }
            None => block.for_each_run_in(
                ids,
                selector,
                #[inline(always)]
                |node, run| {
                    let near = number(node);
                    self.fars(run.fars, edges, |far| [near, far]);
                },
            ),
        }
    }

    pub fn degrees(&self) -> Result<Vec<u64>> {
        let mut degrees = vec![0; self.nodes()];
        in_pool(|| {
            degrees.par_chunks_mut(CHUNK).enumerate().try_for_each(|(chunk, degrees)| {
                self.runs(chunk, |node, run| {
                    degrees[node as usize % CHUNK] += run.fars.len() as u64
                })
            })
        })?;
        Ok(degrees)
    }

    /// Copies the edges, at 4 bytes each, or 12 with their ids.
    pub fn project(&self, with_edges: bool) -> Result<Csr> {
        let chunks =
            (0..self.nodes().div_ceil(CHUNK)).into_par_iter().map_init(Vec::new, |runs, chunk| {
                runs.clear();
                self.runs(chunk, |node, run| runs.push((node as usize % CHUNK, run)))?;
                if self.selectors.len() > 1 {
                    runs.sort_by_key(|(row, _)| *row);
                }
                let total = runs.iter().map(|(_, run)| run.fars.len()).sum();
                let mut out = Chunk {
                    starts: Vec::with_capacity(CHUNK + 1),
                    fars: Vec::with_capacity(total),
                    edges: Vec::new(),
                };
                for (row, run) in runs {
                    out.starts.resize(*row + 1, out.fars.len());
                    self.fars(run.fars, &mut out.fars, |far| far);
                    if with_edges {
                        out.edges.extend(run.edges.iter());
                    }
                }
                out.starts.resize(self.members(chunk).len() + 1, total);
                if out.fars.contains(&NONE) { Err(stray()) } else { Ok(out) }
            });
        Ok(Csr { nodes: self.nodes(), chunks: in_pool(|| chunks.collect::<Result<_>>())? })
    }
}

impl EdgeList for Blocks<'_> {
    fn nodes(&self) -> usize {
        self.numbering.len()
    }

    #[inline]
    fn scan(&self, chunk: usize, mut visit: impl FnMut(u32, u32)) -> Result<()> {
        self.interrupt.check()?;
        let ids = self.ids(chunk);
        let mut edges = Vec::new();
        let mut whole = true;
        for (selector, blocks) in &self.selectors {
            blocks.for_each(&ids, |block| {
                self.unpack(block, &ids, *selector, &mut edges)?;
                // Unpack the edges first, so that the cache misses of successive `visit`s overlap.
                let mut node = 0;
                for &[near, far] in &edges {
                    node = node.max(near);
                    if node.max(far) == NONE { whole = false } else { visit(node, far) }
                }
                Some(())
            })?;
        }
        whole.then_some(()).ok_or_else(stray)
    }
}

/// The neighbours of one chunk of nodes.
#[derive(Debug, Default)]
pub(super) struct Chunk {
    starts: Vec<usize>,
    pub fars: Vec<u32>,
    pub edges: Vec<u64>,
}

impl Chunk {
    #[inline]
    pub fn span(&self, node: usize) -> Range<usize> {
        self.starts[node % CHUNK]..self.starts[node % CHUNK + 1]
    }

    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = &[u32]> {
        self.starts.windows(2).map(|span| &self.fars[span[0]..span[1]])
    }

    fn from_rows<R: IntoIterator<Item = u32>>(rows: impl Iterator<Item = R>) -> Self {
        let mut chunk = Self { starts: vec![0], ..Self::default() };
        for row in rows {
            chunk.fars.extend(row);
            chunk.starts.push(chunk.fars.len());
        }
        chunk
    }
}

/// Compressed sparse rows, in chunks.
#[derive(Debug)]
pub struct Csr {
    nodes: usize,
    pub(super) chunks: Vec<Chunk>,
}

impl Csr {
    /// Builds the rows from a list of each node's neighbours.
    pub fn from_fn<R: IntoIterator<Item = u32>>(
        nodes: usize,
        row: impl Fn(usize) -> R + Sync,
    ) -> Self {
        let chunks = (0..nodes).into_par_iter().step_by(CHUNK);
        let chunks =
            chunks.map(|first| Chunk::from_rows((first..nodes.min(first + CHUNK)).map(&row)));
        Self { nodes, chunks: in_pool(|| chunks.collect()) }
    }

    #[inline]
    pub(super) fn row(&self, node: usize) -> &[u32] {
        let chunk = &self.chunks[node / CHUNK];
        &chunk.fars[chunk.span(node)]
    }

    /// The same graph with sorted rows, and without self-loops and parallel edges.
    pub(super) fn simplified(self) -> Self {
        Self::from_fn(self.nodes, |node| {
            let mut row: Vec<_> =
                self.row(node).iter().copied().filter(|far| *far as usize != node).collect();
            row.sort_unstable();
            row.dedup();
            row
        })
    }
}

impl EdgeList for Csr {
    fn nodes(&self) -> usize {
        self.nodes
    }

    #[inline]
    fn scan(&self, chunk: usize, mut visit: impl FnMut(u32, u32)) -> Result<()> {
        for (row, node) in self.chunks[chunk].rows().zip((chunk * CHUNK) as u32..) {
            row.iter().for_each(|far| visit(node, *far));
        }
        Ok(())
    }
}
