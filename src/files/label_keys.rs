//! Which properties name the nodes that have a label.

use super::names::fold;
use crate::schema::model::IndexKind;
use crate::schema::{Catalog, LabelIndex};

/// The rule whose values name the nodes with a label: its first key, or else its first unique rule.
pub(super) fn key_rule<'c>(catalog: &'c Catalog, label: &str) -> Option<&'c LabelIndex> {
    let first = |kind| {
        catalog.label_indexes().iter().find(|index| index.label == label && index.kind == kind)
    };
    first(IndexKind::Key).or_else(|| first(IndexKind::Unique))
}

/// Ranks the properties that by custom name a node with this label. The best has the lowest rank.
pub(super) fn customary_rank(label: &str, property: &str) -> Option<usize> {
    let property = fold(property);
    let own_id = fold(label) + "id";
    ["id", &own_id, "key", "code", "name"].iter().position(|name| *name == property)
}
