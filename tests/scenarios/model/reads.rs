//! Compares records and adjacency with the model, one by one and in batches.

use std::collections::{BTreeMap, BTreeSet};

use capngraph::{AnyEdge, AnyElement, Direction, Id, NodeId, ReadTxn, Record, Result, Via};
use capngraph_tests::town::Person;
use fastrand::Rng;

use super::plain::{Item, Plain};
use super::writes::{EDGE_TYPES, LABELS, fields_of, pick};

/// The record as the model's item would print. Unlike `==`, that takes NaN to be NaN.
pub fn describe(record: Record<'_>) -> String {
    let types = ["Person", "Place", "Dot", "Knows", "LivesAt", "Line"];
    let known =
        |names: &[&'static str], name: &str| *names.iter().find(|known| **known == name).unwrap();
    let type_name = known(&types, record.type_name());
    let values = record.fields().unwrap().into_iter().chain(record.properties().unwrap());
    let values = values.filter(|(_, value)| !value.is_null());
    let values = values
        .map(|(name, value)| (known(fields_of(type_name), name), value.into_owned()))
        .collect();
    let labels = record.labels().unwrap().into_iter().map(|label| known(&LABELS, label)).collect();
    let ends = record.cast::<AnyEdge>().map(|edge| [edge.source().raw(), edge.target().raw()]);
    format!("{:?}", Item { type_name, values, labels, ends })
}

fn sorted<T: Ord>(items: impl Iterator<Item = Result<T>>) -> Vec<T> {
    let mut items: Vec<_> = items.map(Result::unwrap).collect();
    items.sort();
    items
}

/// Looks up names, which earlier lookups may have left hints for.
fn compare_keys(txn: &ReadTxn<'_>, plain: &Plain, rng: &mut Rng, samples: usize) {
    let named = plain.items.iter().filter_map(|(id, item)| Some((item.values.get("name")?, *id)));
    let ids: BTreeMap<_, _> = named.map(|(name, id)| (name.as_str().unwrap(), id)).collect();
    for _ in 0..samples {
        let name = format!("name {}", rng.u16(..900));
        let found = txn.get_by_key::<Person>(&name).unwrap();
        assert_eq!(found.map(|person| person.id().raw()), ids.get(&*name).copied());
    }
}

pub fn compare(txn: &ReadTxn<'_>, plain: &Plain, rng: &mut Rng, samples: usize) {
    let (ever, nodes): (Vec<_>, _) = (plain.given_out.iter().copied().collect(), plain.nodes());
    if nodes.is_empty() {
        return;
    }
    let ids: Vec<_> = (0..samples * 3)
        .map(|_| Id::<AnyElement>::from_raw(pick(rng, &ever) + rng.u64(..2)))
        .collect();
    for (id, batched) in ids.iter().zip(txn.get_many(ids.iter().copied())) {
        let expected = plain.items.get(&id.raw()).map(|item| format!("{item:?}"));
        assert_eq!(txn.get(*id).unwrap().map(describe), expected);
        assert_eq!(batched.unwrap().map(describe), expected);
    }

    compare_keys(txn, plain, &mut rng.clone(), samples * 4);

    let edge_type = pick(rng, &[None, None, Some("Knows"), Some("LivesAt"), Some("Line")]);
    let direction = pick(rng, &[Direction::Out, Direction::In, Direction::Both]);
    let via = edge_type.map_or(Via::any(direction), |name| Via::new(name, direction));
    let starts: Vec<_> =
        (0..samples * 2).map(|n| if n == 0 { nodes[0] } else { pick(rng, &nodes) }).collect();
    let mut one_by_one = Vec::new();
    for &node in &starts {
        let expected = plain.links(node.raw(), edge_type, direction);
        let links = txn
            .edges(node, &via)
            .unwrap()
            .map(|link| link.map(|link| (link.edge.raw(), link.far.raw())));
        assert_eq!(sorted(links), expected);
        assert_eq!(txn.degree(node, &via).unwrap(), expected.len() as u64);
        let far = expected.first().map_or(node.raw(), |_| pick(rng, &expected).1);
        let between = txn.edges_between(node, NodeId::from_raw(far), &via).unwrap();
        let parallel: Vec<_> =
            expected.iter().filter(|link| link.1 == far).map(|link| link.0).collect();
        assert_eq!(sorted(between.into_iter().map(|edge| Ok(edge.raw()))), parallel);
        let neighbors: Vec<_> = txn.neighbors(node, &via).unwrap().map(Result::unwrap).collect();
        assert_eq!(
            sorted(neighbors.iter().map(|far| Ok(far.raw()))),
            sorted(expected.iter().map(|link| Ok(link.1)))
        );
        one_by_one.extend(neighbors);
    }
    let batched = || txn.walk_from(starts.iter().copied()).step(&via);
    assert_eq!(batched().ids().map(Result::unwrap).collect::<Vec<_>>(), one_by_one);
    assert_eq!(batched().count().unwrap(), one_by_one.len() as u64);

    let fars = |node: u64| {
        plain
            .links(node, edge_type, direction)
            .into_iter()
            .map(|link| link.1)
            .collect::<BTreeSet<_>>()
    };
    let two_hops: BTreeSet<_> = fars(starts[1].raw()).into_iter().flat_map(fars).collect();
    let walked = txn.walk(starts[1]).step(&via).step(&via).distinct().ids();
    assert_eq!(sorted(walked.map(|id| id.map(Id::raw))), Vec::from_iter(two_hops));
    let common = txn.common_neighbors(starts[0], starts[1], &via).unwrap().into_iter().map(Id::raw);
    assert!(common.eq(&fars(starts[0].raw()) & &fars(starts[1].raw())));
}

pub fn compare_everything(txn: &ReadTxn<'_>, plain: &Plain) {
    let stored = txn.scan::<AnyElement>().into_iter().map(Result::unwrap);
    let stored: Vec<_> = stored.map(|record| (record.id().raw(), describe(record))).collect();
    let expected: Vec<_> =
        plain.items.iter().map(|(id, item)| (*id, format!("{item:?}"))).collect();
    assert_eq!(stored, expected);
    let count = |wanted: &dyn Fn(&Item) -> bool| {
        plain.items.values().filter(|item| wanted(item)).count() as u64
    };
    for name in EDGE_TYPES.into_iter().chain(["Person", "Place", "Dot"]) {
        assert_eq!(txn.count_by_name(name).unwrap(), count(&|item| item.type_name == name));
    }
    for label in LABELS {
        let expected =
            plain.items.iter().filter(|(_, item)| item.labels.contains(label)).map(|(id, _)| *id);
        assert!(txn.scan_label(label).ids().map(|id| id.unwrap().raw()).eq(expected));
        assert_eq!(txn.count_label(label).unwrap(), count(&|item| item.labels.contains(label)));
    }
    for direction in [Direction::Out, Direction::In] {
        let edges = txn.scan::<capngraph::AnyNode>().walk().edges(direction).ids();
        let expected =
            plain.items.iter().filter(|(_, item)| item.ends.is_some()).map(|(id, _)| *id);
        assert!(sorted(edges).into_iter().map(Id::raw).eq(expected));
    }
}
