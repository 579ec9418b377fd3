//! The part of a fence that lists the blocks of each hub: a node whose entries span blocks.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU64};

use zerocopy::FromBytes;

use crate::id::type_of;
use crate::storage::codec::adjacency::Key;
use crate::storage::codec::block::ends_an_id;

/// An edge type, and the type of the far end.
pub(in crate::storage) type Kind = (u16, u16);

struct Hub {
    /// The first snapshot that may not use the hub's blocks.
    valid_until: AtomicU64,
    blocks: Range<usize>,
}

pub(super) struct HubBlock {
    /// The highest kind that the hub's entries in this block may have.
    last_kind: Kind,
    /// The block's address in the map. It is atomic only so that threads may share the fence.
    pub page: AtomicPtr<u8>,
    /// Where the fence's copy of the block's head starts and ends.
    pub head: [u32; 2],
}

#[derive(Default)]
pub(super) struct Hubs {
    by_id: foldhash::HashMap<u64, Hub>,
    blocks: Vec<HubBlock>,
    /// While blocks are added, the hub that goes on in the next, and the position of its first.
    unfinished: Option<(u64, usize)>,
}

impl Hubs {
    /// Takes the next block of the table. It is listed under the hub that ends in it, and under the
    /// hub that goes on after it.
    pub fn add(&mut self, key: &[u8], page: &[u8], head: [u32; 2]) {
        let address = page.as_ptr().cast_mut();
        let block = |last_kind| HubBlock { last_kind, page: AtomicPtr::new(address), head };
        let within_hub = Key::read_from_bytes(key).ok().filter(|_| !ends_an_id(key));
        let ends_here = |(id, _): &mut (u64, _)| within_hub.is_none_or(|key| key.node != *id);
        if let Some((id, first)) = self.unfinished.take_if(ends_here) {
            self.blocks.push(block((u16::MAX, u16::MAX)));
            let blocks = first..self.blocks.len();
            self.by_id.insert(id, Hub { valid_until: u64::MAX.into(), blocks });
        }
        if let Some(key) = within_hub {
            self.unfinished.get_or_insert((key.node.get(), self.blocks.len()));
            self.blocks.push(block((key.edge_type.get(), type_of(key.far.get()))));
        }
    }

    /// The blocks that may hold a hub's entries from one kind to another. Returns `None` if `id` is
    /// no hub, or a commit up to `snapshot` may have changed its blocks.
    #[inline]
    pub fn find(&self, id: u64, [low, high]: [Kind; 2], snapshot: u64) -> Option<&[HubBlock]> {
        let hub = self.by_id.get(&id).filter(|hub| snapshot < hub.valid_until.load(Relaxed))?;
        let blocks = &self.blocks[hub.blocks.clone()];
        let first = blocks.partition_point(|block| block.last_kind < low);
        let last = blocks.partition_point(|block| block.last_kind <= high);
        blocks.get(first..blocks.len().min(last + 1))
    }

    /// Bars the snapshots from `commit` on from the blocks of `id`, if that is a hub.
    pub fn invalidate(&self, id: u64, commit: u64) {
        if let Some(hub) = self.by_id.get(&id) {
            hub.valid_until.fetch_min(commit, Relaxed);
        }
    }

    pub fn invalidate_all(&self, commit: u64) {
        for hub in self.by_id.values().filter(|hub| hub.valid_until.load(Relaxed) > commit) {
            hub.valid_until.fetch_min(commit, Relaxed);
        }
    }
}
