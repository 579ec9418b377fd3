//! Threads that wait to write share a commit, and each write still stands or falls alone.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use capngraph::{Error, ErrorKind, Graph, Options, Result, Rule, WriteTxn};
use capngraph_tests::town::{Person, SCHEMA};
use capngraph_tests::{Scratch, assert_fails, assert_sound, ledger, person, scratch_with};

type Body<'b> = &'b (dyn Fn(&mut WriteTxn<'_>) -> Result<()> + Sync);

/// All the writes come from this one place, so that they are known to be quick.
fn write(graph: &Graph, body: Body<'_>) -> Result<()> {
    graph.write(body)
}

fn warmed(options: Options) -> Scratch {
    let graph = scratch_with(options, &SCHEMA);
    (0..50).for_each(|_| write(&graph, &|_| Ok(())).unwrap());
    graph
}

/// Inserts "first", and meanwhile queues a thread for each body, in order. Returns the outcome of
/// each, or `None` for a panic, and the number of commits.
fn behind_a_write(graph: &Graph, bodies: &[Body<'_>]) -> (Vec<Option<Result<()>>>, u64) {
    let before = graph.read().unwrap().commit_id();
    let outcomes = std::thread::scope(|scope| {
        let threads = graph.write(|txn| {
            person(txn, "first")?;
            let queue = |ahead: usize| {
                let body = bodies[ahead];
                let thread =
                    scope.spawn(move || catch_unwind(AssertUnwindSafe(|| write(graph, body))));
                while graph.waiting_writers() == ahead {
                    std::thread::yield_now();
                }
                thread
            };
            Ok((0..bodies.len()).map(queue).collect::<Vec<_>>())
        });
        threads.unwrap().into_iter().map(|thread| thread.join().unwrap().ok()).collect()
    });
    (outcomes, graph.read().unwrap().commit_id() - before)
}

fn names(graph: &Graph) -> Vec<String> {
    let txn = graph.read().unwrap();
    let people = txn.scan::<Person>().into_iter();
    people.map(|found| found.unwrap().get(Person::NAME).unwrap().into()).collect()
}

#[test]
fn a_follower_sees_the_write_before_it_and_a_reader_sees_neither_until_the_commit() {
    let graph = warmed(Options::new());
    let (outcomes, commits) = behind_a_write(
        &graph,
        &[&|txn| {
            assert!(txn.id_of::<Person>("first")?.is_some());
            person(txn, "second")?;
            assert_eq!(graph.read()?.count::<Person>()?, 0);
            assert_eq!(write(&graph, &|_| Ok(())).unwrap_err().kind(), ErrorKind::NestedWrite);
            Ok(())
        }],
    );
    assert!(matches!(outcomes[..], [Some(Ok(()))]));
    assert_eq!((names(&graph), commits), (vec!["first".into(), "second".into()], 1));
}

#[test]
fn a_write_that_fails_or_panics_leaves_no_trace_and_harms_no_other() {
    let graph = warmed(Options::new().tiny_blocks(200));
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
    let graph = warmed(Options::new());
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
        std::thread::sleep(std::time::Duration::from_millis(6));
        Ok(())
    };
    write(&slowed, slow).unwrap();
    let new = scratch_with(Options::new(), &SCHEMA);
    for graph in [new, slowed, warmed(Options::new().share_commits(false))] {
        assert_eq!(behind_a_write(&graph, &[second]).1, 2);
    }
}

#[test]
fn many_threads_write_as_if_in_turn_and_each_is_visible_when_it_returns() {
    let graph = scratch_with(Options::new().tiny_blocks(600), &SCHEMA);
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
fn a_caller_that_reads_beside_its_write_sees_every_earlier_write() {
    let graph = warmed(Options::new());
    write(&graph, &|_| graph.read().map(drop)).unwrap();
    (0..50).for_each(|_| write(&graph, &|_| Ok(())).unwrap());
    let (outcomes, commits) = behind_a_write(
        &graph,
        &[&|txn| {
            assert_eq!(graph.read()?.count::<Person>()?, 1);
            person(txn, "second").map(drop)
        }],
    );
    assert!(matches!(outcomes[..], [Some(Ok(()))]));
    assert_eq!(commits, 2);
}
