//! Opens what the second release wrote, and runs a program and queries that were written for it.

#[path = "second-release/program.rs"]
mod program;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use capngraph::files::row_json;
use capngraph::query::split;
use capngraph::snapshot::Snapshots;
use capngraph::{Fields, Graph, Result};
use capngraph_tests::{assert_fails, assert_sound, compile_file};
use tempfile::TempDir;

use super::{Outcome, frozen, options, unpack};

capngraph::include_schema!(mod shelf);

const WRITES: [&str; 2] = [
    include_str!("second-release/scripts/write-1.cypher"),
    include_str!("second-release/scripts/write-2.cypher"),
];
const QUESTIONS: &str = include_str!("second-release/scripts/questions.cypher");

/// A copy of the frozen store.
fn thaw() -> Result<(TempDir, Graph), Box<dyn std::error::Error>> {
    let directory = tempfile::tempdir()?;
    fs::write(directory.path().join("data.mdb"), unpack("../second-release/data.mdb"))?;
    let graph = options().open(directory.path(), &shelf::SCHEMA)?;
    Ok((directory, graph))
}

fn snapshots_in(directory: &Path) -> Snapshots {
    Snapshots::open(directory.join("snapshots").to_str().unwrap()).unwrap()
}

fn snapshots() -> Snapshots {
    snapshots_in(&frozen("").canonicalize().unwrap().with_file_name("second-release"))
}

fn run(graph: &Graph, script: &str) -> Result<()> {
    graph.write(|txn| {
        split(script).into_iter().try_for_each(|range| txn.query(&script[range], ()).map(drop))
    })
}

#[track_caller]
fn assert_answers(graph: &Graph) {
    assert_sound(graph);
    let txn = graph.read().unwrap();
    let questions = QUESTIONS.split("\n\n").skip(1);
    for question in questions {
        let expected: Vec<_> = question.lines().filter_map(|it| it.strip_prefix("//= ")).collect();
        let rows = txn.query(question, ()).unwrap().map(Result::unwrap);
        let found = rows.map(|row| row_json(&txn, row.columns(), row.values()).unwrap());
        assert_eq!(found.collect::<Vec<_>>(), expected, "{question}");
    }
}

#[test]
fn the_store_gives_its_answers_and_enforces_its_rules() -> Outcome {
    let (_directory, graph) = thaw()?;
    assert_answers(&graph);
    assert_eq!(graph.read()?.conversions()?, ["review"]);
    assert_fails(run(&graph, "CREATE (:Reader {name: 'Di'})"), &["readers"]);
    assert_fails(run(&graph, "CREATE (:Reader {name: 'Hal', age: 'old'})"), &["ages"]);
    assert_fails(run(&graph, "CREATE ()-[:BORROWED {slip: 2}]->()"), &["loans"]);
    run(&graph, "MATCH (n) WHERE n.number < 50 OR n:Reader DETACH DELETE n")?;
    assert_sound(&graph);
    Ok(())
}

#[test]
fn the_scripts_still_write_a_store_with_those_answers() -> Outcome {
    let graph = Graph::temporary(&shelf::SCHEMA)?;
    WRITES.iter().try_for_each(|script| run(&graph, script))?;
    assert_answers(&graph);
    Ok(())
}

#[test]
fn a_replica_of_the_snapshot_takes_the_delta() -> Outcome {
    let directory = tempfile::tempdir()?;
    let path = directory.path().join("replica");
    snapshots().version(1)?.restore(&path)?;
    let replica = options().open_existing(&path)?;
    assert_eq!(replica.read()?.count::<shelf::Book>()?, 600);
    assert!(snapshots().latest()?.update(&replica)?);
    assert_answers(&replica);
    assert_eq!(replica.read()?.conversions()?, ["review"]);
    Ok(())
}

#[test]
#[ignore = "writes the store and its snapshots into the directory named by FREEZE_INTO"]
fn freeze_the_shelf() -> Outcome {
    let Some(out) = std::env::var_os("FREEZE_INTO").map(PathBuf::from) else { return Ok(()) };
    let directory = tempfile::tempdir()?;
    let text = include_str!("second-release/shelf.capnp");
    let earlier = compile_file(&text.replace("  place ", "  draft @5 :Bool;\n  place "))?;
    run(&Graph::create(directory.path(), &earlier)?, WRITES[0])?;
    let graph = Graph::open_existing(directory.path())?;
    let evolution = graph.evolve(&shelf::SCHEMA).drop_field("Book", "draft");
    evolution.convert("review", "Author", |_| Ok(Fields::new())).run()?;
    snapshots_in(&out).publish(&graph)?;
    run(&graph, WRITES[1])?;
    snapshots_in(&out).publish(&graph)?;
    assert_answers(&graph);

    let file = File::create_new(out.join("data.mdb.gz"))?;
    let mut packed = flate2::write::GzEncoder::new(file, flate2::Compression::best());
    packed.write_all(&fs::read(directory.path().join("data.mdb"))?)?;
    packed.finish()?;
    Ok(())
}
