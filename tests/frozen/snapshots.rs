//! Continues the first release's snapshots, and reads the frozen snapshots of an open graph.

use std::fs;
use std::path::{Path, PathBuf};

use capngraph::snapshot::Snapshots;
use capngraph::{
    AnyNode, Condition, Direction, Field, Fields, Graph, Result, Rule, Value, Via, ZonedTime,
};
use capngraph_tests::frozen::second::{self, Dot, Line, Person};
use capngraph_tests::{assert_fails, assert_sound, compile, contents, quick, scratch_with};

use super::{Outcome, frozen, options, snapshots, thaw};

const FORUM: &str = r#"
$G.open;
struct Post $G.node $G.labels(["Message"]) {
  id @0 :Int64 $G.key;
  sentOn @1 :Int32 $G.date $G.name("sent_on");
}
struct HasCreator $G.edge() $G.name("HAS_CREATOR") {}
"#;
const NOON: ZonedTime = ZonedTime { nanos: 43_200_000_000_001, offset: -3600 };

fn copy_folder(from: &Path, to: &Path) -> std::io::Result<()> {
    fs::create_dir(to)?;
    for entry in from.read_dir()? {
        let entry = entry?;
        let copy = to.join(entry.file_name());
        match entry.file_type()?.is_dir() {
            true => copy_folder(&entry.path(), &copy)?,
            false => drop(fs::copy(entry.path(), copy)?),
        }
    }
    Ok(())
}

#[test]
fn the_first_release_s_snapshots_are_searched_in_place() -> Outcome {
    let directory = thaw("store");
    let graph = options().open(directory.path().join("store"), &second::SCHEMA)?;
    let txn = graph.read()?;
    let snapshot = snapshots().latest()?;
    for condition in [Person::TOWN.eq("Hull"), Person::NAME.starts_with("p7").not()] {
        let expected = txn.find(condition.clone()).ids().map(|id| Ok(id?.raw()));
        let found = snapshot.find(condition).into_iter().map(|row| row.unwrap().id.raw());
        assert_eq!(found.collect::<Vec<_>>(), expected.collect::<Result<Vec<_>>>()?);
    }
    assert_eq!(
        snapshot.find(Condition::<Line>::all()).into_iter().count() as u64,
        txn.count::<Line>()?
    );
    Ok(())
}

#[test]
fn the_first_release_s_chain_takes_further_deltas() -> Outcome {
    let directory = thaw("store");
    let path = |name: &str| directory.path().join(name);
    let graph = options().open(path("store"), &second::SCHEMA)?;
    copy_folder(&frozen("snapshots"), &path("root"))?;
    let snapshots = Snapshots::open(path("root").to_str().unwrap())?;
    assert_eq!(snapshots.publish(&graph)?.bytes, 0);
    snapshots.latest()?.restore(path("replica"))?;
    let replica = Graph::open_existing(path("replica"))?;
    // The first delta compares every row, and the second goes by its digests.
    for version in [3, 4] {
        graph.write(|txn| {
            let hub = txn.scan::<Dot>().walk().first()?.unwrap();
            let dot = txn.insert::<Dot>(|_| ())?;
            txn.link::<Line>(hub, dot, |_| ())
        })?;
        let snapshot = snapshots.publish(&graph)?.snapshot;
        let own = snapshot.files().into_iter().filter(|file| file.version == version);
        assert_eq!(own.map(|file| file.rows).collect::<Vec<_>>(), [1, 1, 1]);
        assert_eq!(snapshot.base(), 1);
        snapshot.update(&replica)?;
    }
    assert!(contents(&replica) == contents(&graph));
    Ok(())
}

fn open_snapshots() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("frozen/open-snapshots")
}

/// The writes of one version in `open-snapshots`.
fn write_version(graph: &Graph, version: u64) -> Result<()> {
    let with_id = |id: i64| Fields::new().set("id", id);
    graph.write(|txn| {
        if version == 1 {
            txn.create_rule(Rule::unique("Message", &["id"]).on_label())?;
            let ann = txn.insert_by_name("Person", &with_id(0).set("lunch", NOON))?;
            // Enough records for the version to have digests.
            for id in 1..=70 {
                let post =
                    txn.insert_by_name("Post", &with_id(id).set("sent_on", Value::Date(id)))?;
                txn.link_by_name("HAS_CREATOR", post, ann, &Fields::new())?;
            }
            let note = txn.insert_by_name("Message", &with_id(100))?;
            return txn.link_by_name("LIKES", ann, note, &with_id(1)).map(drop);
        }
        txn.create_rule(Rule::key("LIKES", &["id"]))?;
        let ann = txn.scan_label("Person").walk().first()?.unwrap();
        let bare = txn.insert_untyped(&Fields::new())?;
        txn.link_by_name("知る", ann, bare, &Fields::new().set("at", vec![Value::from(NOON)]))?;
        let gone = txn.id_by_name("Post", 7)?.unwrap();
        txn.detach_delete(gone).map(drop)
    })
}

#[test]
#[ignore = "writes the snapshots of an open graph into the directory named by FREEZE_INTO"]
fn freeze_an_open_graph() -> Outcome {
    let Ok(directory) = std::env::var("FREEZE_INTO") else { return Ok(()) };
    let graph = scratch_with(quick(), &compile(FORUM)?);
    for version in [1, 2] {
        write_version(&graph, version)?;
        assert_eq!(Snapshots::open(&directory)?.publish(&graph)?.snapshot.version(), version);
    }
    Ok(())
}

#[test]
fn the_open_graph_restores_updates_and_reads_in_place() -> Outcome {
    let directory = tempfile::tempdir()?;
    let path = |name: &str| directory.path().join(name);
    copy_folder(&open_snapshots(), &path("root"))?;
    let snapshots = Snapshots::open(path("root").to_str().unwrap())?;
    snapshots.version(1)?.restore(path("replica"))?;
    let replica = Graph::open_existing(path("replica"))?;
    let expected = scratch_with(quick(), &replica.read()?.schema()?);
    for version in [1, 2] {
        write_version(&expected, version)?;
        snapshots.version(version)?.update(&replica)?;
        assert_eq!(contents(&replica), contents(&expected));
        assert_sound(&replica);
    }

    let snapshot = snapshots.latest()?;
    assert_eq!(snapshot.edge_counts(), [("HasCreator", 69), ("LIKES", 1), ("知る", 1)]);
    assert_eq!(snapshot.find(Condition::<AnyNode>::label("Message")).count()?, 70);
    let at_noon = snapshot.find(Field::<AnyNode>::named("lunch").eq(NOON));
    let ann = at_noon.into_iter().next().unwrap()?;
    assert_eq!(ann.labels, ["Person"]);
    let post = snapshot.id_by_name("Post", 8)?.unwrap();
    let creators = snapshot.neighbors(post, Via::new("HAS_CREATOR", Direction::Out))?;
    assert_eq!(creators[0].raw(), ann.id.raw());

    // The replica has the rules, and can publish onto the chain by its frozen digests.
    replica.write(|txn| {
        assert_fails(txn.insert_by_name("Post", &Fields::new().set("id", 100)), &[":Message.id"]);
        txn.insert_by_name("Post", &Fields::new().set("id", 7))
    })?;
    let delta = snapshots.publish(&replica)?.snapshot;
    assert_eq!(delta.base(), 1);
    delta.restore(path("again"))?;
    assert_eq!(contents(&Graph::open_existing(path("again"))?), contents(&replica));
    Ok(())
}
