//! The steps of a walk, and what stops one.

use std::cell::Cell;
use std::time::{Duration, Instant};

use capngraph::{Direction, Element, Error, Field, Result, Via, Walk};
use capngraph_tests::town::{Dot, Knows, Line, LivesAt, Person, Place};
use capngraph_tests::{assert_fails, dots, person, scratch};

fn sequences<T: Element>(walk: Walk<'_, T>) -> Vec<u64> {
    walk.ids().map(|id| id.unwrap().sequence()).collect()
}

#[test]
fn typed_steps_compose() -> Result<()> {
    let graph = scratch();
    graph.write(|txn| {
        let [ann, bob, cy] = ["Ann", "Bob", "Cy"].map(|name| person(txn, name).unwrap());
        let home = txn.upsert::<Place>(("High", 1), |mut place| place.set_owner("Cy"))?;
        for (from, to, since) in
            [(ann, bob, 1990), (ann, cy, 2010), (bob, cy, 2020), (cy, cy, 2000)]
        {
            txn.link::<Knows>(from, to, |mut knows| knows.set_since(since))?;
        }
        txn.link::<LivesAt>(cy, home, |_| ())?;
        txn.link::<Line>(ann, home, |_| ())?;
        txn.set(cy, Person::AGE, 40)?;
        txn.add_label(bob, "Chef").map(drop)
    })?;
    let txn = graph.read()?;
    let ann = || txn.walk_key::<Person>("Ann");
    assert_eq!(sequences(ann().out::<Knows>().out::<Knows>()), [3, 3]);
    assert_eq!(sequences(ann().out::<Knows>().out::<Knows>().distinct()), [3]);
    assert_eq!(sequences(txn.walk_key::<Person>("Cy").both::<Knows>()), [3, 1, 2]);
    assert_eq!(sequences(ann().out::<Knows>().filter(Person::AGE.ge(18))), [3]);
    assert_eq!(
        sequences(ann().out::<Knows>().filter_with(|p| Ok(p.reader()?.get_name()? == "Bob"))),
        [2]
    );
    assert_eq!(sequences(ann().step_where(Knows::OUT, Knows::SINCE.lt(2000))), [2]);
    assert_eq!(sequences(ann().edges(Knows::OUT).filter(Knows::SINCE.gt(2000)).targets()), [3]);
    assert_eq!(sequences(txn.find(Knows::SINCE.ge(2000)).walk().sources()), [3, 1, 2]);
    assert_eq!(sequences(txn.scan_label("Chef").walk().out::<Knows>().out::<LivesAt>()), [1]);
    assert_eq!(sequences(txn.walk_key::<Person>("Bob").step((Knows::OUT, Knows::IN))), [3, 1]);
    assert_eq!(ann().step(Direction::Out).of_type::<Place>().count()?, 1);
    assert_eq!(ann().step(Direction::Out).filter(Field::named("owner").eq("Cy")).count()?, 1);
    assert_eq!(
        ann().step(Via::any(Direction::Out).and(Via::new("Knows", Direction::Both))).count()?,
        3
    );
    assert_eq!(txn.walk_key::<Person>("Nobody").out::<Knows>().count()?, 0);
    assert_fails(
        ann().step(Via::new("Nows", Direction::In)).distinct().count(),
        &["did you mean `Knows`"],
    );
    assert_fails(
        (0..200).fold(ann(), |walk, _| walk.out::<Knows>()).count(),
        &["at most 128 steps"],
    );
    Ok(())
}

#[test]
fn an_edge_filter_agrees_with_a_scan_across_batches() -> Result<()> {
    let graph = scratch();
    let lines: Vec<_> = (0..3000).map(|n| (n % 7, n % 100, (n % 11) as f64)).collect();
    let ids = dots(&graph, 100, &lines);
    let txn = graph.read()?;
    let mut expected: Vec<_> =
        lines.iter().filter(|line| line.2 > 8.0).map(|line| (line.0, line.1 as u64 + 1)).collect();
    expected.sort_unstable();
    let found = sequences(txn.walk_from(ids).step_where(Line::OUT, Line::WEIGHT.gt(8.0)));
    assert!(found.into_iter().eq(expected.into_iter().map(|line| line.1)));
    Ok(())
}

#[test]
fn repeat_gives_each_node_at_its_least_depth_however_deep() -> Result<()> {
    let graph = scratch();
    let lines: Vec<_> =
        (0..100_000).map(|n| (n, (n + 1) % 100_000, 0.0)).chain([(0, 2, 0.0)]).collect();
    let ids = dots(&graph, 100_000, &lines);
    let txn = graph.read()?;
    let start = || txn.walk(ids[0].any_node());
    assert_eq!(sequences(start().repeat(0..2, Walk::out::<Line>)), [1, 2, 3]);
    assert_eq!(sequences(start().repeat(2..=3, Walk::out::<Line>)), [4, 5]);
    assert_eq!(start().repeat(1.., Walk::out::<Line>).count()?, 99_999);
    let below_five = |walk: Walk<'_, _>| {
        walk.out::<Line>().of_type().filter(Dot::NUMBER.lt(5)).any_node().count()
    };
    assert_eq!(below_five(start().repeat(.., Walk::out::<Line>))?, 6);
    Ok(())
}

#[test]
fn a_limit_a_budget_or_a_deadline_stops_a_runaway_walk() -> Result<()> {
    let graph = scratch();
    let lines: Vec<_> = (0..2500).map(|n| (n / 50, n % 50, 0.0)).collect();
    let ids = dots(&graph, 50, &lines);
    let txn = graph.read()?;
    // 50^12 results.
    let runaway = || (0..12).fold(txn.walk(ids[0].any_node()), |walk, _| walk.out::<Line>());
    assert_eq!(runaway().limit(5).budget(1000).count()?, 5);
    assert_eq!(runaway().budget(1000).first()?, Some(ids[0].any_node()));
    let tested = Cell::new(0);
    assert_eq!(
        runaway().filter_ids(|_| tested.replace(tested.get() + 1) % 2 == 0).limit(4).count()?,
        4
    );
    assert_eq!(tested.get(), 7);
    assert_fails(runaway().budget(100_000).count(), &["work budget of 100000"]);
    assert_fails(runaway().filter_ids(|_| false).deadline(Instant::now()).count(), &["deadline"]);
    let soon = Instant::now() + Duration::from_millis(20);
    assert_fails(runaway().deadline(soon).count(), &["deadline"]);
    let within = txn.walk(ids[0].any_node()).repeat(.., |walk| walk.out::<Line>().budget(10));
    assert_fails(within.count(), &["work budget of 10"]);
    let searched = || txn.find(Line::WEIGHT.gt(1.0)).walk();
    assert_fails(searched().deadline(Instant::now()).count(), &["deadline"]);
    assert_fails(searched().budget(2000).count(), &["work budget of 2000"]);
    assert_eq!(searched().budget(2500).count()?, 0);
    let mut records = runaway().distinct().budget(100_000).records().skip_while(Result::is_ok);
    assert!(matches!((records.next(), records.next()), (Some(Err(Error::Interrupted(_))), None)));
    Ok(())
}

#[test]
fn a_limit_does_not_wait_for_a_sparse_step_to_fill_its_batch() -> Result<()> {
    let graph = scratch();
    let ids = dots(&graph, 5000, &[(0, 1, 1.0), (1, 2, 1.0)]);
    let txn = graph.read()?;
    let found = txn.find(Dot::NUMBER.eq(0)).walk().out::<Line>();
    let hopped = txn.walk_from(ids.clone()).out::<Line>();
    let filtered = txn.walk_from(ids.clone()).step_where(Line::OUT, Line::WEIGHT.gt(0.0));
    for walk in [found, hopped, filtered] {
        assert_eq!(walk.out::<Line>().budget(200).first()?, Some(ids[2].any_node()));
    }
    Ok(())
}
