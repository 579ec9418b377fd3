//! A hash table that numbers distinct tuples of values.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use hashbrown::HashTable;

use super::memory::Reservation;
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::value::Value;

/// Memory is charged in steps of this size, so that a small table never touches the budget.
const CHARGE_STEP: usize = 16 << 10;
/// Hashing a tuple of this size counts as work of its own.
const LARGE_TUPLE_BYTES: usize = 1 << 10;

/// Numbers tuples of one width from zero, in the order in which they first come. Tuples are the same
/// if their values are equivalent, as `DISTINCT` sees them.
pub(super) struct Groups<'t> {
    width: usize,
    /// Each tuple's hash and number.
    table: HashTable<(u32, u32)>,
    /// The number of each tuple that is just one node. Such tuples are not in `table`.
    nodes: HashMap<u64, u32, foldhash::fast::RandomState>,
    values: Vec<Value<'t>>,
    hasher: foldhash::fast::RandomState,
    memory: Reservation,
    uncharged: usize,
}

/// Spreads a stored hash over the 64 bits that the table uses.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl<'t> Groups<'t> {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            table: HashTable::new(),
            nodes: HashMap::default(),
            values: Vec::new(),
            hasher: Default::default(),
            memory: Reservation::default(),
            uncharged: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.table.len() + self.nodes.len()
    }

    #[inline]
    pub fn tuple(&self, group: usize) -> &[Value<'t>] {
        &self.values[group * self.width..][..self.width]
    }

    #[inline]
    fn hash(&self, tuple: &[Value<'_>]) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        for value in tuple {
            match value {
                Value::Node(id) => hasher.write_u64(id.raw()),
                other => other.hash_into(&mut hasher),
            }
        }
        hasher.finish() as u32
    }

    #[inline]
    fn find_hashed(&self, hash: u32, tuple: &[Value<'_>]) -> Option<usize> {
        let is_same = |(a, b): (&Value<'_>, &Value<'_>)| match (a, b) {
            (Value::Node(a), Value::Node(b)) => a == b,
            (Value::Int(a), Value::Int(b)) => a == b,
            _ => a.equivalent(b),
        };
        let is_match = |&(other, group): &(u32, u32)| {
            other == hash && self.tuple(group as usize).iter().zip(tuple).all(is_same)
        };
        self.table.find(widen(hash), is_match).map(|(_, group)| *group as usize)
    }

    #[inline]
    pub fn find(&self, tuple: &[Value<'_>]) -> Option<usize> {
        match tuple {
            [Value::Node(node)] => self.nodes.get(&node.raw()).map(|group| *group as usize),
            _ => self.find_hashed(self.hash(tuple), tuple),
        }
    }

    /// The tuple's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, tuple: &[Value<'t>], budget: &Arc<Budget>) -> Outcome<(usize, bool)> {
        let group = self.len() as u32;
        if let [Value::Node(node)] = tuple {
            let found = *self.nodes.entry(node.raw()).or_insert(group);
            if found != group {
                return Ok((found as usize, false));
            }
        } else {
            let bytes = tuple.iter().map(Value::heap_bytes).sum();
            if bytes >= LARGE_TUPLE_BYTES {
                budget.work_on_bytes(bytes)?;
            }
            let hash = self.hash(tuple);
            if let Some(found) = self.find_hashed(hash, tuple) {
                return Ok((found, false));
            }
            self.table.insert_unique(widen(hash), (hash, group), |(hash, _)| widen(*hash));
        }
        self.values.extend_from_slice(tuple);
        self.uncharged += size_of_val(tuple) + 2 * size_of::<(u32, u32)>();
        for value in tuple {
            self.uncharged += self.memory.new_heap_bytes(value);
        }
        if self.uncharged >= CHARGE_STEP {
            self.memory.grow(budget, std::mem::take(&mut self.uncharged))?;
        }
        Ok((group as usize, true))
    }
}
