//! Seeded random queries on random graphs, against a plain model that shares no code with the
//! engine. `CAPNGRAPH_SEEDS` sets how many graphs each test makes.

mod clauses;
mod expressions;
mod generator;
mod model;
mod patterns;
mod writes;

use std::ops::Range;

use capngraph::query::{Code, QueryOptions, Rewrite};
use capngraph::{Error, Graph, Result};
use capngraph_tests::assert_sound;
use fastrand::Rng;
use generator::{Bindings, Generator, Kind, Part};
use model::Model;

use crate::literal::Literal;
use crate::table::{Row, Table, elements, params};

fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("CAPNGRAPH_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

/// What a query gives on the model, unless that takes more than some steps.
fn evaluate<T>(model: &Model, query: &Part<T>, steps: usize) -> Option<T> {
    model.steps.set(steps);
    let result = query.on(model, &Bindings::new());
    model.step().then_some(result)
}

/// Whether a typed graph refused a query because its schema rules out a part of it.
fn is_ruled_out<T>(store: &str, result: &Result<T>) -> bool {
    store.starts_with("typed")
        && matches!(result, Err(Error::Query(error)) if error.code() == Code::UnknownProperty)
}

/// The `least` rewrites, all of them on one thread and on several, and each added to `least`.
fn settings(least: &[Rewrite]) -> Vec<(String, QueryOptions)> {
    let mut settings = vec![
        (format!("only {least:?}"), QueryOptions::new().rewrites(least).threads(1)),
        ("every rewrite".into(), QueryOptions::new().threads(1)),
        // Short scans are split only if the rewrite is named.
        ("three threads".into(), QueryOptions::new().rewrites(Rewrite::ALL).threads(3)),
    ];
    for &rewrite in Rewrite::ALL {
        let chosen = [least, &[rewrite]].concat();
        let options = QueryOptions::new().rewrites(&chosen).threads(2);
        settings.push((format!("only {chosen:?}"), options));
    }
    settings
}

/// Panics with the rows that differ, if any do.
fn assert_same(got: &[Row], expected: &[Row], case: impl Fn() -> String) {
    if got != expected {
        let first = got.iter().zip(expected).take_while(|(a, b)| a == b).count();
        let [got, expected] = [got, expected].map(|rows| {
            let differing = &rows[first..rows.len().min(first + 5)];
            format!("{} rows, and from row {first}: {differing:?}", rows.len())
        });
        panic!("{}\ngot {got}\nexpected {expected}", case());
    }
}

/// Runs queries that take the model at most some steps, on every store.
fn compare_reads(seed: u64, model: &Model, queries: usize, steps: usize) {
    let stores = model.stores();
    // On a large graph, a plan that tests its conditions last can take minutes.
    let is_large = model.elements.len() > 100;
    let settings = settings(if is_large { &[Rewrite::PushFilters] } else { &[] });
    let (together, alone) = settings.split_at(settings.len() - Rewrite::ALL.len());
    let mut rng = Rng::with_seed(seed);
    let mut compared = 0;
    let mut refused = 0;
    while compared < queries {
        let mut generator = Generator::new(rng.fork());
        generator.avoids_products = is_large;
        let (query, is_ordered) = generator.reading_query();
        let Some(mut expected) = evaluate(model, &query, steps) else { continue };
        // An empty result shows little, so most are passed over.
        if expected.is_empty() && !generator.one_in(5) {
            continue;
        }
        if !is_ordered {
            expected.sort();
        }
        compared += 1;
        for (position, (store, graph)) in stores.iter().enumerate() {
            let txn = graph.read().unwrap();
            // The stores take turns to run a query with each rewrite alone.
            let alone = alone.iter().skip((compared + position) % stores.len());
            for (setting, options) in together.iter().chain(alone.step_by(stores.len())) {
                let named = &generator.params;
                let case = || format!("seed {seed}, {store}, {setting}, {named:?}\n{query}");
                let got = txn.query_with(&query.text, params(named), options).and_then(Table::read);
                if is_ruled_out(store, &got) {
                    refused += usize::from(*store == "typed");
                    break;
                }
                let mut got = got.unwrap_or_else(|error| panic!("{}\n{error}", case())).rows;
                if !is_ordered {
                    got.sort();
                }
                assert_same(&got, &expected, case);
            }
        }
    }
    assert!(refused <= queries / 3, "the schema rules out {refused} of {queries} queries");
}

#[test]
fn reads_of_small_graphs_agree_with_the_model() {
    for seed in seeds(4) {
        let mut rng = Rng::with_seed(seed);
        let nodes = rng.usize(6..16);
        let edges = rng.usize(nodes..nodes * 3);
        compare_reads(seed, &Model::random(&mut rng, nodes, edges), 80, 5000);
    }
}

#[test]
fn reads_of_many_batches_agree_with_the_model() {
    for seed in seeds(1) {
        compare_reads(seed, &Model::random(&mut Rng::with_seed(seed), 2500, 4000), 12, 30_000);
    }
}

/// A statement that writes, and the model after it.
fn random_write(generator: &mut Generator, model: &Model) -> Option<(String, Model)> {
    let mut matches = generator.match_clause(false);
    let nodes = [generator.existing(&[Kind::Node])?, generator.existing(&[Kind::Node])?];
    if generator.one_in(4) {
        matches = clauses::then(matches, generator.match_clause(true));
    }
    let write = generator.write_clause(nodes);
    let rows = evaluate(model, &matches, 5000).filter(|rows| (1..=10).contains(&rows.len()))?;
    let mut after = model.clone();
    rows.iter().for_each(|row| (write.apply)(&mut after, row));
    Some((format!("{matches}\n{}", write.text), after))
}

/// Runs a statement so that it fails after its writes, and then as it is, in one transaction.
/// Returns the contents of the graph after each.
fn fail_then_write(
    graph: &Graph,
    text: &str,
    named: &[(String, Literal)],
    options: &QueryOptions,
) -> Result<[Vec<Row>; 2]> {
    graph.write(|txn| {
        let failing = format!("{text}\nWITH count(*) AS rows RETURN 1 / (rows - rows)");
        match txn.query_with(&failing, params(named), options).map(drop) {
            Err(Error::Query(error)) if error.code() == Code::DivisionByZero => {}
            Err(error) => return Err(error),
            Ok(()) => panic!("no error from {failing}"),
        }
        let after_failure = elements(txn);
        txn.query_with(text, params(named), options)?;
        Ok([after_failure, elements(txn)])
    })
}

#[test]
fn writes_agree_with_the_model_and_failed_ones_change_nothing() {
    let settings = settings(&[]);
    for seed in seeds(6) {
        let mut rng = Rng::with_seed(seed);
        let mut model = Model::random(&mut rng, 14, 30);
        let stores = model.stores();
        let mut written = 0;
        'statements: while written < 25 && model.nodes().count() > 2 {
            let mut generator = Generator::new(rng.fork());
            let Some((text, after)) = random_write(&mut generator, &model) else { continue };
            let expected = [model.contents(), after.contents()];
            for (store, graph) in &stores {
                let (setting, options) = &settings[rng.usize(..settings.len())];
                let named = &generator.params;
                let case = || format!("seed {seed}, {store}, {setting}, {named:?}\n{text}");
                let got = fail_then_write(graph, &text, named, options);
                // The first store is typed, so no other has run the statement yet.
                if is_ruled_out(store, &got) {
                    continue 'statements;
                }
                let got = got.unwrap_or_else(|error| panic!("{}\n{error}", case()));
                assert_same(&got[0], &expected[0], || case() + "\nafter it failed");
                assert_same(&got[1], &expected[1], case);
            }
            model = after;
            written += 1;
        }
        for (_, graph) in &stores {
            assert_sound(graph);
            assert_eq!(elements(&graph.read().unwrap()), model.contents());
        }
    }
}
