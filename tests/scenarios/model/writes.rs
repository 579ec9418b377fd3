//! Random writes, made on the store and on the model. Each must be refused by both or by neither.

use capngraph::{
    AnyElement, Direction, EdgeId, Field, Fields, Id, Loader, NodeId, Rule, Value, WriteTxn,
};
use capngraph_tests::town::{Knows, Person};
use fastrand::Rng;

use super::edge_writes;
use super::plain::{Item, Plain, Values};
use super::vectors::vector;

pub const LABELS: [&str; 3] = ["Red", "Green", "Blue"];
pub const EDGE_TYPES: [&str; 3] = ["Knows", "LivesAt", "Line"];
const NODE_TYPES: [&str; 4] = ["Person", "Person", "Place", "Dot"];

pub fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// Short, or sharing a prefix about as long as LMDB's keys, or too large for a block.
fn text(rng: &mut Rng) -> Value<'static> {
    let prefix = "p".repeat(pick(rng, &[0, 0, 0, 0, 474, 477, 479, 600, 5000]));
    (0..rng.usize(..4)).fold(prefix, |text, _| text + pick(rng, &["a", "b", "\0", "é"])).into()
}

pub fn value(rng: &mut Rng, field: &str) -> Value<'static> {
    match field {
        "number" | "since" => rng.u8(..30).into(),
        "score" | "weight" => {
            pick(rng, &[-2.5, -0.0, 0.0, 1.0, 7.25, f64::INFINITY, f64::NAN]).into()
        }
        _ if rng.u8(..12) == 0 => Value::Null,
        "name" | "email" => format!("{field} {}", rng.u16(..900)).into(),
        "city" | "street" | "owner" => pick(rng, &["", "a", "ab", "b"]).into(),
        "taste" => vector(rng).into(),
        "moments" => (0..rng.usize(..5)).map(|_| vector(rng)).collect(),
        "age" => rng.i16(-3..4).into(),
        "mood" | "pet" => match rng.u8(..4) {
            0 => rng.i8(-2..3).into(),
            1 => (f64::from(rng.i8(-4..5)) / 2.0).into(),
            2 => rng.bool().into(),
            _ => text(rng),
        },
        _ => text(rng),
    }
}

pub fn fields_of(type_name: &str) -> &'static [&'static str] {
    match type_name {
        "Person" => {
            &["name", "email", "city", "age", "score", "bio", "note", "taste", "mood", "pet"]
        }
        "Place" => &["street", "number", "owner"],
        "Dot" => &["number"],
        "Knows" => &["since", "story", "moments", "pet"],
        "Line" => &["weight"],
        _ => &[],
    }
}

fn new_item(rng: &mut Rng, type_name: &'static str, ends: Option<[u64; 2]>) -> Item {
    let values = fields_of(type_name).iter().map(|field| (*field, value(rng, field)));
    let mut values: Values = values.filter(|(_, value)| !value.is_null()).collect();
    values.retain(|field, _| !["story", "pet"].contains(field) || rng.u8(..4) == 0);
    let labels = LABELS.into_iter().filter(|_| ends.is_none() && rng.u8(..3) == 0).collect();
    Item { type_name, values, labels, ends }
}

fn fields(item: &Item) -> Fields<'static> {
    item.labels
        .iter()
        .fold(item.values.clone().into_iter().collect(), |all: Fields<'_>, label| all.label(*label))
}

/// Often one of the oldest few of a type, which become hubs. Sometimes an id that does not exist.
fn some_node(rng: &mut Rng, nodes: &[NodeId]) -> NodeId {
    match rng.u8(..40) {
        _ if nodes.is_empty() => Id::from_raw(1),
        0 => Id::from_raw(pick(rng, nodes).raw() ^ 1 << 20),
        1..14 => {
            nodes[nodes.partition_point(|node| {
                node.raw() >> 48 < pick(&mut rng.clone(), nodes).raw() >> 48
            })]
        }
        _ => pick(rng, nodes),
    }
}

fn new_edge(rng: &mut Rng, nodes: &[NodeId]) -> (Item, NodeId, NodeId) {
    let from = some_node(rng, nodes);
    let to = if rng.u8(..15) == 0 { from } else { some_node(rng, nodes) };
    let type_name = pick(rng, &["Knows", "LivesAt", "Line", "Line"]);
    (new_item(rng, type_name, Some([from.raw(), to.raw()])), from, to)
}

fn new_node(rng: &mut Rng) -> Item {
    let type_name = pick(rng, &NODE_TYPES);
    new_item(rng, type_name, None)
}

#[track_caller]
pub fn settle<T>(
    plain: &mut Plain,
    item: Item,
    own: Option<u64>,
    outcome: capngraph::Result<Id<T>>,
) {
    assert_eq!(outcome.is_ok(), plain.allows(&item, own), "{outcome:?} for {item:?}");
    match (outcome, own) {
        (Ok(id), None) => plain.add(id.raw(), item),
        (Ok(id), Some(own)) => assert!(id.raw() == own && plain.items.insert(own, item).is_some()),
        (Err(_), _) => {}
    }
}

pub fn one(txn: &mut WriteTxn<'_>, plain: &mut Plain, rng: &mut Rng, shrinking: bool) {
    let nodes = plain.nodes();
    match rng.u8(if shrinking { 60..100 } else { 0..100 }) {
        _ if nodes.is_empty() || rng.u8(..8) == 0 => {
            let item = new_node(rng);
            let outcome = txn.insert_by_name(item.type_name, &fields(&item));
            settle(plain, item, None, outcome);
        }
        0..2 => {
            let type_name = pick(rng, &["Person", "Dot", "Line", "Knows"]);
            txn.skip_ids(type_name, pick(rng, &[3, 70_000, 1 << 33])).unwrap();
        }
        2..6 => upsert(txn, plain, rng),
        6 => toggle_rule(txn, plain),
        7..13 => edge_writes::upsert(txn, plain, rng),
        13..65 => {
            let (item, from, to) = new_edge(rng, &nodes);
            let outcome = match item.type_name {
                "Knows" if rng.bool() => {
                    txn.link_with::<Knows>(from, to, &fields(&item), |_| Ok(())).map(Id::any_edge)
                }
                name => txn.link_by_name(name, from, to, &fields(&item)),
            };
            settle(plain, item, None, outcome);
        }
        65..85 => update(txn, plain, rng),
        85..88 => edge_writes::unlink(txn, plain, rng),
        88..97 => {
            let (id, item) = plain.items.iter().nth(rng.usize(..plain.items.len())).unwrap();
            let id = *id;
            let free = plain.links(id, None, Direction::Both).is_empty();
            let outcome = match item.ends {
                Some(_) => txn.unlink(EdgeId::from_raw(id)),
                None => txn.delete(NodeId::from_raw(id)),
            };
            assert_eq!(outcome.ok(), free.then_some(true));
            plain.items.retain(|other, _| *other != id || !free);
        }
        _ => {
            let node = if shrinking { some_node(rng, &nodes) } else { nodes[nodes.len() - 1] };
            assert_eq!(txn.detach_delete(node).unwrap(), plain.items.remove(&node.raw()).is_some());
            plain.items.retain(|_, item| item.ends.is_none_or(|ends| !ends.contains(&node.raw())));
        }
    }
}

fn update(txn: &mut WriteTxn<'_>, plain: &mut Plain, rng: &mut Rng) {
    let (raw, item) = plain.items.iter().nth(rng.usize(..plain.items.len())).unwrap();
    let raw = *raw;
    let id = Id::<AnyElement>::from_raw(raw);
    let mut item = item.clone();
    let outcome = match rng.u8(..8) {
        0 | 1 if item.ends.is_none() => {
            let label = pick(rng, &LABELS);
            let node = NodeId::from_raw(raw);
            let changed = match rng.bool() {
                true => (txn.add_label(node, label), item.labels.insert(label)),
                false => (txn.remove_label(node, label), item.labels.remove(label)),
            };
            changed.0.map(|found| assert_eq!(found, changed.1))
        }
        2 => {
            item.values.retain(|field, _| !["mood", "pet"].contains(field));
            txn.clear_properties(id)
        }
        3 | 4 if item.type_name == "Person" => {
            let field = pick(rng, &["bio", "note"]);
            let new = text(rng);
            item.values.insert(field, new.clone());
            txn.update(Id::<Person>::from_raw(raw), |mut person| match field {
                "bio" => person.set_bio(new.as_str().unwrap()),
                _ => person.set_note(new.as_str().unwrap()),
            })
        }
        _ if item.type_name == "LivesAt" => return,
        _ => {
            let field = pick(rng, fields_of(item.type_name));
            let new = value(rng, field);
            item.values.insert(field, new.clone());
            item.values.retain(|_, value| !value.is_null());
            txn.set(id, Field::named(field), new)
        }
    };
    settle(plain, item, Some(raw), outcome.map(|()| id));
}

fn upsert(txn: &mut WriteTxn<'_>, plain: &mut Plain, rng: &mut Rng) {
    let name = format!("name {}", rng.u16(..900));
    let score = rng.f64();
    let own =
        plain.items.iter().find(|(_, item)| item.values.get("name") == Some(&name.as_str().into()));
    let mut item = own.map(|(_, item)| item.clone()).unwrap_or_default();
    let own = own.map(|(id, _)| *id);
    item.type_name = "Person";
    item.values.extend([("name", name.clone().into()), ("score", score.into())]);
    let outcome = match rng.bool() {
        true => txn.upsert::<Person>(&name, |mut person| person.set_score(score)).map(Id::any_node),
        false => txn.upsert_by_name("Person", &name, &Fields::new().set("score", score)),
    };
    settle(plain, item, own, outcome);
}

fn toggle_rule(txn: &mut WriteTxn<'_>, plain: &mut Plain) {
    plain.unique_notes ^= true;
    if !plain.unique_notes {
        return txn.drop_rule("Person.note:unique").unwrap();
    }
    plain.unique_notes = plain
        .items
        .iter()
        .all(|(id, item)| item.type_name != "Person" || plain.allows(item, Some(*id)));
    assert_eq!(txn.create_rule(Rule::unique("Person", &["note"])).is_ok(), plain.unique_notes);
}

pub fn load(loader: &mut Loader<'_, '_>, plain: &mut Plain, rng: &mut Rng) {
    // The loader does not tell the ids of edges, so they have stand-ins until the end.
    let mut stand_ins = u64::MAX - 1000..;
    for _ in 0..rng.usize(..200) {
        if rng.u8(..5) == 0 {
            let item = new_node(rng);
            let outcome = loader.insert_by_name(item.type_name, &fields(&item));
            if let (Ok(id), Some(name)) = (&outcome, item.values.get("name")) {
                assert_eq!(loader.id_by_name("Person", name.clone()).unwrap(), Some(*id));
            }
            settle(plain, item, None, outcome);
        } else {
            let (item, from, to) = new_edge(rng, &plain.nodes());
            let outcome = loader.link_by_name(item.type_name, from, to, &fields(&item));
            settle(
                plain,
                item,
                None,
                outcome.map(|()| EdgeId::from_raw(stand_ins.next().unwrap())),
            );
        }
    }
    plain.given_out.retain(|id| *id < u64::MAX - 1000);
    let mut unplaced: Vec<_> = plain.items.split_off(&(u64::MAX - 1000)).into_values().collect();
    let placed = loader.with_txn(|txn| {
        for record in txn.scan::<capngraph::AnyEdge>() {
            let record = record?;
            if !plain.items.contains_key(&record.id().raw()) {
                let id = record.id().raw();
                let found = super::reads::describe(record.cast().unwrap());
                let at =
                    unplaced.iter().position(|item| format!("{item:?}") == found).expect(&found);
                plain.add(id, unplaced.swap_remove(at));
            }
        }
        Ok(())
    });
    assert!(placed.is_ok() && unplaced.is_empty());
}
