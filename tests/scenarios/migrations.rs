//! Evolutions that rewrite records: each runs once, and no value lands in another field.

use capngraph::snapshot::Snapshots;
use capngraph::{Fields, Graph, Record, Result, Rule, Schema, Value};
use capngraph_tests::{Scratch, assert_fails, assert_sound, compile, quick, scratch_with};

fn user(fields: &str) -> Schema {
    user_beside(fields, "")
}

fn user_beside(fields: &str, rest: &str) -> Schema {
    compile(&format!("struct User $G.node {{ name @0 :Text $G.key; {fields} }} {rest}")).unwrap()
}

/// A store with one user, Ann. The handle follows the store's schema.
fn store(schema: &Schema, values: Fields<'_>) -> Scratch {
    let mut graph = scratch_with(quick(), schema);
    graph.follow();
    graph.write(|txn| txn.upsert_by_name("User", "Ann", &values)).unwrap();
    graph
}

/// Ann's fields but for her name, like `size=7 note=null`.
fn ann(graph: &Graph) -> String {
    let txn = graph.read().unwrap();
    let record = txn.get(txn.id_by_name("User", "Ann").unwrap().unwrap()).unwrap().unwrap();
    let fields = record.fields().unwrap().into_iter().skip(1);
    fields
        .map(|(name, value)| format!("{name}={value}"))
        .collect::<Vec<_>>()
        .join(" ")
        .replace('"', "")
}

fn grams_to_milligrams<'t>(user: &Record<'t>) -> Result<Fields<'t>> {
    Ok(Fields::new().set("weight", user.value("weight")?.as_i64().map(|grams| grams * 1000)))
}

fn nothing<'t>(_: &Record<'t>) -> Result<Fields<'t>> {
    Ok(Fields::new())
}

fn weighing() -> Scratch {
    store(&user("weight @1 :UInt16;"), Fields::new().set("weight", 7))
}

fn with_secret() -> Scratch {
    let values = Fields::new().set("secret", "hunter2").set("mail", "ann@example.org");
    store(&user("secret @1 :Text; mail @2 :Text;"), values)
}

#[test]
fn the_same_evolution_may_run_at_every_start() -> Result<()> {
    let old = compile(
        "struct Member @0xaaaabbbbccccdddd $G.node { name @0 :Text $G.key; weight @1 :UInt16; }
         struct Draft $G.node {}",
    )?;
    let new = compile(
        "struct User @0xaaaabbbbccccdddd $G.node { name @0 :Text $G.key; weight @1 :UInt64; }",
    )?;
    let mut graph = scratch_with(quick(), &old);
    graph.follow();
    graph.write(|txn| {
        txn.insert_by_name("Draft", &Fields::new())?;
        txn.upsert_by_name("Member", "Ann", &Fields::new().set("weight", 7))
    })?;
    let start = || graph.evolve(&new).discard("Draft").migrate("Member", grams_to_milligrams).run();
    assert!(!start()?.is_empty());
    for _ in 0..2 {
        assert_eq!(start()?, []);
        assert_eq!(ann(&graph), "weight=7000");
    }
    assert_eq!(graph.read()?.schema_version(), 2);
    Ok(())
}

#[test]
fn a_migration_that_is_left_in_the_program_does_not_run_again() -> Result<()> {
    let graph = weighing();
    let run = |schema: &Schema| graph.evolve(schema).migrate("User", grams_to_milligrams).run();
    run(&user("weight @1 :UInt64;"))?;

    let changes = run(&user_beside("weight @1 :UInt64;", "struct Team $G.node {}"))?;
    assert_eq!(changes[1].description, "skip the migration of User, which does not change");
    let grown = user("weight @1 :UInt64; note @2 :Text;");
    assert_fails(run(&grown), &["User.weight", "from 7000 to 7000000", "Evolution::convert"]);
    assert_eq!(ann(&graph), "weight=7000");

    graph.evolve(&grown).migrate("User", |_| Ok(Fields::new().set("note", "new"))).run()?;
    assert_eq!(ann(&graph), "weight=7000 note=new");
    Ok(())
}

#[test]
fn a_migration_that_the_store_never_needed_does_not_run_later() -> Result<()> {
    let second = user("weight @1 :UInt64;");
    let graph = store(&second, Fields::new().set("weight", 7000));
    let run = |schema: &Schema| graph.evolve(schema).migrate("User", grams_to_milligrams).run();
    assert_eq!(run(&second)?, []);
    assert_fails(run(&user("weight @1 :UInt64 $G.index;")), &["from 7000 to 7000000"]);
    Ok(())
}

#[test]
fn a_later_migration_may_alter_a_migrated_field_as_it_fills_a_new_one() -> Result<()> {
    let graph = weighing();
    graph.evolve(&user("weight @1 :UInt64;")).migrate("User", grams_to_milligrams).run()?;
    let split = user("weight @1 :UInt64; packaging @2 :UInt64;");
    let evolution = graph.evolve(&split);
    evolution
        .migrate("User", |_| Ok(Fields::new().set("weight", 6995).set("packaging", 5)))
        .run()?;
    assert_eq!(ann(&graph), "weight=6995 packaging=5");
    Ok(())
}

#[test]
fn statements_that_are_left_in_the_program_do_not_apply_again() -> Result<()> {
    let values = Fields::new().set("a", "A").set("b", "B").set("secret", "S");
    let graph = store(&user("a @1 :Text; b @2 :Text; n @3 :UInt8; secret @4 :Text;"), values);
    let run = |fields: &str| {
        let schema = user(fields);
        let evolution = graph.evolve(&schema).drop_field("User", "secret").rewrite("User");
        evolution.rename_field("User", "a", "b").rename_field("User", "b", "a").run()
    };
    run("a @1 :Text; b @2 :Text; n @3 :UInt8;")?;
    assert_eq!(ann(&graph), "a=B b=A n=0");
    run("a @1 :Text; b @2 :Text; n @3 :UInt64;")?;
    run("a @1 :Text; b @2 :Text; count @3 :UInt64;")?;
    assert_eq!(ann(&graph), "a=B b=A count=0");
    Ok(())
}

#[test]
fn a_statement_is_applied_or_refused_but_never_ignored() -> Result<()> {
    let graph = with_secret();
    let grown = user("secret @1 :Text; mail @2 :Text; email @3 :Text;");
    assert_fails(graph.evolve(&grown).drop_field("User", "secret").run(), &["new schema has it"]);
    graph.evolve(&grown).rename_field("User", "mail", "email").run()?;
    assert_eq!(ann(&graph), "secret=hunter2 mail=null email=ann@example.org");
    Ok(())
}

#[test]
fn a_statement_about_a_nested_struct_holds_only_where_that_struct_changes() -> Result<()> {
    let places = "struct Full { city @0 :Text; zip @1 :Text; } struct Short { city @0 :Text; }";
    let place = Value::Map(vec![("city".into(), "Bath".into()), ("zip".into(), "BA1".into())]);
    let values = Fields::new().set("home", place.clone()).set("work", place);
    let graph = store(&user_beside("home @1 :Full; work @2 :Full;", places), values);
    let new = user_beside("home @1 :Short; work @2 :Full; zip @3 :Text;", places);
    let moved = graph.evolve(&new).rename_field("User", "home.zip", "zip");
    assert_fails(moved.run(), &["cannot move User.home.zip"]);
    graph.evolve(&new).drop_field("User", "home.zip").run()?;
    assert_eq!(ann(&graph), "home={city: Bath} work={city: Bath, zip: BA1} zip=null");
    Ok(())
}

#[test]
fn an_enum_s_value_follows_its_number_only_if_the_layout_is_compatible() -> Result<()> {
    let with = |last: &str, size: &str| {
        user(&format!("enum State {{ active @0; {last} @1; }} state @1 :State; size @2 :{size};"))
    };
    let graph = store(&with("banned", "UInt8"), Fields::new().set("state", "banned"));
    let incompatible = with("admin", "UInt16");
    assert_fails(graph.evolve(&incompatible).rewrite("User").run(), &["User.state", "banned"]);
    let changes = graph.evolve(&with("blocked", "UInt8")).migrate("User", nothing).run()?;
    assert!(changes.iter().any(|c| c.description == "rename User.state.banned to blocked"));
    assert_eq!(ann(&graph), "state=blocked size=0");
    Ok(())
}

#[test]
fn an_older_service_that_starts_again_cannot_migrate_the_store_back() -> Result<()> {
    let second = user("weight @1 :UInt64;");
    let created_new = store(&second, Fields::new().set("weight", 7000));
    for graph in [weighing(), created_new] {
        let start = || graph.evolve(&second).migrate("User", grams_to_milligrams).run();
        start()?;
        graph.evolve(&user("weight @1 :UInt64; note @2 :Text;")).run()?;
        graph.write(|txn| txn.upsert_by_name("User", "Ann", &Fields::new().set("note", "kept")))?;
        assert_fails(start(), &["User has already been migrated to this schema"]);
        assert_eq!(ann(&graph), "weight=7000 note=kept");

        graph.evolve(&second).drop_field("User", "note").run()?;
        assert_eq!(ann(&graph), "weight=7000");
    }
    Ok(())
}

#[test]
fn named_conversions_run_once_each_and_in_order() -> Result<()> {
    let graph = weighing();
    let schema = user("weight @1 :UInt64 $G.index;");
    let first = || graph.evolve(&schema).convert("milligrams", "User", grams_to_milligrams);
    let both = || {
        first().convert("packaging", "User", |user| {
            Ok(Fields::new().set("weight", user.value("weight")?.as_i64().map(|net| net + 5)))
        })
    };
    assert_fails(first().convert("milligrams", "User", nothing).run(), &["two conversions"]);
    assert_fails(first().convert("other", "Usr", nothing).run(), &["did you mean `User`"]);
    let failing = first().convert("failing", "User", |_| Err(capngraph::Error::other("no")));
    assert_fails(failing.run(), &["no"]);
    assert_eq!((ann(&graph), graph.read()?.conversions()?), ("weight=7".into(), vec![]));

    first().run()?;
    both().run()?;
    assert_eq!(both().run()?, []);
    assert_eq!(ann(&graph), "weight=7005");
    assert_eq!(graph.read()?.conversions()?, ["milligrams", "packaging"]);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn a_backup_and_a_replica_know_which_conversions_have_run() -> Result<(), Box<dyn std::error::Error>>
{
    let graph = weighing();
    let schema = user("weight @1 :UInt64;");
    let start = |graph: &Graph| {
        graph.evolve(&schema).convert("milligrams", "User", grams_to_milligrams).run()
    };
    start(&graph)?;
    let directory = tempfile::tempdir()?;
    let path = |name: &str| directory.path().join(name);
    graph.backup(path("backup"))?;
    let snapshots = Snapshots::open(path("snapshots").to_str().unwrap())?;
    snapshots.publish(&graph)?.snapshot.restore(path("replica"))?;
    for name in ["backup", "replica"] {
        let copy = Graph::open_existing(path(name))?;
        assert_eq!(start(&copy)?, []);
        assert_eq!(ann(&copy), "weight=7000");
    }
    let replica = Graph::open_existing(path("replica"))?;
    replica.evolve(&schema).migrate("User", grams_to_milligrams).run()?;
    assert_eq!(replica.read()?.replica_version()?, Some(1));
    Ok(())
}

#[test]
fn a_dropped_field_s_value_never_lands_in_the_field_that_takes_its_number() -> Result<()> {
    let graph = with_secret();
    let before = ann(&graph);
    let new = user("email @1 :Text;");
    let evolution = || graph.evolve(&new);
    assert_fails(evolution().run(), &["User.secret", "User.mail", "User.email", "rename_field"]);
    assert_fails(evolution().rewrite("User").plan(), &["User.secret", "User.mail", "User.email"]);
    assert_fails(evolution().migrate("User", nothing).run(), &["User.email", "`secret` or `mail`"]);
    assert_fails(evolution().drop_field("User", "secret").run(), &["User.mail", "User.email"]);
    assert_fails(evolution().rename_field("User", "mail", "email").run(), &["User.secret"]);
    assert_fails(evolution().drop_field("User", "secrte").run(), &["did you mean `secret`"]);
    assert_eq!(ann(&graph), before);

    let stated = || evolution().drop_field("User", "secret").rename_field("User", "mail", "email");
    let plan: Vec<_> = stated().plan()?.into_iter().map(|change| change.description).collect();
    let fields = ["carry User.name", "carry User.mail to email", "drop User.secret"];
    assert_eq!(plan, [&["rewrite User"], &fields[..]].concat());
    stated().run()?;
    assert_eq!(stated().run()?, []);
    assert_eq!(ann(&graph), "email=ann@example.org");
    Ok(())
}

#[test]
fn a_migration_states_a_pairing_by_setting_the_new_field() -> Result<()> {
    let graph = with_secret();
    let new = user("email @1 :Text;");
    graph
        .evolve(&new)
        .migrate("User", |old| Ok(Fields::new().set("email", old.value("mail")?)))
        .run()?;
    assert_eq!(ann(&graph), "email=ann@example.org");
    Ok(())
}

#[test]
fn a_program_that_knows_a_dropped_field_cannot_read_its_successor_by_number() -> Result<()> {
    let old = user("secret @1 :Text;");
    let graph = store(&old, Fields::new().set("secret", "hunter2"));
    graph.evolve(&user("email @1 :Text;")).drop_field("User", "secret").run()?;
    assert_eq!(ann(&graph), "email=null");
    assert_fails(Graph::open(graph.path(), &old), &["User.secret", "not in the store"]);
    Ok(())
}

#[test]
fn a_rule_made_at_run_time_follows_the_value_and_not_the_number() -> Result<()> {
    let graph = with_secret();
    graph.write(|txn| {
        txn.create_rule(Rule::unique("User", &["secret"]).named("secrets"))?;
        txn.create_rule(Rule::unique("User", &["mail"]).named("addresses"))
    })?;
    let new = user("email @1 :Text;");
    let evolve = || {
        graph.evolve(&new).drop_field("User", "secret").rename_field("User", "mail", "email").run()
    };
    assert_fails(evolve(), &["drop the rule `secrets` first"]);
    graph.write(|txn| txn.drop_rule("secrets"))?;
    evolve()?;
    let clash = Fields::new().set("email", "ann@example.org");
    assert_fails(graph.write(|txn| txn.upsert_by_name("User", "Bo", &clash)), &["`addresses`"]);
    Ok(())
}

#[test]
fn a_rename_is_carried_only_if_no_other_field_could_be_meant() -> Result<()> {
    let values = Fields::new().set("size", 4).set("town", "Bath");
    let graph = store(&user("size @1 :UInt8; town @2 :Text;"), values);
    let doubtful = user("size @1 :UInt16; city @2 :Text; country @3 :Text;");
    assert_fails(graph.evolve(&doubtful).migrate("User", nothing).run(), &["User.city", "`town`"]);
    let certain = user("size @1 :UInt16; city @2 :Text; floor @3 :UInt8;");
    let changes = graph.evolve(&certain).rewrite("User").run()?;
    assert_eq!(changes[2].description, "convert User.size from UInt8 to UInt16");
    assert_eq!(ann(&graph), "size=4 city=Bath floor=0");
    Ok(())
}

#[test]
fn a_field_may_be_split_beside_a_new_one() -> Result<()> {
    let graph = store(&user("size @1 :UInt8; place @2 :Text;"), Fields::new().set("place", "a b"));
    let new = user("size @1 :UInt16; city @2 :Text; street @3 :Text; nickname @4 :Text;");
    let evolution = graph.evolve(&new);
    evolution.migrate("User", |_| Ok(Fields::new().set("city", "a").set("street", "b"))).run()?;
    assert_eq!(ann(&graph), "size=0 city=a street=b nickname=null");
    Ok(())
}

#[test]
fn fields_of_nested_structs_are_paired_by_the_same_rules() -> Result<()> {
    let with = |fields: &str| {
        user_beside("logins @1 :List(Login);", &format!("struct Login {{ {fields} }}"))
    };
    let login =
        Value::Map(vec![("secret".into(), "hunter2".into()), ("mail".into(), "ann".into())]);
    let values = Fields::new().set("logins", Value::List(vec![login]));
    let graph = store(&with("secret @0 :Text; mail @1 :Text;"), values);
    let new = with("email @0 :Text;");
    assert_fails(graph.evolve(&new).migrate("User", nothing).run(), &["User.logins.email"]);
    let evolution = graph.evolve(&new).drop_field("User", "logins.secret");
    evolution.rename_field("User", "logins.mail", "logins.email").run()?;
    assert_eq!(ann(&graph), "logins=[{email: ann}]");
    Ok(())
}

#[test]
fn a_carried_value_is_never_rounded_lost_or_invented() {
    let union = "kind :union { rank @1 :UInt8; title @2 :Text; code @3 :UInt8; }";
    let cases: [(&str, Fields<'_>, &str, &[&str]); 5] = [
        (
            "ratio @1 :Float64;",
            Fields::new().set("ratio", 0.1),
            "ratio @1 :Float32;",
            &["User.ratio of User:1", "0.1 would be rounded"],
        ),
        (
            "ids @1 :List(UInt64);",
            Fields::new().set("ids", vec![Value::from(u64::MAX)]),
            "ids @1 :List(Float64);",
            &["User.ids of User:1", "would be rounded"],
        ),
        (
            "phone @1 :Text; mail @2 :Text;",
            Fields::new().set("phone", "1").set("mail", "a"),
            "union { phone @1 :Text; mail @2 :Text; }",
            &["User.mail of User:1", "one union with `phone`"],
        ),
        (
            union,
            Fields::new().set("kind.title", "Dr"),
            "kind :union { rank @1 :UInt8; code @2 :UInt8; }",
            &["User.kind.title"],
        ),
        (
            "enum Tone { low @0; mid @1; high @2; } tone @1 :Tone;",
            Fields::new().set("tone", "mid"),
            "enum Tone { low @0; top @1; } tone @1 :Tone;",
            &["User.tone of User:1", "mid"],
        ),
    ];
    for (old, values, new, message) in cases {
        let graph = store(&user(old), values);
        let before = ann(&graph);
        assert_fails(graph.evolve(&user(new)).migrate("User", nothing).run(), message);
        assert_eq!(ann(&graph), before);
    }
}

#[test]
fn an_optional_may_become_a_union_with_more_members() -> Result<()> {
    let old = user("age :union { unknown @1 :Void; years @2 :UInt8; }");
    let new = user("age :union { unknown @1 :Void; years @2 :UInt8; guess @3 :Text; }");
    for (age, expected) in [(Value::Null, "age={unknown: true}"), (40.into(), "age={years: 40}")] {
        let graph = store(&old, Fields::new().set("age", age));
        graph.evolve(&new).rewrite("User").run()?;
        assert_eq!(ann(&graph), expected);
    }
    Ok(())
}
