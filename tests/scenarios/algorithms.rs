//! The six algorithms, against petgraph and against Graphalytics' reference outputs.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use capngraph::algorithms::NodeValues;
use capngraph::{Direction, Field, Id, NodeId, Result, Via};
use capngraph_tests::town::{Dot, Line, SCHEMA};
use capngraph_tests::{data, dots, person, quick, scratch, scratch_with};
use petgraph::algo::{connected_components, dijkstra, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use crate::paths::random_lines;

#[test]
fn results_agree_with_petgraph_on_a_graph_with_gaps_in_its_ids() -> Result<()> {
    let graph = scratch_with(quick().tiny_blocks(300), &SCHEMA);
    let nodes = 9000;
    let mut lines = random_lines(1, nodes, 14_000);
    lines.extend((0..3000).map(|n| (1, n, 5.0)));
    let mut ids: Vec<_> = dots(&graph, nodes, &lines).into_iter().map(Id::any_node).collect();
    graph.write(|txn| {
        (0..nodes).step_by(100).try_for_each(|n| txn.detach_delete(ids[n]).map(drop))?;
        for name in ["Ann", "Bob"] {
            txn.skip_ids("Person", 1 << 33)?;
            ids.push(person(txn, name)?.any_node());
            lines.push((1, ids.len() - 1, 0.0));
            txn.link::<Line>(ids[1], ids[ids.len() - 1], |_| ())?;
        }
        Ok(())
    })?;
    let gone = |node: usize| node < nodes && node.is_multiple_of(100);
    let kept = lines.iter().filter(|line| !gone(line.0) && !gone(line.1));
    let plain =
        DiGraph::<(), f64>::from_edges(kept.map(|&(a, b, weight)| (a as u32, b as u32, weight)));
    let txn = graph.read()?;

    let run = || txn.algorithms(Line::OUT);
    let bfs = run().bfs(ids[1])?;
    let sssp = run().sssp(ids[1], Line::WEIGHT)?;
    let wcc = run().wcc()?;
    let hops = dijkstra(&plain, NodeIndex::new(1), None, |_| 1u32);
    let costs = dijkstra(&plain, NodeIndex::new(1), None, |edge| *edge.weight());
    for (node, id) in ids.iter().enumerate() {
        assert_eq!(bfs.get(*id), (!gone(node)).then(|| hops.get(&NodeIndex::new(node)).copied()));
        assert_eq!(sssp.get(*id), (!gone(node)).then(|| costs.get(&NodeIndex::new(node)).copied()));
    }
    assert!(
        plain
            .edge_references()
            .all(|edge| wcc.get(ids[edge.source().index()]) == wcc.get(ids[edge.target().index()]))
    );
    let components = connected_components(&plain) - nodes / 100;
    assert_eq!(wcc.iter().filter(|(node, least)| node == least).count(), components);
    assert!(
        (run().pagerank(0.85, 5)?.iter().map(|(_, rank)| rank).sum::<f64>() - 1.0).abs() < 1e-9
    );
    assert_eq!(
        txn.algorithms(capngraph_tests::town::Knows::OUT).ends_only().lcc()?.iter().len(),
        2
    );

    let weight = |edge| txn.get(edge).unwrap().unwrap().value("weight").unwrap().as_f64().unwrap();
    let on_the_store = txn.with_petgraph(Line::OUT, |view| {
        (
            connected_components(view),
            kosaraju_scc(view).len(),
            dijkstra(view, ids[1], None, |edge| weight(edge.id())),
        )
    })?;
    assert_eq!(
        (on_the_store.0, on_the_store.1),
        (components, kosaraju_scc(&plain).len() - nodes / 100)
    );
    assert!(
        on_the_store.2.len() == costs.len()
            && costs.iter().all(|(node, cost)| on_the_store.2[&ids[node.index()]] == *cost)
    );
    Ok(())
}

#[test]
fn copies_of_a_small_graph_have_its_values_however_many_there_are() -> Result<()> {
    // Each copy is spread over all the ids, so its edges cross from one thread's share to another's.
    let values = |copies: usize| {
        let copy = |&(a, b, weight): &(usize, usize, f64)| {
            (0..copies).map(move |copy| (a * copies + copy, b * copies + copy, weight))
        };
        let graph = scratch();
        let lines = random_lines(2, 20, 60);
        let ids = dots(&graph, 20 * copies, &lines.iter().flat_map(copy).collect::<Vec<_>>());
        let txn = graph.read()?;
        let run = || txn.algorithms(Line::OUT);
        let ranks = run().pagerank(0.85, 5)?;
        let labels = run().cdlp(2)?;
        let lcc = run().lcc()?;
        let least = run().wcc()?;
        let of = |id: Id<Dot>| {
            // How far a node is from this one, in nodes of its own copy.
            let away = |to: NodeId| (to.sequence() as f64 - id.sequence() as f64) / copies as f64;
            let exact = [away(labels.get(id)?), away(least.get(id)?), lcc.get(id)?];
            Some((ranks.get(id)? * copies as f64, exact))
        };
        Ok::<_, capngraph::Error>(ids.into_iter().filter_map(of).collect::<Vec<_>>())
    };
    let one = values(1)?;
    let many = values(500)?;
    assert_eq!(many.len(), 10_000);
    for (at, (rank, exact)) in many.into_iter().enumerate() {
        let expected = one[at / 500];
        assert!((rank - expected.0).abs() < 1e-9 && exact == expected.1);
    }
    Ok(())
}

fn table(path: &str) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(data(&format!("graphalytics/{path}"))).unwrap();
    let row = |line: &str| line.split_whitespace().map(|word| word.parse().unwrap()).collect();
    text.lines().filter(|line| !line.trim().is_empty()).map(row).collect()
}

/// Runs one algorithm on a reference graph, and compares with the reference output.
fn check(
    algorithm: &str,
    input: &str,
    output: &str,
    directed: bool,
    source: usize,
    rounds: u32,
) -> Result<()> {
    let expected: BTreeMap<_, _> =
        table(output).into_iter().map(|row| (row[0] as usize, row[1])).collect();
    let vertices: Vec<_> = expected.keys().copied().collect();
    let position = |vertex: f64| vertices.binary_search(&(vertex as usize)).unwrap();
    let lines: Vec<_> = if input.ends_with(".e") {
        table(input).iter().map(|row| (position(row[0]), position(row[1]), row[2])).collect()
    } else {
        let pairs = table(input)
            .into_iter()
            .flat_map(|row| row.clone().into_iter().skip(1).map(move |far| [row[0], far]));
        let pairs = pairs
            .map(|pair| pair.map(position))
            .map(|[a, b]| if directed { (a, b) } else { (a.min(b), a.max(b)) });
        pairs.collect::<BTreeSet<_>>().into_iter().map(|(a, b)| (a, b, 1.0)).collect()
    };
    let graph = scratch();
    let (ids, txn): (Vec<Id<Dot>>, _) = (dots(&graph, vertices.len(), &lines), graph.read()?);
    let run =
        txn.algorithms(Via::new("Line", if directed { Direction::Out } else { Direction::Both }));
    let source = || ids[position(source as f64)];
    fn numbers<V: Copy>(values: NodeValues<V>, number: impl Fn(V) -> f64) -> Vec<f64> {
        values.iter().map(|(_, value)| number(value)).collect()
    }
    let vertex = |node: NodeId| vertices[node.sequence() as usize - 1] as f64;
    let found = match algorithm {
        "bfs" => numbers(run.bfs(source())?, |depth| depth.map_or(i64::MAX as f64, f64::from)),
        "sssp" => numbers(run.sssp(source(), Field::named("weight"))?, |cost| {
            cost.unwrap_or(f64::INFINITY)
        }),
        "wcc" => numbers(run.wcc()?, vertex),
        "pr" => numbers(run.pagerank(0.85, rounds)?, |rank| rank),
        "cdlp" => numbers(run.cdlp(rounds)?, vertex),
        _ => numbers(run.lcc()?, |coefficient| coefficient),
    };
    assert_eq!(found.len(), expected.len());
    let mut least_of_component = HashMap::new();
    for ((vertex, expected), found) in expected.into_iter().zip(found) {
        let close = match algorithm {
            "wcc" => found == *least_of_component.entry(expected as u64).or_insert(vertex as f64),
            "lcc" => (found - expected).abs() <= 1e-6,
            "pr" | "sssp" if expected.is_finite() => (found - expected).abs() <= 1e-4 * expected,
            _ => found == expected,
        };
        assert!(close, "{output}: vertex {vertex} has {found}, not {expected}");
    }
    Ok(())
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn results_match_the_graphalytics_reference_outputs() -> Result<()> {
    for algorithm in ["bfs", "sssp", "wcc", "pr", "cdlp", "lcc"] {
        for (directed, short, long) in [(true, "dir", "directed"), (false, "undir", "undirected")] {
            let input =
                format!("{algorithm}/{short}-input{}", if algorithm == "sssp" { ".e" } else { "" });
            let rounds = if algorithm == "cdlp" {
                5
            } else if directed {
                14
            } else {
                26
            };
            check(algorithm, &input, &format!("{algorithm}/{short}-output"), directed, 1, rounds)?;
            let example = format!("example/example-{long}");
            let output = format!("{example}-{}", algorithm.to_uppercase());
            check(
                algorithm,
                &format!("{example}.e"),
                &output,
                directed,
                if directed { 1 } else { 2 },
                2,
            )?;
        }
    }
    Ok(())
}
