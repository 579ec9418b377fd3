//! A union's old member leaves nothing behind that a later field could read.

use capngraph::capnp::message;
use capngraph::{Field, Fields, Graph, Id, Result, Schema, Value};
use capngraph_tests::till_1::{SCHEMA, Sale, sale, tender};
use capngraph_tests::{Scratch, assert_sound, compile, compile_file, quick, scratch_with, table};

const CARD_NUMBER: &str = "4111-1111";
/// Every place of a sale that has a union.
const PLACES: [&str; 5] = ["cash", "refund", "deposit", "parts", "archived"];

/// The same schema, with a `note` and a `tip` in every `cash`.
fn with_tips() -> Schema {
    compile_file(include_str!("../schemas/till-2.capnp")).unwrap()
}

fn tender_by_card(tender: tender::Builder<'_>) {
    let mut card = tender.init_card();
    card.set_number(CARD_NUMBER);
    card.set_limit(5000);
}

fn pay_by_card(mut sale: sale::Builder<'_>) {
    let mut card = sale.reborrow().init_card();
    card.set_number(CARD_NUMBER);
    card.set_limit(5000);
    let mut card = sale.reborrow().get_refund().get_how().init_card();
    card.set_number(CARD_NUMBER);
    card.set_limit(5000);
    tender_by_card(sale.reborrow().init_deposit());
    tender_by_card(sale.reborrow().init_parts(1).init(0, 1).get(0));
    tender_by_card(sale.init_archived());
}

fn switch_to_cash(mut sale: sale::Builder<'_>) {
    sale.reborrow().init_cash();
    sale.reborrow().get_refund().get_how().init_cash();
    sale.reborrow().get_deposit().unwrap().init_cash();
    sale.reborrow().get_parts().unwrap().get(0).unwrap().get(0).init_cash();
    sale.get_archived().unwrap().init_cash();
}

fn card_sale() -> (Scratch, Id<Sale>) {
    let graph = scratch_with(quick(), &SCHEMA);
    let sale = graph.write(|txn| txn.upsert::<Sale>("first", pay_by_card)).unwrap();
    (graph, sale)
}

fn stores_card_number(graph: &Graph) -> bool {
    let mut values = ["nodes", "cold"].into_iter().flat_map(|name| table(graph, name));
    values.any(|(_, value)| value.windows(CARD_NUMBER.len()).any(|w| w == CARD_NUMBER.as_bytes()))
}

/// Asserts the `note` and `tip` of the `cash` in every place of a sale.
#[track_caller]
fn assert_cash_has(graph: &Graph, sale: Id<Sale>, note: &str, tip: u64) {
    let follower = quick().open_existing(graph.path()).unwrap();
    let txn = follower.read().unwrap();
    let record = txn.get(sale.any_node()).unwrap().unwrap();
    for place in PLACES {
        let shown = record.value(place).unwrap().to_string().replace('"', "");
        assert!(shown.contains(&format!("note: {note}, tip: {tip}}}")), "{place} is {shown}");
    }
    assert_eq!(txn.find_by_name("Sale", Field::named("cash.tip").eq(tip)).count().unwrap(), 1);
    assert_sound(&follower);
}

#[test]
fn switching_a_member_removes_the_old_one_s_bytes_at_every_depth() -> Result<()> {
    let (graph, sale) = card_sale();
    assert!(stores_card_number(&graph));
    graph.write(|txn| txn.update(sale, switch_to_cash))?;
    assert!(!stores_card_number(&graph));
    graph.evolve(&with_tips()).run()?;
    assert_cash_has(&graph, sale, "null", 0);
    Ok(())
}

#[test]
fn a_member_that_is_set_and_then_replaced_in_one_insert_is_not_stored() -> Result<()> {
    let graph = scratch_with(quick(), &SCHEMA);
    graph.load(|loader| {
        loader.insert::<Sale>(|mut sale| {
            sale.set_name("first");
            pay_by_card(sale.reborrow());
            switch_to_cash(sale);
        })
    })?;
    assert!(!stores_card_number(&graph));
    Ok(())
}

#[test]
fn evolving_gives_defaults_where_the_first_release_left_old_bytes() -> Result<()> {
    let (graph, sale) = card_sale();
    let mut message = message::Builder::new_default();
    let mut root: sale::Builder<'_> = message.init_root();
    root.set_name("first");
    pay_by_card(root.reborrow());
    switch_to_cash(root);
    graph.write(|txn| txn.put_as_first_release(sale, message.get_segments_for_output()[0]))?;
    assert!(stores_card_number(&graph) && !table(&graph, "cold").is_empty());

    let changes = graph.evolve(&with_tips()).run()?;
    let clearing = "clear the inactive union members of Sale (reads every record)";
    assert!(changes.iter().any(|change| change.to_string() == clearing), "{changes:?}");
    assert_cash_has(&graph, sale, "null", 0);
    assert!(!stores_card_number(&graph));
    Ok(())
}

#[test]
fn an_older_program_that_switches_a_member_leaves_defaults_in_fields_it_does_not_know() -> Result<()>
{
    let (graph, sale) = card_sale();
    graph.evolve(&with_tips()).run()?;
    graph.write(|txn| txn.update(sale, switch_to_cash))?;
    assert_cash_has(&graph, sale, "null", 0);
    assert!(!stores_card_number(&graph));
    Ok(())
}

#[test]
fn an_older_program_keeps_the_fields_it_does_not_know_of_a_member_that_stays() -> Result<()> {
    let (graph, sale) = card_sale();
    graph.evolve(&with_tips()).run()?;
    let map = |name: &'static str, value| Value::Map(vec![(name.into(), value)]);
    let cash = Value::Map(vec![("note".into(), "thanks".into()), ("tip".into(), 3.into())]);
    let tender = map("cash", cash.clone());
    let fields = Fields::new()
        .set("cash", cash)
        .set("refund.how", tender.clone())
        .set("deposit", tender.clone())
        .set("parts", Value::List(vec![Value::List(vec![tender.clone()])]))
        .set("archived", tender);
    graph.write(|txn| txn.update_by_name(sale, &fields))?;
    graph.write(|txn| txn.update(sale, |mut sale| sale.set_name("renamed")))?;
    assert_cash_has(&graph, sale, "thanks", 3);
    Ok(())
}

#[test]
fn an_older_program_keeps_the_unknown_fields_of_a_list_s_element_that_it_moves() -> Result<()> {
    let (graph, sale) = card_sale();
    graph.evolve(&with_tips()).run()?;
    let tender = |member: &'static str, field: &'static str| {
        Value::Map(vec![(member.into(), Value::Map(vec![(field.into(), 5.into())]))])
    };
    let parts = Value::List(vec![tender("card", "limit"), tender("cash", "tip")]);
    graph.write(|txn| txn.update_by_name(sale, &Fields::new().set("parts", vec![parts])))?;

    let before = graph.read()?;
    let record = before.get(sale)?.unwrap();
    let second = record.reader()?.get_parts()?.get(0)?.get(1);
    graph.write(|txn| {
        txn.update_with(sale, &Fields::new(), |sale| {
            Ok(sale.init_parts(1).init(0, 1).set_with_caveats(0, second)?)
        })
    })?;
    let parts = graph.read()?.get(sale)?.unwrap().value("parts")?.to_string();
    assert!(parts.contains(r#""tip": 5"#), "{parts}");
    Ok(())
}

#[test]
fn an_optional_that_is_made_absent_stays_the_active_member() -> Result<()> {
    let schema = compile(
        "struct Box $G.node {
           size :union { width @0 :UInt8; depth :union { unknown @1 :Void; value @2 :UInt8; } }
         }",
    )?;
    let graph = scratch_with(quick(), &schema);
    let fields = Fields::new().set("size.depth", 4).set("size.depth", Value::Null);
    let id = graph.write(|txn| txn.insert_by_name("Box", &fields))?;
    assert_eq!(graph.read()?.get(id)?.unwrap().value("size")?.to_string(), r#"{"depth": null}"#);
    Ok(())
}
