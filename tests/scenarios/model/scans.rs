//! Compares the conditions that run a block at a time, in counts and in hops, with the model.

use capngraph::{Direction, Field, ReadTxn};
use capngraph_tests::town::{Dot, Knows, Line, Person};
use fastrand::Rng;

use super::plain::{Item, Plain};

fn is_below(item: &Item, field: &str, limit: u8) -> bool {
    item.values.get(field).and_then(|value| value.as_f64()).is_some_and(|it| it < limit.into())
}

pub fn compare(txn: &ReadTxn<'_>, plain: &Plain, rng: &mut Rng) {
    let limit = rng.u8(..16);
    let count = |type_name, field| {
        let matches = |item: &&Item| item.type_name == type_name && is_below(item, field, limit);
        plain.items.values().filter(matches).count() as u64
    };
    let counted = [
        txn.find(Dot::NUMBER.lt(u64::from(limit))).count(),
        txn.find(Line::WEIGHT.lt(f64::from(limit))).count(),
        txn.find(Person::SCORE.lt(f64::from(limit))).without_index().count(),
        txn.find(Knows::SINCE.lt(i32::from(limit))).without_index().count(),
    ];
    let fields = [("Dot", "number"), ("Line", "weight"), ("Person", "score"), ("Knows", "since")];
    assert_eq!(counted.map(Result::unwrap), fields.map(|(name, field)| count(name, field)));

    let nodes = plain.nodes();
    let starts = || nodes.iter().copied().take(12);
    for (edge_type, field) in [("Line", "weight"), ("Knows", "since")] {
        let via = capngraph::Via::new(edge_type, Direction::In);
        let links =
            starts().flat_map(|node| plain.links(node.raw(), Some(edge_type), Direction::In));
        let links = links.filter(|(edge, _)| is_below(&plain.items[edge], field, limit));
        let mut expected: Vec<_> = links.map(|(_, far)| far).collect();
        let ends = txn.walk_from(starts()).step_where(&via, Field::named(field).lt(limit));
        let mut found: Vec<_> = ends.ids().map(|id| id.unwrap().raw()).collect();
        expected.sort_unstable();
        found.sort_unstable();
        assert_eq!(found, expected);
    }
}

/// The most blocks that hold the edges of one type.
pub fn most_edge_blocks(txn: &ReadTxn<'_>) -> usize {
    let blocks = txn.raw_entries("edges").unwrap();
    blocks.chunk_by(|a, b| a.0[..2] == b.0[..2]).map(<[_]>::len).max().unwrap_or(0)
}
