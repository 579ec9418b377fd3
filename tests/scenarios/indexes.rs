//! Indexes over each kind of field, and the choice between them.

use capngraph::{Condition, Cursor, Field, Fields, Find, Plan, Result, Value};
use capngraph_tests::every_type::parts_capnp::Colour;
use capngraph_tests::every_type::{self, Thing};
use capngraph_tests::town::{Knows, Person, Place};
use capngraph_tests::{assert_fails, person, quick, scratch, scratch_with};

fn sequences<T: capngraph::Element>(find: Find<'_, T>) -> Vec<u64> {
    find.ids().map(|id| id.unwrap().sequence()).collect()
}

#[test]
fn every_ordered_type_is_indexed_in_its_own_order() {
    // Each column ascends, and the rows are inserted last first.
    let columns: [(&str, [Value<'_>; 3]); 7] = [
        ("huge", [0.into(), (u64::MAX - 1).into(), u64::MAX.into()]),
        ("ratio", [(-1.5).into(), 0.0.into(), 0.1.into()]),
        ("colour", ["red".into(), "green".into(), "blue".into()]),
        ("blob", [vec![0u8; 0].into(), vec![0u8].into(), vec![0u8, 0].into()]),
        ("day", [Value::Date(-400), Value::Date(0), Value::Date(3)]),
        ("moment", [Value::Timestamp(i64::MIN), Value::Timestamp(-1), Value::Timestamp(0)]),
        ("size.width", [0.into(), 255.into(), 256.into()]),
    ];
    let graph = scratch_with(quick(), &every_type::SCHEMA);
    for row in (0..3).rev() {
        let fields: Fields<'_> =
            columns.iter().map(|(name, values)| (*name, values[row].clone())).collect();
        graph
            .write(|txn| {
                txn.insert_by_name("Thing", &fields.set("id", row as i64).set("flag", row > 0))
            })
            .unwrap();
    }
    let txn = graph.read().unwrap();
    for (name, values) in columns {
        let field = || Field::<Thing>::named(name);
        assert_eq!(
            txn.find(field().eq(values[2].clone())).plan().unwrap(),
            [Plan::Index(format!("Thing.{name}:index"))]
        );
        assert_eq!(sequences(txn.find(field().eq(values[2].clone()))), [1], "{name}");
        assert_eq!(sequences(txn.find(field().ge(values[0].clone()))), [3, 2, 1], "{name}");
        assert_eq!(sequences(txn.find(field().lt(values[2].clone())).reverse()), [2, 3], "{name}");
    }
    assert_eq!(sequences(txn.find(Thing::FLAG.eq(false))), [3]);
    assert_eq!(sequences(txn.find(Thing::RATIO.eq(-0.0))), [2]);
    assert_eq!(sequences(txn.find(Thing::COLOUR.gt(Colour::Red))), [2, 1]);
    assert_eq!(sequences(txn.find(Thing::COLOUR.ne(Colour::Green))), [1, 3]);
    assert_fails(
        txn.find(Field::<Thing>::named("huge").eq("7")).count(),
        &["Thing.huge", "\"7\"", "UInt64"],
    );
}

#[test]
fn a_composite_key_keeps_its_parts_apart() {
    let schema = "struct A $G.node $G.indexes([(fields = [\"x\", \"y\"], key = true)]) { x @0 :Text; y @1 :Text; }";
    let graph = scratch_with(quick(), &capngraph_tests::compile(schema).unwrap());
    let keys =
        [["ab", "c"], ["a", "bc"], ["a\0", ""], ["a", "\0"], ["", "a\0"]].map(Value::from_iter);
    for (key, sequence) in keys.into_iter().zip(1..) {
        graph.write(|txn| txn.upsert_by_name("A", key.clone(), &Fields::new())).unwrap();
        assert_eq!(
            graph.read().unwrap().id_by_name("A", key).unwrap().unwrap().sequence(),
            sequence
        );
    }
    assert_fails(graph.read().unwrap().id_by_name("A", "ab"), &["one value for each of x, y"]);
}

#[test]
fn find_takes_the_index_that_answers_most() {
    let graph = scratch();
    let txn = graph.read().unwrap();
    let index = |name: &str| [Plan::Index(name.into())];
    let plan = |condition: Condition<Person>| txn.find(condition).plan().unwrap();
    assert_eq!(plan(Person::CITY.eq("Ely").and(Person::AGE.gt(3))), index("Person.city+age:index"));
    assert_eq!(
        plan(Person::CITY.starts_with("E").and(Person::AGE.eq(3))),
        index("Person.age:index")
    );
    assert_eq!(
        plan(Person::CITY.eq("Ely").and(Person::AGE.eq(3)).and(Person::EMAIL.eq("e"))),
        index("Person.email:unique")
    );
    assert_eq!(plan(Person::BIO.eq("x").and(Condition::label("Red"))), [Plan::Label]);
    assert_eq!(plan(Person::AGE.absent()), [Plan::Scan]);
    assert_eq!(txn.find(Knows::SINCE.le(4)).plan().unwrap(), index("Knows.since:index"));
    assert_eq!(txn.find(Place::NUMBER.eq(4)).plan().unwrap(), [Plan::Scan]);
}

#[test]
fn a_cursor_resumes_in_a_later_transaction_even_if_its_record_is_gone() -> Result<()> {
    let graph = scratch();
    graph.write(|txn| {
        ["d", "b", "a", "c"].into_iter().try_for_each(|name| person(txn, name).map(drop))
    })?;
    let bytes = {
        let txn = graph.read()?;
        let mut page = txn.scan().order_by(Person::NAME).into_iter();
        assert_eq!(page.nth(1).unwrap()?.get(Person::NAME)?, "b");
        page.cursor().unwrap().as_bytes().to_vec()
    };
    graph.write(|txn| txn.delete(txn.id_of::<Person>("b")?.unwrap()))?;
    let txn = graph.read()?;
    let cursor = Cursor::from_bytes(bytes);
    assert_eq!(sequences(txn.scan().order_by(Person::NAME).after(cursor.clone())), [4, 1]);
    assert_fails(txn.scan::<Person>().after(cursor).count(), &["another search"]);
    assert_fails(
        txn.scan::<Person>().after(Cursor::from_bytes([1, 2])).count(),
        &["another search"],
    );
    Ok(())
}
