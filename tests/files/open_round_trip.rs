//! Exports of open graphs and of `$G.name`, and the schemas that are proposed for open graphs.

use capngraph::files::{Export, Format, Import, Inferred, Input};
use capngraph::{AnyEdge, AnyNode, Fields, Graph, Record, Result, Rule, Value, ZonedTime};
use capngraph_tests::{
    Scratch, assert_fails, assert_sound, compile, compile_file, quick, scratch_with,
};

use crate::open_graphs::open_graph;
use crate::support::{Folder, people};

const FORMATS: [Format; 4] = [Format::Csv, Format::JsonLines, Format::Parquet, Format::GraphMl];

/// Exports every type, and imports the files into `target`.
fn copy(graph: &Graph, format: Format, target: &Graph) {
    let folder = Folder::new();
    let txn = graph.read().unwrap();
    let mut import = Import::new();
    if format == Format::GraphMl {
        Export::graphml(&txn).save(folder.path("all.graphml")).unwrap();
        import = import.graph(folder.path("all.graphml"));
    }
    for (number, found) in txn.types().iter().enumerate().filter(|_| format != Format::GraphMl) {
        let stem = match found.is_declared {
            true => found.shown_name.clone(),
            false => format!("{}_{number}", if found.is_edge { "edges" } else { "nodes" }),
        };
        let path = folder.path(&format!("{stem}.{}", format.extension()));
        Export::of_type(&txn, &found.name, format).unwrap().save(&path).unwrap();
        import = if found.is_edge { import.edges(path) } else { import.nodes(path) };
    }
    import.run(target).unwrap_or_else(|error| panic!("{format:?}: {error}"));
    assert_sound(target);
}

/// A record as a query sees it: its shown type among its labels, and its values by shown name.
fn as_seen<T>(graph: &Graph, record: &Record<'_, T>, names: &[&str]) -> String {
    let types = graph.read().unwrap().types();
    let own = types.iter().find(|found| found.name == record.type_name()).unwrap();
    let mut labels = record.labels().unwrap();
    labels.extend(Some(&*own.shown_name).filter(|name| !["", "Node"].contains(name)));
    labels.sort_unstable();
    let values = names.iter().map(|name| (name, record.value(name).unwrap_or_default()));
    format!("{labels:?} {:?}", Vec::from_iter(values.filter(|(_, value)| !value.is_null())))
}

/// Every node and edge with the values of these names, whatever their ids.
fn contents(graph: &Graph, names: &[&str]) -> Vec<String> {
    let txn = graph.read().unwrap();
    let node = |id| as_seen::<AnyNode>(graph, &txn.get(id).unwrap().unwrap(), names);
    let mut all: Vec<_> = txn.scan::<AnyNode>().ids().map(|id| node(id.unwrap())).collect();
    for edge in txn.scan::<AnyEdge>() {
        let edge = edge.unwrap();
        all.push(format!(
            "{} {} {}",
            node(edge.source()),
            as_seen(graph, &edge, names),
            node(edge.target())
        ));
    }
    all.sort();
    all
}

#[test]
fn awkward_names_and_values_come_back_in_every_format() -> Result<()> {
    let graph = open_graph();
    let columns: [(&str, [Value<'_>; 3]); 14] = [
        ("id", [1.into(), "1".into(), 1.0.into()]),
        ("zip", ["007".into(), "12".into(), "".into()]),
        ("text", ["true".into(), r"\N".into(), "=1,\"\n".into()]),
        ("word", ["null".into(), "2020-01-01".into(), " x ".into()]),
        ("float", [1.234.into(), f64::INFINITY.into(), (-0.0).into()]),
        ("ratio", [1.0.into(), 1e300.into(), Value::Null]),
        ("day", [Value::Date(7), Value::Date(-719_162), Value::Null]),
        ("moment", [Value::Timestamp(1), Value::Timestamp(0), Value::Null]),
        ("flag", [true.into(), false.into(), Value::Null]),
        ("from", [1.into(), 2.into(), 3.into()]),
        ("~id", [1.into(), Value::Null, vec![0_u8].into()]),
        ("a:int", ["x".into(), "y".into(), "z".into()]),
        ("Zip", [1.into(), 2.into(), 3.into()]),
        (
            "more",
            [Value::from_iter([1, 2]), ZonedTime { nanos: 5, offset: 60 }.into(), u64::MAX.into()],
        ),
    ];
    let row =
        |at: usize| Fields::from_iter(columns.iter().map(|(name, all)| (*name, all[at].clone())));
    graph.write(|txn| {
        let first = txn.insert_untyped(&row(0).label("A;B").label("Person"))?;
        let second = txn.insert_untyped(&row(1).label(":\"é\""))?;
        let third = txn.insert_untyped(&row(2))?;
        for (at, name) in ["KNOWS", "knows", "../a;\"b\" <c>"].into_iter().enumerate() {
            txn.link_by_name(name, first, second, &row(at))?;
            txn.link_by_name(name, third, third, &row(1))?;
        }
        txn.link_by_name("Person", second, first, &Fields::new())
    })?;
    let names = columns.each_ref().map(|(name, _)| *name);
    for format in FORMATS {
        let target = open_graph();
        copy(&graph, format, &target);
        assert_eq!(contents(&target, &names), contents(&graph, &names), "{format:?}");
    }
    Ok(())
}

const FORUM: &str = r#"
    $G.open;
    struct Place { postCode @0 :Text $G.name("PLZ"); }
    struct Post $G.node $G.labels(["Message"]) $G.name("Article") {
      number @0 :Int64 $G.key $G.name("id");
      sentOn @1 :Int32 $G.date $G.name("when");
      places @2 :List(Place) $G.name("a,b:int");
    }
    struct HasCreator $G.edge() $G.name("WRITTEN_BY") { weight @0 :Int8 $G.name("to"); }
"#;

fn forum() -> Scratch {
    scratch_with(quick(), &compile(FORUM).unwrap())
}

#[test]
fn exports_use_shown_names_and_import_again() -> Result<()> {
    let graph = forum();
    graph.write(|txn| {
        let place = Value::Map(vec![("postCode".into(), "007".into())]);
        let fields =
            Fields::new().set("id", 1).set("when", Value::Date(7)).set("places", vec![place]);
        let post = txn.insert_by_name("Post", &fields)?;
        let note = txn.insert_by_name("Message", &Fields::new().set("id", "one"))?;
        txn.link_by_name("HasCreator", post, note, &Fields::new().set("weight", 2))?;
        txn.link_by_name("QUOTES", note, post, &Fields::new())
    })?;
    let txn = graph.read()?;
    let text = |name, format| {
        let mut out = Vec::new();
        Export::of_type(&txn, name, format).unwrap().write(&mut out).unwrap();
        String::from_utf8(out).unwrap()
    };
    let fields = r#""fields":{"id":1,"when":"1970-01-08","a,b:int":[{"PLZ":"007"}]}"#;
    let expected =
        format!(r#"{{"id":"Post:1","type":"Article","key":1,"labels":["Message"],{fields}}}"#);
    assert_eq!(text("Post", Format::JsonLines).trim(), expected);
    assert!(text("Article", Format::Csv).starts_with("id,when,places,~labels\n"));

    let names = ["id", "when", "places", "to"];
    for format in FORMATS {
        let target = forum();
        copy(&graph, format, &target);
        assert_eq!(contents(&target, &names), contents(&graph, &names), "{format:?}");
    }
    // A label's file has nodes of both types.
    for format in [Format::Csv, Format::JsonLines] {
        let folder = Folder::new();
        let target = forum();
        let input: Input = folder.file("any", text("Message", format));
        Import::new().nodes(input).run(&target).unwrap();
        let mut nodes = contents(&graph, &names);
        nodes.retain(|line| line.matches("[\"").count() == 1);
        assert_eq!(contents(&target, &names), nodes, "{format:?}");
    }
    Ok(())
}

#[test]
fn the_proposed_schema_takes_the_graph_s_exports() -> Result<()> {
    let graph = open_graph();
    graph.write(|txn| {
        txn.create_rule(Rule::unique("Person", &["e-mail"]).on_label())?;
        txn.create_rule(Rule::index("Person", &["age"]).on_label())?;
        txn.create_rule(Rule::unique("Message", &["id"]).on_label())?;
        let person = |mail| Fields::new().set("e-mail", mail).set("tags", Value::from_iter(["a"]));
        let ann = txn.insert_by_name("Person", &person("a").set("age", 3).label("Admin"))?;
        let bo = txn.insert_by_name("Person", &person("b").set("odd", 1))?;
        txn.insert_by_name("Person", &person("c").set("odd", "one"))?;
        let message = |id| Fields::new().label("Message").set("id", id);
        let post = txn.insert_by_name("Post", &message(1).set("sent_on", Value::Date(7)))?;
        let reply = txn.insert_by_name("Comment", &message(2))?;
        let bare = txn.insert_untyped(&Fields::new().set("id", "x"))?;
        txn.link_by_name("HAS_CREATOR", post, ann, &Fields::new().set("weight", 0.5))?;
        txn.link_by_name("HAS_CREATOR", reply, bo, &Fields::new())?;
        txn.link_by_name("Post", bare, post, &Fields::new())
    })?;
    let inferred = Inferred::from_graph(&graph.read()?)?;
    let expected = r#"
struct Node $G.node {
  id @0 :Text $G.key;
}

struct Comment $G.node $G.labels(["Message"]) {
  id @0 :Int64 $G.key;
}

struct Person $G.node $G.open {
  eMail @0 :Text $G.key $G.name("e-mail");
  age :union $G.index { none @1 :Void; value @2 :Int64; }
  tags @3 :List(Text);
}

struct Post $G.node $G.labels(["Message"]) {
  id @0 :Int64 $G.key;
  sentOn @1 :Int32 $G.date $G.name("sent_on");
}

struct HasCreator $G.edge(from = ["Comment", "Post"], to = ["Person"]) $G.name("HAS_CREATOR") {
  weight :union { none @0 :Void; value @1 :Float64; }
}

struct Post2 $G.edge(from = ["Node"], to = ["Post"]) $G.name("Post") {}
"#;
    assert_eq!(inferred.schema.splitn(3, '\n').nth(2), Some(expected));
    assert!(inferred.warnings[0].contains(r#"no field can keep "odd""#));
    assert!(inferred.warnings[1].contains("`:Message.id:unique`"));

    let schema = compile_file(&inferred.schema)?;
    let names = ["id", "e-mail", "tags", "age", "odd", "sent_on", "weight"];
    for format in FORMATS {
        let target = scratch_with(quick(), &schema);
        copy(&graph, format, &target);
        assert_eq!(contents(&target, &names), contents(&graph, &names), "{format:?}");
    }
    assert_fails(Inferred::from_graph(&people().read()?), &["not open"]);
    Ok(())
}

#[test]
fn the_proposed_schema_compiles_whatever_the_names() -> Result<()> {
    const NAMES: [&str; 16] = [
        "a", "A", "a_", "A2", "_", "1", "é", "Text", "G", "node", "Node", "a.b", "\"\\\n", "$G.x",
        "Place", "id",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..12 {
        let graph = if round % 3 == 0 { forum() } else { open_graph() };
        let mut name = || NAMES[rng.usize(..NAMES.len())];
        graph.write(|txn| {
            for number in 0..round {
                let values = Fields::new().set(name(), number).set(name(), "x").set(name(), 1.5);
                let labelled =
                    (0..number % 3).fold(values.clone(), |fields, _| fields.label(name()));
                let node = txn.insert_untyped(&labelled)?;
                txn.link_by_name(name(), node, node, &values)?;
            }
            Ok(())
        })?;
        let text = Inferred::from_graph(&graph.read()?)?.schema;
        compile_file(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    }
    Ok(())
}
