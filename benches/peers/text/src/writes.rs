//! What a text index costs capngraph's writes, and what writes cost its searches.

use std::time::Instant;

use anyhow::Result;

use crate::collection::Collection;
use crate::engines::{Engine, Ours};
use crate::{Answer, report, search, time_ratio};

const COMMITS: usize = 3000;
/// How many times the searches run while the documents are being replaced.
const STAGES: usize = 7;

/// Durable commits of one document, taking turns on a store with the index and one without.
pub fn commits(indexed: &Ours, plain: &Ours, collection: &Collection) -> Result<()> {
    let count = collection.documents.len();
    let mut random = fastrand::Rng::with_seed(3);
    for kind in ["inserts", "updates"] {
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..COMMITS {
            let text = &*collection.documents[random.usize(..count)];
            let position = random.usize(..count);
            for (store, times) in [indexed, plain].into_iter().zip(&mut times) {
                let start = Instant::now();
                match kind {
                    "inserts" => store.insert(text)?,
                    _ => store.replace(std::iter::once((position, text)))?,
                }
                times.push(start.elapsed());
            }
        }
        let [with, without] = times;
        report(&format!("{kind} with the index"), with);
        report(&format!("{kind} without it"), without);
    }
    Ok(())
}

/// Gives each document the text of the next, in a random order, and searches along the way.
pub fn replace_all(ours: &mut Ours, collection: &Collection, fresh: &[Answer]) -> Result<()> {
    let count = collection.documents.len();
    let mut order: Vec<_> = (0..count).collect();
    fastrand::Rng::with_seed(2).shuffle(&mut order);
    let batch_size = (count / 100).max(1);
    let mut times = Vec::new();
    for (stage, documents) in order.chunks(count.div_ceil(STAGES)).enumerate() {
        for batch in documents.chunks(batch_size) {
            let start = Instant::now();
            ours.replace(batch.iter().map(|at| (*at, &*collection.documents[(at + 1) % count])))?;
            times.push(start.elapsed());
        }
        let name = format!("{}/{STAGES} replaced", stage + 1);
        let answers = search(&name, ours, collection)?;
        println!("{name}: {:.2} times the time on a fresh index", time_ratio(&answers, fresh));
    }
    report(&format!("commits of up to {batch_size} replacements"), times);
    println!("the file has grown by {:.2} MB", ours.index_bytes()? as f64 / 1e6);
    Ok(())
}
