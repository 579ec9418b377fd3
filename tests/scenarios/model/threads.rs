//! Random writes on threads that share commits. Some fail, some panic, and some leave the commit.

use std::panic::resume_unwind;
use std::sync::Mutex;

use capngraph::{Error, Graph, ReadTxn, Result, WriteTxn};
use capngraph_tests::queued::{self, Body, patient};
use capngraph_tests::{scratch_with, town};
use fastrand::Rng;

use super::plain::Plain;
use super::{reads, savepoints, scans, searches, vectors};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ending {
    Succeeds,
    Fails,
    Panics,
}

/// One thread's write.
struct Script {
    seed: u64,
    ending: Ending,
    /// Whether the body begins a read transaction halfway through.
    reads_last_commit: bool,
    shrinking: bool,
}

fn compare(txn: &ReadTxn<'_>, plain: &Plain, rng: &mut Rng) {
    reads::compare(txn, plain, rng, 4);
    match rng.u8(..6) {
        0 => searches::compare(txn, plain, rng),
        1 => vectors::compare(txn, plain, rng),
        2 => scans::compare(txn, plain, rng),
        _ => {}
    }
}

impl Script {
    fn random(rng: &mut Rng, shrinking: bool) -> Self {
        let ending = match rng.u8(..6) {
            0 => Ending::Fails,
            1 => Ending::Panics,
            _ => Ending::Succeeds,
        };
        Self { seed: rng.u64(..), ending, reads_last_commit: rng.u8(..12) == 0, shrinking }
    }

    /// Bodies run one at a time, so the model takes their changes in the order that the store does.
    fn run(&self, graph: &Graph, txn: &mut WriteTxn<'_>, model: &Mutex<Plain>) -> Result<()> {
        let mut rng = Rng::with_seed(self.seed);
        let mut plain = model.lock().unwrap().clone();
        let mut write = |txn: &mut WriteTxn<'_>, rng: &mut Rng| {
            for _ in 0..rng.usize(..6) {
                savepoints::one_or_several(txn, &mut plain, rng, self.shrinking);
            }
        };
        write(txn, &mut rng);
        if self.reads_last_commit {
            reads::compare_everything(&graph.read()?, &model.lock().unwrap());
        }
        write(txn, &mut rng);
        compare(txn, &plain, &mut rng);
        match self.ending {
            Ending::Succeeds => *model.lock().unwrap() = plain,
            Ending::Fails => return Err(Error::ReadOnly),
            Ending::Panics => {
                PANICS_ON_PURPOSE.lock().unwrap().push(self.seed);
                resume_unwind(Box::new(()))
            }
        }
        Ok(())
    }
}

/// The seeds of the scripts that came as far as their own panic, and so failed no assertion.
static PANICS_ON_PURPOSE: Mutex<Vec<u64>> = Mutex::new(Vec::new());

fn run(seed: u64, block_bytes: usize, rounds: usize) {
    let store = scratch_with(patient().tiny_blocks(block_bytes), &town::SCHEMA);
    let model = Mutex::new(Plain::default());
    let mut rng = Rng::with_seed(seed);
    let mut writes = 0;
    let mut commits = 0;
    for round in 0..rounds {
        // A new handle has not seen a body read the last commit, which would keep it from following.
        let graph = patient().open(store.path(), &town::SCHEMA).unwrap();
        queued::warm(&graph);
        let old_snapshot = graph.read().unwrap();
        let before = model.lock().unwrap().clone();

        let shrinking = round > rounds * 3 / 4;
        let first = Script { ending: Ending::Succeeds, ..Script::random(&mut rng, shrinking) };
        let scripts: Vec<_> = (0..7).map(|_| Script::random(&mut rng, shrinking)).collect();
        let run = |script: &Script, txn: &mut WriteTxn<'_>| script.run(&graph, txn, &model);
        let bodies: Vec<_> =
            scripts.iter().map(|script| move |txn: &mut WriteTxn<'_>| run(script, txn)).collect();
        let bodies: Vec<_> = bodies.iter().map(|body| body as Body<'_>).collect();
        let (outcomes, made) = queued::behind(&graph, &|txn| run(&first, txn), &bodies, || ());
        for (script, outcome) in scripts.iter().zip(outcomes) {
            let ending = match outcome {
                Some(Ok(())) => Ending::Succeeds,
                Some(Err(Error::ReadOnly)) => Ending::Fails,
                None if PANICS_ON_PURPOSE.lock().unwrap().contains(&script.seed) => Ending::Panics,
                other => panic!("round {round} of seed {seed}: {other:?}"),
            };
            assert_eq!(ending, script.ending);
        }
        writes += 1 + scripts.iter().filter(|it| it.ending == Ending::Succeeds).count() as u64;
        commits += made;

        compare(&old_snapshot, &before, &mut rng);
        let txn = graph.read().unwrap();
        let plain = model.lock().unwrap();
        reads::compare_everything(&txn, &plain);
        compare(&txn, &plain, &mut rng);
        if round % 5 == 4 {
            assert_eq!(txn.check().unwrap().problems, []);
        }
    }
    assert!(commits * 2 < writes, "{writes} writes shared {commits} commits");
}

#[test]
fn threads_that_share_commits_agree_with_the_model() {
    let seeds = std::env::var("CAPNGRAPH_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    (0..seeds).for_each(|seed| run(seed, [160, 4096][seed as usize % 2], 30));
}
