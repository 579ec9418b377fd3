//! The same text searches on capngraph, SQLite's FTS5 and tantivy, each on one thread.
//!
//! `text-peers vaswani DIRECTORY` uses that judged collection. `text-peers N` uses N seeded documents.
//! Names of engines may follow, to run only those.

mod collection;
mod engines;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use collection::Collection;
use engines::{Engine, Fts5, Ours, Tantivy};

/// No engine gets longer for its searches. The queries that it finishes are reported.
const SEARCH_TIME: Duration = Duration::from_secs(12);
const COMMITS: usize = 1000;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (collection, chosen) = match &arguments[..] {
        [name, directory, chosen @ ..] if name == "vaswani" => {
            (Collection::vaswani(Path::new(directory))?, chosen)
        }
        [count, chosen @ ..] => (Collection::seeded(count.parse().context("a count")?), chosen),
        [] => anyhow::bail!(
            "usage: text-peers (vaswani DIRECTORY | N) [capngraph fts5 tantivy commits replace]"
        ),
    };
    let wants = |name: &str| chosen.is_empty() || chosen.iter().any(|other| other == name);
    let bytes: usize = collection.documents.iter().map(String::len).sum();
    println!("{} documents, {:.1} MB of text", collection.documents.len(), bytes as f64 / 1e6);
    let directory = tempfile::tempdir()?;
    if wants("fts5") {
        measure("FTS5", Fts5::load(&directory.path().join("fts5"), &collection)?, &collection)?;
    }
    if wants("tantivy") {
        measure("tantivy", Tantivy::new(&directory.path().join("tantivy"))?, &collection)?;
    }
    if wants("capngraph") {
        let ours = Ours::load(&directory.path().join("ours"), &collection)?;
        let ours = measure("capngraph", ours, &collection)?;
        if wants("commits") {
            commits(
                &ours,
                &Ours::load(&directory.path().join("plain"), &collection)?,
                &collection,
            )?;
        }
        if wants("replace") {
            replace(ours, &collection)?;
        }
    }
    Ok(())
}

fn measure<E: Engine>(name: &str, mut engine: E, collection: &Collection) -> Result<E> {
    let start = Instant::now();
    engine.build(collection)?;
    let seconds = start.elapsed().as_secs_f64();
    println!("{name}: built in {seconds:.3} s, {:.2} MB", engine.index_bytes()? as f64 / 1e6);
    search(name, &mut engine, collection)?;
    if !collection.relevant.is_empty() {
        let mut total = 0.0;
        for (query, words) in collection.queries.iter().enumerate() {
            total += collection.ndcg(query, &engine.best_ten(words)?);
        }
        println!("{name}: nDCG@10 {:.4}", total / collection.queries.len() as f64);
    }
    Ok(engine)
}

/// Reports each query's best time of up to five rounds.
fn search(name: &str, engine: &mut impl Engine, collection: &Collection) -> Result<()> {
    let begun = Instant::now();
    let mut times = vec![Duration::MAX; collection.queries.len()];
    for query in (0..times.len()).cycle().take(5 * times.len()) {
        let start = Instant::now();
        std::hint::black_box(engine.best_ten(&collection.queries[query])?);
        times[query] = times[query].min(start.elapsed());
        if begun.elapsed() > SEARCH_TIME {
            break;
        }
    }
    times.retain(|time| *time != Duration::MAX);
    report(&format!("{name}: searches"), times);
    Ok(())
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let mean = times.iter().sum::<Duration>() / times.len() as u32;
    let at = |percent: usize| times[(times.len() - 1) * percent / 100];
    let [median, high, longest] = [50, 99, 100].map(at);
    println!(
        "{what}: {} of mean {mean:.1?}, median {median:.1?}, p99 {high:.1?}, max {longest:.1?}",
        times.len()
    );
}

/// Durable commits of one new document, taking turns on a store with the index and one without.
fn commits(indexed: &Ours, plain: &Ours, collection: &Collection) -> Result<()> {
    let mut times = [Vec::new(), Vec::new()];
    for text in collection.documents.iter().cycle().take(COMMITS) {
        for (store, times) in [indexed, plain].into_iter().zip(&mut times) {
            let start = Instant::now();
            store.insert(text)?;
            times.push(start.elapsed());
        }
    }
    let [with, without] = times;
    report("commits with the index", with);
    report("commits without it", without);
    Ok(())
}

/// Gives each document the text of the next, in a random order, and searches along the way.
fn replace(mut ours: Ours, collection: &Collection) -> Result<()> {
    let count = collection.documents.len();
    let mut order: Vec<_> = (0..count).collect();
    fastrand::Rng::with_seed(2).shuffle(&mut order);
    for (part, documents) in order.chunks(count.div_ceil(4)).enumerate() {
        let mut times = Vec::new();
        for batch in documents.chunks((count / 100).clamp(1, 10_000)) {
            let start = Instant::now();
            ours.replace(batch.iter().map(|at| (*at, &*collection.documents[(at + 1) % count])))?;
            times.push(start.elapsed() / batch.len() as u32);
        }
        report("time for each document, by batches", times);
        search(&format!("capngraph, {}/4 replaced", part + 1), &mut ours, collection)?;
    }
    println!("capngraph: {:.2} MB", ours.index_bytes()? as f64 / 1e6);
    Ok(())
}
