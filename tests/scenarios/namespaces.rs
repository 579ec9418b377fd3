//! Named graphs under one root.

use capngraph::{Namespaces, Result};
use capngraph_tests::town::{Person, SCHEMA};
use capngraph_tests::{assert_fails, every_type, person, quick};

use crate::processes::{start, worker};

#[test]
fn each_has_its_own_schema_counters_and_writer() -> Result<()> {
    let root = tempfile::tempdir().unwrap();
    let spaces = Namespaces::new(root.path());
    assert!(spaces.list()?.is_empty());
    let a = spaces.create("a", &SCHEMA)?;
    let b = spaces.open("b-2", &SCHEMA)?;
    spaces.create("things", &every_type::SCHEMA)?;
    let ids = a.write(|txn| Ok([person(txn, "Ann")?, b.write(|txn| person(txn, "Bob"))?]))?;
    assert_eq!(ids.map(|id| id.sequence()), [1, 1]);
    assert_eq!(spaces.open_existing("b-2")?.read()?.id_of::<Person>("Ann")?, None);
    assert_eq!(spaces.list()?, ["a", "b-2", "things"]);
    assert_fails(spaces.create("a", &SCHEMA), &["already exists"]);
    assert_fails(spaces.open_existing("thing"), &["did you mean `things`"]);

    assert_fails(spaces.drop("a"), &["is open"]);
    let (mut holder, mut lines) = start(worker("", "hold", a.path(), 1));
    lines.next();
    drop(a);
    assert_fails(spaces.drop("a"), &["is open"]);
    holder.wait().unwrap();
    spaces.drop("a")?;
    assert_eq!(root.path().join("namespaces").read_dir().unwrap().count(), 2);
    assert_eq!(spaces.open("a", &SCHEMA)?.read()?.count::<Person>()?, 0);
    Ok(())
}

#[test]
fn a_name_cannot_leave_the_root() {
    let root = tempfile::tempdir().unwrap();
    let outside = capngraph_tests::scratch();
    let spaces = Namespaces::new(root.path());
    for name in ["", ".", "..", "../x", "/tmp", "a/b", "a\\b", "a\0", "A", &"n".repeat(65)] {
        assert_fails(spaces.open(name, &SCHEMA), &["cannot name a namespace"]);
        assert_fails(spaces.drop(name), &["cannot name a namespace"]);
    }
    spaces.create("real", &SCHEMA).unwrap();
    std::os::unix::fs::symlink(outside.path(), root.path().join("namespaces/link")).unwrap();
    assert_fails(spaces.open_existing("link"), &["symbolic link"]);
}

#[test]
fn five_hundred_are_open_at_once_under_the_usual_limit_on_files() {
    let root = tempfile::tempdir().unwrap();
    let output =
        crate::processes::output(worker("ulimit -Sn 1024", "namespaces", root.path(), 500));
    assert_eq!(output, "500\n");
    assert_eq!(Namespaces::with_options(root.path(), quick()).list().unwrap().len(), 500);
}
