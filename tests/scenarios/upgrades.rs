//! Format versions, and the upgrade runner with steps that a later release might have.

use capngraph::testing::Upgrade;
use capngraph::{Graph, Options, Result};
use capngraph_tests::town::{Dot, SCHEMA};
use capngraph_tests::{
    Scratch, UPGRADES, assert_fails, assert_sound, dots, numbers, quick, scratch_with,
};

use crate::processes::{output, worker};

fn options() -> Options {
    quick().tiny_blocks(400)
}

fn store() -> Scratch {
    let graph = scratch_with(options(), &SCHEMA);
    dots(&graph, 120, &[]);
    graph
}

/// The first upgrade adds one and the second doubles, so order and repeats both show.
fn upgraded() -> Vec<u64> {
    (0..120).map(|number| (number + 1) * 2).collect()
}

fn file(graph: &Graph) -> Vec<u8> {
    std::fs::read(graph.path().join("data.mdb")).unwrap()
}

#[test]
fn a_newer_format_or_an_unknown_feature_is_refused_untouched() {
    let cases: [(u32, u64, &str); 2] = [(2, 0, "has format 2"), (1, 0x40, "features (0x40)")];
    for (version, features, message) in cases {
        let graph = store();
        let header = [&version.to_be_bytes()[..], &features.to_be_bytes()].concat();
        graph.write(|txn| txn.put_raw("meta", b"format", Some(&header))).unwrap();
        let before = file(&graph);
        assert_fails(
            options().allow_upgrade(true).open(graph.path(), &SCHEMA),
            &[message, "newer"],
        );
        assert_fails(options().upgrade(graph.path(), |_| ()), &[message]);
        assert_fails(graph.write(|_| Ok(())), &[message]);
        assert!(file(&graph) == before);
    }
}

#[test]
fn an_older_format_waits_for_permission() -> Result<()> {
    let graph = store();
    let later = options().later_release(UPGRADES);
    let before = file(&graph);
    let how = [
        "format 1",
        "back the store up",
        "capngraph upgrade",
        "CAPNGRAPH_ALLOW_UPGRADE=1",
        "allow_upgrade",
    ];
    assert_fails(later.open(graph.path(), &SCHEMA), &how);
    assert_fails(
        later.clone().allow_upgrade(true).read_only(true).open_existing(graph.path()),
        &how,
    );
    assert!(file(&graph) == before);

    let snapshot = graph.read()?;
    let new = later.allow_upgrade(true).open(graph.path(), &SCHEMA)?;
    assert_eq!(numbers(&new), upgraded());
    assert_sound(&new);
    assert_eq!(snapshot.find(Dot::NUMBER.lt(120)).count()?, 120);
    assert_fails(graph.read(), &["has format 3"]);
    Ok(())
}

#[test]
fn the_environment_can_give_permission() {
    let graph = store();
    assert!(output(worker("", "open-later", graph.path(), 0)).contains("back the store up"));
    assert_eq!(
        output(worker("export CAPNGRAPH_ALLOW_UPGRADE=1", "open-later", graph.path(), 0)),
        ""
    );
    assert_eq!(
        numbers(&options().later_release(UPGRADES).open_existing(graph.path()).unwrap()),
        upgraded()
    );
}

#[test]
fn an_empty_store_needs_no_permission() {
    let graph = scratch_with(quick(), &SCHEMA);
    quick().later_release(UPGRADES).open(graph.path(), &SCHEMA).unwrap();
    assert_fails(graph.read(), &["has format 3"]);
}

#[test]
fn an_interrupted_upgrade_keeps_everyone_out_and_then_resumes() -> Result<()> {
    let graph = store();
    let later = options().later_release(UPGRADES);
    let interrupted = || later.upgrade(graph.path(), |progress| assert!(progress.records <= 50));
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(interrupted)).is_err());
    assert_fails(graph.read(), &["is being upgraded"]);
    assert_fails(later.open_existing(graph.path()), &["has format 1"]);

    let mut batches = Vec::new();
    let formats =
        later.upgrade(graph.path(), |at| batches.push((at.description.to_owned(), at.records)))?;
    batches.retain(|(_, records)| *records > 0);
    let expected = [
        ("2: add one", 100),
        ("2: add one", 120),
        ("3: double", 50),
        ("3: double", 100),
        ("3: double", 120),
    ];
    assert_eq!(batches, expected.map(|(what, records)| (format!("format {what}"), records)));
    assert_eq!((formats.from, formats.to), (1, 3));
    assert_eq!(numbers(&later.open_existing(graph.path())?), upgraded());
    Ok(())
}

#[test]
fn a_record_that_cannot_be_read_is_named_and_the_version_stays() {
    static FUSSY: &[Upgrade] = &[Upgrade {
        description: "refuse 77",
        rewrite: |bytes| {
            if bytes.get(8) == Some(&77) { Err("it is odd".into()) } else { Ok(bytes.into()) }
        },
    }];
    let graph = store();
    let later = options().later_release(FUSSY);
    assert_fails(later.upgrade(graph.path(), |_| ()), &["Dot:78 cannot be upgraded: it is odd"]);
    assert_fails(later.open_existing(graph.path()), &["has format 1"]);
}
