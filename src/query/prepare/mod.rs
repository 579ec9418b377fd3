//! From the text of a statement to a plan, through a cache.

mod cache;
mod environment;
mod label_bitmaps;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use self::cache::PlanCache;
use self::environment::Environment;
use self::label_bitmaps::LabelBitmaps;
pub(super) use self::label_bitmaps::LabelledNodes;
use super::failure::{Cause, Failure};
use super::options::QueryOptions;
use super::plan::{self, Assumption, Plan, Statistics};
use super::procedures::{self, Procedure};
use crate::error::query::{QueryError, QueryWarning};
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::storage::Txn;

/// The stack that one level of nesting may need, in a build without optimisations.
const STACK_PER_LEVEL: usize = 32 << 10;
/// The stack of any thread is taken to have room for this many levels.
const SHALLOW_DEPTH: usize = 8;
/// Only this many of a statement's warnings are kept.
const MAX_WARNINGS: usize = 100;

/// A plan, with all that is known of its statement before it runs.
pub(crate) struct Prepared {
    text: Box<str>,
    pub plan: Plan,
    pub columns: Arc<[String]>,
    pub warnings: Vec<QueryWarning>,
    /// The dictionary's id for each property name and then each label, or zero until a read
    /// transaction has found it.
    pub name_ids: Vec<AtomicU32>,
    pub label_bitmaps: Arc<LabelBitmaps>,
    /// The caller's own procedures, whose ids follow those of the built-in ones.
    procedures: Vec<Procedure>,
    assumptions: Vec<Assumption>,
    /// The last commit in which the assumptions were seen to hold.
    checked_commit: AtomicU64,
}

/// Runs `body` on a stack that has room for a statement of this depth.
#[inline]
pub(super) fn with_stack<R>(depth: usize, body: impl FnOnce() -> R) -> R {
    if depth <= SHALLOW_DEPTH {
        return body();
    }
    let bytes = (depth + SHALLOW_DEPTH) * STACK_PER_LEVEL;
    stacker::maybe_grow(bytes, bytes, body)
}

#[inline]
pub(super) fn prepare(
    txn: &ReadTxn<'_>,
    text: &str,
    options: &QueryOptions,
) -> Result<Arc<Prepared>> {
    let catalog = &*txn.cx.catalog;
    let cache = catalog.plans.get_or_init(|| PlanCache::new(environment::schema_of(catalog)));
    let is_cacheable = options.has_default_plans();
    if is_cacheable
        && let Some(prepared) = cache.get(text)
        && prepared.is_current(&txn.cx.txn)?
    {
        return Ok(prepared);
    }
    let prepared = Arc::new(Prepared::new(txn, cache, text, options)?);
    if is_cacheable {
        cache.insert(text, prepared.clone());
    }
    Ok(prepared)
}

impl Prepared {
    fn new(
        txn: &ReadTxn<'_>,
        cache: &PlanCache,
        text: &str,
        options: &QueryOptions,
    ) -> Result<Self> {
        let statistics = Statistics::new(&txn.cx);
        let environment = Environment::new(&cache.schema, &statistics, &options.procedures);
        let compiled = capngraph_cypher::compile(text, &environment);
        environment.finish()?;
        let mut statement = compiled.map_err(|error| QueryError::refused(text, error))?;
        let warnings = std::mem::take(&mut statement.warnings).into_iter().take(MAX_WARNINGS);
        let budget = options.budget();
        let plan = with_stack(statement.depth, || {
            plan::plan(statement, &statistics, options.rewrites, &budget)
        });
        let plan = plan.map_err(|failure| match failure.into_parts() {
            (Cause::Query { class, code, message }, Some(span)) => {
                QueryError::refused(text, capngraph_cypher::Error::new(class, code, message, span))
            }
            (Cause::Query { class, code, message }, None) => {
                QueryError::failed(text, None, class, code, message)
            }
            (Cause::Store(error), _) => error,
        })?;
        let statement = &plan.statement;
        let name_count = statement.keys.len() + statement.labels.len();
        Ok(Self {
            text: text.into(),
            columns: statement.columns.iter().map(|column| column.name.clone()).collect(),
            warnings: warnings.map(|warning| QueryWarning::new(text, warning)).collect(),
            name_ids: (0..name_count).map(|_| AtomicU32::new(0)).collect(),
            label_bitmaps: cache.label_bitmaps.clone(),
            procedures: options.procedures.clone(),
            assumptions: statistics.into_assumptions(),
            checked_commit: AtomicU64::new(u64::MAX),
            plan,
        })
    }

    #[inline]
    fn is_current(&self, txn: &Txn<'_>) -> Result<bool> {
        let is_reader = !txn.is_writer();
        if is_reader && self.checked_commit.load(Relaxed) == txn.id() {
            return Ok(true);
        }
        for assumption in &self.assumptions {
            if !assumption.holds(txn)? {
                return Ok(false);
            }
        }
        if is_reader {
            self.checked_commit.store(txn.id(), Relaxed);
        }
        Ok(true)
    }

    pub fn procedure(&self, id: usize) -> &Procedure {
        let built_in = procedures::built_in();
        built_in.get(id).unwrap_or_else(|| &self.procedures[id - built_in.len()])
    }

    /// The error for a statement that is refused before it runs.
    pub fn refusal(&self, error: capngraph_cypher::Error) -> Error {
        QueryError::refused(&self.text, error)
    }

    /// The error for a failure while the statement ran.
    pub fn error(&self, failure: Failure) -> Error {
        match failure.into_parts() {
            (Cause::Query { class, code, message }, span) => {
                QueryError::failed(&self.text, span, class, code, message)
            }
            (Cause::Store(cause), span) => QueryError::caused(&self.text, span, cause),
        }
    }
}
