//! Copies of a store that is in use.

use std::sync::atomic::{AtomicBool, Ordering};

use capngraph::{Graph, Result};
use capngraph_tests::town::Person;
use capngraph_tests::{assert_fails, assert_sound, dots, ledger, numbers, scratch};

#[test]
fn a_backup_beside_a_writer_is_one_whole_commit() {
    let graph = scratch();
    let target = tempfile::tempdir().unwrap();
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) && ledger::commit(&graph).unwrap() < 3000 {
                std::thread::yield_now();
            }
        });
        for round in 0..8 {
            let path = target.path().join(round.to_string());
            let before = ledger::commits(&graph);
            graph.backup(&path).unwrap();
            assert!(ledger::verify(&Graph::open_existing(path).unwrap()) >= before);
        }
        done.store(true, Ordering::Relaxed);
    });
}

#[test]
fn a_backup_reclaims_space_and_can_be_written_to() -> Result<()> {
    let graph = scratch();
    let target = tempfile::tempdir().unwrap();
    dots(&graph, 3, &[(0, 1, 1.0)]);
    let big = graph
        .write(|txn| txn.upsert::<Person>("big", |mut big| big.set_bio("x".repeat(8 << 20))))?;
    graph.write(|txn| txn.delete(big))?;
    graph.backup(target.path())?;

    let copy = Graph::open(target.path(), &capngraph_tests::town::SCHEMA)?;
    assert!(graph.read()?.sizes()?.file > 8 << 20 && copy.read()?.sizes()?.file < 200 << 10);
    assert_eq!(numbers(&copy), [0, 1, 2]);
    assert_eq!(copy.write(|txn| txn.upsert::<Person>("next", |_| ()))?.sequence(), 2);
    assert_sound(&copy);
    Ok(())
}

#[test]
fn a_backup_never_replaces_anything() {
    let graph = scratch();
    let other = scratch();
    let target = tempfile::tempdir().unwrap();
    dots(&other, 2, &[]);
    let file = target.path().join("notes.txt");
    std::fs::write(&file, "mine").unwrap();
    for occupied in [graph.path(), other.path(), target.path(), &file] {
        assert_fails(graph.backup(occupied), &["already exists"]);
    }
    assert_eq!(
        (numbers(&other), std::fs::read_to_string(file).unwrap()),
        (vec![0, 1], "mine".into())
    );
    assert_eq!(target.path().read_dir().unwrap().count(), 1);
}
