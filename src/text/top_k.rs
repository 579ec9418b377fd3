//! Finds the documents of one segment that may be among the best, by block-max MaxScore.
//!
//! Documents are taken a window at a time. The terms whose bounds in the window sum to less than
//! the score to beat cannot make a hit alone. So only the other, *essential* terms are read in
//! full, and the rest are looked up for the documents that can still reach that score.

use std::ops::Range;

use super::bm25::{Score, TermScorer};
use super::cursor::Cursor;
use super::documents::Documents;
use crate::error::Result;

/// Until there is a score to beat, windows start small, and double up to the largest size.
const FIRST_WINDOW: u32 = 128;
const MAX_WINDOW: usize = 2048;

/// Takes the documents that reach its threshold.
pub(super) trait Collector {
    /// The least score that is of interest. It is above zero, and never falls.
    fn threshold(&self) -> Score;

    /// Documents come in ascending order.
    fn collect(&mut self, document: u32, score: Score) -> Result<()>;

    /// Fails if the search should stop.
    fn check_interrupt(&self) -> Result<()>;
}

pub(super) struct ScoredTerm<'a> {
    pub cursor: Cursor<'a>,
    pub scorer: TermScorer,
    pub is_required: bool,
}

/// A term that may have postings in the current window.
#[derive(Clone, Copy)]
struct Present {
    term: usize,
    bound: Score,
}

/// Buffers that serve all the segments of a search.
#[derive(Default)]
pub(super) struct Scratch {
    present: Vec<Present>,
    /// Documents of the window in ascending order, with their scores so far.
    candidates: Vec<(u32, Score)>,
    /// For each document of the window, its score and whether it has one. Zeros between windows.
    sums: Vec<Score>,
    has_sum: [u64; MAX_WINDOW / 64],
}

pub(super) struct SegmentSearch<'s, 'a> {
    pub terms: &'s mut [ScoredTerm<'a>],
    pub documents: Documents<'a>,
    /// Takes a stored cost to at most the present one.
    pub cost_ratio: f32,
    pub scratch: &'s mut Scratch,
}

impl SegmentSearch<'_, '_> {
    pub fn run(mut self, collector: &mut impl Collector) -> Result<()> {
        self.terms.sort_by_cached_key(|term| term.scorer.bound(0.0));
        let mut start = 0;
        let mut size = if collector.threshold() > 1 { MAX_WINDOW as u32 } else { FIRST_WINDOW };
        while let Some(floor) = self.floor(collector.threshold()) {
            start = floor.max(start);
            if start >= self.documents.count() {
                break;
            }
            collector.check_interrupt()?;
            let window = start..start.saturating_add(size);
            self.find_candidates(&window, collector.threshold());
            for &(document, score) in &self.scratch.candidates {
                if score >= collector.threshold() {
                    collector.collect(document, score)?;
                }
            }
            start = window.end;
            size = (size * 2).min(MAX_WINDOW as u32);
        }
        Ok(())
    }

    /// A number that no document still to reach `threshold` is below, or `None` if there is none.
    /// The terms must be in ascending order of their greatest scores.
    fn floor(&self, threshold: Score) -> Option<u32> {
        let mut sum = 0;
        let essential = self.terms.iter().skip_while(|term| {
            sum += term.scorer.bound(0.0);
            sum < threshold
        });
        let mut floor = essential.filter_map(|term| term.cursor.floor()).min()?;
        for term in self.terms.iter().filter(|term| term.is_required) {
            floor = floor.max(term.cursor.floor()?);
        }
        Some(floor)
    }

    /// Leaves in `candidates` every document of the window that reaches `threshold`, with its score,
    /// and perhaps some others with less than `threshold`.
    fn find_candidates(&mut self, window: &Range<u32>, threshold: Score) {
        self.scratch.candidates.clear();
        self.scratch.present.clear();
        for (position, term) in self.terms.iter_mut().enumerate() {
            match term.cursor.least_cost(window) {
                Some(cost) => {
                    let bound = term.scorer.bound(cost * self.cost_ratio);
                    self.scratch.present.push(Present { term: position, bound });
                }
                None if term.is_required => return,
                None => {}
            }
        }
        let total: Score = self.scratch.present.iter().map(|present| present.bound).sum();
        if total < threshold {
            return;
        }
        let optional = self.order_terms(threshold);
        let mut rest: Score = self.scratch.present[..optional].iter().map(|it| it.bound).sum();
        self.read_essential(window, optional, total - threshold, threshold - rest);
        for Present { term, bound } in self.scratch.present[..optional].iter().rev() {
            rest -= bound;
            let ScoredTerm { cursor, scorer, is_required } = &mut self.terms[*term];
            self.scratch.candidates.retain_mut(|(document, score)| {
                match cursor.frequency_in(*document) {
                    Some(frequency) => {
                        *score += scorer.score(frequency, self.documents.length(*document));
                    }
                    None if *is_required => return false,
                    None => {}
                }
                *score + rest >= threshold
            });
        }
    }

    /// Moves the essential terms to the end of `present`, and returns how many others there are.
    /// Those are looked up from last to first.
    fn order_terms(&mut self, threshold: Score) -> usize {
        let present = &mut self.scratch.present;
        let terms = &*self.terms;
        if terms.iter().any(|term| term.is_required) {
            // Every match has the rarest required term, so only that is essential.
            present.sort_unstable_by_key(|it| {
                (terms[it.term].is_required, std::cmp::Reverse(terms[it.term].cursor.count()))
            });
            return present.len() - 1;
        }
        present.sort_unstable_by_key(|it| it.bound);
        let mut sum = 0;
        let cannot_reach = |it: &&Present| {
            sum += it.bound;
            sum < threshold
        };
        present.iter().take_while(cannot_reach).count()
    }

    /// Makes candidates of the documents to which the terms from `present[first]` on give at least
    /// `least`. `slack` is how far a document may fall short of the sum of all the bounds.
    fn read_essential(&mut self, window: &Range<u32>, first: usize, slack: Score, least: Score) {
        let Scratch { present, candidates, sums, has_sum } = &mut *self.scratch;
        let documents = self.documents;
        let is_alone = first + 1 == present.len();
        if !is_alone {
            sums.resize(MAX_WINDOW, 0);
        }
        for Present { term, bound } in &present[first..] {
            let ScoredTerm { cursor, scorer, .. } = &mut self.terms[*term];
            let is_hopeless = |cost: f32| bound - scorer.bound(cost * self.cost_ratio) > slack;
            cursor.read_window(window, is_hopeless, |numbers, frequencies| {
                for (&document, &frequency) in numbers.iter().zip(frequencies) {
                    let score = scorer.score(frequency, documents.length(document));
                    if !is_alone {
                        let at = document.wrapping_sub(window.start) as usize % MAX_WINDOW;
                        sums[at] += score;
                        has_sum[at / 64] |= 1 << (at % 64);
                    } else if score >= least {
                        candidates.push((document, score));
                    }
                }
            });
        }
        if is_alone {
            return;
        }
        for (word, bits) in has_sum.iter_mut().enumerate() {
            while *bits != 0 {
                let at = word * 64 + bits.trailing_zeros() as usize;
                *bits &= *bits - 1;
                let score = std::mem::take(&mut sums[at]);
                if score >= least {
                    candidates.push((window.start.wrapping_add(at as u32), score));
                }
            }
        }
    }
}
