//! A seeded graph, the workloads on it, and the systems that run them.

pub mod arrays;
pub mod dataset;
pub mod heap;
pub mod ours;
pub mod sqlite;
pub mod workload;

use anyhow::Context;

capngraph::include_schema!(
    /// The schema of the benchmarks' graph.
    pub mod social
);

/// A directory on the disk that holds the build. The system's own may be in memory.
pub fn scratch() -> std::io::Result<tempfile::TempDir> {
    let program = std::env::current_exe()?;
    tempfile::tempdir_in(program.parent().unwrap_or(&program))
}

/// A file of the public data, which lies where `CAPNGRAPH_DATA` says.
pub fn public_data(name: &str) -> anyhow::Result<std::path::PathBuf> {
    let root = std::env::var_os("CAPNGRAPH_DATA").context("CAPNGRAPH_DATA is not set")?;
    Ok(std::path::Path::new(&root).join(name))
}

/// The names on the command line, or `usual` if there are none. Each must be one of `known`.
pub fn chosen(known: &[&str], usual: &[&str]) -> anyhow::Result<Vec<String>> {
    let names: Vec<_> = std::env::args().skip(1).filter(|name| name != "--bench").collect();
    if let Some(unknown) = names.iter().find(|name| !known.contains(&name.as_str())) {
        anyhow::bail!("there is no benchmark `{unknown}`; there are {}", known.join(", "));
    }
    Ok(if names.is_empty() { usual.iter().map(|name| name.to_string()).collect() } else { names })
}

/// Each contender's median over `rounds`, in which they take turns. `sample` is given a
/// contender's number.
pub fn medians<const N: usize>(
    rounds: usize,
    mut sample: impl FnMut(usize) -> anyhow::Result<f64>,
) -> anyhow::Result<[f64; N]> {
    let mut samples = [(); N].map(|()| Vec::new());
    for turn in 0..rounds * N {
        samples[turn % N].push(sample(turn % N)?);
    }
    Ok(samples.map(|mut samples| quantile(&mut samples, 0.5)))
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
