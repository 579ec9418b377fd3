//! Random writes, rules and evolutions on an open graph. The model tests every rule on every record.

use std::collections::{BTreeMap, BTreeSet};

use capngraph::{
    AnyEdge, AnyElement, AnyNode, Condition, EdgeId, Error, Field, Fields, Id, NodeId, ReadTxn,
    Result, Rule, RuleKind, Value, ValueKind, WriteTxn,
};
use capngraph_tests::{assert_sound, compile, quick};
use fastrand::Rng;

use super::plain::Item;
use super::writes::pick;

const LABELS: [&str; 3] = ["Red", "Green", "Blue"];
const EDGE_TYPES: [&str; 2] = ["LIKES", "OWNS"];
const PROPERTIES: [&str; 3] = ["a", "b", "c"];
/// The schema without and with the label `Red` on every `Tagged` node.
const SCHEMAS: [&str; 2] = [
    "$G.open; struct Tagged $G.node $G.open {}",
    r#"$G.open; struct Tagged $G.node $G.open $G.labels(["Red"]) {}"#,
];

#[derive(Clone, Default)]
struct Model {
    items: BTreeMap<u64, Item>,
    rules: Vec<Rule>,
    declares_red: bool,
}

impl Model {
    fn labels(&self, item: &Item) -> BTreeSet<&'static str> {
        let declared = (self.declares_red && item.type_name == "Tagged").then_some("Red");
        item.labels.iter().copied().chain(declared).collect()
    }

    fn keeps(&self, rule: &Rule) -> bool {
        let covered = self.items.values().filter(|item| match rule.on_label {
            true => self.labels(item).contains(&*rule.type_name),
            false => item.type_name == rule.type_name,
        });
        let values = |item: &Item| -> Option<Vec<_>> {
            rule.fields.iter().map(|field| item.values.get(&**field).cloned()).collect()
        };
        let rows: Vec<_> = covered.map(values).collect();
        let whole: Vec<_> = rows.iter().flatten().collect();
        let is_unique = (0..whole.len()).all(|at| !whole[..at].contains(&whole[at]));
        match rule.kind {
            RuleKind::Unique => is_unique,
            RuleKind::Key => is_unique && whole.len() == rows.len(),
            RuleKind::Required => whole.len() == rows.len(),
            RuleKind::PropertyType(kind) => whole.iter().all(|row| row[0].kind() == Some(kind)),
            _ => true,
        }
    }

    /// Takes a change that the store took. The store must refuse just those that break a rule.
    /// Returns whether it was refused.
    #[track_caller]
    fn follow<T>(&mut self, outcome: &Result<T>, change: impl FnOnce(&mut Self)) -> bool {
        let mut changed = self.clone();
        change(&mut changed);
        let is_valid = changed.rules.iter().all(|rule| changed.keeps(rule));
        match outcome {
            Ok(_) if is_valid => *self = changed,
            Err(Error::Violation(_)) if !is_valid => {}
            _ => panic!("valid: {is_valid}, but {:?}", outcome.as_ref().map(drop)),
        }
        !is_valid
    }

    /// Follows an insertion, whose id is known only if it succeeded.
    fn follow_insert<T>(&mut self, outcome: Result<Id<T>>, mut item: Item) -> bool {
        let id = outcome.as_ref().map_or(u64::MAX, |id| id.raw());
        if self.declares_red && item.type_name == "Tagged" {
            item.labels.remove("Red");
        }
        self.follow(&outcome, |model| _ = model.items.insert(id, item))
    }

    fn any(&self, rng: &mut Rng, edge: bool) -> Option<u64> {
        let ids = self.items.iter().filter(|(_, item)| item.ends.is_some() == edge);
        rng.choice(ids.map(|(id, _)| *id).collect::<Vec<_>>())
    }
}

fn value(rng: &mut Rng) -> Value<'static> {
    match rng.u8(..12) {
        0 => Value::Null,
        1 => rng.u8(..4).to_string().into(),
        _ => rng.u8(..25).into(),
    }
}

fn new_item(rng: &mut Rng, ends: Option<[u64; 2]>) -> (Item, Fields<'static>) {
    let type_name =
        if ends.is_some() { pick(rng, &EDGE_TYPES) } else { pick(rng, &["", "Tagged"]) };
    let values = PROPERTIES.map(|name| (name, value(rng)));
    let values: BTreeMap<_, _> = values.into_iter().filter(|(_, value)| !value.is_null()).collect();
    let labels: BTreeSet<_> =
        LABELS.into_iter().filter(|_| ends.is_none() && rng.u8(..3) == 0).collect();
    let fields = labels.iter().copied().fold(Fields::from_iter(values.clone()), Fields::label);
    (Item { type_name, values, labels, ends }, fields)
}

fn new_rule(rng: &mut Rng) -> Rule {
    let on_label = rng.u8(..4) > 0;
    let subject = if on_label { pick(rng, &LABELS) } else { pick(rng, &EDGE_TYPES) };
    let fields = pick(rng, &[&["a"][..], &["b"], &["c", "a"], &["b", "c"]]);
    let rule = match rng.u8(..6) {
        0 => Rule::key(subject, fields),
        1 | 2 => Rule::unique(subject, fields),
        3 => Rule::required(subject, fields[0]),
        4 => Rule::property_type(subject, fields[0], ValueKind::Int),
        _ => Rule::index(subject, fields),
    };
    if on_label { rule.on_label() } else { rule }
}

/// Makes one random write, and returns whether it was refused.
fn write(txn: &mut WriteTxn<'_>, model: &mut Model, rng: &mut Rng) -> bool {
    let node = model.any(rng, false).map(NodeId::from_raw);
    match (rng.u8(..16), node) {
        (0..3, _) | (_, None) => {
            let (item, fields) = new_item(rng, None);
            model.follow_insert(txn.insert_by_name(item.type_name, &fields), item)
        }
        (3..5, Some(from)) => {
            let to = model.any(rng, false).map_or(from, NodeId::from_raw);
            let (item, fields) = new_item(rng, Some([from.raw(), to.raw()]));
            model.follow_insert(txn.link_by_name(item.type_name, from, to, &fields), item)
        }
        (5..8, Some(node)) => {
            let is_edge = rng.bool();
            let id = model.any(rng, is_edge).unwrap_or(node.raw());
            let name = pick(rng, &PROPERTIES);
            let value = value(rng);
            let fields = Fields::new().set(name, value.clone());
            model.follow(&txn.update_by_name(Id::<AnyElement>::from_raw(id), &fields), |model| {
                let values = &mut model.items.get_mut(&id).unwrap().values;
                values.insert(name, value);
                values.retain(|_, value| !value.is_null());
            })
        }
        (8..11, Some(node)) => {
            let label = pick(rng, &LABELS);
            let item = &model.items[&node.raw()];
            if model.labels(item).contains(label) != item.labels.contains(label) {
                assert!(matches!(txn.remove_label(node, label), Err(Error::InvalidRequest(_))));
                return true;
            }
            let has_label = item.labels.contains(label);
            let outcome =
                if has_label { txn.remove_label(node, label) } else { txn.add_label(node, label) };
            model.follow(&outcome, |model| {
                model.items.get_mut(&node.raw()).unwrap().labels =
                    &model.items[&node.raw()].labels ^ &[label].into();
            })
        }
        (11..14, Some(node)) => model.follow(&txn.detach_delete(node), |model| {
            let touches = |item: &Item| item.ends.is_some_and(|ends| ends.contains(&node.raw()));
            model.items.retain(|id, item| *id != node.raw() && !touches(item));
        }),
        (_, Some(_)) => {
            let rule = new_rule(rng);
            let is_known = model.rules.contains(&rule);
            if is_known || model.rules.len() > 5 {
                let dropped = if is_known { rule } else { pick(rng, &model.rules) };
                let outcome = txn.drop_rule(&dropped.name);
                return model.follow(&outcome, |model| model.rules.retain(|it| *it != dropped));
            }
            model.follow(&txn.create_rule(rule.clone()), |model| model.rules.push(rule))
        }
    }
}

fn compare(txn: &ReadTxn<'_>, model: &Model, rng: &mut Rng) -> Result<()> {
    assert_eq!(txn.count::<AnyElement>()?, model.items.len() as u64);
    for (id, item) in &model.items {
        let record = txn.get(Id::<AnyElement>::from_raw(*id))?.unwrap();
        assert_eq!(record.type_name(), item.type_name);
        assert_eq!(BTreeMap::from_iter(record.properties()?), item.values);
        assert_eq!(record.labels()?, Vec::from_iter(model.labels(item)));
        if let Some(ends) = item.ends {
            let edge = txn.get::<AnyEdge>(EdgeId::from_raw(*id))?.unwrap();
            assert_eq!([edge.source().raw(), edge.target().raw()], ends);
        }
    }
    for label in LABELS {
        let labelled = || model.items.iter().filter(|(_, item)| model.labels(item).contains(label));
        assert_eq!(txn.count_label(label)?, labelled().count() as u64);
        for name in PROPERTIES {
            let bound = rng.i64(0..25);
            let condition = Condition::<AnyNode>::label(label).and(Field::named(name).le(bound));
            let found = txn.find(condition).ids().map(|id| Ok(id?.raw()));
            let expected = labelled().filter(|(_, item)| {
                item.values.get(name).and_then(Value::as_i64).is_some_and(|number| number <= bound)
            });
            assert_eq!(
                found.collect::<Result<BTreeSet<_>>>()?,
                expected.map(|(id, _)| *id).collect()
            );
        }
    }
    Ok(())
}

#[test]
fn an_open_graph_agrees_with_the_model() -> Result<()> {
    let schemas = SCHEMAS.map(|body| compile(body).unwrap());
    let mut refused_writes = 0;
    let mut refused_evolutions = 0;
    for seed in 1..=4 {
        let directory = tempfile::tempdir().unwrap();
        drop(quick().open(directory.path(), &schemas[0])?);
        let open = || quick().tiny_blocks(200).open_existing(directory.path());
        let mut graph = open()?;
        let mut model = Model::default();
        let rng = &mut Rng::with_seed(seed);
        for _ in 0..100 {
            match rng.u8(..10) {
                0 | 1 => {
                    let outcome = graph.evolve(&schemas[usize::from(!model.declares_red)]).run();
                    refused_evolutions += u32::from(model.follow(&outcome, |model| {
                        model.declares_red ^= true;
                        let tagged = model.items.values_mut().filter(|it| it.type_name == "Tagged");
                        tagged.for_each(|item| _ = item.labels.remove("Red"));
                    }));
                }
                2 | 3 => graph.load(|loader| {
                    for _ in 0..6 {
                        let (item, fields) = new_item(rng, None);
                        model.follow_insert(loader.insert_by_name(item.type_name, &fields), item);
                    }
                    Ok(())
                })?,
                4 => {
                    let aborted: Result<()> = graph.write(|txn| {
                        let mut discarded = model.clone();
                        (0..10).for_each(|_| _ = write(txn, &mut discarded, rng));
                        Err(Error::ReadOnly)
                    });
                    assert!(matches!(aborted, Err(Error::ReadOnly)));
                    drop(graph);
                    graph = open()?;
                }
                _ => graph.write(|txn| {
                    refused_writes += (0..25).filter(|_| write(txn, &mut model, rng)).count();
                    compare(txn, &model, rng)
                })?,
            }
            compare(&graph.read()?, &model, rng)?;
            assert_sound(&graph);
        }
    }
    assert!(
        refused_writes > 100 && refused_evolutions > 0,
        "{refused_writes} {refused_evolutions}"
    );
    Ok(())
}
