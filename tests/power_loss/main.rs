//! Simulated power cuts, and writes and flushes that fail.
//!
//! | Part | Job |
//! |---|---|
//! | `site`, `workloads` | The work, as steps that must each be all or nothing |
//! | `worker.rs`, `recorder.c` | A process that does the work, and a library that logs its calls |
//! | `record` | Runs the two, and reads the log |
//! | `disk` | Replays a log, and knows what has been flushed |
//! | `image` | What a power cut leaves of that |
//! | `judge` | Compares an image with the states that the steps pass through |
//! | `cuts` | Chooses when the power is cut |
//! | `trial` | Puts one workload through power cuts or failures |
//!
//! `CAPNGRAPH_IMAGES` sets the number of images over all workloads, and `CAPNGRAPH_FAILURES` the most
//! failures in each.

// The recorder is built by the host's C compiler, and so would not load under emulation.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

mod cuts;
mod disk;
mod image;
mod judge;
mod record;
mod site;
mod trial;
mod workloads;

use capngraph::Durability;
use fastrand::Rng;

use crate::record::{Event, Fault, Record};
use crate::trial::Trial;

const EIO: i32 = 5;
const ENOSPC: i32 = 28;

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

fn survives_power_cuts(name: &str, durability: Durability) {
    let wanted = setting("CAPNGRAPH_IMAGES", 120).div_ceil(WORKLOADS + 1);
    assert_eq!(Trial::of(name, durability).judge_images(wanted), Ok(wanted));
}

/// Makes the calls that write, flush or name a file fail, one in each run.
fn survives_failures(name: &str) {
    let trial = Trial::of(name, Durability::Full);
    let mut faults = trial.faults(|_| true, &[EIO, ENOSPC]);
    Rng::with_seed(1).shuffle(&mut faults);
    faults.truncate(setting("CAPNGRAPH_FAILURES", 2));
    let landed = faults.iter().filter(|fault| trial.survives(**fault, 1)).count();
    println!("{name}: {landed} failures");
    assert!(landed * 2 >= faults.len());
}

macro_rules! workload_tests {
    ($($module:ident: $name:literal,)*) => {
        const WORKLOADS: usize = [$($name),*].len();
        $(mod $module {
            #[test]
            fn survive_power_cuts() {
                super::survives_power_cuts($name, capngraph::Durability::Full);
            }

            #[test]
            fn report_each_failure_and_lose_nothing() {
                super::survives_failures($name);
            }
        })*
    };
}

workload_tests! {
    creations: "creation",
    commits: "commits",
    shared_commits: "shared commits",
    queries: "queries",
    text_changes: "text",
    vector_changes: "vectors",
    loads: "loads",
    evolutions: "evolutions",
    backups: "backups",
    publishes: "publishes",
    restores: "restores",
}

#[test]
fn commits_with_one_flush_survive_power_cuts_but_for_the_last() {
    survives_power_cuts("commits", Durability::MayLoseLastCommit);
    // Here the unflushed commits write over the free list of the older meta page.
    assert_eq!(Trial::of("small commits", Durability::MayLoseLastCommit).judge_images(30), Ok(30));
}

#[test]
fn commits_with_no_flush_are_caught_by_a_power_cut_unless_it_comes_after_sync() {
    let mut trial = Trial::of("commits", Durability::MayCorruptOnPowerLoss);
    assert!(trial.judge_images(20).is_err());
    trial.start = trial.record.events.len() - 1;
    assert_eq!(trial.judge_images(1), Ok(1));
}

#[test]
fn a_failed_write_of_a_meta_page_leaves_a_store_that_passes_check_and_survives_power_cuts() {
    let trial = Trial::of("small commits", Durability::Full);
    let is_meta_page = |event: &Event| matches!(event, Event::Write { is_flushed: true, .. });
    for fault in trial.faults(is_meta_page, &[EIO, ENOSPC]) {
        assert!(trial.survives(fault, 8));
    }
}

#[test]
fn work_that_is_repeated_after_a_failed_flush_of_a_directory_is_durable() {
    let last_names =
        [("creation", "/db"), ("first publish", "/manifests"), ("first publish", "/town")];
    for (name, last_name) in last_names {
        let trial = Trial::of(name, Durability::Full);
        let is_its_flush =
            |event: &Event| matches!(event, Event::Flush { path, .. } if path.ends_with(last_name));
        for fault in trial.faults(is_its_flush, &[EIO]) {
            assert!(trial.survives(fault, 4));
        }
    }
}

#[test]
fn the_shared_commits_in_the_record_are_shared() {
    let record = Record::of("shared commits", Durability::Full, Fault::default());
    let events = &record.events[record.position_after(2)..];
    let commits = events.iter().filter(|it| matches!(it, Event::Write { is_flushed: true, .. }));
    assert!(commits.count() <= 9, "14 writes are three rounds, each of three commits at most");
}

/// Asserts that a power cut breaks a promise once `edit` has taken flushes out of the record.
#[track_caller]
fn assert_caught(name: &str, edit: impl Fn(&mut Event)) {
    let mut trial = Trial::of(name, Durability::Full);
    trial.record.events[trial.start..].iter_mut().for_each(edit);
    let verdict = trial.judge_images(300);
    assert!(verdict.is_err(), "{verdict:?}");
}

/// An edit that takes out the flushes of directories or of files, where `has_path` accepts the path.
fn without_flushes(of_directories: bool, has_path: fn(&str) -> bool) -> impl Fn(&mut Event) {
    move |event| {
        if matches!(event, Event::Flush { is_directory, path, .. }
            if *is_directory == of_directories && has_path(path))
        {
            *event = Event::Output(String::new());
        }
    }
}

#[test]
fn a_commit_is_caught_without_the_flush_of_its_pages_or_of_its_meta_page() {
    assert_caught("small commits", without_flushes(false, |path| path.ends_with("data.mdb")));
    assert_caught("small commits", |event| {
        if let Event::Write { is_flushed, .. } = event {
            *is_flushed = false;
        }
    });
}

#[test]
fn a_new_store_is_caught_without_the_flush_of_its_draft_its_directory_or_one_above() {
    for name in ["creation", "backups"] {
        assert_caught(name, without_flushes(false, |path| path.contains("draft")));
        assert_caught(name, without_flushes(true, |path| path.ends_with("/db")));
    }
    assert_caught("creation", without_flushes(true, |path| path.ends_with("/town")));
    assert_caught("creation", without_flushes(true, |path| path.ends_with("/disk")));
}

#[test]
fn a_publish_is_caught_without_the_flush_of_its_files_or_of_their_directories() {
    for of_directories in [false, true] {
        assert_caught(
            "first publish",
            without_flushes(of_directories, |path| path.contains("/data/")),
        );
        assert_caught(
            "publishes",
            without_flushes(of_directories, |path| path.contains("/manifests")),
        );
    }
    assert_caught("first publish", without_flushes(true, |path| path.ends_with("/published")));
}

#[test]
fn a_prune_is_caught_without_the_flushes_that_order_its_deletions() {
    let mut trial = Trial::of("publishes", Durability::Full);
    trial.start = trial.record.position_after(7);
    assert_eq!(trial.judge_images(4), Ok(4));
    trial.record.events[trial.start..].iter_mut().for_each(without_flushes(true, |_| true));
    assert!(trial.judge_images(100).is_err());
}
