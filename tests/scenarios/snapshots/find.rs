//! Searches in place, against the same searches of the store that was published.

use capngraph::snapshot::{Row, Snapshot};
use capngraph::{AnyEdge, AnyElement, AnyNode, Condition, Field, Fields, Graph, Id, Result, Value};
use capngraph_tests::town::{Dot, Line, Person};
use capngraph_tests::{assert_fails, compile, dots, person, quick, scratch, scratch_with};
use fastrand::Rng;

use super::Series;

const MEMBERS: &str = "
    count @0 :Int16; huge @1 :UInt64; wide @2 :UInt32; ratio @3 :Float32; exact @4 :Float64;
    word @5 :Text; blob @6 :Data; flag @7 :Bool; size @8 :Size; day @9 :Int32 $G.date;
    moment @10 :Int64 $G.timestamp; void @11 :Void;
    maybe :union { no @12 :Void; value @13 :Int8; }
    box :group { width @14 :UInt8; unit @15 :Text; }";

const FIELDS: [&str; 15] = [
    "count",
    "huge",
    "wide",
    "ratio",
    "exact",
    "word",
    "blob",
    "flag",
    "size",
    "day",
    "moment",
    "maybe",
    "box.width",
    "box.unit",
    "extra",
];

/// A value for a field. It rises with `level`, from 0 to 20, so that groups of rows differ in their
/// statistics.
fn value(field: &str, level: u8, rng: &mut Rng) -> Value<'static> {
    let signed = i64::from(level) - 10;
    // Parquet shortens a bound of over 64 bytes, and a manifest leaves out one of over 512.
    let text =
        format!("{}{}", char::from(b'a' + level), "é".repeat([0, 1, 50, 300][rng.usize(..4)]));
    let is_odd = rng.u8(..12) == 0;
    match field {
        "ratio" | "exact" if is_odd => [f64::NAN, f64::INFINITY, -0.0][rng.usize(..3)].into(),
        "word" | "maybe" | "extra" if is_odd || level < 4 => Value::Null,
        "huge" => (u64::MAX / 20 * u64::from(level)).into(),
        "wide" => (u32::MAX / 20 * u32::from(level)).into(),
        "ratio" | "exact" => (signed as f64 / 7.0).into(),
        "word" | "box.unit" => text.into(),
        "blob" => vec![level * 12, 255].into(),
        "flag" => (level > 10).into(),
        "size" => ["small", "medium", "large"][usize::from(level / 7)].into(),
        "day" => Value::Date(signed * 400_000),
        "moment" => Value::Timestamp(signed * 1_000_000_000_000_001),
        "box.width" => (level * 12).into(),
        "extra" if level > 15 => text.into(),
        _ => signed.into(),
    }
}

fn fields(level: u8, rng: &mut Rng) -> Fields<'static> {
    let each = FIELDS.map(|field| (field, value(field, level, rng)));
    each.into_iter().fold(Fields::new(), |fields, (name, value)| fields.set(name, value))
}

fn condition(rng: &mut Rng, depth: u8) -> Condition<AnyElement> {
    let name = FIELDS[rng.usize(..FIELDS.len())];
    let field = Field::<AnyElement>::named(name);
    let operand = value(name, rng.u8(..=20), rng);
    match rng.u8(..if depth < 2 { 18 } else { 12 }) {
        0 => field.eq(operand),
        1 => field.ne(operand),
        2 if !operand.is_null() => field.lt(operand),
        3 if !operand.is_null() => field.le(operand),
        4 if !operand.is_null() => field.gt(operand),
        5 if !operand.is_null() => field.ge(operand),
        6 => field.is_in([operand, value(name, rng.u8(..=20), rng)]),
        7 => Field::named("word").starts_with(char::from(b'a' + rng.u8(..22)).to_string()),
        8 => Condition::label(["Low", "Unknown"][rng.usize(..2)]),
        9 => Field::named(["void", "box", "unknown"][rng.usize(..3)]).present(),
        2..=5 | 10 | 11 => field.absent(),
        12 | 13 => condition(rng, depth + 1).and(condition(rng, depth + 1)),
        14 => condition(rng, depth + 1).or(condition(rng, depth + 1)),
        _ => condition(rng, depth + 1).not(),
    }
}

fn ids(rows: impl IntoIterator<Item = Result<Row, capngraph::snapshot::SnapshotError>>) -> Vec<Id> {
    rows.into_iter().map(|row| row.unwrap().id).collect()
}

/// Returns how many of the searches had both matches and misses.
fn compare(snapshot: &Snapshot, graph: &Graph, rng: &mut Rng) -> Result<usize> {
    let txn = graph.read()?;
    let mut selective = 0;
    for round in 0..70 {
        let type_name = ["Item", "Link"][round % 2];
        let condition = condition(rng, 0);
        let chosen = FIELDS[rng.usize(..FIELDS.len())];
        let mut expected = Vec::new();
        for record in txn.find_by_name(type_name, condition.clone()) {
            let record = record?;
            let ends = record.cast::<AnyEdge>().map(|edge| [edge.source(), edge.target()]);
            expected.push((ends, record.id(), format!("{:?}", record.value(chosen)?)));
        }
        expected.sort();
        let search = || snapshot.find_by_name(type_name, condition.clone());
        let found = search().fields([chosen]).into_iter().map(|row| {
            let row = row.unwrap();
            assert!(row.fields.len() + row.properties.len() <= 1 && row.labels.is_empty());
            (row.ends, row.id, format!("{:?}", row.value(chosen).unwrap_or(&Value::Null)))
        });
        assert_eq!(found.collect::<Vec<_>>(), expected, "{type_name} {condition:?}");
        if round % 7 == 0 {
            assert_eq!(search().count().unwrap(), expected.len() as u64);
            let first: Vec<_> = expected.iter().take(3).map(|(_, id, _)| *id).collect();
            assert_eq!(ids(search().limit(3)), first);
        }
        let total = txn.scan_by_name(type_name).count()?;
        selective += usize::from((1..total).contains(&(expected.len() as u64)));
    }
    Ok(selective)
}

#[test]
fn random_searches_find_what_the_store_finds() -> Result<()> {
    let schema = compile(&format!(
        "enum Size {{ small @0; medium @1; large @2; }}
         struct Item $G.node $G.open {{ {MEMBERS} }}
         struct Link $G.edge() $G.open {{ {MEMBERS} }}"
    ))?;
    // With so little memory, a group has only a few rows.
    let graph = scratch_with(quick().tiny_blocks(usize::MAX), &schema);
    let series = Series::new();
    let rng = &mut Rng::with_seed(1);
    let mut records = Vec::new();
    graph.write(|txn| {
        for level in (0..63).map(|n| n / 3) {
            let item = fields(level, rng);
            let node =
                txn.insert_by_name("Item", &if level < 5 { item.label("Low") } else { item })?;
            records.push((node, txn.link_by_name("Link", node, node, &fields(level, rng))?));
        }
        Ok(())
    })?;
    for _ in 0..4 {
        assert!(compare(&series.publish(&graph), &graph, rng)? > 30);
        // A delta has one level, so that its statistics often rule it out, and it must still hide
        // the rows that it replaces.
        let level = rng.u8(..=20);
        graph.write(|txn| {
            for _ in 0..6 {
                let (node, edge) = records[rng.usize(..records.len())];
                txn.update_by_name(node, &fields(level, rng))?;
                txn.update_by_name(edge, &fields(level, rng))?;
            }
            txn.detach_delete(records.swap_remove(rng.usize(..records.len())).0)
        })?;
    }
    Ok(())
}

#[test]
fn a_search_covers_the_types_of_its_marker() -> Result<()> {
    let graph = scratch();
    let dots = dots(&graph, 3, &[(2, 0, 1.0), (0, 1, 2.0)]);
    let ann = graph.write(|txn| {
        let ann = person(txn, "Ann")?;
        txn.set(ann, Field::named("number"), 2)?;
        txn.add_label(ann, "Odd")?;
        txn.add_label(dots[1], "Odd").map(|_| ann)
    })?;
    let snapshot = Series::new();
    let snapshot = snapshot.publish(&graph);
    let raw = |ids: Vec<Id>| ids.into_iter().map(Id::raw).collect::<Vec<_>>();
    assert_eq!(raw(ids(snapshot.find(Dot::NUMBER.ge(1)))), [dots[1].raw(), dots[2].raw()]);
    let two = Field::<AnyNode>::named("number").eq(2);
    assert_eq!(raw(ids(snapshot.find(two))), [dots[2].raw(), ann.raw()]);
    assert_eq!(snapshot.find(Condition::<AnyElement>::all()).count().unwrap(), 6);

    let odd = snapshot.find(Condition::<AnyNode>::label("Odd")).fields(["name"]).with_labels();
    let odd: Vec<_> = odd.into_iter().map(Result::unwrap).collect();
    assert!(odd.iter().all(|row| row.labels == ["Odd"]));
    assert_eq!(odd[0].fields, []);
    assert_eq!(odd[1].fields, [("name".into(), "Ann".into())]);

    let whole = snapshot.find(Person::NAME.eq("Ann")).into_iter().next().transpose().unwrap();
    assert_eq!(whole, snapshot.get(ann).unwrap());
    let lines = snapshot.find(Line::WEIGHT.gt(0.0)).into_iter();
    let sources = lines.map(|row| row.unwrap().ends.unwrap()[0].raw());
    assert_eq!(sources.collect::<Vec<_>>(), [dots[0].raw(), dots[2].raw()]);
    Ok(())
}

#[test]
fn a_mistake_or_damage_ends_a_search_with_its_cause() {
    let graph = scratch();
    dots(&graph, 3, &[]);
    let series = Series::new();
    let snapshot = series.publish(&graph);
    let find = |condition| snapshot.find_by_name("Dot", condition);
    assert_fails(snapshot.find_by_name("Dott", Condition::all()).count(), &["did you mean `Dot`"]);
    assert_fails(find(Field::named("numbr").eq(1)).count(), &["did you mean `number`"]);
    assert_fails(find(Field::named("number").eq("one")).count(), &["Dot.number", "compared"]);
    assert_fails(find(Field::named("number").starts_with(1)).count(), &["prefixes"]);
    let deep = (0..70).fold(Condition::all(), |inner, _| inner.and(Condition::label("L")).not());
    assert_fails(find(deep).count(), &["64 deep"]);

    let mut rows = find(Condition::all()).fields(["nope"]).into_iter();
    assert_fails(rows.next().unwrap(), &["Dot has no field `nope`"]);
    assert!(rows.next().is_none());

    let file = snapshot.files().remove(0).path;
    let path = series.path("root").join(&file);
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[20] ^= 1;
    std::fs::write(path, bytes).unwrap();
    let mut rows = find(Condition::all()).into_iter();
    assert_fails(rows.next().unwrap(), &[&file, "checksum"]);
    assert!(rows.next().is_none());
}
