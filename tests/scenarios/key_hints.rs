//! Lookups by key stay right when the hints that earlier lookups left have gone out of date.

use std::collections::HashMap;

use capngraph::{Error, Id, ReadTxn, Result};
use capngraph_tests::town::{Person, SCHEMA};
use capngraph_tests::{person, quick, scratch_with};
use fastrand::Rng;

const NAMES: usize = 700;

fn compare(txn: &ReadTxn<'_>, people: &HashMap<String, Id<Person>>) {
    for name in (0..NAMES).map(|number| number.to_string()) {
        let expected = people.get(&name).copied();
        assert_eq!(txn.id_of::<Person>(&name).unwrap(), expected);
        assert_eq!(txn.get_by_key::<Person>(&name).unwrap().map(|found| found.id()), expected);
    }
}

#[test]
fn keys_that_are_moved_deleted_or_never_committed_are_found_as_each_snapshot_has_them() {
    let graph = scratch_with(quick().tiny_blocks(400), &SCHEMA);
    let mut rng = Rng::with_seed(1);
    let mut people = HashMap::new();
    for round in 0..20 {
        let old = graph.read().unwrap();
        let before = people.clone();
        let outcome: Result<()> = graph.write(|txn| {
            for _ in 0..150 {
                let [name, other] = [(); 2].map(|()| rng.usize(..NAMES).to_string());
                match people.remove(&name) {
                    None => _ = people.insert(name.clone(), person(txn, &name)?),
                    Some(id) if people.contains_key(&other) => _ = txn.delete(id)?,
                    Some(id) => {
                        txn.set(id, Person::NAME, other.as_str())?;
                        people.insert(other, id);
                    }
                }
            }
            compare(txn, &people);
            if round % 3 == 2 { Err(Error::ReadOnly) } else { Ok(()) }
        });
        compare(&old, &before);
        if outcome.is_err() {
            people = before;
        }
        compare(&graph.read().unwrap(), &people);
    }
}
