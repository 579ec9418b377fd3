//! The documents and queries of the benchmark.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result};
use fastrand::Rng;

const VOCABULARY: usize = 500_000;
const QUERIES: usize = 450;

pub struct Collection {
    pub documents: Vec<String>,
    /// Lower-case words between spaces.
    pub queries: Vec<String>,
    /// For each query, the positions of its relevant documents. Empty if none were judged.
    pub relevant: Vec<HashSet<usize>>,
}

impl Collection {
    pub fn vaswani(directory: &Path) -> Result<Self> {
        let read = |name| std::fs::read_to_string(directory.join(name));
        let between = |text: &str, open: &str, close: &str| -> Vec<String> {
            let parts = text.split(open).skip(1).filter_map(|rest| rest.split(close).next());
            parts.map(|part| part.trim().to_lowercase()).collect()
        };
        let documents = between(&read("doc-text.trec")?, "</DOCNO>", "</DOC>");
        let queries = between(&read("query-text.trec")?, "<title>", "</title>");
        let words = |query: &String| {
            let words = query.split(|letter: char| !letter.is_alphanumeric());
            words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
        };
        let mut relevant = vec![HashSet::new(); queries.len()];
        for line in read("qrels")?.lines() {
            let numbers =
                line.split_whitespace().map(str::parse).collect::<Result<Vec<usize>, _>>()?;
            relevant.get_mut(numbers[0] - 1).context("a query")?.insert(numbers[2] - 1);
        }
        Ok(Self { documents, queries: queries.iter().map(words).collect(), relevant })
    }

    /// Words follow Zipf's law, and a document sometimes repeats one of its own. Lengths are
    /// log-normal around 45 words. A query is 2 to 10 words from one document.
    pub fn seeded(count: usize) -> Self {
        let mut random = Rng::with_seed(1);
        let vocabulary: Vec<_> = (0..VOCABULARY).map(|rank| word(&mut random, rank)).collect();
        let mut documents = Vec::with_capacity(count);
        let mut words: Vec<&str> = Vec::new();
        for _ in 0..count {
            let normal = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
            words.clear();
            for _ in 0..(45.0 * (0.6 * normal).exp()).ceil() as usize {
                let rank = ((VOCABULARY as f64 / 2.0).powf(random.f64()) * 2.0) as usize - 2;
                let repeated = random.choice(&words).copied().filter(|_| random.u8(..10) == 0);
                words.push(repeated.unwrap_or(&vocabulary[rank]));
            }
            documents.push(words.join(" "));
        }
        let query = |number: usize| {
            let words: Vec<_> = documents[random.usize(..count)].split(' ').collect();
            let chosen = (0..2 + number % 9).map(|_| words[random.usize(..words.len())]);
            chosen.collect::<Vec<_>>().join(" ")
        };
        let queries = (0..QUERIES).map(query).collect();
        Self { documents, queries, relevant: Vec::new() }
    }

    pub fn ndcg(&self, query: usize, found: &[usize]) -> f64 {
        let relevant = &self.relevant[query];
        let gain = |rank: usize| 1.0 / (rank as f64 + 2.0).log2();
        let ranks = (0..found.len()).filter(|rank| relevant.contains(&found[*rank]));
        ranks.map(gain).sum::<f64>() / (0..relevant.len().min(10)).map(gain).sum::<f64>()
    }
}

/// Rarer words are longer, and some have an English suffix.
fn word(random: &mut Rng, rank: usize) -> String {
    let mut word = String::new();
    for _ in 0..1 + (rank + 1).ilog(24) {
        word.extend(random.choice("bcdfghklmnprstvw".bytes()).map(char::from));
        word.extend(random.choice("aeiou".bytes()).map(char::from));
    }
    word.extend(random.choice("dklmnprt".bytes()).map(char::from));
    word + ["", "", "", "s", "ed", "ing"][random.usize(..6)]
}
