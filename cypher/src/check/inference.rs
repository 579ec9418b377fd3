//! Narrows the types of a pattern's nodes and edges by the ends that the schema allows edges.

use super::Checker;
use super::patterns::Draft;
use crate::error::{Code, Error};
use crate::ir::{Direction, EdgePattern};
use crate::schema::GraphSchema;
use crate::types::{TypeId, TypeSet};

/// The node types that an end allows. An empty one allows any.
type End<'s> = &'s [TypeId];

fn allows(end: End<'_>, id: TypeId) -> bool {
    end.is_empty() || end.binary_search(&id).is_ok()
}

pub(super) fn allows_any(end: End<'_>, types: &[TypeId]) -> bool {
    types.iter().any(|&id| allows(end, id))
}

/// The types that an edge and its left and right nodes can have, given those of the others.
fn narrowed(
    schema: &GraphSchema,
    edge: &EdgePattern,
    left: &TypeSet,
    right: &TypeSet,
) -> [TypeSet; 3] {
    let mut types = TypeSet::new();
    let mut left_ends = Vec::new();
    let mut right_ends = Vec::new();
    for &id in &edge.types {
        let Some([source, target]) = schema.element(id).and_then(|element| element.ends.as_ref())
        else {
            continue;
        };
        let forwards = (edge.direction != Direction::RightToLeft).then_some((source, target));
        let backwards = (edge.direction != Direction::LeftToRight).then_some((target, source));
        for (left_end, right_end) in forwards.into_iter().chain(backwards) {
            // Within a longer path, an edge need not touch either node.
            if edge.length.is_some() || (allows_any(left_end, left) && allows_any(right_end, right))
            {
                types.push(id);
                left_ends.push(left_end);
                right_ends.push(right_end);
            }
        }
    }
    types.dedup();
    let may_be_empty = edge.length.as_ref().is_some_and(|length| length.min == 0);
    let kept = |own: &TypeSet, ends: &[&TypeSet], other: &TypeSet| {
        let is_possible = |id: &TypeId| {
            ends.iter().any(|end| allows(end, *id)) || (may_be_empty && other.contains(id))
        };
        own.iter().copied().filter(is_possible).collect()
    };
    [types, kept(left, &left_ends, right), kept(right, &right_ends, left)]
}

impl Checker<'_> {
    /// Narrows the types until none changes. A node's edges are revisited only when it loses a type.
    pub(super) fn infer_types(&mut self, draft: &mut Draft) {
        let nodes = &mut draft.pattern.nodes;
        let edges = &mut draft.pattern.edges;
        let ends: Vec<_> = edges
            .iter()
            .map(|edge| [draft.positions[&edge.left], draft.positions[&edge.right]])
            .collect();
        let mut touching = vec![Vec::new(); nodes.len()];
        for (position, &[left, right]) in ends.iter().enumerate() {
            touching[left].push(position);
            touching[right].push(position);
        }

        let mut pending: Vec<usize> = (0..edges.len()).rev().collect();
        while let Some(position) = pending.pop() {
            let edge = &mut edges[position];
            let [left, right] = ends[position];
            let before = [&edge.types, &nodes[left].types, &nodes[right].types];
            let [types, left_types, right_types] =
                narrowed(self.schema, edge, before[1], before[2]);
            if (left_types.is_empty() || right_types.is_empty())
                && before.iter().all(|types| !types.is_empty())
            {
                self.warnings.consider(Code::ImpossiblePattern, "", || {
                    let message = "the schema allows no such edge between these nodes, so nothing \
                        can match; check its type and direction";
                    Some(Error::semantic(Code::ImpossiblePattern, message, edge.span))
                });
            }
            edge.types = types;
            for (node, kept) in [(left, left_types), (right, right_types)] {
                let count = nodes[node].types.len();
                nodes[node].types.retain(|id| kept.binary_search(id).is_ok());
                if nodes[node].types.len() < count {
                    pending.extend(&touching[node]);
                }
            }
        }
    }
}
