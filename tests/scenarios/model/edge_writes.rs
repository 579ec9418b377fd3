//! Writes that find their edges by the two ends, made on the store and on the model.

use capngraph::{Direction, Field, Fields, Id, NodeId, Via, WriteTxn};
use capngraph_tests::town::Knows;
use fastrand::Rng;

use super::plain::{Item, Plain};
use super::writes::{pick, settle};

/// Mostly the ends of an edge that exists, in either order.
fn some_ends(plain: &Plain, rng: &mut Rng) -> [NodeId; 2] {
    let linked: Vec<_> = plain.items.values().filter_map(|item| item.ends).collect();
    if linked.is_empty() || rng.u8(..4) == 0 {
        let nodes = plain.nodes();
        return [pick(rng, &nodes), pick(rng, &nodes)];
    }
    let [from, to] = pick(rng, &linked).map(Id::from_raw);
    if rng.u8(..4) == 0 { [to, from] } else { [from, to] }
}

pub fn upsert(txn: &mut WriteTxn<'_>, plain: &mut Plain, rng: &mut Rng) {
    let [from, to] = some_ends(plain, rng);
    let ends = Some([from.raw(), to.raw()]);
    let type_name = pick(rng, &["Knows", "Line", "LivesAt"]);
    let first = plain.items.iter().find(|(_, it)| it.type_name == type_name && it.ends == ends);
    let own = first.map(|(id, _)| *id);
    let mut item = first.map_or(Item { type_name, ends, ..Item::default() }, |(_, it)| it.clone());
    let number = rng.i32(0..30);
    let outcome = match type_name {
        "Knows" => {
            item.values.insert("since", number.into());
            txn.upsert_link::<Knows>(from, to, |mut knows| knows.set_since(number))
                .map(Id::any_edge)
        }
        "Line" => {
            item.values.insert("weight", f64::from(number).into());
            txn.upsert_link_by_name("Line", from, to, &Fields::new().set("weight", number))
        }
        _ => txn.upsert_link_by_name(type_name, from, to, &Fields::new()),
    };
    settle(plain, item, own, outcome);
}

pub fn unlink(txn: &mut WriteTxn<'_>, plain: &mut Plain, rng: &mut Rng) {
    let [node, far] = some_ends(plain, rng);
    let edge_type = pick(rng, &[None, Some("Knows"), Some("Line")]);
    let direction = pick(rng, &[Direction::Out, Direction::In, Direction::Both]);
    let via = edge_type.map_or(Via::any(direction), |name| Via::new(name, direction));
    let mut doomed = plain.links(node.raw(), edge_type, direction);
    doomed.retain(|(_, end)| *end == far.raw());
    let count = if rng.bool() {
        txn.unlink_between(node, far, via)
    } else {
        // Each alternative names a field that only one of the edge types declares.
        let condition = Field::named("since").gt(10).or(Field::named("weight").gt(0));
        doomed.retain(|(edge, _)| {
            let number = |name| plain.items[edge].values.get(name).and_then(|it| it.as_f64());
            number("since") > Some(10.0) || number("weight") > Some(0.0)
        });
        txn.unlink_between_where(node, far, via, condition)
    };
    assert_eq!(count.unwrap(), doomed.len() as u64);
    for (edge, _) in doomed {
        plain.items.remove(&edge);
    }
}
