//! The limits and other settings of a query.

use std::time::{Duration, Instant};

use super::budget::{Budget, CancelHandle};
use super::plan::{Rewrite, Rewrites};
use super::procedures::Procedure;

const DEFAULT_MEMORY_LIMIT: usize = 512 << 20;
#[cfg(feature = "arrow")]
const DEFAULT_RESULT_LIMIT: usize = 4 << 30;

/// The limits and other settings of a query. One set can serve many queries.
///
/// ```
/// use std::time::Duration;
///
/// use capngraph::ErrorKind;
/// use capngraph::query::QueryOptions;
///
/// # let graph = flights::sample()?;
/// let options = QueryOptions::new().timeout(Duration::from_secs(2)).memory_limit(1 << 20);
/// let txn = graph.read()?;
/// let mut rows = txn.query_with("UNWIND range(1, 10000000) AS n RETURN collect(n)", (), &options)?;
/// assert_eq!(rows.next().unwrap().unwrap_err().kind(), ErrorKind::BudgetExceeded);
/// # Ok::<(), capngraph::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct QueryOptions {
    deadline: Option<Instant>,
    timeout: Option<Duration>,
    memory_limit: usize,
    #[cfg(feature = "arrow")]
    pub(super) result_limit: usize,
    cancel: Option<CancelHandle>,
    pub(super) threads: usize,
    pub(super) procedures: Vec<Procedure>,
    pub(super) rewrites: Rewrites,
}

impl Default for QueryOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl QueryOptions {
    /// No deadline, 512 MiB of memory, and every core.
    #[inline]
    pub fn new() -> Self {
        Self {
            deadline: None,
            timeout: None,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            #[cfg(feature = "arrow")]
            result_limit: DEFAULT_RESULT_LIMIT,
            cancel: None,
            threads: usize::MAX,
            procedures: Vec::new(),
            rewrites: Rewrites::default(),
        }
    }

    /// Fails a query that is still at work at this time.
    #[must_use]
    pub fn deadline(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Fails a query that is still at work this long after it began. The time that the caller takes
    /// between rows counts too.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Fails a query whose sorts, groups, lists and searches need more bytes than this.
    #[must_use]
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// Fails a [`query_table`](crate::ReadTxn::query_table) whose result takes more bytes than this.
    /// The default is 4 GiB.
    #[cfg(feature = "arrow")]
    #[must_use]
    pub fn result_limit(self, bytes: usize) -> Self {
        Self { result_limit: bytes, ..self }
    }

    /// Fails a query once the handle, or a clone of it, is cancelled.
    #[must_use]
    pub fn cancel_handle(self, handle: CancelHandle) -> Self {
        Self { cancel: Some(handle), ..self }
    }

    /// The most threads that a query may use, its caller's included.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Adds a procedure that queries can `CALL`. The plans of queries with such options are not
    /// cached.
    #[must_use]
    pub fn procedure(mut self, procedure: Procedure) -> Self {
        self.procedures.push(procedure);
        self
    }

    /// Plans with only these rewrites. The plans of queries with such options are not cached.
    #[doc(hidden)]
    #[must_use]
    pub fn rewrites(self, rewrites: &[Rewrite]) -> Self {
        Self { rewrites: Rewrites::only(rewrites), ..self }
    }

    #[inline]
    pub(super) fn has_default_plans(&self) -> bool {
        self.procedures.is_empty() && self.rewrites == Rewrites::default()
    }

    /// The budget of a query that begins now.
    #[inline]
    pub(super) fn budget(&self) -> Budget {
        let timeout = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let deadline = self.deadline.into_iter().chain(timeout).min();
        Budget::new(self.memory_limit, deadline, self.cancel.clone())
    }
}
