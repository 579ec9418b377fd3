//! Conditions that run a block at a time, against Rust's own comparisons.

use std::cmp::Ordering;

use capngraph::{AnyEdge, AnyElement, Condition, Direction, Field, Fields, NodeId, Result, Value};
use capngraph_tests::{compile, quick, scratch_with};
use fastrand::Rng;

const FIELDS: &str = "
    small @0 :Int8 = -3; flag @1 :Bool = true; short @2 :UInt16; single @3 :Float32 = 1.5;
    wide @4 :Int64; huge @5 :UInt64 = 7; double @6 :Float64; text @7 :Text;";
const NAMES: [&str; 8] = ["small", "flag", "short", "single", "wide", "huge", "double", "text"];

/// A value for a field. With `is_operand` it may lie outside the field's range.
fn value(rng: &mut Rng, field: usize, is_operand: bool) -> Value<'static> {
    let mut integer = |least: i128, greatest: i128| {
        let near = [least, 0, 7, greatest][rng.usize(..4)] + rng.i128(-3..=1);
        Value::Int(if is_operand { near } else { near.clamp(least, greatest) })
    };
    let floats = [f64::NEG_INFINITY, -2.0, -0.0, 0.0, 1.5, 3.0, f64::INFINITY, f64::NAN];
    match NAMES[field] {
        "small" => integer(-128, 127),
        "short" => integer(0, 65535),
        "wide" => integer(i64::MIN.into(), i64::MAX.into()),
        "huge" => integer(0, u64::MAX.into()),
        "flag" => rng.bool().into(),
        "text" => ["", "a", "ab", "bb", "é", "a longer text"][rng.usize(..6)].into(),
        _ => floats[rng.usize(..floats.len())].into(),
    }
}

fn order(a: &Value<'_>, b: &Value<'_>) -> Option<Ordering> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => a.partial_cmp(b),
        (Value::Bool(a), Value::Bool(b)) => a.partial_cmp(b),
        (Value::Text(a), Value::Text(b)) => a.partial_cmp(b),
        _ => a.as_f64()?.partial_cmp(&b.as_f64()?),
    }
}

type Row = [Value<'static>; 8];
type Predicate = Box<dyn Fn(&Row) -> bool>;

/// A random condition, and the same as a function of a row.
fn condition<T>(rng: &mut Rng, depth: u32) -> (Condition<T>, Predicate) {
    if depth < 2 && rng.u8(..3) == 0 {
        let [(a, in_a), (b, in_b)] = [(); 2].map(|()| condition(rng, depth + 1));
        return match rng.u8(..3) {
            0 => (a.and(b), Box::new(move |row| in_a(row) && in_b(row))),
            1 => (a.or(b), Box::new(move |row| in_a(row) || in_b(row))),
            _ => (!a, Box::new(move |row| !in_a(row))),
        };
    }
    let at = rng.usize(..NAMES.len());
    let operand = value(rng, at, true);
    let field = Field::named(NAMES[at]);
    let (condition, passes): (_, fn(Ordering) -> bool) = match rng.u8(..6) {
        0 => (field.eq(operand.clone()), Ordering::is_eq),
        1 => (field.ne(operand.clone()), Ordering::is_ne),
        2 => (field.lt(operand.clone()), Ordering::is_lt),
        3 => (field.le(operand.clone()), Ordering::is_le),
        4 => (field.gt(operand.clone()), Ordering::is_gt),
        _ => (field.ge(operand.clone()), Ordering::is_ge),
    };
    (condition, Box::new(move |row| order(&row[at], &operand).is_some_and(passes)))
}

/// A row in which only the first `set` fields may differ from their defaults, and its fields.
fn row(rng: &mut Rng, set: usize) -> (Row, Fields<'static>) {
    let zero = || Value::Int(0);
    let mut row = [
        Value::Int(-3),
        true.into(),
        zero(),
        1.5.into(),
        zero(),
        7.into(),
        0.0.into(),
        Value::Null,
    ];
    let mut fields = Fields::new();
    for at in 0..set {
        row[at] = value(rng, at, false);
        if at == 7 && rng.u8(..50) == 0 {
            // So long a text is cold.
            row[at] = "ab".repeat(1500).into();
        }
        fields = fields.set(NAMES[at], row[at].clone());
    }
    (row, fields)
}

#[test]
fn counts_scans_and_walks_select_what_plain_comparisons_do() -> Result<()> {
    let schema =
        compile(&format!("struct N $G.node {{{FIELDS}}} struct E $G.edge() {{{FIELDS}}}"))?;
    // The records are of one length or of several, and their blocks dense, gapped or sparse.
    for (seed, set, block_bytes, deleted) in [
        (1, 4, 4096, 0.0),
        (2, 4, 4096, 0.1),
        (3, 7, 300, 0.1),
        (4, 8, 4096, 0.02),
        (5, 4, 900, 0.8),
    ] {
        let graph = scratch_with(quick().tiny_blocks(block_bytes), &schema);
        let mut rng = Rng::with_seed(seed);
        let mut nodes: Vec<(NodeId, Row)> = Vec::new();
        let mut edges = Vec::new();
        graph.write(|txn| {
            let hub = txn.insert_by_name("N", &Fields::new())?;
            nodes.push((hub, row(&mut rng, 0).0));
            for _ in 0..1500 {
                let [(node_row, node_fields), (edge_row, edge_fields)] =
                    [(); 2].map(|()| row(&mut rng, set));
                let node = txn.insert_by_name("N", &node_fields)?;
                txn.link_by_name("E", hub, node, &edge_fields)?;
                nodes.push((node, node_row));
                edges.push((node, edge_row));
            }
            for at in (0..edges.len()).rev().filter(|_| rng.f64() < deleted) {
                txn.detach_delete(nodes.remove(at + 1).0)?;
                edges.remove(at);
            }
            Ok(())
        })?;

        let txn = graph.read()?;
        let hub = || txn.walk(nodes[0].0);
        for _ in 0..80 {
            let start = rng.fork();
            let passes = condition::<AnyElement>(&mut start.clone(), 0).1;
            let matching = |rows: &[(NodeId, Row)]| -> Vec<u64> {
                rows.iter().filter(|(_, row)| passes(row)).map(|(id, _)| id.raw()).collect()
            };
            let find = || txn.find_by_name("N", condition(&mut start.clone(), 0).0);
            let expected = matching(&nodes);
            assert_eq!(find().count()?, expected.len() as u64);
            assert!(find().ids().map(|id| id.unwrap().raw()).eq(expected.iter().copied()));
            assert!(
                find().reverse().ids().map(|id| id.unwrap().raw()).eq(expected.into_iter().rev())
            );

            let ends = hub().step(Direction::Out).filter(condition(&mut start.clone(), 0).0);
            assert!(ends.ids().map(|id| id.unwrap().raw()).eq(matching(&nodes[1..])));
            let by_edge = condition::<AnyEdge>(&mut start.clone(), 0).0;
            let mut ends = Vec::new();
            hub().step_where(Direction::Out, by_edge).for_each(|id| ends.push(id.raw()))?;
            assert_eq!(ends, matching(&edges));
        }
    }
    Ok(())
}
