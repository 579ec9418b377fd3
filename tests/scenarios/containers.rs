//! One store in several containers, whose processes all have the id 1.
//!
//! With `CAPNGRAPH_FIRST_WORKER`, the process that is there first is that program: the first
//! release's worker.

use std::ffi::OsString;
use std::io::{BufReader, Lines};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, SystemTime};

use capngraph::Graph;
use capngraph_tests::town::{Person, SCHEMA};
use capngraph_tests::{assert_sound, dots, ledger, scratch};

use crate::processes::{output, start};

fn this_release() -> OsString {
    env!("CARGO_BIN_EXE_worker").into()
}

fn either_release() -> OsString {
    std::env::var_os("CAPNGRAPH_FIRST_WORKER").unwrap_or_else(this_release)
}

/// A worker that is process 1 of a new PID namespace.
fn container(program: OsString, job: &str, path: &Path, number: u64) -> Command {
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--pid", "--kill-child"]).arg(program).arg(job);
    command.arg(path).arg(number.to_string()).stdin(Stdio::piped()).stdout(Stdio::piped());
    command
}

/// A container that has printed its first line, and waits for its input to end.
struct Running {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Running {
    #[track_caller]
    fn start(command: Command, first_line: &str) -> Self {
        let (child, mut lines) = start(command);
        assert_eq!(lines.next().unwrap().unwrap(), first_line);
        Self { child, lines }
    }

    /// Lets it go on, and returns its next line.
    fn finish(mut self) -> String {
        assert!(self.child.wait().unwrap().success());
        self.lines.next().unwrap().unwrap()
    }

    fn kill(mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
        // The worker dies after `unshare`, and its output ends only then.
        self.lines.for_each(drop);
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn reader_ids(graph: &Graph) -> Vec<u32> {
    let mut ids: Vec<_> = graph.readers().unwrap().iter().map(|reader| reader.process).collect();
    ids.sort_unstable();
    ids
}

#[test]
#[ignore = "needs `unshare` and the right to make PID namespaces"]
fn each_container_keeps_its_snapshot_while_the_others_come_write_and_go() {
    let graph = scratch();
    let ids = dots(&graph, 500, &[]);
    let hold = |program| Running::start(container(program, "hold", graph.path(), 1), "holding 500");
    let first = hold(either_release());
    let second = hold(this_release());
    let third = hold(this_release());
    let readers = reader_ids(&graph);
    assert!(readers.len() == 3 && readers[0] == 1 && readers.is_sorted_by(|a, b| a < b));

    assert_eq!(output(container(this_release(), "count", graph.path(), 0)), "500\n");
    assert_eq!(output(container(this_release(), "grow", graph.path(), 2)), "");
    assert_eq!(reader_ids(&graph), readers, "those that closed left the others' slots alone");
    let churn = |dots: &[_]| {
        dots.iter().for_each(|dot| assert!(graph.write(|txn| txn.delete(*dot)).unwrap()));
    };
    churn(&ids[..200]);
    assert_eq!(second.finish(), "still 500");
    churn(&ids[200..400]);
    assert_eq!(first.finish(), "still 500");
    churn(&ids[400..]);
    assert_eq!(third.finish(), "still 500");
    assert_eq!(graph.read().unwrap().count::<Person>().unwrap(), 2);
    assert_sound(&graph);
}

#[test]
#[ignore = "needs `unshare` and the right to make PID namespaces"]
fn a_restarted_container_frees_the_readers_of_its_predecessor() {
    let graph = scratch();
    let hold = |program, readers| {
        Running::start(container(program, "hold", graph.path(), readers), "holding 0")
    };
    hold(either_release(), 3).kill();
    let successor = hold(this_release(), 1);
    assert_eq!(reader_ids(&graph), [1]);
    hold(this_release(), 2).kill();
    assert_eq!(reader_ids(&graph), [1]);
    assert_eq!(successor.finish(), "still 0");
}

#[test]
#[ignore = "needs `unshare` and the right to make PID namespaces"]
fn killing_a_waiting_writer_does_not_let_a_second_writer_in() {
    let graph = scratch();
    let holder = container(this_release(), "hold-write", graph.path(), 0);
    let holder = Running::start(holder, "writing");
    let wait = || {
        let waiter =
            Running::start(container(this_release(), "commit", graph.path(), 0), "started");
        std::thread::sleep(Duration::from_millis(500));
        waiter
    };
    wait().kill();
    wait().kill();
    assert_eq!(ledger::commits(&graph), 0, "a commit came between");
    assert_eq!(holder.finish(), "committed");
    assert_sound(&graph);
}

#[test]
#[ignore = "needs `unshare` and the right to make PID namespaces"]
fn writers_in_two_containers_take_turns_beside_a_reader_in_a_third() {
    let graph = scratch();
    let write = |program| {
        let mut writer = Running::start(container(program, "commit", graph.path(), 0), "started");
        writer.lines.next().unwrap().unwrap();
        writer
    };
    let writers = [write(either_release()), write(this_release())];
    assert_eq!(output(container(this_release(), "audit", graph.path(), 10)), "");
    writers.into_iter().rev().for_each(Running::kill);
    assert!(ledger::verify(&graph) >= 10);
}

#[test]
#[ignore = "needs `unshare` and the right to make PID namespaces"]
fn a_container_that_cannot_take_another_id_names_the_cause_and_the_remedy() {
    let graph = scratch();
    let first = Running::start(container(either_release(), "hold", graph.path(), 1), "holding 0");
    // strace makes every `clone` fail, as a container's limit on processes would.
    let inner = container(this_release(), "count", graph.path(), 0);
    let mut limited = Command::new("strace");
    limited.args(["-f", "-o", "/dev/null", "-e", "inject=clone:error=EAGAIN:when=1+"]);
    limited.arg("-D").arg(this_release()).args(["count"]).arg(graph.path());
    let mut command = Command::new("unshare");
    command.args(inner.get_args().take(3)).arg(limited.get_program()).args(limited.get_args());
    let printed = output(command);
    assert!(printed.contains("process id, 1") && printed.contains("share a PID"), "{printed}");
    assert_eq!(first.finish(), "still 0");
}

#[test]
fn only_the_drafts_of_makers_that_have_ended_are_removed() {
    let directory = tempfile::tempdir().unwrap();
    let draft = |name: &str| {
        std::fs::File::create(directory.path().join(format!(".capngraph-draft-{name}"))).unwrap()
    };
    let in_progress = draft("locked-0000000000000001");
    in_progress.lock().unwrap();
    draft("locked-0000000000000002");
    // These are named as the first release names them, by ids that no process here has.
    draft("2000000001-1-0");
    let two_days = Duration::from_secs(2 * 24 * 60 * 60);
    draft("2000000002-1-0").set_modified(SystemTime::now() - two_days).unwrap();

    Graph::create(directory.path(), &SCHEMA).unwrap();
    let names = directory.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let mut drafts: Vec<_> = names.filter(|name| name.to_str().unwrap().starts_with('.')).collect();
    drafts.sort();
    assert_eq!(
        drafts,
        [".capngraph-draft-2000000001-1-0", ".capngraph-draft-locked-0000000000000001"]
    );
}
