//! Lists, maps and paths. Each is shared, and knows its size without being walked.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::{ARC_BYTES, Text, Value};
use crate::id::{EdgeId, NodeId};

/// Items, with the depth and the memory of the collection that they make.
#[derive(Clone)]
struct Measured<T> {
    items: Vec<T>,
    depth: usize,
    heap_bytes: usize,
}

impl<T> Measured<T> {
    /// `measure` gives the depth and the heap bytes of one item.
    fn new(mut items: Vec<T>, measure: impl Fn(&T) -> (usize, usize)) -> Arc<Self> {
        if items.capacity() > 2 * items.len() {
            items.shrink_to_fit();
        }
        let mut depth = 1;
        let mut heap_bytes = ARC_BYTES + size_of::<Self>() + size_of_val(&items[..]);
        for (item_depth, item_bytes) in items.iter().map(measure) {
            depth = depth.max(item_depth + 1);
            heap_bytes = heap_bytes.saturating_add(item_bytes);
        }
        Arc::new(Self { items, depth, heap_bytes })
    }
}

/// The items of a list. It dereferences to a slice.
#[derive(Clone)]
pub struct List<'t>(Arc<Measured<Value<'t>>>);

impl<'t> List<'t> {
    #[inline]
    pub(super) fn depth(&self) -> usize {
        self.0.depth
    }

    #[inline]
    pub(crate) fn heap_bytes(&self) -> usize {
        self.0.heap_bytes
    }

    /// Adds items at the end. The list is copied first only if it is shared.
    pub(super) fn append(&mut self, more: &[Value<'t>]) {
        let list = Arc::make_mut(&mut self.0);
        list.items.extend_from_slice(more);
        for item in more {
            list.depth = list.depth.max(item.depth() + 1);
            list.heap_bytes =
                list.heap_bytes.saturating_add(size_of_val(item)).saturating_add(item.heap_bytes());
        }
    }
}

impl<'t> From<Vec<Value<'t>>> for List<'t> {
    fn from(items: Vec<Value<'t>>) -> Self {
        Self(Measured::new(items, |item| (item.depth(), item.heap_bytes())))
    }
}

impl<'t> FromIterator<Value<'t>> for List<'t> {
    fn from_iter<I: IntoIterator<Item = Value<'t>>>(items: I) -> Self {
        Vec::from_iter(items).into()
    }
}

impl<'t> Deref for List<'t> {
    type Target = [Value<'t>];

    #[inline]
    fn deref(&self) -> &[Value<'t>] {
        &self.0.items
    }
}

impl<'a, 't> IntoIterator for &'a List<'t> {
    type Item = &'a Value<'t>;
    type IntoIter = std::slice::Iter<'a, Value<'t>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Debug for List<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

/// The entries of a map, sorted by key.
#[derive(Clone)]
pub struct Map<'t>(Arc<Measured<(Text<'t>, Value<'t>)>>);

impl<'t> Map<'t> {
    /// The value of a key.
    pub fn get(&self, key: &str) -> Option<&Value<'t>> {
        let position = self.entries().binary_search_by(|(known, _)| (**known).cmp(key)).ok()?;
        Some(&self.entries()[position].1)
    }

    /// The keys and their values.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value<'t>)> + Clone {
        self.entries().iter().map(|(key, value)| (&**key, value))
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.entries().len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.entries().is_empty()
    }

    /// A copy that borrows nothing.
    pub fn into_owned(self) -> Map<'static> {
        let entries = self.entries().iter().cloned();
        entries.map(|(key, value)| (key.into_owned(), value.into_owned())).collect()
    }

    #[inline]
    pub(crate) fn entries(&self) -> &[(Text<'t>, Value<'t>)] {
        &self.0.items
    }

    #[inline]
    pub(super) fn depth(&self) -> usize {
        self.0.depth
    }

    #[inline]
    pub(crate) fn heap_bytes(&self) -> usize {
        self.0.heap_bytes
    }
}

/// Of entries with the same key, the last is kept.
impl<'t, K: Into<Text<'t>>> FromIterator<(K, Value<'t>)> for Map<'t> {
    fn from_iter<I: IntoIterator<Item = (K, Value<'t>)>>(entries: I) -> Self {
        let mut entries: Vec<(Text<'t>, _)> =
            entries.into_iter().map(|(key, value)| (key.into(), value)).collect();
        // The sort is stable and `dedup_by` keeps the first of a run, so reverse the entries first.
        entries.reverse();
        entries.sort_by(|a, b| str::cmp(&a.0, &b.0));
        entries.dedup_by(|a, b| a.0 == b.0);
        Self(Measured::new(entries, |(key, value)| {
            (value.depth(), key.heap_bytes().saturating_add(value.heap_bytes()))
        }))
    }
}

impl fmt::Debug for Map<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

/// A path that a query found. Edge `i` joins nodes `i` and `i + 1`, in either direction.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path(Arc<(Vec<NodeId>, Vec<EdgeId>)>);

impl Path {
    /// A path through these nodes, of which there should be one more than there are edges.
    pub fn new(nodes: Vec<NodeId>, edges: Vec<EdgeId>) -> Self {
        Self(Arc::new((nodes, edges)))
    }

    /// The nodes, from the first to the last.
    pub fn nodes(&self) -> &[NodeId] {
        &self.0.0
    }

    /// The edges, from the first to the last.
    pub fn edges(&self) -> &[EdgeId] {
        &self.0.1
    }

    /// The raw ids of the nodes and edges, alternating.
    pub(super) fn ids(&self) -> impl Iterator<Item = u64> {
        let steps = self.edges().iter().zip(self.nodes().iter().skip(1));
        let first = self.nodes().first().map(|node| node.raw());
        first.into_iter().chain(steps.flat_map(|(edge, node)| [edge.raw(), node.raw()]))
    }

    pub(super) fn heap_bytes(&self) -> usize {
        ARC_BYTES + size_of_val(&*self.0) + size_of_val(self.nodes()) + size_of_val(self.edges())
    }
}
