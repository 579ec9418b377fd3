//! Paths, against Floyd and Warshall's table and a count of walks.

use std::collections::HashSet;

use capngraph::{Direction, Field, Path, ReadTxn, Result, Via};
use capngraph_tests::town::{Knows, Line};
use capngraph_tests::{assert_fails, dots, person, scratch};

pub type Lines = Vec<(usize, usize, f64)>;

pub fn random_lines(seed: u64, nodes: usize, count: usize) -> Lines {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| (rng.usize(..nodes), rng.usize(..nodes), rng.u8(..9).into())).collect()
}

/// The lines as they are followed in this direction.
fn followed(lines: &Lines, direction: Direction) -> Lines {
    let forward = lines.iter().copied().filter(|_| direction != Direction::In);
    let backward =
        lines.iter().map(|&(a, b, weight)| (b, a, weight)).filter(|_| direction != Direction::Out);
    forward.chain(backward).collect()
}

fn distances(nodes: usize, lines: &Lines, weight: fn(f64) -> f64) -> Vec<Vec<f64>> {
    let mut table = vec![vec![f64::INFINITY; nodes]; nodes];
    lines.iter().for_each(|&(a, b, w)| table[a][b] = table[a][b].min(weight(w)));
    (0..nodes).for_each(|node| table[node][node] = 0.0);
    for (via, a, b) in (0..nodes.pow(3)).map(|n| (n / nodes / nodes, n / nodes % nodes, n % nodes))
    {
        table[a][b] = table[a][b].min(table[a][via] + table[via][b]);
    }
    table
}

/// The sum of the weights, after checking that the edges join the nodes.
fn traced<E: capngraph::Edge>(txn: &ReadTxn<'_>, path: &Path<E>, direction: Direction) -> f64 {
    assert_eq!(path.nodes.len(), path.edges.len() + 1);
    let weights = path.edges.iter().zip(path.nodes.windows(2)).map(|(edge, pair)| {
        let line = txn.get(*edge).unwrap().unwrap();
        let ends = [line.source().raw(), line.target().raw()];
        let pair = [pair[0].raw(), pair[1].raw()];
        assert!(
            (direction != Direction::In && ends == pair)
                || (direction != Direction::Out && ends == [pair[1], pair[0]])
        );
        line.value("weight").unwrap().as_f64().unwrap()
    });
    weights.sum()
}

#[test]
fn paths_agree_with_a_table_of_all_distances() -> Result<()> {
    for (seed, direction) in
        [Direction::Out, Direction::In, Direction::Both].into_iter().cycle().take(6).enumerate()
    {
        let graph = scratch();
        let lines = random_lines(seed as u64, 30, 45 + seed * 8);
        let ids = dots(&graph, 30, &lines);
        let txn = graph.read()?;
        let lines = followed(&lines, direction);
        let hops = distances(30, &lines, |_| 1.0);
        let costs = distances(30, &lines, |weight| weight);
        let paths = || txn.paths(Via::new("Line", direction));
        for (a, b) in (0..900).map(|n| (n / 30, n % 30)) {
            let shortest = paths().shortest(ids[a], ids[b])?;
            let cheapest = paths().cheapest(ids[a], ids[b], Field::named("weight"))?;
            assert_eq!(shortest.as_ref().map_or(f64::INFINITY, |path| path.cost), hops[a][b]);
            assert_eq!(
                cheapest.as_ref().map_or(f64::INFINITY, |path| traced(&txn, path, direction)),
                costs[a][b]
            );
            assert_eq!(cheapest.as_ref().map_or(f64::INFINITY, |path| path.cost), costs[a][b]);
            let all: Vec<_> = paths().all_shortest(ids[a], ids[b])?.collect();
            for path in all.iter().chain(&shortest).chain(&cheapest) {
                traced(&txn, path, direction);
                assert!(path.nodes[0] == ids[a] && path.nodes[path.edges.len()] == ids[b]);
            }
            let mut ways: Vec<_> = (0..30).map(|node| usize::from(node == a)).collect();
            for _ in 0..shortest.map_or(0, |path| path.edges.len()) {
                ways = (0..30)
                    .map(|node| {
                        lines.iter().filter(|line| line.1 == node).map(|line| ways[line.0]).sum()
                    })
                    .collect();
            }
            assert!(all.iter().all(|path| path.cost == hops[a][b]));
            assert_eq!(
                (all.len(), all.iter().map(|path| &path.edges).collect::<HashSet<_>>().len()),
                (ways[b], ways[b])
            );
        }
    }
    Ok(())
}

#[test]
fn exponentially_many_paths_come_one_at_a_time_and_long_ones_need_no_stack() -> Result<()> {
    let graph = scratch();
    let lines: Lines = (0..40_000).map(|n| (n / 2, n / 2 + 1, 1.0)).collect();
    let ids = dots(&graph, 20_001, &lines);
    let txn = graph.read()?;
    let lengths =
        txn.paths(Line::OUT).all_shortest(ids[0], ids[20_000])?.map(|path| path.edges.len());
    assert!(lengths.take(3).eq([20_000; 3]));
    assert_fails(txn.paths(Line::OUT).budget(100).shortest(ids[0], ids[20_000]), &["budget"]);
    let late = txn.paths(Line::OUT).deadline(std::time::Instant::now());
    assert_fails(late.cheapest(ids[0], ids[20_000], Line::WEIGHT), &["deadline"]);
    Ok(())
}

#[test]
fn a_bad_weight_or_a_missing_end_is_an_error() -> Result<()> {
    for (weight, shown) in [(-1.0, "-1.0"), (f64::NAN, "NaN")] {
        let graph = scratch();
        let ids = dots(&graph, 2, &[(0, 1, weight)]);
        let txn = graph.read()?;
        let message = ["`weight` of Line:1", shown];
        assert_fails(txn.paths(Line::OUT).cheapest(ids[0], ids[1], Line::WEIGHT), &message);
        assert_fails(txn.algorithms(Line::OUT).sssp(ids[0], Line::WEIGHT), &message);
        assert_fails(
            txn.paths(Line::OUT).shortest(ids[0], capngraph::NodeId::from_raw(ids[1].raw() + 1)),
            &["Dot:3 does not exist"],
        );
    }
    let graph = scratch();
    let [ann, bob] = graph.write(|txn| {
        let ends = [person(txn, "Ann")?, person(txn, "Bob")?];
        txn.link::<Knows>(ends[0], ends[1], |_| ()).map(|_| ends)
    })?;
    let absent = graph.read()?.paths(Knows::OUT).cheapest(ann, bob, Field::named("toll"));
    assert_fails(absent, &["`toll` of Knows:1", "is not a weight"]);
    Ok(())
}
