//! The plans, limits and errors of `or`, `not`, lists and orders. The model tests their answers.

use capngraph::{AnyNode, Condition, Cursor, ErrorKind, Field, Find, Plan, Result};
use capngraph_tests::every_type::{self, Thing};
use capngraph_tests::town::{Dot, Person, Place};
use capngraph_tests::{assert_fails, dots, person, quick, scratch, scratch_with};

fn index(name: &str) -> Plan {
    Plan::Index(format!("Person.{name}"))
}

fn plan(find: Find<'_, Person>) -> Plan {
    find.plan().unwrap().remove(0)
}

#[test]
fn alternatives_and_lists_use_indexes_unless_one_needs_a_scan() -> Result<()> {
    let graph = scratch();
    let txn = graph.read()?;
    let plan = |condition| plan(txn.find(condition));
    assert_eq!(plan(Person::AGE.eq(1).or(Person::AGE.gt(6))), index("age:index"));
    assert_eq!(plan(Person::NAME.is_in(["a", "b"])), index("name:key"));
    let both_lists = Person::CITY.is_in(["a", "b"]).and(Person::AGE.is_in([1, 2]));
    assert_eq!(plan(both_lists), index("city+age:index"));
    assert_eq!(
        plan(Person::AGE.eq(1).or(Condition::label("Red"))),
        Plan::Union(vec![index("age:index"), Plan::Label])
    );
    assert_eq!(plan(Person::AGE.eq(1).or(Person::BIO.eq("x"))), Plan::Scan);
    assert_eq!(plan(Person::AGE.eq(1).not()), Plan::Scan);
    assert_eq!(plan(Person::AGE.eq(1).not().and(Person::NOTE.eq("x"))), index("note:index"));
    Ok(())
}

#[test]
fn an_order_is_read_from_an_index_that_has_it_and_is_otherwise_sorted() -> Result<()> {
    let graph = scratch();
    let txn = graph.read()?;
    let sorted = |plan| Plan::Sort(Box::new(plan));
    let by_city = || txn.scan().order_by(Person::CITY);
    assert_eq!(plan(by_city().order_by(Person::AGE)), index("city+age:index"));
    assert_eq!(plan(by_city().order_by_descending(Person::AGE)), sorted(Plan::Scan));
    assert_eq!(plan(by_city().without_index()), sorted(Plan::Scan));
    assert_eq!(plan(txn.scan().order_by_descending(Person::AGE)), index("age:index"));
    let older = txn.find(Person::AGE.gt(3));
    assert_eq!(plan(older.order_by(Person::BIO)), sorted(index("age:index")));
    let few = txn.find(Person::NAME.is_in(["a", "b"]));
    assert_eq!(plan(few.order_by(Person::AGE)), sorted(index("name:key")));
    Ok(())
}

#[test]
fn a_chain_may_be_long_but_not_deep() -> Result<()> {
    let graph = scratch();
    dots(&graph, 10, &[]);
    let txn = graph.read()?;
    let evens = (0..50_000).map(|n| Dot::NUMBER.eq(n * 2)).fold(Condition::none(), Condition::or);
    assert_eq!(txn.find(evens).count()?, 5);

    let nested = |depth: u64| {
        (0..depth).fold(Dot::NUMBER.eq(3), |inner, _| inner.and(Dot::NUMBER.lt(9)).not())
    };
    assert_eq!(txn.find(nested(64)).count()?, 2);
    assert_fails(txn.find(nested(65)).count(), &["at most 64 deep"]);
    assert_eq!(txn.find(nested(100_000)).count().unwrap_err().kind(), ErrorKind::Limit);
    Ok(())
}

#[test]
fn a_nested_comparison_must_fit_one_of_the_types() -> Result<()> {
    let graph = scratch();
    dots(&graph, 3, &[]);
    graph.write(|txn| person(txn, "Ann"))?;
    let txn = graph.read()?;
    let either = Field::named("name").eq("Ann").or(Field::named("number").eq(1));
    assert_eq!(txn.find::<AnyNode>(either.clone()).count()?, 2);
    assert_eq!(txn.find::<AnyNode>(either.not()).count()?, 2);

    let misspelt = Place::NUMBER.eq(1).or(Field::named("stret").eq("x"));
    assert_fails(txn.find(misspelt).count(), &["no field `stret`", "`street`"]);
    let mistyped = Field::<Place>::named("number").is_in(["one"]).not();
    assert_fails(txn.find(mistyped).count(), &["Place.number", "cannot be compared"]);
    Ok(())
}

#[test]
fn a_list_field_has_no_order() -> Result<()> {
    let graph = scratch_with(quick(), &every_type::SCHEMA);
    assert_fails(graph.read()?.scan().order_by(Thing::BITS).count(), &["Thing.bits", "order"]);
    Ok(())
}

#[test]
fn a_sorted_cursor_survives_writes_and_fits_only_its_own_order() -> Result<()> {
    let graph = scratch();
    let dots = dots(&graph, 6, &[]);
    let token = {
        let txn = graph.read()?;
        let mut page = txn.scan().order_by_descending(Dot::NUMBER).limit(2).into_iter();
        assert_eq!(page.by_ref().count(), 2);
        page.cursor().unwrap().to_string()
    };
    graph.write(|txn| txn.delete(dots[4]))?;
    let txn = graph.read()?;
    let cursor: Cursor = token.parse()?;
    let rest = txn.scan().order_by_descending(Dot::NUMBER).after(cursor.clone()).limit(2);
    assert_eq!(rest.ids().collect::<Result<Vec<_>>>()?, [dots[3], dots[2]]);

    let two_keys = txn.scan().order_by(Dot::NUMBER).order_by(Dot::NUMBER);
    for other in [txn.scan::<Dot>(), two_keys] {
        let error = other.after(cursor.clone()).count().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidCursor);
    }
    for text in ["abc", "zz", "+1", "é"] {
        assert_eq!(text.parse::<Cursor>().unwrap_err().kind(), ErrorKind::InvalidCursor);
    }
    Ok(())
}

#[test]
fn a_budget_ends_a_walk_that_starts_from_a_long_sort() -> Result<()> {
    let graph = scratch();
    dots(&graph, 2000, &[]);
    let txn = graph.read()?;
    let walk = txn.scan().order_by(Dot::NUMBER).limit(1).walk();
    assert_eq!(walk.budget(500).count().unwrap_err().kind(), ErrorKind::BudgetExceeded);
    Ok(())
}
