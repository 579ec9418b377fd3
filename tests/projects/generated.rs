//! The code that the build script generates for `schemas/projects` stores and reads records.

use capngraph::Result;
use capngraph_tests::{quick, scratch_with};

capngraph::include_schema!(mod shop_v2);
capngraph::include_schema!(mod embeds);
capngraph::include_schema!(mod schema);
capngraph::include_schema!(mod r#type);
capngraph::include_schema!(mod type_);
capngraph::include_schema!(mod names);
capngraph::include_schema!(mod old_orders);
capngraph::include_schema!(mod new_orders);

#[test]
fn types_come_from_any_folder_and_from_files_of_any_name() -> Result<()> {
    use shop_v2::_3d_units_v1_capnp::Unit;
    use shop_v2::{Depot, Order, billing_types_capnp, shipping_types_capnp};

    let graph = scratch_with(quick(), &shop_v2::SCHEMA);
    let id = graph.write(|txn| {
        txn.upsert::<Depot>("north", |depot| depot.init_at().set_city("Alta"))?;
        txn.upsert::<Order>("first", |mut order| {
            order.set_unit(Unit::Foot);
            order.reborrow().init_parcel().init_to().set_city("Oslo");
            order.init_labelled().init_value().set_cents(250);
        })
    })?;

    let txn = graph.read()?;
    assert_eq!(txn.find(Order::UNIT.eq(Unit::Foot)).count()?, 1);
    let record = txn.get(id)?.unwrap();
    let order = record.reader()?;
    let parcel: shipping_types_capnp::parcel::Reader<'_> = order.get_parcel()?;
    let invoice: billing_types_capnp::invoice::Reader<'_> = order.get_labelled()?.get_value()?;
    assert_eq!(parcel.get_to()?.get_city()?, "Oslo");
    assert_eq!(invoice.get_cents(), 250);
    assert_eq!(invoice.get_to()?.get_city()?, "Bergen");
    Ok(())
}

#[test]
fn a_file_in_an_import_path_is_not_confused_with_a_local_one() -> Result<()> {
    let graph = scratch_with(quick(), &r#type::SCHEMA);
    let id = graph.write(|txn| {
        txn.upsert::<type_::Order>("first", |mut order| {
            order.reborrow().init_local().set_city("Oslo");
            order.reborrow().init_library().set_zip(150);
            order.init_refund().set_currency(type_::currency_capnp::Currency::Yen);
        })
    })?;
    let txn = graph.read()?;
    let record = txn.get(id)?.unwrap();
    assert_eq!(record.reader()?.get_local()?.get_city()?, "Oslo");
    assert_eq!(record.reader()?.get_library()?.get_zip(), 150);
    Ok(())
}

#[test]
fn a_record_holds_types_of_the_standard_files() -> Result<()> {
    use schema::Order;
    use schema::capnp_schema_capnp::ElementSize;
    use schema::json_capnp::value::Which;

    let graph = scratch_with(quick(), &schema::SCHEMA);
    let id = graph.write(|txn| {
        txn.upsert::<Order>("first", |mut order| {
            order.set_size(ElementSize::Pointer);
            order.reborrow().init_extra().set_number(1.5);
            order.reborrow().init_layout().set_id(7);
            order.init_failure().set_reason("late");
        })
    })?;

    let txn = graph.read()?;
    assert_eq!(txn.find(Order::SIZE.eq(ElementSize::Pointer)).count()?, 1);
    let record = txn.get(id)?.unwrap();
    let order = record.reader()?;
    assert!(matches!(order.get_extra()?.which(), Ok(Which::Number(1.5))));
    assert_eq!(order.get_layout()?.get_id(), 7);
    assert_eq!(order.get_failure()?.get_reason()?, "late");
    assert!(order.get_remark()?.is_none());
    Ok(())
}

#[test]
fn embedded_files_give_constants_and_defaults() -> Result<()> {
    let graph = scratch_with(quick(), &embeds::SCHEMA);
    let id = graph.write(|txn| txn.upsert::<embeds::Order>("first", |_| ()))?;
    let txn = graph.read()?;
    let record = txn.get(id)?.unwrap();
    assert_eq!(embeds::LOGO, include_bytes!("../schemas/projects/assets/logo.bin"));
    assert_eq!(record.reader()?.get_stamp()?, embeds::LOGO);
    assert_eq!(record.reader()?.get_terms()?, "Pay \"soon");
    Ok(())
}

#[test]
fn a_name_that_rust_cannot_take_changes_in_the_code_alone() -> Result<()> {
    use names::{Dyn, Order, Owns, Self_, Shelf, Target, Try, order};

    let graph = scratch_with(quick(), &names::SCHEMA);
    let id = graph.write(|txn| {
        txn.insert::<Shelf>(|_| ())?;
        txn.insert::<Try>(|mut attempt: names::r#try::Builder<'_>| attempt.set_dyn(Dyn::On))?;
        let owner = txn.upsert::<Self_>("me", |_| ())?;
        let order = txn.upsert::<Order>("first", |mut order| {
            order.set_state(order::State_::Closed);
            order.set_owned_("all");
        })?;
        txn.link::<Owns>(owner, order, |_| ())?;
        Ok(order)
    })?;

    let txn = graph.read()?;
    assert_eq!(names::DEFAULT_TARGET, Target::Self_);
    assert_eq!(names::HINT, "try crate::names_capnp::order");
    assert_eq!(txn.find(Order::TARGET.eq(Target::Self_)).count()?, 1);
    assert_eq!(txn.counts()?.nodes["Self"], 1);
    let record = txn.get(id)?.unwrap();
    assert_eq!(record.get(Order::OWNED)?, Some("all"));
    assert!(matches!(record.reader()?.which(), Ok(order::Owned_(_))));
    let json = capngraph::files::record_json(&txn, &record)?;
    assert!(json.contains(r#""target":"self""#) && json.contains(r#""owned":"all""#), "{json}");
    Ok(())
}

#[test]
fn two_main_files_of_one_name_get_the_modules_that_the_build_script_names() -> Result<()> {
    let mut graph = scratch_with(quick(), &old_orders::SCHEMA);
    graph.write(|txn| txn.upsert::<old_orders::Order>("first", |_| ()))?;
    graph.follow();
    graph.evolve(&new_orders::SCHEMA).run()?;
    graph
        .write(|txn| txn.upsert::<new_orders::Order>("first", |o| o.init_at().set_city("Oslo")))?;
    assert_eq!(graph.read()?.count::<new_orders::Order>()?, 1);
    Ok(())
}
