//! Joins the results of a text search and a vector search, by reciprocal rank.

use std::collections::BTreeMap;

use super::TextSearch;
use crate::error::Result;
use crate::id::Id;
use crate::marker::Element;
use crate::traverse::Nearest;

/// It is added to each rank, so that the first few places do not outweigh all the others.
const RANK_OFFSET: f64 = 60.0;

/// A record that a text search, a vector search or both found.
#[non_exhaustive]
pub struct FusedHit<T> {
    /// The node or edge.
    pub id: Id<T>,
    /// The sum of `1 / (60 + rank)` over its ranks. More is better.
    pub score: f64,
    /// Its place among the hits of the text search, counted from 1.
    pub text_rank: Option<usize>,
    /// Its place among the hits of the vector search, counted from 1.
    pub vector_rank: Option<usize>,
}

impl<'t, T: Element> TextSearch<'t, '_, T> {
    /// Runs this search and a vector search, and gives the best `count` of their hits by reciprocal
    /// rank: best first, and by id where their scores are equal.
    ///
    /// The count of each search is how deep it looks. This search's [`filter`](Self::filter) and
    /// [`among`](Self::among) hold for both.
    ///
    /// ```
    /// # use flights::passages::{Passage, SCHEMA, WrittenBy};
    /// # let graph = capngraph::Graph::temporary(&SCHEMA)?;
    /// # let embedding = vec![0.5; 256];
    /// let txn = graph.read()?;
    /// let by_vector = txn.nearest(Passage::EMBEDDING, &embedding, 50);
    /// let by_words = txn.search(Passage::TEXT, "white whale", 50).filter(Passage::YEAR.lt(1900));
    /// let hits = by_words.fuse(by_vector, 10)?;
    /// let authors = txn.walk_from(hits.iter().map(|hit| hit.id)).out::<WrittenBy>();
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of either search.
    pub fn fuse(self, nearest: Nearest<'t, '_, T>, count: usize) -> Result<Vec<FusedHit<T>>> {
        self.fuse_until(nearest, count, &|| false)
    }

    pub(crate) fn fuse_until(
        self,
        nearest: Nearest<'t, '_, T>,
        count: usize,
        should_stop: &dyn Fn() -> bool,
    ) -> Result<Vec<FusedHit<T>>> {
        let mut nearest = nearest.filter(self.condition.retyped());
        if let Some(ids) = &self.among {
            nearest =
                nearest.among(self.txn.walk_from(ids.iter().map(|id| Id::<T>::from_raw(*id))));
        }
        let mut ranks = BTreeMap::<u64, [Option<usize>; 2]>::new();
        for (hit, rank) in self.hits_until(should_stop)?.iter().zip(1..) {
            ranks.entry(hit.id.raw()).or_default()[0] = Some(rank);
        }
        for (hit, rank) in nearest.hits_until(should_stop)?.iter().zip(1..) {
            ranks.entry(hit.id.raw()).or_default()[1] = Some(rank);
        }
        let hits = ranks.into_iter().map(|(id, ranks @ [text_rank, vector_rank])| {
            let score = ranks.iter().flatten().map(|rank| 1.0 / (RANK_OFFSET + *rank as f64)).sum();
            FusedHit { id: Id::from_raw(id), score, text_rank, vector_rank }
        });
        let mut hits: Vec<_> = hits.collect();
        hits.sort_by(|a, b| b.score.total_cmp(&a.score));
        hits.truncate(count);
        Ok(hits)
    }
}

impl<T> Clone for FusedHit<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for FusedHit<T> {}

impl<T> PartialEq for FusedHit<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.id, self.text_rank, self.vector_rank)
            == (other.id, other.text_rank, other.vector_rank)
    }
}

impl<T> std::fmt::Debug for FusedHit<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = f.debug_struct("FusedHit");
        out.field("id", &self.id).field("score", &self.score);
        out.field("text_rank", &self.text_rank).field("vector_rank", &self.vector_rank).finish()
    }
}
