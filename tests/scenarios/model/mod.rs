//! Random writes, aborts and reopens, checked against a plain graph in memory.

mod edge_writes;
mod evolutions;
mod open_graphs;
mod plain;
mod reads;
mod savepoints;
mod scans;
mod searches;
mod snapshots;
mod threads;
mod vectors;
mod visits;
mod writes;

use capngraph::{Error, Options, Result};
use capngraph_tests::{quick, town};
use fastrand::Rng;
use plain::Plain;

/// Returns the most blocks that the edges of one type had.
fn run(seed: u64, options: Options, block_bytes: usize, rounds: usize) -> usize {
    let directory = tempfile::tempdir().unwrap();
    let options = options.tiny_blocks(block_bytes);
    let open = || options.open(directory.path(), &town::SCHEMA).unwrap();
    let mut graph = open();
    let mut plain = Plain::default();
    let mut rng = Rng::with_seed(seed);
    let mut most_blocks = 0;
    let mut most_edge_blocks = 0;
    let mut merged = false;
    for round in 0..rounds {
        // The graph grows, and then shrinks, so that blocks both split and merge.
        let shrinking = round > rounds * 2 / 3;
        let before = plain.clone();
        let old_snapshot = graph.read().unwrap();
        let abort = rng.u8(..6) == 0;
        let end = || if abort { Err(Error::ReadOnly) } else { Ok(()) };
        let outcome: Result<()> = if rng.u8(..5) == 0 && !shrinking {
            graph.load(|loader| {
                writes::load(loader, &mut plain, &mut rng);
                end()
            })
        } else {
            graph.write(|txn| {
                for _ in 0..rng.usize(..60) {
                    savepoints::one_or_several(txn, &mut plain, &mut rng, shrinking);
                }
                reads::compare(txn, &plain, &mut rng, 5);
                scans::compare(txn, &plain, &mut rng.clone());
                vectors::compare(txn, &plain, &mut rng);
                end()
            })
        };
        assert_eq!(outcome.is_err(), abort, "{outcome:?}");
        reads::compare(&old_snapshot, &before, &mut rng, 10);
        vectors::compare(&old_snapshot, &before, &mut rng);
        drop(old_snapshot);
        if abort {
            plain = before;
        }
        if rng.u8(..10) == 0 {
            drop(graph);
            graph = open();
        }
        let txn = graph.read().unwrap();
        reads::compare(&txn, &plain, &mut rng, 25);
        searches::compare(&txn, &plain, &mut rng);
        scans::compare(&txn, &plain, &mut rng.clone());
        visits::compare(&txn, &plain, &mut rng);
        vectors::compare(&txn, &plain, &mut rng);
        if round % 10 == 9 {
            assert_eq!(txn.check().unwrap().problems, []);
            reads::compare_everything(&txn, &plain);
        }
        let blocks = txn.raw_entries("out").unwrap().len();
        merged |= blocks < most_blocks;
        most_blocks = most_blocks.max(blocks);
        most_edge_blocks = most_edge_blocks.max(scans::most_edge_blocks(&txn));
    }
    assert!(most_blocks > 4000 / block_bytes && merged, "blocks split and merged: {most_blocks}");
    assert!(plain.given_out.iter().any(|id| id & 0xffff_ffff_ffff > 1 << 32));

    graph
        .write(|txn| plain.nodes().iter().try_for_each(|node| txn.detach_delete(*node).map(drop)))
        .unwrap();
    let txn = graph.read().unwrap();
    let vector_tables = ["vector_ids", "vectors", "vector_links"];
    for table in
        ["nodes", "edges", "out", "in", "cold", "labels", "index"].iter().chain(&vector_tables)
    {
        assert_eq!(txn.raw_entries(table).unwrap().len(), 0, "{table} keeps a trace");
    }
    most_edge_blocks
}

#[test]
fn tiny_blocks_agree_with_the_model() {
    let blocks = [1, 2].map(|seed| run(seed, quick(), 100 + seed as usize * 40, 90));
    assert!(blocks.iter().any(|blocks| *blocks > 64), "a count had two threads: {blocks:?}");
}

#[test]
fn revalidated_fences_agree_with_the_model() {
    run(3, quick().commit_as_another_process(), 220, 90);
}

#[test]
fn whole_blocks_agree_with_the_model() {
    run(7, quick(), 4096, 150);
}
