//! Which edges to follow from a node.
//!
//! Wherever a method takes an [`Along`], pass one of:
//!
//! | Argument | Follows |
//! |---|---|
//! | `Route::OUT`, `Route::IN`, `Route::BOTH` | One type, checked at compile time |
//! | `(Road::OUT, Ferry::BOTH)` | Several types that lead to the same node type |
//! | [`Direction::Out`] | Every type |
//! | [`Via::new`]`("Route", Direction::Out)` | Types by name, joined with [`Via::and`] |

use std::marker::PhantomData;

use super::ReadTxn;
use crate::error::Result;
use crate::marker::{AnyEdge, AnyNode, Edge, EndsAt, Node, StartsAt, Touches, Typed};
use crate::storage::Table;
use crate::storage::adjacency::{EdgeSelector, EdgeSelectors};

/// Which way edges are followed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From source to target.
    #[default]
    Out,
    /// From target to source.
    In,
    /// Either way. A self-loop counts once.
    Both,
}

/// Edges that can be followed from a node of type `N`. See the [module](self) for the choices.
pub trait Along<N> {
    /// The type of the edges.
    type Edge: Edge;
    /// The type of the nodes that they lead to.
    type Far: Node;
    #[doc(hidden)]
    fn selectors(&self, txn: &ReadTxn<'_>) -> Result<EdgeSelectors>;
}

impl Direction {
    /// An edge type of zero stands for every type.
    #[inline]
    pub(crate) fn selectors_of(self, edge_type: u16) -> EdgeSelectors {
        let selector = |table, skip_loops| EdgeSelector { table, edge_type, skip_loops };
        match self {
            Self::Out => EdgeSelectors::from_buf_and_len([selector(Table::Out, false); 2], 1),
            Self::In => EdgeSelectors::from_buf_and_len([selector(Table::In, false); 2], 1),
            Self::Both => {
                EdgeSelectors::from_buf([selector(Table::Out, false), selector(Table::In, true)])
            }
        }
    }
}

/// Joins selectors so that no edge is reported twice from one end, and no self-loop twice at all.
pub(crate) fn joined(selectors: impl IntoIterator<Item = EdgeSelector>) -> EdgeSelectors {
    let mut selectors: EdgeSelectors = selectors.into_iter().collect();
    selectors.sort_by_key(|selector| (selector.edge_type, selector.table));
    let mut kept = EdgeSelectors::new();
    for selector in selectors {
        let covering =
            || kept.iter().filter(|kept| [0, selector.edge_type].contains(&kept.edge_type));
        if covering().all(|kept| kept.table != selector.table) {
            let skip_loops = covering().next().is_some();
            kept.push(EdgeSelector { skip_loops, ..selector });
        }
    }
    kept
}

/// The same edges, followed the other way.
pub(crate) fn reversed(selectors: &[EdgeSelector]) -> EdgeSelectors {
    let other = |table| if table == Table::Out { Table::In } else { Table::Out };
    selectors
        .iter()
        .map(|selector| EdgeSelector { table: other(selector.table), ..*selector })
        .collect()
}

impl<N> Along<N> for Direction {
    type Edge = AnyEdge;
    type Far = AnyNode;
    #[inline]
    fn selectors(&self, _: &ReadTxn<'_>) -> Result<EdgeSelectors> {
        Ok(self.selectors_of(0))
    }
}

macro_rules! typed_directions {
    ($($(#[$doc:meta])* $name:ident: $bound:ident, $far:ident;)+) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name<E>(PhantomData<fn() -> E>);

        impl<E> $name<E> {
            /// The same as the constant, for code that is generic over the edge type.
            #[expect(clippy::new_without_default)]
            pub const fn new() -> Self {
                Self(PhantomData)
            }
        }

        impl<N, E: Typed + $bound<N>> Along<N> for $name<E> {
            type Edge = E;
            type Far = E::$far;
            #[inline]
            fn selectors(&self, txn: &ReadTxn<'_>) -> Result<EdgeSelectors> {
                Ok(Direction::$name.selectors_of(txn.cx.catalog.type_id(E::IDENTITY)?))
            }
        }
    )+};
}

typed_directions! {
    /// The type of a generated `OUT` constant.
    Out: StartsAt, To;
    /// The type of a generated `IN` constant.
    In: EndsAt, From;
    /// The type of a generated `BOTH` constant.
    Both: Touches, Either;
}

macro_rules! tuples {
    ($($more:ident $position:tt),+) => {
        impl<N, A: Along<N>, $($more: Along<N, Far = A::Far>),+> Along<N> for (A, $($more),+) {
            type Edge = AnyEdge;
            type Far = A::Far;
            fn selectors(&self, txn: &ReadTxn<'_>) -> Result<EdgeSelectors> {
                Ok(joined([self.0.selectors(txn)?, $(self.$position.selectors(txn)?),+].into_iter().flatten()))
            }
        }
    };
}

tuples!(B 1);
tuples!(B 1, C 2);
tuples!(B 1, C 2, D 3);

impl<N, A: Along<N>> Along<N> for &A {
    type Edge = A::Edge;
    type Far = A::Far;
    #[inline]
    fn selectors(&self, txn: &ReadTxn<'_>) -> Result<EdgeSelectors> {
        A::selectors(self, txn)
    }
}

/// Edge types by name, each with a direction.
///
/// ```
/// # let graph = flights::sample()?;
/// # let [aus] = flights::airports(&graph, ["AUS"])?;
/// # let txn = graph.read()?;
/// use capngraph::{Direction, Via};
///
/// let via = Via::new("Route", Direction::Out).and(Via::new("Contains", Direction::In));
/// assert_eq!(txn.degree(aus, via)?, 2);
/// # Ok::<(), capngraph::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Via(Vec<(Option<String>, Direction)>);

impl Via {
    /// Edges of one type.
    pub fn new(edge_type: impl Into<String>, direction: Direction) -> Self {
        Self(vec![(Some(edge_type.into()), direction)])
    }

    /// Edges of every type.
    pub fn any(direction: Direction) -> Self {
        Self(vec![(None, direction)])
    }

    /// Follows the edges of both `self` and `other`.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub(crate) fn selectors_by(
        &self,
        id_of: impl Fn(&str) -> Result<u16>,
    ) -> Result<EdgeSelectors> {
        let mut selectors = EdgeSelectors::new();
        for (name, direction) in &self.0 {
            selectors.extend(direction.selectors_of(name.as_deref().map_or(Ok(0), &id_of)?));
        }
        Ok(joined(selectors))
    }
}

impl From<Direction> for Via {
    fn from(direction: Direction) -> Self {
        Self::any(direction)
    }
}

impl<N> Along<N> for Via {
    type Edge = AnyEdge;
    type Far = AnyNode;
    fn selectors(&self, txn: &ReadTxn<'_>) -> Result<EdgeSelectors> {
        self.selectors_by(|name| Ok(txn.cx.catalog.named_in(Table::Edges, name)?.id))
    }
}
