//! Readers and writers beside a writer of the first release, which says nothing of what it changes.
//!
//! `CAPNGRAPH_FIRST_WORKER` is the path of that release's `worker` program, which has its `capngraph`
//! beside it. `.ci/first-release` builds both.

mod commands;

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::time::Duration;

use capngraph::{ErrorKind, Graph, Result};
use capngraph_tests::queued::{self, Body, patient};
use capngraph_tests::town::{Dot, Line, Person, SCHEMA};
use capngraph_tests::{assert_sound, dots, ledger, person, quick, scratch_with};

fn first_program(name: &str) -> PathBuf {
    let worker = std::env::var_os("CAPNGRAPH_FIRST_WORKER").expect("CAPNGRAPH_FIRST_WORKER is set");
    PathBuf::from(worker).with_file_name(name)
}

fn first_worker(job: &str, graph: &Graph) -> Command {
    let mut command = Command::new(first_program("worker"));
    command.arg(job).arg(graph.path()).arg("1").stdout(Stdio::null());
    command
}

/// A worker that is killed when this is dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

#[test]
#[ignore = "needs the first release's worker"]
fn warm_readers_stay_right_while_it_inserts_deletes_and_splits_blocks() {
    const COMMITS: u64 = 1500;
    // The blocks of the dots never change, and make revalidation cheaper than a new fence.
    let graph = scratch_with(quick().tiny_blocks(600), &SCHEMA);
    let lines: Vec<_> = (0..20_000).map(|n| (n, (n + 1) % 20_000, 1.0)).collect();
    let ids = dots(&graph, lines.len(), &lines);
    let mut writer = Running(first_worker("commit", &graph).spawn().unwrap());
    let read = |last: &mut u64| {
        let txn = graph.read().unwrap();
        let commits = ledger::verify_lookups(&txn);
        for at in (commits as usize % 1000..ids.len()).step_by(1000) {
            let next = txn.neighbors(ids[at], Line::OUT).unwrap().map(Result::unwrap);
            assert!(next.eq([ids[(at + 1) % ids.len()].any_node()]));
            assert_eq!(txn.get(ids[at]).unwrap().unwrap().get(Dot::NUMBER).unwrap(), at as u64);
        }
        let is_new = std::mem::replace(last, commits) < commits;
        is_new && txn.is_fenced("out", ids[0].any_node())
    };
    let fenced_snapshots = std::thread::scope(|scope| {
        let readers = [(); 2].map(|()| {
            scope.spawn(|| {
                let mut last = 0;
                let mut fenced = 0;
                while last < COMMITS {
                    fenced += usize::from(read(&mut last));
                }
                fenced
            })
        });
        while !readers.iter().all(|reader| reader.is_finished()) {
            if let Some(status) = writer.0.try_wait().unwrap() {
                // The readers would wait for ever, so this process makes the remaining commits.
                (0..COMMITS).for_each(|_| _ = ledger::commit(&graph));
                panic!("the worker ended with {status}");
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        readers.map(|reader| reader.join().unwrap())
    });
    drop(writer);
    assert!(fenced_snapshots.iter().all(|fenced| *fenced > 10), "{fenced_snapshots:?}");
    assert!(ledger::verify(&graph) >= COMMITS);
}

#[test]
#[ignore = "needs the first release's worker"]
fn warm_readers_see_its_updates() {
    const PEOPLE: usize = 300;
    // The worker gives a long text to the person who has this name, and inserts one if nobody has.
    let chosen = format!("grown {PEOPLE}");
    let graph = scratch_with(quick().tiny_blocks(600), &SCHEMA);
    let mut names: Vec<_> = (0..PEOPLE).map(|number| number.to_string()).collect();
    let insert = graph.write(|txn| names.iter().map(|name| person(txn, name)).collect());
    let ids: Vec<_> = insert.unwrap();
    let compare = |names: &[String], updated: usize| {
        for (at, name) in names.iter().enumerate() {
            let txn = graph.read().unwrap();
            let found = txn.get_by_key::<Person>(name).unwrap().unwrap();
            assert_eq!(found.id(), ids[at]);
            let has_bio = found.get(Person::BIO).unwrap().is_some();
            assert_eq!(has_bio, at % 15 == 0 && at < updated, "{name}");
        }
        let txn = graph.read().unwrap();
        assert!(ids.iter().any(|id| txn.get(*id).is_ok() && txn.is_fenced("nodes", id.any_node())));
    };
    for at in (0..PEOPLE).step_by(15) {
        names[at] = chosen.clone();
        graph.write(|txn| txn.set(ids[at], Person::NAME, chosen.as_str())).unwrap();
        compare(&names, at);
        assert!(first_worker("grow", &graph).status().unwrap().success());
        compare(&names, at + 1);
        names[at] = format!("was {at}");
        graph.write(|txn| txn.set(ids[at], Person::NAME, names[at].as_str())).unwrap();
    }
    assert_sound(&graph);
}

#[test]
#[ignore = "needs the first release's worker"]
fn its_commit_before_a_follower_that_has_left_its_group_fails_that_write_cleanly() {
    let graph = scratch_with(patient(), &SCHEMA);
    queued::warm(&graph);
    let status = Mutex::new(None);
    let leaves: Body<'_> = &|txn| {
        person(txn, "second")?;
        graph.read()?;
        *status.lock().unwrap() = first_worker("grow", &graph).status().ok();
        Ok(())
    };
    let (mut outcomes, _) =
        queued::behind(&graph, &|txn| person(txn, "first").map(drop), &[leaves], || ());
    assert!(status.into_inner().unwrap().unwrap().success());
    assert_eq!(outcomes.remove(0).unwrap().unwrap_err().kind(), ErrorKind::Busy);
    let txn = graph.read().unwrap();
    let found = ["first", "grown 1", "second"].map(|name| txn.id_of::<Person>(name).unwrap());
    assert_eq!(found.map(|id| id.is_some()), [true, true, false]);
    graph.write(|txn| person(txn, "second")).unwrap();
    assert_sound(&graph);
}
