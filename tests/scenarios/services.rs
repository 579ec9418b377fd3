//! What a long-running program leans on: owned reads, commit ids, error kinds and descriptions.

use std::time::Instant;

use capngraph::{
    Direction, Error, ErrorKind, Fields, Graph, Namespaces, OwnedReadTxn, Result, ValueKind,
};
use capngraph_tests::every_type::{self, Thing};
use capngraph_tests::town::{self, Dot, Person};
use capngraph_tests::{compile, dots, person, scratch};

#[test]
fn an_owned_read_keeps_its_snapshot_and_its_temporary_files() -> Result<()> {
    let graph = Graph::temporary(&town::SCHEMA)?;
    let other = Graph::temporary(&town::SCHEMA)?;
    let directory = graph.path().to_owned();
    let ann = graph.write(|txn| person(txn, "Ann"))?;
    let owned = graph.read_owned()?;
    graph.write(|txn| txn.delete(ann))?;
    drop(graph);
    assert!(directory.exists());

    let read = move || Ok::<_, Error>(owned.get(ann)?.unwrap().get(Person::NAME)?.to_owned());
    assert_eq!(std::thread::spawn(read).join().unwrap()?, "Ann");
    assert!(!directory.exists());
    assert_eq!(other.read()?.count::<Person>()?, 0);
    Ok(())
}

#[test]
fn an_owned_read_and_its_text_can_be_held_across_an_await() -> Result<()> {
    async fn name_length(txn: OwnedReadTxn) -> Result<usize> {
        let name = txn.get_by_key::<Person>("Ann")?.unwrap().get(Person::NAME)?;
        tokio::task::yield_now().await;
        Ok(name.len())
    }
    let graph = scratch();
    graph.write(|txn| person(txn, "Ann"))?;
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    assert_eq!(runtime.block_on(runtime.spawn(name_length(graph.read_owned()?))).unwrap()?, 3);
    Ok(())
}

#[test]
fn the_commit_id_rises_with_each_commit_that_writes_and_survives_a_reopen() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let graph = Graph::open(directory.path(), &town::SCHEMA)?;
    let first = graph.read_owned()?;
    let start = first.commit_id();
    graph.write(|_| Ok(()))?;
    assert!(graph.write(|txn| person(txn, "Ann").and(Err::<(), _>(Error::other("no")))).is_err());
    assert_eq!(graph.read()?.commit_id(), start);

    assert_eq!(graph.write(|txn| person(txn, "Ann").map(|_| txn.commit_id()))?, start);
    let later = graph.read()?.commit_id();
    assert!(later > start);
    assert_eq!(first.commit_id(), start);
    drop((first, graph));
    assert_eq!(Graph::open_existing(directory.path())?.read()?.commit_id(), later);
    Ok(())
}

#[track_caller]
fn assert_final<T>(result: Result<T>, kind: ErrorKind) {
    let Err(error) = result else { panic!("expected {kind:?}") };
    assert_eq!(error.kind(), kind, "{error}");
    assert!(!error.is_retryable(), "{error}");
}

#[test]
fn the_causes_of_busy_have_their_own_kinds() -> Result<()> {
    let graph = scratch();
    let nested = graph.write(|_| graph.write(|_| Ok(())));
    assert!(matches!(nested, Err(Error::Busy(_))));
    assert_final(nested, ErrorKind::NestedWrite);

    let root = tempfile::tempdir().unwrap();
    let tenants = Namespaces::new(root.path());
    let north = tenants.open("north", &town::SCHEMA)?;
    assert_final(tenants.drop("north"), ErrorKind::InUse);
    std::fs::rename(north.path(), root.path().join("moved")).unwrap();
    assert_final(tenants.open("north", &town::SCHEMA), ErrorKind::NeedsReopen);
    Ok(())
}

#[test]
fn a_full_table_of_readers_is_worth_a_retry() -> Result<()> {
    let graph = scratch();
    let mut readers = Vec::new();
    let error = loop {
        match graph.read() {
            Ok(txn) => readers.push(txn),
            Err(error) => break error,
        }
    };
    assert_eq!(error.kind(), ErrorKind::TooManyReaders);
    assert!(error.is_retryable());
    readers.pop();
    graph.read().map(drop)
}

#[test]
fn mismatches_violations_and_interruptions_have_their_own_kinds() -> Result<()> {
    let graph = scratch();
    let other = compile("struct Dot $G.node { number @0 :Text; }")?;
    assert_final(Graph::open(graph.path(), &other), ErrorKind::NeedsEvolution);
    assert_final(graph.read()?.count::<Thing>(), ErrorKind::ForeignType);

    graph.write(|txn| person(txn, "Ann"))?;
    assert_final(graph.write(|txn| person(txn, "Ann")), ErrorKind::Duplicate);
    let nameless = graph.write(|txn| txn.insert_by_name("Person", &Fields::new()));
    assert_final(nameless, ErrorKind::Constraint);

    dots(&graph, 3, &[(0, 1, 1.0), (1, 2, 1.0)]);
    let txn = graph.read()?;
    let walk = || txn.scan::<Dot>().walk().step(Direction::Out);
    assert_final(walk().budget(1).count(), ErrorKind::BudgetExceeded);
    assert_final(walk().deadline(Instant::now()).count(), ErrorKind::DeadlineExceeded);
    Ok(())
}

#[test]
fn a_transaction_describes_the_types_as_the_schema_declares_them() -> Result<()> {
    let types = scratch().read()?.types();
    let names: Vec<_> = types.iter().map(|found| found.name.as_str()).collect();
    assert_eq!(names, ["Dot", "Knows", "Line", "LivesAt", "Person", "Place"]);
    let [_, _, line, lives_at, person, place] = &types[..] else { unreachable!() };
    assert!(line.is_edge && line.sources.is_empty() && !line.is_open);
    assert_eq!(lives_at.sources, ["Person"]);
    assert_eq!(lives_at.targets, ["Place"]);
    assert_eq!(place.key, ["street", "number"]);
    assert!(person.is_open && !person.is_edge);
    let fields = person.fields.iter().map(|field| {
        (&*field.name, &*field.type_name, field.is_optional, field.is_cold, field.is_indexed)
    });
    assert_eq!(
        fields.take(6).collect::<Vec<_>>(),
        [
            ("name", "Text", false, false, true),
            ("email", "Text", true, false, true),
            ("city", "Text", true, false, true),
            ("age", "Int16", true, false, true),
            ("score", "Float64", false, false, true),
            ("bio", "Text", true, true, false),
        ]
    );

    let thing = Graph::temporary(&every_type::SCHEMA)?.read()?.types().remove(0);
    let field = |name| thing.fields.iter().find(|field| field.name == name).unwrap();
    assert_eq!(field("day").kind, Some(ValueKind::Date));
    assert_eq!(field("grid").type_name, "List(List(Int16))");
    assert_eq!(field("size").type_name, "group");
    assert_eq!(field("shape").type_name, "union");
    assert!(field("shape.radius").is_optional && !field("size.width").is_optional);
    Ok(())
}
