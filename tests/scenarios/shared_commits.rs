//! Threads that wait to write share a commit, and each write still stands or falls alone.

use std::sync::{Barrier, Mutex};
use std::time::Duration;

use capngraph::{Error, ErrorKind, Graph, Options, Rule};
use capngraph_tests::queued::{self, Body, Outcome, patient, write};
use capngraph_tests::town::{Dot, Person, SCHEMA};
use capngraph_tests::{Scratch, assert_fails, assert_sound, ledger, numbers, person, scratch_with};

use crate::processes::{start, worker};

const FIRST: Body<'static> = &|txn| person(txn, "first").map(drop);

fn warmed(options: Options) -> Scratch {
    let graph = scratch_with(options, &SCHEMA);
    queued::warm(&graph);
    graph
}

fn behind_a_write(graph: &Graph, bodies: &[Body<'_>]) -> (Vec<Outcome>, u64) {
    queued::behind(graph, FIRST, bodies, || ())
}

fn names(graph: &Graph) -> Vec<String> {
    let txn = graph.read().unwrap();
    let people = txn.scan::<Person>().into_iter();
    people.map(|found| found.unwrap().get(Person::NAME).unwrap().into()).collect()
}

fn on_another_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(work).join().unwrap())
}

#[test]
fn no_update_is_lost_when_another_thread_reads_for_a_body() {
    let graph = warmed(patient());
    let counter = graph.write(|txn| txn.insert::<Dot>(|_| ())).unwrap();
    let increment: Body<'_> = &|txn| {
        let number = on_another_thread(|| numbers(&graph)[0]);
        txn.set(counter, Dot::NUMBER, number + 1).map(drop)
    };
    let (outcomes, _) = queued::behind(&graph, increment, &[increment; 4], || ());
    assert!(outcomes.iter().all(|outcome| matches!(outcome, Some(Ok(())))));
    assert_eq!(numbers(&graph), [5]);
}

#[test]
fn a_read_that_begins_after_a_follower_has_run_sees_the_writes_before_that_follower() {
    let graph = warmed(patient());
    let has_run = Barrier::new(2);
    let signals: Body<'_> = &|_| {
        has_run.wait();
        Ok(())
    };
    for round in 1..=30 {
        std::thread::scope(|scope| {
            scope.spawn(|| {
                has_run.wait();
                assert_eq!(numbers(&graph).len(), round);
            });
            queued::behind(&graph, &|txn| txn.insert::<Dot>(|_| ()).map(drop), &[signals], || ());
        });
    }
}

#[test]
fn a_backup_that_a_body_asks_for_has_the_writes_before_that_body() {
    let graph = warmed(patient());
    let copy = graph.path().join("copy");
    behind_a_write(&graph, &[&|_| on_another_thread(|| graph.backup(&copy))]);
    assert_eq!(names(&Graph::open_existing(copy).unwrap()), ["first"]);
}

#[test]
fn by_default_a_read_beside_a_write_stops_the_sharing_and_one_between_writes_does_not() {
    let options = patient().watch_for_readers(Duration::ZERO, Duration::from_secs(3600));
    for (options, after_read) in [(options.clone(), 3), (options.share_commits(true), 1)] {
        let graph = warmed(options);
        let inserts: Body<'_> = &|txn| txn.insert::<Dot>(|_| ()).map(drop);
        let commits = || queued::behind(&graph, inserts, &[inserts; 2], || ()).1;
        assert_eq!([commits(), commits()], [1, 1]);

        let reads: Body<'_> = &|_| on_another_thread(|| graph.read().map(drop));
        queued::behind(&graph, inserts, &[reads], || ());
        assert_eq!(commits(), after_read);
    }
}

#[test]
fn by_default_sharing_begins_only_after_a_watch_for_readers_and_resumes_after_a_pause() {
    let inserts: Body<'_> = &|txn| txn.insert::<Dot>(|_| ()).map(drop);
    let commits = |graph: &Graph| queued::behind(graph, inserts, &[inserts], || ()).1;
    let watchful = warmed(patient().watch_for_readers(Duration::from_secs(3600), Duration::ZERO));
    assert_eq!(commits(&watchful), 2);

    let pause = Duration::from_millis(20);
    let graph = warmed(patient().watch_for_readers(Duration::ZERO, pause));
    queued::behind(&graph, inserts, &[&|_| on_another_thread(|| graph.read().map(drop))], || ());
    std::thread::sleep(pause);
    assert_eq!(commits(&graph), 1);
}

#[test]
fn a_follower_sees_the_write_before_it_and_a_reader_sees_neither_until_the_commit() {
    let graph = warmed(patient().share_commits(true));
    let (outcomes, commits) = behind_a_write(
        &graph,
        &[&|txn| {
            assert!(txn.id_of::<Person>("first")?.is_some());
            person(txn, "second")?;
            let count = || graph.read()?.count::<Person>();
            assert_eq!(on_another_thread(count)?, 0);
            assert_eq!(write(&graph, &|_| Ok(())).unwrap_err().kind(), ErrorKind::NestedWrite);
            Ok(())
        }],
    );
    assert!(matches!(outcomes[..], [Some(Ok(()))]));
    assert_eq!((names(&graph), commits), (vec!["first".into(), "second".into()], 1));
}

#[test]
fn a_write_that_fails_or_panics_leaves_no_trace_and_harms_no_other() {
    let graph = warmed(patient().tiny_blocks(200));
    let (mut outcomes, _) = behind_a_write(
        &graph,
        &[
            &|txn| person(txn, "failed").and(Err(Error::ReadOnly)),
            &|txn| person(txn, "second").map(drop),
            &|txn| person(txn, "refused").and(person(txn, "second")).map(drop),
            &|txn| panic!("{:?}", person(txn, "panicked")),
            &|txn| person(txn, "failed").map(drop),
        ],
    );
    assert_fails(outcomes.remove(2).unwrap(), &["second"]);
    assert!(matches!(outcomes[..], [Some(Err(Error::ReadOnly)), Some(Ok(())), None, Some(Ok(()))]));
    assert_eq!(names(&graph), ["first", "second", "failed"]);
    assert_sound(&graph);
}

#[test]
fn a_write_after_a_change_of_the_rules_obeys_them() {
    let graph = warmed(patient());
    let (mut outcomes, commits) = behind_a_write(
        &graph,
        &[&|txn| txn.create_rule(Rule::unique("Person", &["score"])), &|txn| {
            person(txn, "same score").map(drop)
        }],
    );
    assert_fails(outcomes.remove(1).unwrap(), &["score"]);
    assert_eq!((names(&graph), commits), (vec!["first".into()], 1));
}

#[test]
fn a_write_commits_alone_if_it_is_new_or_was_slow_or_sharing_is_off() {
    let second: Body<'_> = &|txn| person(txn, "second").map(drop);
    let slowed = warmed(Options::new());
    let slow: Body<'_> = &|_| {
        std::thread::sleep(Duration::from_millis(6));
        Ok(())
    };
    write(&slowed, slow).unwrap();
    let new = scratch_with(patient(), &SCHEMA);
    for graph in [new, slowed, warmed(patient().share_commits(false))] {
        assert_eq!(behind_a_write(&graph, &[second]).1, 2);
    }
}

#[test]
fn many_threads_write_as_if_in_turn_and_each_is_visible_when_it_returns() {
    write_on_many_threads(patient());
    write_on_many_threads(patient().share_commits(true));
}

fn write_on_many_threads(options: Options) {
    let graph = scratch_with(options.tiny_blocks(600), &SCHEMA);
    let numbers = Mutex::new(Vec::new());
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                for round in 0..20 {
                    let Ok(number) = ledger::commit_or_fail(&graph, round % 4 == 3) else {
                        continue;
                    };
                    assert!(ledger::commits(&graph) >= number);
                    numbers.lock().unwrap().push(number);
                }
            });
        }
        (0..10).for_each(|_| _ = ledger::verify(&graph));
    });
    let mut numbers = numbers.into_inner().unwrap();
    numbers.sort_unstable();
    assert!(numbers.into_iter().eq(1..=120));
    assert_eq!(ledger::verify(&graph), 120);
}

#[test]
fn a_follower_that_reads_beside_its_write_sees_every_earlier_write() {
    let graph = warmed(patient());
    let before = graph.read().unwrap().commit_id();
    let reads: Body<'_> = &|txn| {
        assert_eq!(txn.commit_id(), before, "it follows");
        let third = person(txn, "third")?;
        let borrowed = txn.get(third)?.unwrap().get(Person::NAME)?;
        assert_eq!(names(&graph), ["first", "second"]);
        assert_eq!(borrowed, "third");
        person(txn, "fourth").map(drop)
    };
    let (outcomes, commits) =
        behind_a_write(&graph, &[&|txn| person(txn, "second").map(drop), reads]);
    assert!(matches!(outcomes[..], [Some(Ok(())), Some(Ok(()))]));
    assert_eq!(names(&graph), ["first", "second", "third", "fourth"]);
    assert_eq!(commits, 2);
}

#[test]
fn a_follower_may_wait_for_the_write_before_it_to_return() {
    for fails in [false, true] {
        let graph = warmed(Options::new().share_slow_writes(Duration::from_millis(20)));
        let first_returned = Barrier::new(2);
        let waits: Body<'_> = &|txn| {
            person(txn, "second")?;
            first_returned.wait();
            person(txn, "third")?;
            if fails { Err(Error::ReadOnly) } else { Ok(()) }
        };
        let last: Body<'_> = &|txn| person(txn, "last").map(drop);
        let (outcomes, _) = queued::behind(&graph, FIRST, &[waits, last], || {
            assert_eq!(names(&graph), ["first"]);
            first_returned.wait();
        });
        assert_eq!(outcomes[0].as_ref().unwrap().is_err(), fails);
        match fails {
            true => assert_eq!(names(&graph), ["first", "last"]),
            false => assert_eq!(names(&graph), ["first", "second", "third", "last"]),
        }
        assert_sound(&graph);
    }
}

#[test]
fn another_process_waits_for_a_follower_that_has_left_its_commit() {
    for fails in [false, true] {
        let graph = warmed(patient());
        let other = Mutex::new(None);
        let leaves: Body<'_> = &|txn| {
            person(txn, "second")?;
            *other.lock().unwrap() = Some(start(worker("", "commit-once", graph.path(), 0)));
            graph.read()?;
            std::thread::sleep(Duration::from_millis(300));
            assert_eq!(graph.read()?.count::<Dot>()?, 0);
            if fails { Err(Error::ReadOnly) } else { Ok(()) }
        };
        let (outcomes, _) = behind_a_write(&graph, &[leaves]);
        assert_eq!(outcomes[0].as_ref().unwrap().is_err(), fails);
        let (mut child, mut lines) = other.into_inner().unwrap().unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), "committed");
        assert!(child.wait().unwrap().success());
        assert_eq!(names(&graph).len(), 2 - usize::from(fails));
    }
}

#[test]
fn a_follower_that_changes_much_commits_alone() {
    let graph = warmed(patient());
    let bio = "x".repeat(1 << 20);
    let large: Body<'_> = &|txn| {
        let mut names = (0..6).map(|number| number.to_string());
        names.try_for_each(|name| txn.upsert::<Person>(&name, |mut it| it.set_bio(&bio)).map(drop))
    };
    let (outcomes, commits) = behind_a_write(&graph, &[large]);
    assert!(matches!(outcomes[..], [Some(Ok(()))]));
    assert_eq!((names(&graph).len(), commits), (7, 2));
    assert_sound(&graph);
}
