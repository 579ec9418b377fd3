//! A program for the second release. Every later one must compile it, and give these results.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use capngraph::files::{Dialect, Import, Inferred, Input, ResultDrawing, parameter_from_json};
use capngraph::query::{
    self, CancelHandle, Class, Code, Date, Params, Phase, Procedure, QueryOptions, Type, Value,
};
use capngraph::{
    AnyNode, Condition, Error, ErrorKind, Fields, FusedHit, Graph, Id, NodeId, Options,
    OwnedReadTxn, Record, Rule, Schema, TextHit, TextSpan, ValueKind, params,
};
use serde::{Deserialize, Serialize};

use super::shelf::{self, Author, Book, WrittenBy};
use super::{Outcome, snapshots, thaw};

fn all<T>(items: impl IntoIterator<Item = capngraph::Result<T>>) -> capngraph::Result<Vec<T>> {
    items.into_iter().collect()
}

fn book(graph: &Graph, number: u32) -> Id<Book> {
    graph.read().unwrap().id_of::<Book>(number).unwrap().unwrap()
}

#[test]
fn transactions() -> Outcome {
    let (_directory, graph) = thaw()?;
    let before: OwnedReadTxn = graph.read_owned()?;
    let first = book(&graph, 0);
    graph.write(|txn| {
        let ann = txn.id_of::<Author>("Ann")?.unwrap();
        let edge = txn.upsert_link::<WrittenBy>(first, ann, |mut edge| edge.set_share(1.0))?;
        assert_eq!(
            txn.upsert_link_by_name("WRITTEN_BY", first, ann, &Fields::new())?,
            edge.any_edge()
        );
        assert_eq!(
            txn.unlink_between_where(first, ann, WrittenBy::OUT, WrittenBy::SHARE.lt(1.0))?,
            0
        );
        assert_eq!(txn.unlink_between(first, ann, WrittenBy::OUT)?, 1);

        txn.create_rule(Rule::unique("Shop", &["town"]).on_label())?;
        let shop = Fields::new().label("Shop").set("town", "Ely");
        txn.insert_untyped(&shop)?;
        let refusal = txn.insert_untyped(&shop).unwrap_err();
        assert_eq!((refusal.kind(), refusal.is_retryable()), (ErrorKind::Duplicate, false));
        Ok(())
    })?;
    assert!(graph.read()?.commit_id() > before.commit_id());
    assert_eq!(
        std::thread::spawn(move || before.count::<WrittenBy>().unwrap()).join().unwrap(),
        550
    );

    let directory = tempfile::tempdir()?;
    let options = Options::new().verify_pages(true).share_commits(false);
    options.open(directory.path(), &Schema::open_graph())?.load(|loader| {
        loader.set_memory_budget(256 << 20)?;
        loader.insert_untyped(&Fields::new())
    })?;
    Ok(())
}

#[test]
fn finds_walks_and_types() -> Outcome {
    let (_directory, graph) = thaw()?;
    let txn = graph.read()?;
    assert_eq!(txn.find(Book::PAGES.eq(100).or(Book::PAGES.gt(647))).count()?, 3);
    assert_eq!(txn.find(Book::NUMBER.is_in([1, 2, 999]).not()).count()?, 548);
    assert_eq!(txn.find(Condition::<Book>::none()).count()?, 0);
    let last = all(txn.scan::<Book>().order_by_descending(Book::TITLE).limit(1))?;
    assert_eq!(last[0].get(Book::TITLE)?, "Whales 96");
    assert!(last[0].has_label("Work")?);

    let visits = all(txn.walk(last[0].id()).out::<WrittenBy>().visits())?;
    assert_eq!((visits[0].from, visits[0].depth), (Some(last[0].id().any_node()), 1));
    assert!(visits[0].edge.is_some());

    let types = txn.types();
    let edge = types.iter().find(|it| it.name == "WrittenBy").unwrap();
    assert_eq!(
        (edge.shown_name.as_str(), edge.is_edge, edge.is_declared),
        ("WRITTEN_BY", true, true)
    );
    assert_eq!(
        (edge.fields[0].type_name.as_str(), edge.fields[0].kind),
        ("Float64", Some(ValueKind::Float))
    );
    assert_eq!(txn.label_statistics("Reader")?.len(), 6);
    Ok(())
}

#[test]
fn serde_types() -> Outcome {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Card<'a> {
        number: u32,
        title: &'a str,
        blurb: Option<String>,
    }
    let graph = Graph::temporary(&shelf::SCHEMA)?;
    let card = Card { number: 1, title: "Tides", blurb: None };
    let id = graph.write(|txn| txn.insert_from::<Book>(&card))?;
    assert_eq!(graph.read()?.get(id)?.unwrap().deserialize::<Card<'_>>()?, card);
    Ok(())
}

#[test]
fn text_search() -> Outcome {
    let (_directory, graph) = thaw()?;
    let rule = Rule::fulltext("Signed", &["title", "blurb"]).with_weights(&[2.0, 1.0]).on_label();
    graph.write(|txn| txn.create_rule(rule.with_language("english").named("signed")))?;
    let txn = graph.read()?;
    assert_eq!(txn.search_index::<AnyNode>("signed", "storm", 5).hits()?.len(), 1);
    assert_eq!(txn.search_by_name("Book", "title+blurb", "sail", 10).walk().count()?, 6);

    let by_bo = txn.walk_key::<Author>("Bo").in_::<WrittenBy>();
    let search = txn.search(Book::BLURB, "\"ete at\"", 5).syntax().with_spans();
    let hits: Vec<TextHit<Book>> = search.among(by_bo).filter(Book::PAGES.gt(200)).hits()?;
    assert_eq!(hits.iter().map(|hit| hit.id).collect::<Vec<_>>(), [book(&graph, 400)]);
    let TextSpan { field, item, range, characters, .. } = hits[0].spans[0].clone();
    assert_eq!((field.as_str(), item, range, characters), ("blurb", 0, 0..8, 0..6));

    let place = txn.get(hits[0].id)?.unwrap().get(Book::PLACE)?.unwrap();
    let nearest = txn.nearest(Book::PLACE, place, 1);
    let fused: Vec<FusedHit<Book>> = txn.search(Book::BLURB, "sea", 10).fuse(nearest, 1)?;
    assert_eq!(
        (fused[0].id, fused[0].text_rank, fused[0].vector_rank),
        (hits[0].id, Some(5), Some(1))
    );
    Ok(())
}

#[test]
fn queries() -> Outcome {
    let (_directory, graph) = thaw()?;
    graph.write(|txn| {
        let text = "CREATE (r:Reader {name: $name, age: $age})";
        let changes = *txn.query(text, params! {"name" => "Hal", "age" => 50})?.changes();
        assert_eq!(
            (changes.nodes_created, changes.properties_set, changes.labels_added),
            (1, 2, 1)
        );
        assert!(query::writes(text)?);
        Ok(())
    })?;

    let txn = graph.read()?;
    let text =
        "MATCH p = (r:Reader {name: $name})-[:KNOWS]->(f) RETURN f, f.name AS name, f.likes, p";
    let rows = txn.query(text, Params::new().with("name", parameter_from_json("\"Ed\"")?))?;
    assert_eq!(rows.columns(), ["f", "name", "f.likes", "p"]);
    let row = rows.single()?;
    assert_eq!((row.get::<&str>("name")?, row.get::<Option<String>>(2)?), ("Flo", None));
    assert_eq!(row.get::<query::Path>("p")?.nodes()[1], row.get::<NodeId>("f")?);
    assert_eq!(query::labels(&txn.get(row.get::<NodeId>("f")?)?.unwrap())?, ["Reader"]);
    let mut drawing = ResultDrawing::new("Friends");
    drawing.add(&txn, row.values())?;
    assert_eq!(drawing.finish().edge_count(), 1);
    assert!(!txn.query("EXPLAIN RETURN 1", ())?.plan().unwrap().operators.is_empty());

    let Err(Error::Query(error)) = txn.query("MATCH (book) RETURN bok", ()) else { panic!() };
    assert_eq!((error.class(), error.code()), (Class::SyntaxError, Code::UndefinedVariable));
    assert_eq!((error.phase(), error.suggestion()), (Phase::Compile, Some("book")));
    assert_eq!((error.span(), error.line_and_column()), (Some(20..23), Some((1, 21))));
    Ok(())
}

#[test]
fn limits_and_procedures() -> Outcome {
    let graph = Graph::temporary(&Schema::open_graph())?;
    let txn = graph.read()?;
    let failure = |options: QueryOptions| {
        let rows = txn.query_with("UNWIND range(1, 1000000) AS n RETURN collect(n)", (), &options);
        rows.and_then(|rows| rows.single()).unwrap_err().kind()
    };
    let handle = CancelHandle::new();
    handle.cancel();
    assert_eq!(failure(QueryOptions::new().cancel_handle(handle)), ErrorKind::Cancelled);
    assert_eq!(failure(QueryOptions::new().memory_limit(1 << 16)), ErrorKind::BudgetExceeded);
    assert_eq!(failure(QueryOptions::new().deadline(Instant::now())), ErrorKind::DeadlineExceeded);

    let pair = Procedure::new("my.pair", |_, arguments| Ok(vec![vec![arguments.to_vec().into()]]))
        .input("first", Type::Float)
        .optional_input("second", Type::Node)
        .output("pair", Type::List(Box::new(Type::Any)));
    let options = QueryOptions::new().procedure(pair).threads(1).timeout(Duration::from_secs(600));
    let row = txn.query_with("CALL my.pair(1)", (), &options)?.single()?;
    assert_eq!(row.value("pair"), Some(&Value::list([Value::Float(1.0), Value::Null])));
    Ok(())
}

#[test]
fn checked_queries() -> Outcome {
    let (_directory, graph) = thaw()?;
    let changes = graph.write(|txn| shelf::set_pages(txn, &[1, 2], 900))?;
    assert_eq!(changes.properties_set, 2);

    let txn = graph.read()?;
    let row: shelf::BooksByRow<'_> = shelf::books_by(&txn, "Bo", 700)?.single()?;
    let book: Record<'_, Book> = row.book;
    assert_eq!(book.get(Book::NUMBER)?, 1);
    let declared: (&str, Option<&str>, u16, f64) = (row.title, row.blurb, row.pages, row.share);
    assert_eq!(declared, ("Rivers 1", Some("A plain tale"), 900, 0.5));
    let computed: Cow<'_, str> = row.upper;
    assert_eq!((&*computed, Some(row.born_on)), ("BO", Date::from_ymd(1961, 12, 31)));
    assert_eq!(shelf::books_by_with(&txn, "Ann", 0, &QueryOptions::new())?.count(), 2);
    Ok(())
}

#[test]
fn files_and_snapshots() -> Outcome {
    let directory = tempfile::tempdir()?;
    let file = directory.path().join("map.json");
    let nodes = r#""nodes": [{"id": "Ely"}, {"id": "Rye"}]"#;
    std::fs::write(
        &file,
        format!(r#"{{{nodes}, "links": [{{"source": "Ely", "target": "Rye"}}]}}"#),
    )?;
    let import = Import::new().graph(Input::new(&file).of_type("Town")).memory_budget(256 << 20);
    assert_eq!(import.create(directory.path().join("db"))?.imported.nodes["Town"], 2);

    let graph = Graph::temporary(&Schema::open_graph())?;
    let file = directory.path().join("towns.csv");
    std::fs::write(&file, "name,people\n! a remark\nEly,20000\n")?;
    let mut dialect = Dialect::default();
    dialect.header = Some(true);
    dialect.comment = Some("!".into());
    let imported = Import::new().nodes(Input::new(&file).dialect(dialect)).run(&graph)?;
    assert_eq!((imported.nodes["Town"], imported.skipped_lines), (1, 1));
    assert!(Inferred::from_graph(&graph.read()?)?.schema.contains("struct Town"));

    let snapshot = snapshots().latest()?;
    assert_eq!(snapshot.find(Book::PAGES.ge(640)).count()?, 10);
    let found = snapshot.find(Book::NUMBER.eq(7)).fields(["title"]).with_labels().limit(1);
    assert_eq!(found.into_iter().next().unwrap()?.value("title"), Some(&"Storms 7".into()));
    Ok(())
}
