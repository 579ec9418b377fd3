//! Snapshots, aborts, panics and the growth of the map, within one process.

use std::panic::{AssertUnwindSafe, catch_unwind};

use capngraph::{Error, Fields, Graph, Id, Options, ReadTxn, Result};
use capngraph_tests::town::{Dot, Knows, Line, LivesAt, Person, Place, SCHEMA};
use capngraph_tests::{assert_fails, dots, person, quick, scratch, scratch_with};

fn contents(txn: &ReadTxn<'_>) -> String {
    let tables = ["nodes", "edges", "out", "in", "meta", "dictionary", "cold", "labels", "index"];
    let mut entries = tables.map(|table| txn.raw_entries(table).unwrap());
    // A block that a writer has open gets its checksum later.
    entries[..4].iter_mut().flatten().for_each(|(_, block)| *block = &block[8..]);
    format!("{entries:?}")
}

#[test]
fn an_abort_or_a_panic_leaves_no_trace() {
    let graph = scratch();
    let before = contents(&graph.read().unwrap());
    let fields = Fields::new().set("name", "Ann").set("pet", "cat").label("New");
    let aborted = graph.write(|txn| {
        txn.insert_by_name("Person", &fields)?;
        txn.create_rule(capngraph::Rule::required("Person", "pet"))?;
        Err::<(), _>(Error::ReadOnly)
    });
    assert!(aborted.is_err());
    let panicked = catch_unwind(AssertUnwindSafe(|| {
        graph.write(|txn| -> Result<()> { panic!("{:?}", txn.insert_by_name("Person", &fields)) })
    }));
    assert!(panicked.is_err());
    assert_eq!(contents(&graph.read().unwrap()), before);

    // Other names now take the ids that the aborted ones had.
    let bob = Fields::new().set("name", "Bob").set("hat", true).label("Old");
    let bob = graph.write(|txn| txn.insert_by_name("Person", &bob)).unwrap();
    let txn = graph.read().unwrap();
    let bob = txn.get(bob).unwrap().unwrap();
    assert_eq!(
        (bob.labels().unwrap(), bob.properties().unwrap()),
        (vec!["Old"], vec![("hat", true.into())])
    );
    assert!(bob.value("pet").unwrap().is_null());
}

#[test]
fn a_failed_savepoint_takes_back_its_own_writes_and_no_others() {
    // With tiny blocks, the undo log moves to a file after a few writes.
    for options in [quick(), quick().tiny_blocks(200)] {
        let graph = scratch_with(options, &SCHEMA);
        let crowd = |txn: &mut capngraph::WriteTxn<'_>, prefix: &str| {
            let hub = person(txn, prefix)?;
            (0..300).try_for_each(|n| {
                let new = txn.all_or_nothing(|txn| person(txn, &format!("{prefix} {n}")))?;
                txn.link::<Knows>(hub, new, |mut knows| knows.set_since(n)).map(drop)
            })
        };
        let outcome = graph.write(|txn| {
            crowd(txn, "kept")?;
            let before = contents(txn);
            let failed = txn.all_or_nothing(|txn| {
                crowd(txn, "lost")?;
                let within = contents(txn);
                let panicked = catch_unwind(AssertUnwindSafe(|| {
                    txn.all_or_nothing(|txn| -> Result<()> { panic!("{:?}", crowd(txn, "inner")) })
                }));
                assert!(panicked.is_err());
                assert_eq!(contents(txn), within);
                txn.create_rule(capngraph::Rule::required("Person", "name"))?;
                person(txn, "kept")
            });
            assert_fails(failed, &["kept"]);
            assert_eq!(contents(txn), before);
            assert!(txn.rules().eq(graph.read()?.rules()));
            person(txn, "lost")
        });
        outcome.unwrap();
        assert_eq!(graph.read().unwrap().count::<Person>().unwrap(), 302);
        capngraph_tests::assert_sound(&graph);
    }
}

#[test]
fn a_write_reads_and_checks_the_blocks_that_it_has_open() {
    use capngraph_tests::town::{Dot, Line};
    let graph = scratch();
    let dots = capngraph_tests::dots(&graph, 20_000, &[]);
    let written = graph.write(|txn| {
        // These lie in more blocks than can be open at once.
        for (number, dot) in (0..).zip(&dots).step_by(97) {
            txn.set(*dot, Dot::NUMBER, number + 1_000_000)?;
            txn.link::<Line>(*dot, dots[0], |mut line| line.set_weight(1.0))?;
            assert_eq!(txn.get(*dot)?.unwrap().get(Dot::NUMBER)?, number + 1_000_000);
        }
        assert_eq!(txn.check()?.problems, []);
        Ok([txn.find(Dot::NUMBER.ge(1_000_000)).count()?, txn.degree(dots[0], Line::IN)?])
    });
    assert_eq!(written.unwrap(), [207, 207]);
    capngraph_tests::assert_sound(&graph);
}

#[test]
fn a_write_whose_changes_were_all_taken_back_makes_no_commit() {
    let graph = scratch();
    let before = graph.read().unwrap().commit_id();
    let twice = |txn: &mut capngraph::WriteTxn<'_>| person(txn, "Ann").and(person(txn, "Ann"));
    assert!(graph.write(|txn| Ok(txn.all_or_nothing(twice).is_err())).unwrap());
    assert_eq!(graph.read().unwrap().commit_id(), before);
}

#[test]
fn a_refused_operation_leaves_the_transaction_as_it_was() {
    let graph = scratch();
    let outcome = graph.write(|txn| {
        let ann = person(txn, "Ann")?;
        let bob = person(txn, "Bob")?;
        txn.link::<Knows>(ann, bob, |_| ())?;
        let before = contents(txn);
        let taken =
            Fields::new().set("bio", "cold").set("new name", 1).label("New").set("name", "Ann");
        assert_fails(txn.insert_by_name("Person", &taken), &["Person.name:key"]);
        assert_fails(txn.update_by_name(bob, &taken), &["Person.name:key"]);
        assert_fails(
            txn.update_with(bob, &Fields::new(), |_| Err(Error::ReadOnly)),
            &["read-only"],
        );
        assert_fails(txn.delete(bob), &["Person:2 still has edges"]);
        assert_fails(
            txn.link::<Knows>(ann, Id::<Person>::from_raw(bob.raw() + 1), |_| ()),
            &["Person:3 does not exist"],
        );
        assert_fails(
            txn.link::<LivesAt>(ann, bob.any_node(), |_| ()),
            &["cannot end at Person:2", "Place"],
        );
        assert_fails(txn.get(Id::<Place>::from_raw(ann.raw())), &["Person:1", "Place"]);
        assert_fails(txn.insert_by_name("Persn", &taken), &["did you mean `Person`"]);
        assert_eq!(contents(txn), before);
        person(txn, "Cy")
    });
    assert_eq!(outcome.unwrap().sequence(), 3);
}

#[test]
fn an_id_of_another_type_fails_alone_within_a_batch() -> Result<()> {
    let graph = scratch();
    let (ann, knows) = graph.write(|txn| {
        let ann = person(txn, "Ann")?;
        Ok((ann, txn.link::<Knows>(ann, ann, |_| ())?))
    })?;
    let txn = graph.read()?;
    let wrong = Id::from_raw(knows.raw());
    let mut found =
        txn.get_many([ann, wrong, wrong, ann]).map(|got| got?.expect("it exists").key());
    assert_eq!(found.next().unwrap()?, "Ann".into());
    for _ in 0..2 {
        assert_fails(found.next().unwrap(), &["Knows:1", "Person"]);
    }
    assert_eq!(found.next().unwrap()?, "Ann".into());
    Ok(())
}

#[test]
fn a_reader_neither_waits_for_the_writer_nor_sees_its_work() {
    let graph = scratch();
    let outcome = graph.write(|txn| {
        let ann = person(txn, "Ann")?;
        assert_eq!(txn.id_of::<Person>("Ann")?, Some(ann));
        let elsewhere =
            std::thread::scope(|scope| scope.spawn(|| graph.read()?.count::<Person>()).join());
        Ok((elsewhere.unwrap()?, graph.read()?))
    });
    let (elsewhere, snapshot) = outcome.unwrap();
    assert_eq!((elsewhere, snapshot.count::<Person>().unwrap()), (0, 0));
    assert_eq!(graph.read().unwrap().count::<Person>().unwrap(), 1);
}

#[test]
fn a_second_write_on_one_thread_is_an_error() {
    let graph = scratch();
    let other_handle = Graph::open(graph.path().join("."), &SCHEMA).unwrap();
    assert_fails(graph.write(|_| other_handle.write(|_| Ok(()))), &["already inside a write"]);
    other_handle.write(|txn| person(txn, "Ann")).unwrap();
    assert_eq!(graph.read().unwrap().count::<Person>().unwrap(), 1);
}

#[test]
fn threads_may_create_open_and_close_one_path_at_once() {
    let directory = tempfile::tempdir().unwrap();
    let add = || quick().open(directory.path(), &SCHEMA)?.write(|txn| txn.insert::<Dot>(|_| ()));
    std::thread::scope(|scope| {
        (0..4).for_each(|_| _ = scope.spawn(|| (0..10).for_each(|_| _ = add().unwrap())))
    });
    assert_eq!(add().unwrap().sequence(), 41);
}

#[test]
fn a_store_that_is_renamed_while_open_is_still_opened_only_once() {
    let directory = tempfile::tempdir().unwrap();
    let [old, new] = ["old", "new"].map(|name| directory.path().join(name));
    let first = Graph::open(&old, &SCHEMA).unwrap();
    std::fs::rename(&old, &new).unwrap();
    let second = Graph::open(&new, &SCHEMA).unwrap();
    assert_fails(first.write(|_| second.write(|_| Ok(()))), &["already inside a write"]);
}

#[test]
fn the_map_grows_while_other_threads_read() {
    let graph = scratch_with(quick().headroom(1 << 20).tiny_blocks(200), &SCHEMA);
    let ids = dots(&graph, 300, &(1..300).map(|n| (0, n, 1.0)).collect::<Vec<_>>());
    let bio = "x".repeat(100_000);
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for n in 0..200 {
                graph
                    .write(|txn| txn.upsert::<Person>(&n.to_string(), |mut p| p.set_bio(&bio)))
                    .unwrap();
            }
        });
        while !writer.is_finished() {
            let txn = graph.read().unwrap();
            assert_eq!(
                txn.walk_from(ids.clone()).in_::<Line>().records().filter(Result::is_ok).count(),
                299
            );
        }
    });
    assert!(graph.read().unwrap().sizes().unwrap().file > 20_000_000);
}

#[test]
fn a_transaction_that_outgrows_the_map_fails_clearly_and_then_fits() {
    let graph = scratch_with(quick().headroom(1 << 20), &SCHEMA);
    let write =
        || graph.write(|txn| txn.upsert::<Person>("Ann", |mut p| p.set_bio("x".repeat(2 << 20))));
    assert_fails(write(), &["outgrew the address space", "nothing was committed"]);
    assert_eq!(write().unwrap().sequence(), 1);
}

#[test]
fn a_read_only_handle_refuses_writes_and_creates_nothing() {
    let graph = scratch();
    let read_only = Options::new().read_only(true);
    assert_fails(read_only.open(graph.path(), &SCHEMA).unwrap().write(|_| Ok(())), &["read-only"]);
    let missing = graph.path().join("missing");
    assert_fails(read_only.open(&missing, &SCHEMA), &["no store"]);
    assert_fails(Graph::open_existing(&missing), &["no store"]);
    assert!(!missing.exists());
    assert_fails(Graph::create(graph.path(), &SCHEMA), &["already exists"]);
}

#[test]
fn many_writes_in_one_transaction_leave_no_garbage_pages() {
    let graph = scratch();
    let written = graph.write(|txn| {
        let first = txn.insert::<Dot>(|_| ())?;
        (0..5000).try_for_each(|_| {
            let dot = txn.insert::<Dot>(|mut dot| dot.set_number(9))?;
            txn.link::<Line>(first, dot, |_| ()).map(drop)
        })
    });
    written.unwrap();
    let sizes = graph.read().unwrap().sizes().unwrap();
    assert!(sizes.file < sizes.tables.values().sum::<u64>() * 3 / 2, "{sizes:?}");
}
