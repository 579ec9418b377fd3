//! Runs the queries of the README and of the query manual.

use crate::support::Shell;

#[test]
fn the_readme_goes_from_two_files_to_an_answer() {
    let shell = Shell::new();
    std::os::unix::fs::symlink(env!("CARGO_MANIFEST_DIR"), shell.path("cli")).unwrap();
    run_examples(&shell, include_str!("../../../README.md"));
}

#[test]
fn the_examples_of_the_query_manual_run() {
    run_examples(&Shell::new(), include_str!("../../../docs/queries.md"));
}

/// A `console` block has commands after `$`, and all that each query prints. The statements of
/// a `cypher` block must succeed on `friends.db`, which the manual creates. Checked queries are
/// left to the doctests.
fn run_examples(shell: &Shell, page: &str) {
    let mut queries = 0;
    for block in page.split("```").skip(1).step_by(2) {
        let is_checked_query = block.starts_with("cypher\n// name:");
        if let Some(statements) = block.strip_prefix("cypher\n").filter(|_| !is_checked_query) {
            let outcome = shell.pipe("shell friends.db", statements);
            assert_eq!(outcome.status, Some(0), "{statements}{}", outcome.stderr);
        }
        let Some(session) = block.strip_prefix("console") else { continue };
        for entry in session.split("\n$ capngraph ").skip(1) {
            // The command ends at the first line break outside quotes.
            let mut breaks = entry.match_indices('\n').map(|(at, _)| at);
            let end = breaks.find(|at| shlex::split(&entry[..*at]).is_some());
            let (command, expected) = entry.split_at(end.unwrap_or(entry.len()));
            let outcome = shell.run(command);
            if command.starts_with("query") {
                queries += 1;
                assert_eq!((outcome.stdout + &outcome.stderr).trim(), expected.trim(), "{command}");
            } else {
                assert_eq!(outcome.status, Some(0), "{command}: {}", outcome.stderr);
            }
        }
    }
    assert!(queries > 0);
}
