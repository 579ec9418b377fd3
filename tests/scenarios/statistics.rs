//! Counts, degree histograms and field statistics.

use capngraph::{Direction, Fields, Result, Value};
use capngraph_tests::{dots, scratch};

#[test]
fn degrees_fall_into_powers_of_two() -> Result<()> {
    let graph = scratch();
    dots(&graph, 6, &[(0, 1, 0.0), (0, 2, 0.0), (0, 3, 0.0), (0, 0, 0.0), (1, 2, 0.0)]);
    let txn = graph.read()?;
    let histogram =
        |direction| txn.degree_histogram("Line", direction).map(|found| (found.buckets, found.max));
    assert_eq!(histogram(Direction::Out)?, (vec![4, 1, 0, 1], 4));
    assert_eq!(histogram(Direction::In)?, (vec![2, 3, 1], 2));
    assert_eq!(histogram(Direction::Both)?, (vec![2, 1, 2, 1], 4));
    let counts = txn.counts()?;
    let sizes = txn.sizes()?;
    assert_eq!((counts.nodes["Dot"], counts.edges["Line"], counts.edges["Knows"]), (6, 5, 0));
    assert!(sizes.tables["out"] > 0 && sizes.tables["cold"] == 0);
    Ok(())
}

#[test]
fn fields_and_properties_are_described() -> Result<()> {
    let graph = scratch();
    graph.load(|loader| {
        (0..30_000).try_for_each(|n: i32| {
            let age = (n % 3 > 0).then_some(n % 50 - 10);
            let score = if n == 0 { f64::NAN } else { 1.0 };
            let fields =
                Fields::new().set("name", n.to_string()).set("age", age).set("score", score);
            loader.insert_by_name("Person", &fields.set("pet", (n < 2).then_some("cat"))).map(drop)
        })
    })?;
    let all = graph.read()?.field_statistics("Person")?;
    let of = |name: &str| all.iter().find(|field| field.name == name).unwrap();
    let summary =
        |name| (of(name).nulls, of(name).min.clone(), of(name).max.clone(), of(name).distinct);
    assert_eq!(summary("age"), (10_000, (-10).into(), 39.into(), Some(50)));
    assert_eq!(summary("score"), (0, 1.0.into(), 1.0.into(), Some(2)));
    assert_eq!(summary("bio"), (30_000, Value::Null, Value::Null, Some(0)));
    assert_eq!(summary("pet"), (29_998, "cat".into(), "cat".into(), Some(1)));
    assert!((28_500..=30_000).contains(&of("name").distinct.unwrap()));
    Ok(())
}
