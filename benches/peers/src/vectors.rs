//! Vector search beside usearch: both with `f32`, 16 links and a build effort of 128.
//!
//! Each builds on all cores, and searches on one with the least effort that reaches the recall.

use anyhow::{Result, ensure};
use capngraph::{Durability, Graph, Id, Loader, Nearest, Options, ReadTxn};
use capngraph_benches::{medians, scratch, timed};
use usearch::{Index, IndexOptions, MetricKind, ScalarKind};

use crate::Results;
use crate::embeddings::{COUNT, Embeddings, recall};

capngraph::include_schema!(mod embeddings);
use embeddings::{Large, SCHEMA, Small};

const VECTORS: usize = 100_000;
const QUERIES: usize = 1000;
const RECALL: f64 = 0.95;
const SYSTEMS: [&str; 2] = ["capngraph", "usearch"];

pub fn run(results: &mut Results) -> Result<()> {
    let data = Embeddings::new(128, VECTORS, QUERIES);
    let (costs, graph) = compare(&data, MetricKind::L2sq, insert_small, |txn, query, effort| {
        positions(txn.nearest(Small::VECTOR, query, COUNT).effort(effort))
    })?;
    for (workload, costs) in ["vector_build", "vector_search"].into_iter().zip(costs) {
        SYSTEMS.iter().zip(costs).for_each(|(system, cost)| results.record(workload, system, cost));
    }
    filters(&data, &graph.0)?;
    changes(&data)?;

    let insert = |loader: &mut Loader<'_, '_>, _, vector: &[f32]| {
        loader
            .insert_with::<Large>(&Default::default(), |mut new| Ok(new.set_vector(vector)?))
            .map(drop)
    };
    let data = Embeddings::new(768, VECTORS, QUERIES);
    compare(&data, MetricKind::Cos, insert, |txn, query, effort| {
        positions(txn.nearest(Large::VECTOR, query, COUNT).effort(effort))
    })
    .map(drop)
}

fn insert_small(loader: &mut Loader<'_, '_>, at: usize, vector: &[f32]) -> capngraph::Result<()> {
    let id = loader.insert_with::<Small>(&Default::default(), |mut new| {
        new.set_percent((at % 100) as u8);
        Ok(new.set_vector(vector)?)
    });
    id.map(drop)
}

fn positions<T: capngraph::Element>(search: Nearest<'_, '_, T>) -> Result<Vec<usize>> {
    Ok(search.hits()?.iter().map(|hit| hit.id.sequence() as usize - 1).collect())
}

type Insert = fn(&mut Loader<'_, '_>, usize, &[f32]) -> capngraph::Result<()>;
/// A graph, and the directory that it lives in.
type Store = (Graph, tempfile::TempDir);

/// It ends with a commit that is flushed to the disk.
fn build_ours(vectors: &[Vec<f32>], insert: Insert) -> Result<Store> {
    let directory = scratch()?;
    let graph = Graph::open(directory.path(), &SCHEMA)?;
    graph.load(|loader| {
        (0..).zip(vectors).try_for_each(|(at, vector)| insert(loader, at, vector))
    })?;
    Ok((graph, directory))
}

/// It stays in memory, and is never saved.
fn build_theirs(data: &Embeddings, metric: MetricKind) -> Result<Index> {
    let index = Index::new(&IndexOptions {
        dimensions: data.dimensions,
        metric,
        quantization: ScalarKind::F32,
        connectivity: 16,
        expansion_add: 128,
        ..Default::default()
    })?;
    let threads = std::thread::available_parallelism()?.get();
    index.reserve_capacity_and_threads(data.vectors.len(), threads)?;
    std::thread::scope(|scope| {
        let add = |first| {
            let mut share = (0..).zip(&data.vectors).skip(first).step_by(threads);
            let index = &index;
            scope.spawn(move || share.try_for_each(|(key, vector)| index.add(key, vector)))
        };
        let workers: Vec<_> = (0..threads).map(add).collect();
        workers.into_iter().try_for_each(|worker| worker.join().expect("usearch does not panic"))
    })?;
    Ok(index)
}

/// Returns each system's nanoseconds for a build and for a query, and our store.
fn compare(
    data: &Embeddings,
    metric: MetricKind,
    insert: Insert,
    search: impl Fn(&ReadTxn<'_>, &[f32], usize) -> Result<Vec<usize>>,
) -> Result<([[f64; 2]; 2], Store)> {
    let (store, our_nanos) = timed(|| build_ours(&data.vectors, insert));
    let (index, their_nanos) = timed(|| build_theirs(data, metric));
    let store = store?;
    let index = index?;
    let build_nanos = [our_nanos, their_nanos];
    let truth = data.truth(|_| true);
    // Each of our queries begins a transaction of its own, as a service's would.
    let answer = |system: usize, effort: usize| -> Result<Vec<Vec<usize>>> {
        index.change_expansion_search(effort);
        let each = |query: &Vec<f32>| match system {
            0 => search(&store.0.read()?, query, effort),
            _ => Ok(index.search(query, COUNT)?.keys.into_iter().map(|key| key as usize).collect()),
        };
        data.queries.iter().map(each).collect()
    };
    let mut efforts = [COUNT; 2];
    for (system, effort) in efforts.iter_mut().enumerate() {
        // Long strides first, and then the last of them again in shorter ones.
        for stride in [16, 4, 1] {
            while recall(&answer(system, *effort + stride)?, &truth) < RECALL {
                *effort += stride;
                ensure!(*effort < 1000, "{} does not reach the recall", SYSTEMS[system]);
            }
        }
        *effort += 1;
    }
    let query_nanos = medians(5, |system| {
        let (answers, nanos) = timed(|| answer(system, efforts[system]));
        answers.map(|_| nanos / QUERIES as f64)
    })?;
    for (system, name) in SYSTEMS.iter().enumerate() {
        println!(
            "{} dimensions, {name}: built in {:.1} s; effort {}, recall {:.3}, {:.0} queries a second",
            data.dimensions,
            build_nanos[system] / 1e9,
            efforts[system],
            recall(&answer(system, efforts[system])?, &truth),
            1e9 / query_nanos[system],
        );
    }
    Ok(([build_nanos, query_nanos], store))
}

/// Our searches at the default effort, with filters on an indexed field.
fn filters(data: &Embeddings, graph: &Graph) -> Result<()> {
    for percent in [100, 50, 10, 1] {
        let (found, nanos) = timed(|| {
            let each = |query: &Vec<f32>| {
                let txn = graph.read()?;
                let search = txn.nearest(Small::VECTOR, query, COUNT);
                positions(if percent < 100 {
                    search.filter(Small::PERCENT.lt(percent))
                } else {
                    search
                })
            };
            data.queries.iter().map(each).collect::<Result<Vec<_>>>()
        });
        let recall = recall(&found?, &data.truth(|at| at % 100 < usize::from(percent)));
        println!("{percent}% pass: recall {recall:.3}, {:.0} µs", nanos / 1e3 / QUERIES as f64);
    }
    Ok(())
}

/// Our cost of one change in a transaction of its own, without the flush, by the size of the index.
fn changes(data: &Embeddings) -> Result<()> {
    const ROUNDS: usize = 201;
    for size in [1000, 10_000, VECTORS] {
        let (_, directory) = build_ours(&data.vectors[..size], insert_small)?;
        let options = Options::new().durability(Durability::MayCorruptOnPowerLoss);
        let graph = options.open(directory.path(), &SCHEMA)?;
        let mut ids: Vec<Id<Small>> = graph.read()?.scan().ids().collect::<Result<_, _>>()?;
        fastrand::Rng::with_seed(1).shuffle(&mut ids);
        let mut turns = data.queries.iter().zip(ids);
        let [insert, update, delete] = medians(ROUNDS, |change| {
            let (vector, id) = turns.next().expect("there are more queries than turns");
            let (outcome, nanos) = timed(|| {
                graph.write(|txn| match change {
                    0 => txn
                        .insert_with::<Small>(&Default::default(), |mut new| {
                            Ok(new.set_vector(&vector[..])?)
                        })
                        .map(drop),
                    1 => txn.set(id, Small::VECTOR, &vector[..]),
                    _ => txn.delete(id).map(drop),
                })
            });
            Ok(outcome.map(|()| nanos / 1e3)?)
        })?;
        println!(
            "{size} vectors: insert {insert:.0} µs, update {update:.0} µs, delete {delete:.0} µs"
        );
    }
    Ok(())
}
