//! Data files that are cut short, foreign or damaged, and disks that are full or read-only.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use capngraph::{Graph, Options};
use capngraph_tests::town::{Person, SCHEMA};
use capngraph_tests::{assert_fails, assert_sound, damage, dots, ledger, numbers, quick, scratch};

use crate::processes::{output, worker};

#[test]
fn damaged_bytes_never_panic_and_checksums_catch_them() {
    let graph = damage::victim();
    let mut rng = fastrand::Rng::with_seed(6);
    let mut caught = 0;
    for _ in 0..600 {
        let edits = (0..rng.usize(1..4)).flat_map(|_| {
            let any = rng.u8(..);
            let [high, low] = rng.u16(..120).to_be_bytes();
            [high, low, [0, 1, 0xff, any][rng.usize(..4)]]
        });
        let mut recipe: Vec<_> = edits.collect();
        recipe.splice(0..0, [(); 3].map(|()| rng.u8(..)));
        let noticed = damage::exercise(&graph, &recipe);
        assert_ne!(noticed, Some(false), "{recipe:?}");
        caught += u32::from(noticed.is_some());
    }
    assert!(caught > 30);
    assert_sound(&graph);
}

/// Opens a directory with this data file in every way, and leaves the file as it was.
fn assert_refused(bytes: &[u8], message: &str) {
    let directory = tempfile::tempdir().unwrap();
    let data = directory.path().join("data.mdb");
    std::fs::write(&data, bytes).unwrap();
    assert_fails(Graph::open(directory.path(), &SCHEMA), &["not a usable", message]);
    assert_fails(Options::new().read_only(true).open_existing(directory.path()), &[message]);
    assert_fails(Graph::create(directory.path(), &SCHEMA), &["already exists"]);
    assert!(std::fs::read(data).unwrap() == bytes);
}

#[test]
fn an_emptied_truncated_or_foreign_file_is_refused() {
    let graph = scratch();
    let copy = tempfile::tempdir().unwrap();
    (0..30).for_each(|_| drop(ledger::commit(&graph)));
    // A backup has no free pages, so every page of it is needed.
    graph.backup(copy.path()).unwrap();
    let whole = std::fs::read(copy.path().join("data.mdb")).unwrap();
    assert_refused(&[], "empty");
    assert_refused(&whole[..1000], "cut off");
    for len in [whole.len() / 2, whole.len() - 4096, whole.len() - 1] {
        assert_refused(&whole[..len], "truncated");
    }
    assert_refused(&b"SQLite format 3\0".repeat(4096), "not an LMDB data file");

    let mut renamed = whole.clone();
    for at in (0..whole.len() - 10).filter(|at| whole[*at..].starts_with(b"dictionary")) {
        renamed[at + 9] = b'x';
    }
    assert_refused(&renamed, "another program's");
}

#[test]
fn a_live_file_cut_anywhere_is_refused_or_has_lost_only_free_pages() {
    let graph = scratch();
    (0..60).for_each(|_| drop(ledger::commit(&graph)));
    let whole = std::fs::read(graph.path().join("data.mdb")).unwrap();
    for lost in (1..whole.len() / 4096).filter(|lost| *lost < 12 || lost % 10 == 0) {
        let directory = tempfile::tempdir().unwrap();
        std::fs::write(directory.path().join("data.mdb"), &whole[..whole.len() - lost * 4096])
            .unwrap();
        match Graph::open_existing(directory.path()) {
            Ok(cut) => assert_eq!(ledger::verify(&cut), 60),
            refused => assert_fails(refused, &["restore a backup"]),
        }
    }
}

#[test]
fn a_file_size_limit_is_a_clear_error_and_the_store_carries_on() {
    let graph = scratch();
    let printed = output(worker("trap '' XFSZ; ulimit -f 9000", "outgrow", graph.path(), 0));
    assert!(
        printed.contains("nothing was committed") && printed.ends_with("deleted\n"),
        "{printed}"
    );
    assert!(graph.read().unwrap().count::<Person>().unwrap() > 0);
    assert_sound(&graph);
    assert_eq!(output(worker("", "grow", graph.path(), 8)), "");
}

#[test]
fn a_backup_that_does_not_fit_leaves_nothing() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("db");
    assert_eq!(output(worker("", "grow", &path, 4)), "");
    let printed = output(worker("trap '' XFSZ; ulimit -f 2000", "backup", &path, 0));
    assert!(printed.contains("db.copy") && printed.contains("make room"), "{printed}");
    assert!(!path.with_extension("copy").exists());
}

/// Runs a job where `setup` may mount over `path`. `None` if this user may not make mounts.
fn with_mounts(setup: &str, job: &str, path: &Path) -> Option<String> {
    let inner = worker(&format!("D='{}'; {setup} || exit 0", path.display()), job, path, 0);
    let mut command = std::process::Command::new("unshare");
    command.arg("-rm").arg(inner.get_program()).args(inner.get_args());
    let printed = String::from_utf8(command.output().ok()?.stdout).unwrap();
    Some(printed).filter(|printed| !printed.is_empty())
}

#[test]
#[ignore = "needs `unshare` and the right to make mounts"]
fn a_full_disk_is_a_clear_error_and_the_store_carries_on() {
    let directory = tempfile::tempdir().unwrap();
    let printed =
        with_mounts("mount -t tmpfs -o size=5m none $D", "outgrow", directory.path()).unwrap();
    assert!(
        printed.contains("nothing was committed") && printed.ends_with("deleted\n"),
        "{printed}"
    );
}

#[test]
#[ignore = "needs `unshare` and the right to make mounts"]
fn a_store_opens_on_a_read_only_file_system() {
    let graph = scratch();
    let copy = tempfile::tempdir().unwrap();
    dots(&graph, 5, &[]);
    graph.backup(copy.path()).unwrap();
    let read_only = "mount --bind $D $D && mount -o remount,bind,ro $D";
    assert_eq!(with_mounts(read_only, "count", copy.path()).unwrap(), "5\n");
    assert!(with_mounts(read_only, "grow", copy.path()).unwrap().contains("Read-only file system"));
    assert!(with_mounts(read_only, "count", graph.path()).unwrap().contains("has it open"));
}

#[test]
fn files_are_private_to_their_owner() {
    let root = tempfile::tempdir().unwrap();
    let [path, copy] = ["db", "db.copy"].map(|name| root.path().join(name));
    assert_eq!(output(worker("umask 0", "grow", &path, 1)), "");
    assert_eq!(output(worker("umask 0", "backup", &path, 0)), "started\ndone\n");
    let mode = |path: &Path| path.metadata().unwrap().permissions().mode() & 0o777;
    let files = [path.join("data.mdb"), path.join("lock.mdb"), copy.join("data.mdb")];
    assert_eq!(
        ([mode(&path), mode(&copy)], files.map(|file| mode(&file))),
        ([0o700; 2], [0o600; 3])
    );
}

#[test]
fn a_store_whose_files_may_not_be_written_opens_for_reading() {
    use std::os::unix::fs::MetadataExt;
    use std::os::unix::process::CommandExt;
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("db");
    let program = root.path().join("worker");
    dots(&quick().open(&path, &SCHEMA).unwrap(), 3, &[]);
    std::fs::remove_file(path.join("lock.mdb")).unwrap();
    let copied =
        std::process::Command::new("cp").arg(env!("CARGO_BIN_EXE_worker")).arg(&program).status();
    assert!(copied.unwrap().success());
    let allow = |path: &Path, mode| {
        std::fs::set_permissions(path, PermissionsExt::from_mode(mode)).unwrap()
    };
    allow(root.path(), 0o755);
    allow(&path.join("data.mdb"), 0o444);
    allow(&path, 0o555);
    let mut command = std::process::Command::new(program);
    command.arg("count").arg(&path).current_dir("/");
    // Permissions do not bind the superuser.
    if path.metadata().unwrap().uid() == 0 {
        command.uid(65534);
    }
    assert_eq!(output(command), "3\n");
    allow(&path, 0o755);
    assert_eq!(numbers(&Graph::open_existing(&path).unwrap()), [0, 1, 2]);
}
