//! The requests that write. Each row works on copies of the stores, and every commit is durable.

use std::sync::Mutex;

use anyhow::{Result, ensure};
use capngraph_benches::dataset::{random_edges, weight};
use capngraph_benches::sqlite::sum;
use capngraph_benches::{medians, timed};
use fastrand::Rng;

use crate::Comparison;
use crate::people::{Knows, Person};
use crate::stores::{INSERT_EDGE, INSERT_NODE, Stores, fill, node_row};

const ROUNDS: usize = 5;
const NEW_NODES: u32 = 20_000;
const UPDATES: u32 = 50_000;
const THREADS: usize = 16;
const COMMITS_PER_THREAD: usize = 100;

/// Each side's median time for one of the `operations` in a round. A side is given the number of the
/// round. Afterwards the stores must hold the same.
fn compare(
    stores: &Stores,
    operations: usize,
    ours: impl Fn(&Stores, u32) -> Result<()>,
    sqlite: impl Fn(&Stores, u32) -> Result<()>,
) -> Result<Comparison> {
    let (_directory, stores) = stores.copy()?;
    let mut turns = 0..;
    let times = medians(ROUNDS, |side| {
        let round = turns.next().unwrap_or(0) / 2;
        let (outcome, nanos) =
            timed(|| if side == 0 { ours(&stores, round) } else { sqlite(&stores, round) });
        outcome.map(|()| nanos / operations as f64)
    })?;
    check_equal(&stores)?;
    Ok(Comparison::with_sqlite(times))
}

fn check_equal(stores: &Stores) -> Result<()> {
    let txn = stores.graph.read()?;
    let mut ours = [0; 2];
    for person in txn.scan::<Person>() {
        let person = person?;
        ours[0] += u64::from(person.get(Person::SCORE)?) * (person.id().sequence() % 7 + 1);
    }
    for knows in txn.scan::<Knows>() {
        let knows = knows?;
        let ends = knows.source().sequence() + 2 * knows.target().sequence();
        ours[1] += u64::from(knows.get(Knows::WEIGHT)?) + ends;
    }
    let total = |sql| sum(&mut stores.sqlite.connection().prepare(sql)?, []);
    let theirs = [
        total("SELECT sum(score * (id % 7 + 1)) FROM node")?,
        total("SELECT sum(weight + src + 2 * dst) FROM edge")?,
    ];
    ensure!(ours == theirs, "the stores differ: {ours:?} and {theirs:?}");
    Ok(())
}

/// Inserts people in one transaction, each with an edge to a random person of the dataset.
pub fn insert(stores: &Stores) -> Result<Comparison> {
    let nodes = stores.data.nodes();
    let edges = |round: u32| {
        let mut rng = Rng::with_seed(round.into());
        let first = nodes + round * NEW_NODES;
        (first..first + NEW_NODES).map(move |node| [node, rng.u32(..nodes)])
    };
    let ours = |stores: &Stores, round| {
        Ok(stores.graph.write(|txn| {
            edges(round).try_for_each(|edge @ [node, known]| {
                let new = txn.insert::<Person>(|person| fill(person, node, node))?;
                txn.link::<Knows>(new, stores.id(known), |mut it| it.set_weight(weight(edge)))?;
                Ok(())
            })
        })?)
    };
    let sqlite = |stores: &Stores, round| {
        let db = stores.sqlite.connection();
        let txn = db.unchecked_transaction()?;
        let mut insert_node = db.prepare_cached(INSERT_NODE)?;
        let mut insert_edge = db.prepare_cached(INSERT_EDGE)?;
        for edge @ [node, known] in edges(round) {
            insert_node.execute(node_row(node, node))?;
            let id = stores.data.edges.len() + node as usize;
            insert_edge.execute((node + 1, known + 1, id, weight(edge)))?;
        }
        Ok(txn.commit()?)
    };
    compare(stores, NEW_NODES as usize, ours, sqlite)
}

/// Sets a field of consecutive people in one transaction, with a call or a statement for each.
pub fn update(stores: &Stores) -> Result<Comparison> {
    let nodes = stores.data.nodes();
    let count = UPDATES.min(nodes);
    let changes = |round: u32| {
        let first = round * count % (nodes - count + 1);
        (first..first + count).map(move |node| (node, node + round + 1))
    };
    let ours = |stores: &Stores, round| {
        Ok(stores.graph.write(|txn| {
            changes(round)
                .try_for_each(|(node, score)| txn.set(stores.id(node), Person::SCORE, score))
        })?)
    };
    let sqlite = |stores: &Stores, round| {
        let db = stores.sqlite.connection();
        let txn = db.unchecked_transaction()?;
        let mut update = db.prepare_cached("UPDATE node SET score = ?2 WHERE id = ?1")?;
        for (node, score) in changes(round) {
            update.execute((node + 1, score))?;
        }
        Ok(txn.commit()?)
    };
    compare(stores, count as usize, ours, sqlite)
}

/// Writes the edges of the thread with this number.
type WriteShare<'a> = dyn Fn(usize, &[[u32; 2]]) -> Result<()> + Sync + 'a;

/// Threads that each commit one edge at a time.
pub fn commits(stores: &Stores) -> Result<Comparison> {
    let nodes = stores.data.nodes();
    let on_threads = |round: u32, write: &WriteShare<'_>| {
        let count = THREADS * COMMITS_PER_THREAD;
        let edges = random_edges(&mut Rng::with_seed(round.into()), nodes, count);
        std::thread::scope(|scope| {
            let shares = edges.chunks(COMMITS_PER_THREAD).enumerate();
            let threads: Vec<_> =
                shares.map(|(thread, share)| scope.spawn(move || write(thread, share))).collect();
            threads.into_iter().try_for_each(|thread| thread.join().expect("no panic"))
        })
    };
    let ours = |stores: &Stores, round| {
        let graph = &stores.graph;
        let first = stores.id(0).raw();
        on_threads(round, &|_, edges| {
            for &edge in edges {
                let [from, to] =
                    edge.map(|node| capngraph::Id::<Person>::from_raw(first + u64::from(node)));
                graph.write(|txn| {
                    txn.link::<Knows>(from, to, |mut it| it.set_weight(weight(edge)))
                })?;
            }
            Ok(())
        })
    };
    // The threads share one connection under a mutex. With a connection each, they would sleep in
    // SQLite's busy handler, and each would find its cache out of date at every commit.
    let sqlite = |stores: &Stores, round| {
        let connection = Mutex::new(stores.connect()?);
        let first = stores.data.edges.len() + round as usize * THREADS * COMMITS_PER_THREAD;
        on_threads(round, &|thread, edges| {
            edges.iter().zip(first + thread * COMMITS_PER_THREAD..).try_for_each(|(edge, id)| {
                connection.lock().expect("no panic").link(&[*edge], id as u64)
            })
        })
    };
    compare(stores, THREADS * COMMITS_PER_THREAD, ours, sqlite)
}
