//! What constraints refuse and say, and rules that come and go on a live store.

use capngraph::{Error, Field, Fields, Graph, Plan, Result, Rule, ValueKind};
use capngraph_tests::town::{Knows, LivesAt, Person, Place, SCHEMA};
use capngraph_tests::{assert_fails, person, scratch};

#[test]
fn a_violation_names_the_constraint_the_value_and_its_holder() -> Result<()> {
    scratch().write(|txn| {
        let ann = person(txn, "Ann")?;
        let bob = person(txn, "Bob")?;
        txn.set(ann, Person::EMAIL, "a@x")?;
        let Err(Error::Violation(found)) = txn.set(bob, Person::EMAIL, "a@x") else { panic!() };
        assert_eq!((&*found.rule, &*found.value), ("Person.email:unique", "\"a@x\""));
        assert_eq!(found.holder.unwrap(), ann);

        let place = Fields::new().set("street", "High").set("number", 7);
        assert_fails(
            txn.insert_by_name("Place", &place),
            &["Place.owner:required", "`owner` is absent"],
        );
        let home = txn.upsert::<Place>(("High", 7), |mut place| place.set_owner(""))?;
        let again = txn.insert_by_name("Place", &place.set("owner", "Bob"));
        assert_fails(again, &["Place.street+number:key", "Place:1", "\"High\", 7"]);
        txn.link::<LivesAt>(ann, home, |_| ())?;
        assert_fails(
            txn.link::<LivesAt>(ann, home, |_| ()),
            &["LivesAt:unique", "LivesAt:1", "Person:1 to Place:1"],
        );
        Ok(())
    })
}

#[test]
fn a_change_or_a_delete_frees_a_value_at_once() -> Result<()> {
    scratch().write(|txn| {
        let long = |end: &str| "n".repeat(2000) + end;
        let first = person(txn, &long("a"))?;
        let second = person(txn, &long("b"))?;
        assert_fails(person(txn, &long("b")), &["Person:2"]);
        txn.set(second, Person::NAME, "short")?;
        txn.delete(first)?;
        let again = [person(txn, &long("a"))?, person(txn, &long("b"))?];
        assert_eq!(
            [txn.id_of::<Person>(&long("a"))?, txn.id_of::<Person>(&long("b"))?],
            again.map(Some)
        );
        Ok(())
    })
}

#[test]
fn a_new_rule_checks_the_data_and_changes_nothing_if_that_fails() -> Result<()> {
    let graph = scratch();
    graph.write(|txn| {
        let ann = txn.insert_by_name(
            "Person",
            &Fields::new().set("name", "Ann").set("city", "Ely").set("pet", 1),
        )?;
        let bob =
            txn.insert_by_name("Person", &Fields::new().set("name", "Bob").set("city", "Ely"))?;
        (0..2).try_for_each(|_| txn.link::<Knows>(ann, bob, |_| ()).map(drop))?;
        let before = (
            txn.rules().count(),
            txn.raw_entries("index")?.len(),
            txn.raw_entries("dictionary")?.len(),
        );
        let cases: [(Rule, &[&str]); 8] = [
            (Rule::unique("Person", &["city"]), &["Person:1", "\"Ely\""]),
            (Rule::required("Person", "hat"), &["`hat` is absent in Person:1"]),
            (
                Rule::property_type("Person", "pet", ValueKind::Text).named("pets"),
                &["`pets`", "is 1", "Person:1"],
            ),
            (Rule::unique_edge("Knows"), &["Knows:1 already links"]),
            (Rule::index("Place", &["pet"]), &["no field `pet`"]),
            (Rule::index("Person", &["age"]), &["already the rule"]),
            (Rule::key("Person", &["city"]), &["already has a key"]),
            (Rule::index("Person", &[]), &["1 to 16 fields"]),
        ];
        cases.into_iter().for_each(|(rule, message)| assert_fails(txn.create_rule(rule), message));
        assert_eq!(
            (
                txn.rules().count(),
                txn.raw_entries("index")?.len(),
                txn.raw_entries("dictionary")?.len()
            ),
            before
        );
        Ok(())
    })
}

#[test]
fn every_handle_obeys_a_rule_until_it_is_dropped() -> Result<()> {
    let graph = scratch();
    let other = Graph::open(graph.path(), &SCHEMA)?;
    let ann =
        graph.write(|txn| txn.upsert_by_name("Person", "Ann", &Fields::new().set("badge", 42)))?;
    graph.write(|txn| {
        txn.create_rule(Rule::unique("Person", &["badge"]).named("badges"))?;
        txn.create_rule(Rule::property_type("Person", "hat", ValueKind::Bool))?;
        txn.create_rule(Rule::key("Dot", &["number"]))
    })?;
    let bob = |badge: Fields<'_>| other.write(|txn| txn.upsert_by_name("Person", "Bob", &badge));
    assert_fails(bob(Fields::new().set("badge", 42)), &["`badges`", "Person:1"]);
    assert_fails(bob(Fields::new().set("hat", "no")), &["Person.hat:type", "\"no\"", "Bool"]);
    bob(Fields::new().set("badge", "42"))?;
    let dot = other.write(|txn| txn.upsert_by_name("Dot", 5, &Fields::new()))?;

    let txn = other.read()?;
    let find = || txn.find(Field::<Person>::named("badge").eq(42));
    assert_eq!(find().plan()?, [Plan::Index("badges".into())]);
    assert_eq!(
        find().ids().map(|id| id.map(|id| id.any_node())).collect::<Result<Vec<_>>>()?,
        [ann]
    );
    assert_eq!(txn.id_by_name("Dot", 5)?, Some(dot));
    assert_eq!(txn.rules().filter(|rule| !rule.declared).count(), 3);

    assert_fails(graph.write(|txn| txn.drop_rule("Person.name:key")), &["the schema declares"]);
    graph.write(|txn| txn.drop_rule("badges"))?;
    bob(Fields::new().set("badge", 42)).map(drop)
}
