//! Runs each example program.

#[cfg(feature = "service")]
mod service;
mod snb;

use std::path::PathBuf;
use std::process::Command;

/// A directory of the public test data.
fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("CAPNGRAPH_DATA").expect("CAPNGRAPH_DATA is set")).join(path)
}

#[track_caller]
fn stdout(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_quick_start_gives_the_same_answer_when_it_is_run_again() {
    let directory = tempfile::tempdir().unwrap();
    for _ in 0..2 {
        let mut program = Command::new(env!("CARGO_BIN_EXE_quick-start"));
        assert_eq!(stdout(program.current_dir(&directory)), "Nairobi\n");
    }
}

#[test]
fn the_guide_shows_the_schema_that_its_snippets_run_on() {
    let guide = include_str!("../../../docs/guide.md");
    assert!(guide.contains(include_str!("../../schema/flights.capnp")));
}

#[test]
fn passages_are_found_by_their_words_and_lead_to_their_authors() {
    let ask = |words: &[&str]| stdout(Command::new(env!("CARGO_BIN_EXE_passages")).args(words));
    assert_eq!(
        ask(&[]),
        "Ask Samuel Taylor Coleridge or Herman Melville.\n\
         Melville says: Meditation and water are wedded for ever.\n\
         By words alone: [Water], [water], every where, nor any drop to [drink].\n"
    );
    assert!(ask(&["a happy marriage"]).starts_with("Ask Jane Austen"));
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn air_routes_gives_the_known_answers() {
    let store = tempfile::tempdir().unwrap();
    let mut program = Command::new(env!("CARGO_BIN_EXE_air-routes"));
    assert_eq!(
        stdout(program.arg(store.path()).arg(data("air-routes"))),
        "airports: 3504\n\
         routes: 50637\n\
         routes out of AUS: 98\n\
         routes in and out of FRA: 620\n\
         other airports within two routes of AUS: 1043\n\
         fewest routes from AUS to WLG: 3\n\
         fewest miles from AUS to WLG: 7856\n\
         airports below sea level: 9\n\
         US airports with four runways or more: 47\n"
    );
}
