//! Numbered commits that touch every table, so that a missing or partial one can be told.

use capngraph::{Direction, Error, Fields, Graph, ReadTxn, Result, WriteTxn};

use crate::town::{Knows, Person};

/// Each commit deletes the person from this many commits before.
const KEPT: u64 = 40;

fn bio(number: u64) -> String {
    number.to_string().repeat(number as usize % 7 * 500 + 1)
}

/// Each is its own nearest.
fn taste(number: u64) -> [f32; 3] {
    [(number % 7) as f32, (number % 11) as f32, (number % 13) as f32]
}

/// How many commits a graph has had.
pub fn commits(graph: &Graph) -> u64 {
    let txn = graph.read().unwrap();
    txn.scan::<Person>().reverse().ids().next().map_or(0, |last| last.unwrap().sequence())
}

/// Makes the next commit, and returns its number.
pub fn commit(graph: &Graph) -> Result<u64> {
    commit_or_fail(graph, false)
}

/// Like [`commit`]. With `fails`, the write fails after it has made all its changes.
pub fn commit_or_fail(graph: &Graph, fails: bool) -> Result<u64> {
    graph.write(|txn| add(txn, fails))
}

/// The body of [`commit_or_fail`].
pub fn add(txn: &mut WriteTxn<'_>, fails: bool) -> Result<u64> {
    let known = txn.scan::<Person>().ids().collect::<Result<Vec<_>>>()?;
    let number = known.last().map_or(1, |last| last.sequence() + 1);
    let extras = Fields::new().label(format!("L{}", number % 5)).set("turn", number);
    let new = txn.insert_with::<Person>(&extras, |mut person| {
        person.set_name(number.to_string());
        person.set_bio(bio(number));
        Ok(person.set_taste(&taste(number))?)
    })?;
    for old in known.iter().rev().take(3) {
        let moments = vec![vec![1.0, number as f32, old.sequence() as f32]; number as usize % 3];
        let fields = Fields::new().set("moments", moments).set("since", number);
        txn.link_with::<Knows>(new, *old, &fields, |_| Ok(()))?;
    }
    if known.len() as u64 == KEPT {
        txn.detach_delete(known[0])?;
    }
    if fails { Err(Error::other("it was told to fail")) } else { Ok(number) }
}

/// Asserts that lookups by key, hops and conditions give what the commits of the snapshot wrote, and
/// returns their number. These are the reads that use hints and fences.
pub fn verify_lookups(txn: &ReadTxn<'_>) -> u64 {
    let last = txn.scan::<Person>().reverse().ids().next().map_or(0, |it| it.unwrap().sequence());
    let first = last.saturating_sub(KEPT) + 1;
    let sequences = |walk: capngraph::Walk<'_, Person>| {
        walk.ids().map(|id| id.unwrap().sequence()).collect::<Vec<_>>()
    };
    let mut edges = 0;
    for number in first.saturating_sub(10)..last + 3 {
        let found = txn.get_by_key::<Person>(&number.to_string()).unwrap();
        let expected = (first..=last).contains(&number).then_some(number);
        assert_eq!(found.as_ref().map(|person| person.id().sequence()), expected);
        let Some(person) = found else { continue };
        assert_eq!(person.value("turn").unwrap(), number.into());
        let walk = || txn.walk(person.id());
        let older = Vec::from_iter(first.max(number.saturating_sub(3))..number);
        assert_eq!(sequences(walk().out::<Knows>()), older);
        let newer = Vec::from_iter(number + 2..=last.min(number + 3));
        let is_later = Knows::SINCE.gt(number as i32 + 1);
        assert_eq!(sequences(walk().step_where(Knows::IN, is_later)), newer);
        edges += older.len() as u64;
    }
    assert_eq!(txn.find(Knows::SINCE.gt(0)).without_index().count().unwrap(), edges);
    last
}

/// Asserts that one snapshot holds exactly what its commits wrote, and returns their number.
pub fn verify(graph: &Graph) -> u64 {
    let txn = graph.read().unwrap();
    assert_eq!(txn.check().unwrap().problems, []);
    let people: Vec<_> = txn.scan::<Person>().into_iter().map(Result::unwrap).collect();
    let last = people.last().map_or(0, |last| last.id().sequence());
    assert_eq!(people.len() as u64, last.min(KEPT));
    assert_eq!(verify_lookups(&txn), last);
    for (older, person) in (0..).zip(&people) {
        let number = last + 1 + older - people.len() as u64;
        assert_eq!(person.get(Person::BIO).unwrap(), Some(&*bio(number)));
        assert_eq!(person.value("turn").unwrap(), number.into());
        assert_eq!(txn.degree(person.id(), Direction::Out).unwrap(), older.min(3));
        let nearest = txn.nearest(Person::TASTE, &taste(number), 1).exact().hits().unwrap();
        assert_eq!((nearest[0].id, nearest[0].distance), (person.id(), 0.0));
    }
    // With so little effort the index answers, where more would have a scan do it.
    let found = txn.nearest(Person::TASTE, &taste(last + 1), 1).effort(2).hits().unwrap();
    assert_eq!(found.len() as u64, last.min(1));
    assert!(found.iter().all(|hit| people.iter().any(|person| person.id() == hit.id)));
    last
}
