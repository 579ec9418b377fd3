//! A seeded graph, the workloads on it, and the systems that run them.

pub mod arrays;
pub mod dataset;
pub mod ours;
pub mod sqlite;
pub mod workload;

capngraph::include_schema!(
    /// The schema of the benchmarks' graph.
    pub mod social
);

/// A directory on the disk that holds the build. The system's own may be in memory.
pub fn scratch() -> std::io::Result<tempfile::TempDir> {
    let program = std::env::current_exe()?;
    tempfile::tempdir_in(program.parent().unwrap_or(&program))
}

/// Runs `work`, and returns its outcome and the nanoseconds that it took.
pub fn timed<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let start = std::time::Instant::now();
    (work(), start.elapsed().as_nanos() as f64)
}

/// The value below which this share of the samples lie.
pub fn quantile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() as f64 * share) as usize).min(samples.len() - 1)]
}
