//! What reads copy and allocate. It is a program of its own for its counting allocator.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use capngraph::{Graph, Id, ReadTxn, Result};
use capngraph_tests::town::{Knows, Line, Person};
use capngraph_tests::{Scratch, dots, scratch};

thread_local!(static ALLOCATED: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: the caller's promises are those that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The bytes that `work` allocates.
fn allocations_of<R>(work: impl FnOnce() -> R) -> (usize, R) {
    let before = ALLOCATED.get();
    let outcome = work();
    (ALLOCATED.get() - before, outcome)
}

fn ring() -> (Scratch, Vec<Id<Person>>) {
    let graph = scratch();
    let people = graph.load(|loader| {
        let people = (0..2000).map(|n| {
            loader.insert::<Person>(|mut person| {
                person.set_name(format!("person {n:04}"));
                person.set_bio("a cold text");
                person.set_score(1.5);
            })
        });
        let people = people.collect::<Result<Vec<_>>>()?;
        for (n, step) in (0..2000).flat_map(|n| [(n, 1), (n, 7)]) {
            loader.link::<Knows>(people[n], people[(n + step) % 2000], |_| ())?;
        }
        Ok(people)
    });
    (graph, people.unwrap())
}

/// The bytes of text and the neighbours that it saw.
fn read_all(txn: &ReadTxn<'_>, people: &[Id<Person>]) -> Result<(usize, usize)> {
    let mut text = 0;
    let mut neighbors = 0;
    for &id in people {
        let record = txn.get(id)?.unwrap();
        let reader = record.reader()?;
        assert_eq!(reader.get_score(), 1.5);
        text += reader.get_name()?.to_str()?.len() + reader.get_bio()?.len();
        text += record.get(Person::NAME)?.len();
        neighbors += txn.neighbors(id, Knows::OUT)?.filter(Result::is_ok).count();
        neighbors += txn.edges(id, Knows::BOTH)?.filter(Result::is_ok).count();
    }
    Ok((text, neighbors + txn.get_many(people.iter().copied()).filter(Result::is_ok).count()))
}

/// This is the B+tree path. There LMDB allocates a cursor with C's `malloc` for each seek, which
/// Rust's allocator does not see. With a fence, as in the next test, there is no cursor.
#[test]
fn a_get_and_a_hop_allocate_nothing_in_a_new_transaction() {
    let (graph, people) = ring();
    let txn = graph.read().unwrap();
    let (allocations, seen) = allocations_of(|| read_all(&txn, &people[..10]).unwrap());
    assert!(!txn.is_fenced("nodes", people[0].any_node()));
    assert_eq!((allocations, seen), (0, (330, 70)));
}

#[test]
fn a_get_and_a_hop_allocate_nothing_once_the_fences_are_built() {
    let (graph, people) = ring();
    let (building, _) = allocations_of(|| read_all(&graph.read().unwrap(), &people).unwrap());
    assert!(building > 0, "the allocator counts");
    let (allocations, seen) = allocations_of(|| read_all(&graph.read().unwrap(), &people).unwrap());
    assert_eq!((allocations, seen), (0, (66_000, 14_000)));
}

#[test]
fn a_walk_allocates_for_its_frontier_and_not_for_the_graph() {
    let [small, large] = [1000, 200_000].map(|count| {
        // The same tree, spread over all the ids.
        let graph = scratch();
        let gap = count / 15;
        let tree: Vec<_> = (1..15).map(|n| ((n - 1) / 2 * gap, n * gap, 1.0)).collect();
        let root = dots(&graph, count, &tree)[0];
        let txn = graph.read().unwrap();
        let (bytes, reached) = allocations_of(|| {
            txn.walk(root.any_node()).repeat(1.., |walk| walk.out::<Line>()).distinct().count()
        });
        assert_eq!(reached.unwrap(), 14);
        bytes
    });
    // A bit for each node would take 25,000 bytes.
    assert!(large < small + 4096, "{large} bytes, against {small} on a small graph");
}

#[cfg(target_os = "linux")]
#[test]
fn text_points_into_the_mapped_file() {
    fn mapping(graph: &Graph) -> std::ops::Range<usize> {
        let file = graph.path().join("data.mdb");
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        let line = maps.lines().find(|line| line.ends_with(file.to_str().unwrap())).unwrap();
        let mut bounds = line.split(['-', ' ']).map(|hex| usize::from_str_radix(hex, 16).unwrap());
        bounds.next().unwrap()..bounds.next().unwrap()
    }
    let (graph, people) = ring();
    graph.write(|txn| txn.set(people[5], capngraph::Field::named("pet"), "cat")).unwrap();
    let txn = graph.read().unwrap();
    let record = txn.get(people[5]).unwrap().unwrap();
    let reader = record.reader().unwrap();
    let pet = record.value("pet").unwrap();
    let texts = [
        reader.get_name().unwrap().to_str().unwrap(),
        reader.get_bio().unwrap().to_str().unwrap(),
        record.get(Person::NAME).unwrap(),
        pet.as_str().unwrap(),
    ];
    assert_eq!(texts, ["person 0005", "a cold text", "person 0005", "cat"]);
    assert!(texts.iter().all(|text| mapping(&graph).contains(&text.as_ptr().addr())));
}
