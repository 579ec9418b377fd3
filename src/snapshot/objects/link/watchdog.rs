//! Decides when a request has stalled.

use std::pin::pin;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use object_store::client::{HttpError, HttpErrorKind};

use crate::snapshot::error::Stall;
use crate::storage::lock;

/// How often progress is checked within one timeout. Counting checks, and not reading the clock,
/// keeps a pause of this process from looking like a stall of the link.
const CHECKS_PER_TIMEOUT: u32 = 10;
/// Parallel requests do not share a slow link evenly. So while others make progress, a request
/// may make none for this many timeouts.
const TIMEOUTS_WHILE_OTHERS_PROGRESS: u32 = 10;
/// A proxy may still be forwarding an upload after this process has sent the last byte. So the wait
/// for the response is extended by the time that the sending took, up to this many timeouts.
const TIMEOUTS_AFTER_UPLOAD: u32 = 4;

/// The timeout and the record of progress that all requests of one client share.
#[derive(Debug)]
pub(super) struct Watchdog {
    timeout: Duration,
    /// Rises whenever any request makes progress.
    progress: AtomicU64,
    /// When the first request stalled. It is cleared whenever the server sends anything.
    first_stall: Mutex<Option<Instant>>,
}

impl Watchdog {
    pub fn new(timeout: Duration) -> Self {
        Self { timeout, progress: AtomicU64::new(0), first_stall: Mutex::new(None) }
    }

    /// The error for a request that has stalled. `object_store` retries it on a new connection,
    /// unless the server has been silent since an earlier round of stalls.
    fn stall(&self) -> HttpError {
        let first = *lock(&self.first_stall).get_or_insert_with(Instant::now);
        let is_first_round = first.elapsed() < self.timeout;
        // `object_store` always retries the kind `Request`, and never retries `Unknown`.
        let kind = if is_first_round { HttpErrorKind::Request } else { HttpErrorKind::Unknown };
        HttpError::new(kind, Stall { timeout: self.timeout })
    }
}

/// The progress of one request and its response.
pub(super) struct Transfer {
    watchdog: Arc<Watchdog>,
    progress: AtomicU64,
    /// Whether the connection has taken the whole of an upload.
    is_sent: AtomicBool,
}

impl Transfer {
    pub fn new(watchdog: Arc<Watchdog>) -> Self {
        Self { watchdog, progress: AtomicU64::new(0), is_sent: AtomicBool::new(false) }
    }

    pub fn note_progress(&self) {
        self.progress.fetch_add(1, Relaxed);
        self.watchdog.progress.fetch_add(1, Relaxed);
    }

    pub fn note_sent(&self) {
        self.is_sent.store(true, Relaxed);
    }

    /// Waits for `next`, which is the head of a response or a piece of its body. Fails if the
    /// request stalls first.
    pub async fn receive<F: Future>(&self, next: F) -> Result<F::Output, HttpError> {
        self.receive_while_sending(next, || ()).await
    }

    /// Like [`receive`](Self::receive), but calls `before_check` before each check. That lets an
    /// upload report progress that shows only in the socket's send queue.
    pub async fn receive_while_sending<F: Future>(
        &self,
        next: F,
        mut before_check: impl FnMut(),
    ) -> Result<F::Output, HttpError> {
        let watchdog = &*self.watchdog;
        let interval = watchdog.timeout / CHECKS_PER_TIMEOUT;
        let mut own = IdleCounter::new(&self.progress);
        let mut shared = IdleCounter::new(&watchdog.progress);
        let mut all_checks = 0_u32;
        let mut next = pin!(next);
        loop {
            if let Ok(output) = tokio::time::timeout(interval, &mut next).await {
                self.note_progress();
                *lock(&watchdog.first_stall) = None;
                return Ok(output);
            }
            before_check();
            all_checks = all_checks.saturating_add(1);
            let own_checks = own.check();
            let shared_checks = shared.check();

            let mut allowed = CHECKS_PER_TIMEOUT;
            if self.is_sent.load(Relaxed) {
                let sending = all_checks - own_checks;
                allowed += sending.min(TIMEOUTS_AFTER_UPLOAD * CHECKS_PER_TIMEOUT);
            }
            if shared_checks >= allowed
                || own_checks >= TIMEOUTS_WHILE_OTHERS_PROGRESS * CHECKS_PER_TIMEOUT
            {
                return Err(watchdog.stall());
            }
        }
    }
}

/// Counts the consecutive checks at which a progress counter had not moved.
struct IdleCounter<'a> {
    progress: &'a AtomicU64,
    last_seen: u64,
    checks: u32,
}

impl<'a> IdleCounter<'a> {
    fn new(progress: &'a AtomicU64) -> Self {
        Self { progress, last_seen: progress.load(Relaxed), checks: 0 }
    }

    /// Makes one check, and returns the number of consecutive idle checks.
    fn check(&mut self) -> u32 {
        let now = self.progress.load(Relaxed);
        self.checks = if now == self.last_seen { self.checks + 1 } else { 0 };
        self.last_seen = now;
        self.checks
    }
}
