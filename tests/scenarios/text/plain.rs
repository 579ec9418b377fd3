//! BM25 from its definition, over lists of words.

use std::collections::BTreeMap;

/// Each field's weight and words.
pub type Document = Vec<(f64, Vec<String>)>;

/// A word, a prefix that ends in `*`, or a phrase.
pub struct Clause {
    /// `+`, `-` or nothing.
    pub sign: &'static str,
    pub words: Vec<String>,
}

impl std::fmt::Display for Clause {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let quote = if self.words.len() > 1 { "\"" } else { "" };
        write!(f, "{}{quote}{}{quote} ", self.sign, self.words.join(" "))
    }
}

fn matches(wanted: &str, word: &str) -> bool {
    wanted.strip_suffix('*').map_or(wanted == word, |prefix| word.starts_with(prefix))
}

/// Of the words that a prefix matches, the most frequent one counts.
fn frequency(document: &Document, wanted: &str) -> f64 {
    let mut frequencies = BTreeMap::<&str, f64>::new();
    for (weight, words) in document {
        for word in words.iter().filter(|word| matches(wanted, word)) {
            *frequencies.entry(word).or_default() += weight;
        }
    }
    frequencies.into_values().fold(0.0, f64::max)
}

fn length(document: &Document) -> f64 {
    document.iter().map(|(weight, words)| weight * words.len() as f64).sum()
}

fn has(document: &Document, clause: &Clause) -> bool {
    let mut runs = document.iter().flat_map(|(_, words)| words.windows(clause.words.len()));
    runs.any(|run| clause.words.iter().zip(run).all(|(wanted, word)| matches(wanted, word)))
}

/// The score of every document that matches.
pub fn scores(all: &BTreeMap<u64, Document>, clauses: &[Clause]) -> BTreeMap<u64, f64> {
    let count = all.values().filter(|document| length(document) > 0.0).count() as f64;
    let average = all.values().map(length).sum::<f64>() / count;
    let mut scores = BTreeMap::new();
    for clause in clauses {
        for word in &clause.words {
            let holders = all.values().filter(|it| frequency(it, word) > 0.0).count() as f64;
            let idf = (1.0 + (count - holders + 0.5) / (holders + 0.5)).ln();
            for (id, document) in all.iter().filter(|(_, document)| has(document, clause)) {
                let frequency = frequency(document, word);
                let norm = 1.2 * (0.25 + 0.75 * length(document) / average);
                *scores.entry(*id).or_default() += idf * frequency * 2.2 / (frequency + norm);
            }
        }
    }
    for clause in clauses.iter().filter(|clause| !clause.sign.is_empty()) {
        scores.retain(|id, _| has(&all[id], clause) == (clause.sign == "+"));
    }
    scores
}
