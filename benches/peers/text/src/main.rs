//! The same text searches on capngraph, SQLite's FTS5 and tantivy, each on one thread.
//!
//! `vaswani DIRECTORY` uses that judged collection, and `N` uses N seeded documents. The parts to
//! run besides capngraph's build and searches may follow. The default is all of them.

mod collection;
mod engines;
mod writes;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use collection::Collection;
use engines::{Engine, Fts5, Ours, Tantivy};

const USAGE: &str =
    "give `vaswani DIRECTORY` or a count, then any of: fts5 tantivy commits replace";
const ROUNDS: usize = 5;
/// A pause for the disk, between storing the documents and the first measurement.
const SETTLING_TIME: Duration = Duration::from_secs(2);
/// An engine's searches stop after this long. It is compared on the queries that it finished.
const SEARCH_TIME: Duration = Duration::from_secs(10);
/// The least share of hits that a peer must have in common with capngraph. It is not all, because
/// tantivy rounds lengths, and FTS5 gives no weight to a word that half of the documents have.
const LEAST_AGREEMENT: f64 = 0.8;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (collection, chosen) = match &arguments[..] {
        [name, directory, chosen @ ..] if name == "vaswani" => {
            (Collection::vaswani(Path::new(directory))?, chosen)
        }
        [count, chosen @ ..] => (Collection::seeded(count.parse().context(USAGE)?), chosen),
        [] => anyhow::bail!(USAGE),
    };
    let wants = |name: &str| chosen.is_empty() || chosen.iter().any(|other| other == name);
    let bytes: usize = collection.documents.iter().map(String::len).sum();
    println!("{} documents, {:.1} MB of text", collection.documents.len(), bytes as f64 / 1e6);
    let directory = tempfile::tempdir()?;
    let path = |name| directory.path().join(name);

    // Storing the documents is not timed, so the engines do it side by side.
    let (mut ours, plain, fts5) = std::thread::scope(|scope| {
        let load_fts5 = || Fts5::load(&path("fts5"), &collection);
        let fts5 = scope.spawn(move || wants("fts5").then(load_fts5).transpose());
        let ours = Ours::load(&path("ours"), &collection)?;
        let plain =
            wants("commits").then(|| Ours::load(&path("plain"), &collection)).transpose()?;
        anyhow::Ok((ours, plain, fts5.join().expect("loading FTS5 does not panic")?))
    })?;
    println!("the documents are stored");
    std::thread::sleep(SETTLING_TIME);

    let fresh = measure("capngraph", &mut ours, &collection)?;
    let copies = || anyhow::Ok([ours.copy(&path("fresh"))?, ours.copy(&path("replaced"))?]);
    let copies = wants("replace").then(copies).transpose()?;
    if wants("tantivy") {
        let mut tantivy = Tantivy::new(&path("tantivy"))?;
        compare("tantivy", &measure("tantivy", &mut tantivy, &collection)?, &fresh)?;
    }
    if let Some(mut fts5) = fts5 {
        compare("FTS5", &measure("FTS5", &mut fts5, &collection)?, &fresh)?;
    }
    if let Some(plain) = plain {
        writes::commits(&ours, &plain, &collection)?;
    }
    if let Some([mut fresh, mut replaced]) = copies {
        writes::replace_all(&mut replaced, &mut fresh, &collection)?;
    }
    Ok(())
}

/// The hits of one query, and its best time.
struct Answer {
    hits: Vec<usize>,
    time: Duration,
}

fn measure(name: &str, engine: &mut impl Engine, collection: &Collection) -> Result<Vec<Answer>> {
    let start = Instant::now();
    engine.build(collection)?;
    let seconds = start.elapsed().as_secs_f64();
    engine.optimize()?;
    println!("{name}: built in {seconds:.3} s, {:.2} MB", engine.index_bytes()? as f64 / 1e6);
    let answers = search(name, engine, collection)?;
    if !collection.relevant.is_empty() {
        let scores = answers.iter().enumerate().map(|(at, it)| collection.ndcg(at, &it.hits));
        println!("{name}: nDCG@10 {:.4}", scores.sum::<f64>() / answers.len() as f64);
    }
    Ok(answers)
}

fn search(name: &str, engine: &mut impl Engine, collection: &Collection) -> Result<Vec<Answer>> {
    let begun = Instant::now();
    let mut answers = Vec::<Answer>::new();
    let queries = collection.queries.iter().enumerate();
    for (query, words) in queries.cycle().take(ROUNDS * collection.queries.len()) {
        let start = Instant::now();
        let hits = engine.best_ten(words)?;
        let time = start.elapsed();
        match answers.get_mut(query) {
            Some(earlier) => earlier.time = earlier.time.min(time),
            None => answers.push(Answer { hits, time }),
        }
        if begun.elapsed() > SEARCH_TIME {
            break;
        }
    }
    report(&format!("{name}: searches"), answers.iter().map(|answer| answer.time).collect());
    Ok(answers)
}

/// How many times as long `answers` took as `base`, on the queries that both have.
fn time_ratio(answers: &[Answer], base: &[Answer]) -> f64 {
    let count = answers.len().min(base.len());
    let total = |all: &[Answer]| all[..count].iter().map(|it| it.time).sum::<Duration>();
    total(answers).div_duration_f64(total(base))
}

fn compare(name: &str, theirs: &[Answer], ours: &[Answer]) -> Result<()> {
    let mut shared = 0;
    let mut total = 0;
    let mut faster = 0;
    for (theirs, ours) in theirs.iter().zip(ours) {
        ensure!(theirs.hits.len() == ours.hits.len(), "{name} finds another number of hits");
        shared += theirs.hits.iter().filter(|hit| ours.hits.contains(hit)).count();
        total += theirs.hits.len();
        faster += usize::from(theirs.time < ours.time);
    }
    let agreement = shared as f64 / total as f64;
    println!(
        "{name}: {:.2} times capngraph's time, faster on {faster} queries, {:.1}% of hits shared",
        time_ratio(theirs, ours),
        100.0 * agreement
    );
    ensure!(agreement >= LEAST_AGREEMENT, "{name} finds other hits");
    Ok(())
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let mean = times.iter().sum::<Duration>() / times.len() as u32;
    let at = |thousandths: usize| times[(times.len() - 1) * thousandths / 1000];
    let [median, p99, p999, longest] = [500, 990, 999, 1000].map(at);
    println!(
        "{what}: {} of mean {mean:.1?}, median {median:.1?}, p99 {p99:.1?}, p99.9 {p999:.1?}, \
         max {longest:.1?}",
        times.len()
    );
}
