//! Random graphs come back the same from each format.

use std::collections::HashMap;
use std::sync::LazyLock;

use capngraph::files::{Export, Format, Import};
use capngraph::{
    AnyEdge, AnyNode, DateTime, Duration, Fields, Graph, Point, Record, Schema, Value,
};
use capngraph_tests::{assert_sound, compile, quick, scratch_with};
use fastrand::Rng;

use crate::support::Folder;

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    compile(
        r#"enum Colour { red @0; null @1; }
        struct Tree { value @0 :Int32 = 7; children @1 :List(Tree); }
        struct Stop { name @0 :Text; times @1 :List(Int64) $G.timestamp; }
        struct Thing $G.node $G.open {
          key @0 :Text $G.key; text @1 :Text $G.cold; blob @2 :Data; signed @3 :Int64; unsigned @4 :UInt64;
          small @5 :UInt32 = 3; single @6 :Float32; double @7 :Float64; flag @8 :Bool; colour @9 :Colour;
          day @10 :Int32 $G.date; moment @11 :Int64 $G.timestamp;
          maybe :union { none @12 :Void; value @13 :Int8; }
          words @14 :List(Text); vectors @15 :List(List(Float32)); stops @16 :List(Stop); tree @17 :Tree;
          size :group { width @18 :UInt16; unit @19 :Text; }
          shape :union { dot @20 :Void; radius @21 :Float64; name @22 :Text; }
          union { plain @23 :Void; rank @24 :Int16; title @25 :Text; }
        }
        struct Word $G.node { text @0 :Text $G.key; }
        struct Note $G.node { text @0 :Text; }
        struct Cell $G.node $G.indexes([(fields = ["row", "sheet"], key = true)]) { row @0 :Int64; sheet @1 :Text; }
        struct Any $G.edge() $G.open { from @0 :Text; weight @1 :Float64; }
        struct Next $G.edge(from = ["Word"], to = ["Word"]) {}
        struct About $G.edge(from = ["Note"], to = ["Cell"]) { source @0 :Text; target @1 :Text; }"#,
    )
    .unwrap()
});
const NODES: [&str; 4] = ["Thing", "Word", "Note", "Cell"];
const EDGES: [&str; 3] = ["Any", "Next", "About"];

type Any = Value<'static>;

fn text(rng: &mut Rng) -> String {
    const PIECES: [&str; 32] = [
        "a", "é", "名", "😀", " ", "\t", "\n", "\r", "\r\n", ",", ";", "|", "\"", "'", "=", "+",
        "-", "@", "#", "%", "\\N", "NULL", "NA", "007", "1,5", "[", "{\"", "\0", "\u{feff}",
        "\u{a0}", "$date", "~id",
    ];
    (0..rng.usize(..4)).map(|_| PIECES[rng.usize(..PIECES.len())]).collect()
}

fn signed(rng: &mut Rng) -> i64 {
    [0, i64::MIN, i64::MAX, rng.i64(..), rng.i64(..) >> rng.u32(..64)][rng.usize(..5)]
}

fn float(rng: &mut Rng) -> f64 {
    let odd = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0, 1.234, 5e-324, 1e22, 3.0];
    if rng.bool() { odd[rng.usize(..odd.len())] } else { f64::from_bits(rng.u64(..)) }
}

fn single(rng: &mut Rng) -> Any {
    Value::Float32(if rng.bool() { float(rng) as f32 } else { f32::from_bits(rng.u32(..)) })
}

fn maybe<T: Into<Any>>(rng: &mut Rng, make: impl FnOnce(&mut Rng) -> T) -> Any {
    (rng.u8(..4) > 0).then(|| make(rng)).into()
}

fn list<T: Into<Any>>(rng: &mut Rng, make: impl Fn(&mut Rng) -> T) -> Any {
    (0..rng.usize(..3)).map(|_| make(rng)).collect()
}

fn map<const N: usize>(members: [(&'static str, Any); N]) -> Any {
    Value::Map(members.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

fn tree(rng: &mut Rng, depth: u8) -> Any {
    let children = if depth == 0 { Value::Null } else { list(rng, |rng| tree(rng, depth - 1)) };
    map([("value", rng.i32(..).into()), ("children", children)])
}

fn property(rng: &mut Rng) -> Any {
    match rng.u8(..15) {
        0 => rng.bool().into(),
        1 => signed(rng).into(),
        2 => rng.u64(..).into(),
        3 => float(rng).into(),
        4 => single(rng),
        5 => text(rng).into_bytes().into(),
        6 => Value::Date(signed(rng)),
        7 => Value::Timestamp(signed(rng)),
        8 => Value::Time(rng.u64(..86_400_000_000_000)),
        9 => {
            Value::LocalDateTime(DateTime { seconds: signed(rng), nanos: rng.u32(..1_000_000_000) })
        }
        10 => Duration { months: rng.i32(..), days: 1, seconds: signed(rng), nanos: 5 }.into(),
        11 => Point { srid: 4326, x: float(rng), y: 2.0, z: rng.bool().then_some(0.5) }.into(),
        12 => list(rng, |rng| maybe(rng, property)),
        13 => Value::Map(vec![(text(rng).into(), property(rng))]),
        _ => text(rng).into(),
    }
}

fn with_properties(rng: &mut Rng, fields: Fields<'static>) -> Fields<'static> {
    // Some names are like those of declared fields.
    let name = |rng: &mut Rng| {
        [format!("p{}", text(rng)), "Text".into(), "~type".into()][rng.usize(..3)].clone()
    };
    (0..rng.usize(..3)).fold(fields, |fields, _| fields.set(name(rng), property(rng)))
}

fn thing(rng: &mut Rng) -> Fields<'static> {
    let stop = |rng: &mut Rng| {
        let times = maybe(rng, |rng| list(rng, |rng| Value::Timestamp(signed(rng))));
        map([("name", maybe(rng, text)), ("times", times)])
    };
    let shapes = [("dot", true.into()), ("radius", float(rng).into()), ("name", maybe(rng, text))];
    let kinds: [(_, Any); 3] =
        [("plain", true.into()), ("rank", 0.into()), ("title", text(rng).into())];
    let (kind, value) = rng.choice(kinds).unwrap();
    let fields = Fields::new()
        .set("key", text(rng))
        .set("text", maybe(rng, text))
        .set("blob", maybe(rng, |rng| (0..rng.u8(..4)).map(|_| rng.u8(..)).collect::<Vec<_>>()))
        .set("signed", signed(rng))
        .set("unsigned", signed(rng).cast_unsigned())
        .set("small", rng.u32(..))
        .set("single", single(rng))
        .set("double", float(rng))
        .set("flag", rng.bool())
        .set("colour", rng.u8(..2))
        .set("day", Value::Date(signed(rng) >> 32))
        .set("moment", Value::Timestamp(signed(rng)))
        .set("maybe", maybe(rng, |rng| rng.i8(-1..=1)))
        .set("words", maybe(rng, |rng| list(rng, |rng| maybe(rng, text))))
        .set("vectors", maybe(rng, |rng| list(rng, |rng| maybe(rng, |rng| list(rng, single)))))
        .set("stops", maybe(rng, |rng| list(rng, stop)))
        .set("tree", maybe(rng, |rng| tree(rng, 3)))
        .set("size", map([("width", rng.u16(..).into()), ("unit", maybe(rng, text))]))
        .set("shape", map([rng.choice(shapes).unwrap()]))
        .set(kind, value);
    with_properties(rng, fields)
}

fn fill(graph: &Graph, rng: &mut Rng) {
    let written = graph.write(|txn| {
        let mut nodes = [const { Vec::new() }; 4];
        for _ in 0..rng.usize(..60) {
            let kind = rng.usize(..4);
            let mut fields = match NODES[kind] {
                "Thing" => thing(rng),
                "Word" => Fields::new().set("text", text(rng)),
                "Note" => Fields::new().set("text", maybe(rng, text)),
                _ => Fields::new().set("row", signed(rng)).set("sheet", text(rng)),
            };
            while rng.u8(..8) == 0 {
                fields = fields
                    .label(["Word".into(), format!("{}x", text(rng))][rng.usize(..2)].clone());
            }
            match txn.insert_by_name(NODES[kind], &fields) {
                Err(capngraph::Error::Violation(_)) => {}
                node => nodes[kind].push(node?),
            }
        }
        for _ in 0..rng.usize(..60) {
            let any = Fields::new().set("from", maybe(rng, text)).set("weight", float(rng));
            let (name, ends, fields) = match rng.u8(..3) {
                0 => ("Any", [rng.usize(..4), rng.usize(..4)], with_properties(rng, any)),
                1 => ("Next", [1, 1], Fields::new()),
                _ => ("About", [2, 3], Fields::new().set("source", maybe(rng, text))),
            };
            if let [Some(from), Some(to)] = ends.map(|kind| rng.choice(&nodes[kind])) {
                for _parallel in 0..rng.u8(1..3) {
                    txn.link_by_name(name, *from, *to, &fields)?;
                }
            }
        }
        Ok(())
    });
    written.unwrap();
}

/// All that a graph holds, apart from the ids of its edges.
fn contents(graph: &Graph) -> Vec<String> {
    let txn = graph.read().unwrap();
    let describe = |record: &Record<'_>| {
        let mut properties = record.properties().unwrap();
        properties.sort_by_key(|(name, _)| *name);
        let fields = record.fields().unwrap();
        let labels = record.labels().unwrap();
        format!("{} {fields:?} {properties:?} {labels:?}", record.type_name())
    };
    let records = |name: &str| txn.scan_by_name(name).into_iter().map(Result::unwrap);
    let mut lines = Vec::new();
    let mut places = HashMap::new();
    for node in NODES.into_iter().flat_map(records) {
        lines.push(format!("{} {}", lines.len(), describe(&node)));
        places.insert(node.cast::<AnyNode>().unwrap().id(), lines.len());
    }
    for edge in EDGES.into_iter().flat_map(records) {
        let text = describe(&edge);
        let edge = edge.cast::<AnyEdge>().unwrap();
        lines.push(format!("{} {} {text}", places[&edge.source()], places[&edge.target()]));
    }
    lines.sort();
    lines
}

fn round_trips(format: Format) {
    for seed in 0..40 {
        let [original, copy] = [(); 2].map(|()| scratch_with(quick(), &SCHEMA));
        fill(&original, &mut Rng::with_seed(seed));
        let folder = Folder::new();
        let txn = original.read().unwrap();
        let export = |name: &str| {
            let packed = if seed % 5 == 0 { ".gz" } else { "" };
            let path = folder.path(&format!("{name}.{}{packed}", format.extension()));
            let records = Export::of_type(&txn, name, format).unwrap().save(&path).unwrap();
            assert_eq!(records, txn.count_by_name(name).unwrap());
            path
        };
        let import = if format == Format::GraphMl {
            Export::graphml(&txn).save(folder.path("all")).unwrap();
            Import::new().graph(folder.path("all"))
        } else {
            let nodes = NODES.map(export).into_iter().fold(Import::new(), Import::nodes);
            EDGES.map(export).into_iter().fold(nodes, Import::edges)
        };
        import.run(&copy).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let before = contents(&original);
        let after = contents(&copy);
        before.iter().zip(&after).for_each(|(old, new)| assert_eq!(old, new, "seed {seed}"));
        assert_eq!(before.len(), after.len(), "seed {seed}");
        assert_sound(&copy);
    }
}

#[test]
fn csv_keeps_everything() {
    round_trips(Format::Csv);
}

#[test]
fn json_lines_keep_everything() {
    round_trips(Format::JsonLines);
}

#[test]
fn parquet_keeps_everything() {
    round_trips(Format::Parquet);
}

#[test]
fn graphml_keeps_everything() {
    round_trips(Format::GraphMl);
}

#[test]
fn no_cell_of_csv_would_run_as_a_formula() {
    let graph = scratch_with(quick(), &SCHEMA);
    let mut bytes = Vec::new();
    let words = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "'=1", "'tis", "a=b"];
    for word in words {
        graph.write(|txn| txn.insert_by_name("Word", &Fields::new().set("text", word))).unwrap();
    }
    Export::of_type(&graph.read().unwrap(), "Word", Format::Csv)
        .unwrap()
        .write(&mut bytes)
        .unwrap();
    let cells =
        csv::Reader::from_reader(&bytes[..]).into_records().map(|row| row.unwrap()[0].to_owned());
    let guarded = ["'=1+1", "'+1", "'-1", "'@SUM(A1)", "'\t=1", "' =1", "''=1", "'tis", "a=b"];
    assert_eq!(cells.collect::<Vec<_>>(), guarded);
}
