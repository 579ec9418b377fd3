//! What a text index costs capngraph's writes, and what writes cost its searches.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::collection::Collection;
use crate::engines::{Engine, Ours};
use crate::{ROUNDS, report};

const COMMITS: usize = 3000;
/// How many times the searches run while the documents are being replaced.
const STAGES: usize = 7;
/// No further round of a stage's searches starts after this long.
const STAGE_TIME: Duration = Duration::from_secs(2);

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

/// Gives each document the text of the next, and searches along the way. Each stage replaces a random
/// share of the documents in one transaction. Merges do not depend on where transactions end.
pub fn replace_all(ours: &mut Ours, fresh: &mut Ours, collection: &Collection) -> Result<()> {
    let count = collection.documents.len();
    let mut order: Vec<_> = (0..count).collect();
    fastrand::Rng::with_seed(2).shuffle(&mut order);
    for (stage, documents) in order.chunks_mut(count.div_ceil(STAGES)).enumerate() {
        documents.sort_unstable();
        let start = Instant::now();
        ours.replace(documents.iter().map(|at| (*at, &*collection.documents[(at + 1) % count])))?;
        let each = start.elapsed() / documents.len() as u32;
        let [changed, base] = search_in_turns([&mut *ours, &mut *fresh], collection)?;
        println!(
            "{}/{STAGES} replaced, at {each:.1?} each: searches take {changed:.1?}, {:.2} times the \
             {base:.1?} on a fresh index",
            stage + 1,
            changed.div_duration_f64(base)
        );
    }
    Ok(())
}

/// For each store, the mean of each query's best time. The stores take turns at a round of all the
/// queries, so that a drift in the machine's speed affects both.
fn search_in_turns(mut stores: [&mut Ours; 2], collection: &Collection) -> Result<[Duration; 2]> {
    let begun = Instant::now();
    let queries = &collection.queries;
    let mut times = [(); 2].map(|()| vec![Duration::MAX; queries.len()]);
    for _ in (0..ROUNDS).take_while(|round| *round < 2 || begun.elapsed() < STAGE_TIME) {
        for (store, times) in stores.iter_mut().zip(&mut times) {
            for (words, best) in queries.iter().zip(times) {
                let start = Instant::now();
                store.best_ten(words)?;
                *best = start.elapsed().min(*best);
            }
        }
    }
    Ok(times.map(|times| times.iter().sum::<Duration>() / queries.len() as u32))
}
