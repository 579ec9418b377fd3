//! One store in several processes, and under the limits that a shell can set.

use std::io::{BufRead, BufReader, Lines};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use capngraph::Graph;
use capngraph_tests::town::{Dot, Person, SCHEMA};
use capngraph_tests::{
    assert_fails, compile_file, dots, ledger, numbers, quick, scratch, scratch_with,
};

/// The worker program, started by a shell after `setup`.
pub fn worker(setup: &str, job: &str, path: &Path, number: u64) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{setup}\nexec \"$@\""), "sh", env!("CARGO_BIN_EXE_worker"), job]);
    command.arg(path).arg(number.to_string()).stdin(Stdio::piped()).stdout(Stdio::piped());
    command
}

pub fn start(mut command: Command) -> (Child, Lines<BufReader<ChildStdout>>) {
    let mut child = command.spawn().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    (child, lines)
}

pub fn output(mut command: Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.code().is_some(), "killed: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn another_process_keeps_its_snapshot_while_this_one_writes() {
    let graph = scratch();
    let ids = dots(&graph, 500, &[]);
    let (mut reader, mut lines) = start(worker("", "hold", graph.path(), 1));
    assert_eq!(lines.next().unwrap().unwrap(), "holding 500");
    ids.iter().for_each(|dot| assert!(graph.write(|txn| txn.delete(*dot)).unwrap()));
    let during_a_write = graph.write(|txn| {
        txn.insert::<Dot>(|_| ()).map(|_| output(worker("", "count", graph.path(), 0)))
    });
    assert_eq!(during_a_write.unwrap(), "0\n");
    assert!(reader.wait().unwrap().success());
    assert_eq!(lines.next().unwrap().unwrap(), "still 500");
}

#[test]
fn the_map_follows_growth_by_another_process() {
    let graph = scratch_with(quick().headroom(1 << 20).tiny_blocks(200), &SCHEMA);
    let dot = dots(&graph, 100, &[])[7];
    for round in 1..=3 {
        assert_eq!(output(worker("", "grow", graph.path(), 20)), "");
        if round == 2 {
            graph.write(|txn| txn.insert::<Dot>(|_| ())).unwrap();
        }
        let txn = graph.read().unwrap();
        assert_eq!(txn.scan::<Person>().count().unwrap(), round * 20);
        (0..100)
            .for_each(|_| assert_eq!(txn.get(dot).unwrap().unwrap().get(Dot::NUMBER).unwrap(), 7));
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs `ulimit -v`")]
fn a_store_opens_and_grows_under_a_limit_on_address_space() {
    let directory = tempfile::tempdir().unwrap();
    // The first map is under 70 MB, so it must be renewed on the way.
    assert_eq!(output(worker("ulimit -v 200000", "grow", directory.path(), 120)), "");
    assert_eq!(output(worker("ulimit -v 200000", "count", directory.path(), 0)), "0\n");
    let refused = output(worker("ulimit -v 100000", "count", directory.path(), 0));
    assert!(refused.contains("address space") && !refused.contains("MDB_"), "{refused}");
    assert_eq!(
        Graph::open_existing(directory.path()).unwrap().read().unwrap().count::<Person>().unwrap(),
        120
    );
}

#[test]
fn several_processes_see_whole_commits_while_one_writes() {
    let graph = scratch();
    let mut readers = [(); 3].map(|()| worker("", "audit", graph.path(), 20).spawn().unwrap());
    while readers.iter_mut().any(|reader| reader.try_wait().unwrap().is_none()) {
        ledger::commit(&graph).unwrap();
    }
    assert!(readers.iter_mut().all(|reader| reader.wait().unwrap().success()));
}

#[test]
fn a_thousand_readers_work_and_killed_ones_give_their_slots_back() {
    let graph = scratch();
    dots(&graph, 5, &[]);
    // Six thousand readers in all, which is more than there are slots.
    for _ in 0..6 {
        let (mut reader, mut lines) = start(worker("", "hold", graph.path(), 1000));
        assert_eq!(lines.next().unwrap().unwrap(), "holding 5");
        reader.kill().unwrap();
        reader.wait().unwrap();
    }
    let all: Vec<_> = (0..4096).map(|_| graph.read().unwrap()).collect();
    assert_fails(graph.read(), &["4096 read transactions", "limit"]);
    assert!(all.iter().all(|txn| txn.count::<Dot>().unwrap() == 5));
}

#[test]
fn a_long_reader_is_listed_with_its_process_and_its_age() {
    let graph = scratch();
    let (mut reader, mut lines) = start(worker("", "hold", graph.path(), 1));
    lines.next().unwrap().unwrap();
    (0..7).for_each(|_| drop(ledger::commit(&graph)));
    let listed = || {
        graph
            .readers()
            .unwrap()
            .iter()
            .map(|open| (open.process, open.commits_behind))
            .collect::<Vec<_>>()
    };
    let own = graph.read().unwrap();
    assert_eq!(listed(), [(reader.id(), 7), (std::process::id(), 0)]);
    drop(own);
    reader.kill().unwrap();
    reader.wait().unwrap();
    assert_eq!(listed(), []);
}

#[test]
fn an_open_handle_obeys_a_schema_that_another_process_evolved() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("db");
    let graph = quick().open(&path, &SCHEMA).unwrap();
    dots(&graph, 5, &[]);
    let source = SCHEMA.sources()[0].text().replace("@0 :UInt64;", "@0 :UInt64 $G.unique;");
    std::fs::write(path.with_extension("schema"), compile_file(&source).unwrap().compiled())
        .unwrap();
    assert_eq!(output(worker("", "evolve", &path, 0)), "started\ndone\n");
    assert_fails(
        graph.write(|txn| txn.insert::<Dot>(|mut dot| dot.set_number(3))),
        &["Dot.number:unique"],
    );
}

#[test]
fn a_lock_file_that_was_left_half_set_up_is_not_built_on() {
    let root = tempfile::tempdir().unwrap();
    dots(&quick().open(root.path(), &SCHEMA).unwrap(), 5, &[]);
    let (mut holder, mut lines) = start(worker("", "hold", root.path(), 1));
    lines.next().unwrap().unwrap();
    // The commit number follows LMDB's magic and format, and is zero until an open has finished.
    let lock = std::fs::File::options().write(true).open(root.path().join("lock.mdb"));
    lock.unwrap().write_all_at(&[0; 8], 8).unwrap();
    assert_fails(Graph::open_existing(root.path()), &["lock.mdb", "failed while it set up"]);
    assert!(holder.wait().unwrap().success());
    assert_eq!(numbers(&Graph::open(root.path(), &SCHEMA).unwrap()), [0, 1, 2, 3, 4]);
}

#[test]
fn a_store_that_was_moved_lists_its_own_readers_and_not_its_successor_s() {
    let root = tempfile::tempdir().unwrap();
    let [live, staging, old] = ["live", "staging", "old"].map(|name| root.path().join(name));
    let [moved, successor] = [&live, &staging].map(|path| quick().open(path, &SCHEMA).unwrap());
    std::fs::rename(&live, old).and_then(|()| std::fs::rename(&staging, &live)).unwrap();
    let _reader = moved.read().unwrap();
    assert_eq!([moved.readers().unwrap().len(), successor.readers().unwrap().len()], [1, 0]);
}
