//! `kill -9` at random moments. `CAPNGRAPH_KILLS` sets how many times each job is killed.

use std::path::Path;
use std::time::{Duration, Instant};

use capngraph::Graph;
use capngraph_tests::town::{Dot, Line, Person, SCHEMA};
use capngraph_tests::{UPGRADES, assert_sound, compile_file, dots, ledger, numbers, quick};
use fastrand::Rng;

use crate::processes::{start, worker};

const DOTS: usize = 1500;

/// Kills a job again and again. `prepare` makes a store, and `verify` gets it after each kill, with
/// the lines that the job printed. It returns whether the job is done, and so needs a new store.
fn kill_repeatedly(
    job: &str,
    prepare: impl Fn(&Path),
    mut verify: impl FnMut(&Path, &[String]) -> bool,
) {
    let wanted = std::env::var("CAPNGRAPH_KILLS").map_or(8, |kills| kills.parse().unwrap());
    let mut rng = Rng::with_seed(9);
    let mut kills = 0;
    let mut directory = None;
    // The window follows the job's length, so that kills fall all over it on any machine.
    let mut window = Duration::from_millis(30);
    while kills < wanted {
        let root = directory.get_or_insert_with(|| {
            let root = tempfile::tempdir().unwrap();
            prepare(&root.path().join("db"));
            root
        });
        let path = root.path().join("db");
        let (mut child, mut lines) = start(worker("", job, &path, 0));
        assert_eq!(lines.next().unwrap().unwrap(), "started");
        let begun = Instant::now();
        let delay = window.mul_f64(rng.f64());
        std::thread::sleep(delay);
        child.kill().unwrap();
        match child.wait().unwrap().code() {
            None => {
                (kills, window) = (kills + 1, window.mul_f64(1.1).min(Duration::from_millis(200)))
            }
            Some(code) => {
                (window, ()) = (begun.elapsed(), assert_eq!(code, 0, "{:?}", lines.last()))
            }
        }
        if verify(&path, &lines.map(Result::unwrap).collect::<Vec<_>>()) {
            directory = None;
        }
    }
}

fn empty(path: &Path) {
    quick().open(path, &SCHEMA).unwrap();
}

fn with_dots(path: &Path) {
    dots(&quick().open(path, &SCHEMA).unwrap(), DOTS, &[]);
}

#[test]
fn killed_writes_keep_every_acknowledged_commit_and_no_part_of_another() {
    let mut acknowledged = 0;
    kill_repeatedly("commit", empty, |path, lines| {
        acknowledged = lines.last().map_or(acknowledged, |last| last.parse().unwrap());
        let found = ledger::verify(&Graph::open(path, &SCHEMA).unwrap());
        assert!((acknowledged..=acknowledged + 1).contains(&found), "{found} after {acknowledged}");
        acknowledged = found;
        false
    });
    assert!(acknowledged > 0);
}

#[test]
fn killed_threads_that_share_commits_keep_every_acknowledged_write_and_no_part_of_another() {
    // Small blocks, so that a count of the dots is split among threads.
    let open = |path: &Path| quick().tiny_blocks(200).open(path, &SCHEMA).unwrap();
    let prepare = |path: &Path| _ = dots(&open(path), DOTS, &[]);
    // This handle outlives the kills, and keeps its hints and fences from one to the next.
    let mut survivor = None;
    let mut writes = 0;
    let mut last_commit = None;
    kill_repeatedly("commit-on-threads", prepare, |path, lines| {
        let acknowledged = lines.iter().map(|line| line.parse::<u64>().unwrap()).max().unwrap();
        let graph = survivor.get_or_insert_with(|| open(path));
        let found = ledger::verify(graph);
        // Each of the four threads may have had a write that it had not yet acknowledged.
        assert!((acknowledged..=acknowledged + 4).contains(&found), "{found} after {acknowledged}");

        let txn = graph.read().unwrap();
        let renumbered = txn.find(Dot::NUMBER.ge(DOTS as u64)).count().unwrap();
        assert_eq!(renumbered, found.min(DOTS as u64));
        if let Some(last_commit) = last_commit.replace(txn.commit_id()) {
            assert!(txn.commit_id() - last_commit < found - writes, "no commit was shared");
        }
        writes = found;
        false
    });
}

#[test]
fn a_process_killed_while_a_follower_leaves_keeps_its_group_whole_and_frees_the_lock() {
    // This handle keeps the lock file in use, so that no later process resets it.
    let mut survivor = None;
    let mut kills_while_leaving = 0;
    let mut rounds = 0;
    while kills_while_leaving == 0 {
        let mut before = 0;
        kill_repeatedly("leave-groups", empty, |path, lines| {
            let graph = survivor.insert(quick().open(path, &SCHEMA).unwrap());
            let acknowledged = lines.iter().filter_map(|line| line.parse().ok()).max();
            let acknowledged = acknowledged.unwrap_or(before);
            let found = ledger::verify(graph);
            assert!((acknowledged..=acknowledged + 3).contains(&found), "{found} after {lines:?}");
            assert_ne!((found - before) % 3, 1, "the first two writes of a group are one commit");
            let last_step = lines.iter().rfind(|line| line.starts_with("le"));
            kills_while_leaving += usize::from(last_step.is_some_and(|line| line == "leaving"));
            before = ledger::commit(graph).unwrap();
            false
        });
        rounds += 1;
        assert!(rounds < 20, "no kill came while a follower was leaving");
    }
}

#[test]
fn killed_writes_leave_a_text_index_in_step_with_the_records() {
    let prepare = |path: &Path| {
        let graph = quick().open(path, &SCHEMA).unwrap();
        graph.write(|txn| txn.create_rule(capngraph::Rule::fulltext("Person", &["bio"]))).unwrap();
    };
    kill_repeatedly("commit-text", prepare, |path, _| {
        let graph = Graph::open(path, &SCHEMA).unwrap();
        let txn = graph.read().unwrap();
        let commits = txn.count::<Dot>().unwrap();
        let found = |words: &str| txn.search(Person::BIO, words, 99).hits().unwrap().len() as u64;
        assert_eq!(found("common"), commits.min(20));
        assert_eq!(found(&format!("word{commits} word{}", commits + 1)), commits.min(1));
        assert_sound(&graph);
        false
    });
}

#[test]
fn a_killed_load_is_all_or_nothing() {
    kill_repeatedly("load", empty, |path, lines| {
        let graph = Graph::open(path, &SCHEMA).unwrap();
        let txn = graph.read().unwrap();
        let counts = [txn.count::<Dot>().unwrap(), txn.count::<Line>().unwrap()];
        assert!(counts == [5000; 2] || (counts == [0; 2] && lines.is_empty()), "{counts:?}");
        assert_sound(&graph);
        counts[0] > 0
    });
}

#[test]
fn a_killed_load_leaves_every_vector_indexed_or_none() {
    kill_repeatedly("load-vectors", empty, |path, lines| {
        let graph = Graph::open(path, &SCHEMA).unwrap();
        let txn = graph.read().unwrap();
        let hits = txn.nearest(Person::TASTE, &[3.0, 4.0, 5.0], 1).effort(16).hits().unwrap();
        let found = (txn.count::<Person>().unwrap(), hits.first().map(|hit| hit.id.sequence()));
        assert!(
            found == (1000, Some(544)) || (found == (0, None) && lines.is_empty()),
            "{found:?}"
        );
        assert_sound(&graph);
        found.0 > 0
    });
}

#[test]
fn a_killed_evolution_shows_one_schema_or_the_other() {
    let source = SCHEMA.sources()[0].text().replace("@0 :UInt64;", "@0 :UInt64 $G.unique;");
    let new = compile_file(&source).unwrap();
    let prepare = |path: &Path| {
        with_dots(path);
        std::fs::write(path.with_extension("schema"), new.compiled()).unwrap();
    };
    kill_repeatedly("evolve", prepare, |path, lines| {
        let graph = Graph::open(path, &SCHEMA).unwrap();
        let txn = graph.read().unwrap();
        let evolved = txn.schema_version() == 2;
        assert_eq!(txn.rules().any(|rule| rule.name == "Dot.number:unique"), evolved);
        assert!(evolved || lines.is_empty());
        assert_eq!(txn.find(Dot::NUMBER.ge(0)).count().unwrap(), DOTS as u64);
        assert_sound(&graph);
        evolved
    });
}

#[test]
fn a_killed_upgrade_resumes_and_rewrites_each_record_once() {
    let later = quick().later_release(UPGRADES);
    let mut rng = Rng::with_seed(1);
    kill_repeatedly("upgrade", with_dots, |path, lines| {
        if let Ok(untouched) = Graph::open(path, &SCHEMA) {
            assert!(numbers(&untouched).into_iter().eq(0..DOTS as u64));
        }
        // Half of the time the next worker resumes, and may be killed in its turn.
        let finish = !lines.is_empty() || rng.bool();
        if finish {
            let graph = later.clone().allow_upgrade(lines.is_empty()).open(path, &SCHEMA).unwrap();
            assert!(numbers(&graph).into_iter().eq((1..=DOTS as u64).map(|number| number * 2)));
            assert_sound(&graph);
        }
        finish
    });
}

#[test]
fn a_killed_backup_is_whole_or_absent() {
    let prepare = |path: &Path| {
        let graph = quick().open(path, &SCHEMA).unwrap();
        (0..50).for_each(|_| _ = ledger::commit(&graph).unwrap());
    };
    kill_repeatedly("backup", prepare, |path, lines| {
        let copy = path.with_extension("copy");
        match Graph::open_existing(&copy) {
            Ok(copy) => assert_eq!(ledger::verify(&copy), 50),
            Err(error) => {
                assert!(
                    matches!(error, capngraph::Error::NoStore(_)) && lines.is_empty(),
                    "{error}"
                );
                Graph::open_existing(path).unwrap().backup(&copy).unwrap();
                assert_eq!(copy.read_dir().unwrap().count(), 1, "the dead draft is removed");
            }
        }
        std::fs::remove_dir_all(copy).unwrap();
        false
    });
}

#[test]
fn a_killed_creation_leaves_a_store_or_room_for_one() {
    kill_repeatedly(
        "create",
        |_| (),
        |path, _| {
            assert_sound(&Graph::open(path, &SCHEMA).unwrap());
            true
        },
    );
}
