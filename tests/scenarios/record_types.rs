//! Every Cap'n Proto type, written one way and read the other. capnpc's code is the independent side.

use capngraph::{Field, Fields, Id, Result, Value};
use capngraph_tests::every_type::parts_capnp::Colour;
use capngraph_tests::every_type::{SCHEMA, Thing, thing};
use capngraph_tests::{Scratch, assert_fails, quick, scratch_with};

fn things() -> Scratch {
    scratch_with(quick(), &SCHEMA)
}

pub fn map<const N: usize>(entries: [(&'static str, Value<'static>); N]) -> Value<'static> {
    Value::Map(entries.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

fn list<T: Into<Value<'static>>, const N: usize>(items: [T; N]) -> Value<'static> {
    items.into_iter().collect()
}

pub fn fill(mut thing: thing::Builder<'_>) -> Result<()> {
    thing.set_id(i64::MIN);
    thing.set_flag(false);
    thing.set_tiny(-128);
    thing.set_huge(u64::MAX);
    thing.set_ratio(0.1);
    thing.set_colour(Colour::Blue);
    thing.set_blob(&[0, 255]);
    thing.set_day(-1);
    thing.set_moment(1_700_000_000_000_000);
    thing.set_bits(&[true, false, true])?;
    let mut grid = thing.reborrow().init_grid(2);
    grid.reborrow().init(0, 0);
    grid.init(1, 2).set(1, -9);
    thing.set_words(&["", "zwölf"])?;
    thing.reborrow().init_tree().init_children(2).get(1).set_value(-1);
    let mut pair = thing.reborrow().init_pair();
    pair.set_first("one")?;
    pair.initn_second(1).set(0, Colour::Green);
    thing.reborrow().init_any().set_as::<capngraph::capnp::text::Owned>("hi")?;
    thing.reborrow().init_size().set_width(5);
    let mut boxed = thing.init_shape().init_box();
    boxed.set_depth(2);
    Ok(boxed.set_sides(&[3, 4])?)
}

pub fn expected() -> Vec<(&'static str, Value<'static>)> {
    let leaf = |value: i32| map([("value", value.into()), ("children", Value::Null)]);
    vec![
        ("id", i64::MIN.into()),
        ("flag", false.into()),
        ("tiny", (-128).into()),
        ("huge", u64::MAX.into()),
        ("ratio", 0.1f32.into()),
        ("colour", "blue".into()),
        ("blob", vec![0u8, 255].into()),
        ("day", Value::Date(-1)),
        ("moment", Value::Timestamp(1_700_000_000_000_000)),
        ("bits", list([true, false, true])),
        ("grid", list([list([0; 0]), list([0, -9])])),
        ("words", list(["", "zwölf"])),
        ("tree", map([("value", 7.into()), ("children", list([leaf(7), leaf(-1)]))])),
        ("pair", map([("first", "one".into()), ("second", list(["green"]))])),
        ("any", b"\x01\0\0\0\x1a\0\0\0hi\0\0\0\0\0\0"[..].into()),
        ("size", map([("width", 5.into()), ("unit", Value::Null)])),
        ("shape", map([("box", map([("sides", list([3, 4])), ("depth", 2.into())]))])),
    ]
}

#[test]
fn what_a_builder_writes_reads_by_name() {
    let graph = things();
    let id = graph.write(|txn| txn.insert_with::<Thing>(&Fields::new(), fill)).unwrap();
    let txn = graph.read().unwrap();
    let record = txn.get(id).unwrap().unwrap();
    assert_eq!(record.fields().unwrap(), expected());
    assert_eq!(record.get(Thing::COLOUR).unwrap(), Colour::Blue);
    assert_eq!(record.get(Thing::SHAPE_BOX_DEPTH).unwrap(), Some(2));
    assert_eq!(record.get(Thing::SHAPE_RADIUS).unwrap(), None);
}

#[test]
fn what_is_written_by_name_reads_as_the_builder_would_have_left_it() {
    let graph = things();
    let id =
        graph.write(|txn| txn.insert_by_name("Thing", &expected().into_iter().collect())).unwrap();
    let mut message = capngraph::capnp::message::Builder::new_default();
    fill(message.init_root()).unwrap();
    let built: thing::Reader<'_> = message.get_root_as_reader().unwrap();
    let txn = graph.read().unwrap();
    let record = txn.get(txn.cast::<Thing>(id).unwrap()).unwrap().unwrap();
    assert_eq!(format!("{:?}", record.reader().unwrap()), format!("{built:?}"));
}

#[test]
fn a_record_of_defaults_reads_as_its_defaults() {
    let graph = things();
    let id = graph.write(|txn| txn.insert::<Thing>(|_| ())).unwrap();
    let txn = graph.read().unwrap();
    let record = txn.get(id).unwrap().unwrap();
    let reader = record.reader().unwrap();
    assert_eq!((reader.get_flag(), reader.get_tiny(), reader.has_tree()), (true, -3, false));
    assert_eq!(
        [record.value("colour").unwrap(), record.value("shape").unwrap()],
        ["green".into(), map([("none", true.into())])]
    );
}

#[test]
fn an_update_keeps_what_it_does_not_touch_and_a_union_forgets_its_old_member() {
    let graph = things();
    let checked = graph.write(|txn| {
        let id = txn.insert_with::<Thing>(&Fields::new(), fill)?;
        txn.update(id, |mut thing| thing.set_tiny(-128))?;
        txn.unset(id, Thing::SHAPE_NAME)?;
        assert_eq!(txn.get(id)?.unwrap().fields()?, expected());
        txn.set(id, Thing::SHAPE_NAME, "oval")?;
        txn.set(id, Thing::SHAPE_BOX_DEPTH, 8)?;
        let shape = map([("box", map([("sides", Value::Null), ("depth", 8.into())]))]);
        assert_eq!(txn.get(id)?.unwrap().value("shape")?, shape);
        Ok(())
    });
    checked.unwrap();
}

#[test]
fn a_value_that_does_not_fit_names_its_field_and_the_cause() {
    let graph = things();
    let id: Id<Thing> = graph.write(|txn| txn.insert::<Thing>(|_| ())).unwrap();
    let deep = (0..40).fold(map([]), |tree, _| map([("children", list([tree]))]));
    let cases: [(&str, Value<'_>, &[&str]); 10] = [
        ("tiny", 128.into(), &["Thing.tiny", "128 is out of range for Int8"]),
        ("huge", 1.5.into(), &["1.5 is not a UInt64"]),
        ("huge", Value::Null, &["needs a value"]),
        ("ratio", 1e300.into(), &["out of range for Float32"]),
        ("colour", "pink".into(), &["\"pink\"", "red, green, blue"]),
        ("grid", list([list([1]), list(["x"])]), &["Thing.grid", "in item 1, in item 0", "Int16"]),
        ("shape", map([("radius", 1.into()), ("name", "x".into())]), &["one union"]),
        ("any", vec![0xffu8; 8].into(), &["well-formed"]),
        ("tree", deep, &["nest at most 32"]),
        ("colur", 1.into(), &["did you mean `colour`"]),
    ];
    for (field, value, message) in cases {
        assert_fails(graph.write(|txn| txn.set(id, Field::named(field), value)), message);
    }
}
