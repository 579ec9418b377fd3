//! When the fence table is built, who shares it, and what commits do to it.

use capngraph::{Graph, Id, ReadTxn};
use capngraph_tests::town::{Dot, Line};
use capngraph_tests::{Scratch, dots, scratch};

use crate::processes::{output, worker};

fn chain() -> (Scratch, Vec<Id<Dot>>) {
    let graph = scratch();
    let ids = dots(&graph, 20_000, &(1..20_000).map(|n| (n - 1, n, 1.0)).collect::<Vec<_>>());
    (graph, ids)
}

/// Whether a lookup has left the transaction able to skip the B+tree.
fn fenced(txn: &ReadTxn<'_>, dot: Id<Dot>) -> bool {
    txn.degree(dot, Line::OUT).unwrap();
    txn.is_fenced("out", dot.any_node())
}

fn warm(graph: &Graph, ids: &[Id<Dot>]) {
    assert!(ids[..500].iter().any(|dot| fenced(&graph.read().unwrap(), *dot)));
}

#[test]
fn short_transactions_pay_for_a_fence_together_and_then_share_it() {
    let (graph, ids) = chain();
    assert!(!fenced(&graph.read().unwrap(), ids[0]));
    warm(&graph, &ids);
    assert!(fenced(&graph.read().unwrap(), ids[15_000]));
    assert!(!graph.write(|txn| Ok(fenced(txn, ids[0]))).unwrap());
}

#[test]
fn a_commit_costs_the_fence_only_the_blocks_that_it_wrote() {
    let (graph, ids) = chain();
    warm(&graph, &ids);
    let old = graph.read().unwrap();
    graph.write(|txn| txn.link::<Line>(ids[10], ids[0], |_| ())).unwrap();
    let new = graph.read().unwrap();
    assert!(fenced(&new, ids[15_000]) && !fenced(&new, ids[10]));
    assert_eq!([&old, &new].map(|txn| txn.degree(ids[10], Line::OUT).unwrap()), [1, 2]);
}

#[test]
fn a_commit_of_another_process_ends_the_fence() {
    let (graph, ids) = chain();
    warm(&graph, &ids);
    assert_eq!(output(worker("", "grow", graph.path(), 1)), "");
    graph.write(|txn| txn.insert::<Dot>(|_| ())).unwrap();
    assert!(!fenced(&graph.read().unwrap(), ids[15_000]));
}

#[test]
fn readers_beside_a_busy_writer_see_whole_commits() {
    let graph = capngraph_tests::scratch_with(
        capngraph_tests::quick().tiny_blocks(120),
        &capngraph_tests::town::SCHEMA,
    );
    let ids = dots(&graph, 400, &(0..400).map(|n| (n, n, 0.0)).collect::<Vec<_>>());
    std::thread::scope(|scope| {
        // Each commit moves one edge, so every snapshot has 400, and they all exist.
        let writer = scope.spawn(|| {
            let mut rng = fastrand::Rng::with_seed(1);
            for _ in 0..1500 {
                let moved = graph.write(|txn| {
                    let oldest = txn.scan::<Line>().ids().next().unwrap()?;
                    txn.unlink(oldest)?;
                    txn.link::<Line>(ids[rng.usize(..400)], ids[rng.usize(..400)], |_| ())
                });
                moved.unwrap();
            }
        });
        while !writer.is_finished() {
            let txn = graph.read().unwrap();
            let edges = txn.walk_from(ids.iter().copied()).edges(Line::OUT).records();
            assert_eq!(edges.filter(Result::is_ok).count(), 400);
            assert_eq!(txn.walk_from(ids.iter().copied()).in_::<Line>().count().unwrap(), 400);
        }
    });
}
