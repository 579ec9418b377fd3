//! Every type of field and of property comes back exactly, and is not taken for a change.

use capngraph::{DateTime, Fields, Graph, Point, Value};
use capngraph_tests::{assert_fails, compile, every_type, quick, scratch, scratch_with};
use parquet::file::metadata::{PageIndexPolicy, ParquetMetaDataReader};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::statistics::Statistics;
use serde_json::json;

use super::Series;
use crate::open_properties;
use crate::record_types::{self, map};

#[track_caller]
fn assert_round_trip(graph: &Graph) -> Series {
    let series = Series::new();
    series.publish(graph);
    series.replica_of(graph, "replica");
    assert_eq!(series.snapshots.publish(graph).unwrap().bytes, 0, "nothing has changed");
    series
}

#[test]
fn every_type_of_field_comes_back() {
    let graph = scratch_with(quick(), &every_type::SCHEMA);
    let full = graph.write(|txn| {
        txn.insert::<every_type::Thing>(|mut thing| thing.set_id(1))?;
        // The union's active member is a null pointer, and then a zero.
        txn.insert_by_name(
            "Thing",
            &Fields::new().set("id", 2).set("shape", map([("name", Value::Null)])),
        )?;
        txn.insert_by_name(
            "Thing",
            &Fields::new().set("id", 3).set("shape.radius", 0.0).set("ratio", f32::NAN),
        )?;
        txn.insert_with::<every_type::Thing>(&Fields::new(), record_types::fill)
    });
    let series = assert_round_trip(&graph);
    let row = series.afresh().latest().unwrap().get(full.unwrap()).unwrap().unwrap();
    let fields: Vec<_> =
        row.fields.iter().map(|(name, value)| (name.as_str(), value.clone())).collect();
    assert_eq!(fields, record_types::expected());
}

#[test]
fn a_record_that_its_schema_does_not_describe_is_named() -> capngraph::Result<()> {
    use capngraph::capnp::{message, primitive_list, text};
    let graph = scratch_with(quick(), &every_type::SCHEMA);
    let series = Series::new();
    let mut newer = message::Builder::new_default();
    newer.set_root::<primitive_list::Owned<u16>>(&[9][..])?;
    let colours: capngraph::capnp::enum_list::Reader<'_, every_type::parts_capnp::Colour> =
        newer.get_root_as_reader()?;
    graph.write(|txn| {
        txn.upsert::<every_type::Thing>(1, |_| ())?;
        txn.upsert::<every_type::Thing>(2, |new| new.init_pair().set_second(colours).unwrap())
    })?;
    assert_fails(series.snapshots.publish(&graph), &["Thing:2", "`pair`: 9 does not fit"]);
    let bad = text::Reader(b"\xff");
    graph.write(|txn| txn.upsert::<every_type::Thing>(1, |old| old.init_size().set_unit(bad)))?;
    assert_fails(series.snapshots.publish(&graph), &["Thing:1", "cannot be published"]);
    Ok(())
}

#[test]
fn unions_wide_dates_and_names_like_ours_come_back() {
    let schema = compile(
        r#"struct Nothing {}
        struct Odd $G.node $G.open {
          id @0 :UInt8; deleted @1 :Bool; commit @2 :Text; labels @3 :List(Text); properties @4 :Text;
          far @5 :Int64 $G.date; late @6 :UInt64 $G.timestamp; void @7 :Void; voids @8 :List(Void);
          nothing @9 :Nothing; greeting @10 :Text = "hi";
          union { none @11 :Void; word @12 :Text; maybe :union { no @13 :Void; value @14 :Int8; } }
        }
        struct Link $G.edge() { union { a @0 :Void; b @1 :Data; } }"#,
    );
    let graph = scratch_with(quick(), &schema.unwrap());
    let written = graph.write(|txn| {
        let fields =
            Fields::new().set("far", i64::MAX).set("late", u64::MAX).set("nothing", map([]));
        let fields =
            fields.set("voids", vec![Value::Null; 2]).set("_id", 5).set("word", "w").label("L");
        let first = txn.insert_by_name("Odd", &fields)?;
        let second = txn.insert_by_name(
            "Odd",
            &Fields::new().set("maybe", 3).set("late", 7).set("greeting", ""),
        )?;
        let third = txn.insert_by_name("Odd", &Fields::new().set("word", "gone"))?;
        txn.update_by_name(third, &Fields::new().set("word", Value::Null))?;
        txn.link_by_name("Link", first, second, &Fields::new().set("b", vec![1u8]))?;
        txn.link_by_name("Link", first, third, &Fields::new())
    });
    written.unwrap();
    assert_round_trip(&graph);
}

#[test]
fn every_kind_of_property_keeps_its_type() {
    let never = DateTime { seconds: i64::MIN, nanos: 999_999_999 };
    let extremes = [
        Value::Date(i64::MAX),
        Value::Timestamp(i64::MIN),
        Value::LocalDateTime(never),
        Value::LocalDateTime(DateTime { seconds: 400_000_000_000, nanos: 1 }),
        Point { srid: 1, x: f64::NAN, y: -0.0, z: Some(f64::INFINITY) }.into(),
        f32::NEG_INFINITY.into(),
        1.0.into(),
        5e-324.into(),
        "\u{ffff}NaN".into(),
        map([("$date", "2024-03-04".into())]),
        (0..31).fold(Value::Date(1), |inner, _| map([("$map", inner)])),
    ];
    let values = open_properties::samples().into_iter().map(|(value, _)| value).chain(extremes);
    let graph = scratch();
    let written = graph.write(|txn| {
        txn.upsert_by_name(
            "Person",
            "Ann",
            &values.enumerate().map(|(n, value)| (format!("p{n}"), value)).collect(),
        )?;
        txn.upsert_by_name("Person", "Bob", &Fields::new().set("$bytes", "AA=="))
    });
    written.unwrap();
    assert_round_trip(&graph);
}

#[test]
fn the_manifest_describes_each_file() {
    let graph = scratch();
    let lines = [(0, 1, f64::NAN), (0, 2, -2.5), (0, 3, 7.0), (2, 1, 1.0)];
    let dots = capngraph_tests::dots(&graph, 4, &lines);
    let series = assert_round_trip(&graph);
    let manifest: serde_json::Value =
        serde_json::from_slice(&std::fs::read(series.manifest(1)).unwrap()).unwrap();
    let [nodes, out, into] = &manifest["snapshot"]["files"].as_array().unwrap()[..] else {
        panic!("{manifest}")
    };
    let hex = |dot: usize| format!("{:016x}", dots[dot].raw());
    assert_eq!(nodes["keys"], json!([hex(0), hex(3)]));
    assert_eq!(nodes["fields"], json!({"number": {"nulls": 0, "min": 0, "max": 3}}));
    assert_eq!(out["fields"], json!({"weight": {"nulls": 0, "min": -2.5, "max": 7.0}}));
    assert_eq!([&out["degrees"], &into["degrees"]], [&json!([1, 1]), &json!([2, 1])]);
    assert_eq!([&out["rows"], &out["keys"]], [&json!(4), &json!([hex(0), hex(2)])]);
}

#[test]
fn no_bound_in_a_parquet_file_is_nan() {
    let schema = compile("struct Pair $G.node { some @0 :Float64; all @1 :Float64; }").unwrap();
    let graph = scratch_with(quick(), &schema);
    let series = Series::new();
    for some in [f64::NAN, 2.0, -1.0] {
        let fields = Fields::new().set("some", some).set("all", f64::NAN);
        graph.write(|txn| txn.insert_by_name("Pair", &fields)).unwrap();
    }
    let path = series.path("root").join(&series.publish(&graph).files()[0].path);
    let reader = ParquetMetaDataReader::new().with_page_index_policy(PageIndexPolicy::Optional);
    let metadata = reader.parse_and_finish(&std::fs::File::open(path).unwrap()).unwrap();
    let bounds = |name: &str| {
        let columns = metadata.row_group(0).columns();
        let at = columns.iter().position(|column| column.column_descr().name() == name).unwrap();
        let of_chunk = match columns[at].statistics() {
            Some(Statistics::Double(bounds)) => bounds.min_opt().zip(bounds.max_opt()),
            _ => None,
        };
        let of_page = match metadata.page_index().and_then(|index| index.column_index(0, at)) {
            Some(ColumnIndexMetaData::DOUBLE(index)) => index.min_value(0).zip(index.max_value(0)),
            _ => None,
        };
        [of_chunk, of_page]
    };
    assert_eq!([bounds("some"), bounds("all")], [[Some((&-1.0, &2.0)); 2], [None; 2]]);
}
