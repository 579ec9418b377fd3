//! A result of a walk, with the way by which it was reached.

use crate::id::{EdgeId, Id, NodeId};

/// A result of a walk, and how the walk got there. [`Walk::visits`](crate::Walk::visits) gives them.
#[non_exhaustive]
pub struct Visit<T> {
    /// The node or edge that was reached.
    pub id: Id<T>,
    /// The last edge that the walk followed, or `None` at a start.
    /// [`ReadTxn::cast`](crate::ReadTxn::cast) gives it its type.
    pub edge: Option<EdgeId>,
    /// The node from which the walk followed `edge`.
    pub from: Option<NodeId>,
    /// How many edges the walk has followed from its start.
    pub depth: u32,
}

/// A [`Visit`] as the stages pass it on. `edge` and `from` mean nothing at depth zero.
#[derive(Clone, Copy, Default)]
pub(super) struct Trace {
    pub id: u64,
    pub edge: u64,
    pub from: u64,
    pub depth: u32,
}

impl Trace {
    pub fn start(id: u64) -> Self {
        Self { id, ..Self::default() }
    }

    pub fn into_visit<T>(self) -> Visit<T> {
        let has_moved = self.depth > 0;
        Visit {
            id: Id::from_raw(self.id),
            edge: has_moved.then_some(Id::from_raw(self.edge)),
            from: has_moved.then_some(Id::from_raw(self.from)),
            depth: self.depth,
        }
    }
}

// Written out because derives would demand the same traits of `T`.
impl<T> Clone for Visit<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Visit<T> {}

impl<T> PartialEq for Visit<T> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
            && self.edge == other.edge
            && self.from == other.from
            && self.depth == other.depth
    }
}

impl<T> Eq for Visit<T> {}

impl<T> std::fmt::Debug for Visit<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Visit")
            .field("id", &self.id)
            .field("edge", &self.edge)
            .field("from", &self.from)
            .field("depth", &self.depth)
            .finish()
    }
}
