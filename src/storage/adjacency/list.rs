//! All the blocks of one direction, for threads that each read a part of them.

use std::ops::RangeInclusive;

use super::{Block, Lane, Run};
use crate::error::Result;
use crate::storage::block::{damaged, leading_id};
use crate::storage::{Table, Txn, prefetch};

/// Each block with the last node that it may hold.
pub(crate) struct BlockList<'t>(Vec<(u64, &'t [u8])>);

impl<'t> BlockList<'t> {
    pub fn new(txn: &'t Txn<'_>, table: Table) -> Result<Self> {
        let blocks =
            txn.prefixed(table, &[])?.map(|pair| pair.map(|(key, page)| (leading_id(key), page)));
        blocks.collect::<Result<_>>().map(Self)
    }

    /// Calls `visit` with each run in `lane` of the nodes within `nodes`, in order.
    #[inline]
    pub fn for_each_run(
        &self,
        nodes: RangeInclusive<u64>,
        lane: Lane,
        mut visit: impl FnMut(u64, Run<'t>),
    ) -> Result<()> {
        let first = self.0.partition_point(|(bound, _)| bound < nodes.start());
        for (at, &(bound, page)) in self.0.iter().enumerate().skip(first) {
            // The next block is on another page, where the processor will not look by itself.
            if let Some((_, next)) = self.0.get(at + 1) {
                next.iter().step_by(64).take(8).for_each(|byte| prefetch(byte));
            }
            let block = Block::parse(page).ok_or_else(|| damaged(lane.table, bound))?;
            let read = block.for_each_run(
                #[inline(always)]
                |node, kind, run| {
                    if !nodes.contains(&node) || !block.is_of_type(kind, lane.edge_type) {
                    } else if lane.skip_loops {
                        run.around(node)
                            .into_iter()
                            .filter(|run| !run.fars.is_empty())
                            .for_each(|run| visit(node, run));
                    } else {
                        visit(node, run);
                    }
                },
            );
            read.ok_or_else(|| damaged(lane.table, bound))?;
            if bound > *nodes.end() {
                break;
            }
        }
        Ok(())
    }
}
