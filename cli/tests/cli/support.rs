//! A directory to run commands in, and what they printed.

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_capngraph");
pub const FERRIES: &str = include_str!("../../sample/ferries.capnp");

/// A file of the public test data.
pub fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("CAPNGRAPH_DATA").expect("CAPNGRAPH_DATA is set")).join(path)
}

/// A working directory, which is deleted when it is dropped.
pub struct Shell(TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Shell {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With an empty store, `db`, of a schema that may use `G`.
    pub fn with_schema(body: &str) -> Self {
        let shell = Self::new();
        let head = "@0xd6a4e5f7b8c91a4b;\nusing G = import \"/capngraph.capnp\";";
        shell.write("schema.capnp", &format!("{head}\n{body}"));
        shell.ok("init db --schema schema.capnp");
        shell
    }

    /// With an empty open graph in `db`.
    pub fn open_graph() -> Self {
        let shell = Self::new();
        shell.ok("init db");
        shell
    }

    /// With the sample's ports and ferries in `db`.
    pub fn ferries() -> Self {
        let shell = Self::new();
        shell.write("schema.capnp", FERRIES);
        shell.write("ports.csv", include_str!("../../sample/ports.csv"));
        shell.write("ferries.csv", include_str!("../../sample/ferries.csv"));
        shell.ok("init db --schema schema.capnp");
        shell.ok("import db --nodes Port=ports.csv --edges Ferry=ferries.csv");
        shell
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Makes a file or directory of the public test data appear here.
    pub fn link_data(&self, path: &str, name: &str) {
        std::os::unix::fs::symlink(data(path).canonicalize().unwrap(), self.path(name)).unwrap();
    }

    /// `capngraph` with these arguments, split as a shell splits them.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(shlex::split(arguments).unwrap()).current_dir(&self.0);
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// Runs a command with this text on its standard input.
    pub fn pipe(&self, arguments: &str, input: &str) -> Outcome {
        let (reader, mut writer) = std::io::pipe().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || writer.write_all(input.as_bytes()));
            Outcome::of(self.command(arguments).stdin(reader))
        })
    }

    /// What a command that must succeed prints.
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        let outcome = self.run(arguments);
        assert_eq!(outcome.status, Some(0), "{arguments}: {}", outcome.stderr);
        outcome.stdout
    }

    /// Its results, with `--json`.
    #[track_caller]
    pub fn json(&self, arguments: &str) -> Vec<Value> {
        let printed = self.ok(&format!("{arguments} --json"));
        printed.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Its one result.
    #[track_caller]
    pub fn one(&self, arguments: &str) -> Value {
        let [only] = self.json(arguments).try_into().unwrap();
        only
    }

    /// The keys of its results, which are text.
    #[track_caller]
    pub fn keys(&self, arguments: &str) -> Vec<String> {
        self.json(arguments).iter().map(|node| node["key"].as_str().unwrap().into()).collect()
    }

    /// Runs a script that must succeed. `CAPNGRAPH_PYTHON` names the interpreter.
    #[track_caller]
    pub fn python(&self, script: &str, argument: &str) {
        let mut command =
            Command::new(std::env::var_os("CAPNGRAPH_PYTHON").unwrap_or("python3".into()));
        let outcome = Outcome::of(command.args(["-c", script, argument]).current_dir(&self.0));
        assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    }

    /// Asserts the exit status, and that the message has all these parts.
    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, parts: &[&str]) {
        self.run(arguments).assert_failed(status, parts);
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn assert_failed(&self, status: i32, parts: &[&str]) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        assert_has(&self.stderr, parts);
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

pub fn sorted(mut keys: Vec<String>) -> Vec<String> {
    keys.sort();
    keys
}
