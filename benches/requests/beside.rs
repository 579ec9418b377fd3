//! Reads while another process commits, beside the same reads alone.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use capngraph::{Graph, Id};
use capngraph_benches::dataset::{key, random_edges, weight};
use capngraph_benches::medians;
use capngraph_benches::workload::{Query, queries};
use fastrand::Rng;

use crate::Comparison;
use crate::people::{Knows, Person, SCHEMA};
use crate::reads::{our_key_hop, our_two_hop, serve};
use crate::stores::Stores;

/// Set to a store's path, this variable makes the benchmark's program the writer.
pub const WRITER: &str = "CAPNGRAPH_BENCH_WRITER";
const COMMIT_EVERY: Duration = Duration::from_millis(10);
const TURN: Duration = Duration::from_secs(1);

/// Makes a durable commit of one random edge 100 times a second. Prints a byte after the first.
pub fn write_until_input_ends(path: &Path) -> Result<()> {
    let graph = Graph::open(path, &SCHEMA)?;
    let first = graph.read()?.id_of::<Person>(&key(0))?.context("nobody is there")?.raw();
    let nodes = graph.read()?.count::<Person>()? as u32;
    let input = std::thread::spawn(|| std::io::stdin().read_to_end(&mut Vec::new()));
    let mut rng = Rng::with_seed(graph.read()?.commit_id());
    let start = Instant::now();
    for number in (0..).take_while(|_| !input.is_finished()) {
        std::thread::sleep((COMMIT_EVERY * number).saturating_sub(start.elapsed()));
        let edge = random_edges(&mut rng, nodes, 1)[0];
        let [from, to] = edge.map(|node| Id::<Person>::from_raw(first + u64::from(node)));
        graph.write(|txn| txn.link::<Knows>(from, to, |mut new| new.set_weight(weight(edge))))?;
        if number == 0 {
            std::io::stdout().write_all(b"\n")?;
        }
    }
    Ok(())
}

pub fn two_hop(stores: &Stores) -> Result<Comparison> {
    compare(stores, our_two_hop)
}

pub fn key_hop(stores: &Stores) -> Result<Comparison> {
    compare(stores, our_key_hop)
}

/// The mean time of a request within a turn. Turns with and without the writer alternate.
fn compare(stores: &Stores, request: fn(&Stores, &Query) -> Result<u64>) -> Result<Comparison> {
    let (_directory, stores) = stores.copy()?;
    let mut rng = Rng::with_seed(1);
    let mut read_for_a_turn = || {
        let start = Instant::now();
        let mut times = Vec::new();
        while start.elapsed() < TURN {
            let batch = queries(&mut rng, stores.data.nodes(), 2000);
            times.push(serve(&batch, |query| request(&stores, query))?.1);
        }
        anyhow::Ok(times.iter().sum::<f64>() / times.len() as f64)
    };
    read_for_a_turn()?;
    let [peer, ours] = medians(3, |with_writer| {
        if with_writer == 0 {
            return read_for_a_turn();
        }
        let mut command = Command::new(std::env::current_exe()?);
        command.env(WRITER, stores.graph.path()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut writer = command.spawn()?;
        writer.stdout.as_mut().context("no output")?.read_exact(&mut [0])?;
        let before = stores.graph.read()?.commit_id();
        let nanos = read_for_a_turn();
        let commits = stores.graph.read()?.commit_id() - before;
        // Waiting closes the writer's input.
        ensure!(writer.wait()?.success(), "the writer failed");
        ensure!(commits >= 90, "the writer made only {commits} commits in a second");
        nanos
    })?;

    // The caches have lived through every commit. A store that is opened anew has none.
    let batch = queries(&mut Rng::with_seed(2), stores.data.nodes(), 20_000);
    let cached = serve(&batch, |query| request(&stores, query))?.0;
    let stores = stores.reopen()?;
    ensure!(cached == serve(&batch, |query| request(&stores, query))?.0, "the answers differ");
    Ok(Comparison { ours, peer, peer_name: "alone" })
}
