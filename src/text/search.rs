//! Runs a search over all the parts of an index.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bm25::{self, LengthNorm, Score, TermScorer};
use super::cursor::Cursor;
use super::header::Header;
use super::matching::AnalyzedRecord;
use super::parts::{EncodedList, Part, RecentMatches};
use super::postings::Posting;
use super::query::{Query, Role};
use super::recent::RecentChange;
use super::segment::Segment;
use super::term_cache::TermCache;
use super::top_k::{Collector, ScoredTerm, Scratch, SegmentSearch};
use crate::error::{Error, Result};
use crate::schema::{Context, TextIndex};

pub(crate) struct Request<'r> {
    pub index: &'r TextIndex,
    pub query: &'r Query,
    pub count: usize,
    /// If it is given, only these records are considered. The ids ascend.
    pub among: Option<&'r [u64]>,
    /// Whether a record may be a hit. It is asked only about those that would otherwise be one.
    pub accepts: &'r dyn Fn(u64) -> Result<bool>,
    /// Whether documents that cannot be among the best may go unscored.
    pub prunes: bool,
    pub should_stop: &'r dyn Fn() -> bool,
}

impl Request<'_> {
    pub fn check_interrupt(&self) -> Result<()> {
        if (self.should_stop)() {
            return Err(Error::Interrupted("the search was stopped".into()));
        }
        Ok(())
    }
}

/// The ids and scores of the best records: best first, and by id where scores are equal.
pub(crate) fn best(cx: &Context<'_>, request: &Request<'_>) -> Result<Vec<(u64, f64)>> {
    let Request { index, query, .. } = request;
    let header = Header::load(&cx.txn, index)?;
    if request.count == 0 || header.documents == 0 {
        return Ok(Vec::new());
    }
    let changes = match header.recent_changes {
        0 => Vec::new(),
        _ => RecentChange::all(&cx.txn, index, false)?,
    };
    let recent = RecentMatches::new(&changes, &query.patterns);
    let recent = recent.ok_or_else(|| index.damaged("recent changes"))?;
    let mut holders = recent.holders.clone();
    let mut parts = Vec::new();
    for info in &header.segments {
        let mut part = Part::stored(Segment::open(&cx.txn, index, *info, false)?, &recent.replaced);
        for (pattern, holders) in query.patterns.iter().zip(&mut holders) {
            request.check_interrupt()?;
            *holders = holders.wrapping_add(part.look_up(&cx.txn, index, pattern)?);
        }
        parts.push(part);
    }
    parts.extend(recent.part());

    let norm = LengthNorm::new(bm25::average(header.total_length, header.documents), index.unit);
    let scorer = |holders: &i64| TermScorer::new(norm, header.documents, (*holders).max(0) as u64);
    let scorers = holders.iter().map(scorer).collect();
    let mut search = Search {
        cx,
        request,
        norm,
        scorers,
        best: BinaryHeap::new(),
        cache: TermCache::new(index.language),
    };
    let mut scratch = Scratch::default();
    for part in &parts {
        search.search_part(part, &mut scratch)?;
    }
    let best = search.best.into_sorted_vec().into_iter();
    Ok(best.map(|(Reverse(score), id)| (id, bm25::to_float(score))).collect())
}

/// How many records have any word in the index.
pub(crate) fn document_count(cx: &Context<'_>, index: &TextIndex) -> Result<u64> {
    Ok(Header::load(&cx.txn, index)?.documents)
}

struct Search<'s> {
    cx: &'s Context<'s>,
    request: &'s Request<'s>,
    norm: LengthNorm,
    /// One for each pattern.
    scorers: Vec<TermScorer>,
    /// The worst is on top.
    best: BinaryHeap<(Reverse<Score>, u64)>,
    cache: TermCache,
}

impl Search<'_> {
    fn search_part(&mut self, part: &Part<'_>, scratch: &mut Scratch) -> Result<()> {
        let Request { index, query, among, .. } = self.request;
        let documents = part.segment.documents;
        let damaged = || index.damaged("postings");
        let lists = part.lists.iter().map(EncodedList::parse).collect::<Option<Vec<_>>>();
        let lists = lists.ok_or_else(damaged)?;

        // Every word of a phrase scores here as if the phrase were there. That bounds the true score.
        let mut uses = vec![(0, false); lists.len()];
        for clause in query.clauses.iter().filter(|clause| clause.role != Role::Excluded) {
            for pattern in &clause.patterns {
                uses[*pattern].0 += 1;
                uses[*pattern].1 |= clause.role == Role::Required;
            }
        }
        let mut terms = Vec::with_capacity(lists.len() + 1);
        for ((list, scorer), (repeats, is_required)) in lists.iter().zip(&self.scorers).zip(uses) {
            if is_required || (repeats > 0 && list.count > 0) {
                let scorer = scorer.repeated(repeats);
                terms.push(ScoredTerm { cursor: Cursor::new(*list), scorer, is_required });
            }
        }
        if terms.is_empty() {
            return Ok(());
        }

        // A set of records acts as a required term that adds nothing to a score.
        let allowed = among.map(|ids| {
            let numbers = ids.iter().filter_map(|id| documents.number_of(*id));
            let mut postings: Vec<_> =
                numbers.map(|document| Posting { document, frequency: 1 }).collect();
            // Only damage could leave them out of order.
            postings.sort_by_key(|posting| posting.document);
            EncodedList::of(&postings, &part.segment)
        });
        if let Some(allowed) = &allowed {
            let cursor = Cursor::new(allowed.parse().ok_or_else(damaged)?);
            terms.push(ScoredTerm {
                cursor,
                scorer: terms[0].scorer.repeated(0),
                is_required: true,
            });
        }

        let is_plain =
            query.clauses.iter().all(|it| it.role != Role::Excluded && it.phrase.is_empty());
        let cursors = lists.iter().filter(|_| !is_plain).map(|list| Cursor::new(*list)).collect();
        let cost_ratio = self.norm.least_ratio_to(part.segment.info.norm());
        let mut collector = PartCollector { search: self, part, cursors };
        SegmentSearch { terms: &mut terms, documents, cost_ratio, scratch }.run(&mut collector)?;
        let mut cursors = terms.iter().map(|term| &term.cursor).chain(&collector.cursors);
        if cursors.any(|cursor| cursor.is_damaged) { Err(damaged()) } else { Ok(()) }
    }

    /// The hit that a new one would displace.
    #[inline]
    fn worst(&self) -> Option<&(Reverse<Score>, u64)> {
        self.best.peek().filter(|_| self.best.len() == self.request.count)
    }

    fn would_keep(&self, score: Score, id: u64) -> bool {
        score > 0 && self.worst().is_none_or(|worst| (Reverse(score), id) < *worst)
    }
}

struct PartCollector<'c, 's> {
    search: &'c mut Search<'s>,
    part: &'c Part<'c>,
    /// A second cursor for each pattern, if the search has a phrase or an exclusion.
    cursors: Vec<Cursor<'c>>,
}

impl PartCollector<'_, '_> {
    /// The score of a document by its phrases and exclusions too, or zero if it does not match.
    fn exact_score(&mut self, document: u32) -> Result<Score> {
        let Search { cx, request, scorers, cache, .. } = &mut *self.search;
        let found = self.part.segment.documents.get(document);
        let mut record = None;
        let mut total = 0;
        for clause in &request.query.clauses {
            let scores = clause.patterns.iter().map(|pattern| {
                let frequency = self.cursors[*pattern].frequency_in(document)?;
                Some(scorers[*pattern].score(frequency, found.length))
            });
            let mut score = scores.sum::<Option<Score>>();
            if score.is_some() && !clause.phrase.is_empty() {
                let record = match &mut record {
                    Some(record) => record,
                    None => {
                        record.insert(AnalyzedRecord::read(cx, request.index.id, found.id, cache)?)
                    }
                };
                score = score.filter(|_| record.occurrences(&clause.phrase).next().is_some());
            }
            match (clause.role, score) {
                (Role::Excluded, Some(_)) | (Role::Required, None) => return Ok(0),
                (_, score) => total += score.unwrap_or(0),
            }
        }
        Ok(total)
    }
}

impl Collector for PartCollector<'_, '_> {
    #[inline]
    fn threshold(&self) -> Score {
        let worst = self.search.worst().filter(|_| self.search.request.prunes);
        worst.map_or(1, |(Reverse(score), _)| *score)
    }

    fn collect(&mut self, document: u32, mut score: Score) -> Result<()> {
        let request = self.search.request;
        if document >= self.part.segment.documents.count() {
            return Err(request.index.damaged("postings"));
        }
        let id = self.part.segment.documents.id(document);
        if !(self.search.would_keep(score, id)
            && self.part.is_live(document)
            && (request.accepts)(id)?)
        {
            return Ok(());
        }
        if !self.cursors.is_empty() {
            score = self.exact_score(document)?;
        }
        if self.search.would_keep(score, id) {
            if self.search.worst().is_some() {
                self.search.best.pop();
            }
            self.search.best.push((Reverse(score), id));
        }
        Ok(())
    }

    fn check_interrupt(&self) -> Result<()> {
        self.search.request.check_interrupt()
    }
}
