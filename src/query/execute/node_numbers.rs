//! A number for each of some nodes: in an array where their ids are dense, and otherwise hashed.

use std::collections::HashMap;

/// A table of fewer nodes stays in the processor's cache as it is.
const LEAST_NODES_FOR_ARRAY: usize = 512;
/// The array may have this many places for each node that is in the table when it is made.
const MOST_PLACES_PER_NODE: u64 = 32;
const VACANT: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct NodeNumbers {
    /// The id of the array's first place.
    first: u64,
    array: Vec<u32>,
    /// The nodes that the array has no place for.
    hashed: HashMap<u64, u32, foldhash::fast::RandomState>,
    len: usize,
}

impl NodeNumbers {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn array_bytes(&self) -> usize {
        size_of_val(&self.array[..])
    }

    #[inline]
    pub fn get(&self, node: u64) -> Option<u32> {
        match self.array.get(node.wrapping_sub(self.first) as usize) {
            Some(&number) => Some(number).filter(|number| *number != VACANT),
            None => self.hashed.get(&node).copied(),
        }
    }

    /// The node's number. It gets `next`, which no node may have yet, if it has none.
    #[inline]
    pub fn get_or_insert(&mut self, node: u64, next: u32) -> u32 {
        let number = match self.array.get_mut(node.wrapping_sub(self.first) as usize) {
            Some(place) => place,
            None => self.hashed.entry(node).or_insert(VACANT),
        };
        if *number != VACANT {
            return *number;
        }
        *number = next;
        self.len += 1;
        if self.array.is_empty() && self.len >= LEAST_NODES_FOR_ARRAY && self.len.is_power_of_two()
        {
            self.try_array();
        }
        next
    }

    #[cold]
    fn try_array(&mut self) {
        let first = self.hashed.keys().copied().min().unwrap_or(0);
        let last = self.hashed.keys().copied().max().unwrap_or(0);
        let spread = last - first;
        let most_places = self.len as u64 * MOST_PLACES_PER_NODE;
        if spread >= most_places {
            return;
        }
        // Ids that come in order will go on past the last.
        self.first = first.saturating_sub(spread / 8);
        self.array = vec![VACANT; (last - self.first + spread.max(most_places / 4)) as usize];
        for (node, number) in self.hashed.drain() {
            self.array[(node - self.first) as usize] = number;
        }
    }
}
