//! Changes of schema: what is free, what is backfilled, and what is refused.

use capngraph::{Direction, Field, Fields, Graph, NodeId, Plan, Result, Rule, Schema, Value};
use capngraph_tests::town::{self, Person};
use capngraph_tests::{
    Scratch, assert_fails, assert_sound, compile, quick, scratch, scratch_with, table,
};

const FIELDS: &str = "code @0 :Text $G.key; size @1 :UInt16; note @2 :Text; tone @3 :Tone;";
const LINK: &str = "struct Link $G.edge() {}";
const ITEMS: u16 = 230;

fn schema(name: &str, fields: &str, rest: &str) -> Schema {
    let tone = if rest.contains("enum") { "" } else { "enum Tone { low @0; high @1; }" };
    compile(&format!("struct {name} @0xaaaabbbbccccdddd $G.node {{ {fields} }} {tone} {rest}"))
        .unwrap()
}

fn changed(from: &str, to: &str) -> Schema {
    assert!(FIELDS.contains(from));
    schema("Item", &FIELDS.replace(from, to), LINK)
}

/// A chain of items, in several batches. Only the first and the last have the same note.
fn items() -> Scratch {
    let graph = scratch_with(quick().tiny_blocks(400), &schema("Item", FIELDS, LINK));
    let loaded = graph.load(|loader| {
        let mut previous = None;
        for n in 0..ITEMS {
            let fields = Fields::new().set("code", format!("c{n}")).set("size", n).label("Old");
            let fields = fields.set("note", format!("n{}", n % (ITEMS - 1))).set("tone", "high");
            let item = loader.insert_by_name("Item", &fields)?;
            if let Some(previous) = previous.replace(item) {
                loader.link_by_name("Link", previous, item, &Fields::new())?;
            }
        }
        Ok(())
    });
    loaded.map(|()| graph).unwrap()
}

/// A handle that follows the store's schema.
fn follower(graph: &Graph) -> Graph {
    quick().open_existing(graph.path()).unwrap()
}

fn value(graph: &Graph, type_name: &str, key: &str, field: &str) -> Result<Value<'static>> {
    let txn = graph.read()?;
    let record = txn.get(txn.id_by_name(type_name, key)?.unwrap())?.unwrap();
    Ok(record.value(field)?.into_owned())
}

#[test]
fn additions_and_renames_rewrite_no_record() -> Result<()> {
    let store = items();
    let graph = follower(&store);
    let before = table(&store, "nodes");
    let fields = FIELDS.replace("size", "width").replace("code", "name") + "rank @4 :Int8 = -3;";
    let rest = format!("{LINK} struct Box $G.node {{}} enum Tone {{ low @0; high @1; loud @2; }}");
    let new = schema("Part", &fields, &rest);

    let plan: Vec<_> = graph.evolve(&new).plan()?.iter().map(ToString::to_string).collect();
    let renames = ["rename Item to Part", "rename Item.code to name", "rename Item.size to width"];
    assert_eq!(plan, [&renames[..], &["add Item.tone.loud", "add Item.rank", "add Box"]].concat());
    assert_eq!(graph.read()?.schema_version(), 1);

    graph.evolve(&new).run()?;
    assert_eq!((graph.read()?.schema_version(), table(&graph, "nodes")), (2, before));
    assert_eq!(value(&graph, "Part", "c7", "width")?, 7.into());
    assert_eq!(value(&graph, "Part", "c7", "rank")?, (-3).into());
    graph.write(|txn| txn.insert_by_name("Box", &Fields::new()))?;
    assert_eq!(graph.evolve(&new).run()?, []);
    assert_eq!(graph.read()?.schema_version(), 2);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn an_index_is_backfilled_and_dropped() -> Result<()> {
    let graph = items();
    let before = table(&graph, "index");
    let big = || Field::named("size").ge(200);
    graph.evolve(&changed("UInt16", "UInt16 $G.index")).run()?;
    let txn = graph.read()?;
    assert_eq!(txn.find_by_name("Item", big()).plan()?, [Plan::Index("Item.size:index".into())]);
    assert_eq!(txn.find_by_name("Item", big()).count()?, 30);
    assert_sound(&graph);

    graph.evolve(&schema("Item", FIELDS, LINK)).run()?;
    assert_eq!(graph.read()?.find_by_name("Item", big()).plan()?, [Plan::Scan]);
    assert_eq!(table(&graph, "index"), before);
    Ok(())
}

#[test]
fn a_constraint_that_the_data_breaks_changes_nothing() {
    let graph = items();
    let before = table(&graph, "index");
    let cases: [(Schema, &[&str]); 3] = [
        (
            changed("note @2 :Text", "note @2 :Text $G.unique"),
            &["Item.note:unique", "Item:1 ", "n0"],
        ),
        (changed("Tone;", "Tone; more @4 :Text $G.required;"), &["`more` is absent in Item:1"]),
        (
            schema("Item", FIELDS, "struct Box $G.node {} struct Link $G.edge(to = [\"Box\"]) {}"),
            &["Link:1", "cannot end at Item:2"],
        ),
    ];
    for (new, message) in cases {
        assert_fails(graph.evolve(&new).run(), message);
        assert_eq!((graph.read().unwrap().schema_version(), &table(&graph, "index")), (1, &before));
        assert_sound(&graph);
    }
}

#[test]
fn a_field_moves_out_to_the_cold_table_and_back() -> Result<()> {
    let graph = items();
    for (note, cold) in [("note @2 :Text $G.cold", ITEMS), ("note @2 :Text", 0)] {
        graph.evolve(&changed("note @2 :Text", note)).run()?;
        assert_eq!(table(&graph, "cold").len(), usize::from(cold));
        assert_eq!(value(&graph, "Item", "c101", "note")?, "n101".into());
        assert_sound(&graph);
    }
    Ok(())
}

#[test]
fn what_would_misread_old_records_is_refused_by_name() {
    let graph = items();
    let swapped = "size @2 :UInt16; note @1 :Text";
    let cases: [(Schema, &[&str]); 6] = [
        (changed("UInt16", "Int64"), &["Item.size", "UInt16", "Int64", "migrate"]),
        (changed("UInt16", "UInt16 = 4"), &["Item.size", "default"]),
        (changed("size @1 :UInt16; note @2 :Text", swapped), &["Item.size", "@1", "@2"]),
        (changed("tone @3 :Tone;", ""), &["Item.tone", "not in the new schema"]),
        (
            schema("Item", FIELDS, &format!("{LINK} enum Tone {{ high @0; low @1; }}")),
            &["tone.low"],
        ),
        (schema("Item", FIELDS, ""), &["Link has 229 records"]),
    ];
    for (new, message) in cases {
        assert_fails(graph.evolve(&new).plan(), message);
        assert_fails(graph.evolve(&new).run(), message);
    }
    assert_eq!(graph.read().unwrap().schema_version(), 1);
}

#[test]
fn a_migration_rewrites_records_and_keeps_their_ids_edges_and_labels() -> Result<()> {
    let store = items();
    let graph = follower(&store);
    let new = changed("UInt16", "Text $G.unique");
    let first: NodeId = graph.read()?.id_by_name("Item", "c7")?.unwrap();

    let before = table(&graph, "nodes");
    assert_fails(
        graph.evolve(&new).migrate("Item", |_| Ok(Fields::new())).run(),
        &["Item.size of Item:1"],
    );
    let clashing = graph.evolve(&new).migrate("Item", |_| Ok(Fields::new().set("size", "one")));
    assert_fails(clashing.run(), &["Item.size:unique"]);
    assert_eq!(table(&graph, "nodes"), before);

    let evolution = graph.evolve(&new);
    evolution
        .migrate("Item", |old| Ok(Fields::new().set("size", format!("{} cm", old.value("size")?))))
        .run()?;
    let txn = graph.read()?;
    let record = txn.get(first)?.unwrap();
    assert_eq!([record.value("size")?, record.value("note")?], ["7 cm".into(), "n7".into()]);
    assert_eq!((record.labels()?, txn.degree(first, Direction::Both)?), (vec!["Old"], 2));
    assert_eq!(txn.find_by_name("Item", Field::named("size").eq("7 cm")).count()?, 1);
    assert_sound(&graph);
    assert_fails(store.read(), &["Item.size", "does not match"]);
    Ok(())
}

#[test]
fn a_discarded_type_takes_its_edges_with_it() -> Result<()> {
    let store = items();
    let graph = follower(&store);
    let new = compile(&format!("struct Box $G.node {{}} {LINK}"))?;
    graph.evolve(&new).discard("Item").run()?;
    for name in ["nodes", "edges", "out", "in", "index", "labels"] {
        assert_eq!(table(&graph, name), []);
    }
    assert_sound(&graph);
    Ok(())
}

#[test]
fn readers_see_the_old_schema_until_the_last_commit() -> Result<()> {
    let graph = items();
    let new = changed("UInt16", "UInt16 $G.index");
    let mut seen = Vec::new();
    let watch = |progress: capngraph::Progress<'_>| {
        let txn = graph.read().unwrap();
        assert_eq!((txn.schema_version(), txn.rules().count()), (1, 1));
        assert_sound(&graph);
        seen.push((progress.step, progress.records));
    };
    graph.evolve(&new).progress(watch).run()?;
    assert_eq!(seen, [(1, 0), (2, 50), (2, 100), (2, 150), (2, 200), (2, 230), (3, 0)]);
    Ok(())
}

/// Runs an evolution until it has committed two batches.
fn interrupt(graph: &Graph, new: &Schema) {
    let run = || graph.evolve(new).progress(|progress| assert!(progress.records <= 100)).run();
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).is_err());
}

#[test]
fn an_interrupted_backfill_resumes_unless_the_data_has_changed() -> Result<()> {
    for (written, first_batch) in [(false, 150), (true, 50)] {
        let graph = items();
        let new = changed("UInt16", "UInt16 $G.index");
        interrupt(&graph, &new);
        if written {
            graph.write(|txn| txn.upsert_by_name("Item", "c1", &Fields::new().set("size", 999)))?;
        }
        let mut batches = Vec::new();
        graph.evolve(&new).progress(|progress| batches.push(progress.records)).run()?;
        assert_eq!(batches.into_iter().find(|records| *records > 0), Some(first_batch));
        assert_sound(&graph);
    }
    Ok(())
}

#[test]
fn a_rule_made_at_run_time_follows_a_rename() -> Result<()> {
    let store = items();
    let graph = follower(&store);
    graph.write(|txn| txn.create_rule(Rule::unique("Item", &["size"]).named("sizes")))?;
    graph.evolve(&changed("size", "width")).run()?;
    let clash = Fields::new().set("code", "new").set("width", 3);
    assert_fails(graph.write(|txn| txn.insert_by_name("Item", &clash)), &["`sizes`", "width = 3"]);
    Ok(())
}

#[test]
fn an_older_program_keeps_unknown_fields_and_obeys_new_constraints() -> Result<()> {
    let old = scratch();
    let ada = old.write(|txn| txn.upsert::<Person>("Ada", |mut ada| ada.set_city("Bath")))?;
    let source =
        town::SCHEMA.sources()[0].text().replace("city  @2 :Text;", "city @2 :Text $G.unique;");
    let source = source.replace(
        "note  @7 :Text $G.index;",
        "remark @7 :Text $G.index; pets @9 :UInt64; title @10 :Text; tale @11 :Text $G.cold;",
    );
    let newer = follower(&old);
    newer.evolve(&capngraph_tests::compile_file(&source)?).run()?;
    let added = [("pets", Value::from(3)), ("title", "Dr".into()), ("tale", "Once".into())];
    newer.write(|txn| txn.update_by_name(ada.any_node(), &added.iter().cloned().collect()))?;

    for graph in [&*old, &Graph::open(old.path(), &town::SCHEMA)?] {
        graph.write(|txn| txn.update(ada, |mut ada| ada.set_note("typed")))?;
        graph.write(|txn| txn.set(ada, Person::SCORE, 1.5))?;
        assert_eq!(graph.read()?.get(ada)?.unwrap().get(Person::NOTE)?, Some("typed"));
        let second = graph.write(|txn| txn.upsert::<Person>("Bob", |mut bob| bob.set_city("Bath")));
        assert_fails(second, &["Person.city:unique"]);
    }
    for (field, expected) in added.into_iter().chain([("remark", "typed".into())]) {
        assert_eq!(value(&newer, "Person", "Ada", field)?, expected);
    }
    assert_sound(&newer);
    Ok(())
}

#[test]
fn a_field_cannot_take_the_name_of_an_open_property_in_use() -> Result<()> {
    let open = |fields: &str| compile(&format!("struct A $G.node $G.open {{ {fields} }}")).unwrap();
    let graph = scratch_with(quick(), &open(""));
    let node = graph.write(|txn| txn.insert_by_name("A", &Fields::new().set("size", 4)))?;
    assert_fails(graph.evolve(&open("size @0 :UInt8;")).run(), &["A:1", "open property `size`"]);
    assert_fails(graph.evolve(&compile("struct A $G.node {}")?).run(), &["A:1", "`size`"]);
    graph.write(|txn| txn.clear_properties(node))?;
    graph.evolve(&open("size @0 :UInt8;")).run().map(drop)
}

#[test]
fn a_migration_carries_the_members_of_renamed_groups_and_unions() -> Result<()> {
    let item = |size: &str, group: &str, union: &str| {
        let fields = format!(
            "size @0 :{size}; {group} :group {{ city @1 :Text; floor @2 :UInt8; }}
             {union} :union {{ radius @3 :UInt8; name @4 :Text; none @5 :Void; }}"
        );
        schema("Item", &fields, "")
    };
    let store = scratch_with(quick(), &item("UInt16", "addr", "form"));
    let place = || Fields::new().set("addr.city", "Oslo").set("addr.floor", 3);
    let forms = [place().set("form.radius", 7), place().set("form.none", true)];
    let unnamed = place().set("form.name", "x").set("form.name", Value::Null);
    let ids = store.write(|txn| {
        let all = forms.iter().chain([&unnamed]);
        all.map(|fields| txn.insert_by_name("Item", fields)).collect::<Result<Vec<_>>>()
    })?;
    let graph = follower(&store);
    let new = item("Text", "address", "shape");
    graph.evolve(&new).migrate("Item", |_| Ok(Fields::new().set("size", "large"))).run()?;

    let txn = graph.read()?;
    let members = [("radius", Value::from(7)), ("none", true.into()), ("name", Value::Null)];
    for (id, (member, value)) in ids.into_iter().zip(members) {
        let record = txn.get(id)?.unwrap();
        assert_eq!(record.value("address.city")?, "Oslo".into());
        assert_eq!(record.value("address.floor")?, 3.into());
        assert_eq!(record.value("shape")?, Value::Map(vec![(member.into(), value)]));
    }
    Ok(())
}
