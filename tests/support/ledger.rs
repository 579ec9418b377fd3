//! Numbered commits that touch every table, so that a missing or partial one can be told.

use capngraph::{Direction, Fields, Graph, Result};

use crate::town::{Knows, Person};

/// Each commit deletes the person from this many commits before.
const KEPT: u64 = 40;

fn bio(number: u64) -> String {
    number.to_string().repeat(number as usize % 7 * 500 + 1)
}

/// How many commits a graph has had.
pub fn commits(graph: &Graph) -> u64 {
    let txn = graph.read().unwrap();
    txn.scan::<Person>().reverse().ids().next().map_or(0, |last| last.unwrap().sequence())
}

/// Makes the next commit, and returns its number.
pub fn commit(graph: &Graph) -> Result<u64> {
    graph.write(|txn| {
        let known = txn.scan::<Person>().ids().collect::<Result<Vec<_>>>()?;
        let number = known.last().map_or(1, |last| last.sequence() + 1);
        let extras = Fields::new().label(format!("L{}", number % 5)).set("turn", number);
        let new = txn.insert_with::<Person>(&extras, |mut person| {
            person.set_name(number.to_string());
            person.set_bio(bio(number));
            Ok(())
        })?;
        for old in known.iter().rev().take(3) {
            txn.link::<Knows>(new, *old, |mut knows| knows.set_since(number as i32))?;
        }
        if known.len() as u64 == KEPT {
            txn.delete_detached(known[0])?;
        }
        Ok(number)
    })
}

/// Asserts that one snapshot holds exactly what its commits wrote, and returns their number.
pub fn verify(graph: &Graph) -> u64 {
    let txn = graph.read().unwrap();
    assert_eq!(txn.check().unwrap().problems, []);
    let people: Vec<_> = txn.scan::<Person>().into_iter().map(Result::unwrap).collect();
    let last = people.last().map_or(0, |last| last.id().sequence());
    assert_eq!(people.len() as u64, last.min(KEPT));
    for (older, person) in (0..).zip(&people) {
        let number = last + 1 + older - people.len() as u64;
        assert_eq!(person.get(Person::BIO).unwrap(), Some(&*bio(number)));
        assert_eq!(person.value("turn").unwrap(), number.into());
        assert_eq!(txn.degree(person.id(), Direction::Out).unwrap(), older.min(3));
    }
    last
}
