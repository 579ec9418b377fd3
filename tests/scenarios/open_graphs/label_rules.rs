//! Indexes and constraints on labels and on undeclared edge types.

use capngraph::{Condition, Field, Fields, Plan, Result, Rule, Value, ValueKind, ZonedTime};
use capngraph_tests::{assert_fails, assert_sound};

use super::{edge_types, forum, open_graph, with_id};

#[test]
fn uniqueness_holds_across_types_and_follows_labels() -> Result<()> {
    let graph = forum();
    let rule = Rule::unique("Message", &["id"]).on_label();
    assert_eq!(rule.name, ":Message.id:unique");
    graph.write(|txn| {
        txn.insert_by_name("Post", &with_id(1))?;
        let twin = txn.insert_by_name("Message", &with_id(1))?;
        assert_fails(txn.create_rule(rule.clone()), &["Post:1 already has id = 1"]);
        txn.remove_label(twin, "Message")?;
        txn.create_rule(rule)?;

        assert_fails(txn.add_label(twin, "Message"), &["Post:1 already has id = 1"]);
        assert_fails(txn.insert_by_name("Comment", &with_id(1)), &[":Message.id:unique"]);
        txn.update_by_name(twin, &with_id(2).label("Message"))?;
        assert_fails(txn.insert_by_name("Post", &with_id(2)), &["node:1 already has id = 2"]);
        txn.remove_label(twin, "Message")?;
        txn.insert_by_name("Post", &with_id(2))
    })?;
    graph.load(|loader| {
        loader.insert_by_name("Comment", &with_id(3))?;
        assert_fails(loader.insert_by_name("Message", &with_id(3)), &["Comment:1"]);
        assert_fails(loader.insert_by_name("Message", &with_id(2)), &["Post:2"]);
        Ok(())
    })?;
    assert_sound(&graph);
    Ok(())
}

#[test]
fn declared_dates_and_enums_collide_with_equal_properties() -> Result<()> {
    let graph = forum();
    graph.write(|txn| {
        txn.create_rule(Rule::unique("Message", &["sent_on", "mood"]).on_label())?;
        let values = with_id(1).set("sent_on", Value::Date(7)).set("mood", "angry");
        txn.insert_by_name("Post", &values)?;
        assert_fails(txn.insert_by_name("Message", &values), &["1970-01-08, \"angry\""]);
        txn.insert_by_name("Message", &values.set("sent_on", 7))
    })?;
    let on_the_day = Field::named("sent_on").eq(Value::Date(7));
    assert_eq!(graph.read()?.find_by_name("Post", on_the_day).count()?, 1);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn keys_and_value_constraints_apply_while_the_label_is_there() -> Result<()> {
    let graph = forum();
    graph.write(|txn| {
        txn.create_rule(Rule::key("Item", &["shop", "code"]).on_label())?;
        txn.create_rule(Rule::key("Item", &["id"]).on_label())?;
        txn.create_rule(Rule::property_type("Item", "id", ValueKind::Int).on_label())?;
        assert_fails(
            txn.insert_by_name("Item", &with_id(1)),
            &["`shop` is absent in the new node"],
        );
        let item = txn.insert_by_name("Item", &with_id(1).set("shop", 1).set("code", "a"))?;
        assert_fails(txn.unset(item, Field::named("code")), &["`code` is absent in node:1"]);
        assert_fails(txn.clear_properties(item), &["absent"]);
        assert_fails(txn.set(item, Field::named("id"), "one"), &["not of kind Int"]);

        // A type that is not open can never have the properties.
        let user = txn.insert_by_name("User", &Fields::new())?;
        assert_fails(txn.add_label(user, "Item"), &["absent in User:1"]);
        txn.remove_label(item, "Item")?;
        txn.clear_properties(item)
    })?;
    assert_eq!(graph.read()?.raw_entries("index")?.len(), 0);
    Ok(())
}

#[test]
fn find_uses_a_label_index_only_for_nodes_with_the_label() -> Result<()> {
    let graph = forum();
    graph.write(|txn| {
        txn.create_rule(Rule::index("Message", &["id"]).on_label().named("ids"))?;
        for name in ["Comment", "Message", "Other"] {
            txn.insert_by_name(name, &with_id(1))?;
        }
        Ok(())
    })?;
    let txn = graph.read()?;
    let id = || Field::named("id").eq(1);
    let labelled = || Condition::label("Message").and(id());
    assert_eq!(txn.find_by_name("", id()).plan()?, [Plan::Scan]);
    assert_eq!(txn.find_by_name("", id()).count()?, 2);
    assert_eq!(txn.find_by_name("", labelled()).plan()?, [Plan::Index("ids".into())]);
    assert_eq!(txn.find_by_name("", labelled()).count()?, 1);
    assert_eq!(txn.find_by_name("Comment", id()).plan()?, [Plan::Index("ids".into())]);
    assert_eq!(txn.find_by_name("Comment", id()).count()?, 1);
    Ok(())
}

#[test]
fn a_rule_creates_its_edge_type_and_may_be_a_key() -> Result<()> {
    let graph = open_graph();
    graph.write(|txn| txn.create_rule(Rule::key("PAID", &["id"])))?;
    assert_eq!(edge_types(&graph), ["PAID"]);
    graph.write(|txn| {
        let node = txn.insert_untyped(&Fields::new())?;
        txn.link_by_name("PAID", node, node, &with_id(1))?;
        assert_fails(txn.link_by_name("PAID", node, node, &with_id(1)), &["PAID:1 already has"]);
        assert_fails(txn.link_by_name("PAID", node, node, &Fields::new()), &["`id` is absent"]);
        Ok(())
    })
}

#[test]
fn zoned_times_and_distant_dates_are_indexed_in_order() -> Result<()> {
    const HOUR: u64 = 3_600_000_000_000;
    let time =
        |hour, offset: i32| Value::from(ZonedTime { nanos: hour * HOUR, offset: offset * 3600 });
    let moment = |seconds| Value::LocalDateTime(capngraph::DateTime { seconds, nanos: 1 });
    // The first and last days of the years -999,999,999 to 999,999,999.
    let [first, last] = [-365_243_219_162, 365_241_780_471];
    let ascending = [
        vec![time(1, 5), time(9, -1), time(10, 0), time(12, 2), time(23, -8)],
        vec![Value::Date(first), Value::Date(0), Value::Date(last)],
        vec![moment(first * 86_400), moment(0), moment(last * 86_400 + 86_399)],
    ];
    assert_eq!(time(9, -1).to_string(), "09:00:00-01:00");
    for values in ascending {
        let graph = open_graph();
        graph.write(|txn| {
            txn.create_rule(Rule::unique("At", &["at"]).on_label())?;
            for value in values.iter().rev() {
                txn.insert_by_name("At", &Fields::new().set("at", value.clone()))?;
            }
            assert_fails(txn.insert_untyped(&Fields::new().set("at", time(24, 0))), &["range"]);
            Ok(())
        })?;
        let txn = graph.read()?;
        let later = || {
            txn.find(
                Condition::<capngraph::AnyNode>::label("At")
                    .and(Field::named("at").gt(values[0].clone())),
            )
        };
        for search in [later(), later().without_index().order_by(Field::named("at"))] {
            let found = search.into_iter().map(|node| node?.value("at"));
            assert_eq!(found.collect::<Result<Vec<_>>>()?, values[1..]);
        }
    }
    Ok(())
}
