//! The memory of this process that no file backs, LMDB's dirty pages included. Linux only.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result};

fn gibibytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
    let kibibytes = line.and_then(|line| line.split_whitespace().next()).context("no RssAnon")?;
    Ok(kibibytes.parse::<f64>()? / f64::from(1 << 20))
}

/// Runs `work`, and returns its outcome and the most GiB by which the heap grew meanwhile.
pub fn watched<R>(work: impl FnOnce() -> R) -> Result<(R, f64)> {
    #[cfg(target_env = "gnu")]
    #[allow(unsafe_code)]
    // SAFETY: it only hands freed memory back, which `work` could otherwise use unseen.
    unsafe {
        libc::malloc_trim(0)
    };
    let before = gibibytes()?;
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut peak = before;
            while !done.load(Relaxed) {
                peak = peak.max(gibibytes()?);
                std::thread::sleep(Duration::from_millis(10));
            }
            anyhow::Ok(peak - before)
        });
        let outcome = work();
        done.store(true, Relaxed);
        Ok((outcome, watcher.join().expect("no panic")?))
    })
}
