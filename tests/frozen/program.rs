//! A program for the first release. Every later one must compile it, and give these results.

use std::time::{Duration, Instant};

use capngraph::files::{
    Dialect, Drawing, Epoch, Export, FileError, Format, Import, Input, record_json, value_json,
};
use capngraph::snapshot::{Access, FileKind, SnapshotError, Snapshots};
use capngraph::{
    AnyEdge, AnyNode, Compiler, Condition, Cursor, Direction, Durability, EdgeId, Error, Field,
    Fields, Graph, Id, Link, Namespaces, NodeId, Options, Plan, Rule, RuleKind, Schema, Value,
    ValueKind, Via,
};
use capngraph_tests::frozen::first::common_capnp::Colour;
use capngraph_tests::frozen::first::{Dot, Knows, Line, Owns, Person, SCHEMA, Thing};
use capngraph_tests::frozen::second;
use tempfile::TempDir;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Ann knows Bob since 1 and Cy since 5. Both know Di, since 1.
fn friends() -> Outcome<(TempDir, Graph, [Id<Person>; 4])> {
    let directory = tempfile::tempdir()?;
    let graph = Graph::create(directory.path().join("db"), &SCHEMA)?;
    let people = graph.load(|loader| {
        let mut person = |name: &str, age: i16| {
            let fields = Fields::new().set("taste", vec![f32::from(age), 0.0, 0.0]);
            loader.insert_with::<Person>(&fields, |mut new| {
                new.set_name(name);
                new.init_age().set_value(age);
                Ok(())
            })
        };
        let all = [person("Ann", 10)?, person("Bob", 20)?, person("Cy", 30)?, person("Di", 40)?];
        for (from, to, since) in [(0, 1, 1), (0, 2, 5), (1, 3, 1), (2, 3, 1)] {
            loader.link::<Knows>(all[from], all[to], |mut knows| knows.set_since(since))?;
        }
        assert_eq!(loader.id_of::<Person>("Cy")?, Some(all[2]));
        assert_eq!(loader.id_by_name("Person", "Di")?, Some(all[3].any_node()));
        loader.index_vectors(|at| assert!(at.step <= at.steps && Some(at.records) <= at.total))?;
        loader.with_txn(|txn| txn.add_label(all[0], "Host"))?;
        Ok(all)
    })?;
    Ok((directory, graph, people))
}

fn all<T>(items: impl Iterator<Item = capngraph::Result<T>>) -> capngraph::Result<Vec<T>> {
    items.collect()
}

#[test]
fn writes() -> Outcome {
    let (_directory, graph, [ann, bob, _, di]) = friends()?;
    let thing = graph.write(|txn| {
        let thing = txn.upsert::<Thing>(("top", 1), |mut thing| thing.set_owner("Ann"))?;
        txn.set(thing, Thing::COLOUR, Colour::Blue)?;
        txn.update(ann, |mut person| person.set_bio("cold"))?;
        txn.update_with(ann, &Fields::new().set("mood", 1.5).label("Late"), |_| Ok(()))?;
        txn.update_by_name(bob, &[("city", "Ely"), ("mood", "calm")].into_iter().collect())?;
        txn.clear_properties(bob)?;
        txn.unset(bob, Person::AGE)?;
        assert!(txn.remove_label(ann, "Late")?);
        let owns: Id<Owns> = txn.link(ann, thing, |_| ())?;
        let Err(Error::Violation(twice)) = txn.link::<Owns>(ann, thing, |_| ()) else { panic!() };
        assert_eq!((&*twice.rule, twice.holder), ("Owns:unique", Some(Id::from_raw(owns.raw()))));
        let dot: NodeId = txn.insert_by_name("Dot", &Fields::new().set("shade", 3))?;
        let line: EdgeId = txn.link_by_name("Line", dot, ann, &Fields::new())?;
        assert!(matches!(txn.delete(dot), Err(Error::HasEdges { id, .. }) if id == dot));
        assert!(txn.unlink(line)? && txn.delete(dot)? && txn.detach_delete(di)?);
        assert!(matches!(txn.add_label(di, "Gone"), Err(Error::NotFound { id, .. }) if id == di));
        txn.create_rule(Rule::property_type("Person", "mood", ValueKind::Float).named("mood"))?;
        assert!(txn.rules().any(|rule| rule.kind == RuleKind::PropertyType(ValueKind::Float)));
        txn.drop_rule("mood").map(|()| thing)
    })?;
    let undone =
        graph.try_write(|txn| txn.insert::<Dot>(|_| ()).and(Err::<(), _>(Error::other("no"))));
    assert!(matches!(undone, Err(Error::Other(why)) if why.to_string() == "no"));

    let txn = graph.read()?;
    let (ann, bob) = (txn.get(ann)?.unwrap(), txn.get_by_key::<Person>("Bob")?.unwrap());
    assert_eq!(ann.reader()?.get_bio()?, "cold");
    assert_eq!((ann.get(Person::NAME)?, ann.get(Person::AGE)?), ("Ann", Some(10)));
    assert_eq!(
        (ann.type_name(), ann.key()?, ann.labels()?),
        ("Person", "Ann".into(), vec!["Host"])
    );
    assert_eq!(ann.properties()?, [("mood", Value::Float(1.5))]);
    assert_eq!(ann.vectors("taste")?, [[10.0, 0.0, 0.0]]);
    assert_eq!((bob.value("mood")?, bob.fields()?[2].1.as_str()), (Value::Null, Some("Ely")));
    assert_eq!(txn.get(thing)?.unwrap().get(Thing::COLOUR)?, Colour::Blue);
    assert_eq!(
        txn.id_by_name("Thing", vec![Value::from("top"), 1.into()])?,
        Some(thing.any_node())
    );
    assert_eq!(txn.cast::<Thing>(thing.any_node()), Some(thing));
    assert_eq!((txn.type_name(thing), thing.sequence()), (Some("Thing"), 1));
    assert_eq!(txn.get_many([ann.id(), di]).flatten().flatten().count(), 1);
    assert_eq!(
        [txn.count::<Dot>()?, txn.count_by_name("Knows")?, txn.count_label("Host")?],
        [0, 2, 1]
    );
    assert!(matches!(ann.value("nothing"), Ok(Value::Null)));
    assert!(matches!(txn.count_by_name("Persn"), Err(Error::UnknownName(_))));
    Ok(())
}

#[test]
fn searches() -> Outcome {
    let (_directory, graph, [ann, bob, cy, di]) = friends()?;
    let txn = graph.read()?;
    let adults = || txn.find(Person::AGE.ge(20).and(Person::NAME.ne("Cy")));
    assert_eq!(adults().plan()?, [Plan::Index("Person.age:index".into())]);
    assert_eq!(all(adults().without_index().reverse().ids())?, [di, bob]);
    let mut page = txn.scan::<Person>().order_by(Person::AGE).into_iter();
    assert_eq!(page.next().unwrap()?.id(), ann);
    let cursor = Cursor::from_bytes(page.cursor().unwrap().as_bytes());
    assert_eq!(txn.scan::<Person>().order_by(Person::AGE).after(cursor).count()?, 3);
    assert_eq!(txn.find_by_name("Person", Field::named("name").starts_with("B")).count()?, 1);
    assert_eq!(txn.find(Person::BIO.absent().and(Condition::label("Host"))).count()?, 1);
    assert_eq!(txn.scan_label("Host").count()? + txn.scan_by_name("Knows").count()?, 5);

    let query = [22.0, 0.0, 0.0];
    let hits = txn.nearest(Person::TASTE, &query, 2).effort(8).hits()?;
    assert_eq!((hits[0].id, hits[0].distance, hits[0].position, hits[1].id), (bob, 2.0, 0, cy));
    let near = txn.nearest(Person::TASTE, &query, 1).filter(Person::AGE.gt(20)).exact();
    assert_eq!(all(near.among(txn.walk(ann).out::<Knows>()).walk().ids())?, [cy]);
    assert_eq!(txn.nearest_by_name("Person", "taste", &query, 9).hits()?.len(), 4);
    Ok(())
}

#[test]
fn traversals() -> Outcome {
    let (_directory, graph, [ann, bob, cy, di]) = friends()?;
    let txn = graph.read()?;
    assert_eq!(all(txn.neighbors(ann, Knows::OUT)?)?, [bob, cy]);
    let Link { edge, far, .. } = txn.edges(di, Knows::IN)?.next().unwrap()?;
    let record = txn.get(edge)?.unwrap();
    assert_eq!([far, record.source(), record.target()], [bob, bob, di]);
    assert!(record.cast::<AnyEdge>().is_some_and(|any| any.id() == edge.any_edge()));
    assert_eq!(txn.edges_between(bob, di, Direction::Both)?, [edge.any_edge()]);
    assert_eq!(txn.degree(bob, Via::new("Knows", Direction::In).and(Via::any(Direction::Out)))?, 2);
    assert_eq!(txn.common_neighbors(ann, di, (Knows::OUT, Knows::IN))?, [bob, cy]);

    let walk = || txn.walk_key::<Person>("Ann").out::<Knows>();
    assert_eq!(all(walk().out::<Knows>().distinct().in_::<Knows>().ids())?, [bob, cy]);
    assert_eq!(walk().both::<Knows>().limit(3).count()?, 3);
    assert_eq!(walk().filter(Person::AGE.lt(25)).first()?, Some(bob));
    assert_eq!(walk().filter_with(|one| Ok(one.get(Person::NAME)? == "Cy")).first()?, Some(cy));
    assert_eq!(walk().filter_ids(|id| id != bob).records().next().unwrap()?.id(), cy);
    assert_eq!(txn.walk(ann).step_where(Knows::OUT, Knows::SINCE.eq(5)).first()?, Some(cy));
    assert_eq!(all(walk().edges(Knows::IN).sources().ids())?, [ann, ann]);
    assert_eq!(txn.find(Knows::SINCE.le(1)).walk().targets().count()?, 3);
    let any = txn.walk_from([ann]).any_node().repeat(2.., |walk| walk.step(Direction::Out));
    any.of_type::<Person>().for_each(|id| assert_eq!(id, di))?;
    let later = Instant::now() + Duration::from_secs(600);
    assert!(matches!(walk().deadline(later).budget(1).count(), Err(Error::Interrupted(_))));

    let paths = || txn.paths(Knows::OUT).budget(100).deadline(later);
    assert_eq!(paths().shortest(ann, di)?.unwrap().edges.len(), 2);
    assert_eq!(paths().all_shortest(ann, di)?.count(), 2);
    let cheapest = paths().cheapest(ann, di, Knows::SINCE)?.unwrap();
    assert_eq!((cheapest.nodes, cheapest.cost), (vec![ann, bob, di], 2.0));

    let run = || txn.algorithms(Knows::OUT).ends_only();
    assert_eq!(
        run().bfs(bob)?.iter().map(|(_, depth)| depth).collect::<Vec<_>>(),
        [None, Some(0), None, Some(1)]
    );
    assert_eq!(run().sssp(ann, Knows::SINCE)?.get(cy), Some(Some(5.0)));
    assert_eq!([run().wcc()?.get(di), run().cdlp(1)?.get(cy)], [Some(ann.any_node()); 2]);
    assert_eq!([run().pagerank(0.0, 1)?.get(di), run().lcc()?.get(di)], [Some(0.25), Some(0.0)]);
    let cyclic = txn.with_petgraph(Knows::OUT, |view| petgraph::algo::is_cyclic_directed(view))?;
    assert!(!cyclic && txn.walk(ann).out::<Line>().of_type::<AnyNode>().count()? == 0);
    Ok(())
}

#[test]
fn upkeep() -> Outcome {
    let (directory, graph, _) = friends()?;
    let path = |name: &str| directory.path().join(name);
    graph.backup(path("copy"))?;
    assert!(matches!(graph.backup(path("copy")), Err(Error::AlreadyExists(_))));
    assert!(matches!(Graph::open_existing(path("none")), Err(Error::NoStore(_))));
    let reader = Options::new().read_only(true).open(graph.path(), &SCHEMA)?;
    assert!(matches!(reader.write(|_| Ok(())), Err(Error::ReadOnly)));
    let upgraded = Options::new().upgrade(path("copy"), |_| ())?;
    assert_eq!(upgraded.from, upgraded.to);

    let copy =
        Options::new().durability(Durability::MayLoseLastCommit).open_existing(path("copy"))?;
    let evolution = copy.evolve(&second::SCHEMA).discard("Draft").progress(|_| ());
    let evolution = evolution.migrate("Person", |old| Ok(Fields::new().set("town", old.key()?)));
    assert!(evolution.plan()?.iter().any(|change| change.reads_records));
    assert!(evolution.run()?.iter().all(|change| !change.description.is_empty()));
    copy.sync()?;
    assert!(copy.repair()?.after.is_sound());

    let txn = copy.read()?;
    assert_eq!(txn.find(second::Person::TOWN.eq("Cy")).count()?, 1);
    assert_eq!((txn.schema_version(), txn.schema()?.sources()[0].name()), (2, "second.capnp"));
    assert_eq!((txn.check()?.records, txn.check()?.problems.len()), (8, 0));
    assert_eq!((txn.counts()?.edges["Knows"], txn.sizes()?.file > 0), (4, true));
    assert_eq!(txn.degree_histogram("Knows", Direction::Out)?.buckets, [1, 2, 1]);
    let since = txn.field_statistics("Knows")?.remove(0);
    assert_eq!(
        (&*since.name, since.max.as_i64(), since.distinct, since.nulls),
        ("since", Some(5), Some(2), 0)
    );
    assert_eq!(copy.readers()?[0].process, std::process::id());

    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/frozen/first.capnp");
    let schema: Schema = Compiler::new().import_path(directory.path()).compile(file)?;
    assert_eq!(schema.sources(), Schema::compile(file)?.sources());
    let tenants = Namespaces::new(path("tenants"));
    tenants.create("north", &schema)?;
    assert_eq!(tenants.open_existing("north")?.read()?.count::<Person>()?, 0);
    tenants.drop("north")?;
    assert!(tenants.list()?.is_empty() && !tenants.path("north")?.exists());
    Ok(())
}

#[test]
fn files() -> Outcome {
    let (directory, graph, [ann, ..]) = friends()?;
    let path = |name: &str| directory.path().join(name);
    std::fs::write(path("more.csv"), "name|age\nAnn|-\nEd|old\nFlo|60\n")?;
    let mut dialect = Dialect::default();
    (dialect.delimiter, dialect.null, dialect.epoch) =
        (Some('|'), vec!["-".into()], Some(Epoch::Days));
    let input = Input::new(path("more.csv")).of_type("Person").dialect(dialect);
    let import = Import::new().nodes(input).upsert(true).create_nodes(false);
    assert!(import.infer()?.schema.contains("struct Person"));
    let Err(FileError::Row(bad)) = import.run(&graph) else { panic!() };
    assert_eq!((bad.line, bad.column.as_deref()), (3, Some("age")));
    let import = import.skip_bad_rows(path("rejects.csv"));
    let imported = import.run_with_progress(&graph, |at| assert!(at.rows <= 3))?;
    assert_eq!([imported.nodes["Person"], imported.updated, imported.rejected], [1, 1, 1]);

    let (txn, mut csv) = (graph.read()?, Vec::new());
    assert_eq!(Export::of_type(&txn, "Person", Format::Parquet)?.save(path("all.parquet"))?, 5);
    Export::of_type(&txn, "Knows", Format::Csv)?.write(&mut csv)?;
    assert!(
        csv.starts_with(b"from,to,since") && Export::graphml(&txn).write(std::io::sink())? == 9
    );
    assert_eq!(Format::of_path("x.ndjson.gz".as_ref()).map(Format::extension), Some("jsonl"));
    let json = record_json(&txn, &txn.get(ann)?.unwrap())?;
    assert!(json.starts_with(r#"{"id":"Person:1","type":"Person","key":"Ann","labels":["Host"]"#));
    assert_eq!(value_json(&Value::from_iter([1, 2])), "[1,2]");
    let drawing = Drawing::around(&txn, ann, Knows::OUT, 1, 10)?;
    assert_eq!((drawing.node_count(), drawing.edge_count(), drawing.is_partial()), (3, 2, false));
    assert!(drawing.dot().contains("Bob") && Drawing::schema(&txn)?.html().contains("Person"));
    Ok(())
}

#[test]
fn snapshots() -> Outcome {
    let (directory, graph, [ann, bob, cy, _]) = friends()?;
    let (root, replica) = (directory.path().join("root"), directory.path().join("replica"));
    let access = Access::new().region("eu-west-1").keys("id", "secret").instance_credentials(false);
    let snapshots = Snapshots::open_with(root.to_str().unwrap(), &access)?.progress(|_| ());
    assert!(matches!(snapshots.latest(), Err(SnapshotError::NoSuchVersion(_))));
    let first = snapshots.publish(&graph)?.snapshot;
    first.restore(&replica)?;
    assert_eq!(first.get(ann)?.unwrap().labels, ["Host"]);
    assert_eq!(first.neighbors(ann, Direction::Out)?, [bob, cy]);
    assert_eq!(first.edges(cy, Direction::In)?[0].value("since"), Some(&5.into()));
    assert!(
        first.node_counts().contains(&("Person", 4)) && first.edge_counts().contains(&("Knows", 4))
    );
    assert!(first.files().iter().any(|file| (file.kind, file.rows) == (FileKind::In, 4)));

    graph.write(|txn| txn.detach_delete(cy))?;
    assert!(snapshots.publish(&graph)?.bytes > 0);
    let (second, replica) = (snapshots.version(2)?, Graph::open(replica, &SCHEMA)?);
    assert!(second.base() == 1 && second.commit() > first.commit() && second.update(&replica)?);
    assert_eq!(
        (replica.read()?.replica_version()?, replica.read()?.count::<Person>()?),
        (Some(2), 3)
    );
    assert!(matches!(second.update(&graph), Err(SnapshotError::NotAReplica(_))));
    assert_eq!(snapshots.publish_full(&graph)?.snapshot.version(), 3);
    assert_eq!((snapshots.prune(1)?.versions, snapshots.versions()?), (vec![1, 2], vec![3]));
    Ok(())
}
