//! Values that live apart from their records.

use capngraph::{Field, Fields, Graph, Result};
use capngraph_tests::town::Person;
use capngraph_tests::{assert_fails, person, scratch};

/// LMDB copies what it rewrites, so a value that keeps its address was not written.
fn cold_addresses(graph: &Graph) -> Vec<usize> {
    graph
        .read()
        .unwrap()
        .raw_entries("cold")
        .unwrap()
        .iter()
        .map(|(_, value)| value.as_ptr().addr())
        .collect()
}

#[test]
fn updating_a_hot_field_rewrites_no_cold_value() -> Result<()> {
    let graph = scratch();
    let large = "x".repeat(9000);
    let fields = Fields::new().set("bio", &large).set("city", &large).set("diary", &large);
    let ann = graph.write(|txn| txn.insert_by_name("Person", &fields.set("name", "Ann")))?;
    let ann = graph.read()?.cast::<Person>(ann).unwrap();
    let before = cold_addresses(&graph);
    let _pinned = graph.read()?;
    graph.write(|txn| {
        txn.set(ann, Person::AGE, 30)?;
        txn.set(ann, Field::named("pet"), "cat")?;
        txn.update(ann, |mut person| person.set_score(2.0))
    })?;
    assert_eq!((before.len(), cold_addresses(&graph)), (3, before.clone()));
    graph.write(|txn| txn.set(ann, Person::BIO, large.replace('x', "y")))?;
    assert_eq!(cold_addresses(&graph).iter().filter(|address| before.contains(address)).count(), 2);
    let txn = graph.read()?;
    assert_eq!(txn.get(ann)?.unwrap().reader()?.get_city()?.to_str()?, large);
    Ok(())
}

#[test]
fn a_hundred_megabytes_come_back_and_more_than_the_limit_is_refused() -> Result<()> {
    let graph = scratch();
    let large = "0123456789".repeat(10_000_000);
    let ann =
        graph.write(|txn| txn.upsert::<Person>("Ann", |mut person| person.set_bio(&large)))?;
    let txn = graph.read()?;
    let record = txn.get(ann)?.unwrap();
    for _ in 0..3 {
        assert!(record.reader()?.get_bio()?.as_bytes() == large.as_bytes());
    }
    let too_large = vec![0u8; (256 << 20) + 1];
    assert_fails(
        graph.write(|txn| txn.set(ann, Field::named("blob"), too_large)),
        &["Person.blob", "at most 256 MiB"],
    );
    Ok(())
}

#[test]
fn a_missing_cold_value_is_an_error_and_hot_fields_never_ask_for_it() -> Result<()> {
    scratch().write(|txn| {
        let ann = person(txn, "Ann")?;
        txn.set(ann, Person::BIO, "short")?;
        let key = txn.raw_entries("cold")?[0].0.to_vec();
        txn.put_raw("cold", &key, None)?;
        let record = txn.get(ann)?.unwrap();
        assert_eq!(record.reader()?.get_name()?, "Ann");
        assert!(record.reader()?.get_bio().is_err());
        assert_fails(record.get(Person::BIO), &["damaged", "cold value of Person:1"]);
        Ok(())
    })
}
