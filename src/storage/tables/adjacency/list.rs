//! All the blocks of one direction, for threads that each read a part of them.

use std::ops::RangeInclusive;

use super::read::EdgeSelector;
use crate::error::Result;
use crate::storage::codec::adjacency::{Block, Run};
use crate::storage::codec::block::{damaged, leading_id};
use crate::storage::lmdb::Table;
use crate::storage::system::prefetch;
use crate::storage::transaction::Txn;

/// The blocks of `out` or `in`. Unlike a transaction, the list can be shared between threads.
pub(crate) struct BlockList<'t> {
    table: Table,
    /// Each block with the last node that it may hold.
    blocks: Vec<(u64, &'t [u8])>,
}

impl<'t> BlockList<'t> {
    pub fn new(txn: &'t Txn<'_>, table: Table) -> Result<Self> {
        let blocks =
            txn.prefixed(table, &[])?.map(|pair| pair.map(|(key, page)| (leading_id(key), page)));
        Ok(Self { table, blocks: blocks.collect::<Result<_>>()? })
    }

    /// Calls `visit` with each block that may hold a node within `nodes`, in order. `visit` returns
    /// `None` if the block is damaged.
    #[inline]
    pub fn for_each(
        &self,
        nodes: &RangeInclusive<u64>,
        mut visit: impl FnMut(Block<'t>) -> Option<()>,
    ) -> Result<()> {
        let first = self.blocks.partition_point(|(bound, _)| bound < nodes.start());
        for (at, &(bound, page)) in self.blocks.iter().enumerate().skip(first) {
            // The next block is on another page, and the hardware prefetcher does not cross pages.
            if let Some((_, next)) = self.blocks.get(at + 1) {
                next.iter().step_by(64).take(8).for_each(|byte| prefetch(byte));
            }
            Block::parse(page).and_then(&mut visit).ok_or_else(|| damaged(self.table, bound))?;
            if bound > *nodes.end() {
                break;
            }
        }
        Ok(())
    }
}

impl<'t> Block<'t> {
    /// Calls `visit` with each run that `selector` matches among the nodes within `nodes`, in
    /// order.
    #[inline]
    pub fn for_each_run_in(
        &self,
        nodes: &RangeInclusive<u64>,
        selector: EdgeSelector,
        mut visit: impl FnMut(u64, Run<'t>),
    ) -> Option<()> {
        self.for_each_run(
            #[inline(always)]
            |node, kind, run| {
                if !nodes.contains(&node) || !self.is_of_type(kind, selector.edge_type) {
                    return;
                }
                if selector.skip_loops {
                    for part in run.around(node) {
                        if !part.fars.is_empty() {
                            visit(node, part);
                        }
                    }
                } else {
                    visit(node, run);
                }
            },
        )
    }
}
