//! Runs openCypher's Technology Compatibility Kit.
//!
//! With `CAPNGRAPH_TCK` set, only the scenarios whose names contain one of its comma-separated
//! parts run: `CAPNGRAPH_TCK='Temporal,Match1[7]'`.

mod effects;
mod gherkin;
mod procedures;
mod steps;

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use capngraph::query::Rewrite;
use capngraph::{Graph, Schema};
use capngraph_tests::{data, quick, scratch_with};
use gherkin::Scenario;
use steps::Verdict;

const SCENARIOS: usize = 3897;

#[test]
#[ignore = "needs CAPNGRAPH_DATA"]
fn the_tck_passes_with_every_rewrite() {
    run_kit(Rewrite::ALL);
}

#[test]
#[ignore = "needs CAPNGRAPH_DATA"]
fn the_tck_passes_with_no_rewrite() {
    run_kit(&[]);
}

fn run_kit(rewrites: &[Rewrite]) {
    let mut scenarios = gherkin::read_folder(&data("tck/features"));
    let names: BTreeSet<_> = scenarios.iter().map(|scenario| scenario.name.as_str()).collect();
    assert_eq!(scenarios.len(), SCENARIOS);
    assert_eq!(names.len(), SCENARIOS, "two scenarios share a name");
    let listed = listed_failures();
    for name in listed.keys() {
        assert!(names.contains(name), "{name} is listed as a failure, but does not exist");
    }

    if let Ok(filter) = std::env::var("CAPNGRAPH_TCK") {
        scenarios.retain(|scenario| filter.split(',').any(|part| scenario.name.contains(part)));
        assert!(!scenarios.is_empty(), "no scenario matches {filter}");
    }
    let verdicts = run_in_parallel(&scenarios, rewrites);

    let mut surprises = 0;
    for (scenario, verdict) in scenarios.iter().zip(&verdicts) {
        match (verdict, listed.get(scenario.name.as_str())) {
            (Ok(()), None) | (Err(_), Some(_)) => continue,
            (Ok(()), Some(reason)) => println!("{} passes, but is listed: {reason}", scenario.name),
            (Err(why), None) => print_failure(scenario, why),
        }
        surprises += 1;
    }
    let passed = verdicts.iter().filter(|verdict| verdict.is_ok()).count();
    println!("{passed} of {} scenarios pass", scenarios.len());
    assert_eq!(surprises, 0, "scenarios differ from failures.txt");
}

/// The reason for each scenario that is known to fail.
fn listed_failures() -> BTreeMap<&'static str, &'static str> {
    let lines = include_str!("failures.txt").lines();
    let entries = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    entries.map(|line| line.split_once(": ").expect("a name and a reason")).collect()
}

fn run_in_parallel(scenarios: &[Scenario], rewrites: &[Rewrite]) -> Vec<Verdict> {
    let empty = scratch_with(quick(), &Schema::open_graph());
    let mut verdicts = vec![Err("it did not run".into()); scenarios.len()];
    let queue = Mutex::new(scenarios.iter().zip(&mut verdicts));
    let next = || queue.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((scenario, verdict)) = next() {
                    *verdict = run_catching_panics(scenario, &empty, rewrites);
                }
            });
        }
    });
    verdicts
}

fn run_catching_panics(scenario: &Scenario, empty: &Graph, rewrites: &[Rewrite]) -> Verdict {
    let outcome = catch_unwind(AssertUnwindSafe(|| steps::run(scenario, empty, rewrites)));
    outcome.unwrap_or_else(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or(panic.downcast_ref::<&str>().copied());
        Err(format!("panicked: {}", message.unwrap_or("no message")))
    })
}

fn print_failure(scenario: &Scenario, why: &str) {
    let query = scenario.steps.iter().find(|step| step.text == "executing query:");
    let query = query.map_or(String::new(), |step| step.block.replace('\n', " "));
    println!("FAIL {} {}", scenario.name, scenario.title);
    for line in std::iter::once(query.as_str()).chain(why.lines().take(3)) {
        println!("    {line:.300}");
    }
}
