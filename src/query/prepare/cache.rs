//! The plans of one catalog, by the text of their statements.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use capngraph_cypher::schema::GraphSchema;

use super::Prepared;
use super::label_bitmaps::LabelBitmaps;
use crate::storage::{Striped, lock};

/// A generation is full at this many plans, or this many bytes of their texts.
const GENERATION_PLANS: usize = 256;
const GENERATION_TEXT_BYTES: usize = 128 << 10;
/// A longer statement is not cached.
const MAX_CACHED_TEXT_BYTES: usize = 32 << 10;

type Plans = HashMap<Box<str>, Arc<Prepared>, foldhash::fast::RandomState>;

/// When the young generation is full it replaces the old one. A plan that is used moves back into
/// the young one, so only plans that have gone unused are lost.
#[derive(Default)]
struct Generations {
    young: Plans,
    young_bytes: usize,
    old: Plans,
}

impl Generations {
    fn insert(&mut self, text: Box<str>, prepared: Arc<Prepared>) {
        if self.young.len() >= GENERATION_PLANS || self.young_bytes >= GENERATION_TEXT_BYTES {
            self.old = std::mem::take(&mut self.young);
            self.young_bytes = 0;
        }
        self.young_bytes += text.len();
        self.young.insert(text, prepared);
    }
}

pub(super) struct PlanCache {
    pub schema: GraphSchema,
    pub label_bitmaps: Arc<LabelBitmaps>,
    /// Each thread has plans of its own, so that threads share no lock and no reference count.
    plans: Striped<Mutex<Generations>>,
}

impl PlanCache {
    pub fn new(schema: GraphSchema) -> Self {
        Self { schema, label_bitmaps: Arc::default(), plans: Striped::default() }
    }

    #[inline]
    pub fn get(&self, text: &str) -> Option<Arc<Prepared>> {
        let mut plans = lock(self.plans.own());
        if let Some(prepared) = plans.young.get(text) {
            return Some(prepared.clone());
        }
        let (text, prepared) = plans.old.remove_entry(text)?;
        plans.insert(text, prepared.clone());
        Some(prepared)
    }

    pub fn insert(&self, text: &str, prepared: Arc<Prepared>) {
        if text.len() <= MAX_CACHED_TEXT_BYTES {
            lock(self.plans.own()).insert(text.into(), prepared);
        }
    }
}
