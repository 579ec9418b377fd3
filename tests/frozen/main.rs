//! Opens what the first release wrote, and runs a program that was written for it.

mod open_graph;
mod program;
mod second_release;
mod snapshots;
mod text;

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use capngraph::snapshot::Snapshots;
use capngraph::{Direction, Fields, Graph, Namespaces, Options};
use capngraph_tests::frozen::second::{self, Dot, Person};
use capngraph_tests::frozen::{describe, first};
use capngraph_tests::{assert_fails, assert_sound};
use tempfile::TempDir;

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn frozen(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("frozen/format-1").join(name)
}

fn unpack(name: &str) -> Vec<u8> {
    let (file, mut bytes) = (File::open(frozen(&format!("{name}.gz"))).unwrap(), Vec::new());
    flate2::read::GzDecoder::new(file).read_to_end(&mut bytes).unwrap();
    bytes
}

/// A temporary directory with a copy of one store, under its own name.
fn thaw(name: &str) -> TempDir {
    let (directory, file) = (tempfile::tempdir().unwrap(), format!("{name}/data.mdb"));
    fs::create_dir_all(directory.path().join(name)).unwrap();
    fs::write(directory.path().join(&file), unpack(&file)).unwrap();
    directory
}

fn options() -> Options {
    Options::new().allow_upgrade(true)
}

fn snapshots() -> Snapshots {
    Snapshots::open(frozen("snapshots").to_str().unwrap()).unwrap()
}

#[track_caller]
fn assert_whole(graph: &Graph) {
    let expected = String::from_utf8(unpack("contents.txt")).unwrap();
    let found = describe(graph).unwrap();
    found.lines().zip(expected.lines()).for_each(|(found, expected)| assert_eq!(found, expected));
    assert_eq!(found.len(), expected.len());
    assert_sound(graph);

    // With so little effort, a search goes through the stored index.
    let txn = graph.read().unwrap();
    for person in txn.scan::<Person>() {
        let taste = person.unwrap().get(Person::TASTE).unwrap().unwrap();
        let hits = txn.nearest(Person::TASTE, taste, 1).effort(16).hits().unwrap();
        assert_eq!(hits[0].distance, 0.0);
    }
}

#[test]
fn the_store_opens_whole_and_takes_writes() -> Outcome {
    let directory = thaw("store");
    let graph = options().open(directory.path().join("store"), &second::SCHEMA)?;
    assert_whole(&graph);
    let dot = graph.write(|txn| {
        let taken = txn.upsert_by_name("Person", "new", &Fields::new().set("nickname", "Ace"));
        assert_fails(taken, &["one nickname"]);
        let gone = txn.id_of::<Person>("p0")?.unwrap();
        txn.detach_delete(gone)?;
        txn.insert::<Dot>(|_| ())
    })?;
    assert_eq!(dot.sequence(), 8400 + (1 << 40) + 2);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn a_program_built_on_the_earlier_schema_still_opens_the_store() -> Outcome {
    let directory = thaw("store");
    let graph = options().open(directory.path().join("store"), &first::SCHEMA)?;
    let txn = graph.read()?;
    assert_eq!(
        txn.get_by_key::<first::Person>("p9")?.unwrap().get(first::Person::CITY)?,
        Some("Hull")
    );
    Ok(())
}

#[test]
fn an_unfinished_evolution_ends_at_the_first_snapshot() -> Outcome {
    let directory = thaw("evolving");
    let graph = options().open_existing(directory.path().join("evolving"))?;
    assert_eq!(graph.read()?.schema_version(), 1);
    graph.evolve(&second::SCHEMA).run()?;
    assert_sound(&graph);
    snapshots().version(1)?.restore(directory.path().join("first"))?;
    let first = Graph::open_existing(directory.path().join("first"))?;
    assert!(describe(&graph)? == describe(&first)?);
    Ok(())
}

#[test]
fn the_snapshots_restore_whole_and_read_in_place() -> Outcome {
    let (directory, snapshot) = (tempfile::tempdir()?, snapshots().latest()?);
    snapshot.restore(directory.path().join("replica"))?;
    let graph = Graph::open(directory.path().join("replica"), &second::SCHEMA)?;
    assert_whole(&graph);

    let txn = graph.read()?;
    let hub = txn.scan::<Dot>().walk().first()?.unwrap();
    let neighbors = txn.neighbors(hub, Direction::Out)?.collect::<Result<Vec<_>, _>>()?;
    assert_eq!(neighbors.len(), 8290);
    assert!(snapshot.neighbors(hub, Direction::Out)? == neighbors);
    let person = snapshot.get(snapshot.id_by_name("Person", "p9")?.unwrap())?.unwrap();
    assert_eq!(person.value("town"), Some(&"Hull".into()));
    assert_eq!(snapshot.id_by_name("Person", "p7")?, None);
    Ok(())
}

#[test]
fn the_replica_in_a_namespace_takes_the_delta() -> Outcome {
    let directory = thaw("tenants/namespaces/north");
    let tenants = Namespaces::with_options(directory.path().join("tenants"), options());
    assert_eq!(tenants.list()?, ["north"]);
    let replica = tenants.open("north", &second::SCHEMA)?;
    assert_eq!(replica.read()?.replica_version()?, Some(1));
    assert!(snapshots().latest()?.update(&replica)?);
    assert_whole(&replica);
    Ok(())
}
