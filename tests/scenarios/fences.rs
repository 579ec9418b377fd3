//! When the fence table is built, who shares it, and what commits do to it.

use std::collections::VecDeque;
use std::io::Write;

use capngraph::{Graph, Id, ReadTxn};
use capngraph_tests::town::{Dot, Line};
use capngraph_tests::{Scratch, dots, scratch};

use crate::processes::{output, start, worker};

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
fn a_commit_of_another_process_suspends_the_fence() {
    let (graph, ids) = chain();
    warm(&graph, &ids);
    assert_eq!(output(worker("", "grow", graph.path(), 1)), "");
    graph.write(|txn| txn.insert::<Dot>(|_| ())).unwrap();
    assert!(!fenced(&graph.read().unwrap(), ids[15_000]));
}

/// The other process leaves no word of what it wrote, and so is like a writer of the first release.
#[test]
fn a_fence_follows_the_commits_of_another_process() {
    const DOTS: usize = 200;
    let options = capngraph_tests::quick().tiny_blocks(160);
    let graph = capngraph_tests::scratch_with(options, &capngraph_tests::town::SCHEMA);
    let mut lines: VecDeque<_> =
        (0..DOTS * 2).map(|n| (n / 2, n % DOTS, (n % DOTS) as f64)).collect();
    let ids = dots(&graph, DOTS, lines.make_contiguous());
    let compare = |txn: &ReadTxn<'_>, lines: &VecDeque<(usize, usize, f64)>| {
        for (number, dot) in ids.iter().enumerate() {
            let mut expected: Vec<_> = lines.iter().filter(|line| line.0 == number).collect();
            expected.sort_by_key(|line| line.1);
            let found = txn.edges(*dot, Line::OUT).unwrap().map(|link| {
                let link = link.unwrap();
                (link.far, txn.get(link.edge).unwrap().unwrap().get(Line::WEIGHT).unwrap())
            });
            assert!(
                found.eq(expected.iter().map(|line| (ids[line.1].any_node(), line.2))),
                "dot {number}"
            );
        }
    };
    let (mut writer, mut replies) = start(worker("", "move-lines", graph.path(), 0));
    let mut rng = fastrand::Rng::with_seed(1);
    let mut quick_returns = 0;
    for round in 0..150 {
        // Without an old reader, a few commits are enough for a block to come back to its old page.
        let mut held = Vec::new();
        for _ in 0..rng.usize(1..7) {
            // One dot in turn becomes a hub that spans blocks.
            let from = [rng.usize(..DOTS), round / 50 * 70][rng.usize(..2)];
            let to = rng.usize(..DOTS);
            writeln!(writer.stdin.as_mut().unwrap(), "{from} {to}").unwrap();
            assert_eq!(replies.next().unwrap().unwrap(), "moved");
            lines.pop_front();
            lines.push_back((from, to, to as f64));
            held.extend((round % 10 == 0).then(|| (graph.read().unwrap(), lines.clone())));
        }
        let txn = graph.read().unwrap();
        // Three lookups are too few to pay for a new fence.
        (0..3).for_each(|_| _ = fenced(&graph.read().unwrap(), ids[1]));
        fenced(&txn, ids[1]);
        quick_returns += usize::from(ids.iter().any(|dot| txn.is_fenced("out", dot.any_node())));
        compare(&txn, &lines);
        held.iter().for_each(|(txn, lines)| compare(txn, lines));
    }
    assert!(quick_returns > 100, "{quick_returns}");
    assert!(writer.wait().unwrap().success());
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
