//! Criterion benchmarks of the read workloads, on capngraph, SQLite and plain arrays.

use std::time::{Duration, Instant};

use capngraph_benches::arrays::Arrays;
use capngraph_benches::dataset::Dataset;
use capngraph_benches::ours::Ours;
use capngraph_benches::sqlite::Sqlite;
use capngraph_benches::workload::{System, Workload, queries};
use criterion::{Criterion, Throughput};

fn main() -> anyhow::Result<()> {
    let data = Dataset::standard();
    let directory = capngraph_benches::scratch()?;
    let ours = Ours::load(&directory.path().join("graph"), &data, None)?;
    let sqlite =
        Sqlite::load(&directory.path().join("sqlite"), &data.write_csv(directory.path())?)?;
    let arrays = Arrays::new(&data);
    ours.index_scores()?;
    sqlite.index_scores()?;

    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_secs(1))
        .configure_from_args();
    for (workload, name, round) in Workload::ALL {
        let mut group = criterion.benchmark_group(name);
        group
            .throughput(Throughput::Elements(round as u64))
            .sampling_mode(criterion::SamplingMode::Flat);
        for system in [&ours as &dyn System, &sqlite, &arrays] {
            // Every round has new starts, or the cache would come to hold just their blocks.
            let mut rng = fastrand::Rng::with_seed(1);
            let mut one_round = || {
                let batch = queries(&mut rng, data.nodes(), round);
                let start = Instant::now();
                let answer = system.run(workload, &batch);
                let time = start.elapsed();
                assert_eq!(
                    answer.expect("an answer"),
                    arrays.run(workload, &batch).expect("an answer")
                );
                time
            };
            group.bench_function(system.name(), |b| {
                b.iter_custom(|rounds| (0..rounds).map(|_| one_round()).sum())
            });
        }
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
