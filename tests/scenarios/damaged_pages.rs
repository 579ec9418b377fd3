//! Damage to LMDB's own pages is named, and never followed. A failure here may crash the test.

use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use capngraph::{Error, Graph, Options, Result};
use capngraph_tests::town::{Person, SCHEMA};
use capngraph_tests::{assert_fails, assert_sound, contents, dots, ledger, quick, scratch};
use fastrand::Rng;
use tempfile::TempDir;

const PAGE: usize = 4096;
const BRANCH: u8 = 1;
const LEAF: u8 = 2;
const OVERFLOW: u8 = 4;
/// Where a page's header has its flags, and a meta page the number of its commit.
const FLAGS_OFFSET: usize = 10;
const COMMIT_OFFSET: usize = 144;

/// A data file with branches, runs of overflow pages and a free list, and what it holds.
struct Sample {
    bytes: Vec<u8>,
    contents: Vec<String>,
}

fn fill(graph: &Graph) {
    dots(graph, 30, &(0..90).map(|n| (n % 30, n * 7 % 30, 1.0)).collect::<Vec<_>>());
    let written = graph.write(|txn| {
        let mut names = (0..40).map(|n| format!("{n:0300}"));
        names.try_for_each(|name| txn.upsert::<Person>(&name, |_| ()).map(drop))
    });
    written.unwrap();
    (0..5).for_each(|_| drop(ledger::commit(graph)));
}

impl Sample {
    fn new() -> Self {
        let graph = scratch();
        fill(&graph);
        let bytes = std::fs::read(graph.path().join("data.mdb")).unwrap();
        Self { bytes, contents: contents(&graph) }
    }

    fn pages_with(&self, flags: &[u8]) -> Vec<usize> {
        let is_wanted = |page: &usize| {
            let header = &self.bytes[page * PAGE..];
            header.starts_with(&page.to_ne_bytes()) && flags.contains(&header[FLAGS_OFFSET])
        };
        (2..self.bytes.len() / PAGE).filter(is_wanted).collect()
    }

    fn with_flipped_bit(&self, offset: usize, bit: u8) -> TempDir {
        let mut bytes = self.bytes.clone();
        bytes[offset] ^= 1 << bit;
        let directory = tempfile::tempdir().unwrap();
        std::fs::write(directory.path().join("data.mdb"), bytes).unwrap();
        directory
    }

    /// Flips a bit, and returns what is reported. If that is nothing, nothing may have changed.
    fn report(&self, offset: usize, bit: u8) -> Option<String> {
        let directory = self.with_flipped_bit(offset, bit);
        let report = first_problem(directory.path());
        if report.is_none() {
            let graph = quick().open_existing(directory.path()).unwrap();
            assert!(contents(&graph) == self.contents, "bit {bit} of byte {offset} went unseen");
            ledger::commit(&graph).unwrap();
            assert_sound(&graph);
        }
        report
    }
}

fn first_problem(path: &Path) -> Option<String> {
    let check = || -> Result<_> { Graph::open_existing(path)?.read()?.check() };
    match check() {
        Ok(report) => report.problems.first().map(ToString::to_string),
        Err(error) => Some(error.to_string()),
    }
}

/// `CAPNGRAPH_FLIPS` asks for more.
fn flips() -> usize {
    std::env::var("CAPNGRAPH_FLIPS").map_or(300, |flips| flips.parse().unwrap())
}

#[test]
fn a_flipped_bit_in_a_page_s_header_or_offsets_is_harmless_or_names_a_page() {
    let sample = Sample::new();
    assert!(!sample.pages_with(&[BRANCH]).is_empty());
    let pages = sample.pages_with(&[BRANCH, LEAF, OVERFLOW]);
    let mut rng = Rng::with_seed(1);
    let mut reported = 0;
    for _ in 0..flips() {
        let page = *rng.choice(&pages).unwrap();
        let Some(report) = sample.report(page * PAGE + rng.usize(..16), rng.u8(..8)) else {
            continue;
        };
        assert!(report.contains(&format!("page {page}")), "page {page}: {report}");
        reported += 1;
    }
    assert!(reported > flips() / 4, "only {reported} flips were in pages that are in use");
}

#[test]
fn a_flipped_bit_anywhere_in_a_branch_or_leaf_is_reported_or_crashes_nothing() {
    let sample = Sample::new();
    let pages = sample.pages_with(&[BRANCH, LEAF]);
    let mut rng = Rng::with_seed(2);
    let mut reported = 0;
    for _ in 0..flips() {
        // Offsets start a page, and its entries end it.
        let within = if rng.bool() { rng.usize(16..48) } else { PAGE - 1 - rng.usize(..400) };
        let offset = rng.choice(&pages).unwrap() * PAGE + within;
        let directory = sample.with_flipped_bit(offset, rng.u8(..8));
        let is_reported = first_problem(directory.path()).is_some();
        let backup = Graph::open_existing(directory.path())
            .and_then(|graph| graph.backup(directory.path().join("copy")));
        assert_eq!(backup.is_err(), is_reported, "byte {offset}: {backup:?}");
        assert_eq!(directory.path().join("copy").exists(), !is_reported);
        reported += usize::from(is_reported);
    }
    assert!(reported > flips() / 8, "only {reported} flips were in pages that are in use");
}

#[test]
fn no_flipped_bit_in_a_meta_page_loses_a_commit_unseen() {
    let sample = Sample::new();
    let mut rng = Rng::with_seed(3);
    for page in [0, 1] {
        for within in 0..COMMIT_OFFSET + 8 {
            let report = sample.report(page * PAGE + within, rng.u8(..8));
            assert!(report.is_none_or(|report| report.contains("page ")), "byte {within}");
        }
    }
}

#[test]
fn a_wrong_commit_number_is_found_whichever_page_then_seems_newer() {
    let graph = scratch();
    // Some flips leave two numbers that follow each other, depending on their low bits.
    for _ in 0..4 {
        ledger::commit(&graph).unwrap();
        let bytes = std::fs::read(graph.path().join("data.mdb")).unwrap();
        let sample = Sample { bytes, contents: contents(&graph) };
        for page in [0, 1] {
            for bit in 0..3 {
                let report = sample.report(page * PAGE + COMMIT_OFFSET, bit).unwrap();
                assert!(report.contains(&format!("page {page} ")), "{report}");
            }
        }
    }
}

/// The leaf that holds the index entries of the first names.
fn index_leaf(sample: &Sample) -> usize {
    let leaves = sample.pages_with(&[LEAF]).into_iter();
    let has_problem = |page: &usize| {
        let report = sample.report(page * PAGE + FLAGS_OFFSET, 0);
        report.is_some_and(|report| report.starts_with("index"))
    };
    leaves.into_iter().find(has_problem).unwrap()
}

#[test]
fn open_verifies_every_page_on_request_and_a_repair_touches_none() {
    let sample = Sample::new();
    let page = index_leaf(&sample);
    let directory = sample.with_flipped_bit(page * PAGE + FLAGS_OFFSET, 0);
    let verifying = Options::new().verify_pages(true);
    let refused = verifying.open(directory.path(), &SCHEMA);
    assert!(matches!(refused, Err(Error::Corrupt(_))));
    assert_fails(refused, &["`index`", &format!("page {page} has the flags")]);

    let before = std::fs::read(directory.path().join("data.mdb")).unwrap();
    let repaired = Graph::open(directory.path(), &SCHEMA).unwrap().repair().unwrap();
    assert!(!repaired.after.is_sound());
    assert!(std::fs::read(directory.path().join("data.mdb")).unwrap() == before);

    let sound = scratch();
    fill(&sound);
    verifying.open(sound.path(), &SCHEMA).unwrap();
}

#[test]
fn an_old_snapshot_s_own_pages_are_verified() {
    let graph = scratch();
    let marker = "a name that is only in the old snapshot";
    let person = graph.write(|txn| txn.upsert::<Person>(marker, |_| ())).unwrap();
    let old = graph.read().unwrap();
    graph.write(|txn| txn.delete(person)).unwrap();
    (0..3).for_each(|_| drop(ledger::commit(&graph)));
    assert!(old.check().unwrap().is_sound());

    let data = graph.path().join("data.mdb");
    let sample = Sample { bytes: std::fs::read(&data).unwrap(), contents: Vec::new() };
    let has_marker = |page: &usize| {
        sample.bytes[page * PAGE..][..PAGE].windows(marker.len()).any(|w| w == marker.as_bytes())
    };
    let page = sample.pages_with(&[LEAF]).into_iter().find(has_marker).unwrap();
    let file = std::fs::File::options().write(true).open(data).unwrap();
    file.write_all_at(&[BRANCH], (page * PAGE + FLAGS_OFFSET) as u64).unwrap();
    assert_sound(&graph);
    let problems = old.check().unwrap().problems;
    assert!(problems[0].description.starts_with(&format!("page {page} ")), "{problems:?}");
}

#[test]
fn a_sound_store_passes_beside_a_busy_writer() {
    let graph = scratch();
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) && ledger::commit(&graph).unwrap() < 3000 {
                std::thread::yield_now();
            }
        });
        let verifying = Options::new().verify_pages(true);
        let outcome = (0..300).try_for_each(|_| verifying.open_existing(graph.path()).map(drop));
        done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}
