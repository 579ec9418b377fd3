//! Typed ids of nodes and edges.

use std::fmt;
use std::marker::PhantomData;

use crate::marker::{AnyEdge, AnyElement, AnyNode, Edge, Node};

const SEQUENCE_BITS: u32 = 48;
/// The highest sequence number. No record gets it, because it is the key of a type's last block.
pub(crate) const MAX_SEQUENCE: u64 = (1 << SEQUENCE_BITS) - 1;

/// The id of a node of any type.
pub type NodeId = Id<AnyNode>;
/// The id of an edge of any type.
pub type EdgeId = Id<AnyEdge>;

/// The id of a node or edge of type `T`. It is stable, and never reused after a delete.
///
/// The top 16 bits number the type, and the rest count the records of that type from 1.
#[repr(transparent)]
pub struct Id<T = AnyElement>(u64, PhantomData<fn() -> T>);

impl<T> Id<T> {
    /// The id that [`raw`](Self::raw) returned. Its type is checked where it is used.
    #[inline]
    pub const fn from_raw(raw: u64) -> Self {
        Self(raw, PhantomData)
    }

    /// The id as a number, to keep outside the graph.
    #[inline]
    pub const fn raw(self) -> u64 {
        self.0
    }

    /// Its number within its type: the 17 of `Airport:17`.
    #[inline]
    pub const fn sequence(self) -> u64 {
        sequence_of(self.0)
    }
}

impl<T: Node> Id<T> {
    /// Forgets the node's type. [`ReadTxn::cast`](crate::ReadTxn::cast) brings it back.
    #[inline]
    pub const fn any_node(self) -> NodeId {
        Id::from_raw(self.0)
    }
}

impl<T: Edge> Id<T> {
    /// Forgets the edge's type. [`ReadTxn::cast`](crate::ReadTxn::cast) brings it back.
    #[inline]
    pub const fn any_edge(self) -> EdgeId {
        Id::from_raw(self.0)
    }
}

#[inline]
pub(crate) const fn compose(type_id: u16, sequence: u64) -> u64 {
    (type_id as u64) << SEQUENCE_BITS | sequence
}

#[inline]
pub(crate) const fn type_of(id: u64) -> u16 {
    (id >> SEQUENCE_BITS) as u16
}

#[inline]
pub(crate) const fn sequence_of(id: u64) -> u64 {
    id & MAX_SEQUENCE
}

// Written out because derives would demand the same traits of `T`.
impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T, U> PartialEq<Id<U>> for Id<T> {
    fn eq(&self, other: &Id<U>) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Id<T> {}

impl<T> PartialOrd for Id<T> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Ord for Id<T> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.cmp(&other.0)
    }
}

impl<T> std::hash::Hash for Id<T> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<T> fmt::Debug for Id<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Id({}:{})", type_of(self.0), self.sequence())
    }
}
