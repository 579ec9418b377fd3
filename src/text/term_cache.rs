//! Remembers the terms of tokens, since stemming takes far longer than a lookup.

use std::sync::Arc;

use foldhash::HashMap;

use super::analyzer::{Analyzer, MAX_TERM_BYTES, Terms};
use crate::schema::model::Language;

/// Later tokens are not remembered. The common ones come early.
const MAX_TOKENS: usize = 1 << 15;

/// It serves one search, one check or one write transaction.
pub(crate) struct TermCache {
    pub(super) language: Option<Language>,
    terms: HashMap<Box<str>, Arc<Terms>>,
}

impl TermCache {
    pub fn new(language: Option<Language>) -> Self {
        Self { language, terms: HashMap::default() }
    }

    pub(super) fn analyzer(&self) -> Analyzer {
        Analyzer::new(self.language)
    }

    pub(super) fn terms(&mut self, token: &str) -> Arc<Terms> {
        if let Some(terms) = self.terms.get(token) {
            return terms.clone();
        }
        let terms = Arc::new(self.analyzer().terms(token));
        if self.terms.len() < MAX_TOKENS && token.len() <= MAX_TERM_BYTES {
            self.terms.insert(token.into(), terms.clone());
        }
        terms
    }
}
