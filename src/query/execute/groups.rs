//! A hash table that numbers distinct tuples of values.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use capngraph_cypher::ir::Slot;
use hashbrown::HashTable;
use smallvec::SmallVec;

use super::batch::{Batch, Column};
use super::memory::Reservation;
use super::node_numbers::NodeNumbers;
use crate::id::Id;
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
    nodes: NodeNumbers,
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
            nodes: NodeNumbers::default(),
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
            [Value::Node(node)] => self.nodes.get(node.raw()).map(|group| group as usize),
            _ => self.find_hashed(self.hash(tuple), tuple),
        }
    }

    /// The tuple's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, tuple: &[Value<'t>], budget: &Arc<Budget>) -> Outcome<(usize, bool)> {
        if let [Value::Node(node)] = tuple {
            return self.insert_node(node.raw(), budget);
        }
        let group = self.len();
        let bytes = tuple.iter().map(Value::heap_bytes).sum();
        if bytes >= LARGE_TUPLE_BYTES {
            budget.work_on_bytes(bytes)?;
        }
        let hash = self.hash(tuple);
        if let Some(found) = self.find_hashed(hash, tuple) {
            return Ok((found, false));
        }
        self.table.insert_unique(widen(hash), (hash, group as u32), |(hash, _)| widen(*hash));
        self.values.extend_from_slice(tuple);
        if bytes > 0 {
            self.uncharged += tuple.iter().map(|it| self.memory.new_heap_bytes(it)).sum::<usize>();
        }
        self.charge_tuple(budget).map(|()| (group, true))
    }

    /// Like [`insert`](Self::insert), for a tuple that is just this node.
    #[inline(always)]
    pub fn insert_node(&mut self, node: u64, budget: &Arc<Budget>) -> Outcome<(usize, bool)> {
        let group = self.len();
        let array_bytes = self.nodes.array_bytes();
        let found = self.nodes.get_or_insert(node, group as u32) as usize;
        if found == group {
            self.values.push(Value::Node(Id::from_raw(node)));
            self.uncharged += self.nodes.array_bytes() - array_bytes;
            self.charge_tuple(budget)?;
        }
        Ok((found, found == group))
    }

    /// Gives `visit` each row's position, its group, and whether it is the group's first row.
    pub fn insert_rows(
        &mut self,
        slots: &[Slot],
        batch: &Batch<'t>,
        budget: &Arc<Budget>,
        mut visit: impl FnMut(usize, usize, bool),
    ) -> Outcome<()> {
        let columns: SmallVec<[_; 4]> = slots.iter().map(|slot| batch.column(*slot)).collect();
        if let [Column::Nodes(nodes)] = &columns[..]
            && !nodes.contains(&0)
        {
            for (row, node) in nodes.iter().enumerate() {
                let (group, is_new) = self.insert_node(*node, budget)?;
                visit(row, group, is_new);
            }
            return Ok(());
        }
        let mut tuple: SmallVec<[Value<'t>; 4]> = columns.iter().map(|_| Value::Null).collect();
        let mut last_group = 0;
        for row in 0..batch.len {
            // An expansion leaves rows with the same values together.
            let mut is_repeat = row > 0;
            for (value, column) in tuple.iter_mut().zip(&columns) {
                if row == 0 || !column.is_identical(row, value) {
                    *value = column.value(row);
                    is_repeat = false;
                }
            }
            let (group, is_new) =
                if is_repeat { (last_group, false) } else { self.insert(&tuple, budget)? };
            visit(row, group, is_new);
            last_group = group;
        }
        Ok(())
    }

    #[inline]
    fn charge_tuple(&mut self, budget: &Arc<Budget>) -> Outcome<()> {
        self.uncharged += self.width * size_of::<Value<'_>>() + 2 * size_of::<(u32, u32)>();
        if self.uncharged >= CHARGE_STEP {
            self.memory.grow(budget, std::mem::take(&mut self.uncharged))?;
        }
        Ok(())
    }
}
