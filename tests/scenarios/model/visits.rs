//! Compares the edges and depths that walks report with the model.

use std::collections::BTreeMap;

use capngraph::{AnyNode, Direction, Field, NodeId, ReadTxn, Via, Walk};
use fastrand::Rng;

use super::plain::Plain;
use super::writes::pick;

/// The node reached, the edge taken, the node before it, and the depth.
type Arrival = (u64, u64, u64, u32);

fn arrivals(walk: Walk<'_, AnyNode>) -> Vec<Arrival> {
    let visits = walk.visits().map(Result::unwrap);
    let mut all: Vec<_> = visits
        .map(|it| (it.id.raw(), it.edge.unwrap().raw(), it.from.unwrap().raw(), it.depth))
        .collect();
    all.sort_unstable();
    all
}

pub fn compare(txn: &ReadTxn<'_>, plain: &Plain, rng: &mut Rng) {
    let nodes = plain.nodes();
    if nodes.is_empty() {
        return;
    }
    let start = pick(rng, &nodes);
    let direction = pick(rng, &[Direction::Out, Direction::In, Direction::Both]);
    compare_two_hops(txn, plain, start, direction);
    compare_breadth_first(txn, plain, start, direction);
}

fn compare_two_hops(txn: &ReadTxn<'_>, plain: &Plain, start: NodeId, direction: Direction) {
    let is_heavy = |edge: u64| plain.items[&edge].values["weight"].as_f64().unwrap() > 0.5;
    let mut expected = Vec::new();
    for (_, middle) in plain.links(start.raw(), None, direction) {
        for (edge, far) in plain.links(middle, Some("Line"), direction) {
            if is_heavy(edge) && far % 3 != 0 {
                expected.push((far, edge, middle, 2));
            }
        }
    }
    expected.sort_unstable();
    let walk = || {
        txn.walk(start)
            .step(direction)
            .step_where(Via::new("Line", direction), Field::named("weight").gt(0.5))
            .filter_ids(|id| id.raw() % 3 != 0)
    };
    assert_eq!(arrivals(walk()), expected);
    let first_ids = walk().limit(5).ids().map(Result::unwrap);
    assert!(walk().limit(5).visits().map(|visit| visit.unwrap().id).eq(first_ids));
}

fn compare_breadth_first(txn: &ReadTxn<'_>, plain: &Plain, start: NodeId, direction: Direction) {
    let mut depths = BTreeMap::from([(start.raw(), 0)]);
    let mut links = BTreeMap::new();
    for depth in 1..=3 {
        let level = depths.iter().filter(|(_, found)| **found == depth - 1);
        for node in level.map(|(node, _)| *node).collect::<Vec<_>>() {
            for (_, far) in links.entry(node).or_insert(plain.links(node, None, direction)) {
                depths.entry(*far).or_insert(depth);
            }
        }
    }
    let found = arrivals(txn.walk(start).repeat(1..=3, move |walk| walk.step(direction)));
    assert_eq!(found.len(), depths.len() - 1);
    for (node, edge, from, depth) in found {
        assert_eq!(depths[&node], depth);
        assert_eq!(depths[&from], depth - 1);
        assert!(links[&from].contains(&(edge, node)));
    }
}
