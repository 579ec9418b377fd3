//! Runs the worker under the recorder, and reads what it did.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use capngraph::Durability;
use tempfile::TempDir;

use crate::disk::Disk;
use crate::image::Image;
use crate::site::DURABILITIES;

pub type Inode = u64;

/// Something that the worker did.
#[derive(Clone)]
pub enum Event {
    /// `is_flushed` is set for a descriptor with `O_DSYNC`.
    Write {
        file: Inode,
        offset: usize,
        bytes: Vec<u8>,
        is_flushed: bool,
    },
    Truncate {
        file: Inode,
        len: usize,
    },
    /// The file was mapped for writing, so its bytes are unknown.
    Map {
        file: Inode,
    },
    Flush {
        inode: Inode,
        is_directory: bool,
        path: String,
    },
    FailedFlush {
        inode: Inode,
    },
    Create {
        directory: Inode,
        name: String,
        inode: Inode,
        is_directory: bool,
    },
    /// A link, an unlink or a rename.
    Relink {
        directory: Inode,
        removes: Option<String>,
        adds: Option<(String, Inode)>,
    },
    /// The recorder made the next call fail.
    Failure(String),
    /// A line of the worker's output.
    Output(String),
}

/// A call that is made to fail.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fault {
    pub call: u64,
    pub errno: i32,
}

/// One run of the worker, from an empty directory.
#[derive(Clone)]
pub struct Record {
    pub root: Inode,
    pub events: Vec<Event>,
    /// For each event, its number among the calls that can be made to fail, or else zero.
    pub calls: Vec<u64>,
}

/// A temporary directory, in memory if the system has a place for that.
pub fn scratch_directory() -> TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

static RECORDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let draft = tempfile::NamedTempFile::new_in(directory).unwrap().into_temp_path();
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-pthread", "-Wall", "-U_FORTIFY_SOURCE", "-o"]).arg(&draft);
    compiler.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/power_loss/recorder.c"));
    assert!(compiler.status().expect("a C compiler").success());
    let library = directory.join("recorder.so");
    draft.persist(&library).unwrap();
    library
});

impl Record {
    /// Records a workload, and asserts that replaying the record gives the files that it left.
    pub fn of(workload: &str, durability: Durability, fault: Fault) -> Self {
        let scratch = scratch_directory();
        let root = scratch.path().canonicalize().unwrap().join("disk");
        let log = scratch.path().join("log");
        std::fs::create_dir(&root).unwrap();
        let mode = DURABILITIES.iter().position(|mode| *mode == durability).unwrap();
        let output = Command::new(env!("CARGO_BIN_EXE_power-worker"))
            .arg(workload)
            .arg(&root)
            .arg(mode.to_string())
            .env("LD_PRELOAD", &*RECORDER)
            .env("RECORDER_SCOPE", &root)
            .env("RECORDER_LOG", &log)
            .env("RECORDER_FAIL_CALL", fault.call.to_string())
            .env("RECORDER_FAIL_ERRNO", fault.errno.to_string())
            // Writes to temporary files can then be made to fail too.
            .env("TMPDIR", &root)
            .output()
            .unwrap();
        assert!(output.status.success(), "{workload} with {fault:?}: {output:?}");

        let record = Self::parse(root.metadata().unwrap().ino(), &std::fs::read(log).unwrap());
        let mut disk = Disk::new(record.root);
        record.events.iter().for_each(|event| disk.apply(event));
        Image::without_loss(&disk).assert_equals(&root);
        record
    }

    fn parse(root: Inode, mut log: &[u8]) -> Self {
        let mut record = Self { root, events: Vec::new(), calls: Vec::new() };
        while let Some(end) = log.iter().position(|byte| *byte == b'\n') {
            let (kind, numbers) = str::from_utf8(&log[..end]).unwrap().split_once(' ').unwrap();
            let numbers: Vec<u64> = numbers.split(' ').map(|it| it.parse().unwrap()).collect();
            let [call, inode, number, len] = numbers[..] else { panic!("{kind} {numbers:?}") };
            let (bytes, rest) = log[end + 1..].split_at(len as usize);
            record.events.push(event(kind, inode, number, bytes));
            record.calls.push(call);
            log = rest;
        }
        record
    }

    /// The position of the first event after this many steps were done.
    pub fn position_after(&self, steps: usize) -> usize {
        let ends = (1..).zip(&self.events).filter(|(_, event)| event.is_output("done"));
        ends.take(steps).last().map_or(0, |(position, _)| position)
    }
}

impl Event {
    pub fn is_output(&self, start: &str) -> bool {
        matches!(self, Self::Output(line) if line.starts_with(start))
    }
}

fn event(kind: &str, inode: Inode, number: u64, bytes: &[u8]) -> Event {
    let text = || String::from_utf8(bytes.into()).unwrap();
    let relink = |removes, adds| Event::Relink { directory: inode, removes, adds };
    match kind {
        "write" | "write-through" => {
            let is_flushed = kind == "write-through";
            Event::Write { file: inode, offset: number as usize, bytes: bytes.into(), is_flushed }
        }
        "truncate" => Event::Truncate { file: inode, len: number as usize },
        "map" => Event::Map { file: inode },
        "flush" => Event::Flush { inode, is_directory: number == 1, path: text() },
        "failed-flush" => Event::FailedFlush { inode },
        "create" | "mkdir" => {
            let is_directory = kind == "mkdir";
            Event::Create { directory: inode, name: text(), inode: number, is_directory }
        }
        "link" => relink(None, Some((text(), number))),
        "unlink" => relink(Some(text()), None),
        "rename" => {
            let names = text();
            let (from, to) = names.split_once('/').unwrap();
            relink(Some(from.into()), Some((to.into(), number)))
        }
        "failure" => Event::Failure(text()),
        "output" => Event::Output(text()),
        _ => panic!("no event {kind}"),
    }
}
