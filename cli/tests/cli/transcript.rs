//! Replays a session with each release, which every later one must keep passing.
//!
//! In a transcript, `> NAME` starts a file and `$` a command. The lines after a command are its
//! results as JSON, and then `? STATUS` if that is not 0.

use serde_json::Value;

use crate::support::Shell;

/// A later release may add members to an object.
fn covers(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => {
            expected.iter().all(|(name, member)| found.get(name).is_some_and(|f| covers(f, member)))
        }
        (Value::Array(found), Value::Array(expected)) => {
            found.len() == expected.len() && found.iter().zip(expected).all(|(f, e)| covers(f, e))
        }
        _ => found == expected,
    }
}

fn results(text: &str) -> Value {
    text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).collect()
}

#[test]
fn the_first_release_s_commands_give_the_same_results() {
    replay(include_str!("transcript.txt"));
}

#[test]
#[cfg(feature = "fulltext")]
fn the_second_release_s_commands_give_the_same_results() {
    replay(include_str!("transcript-2.txt"));
}

fn replay(transcript: &str) {
    let shell = Shell::new();
    for entry in transcript.split("\n\n").map(str::trim_end) {
        let (head, body) = entry.split_once('\n').unwrap_or((entry, ""));
        if let Some(name) = head.strip_prefix("> ") {
            shell.write(name, &format!("{body}\n"));
            continue;
        }
        let command = head.strip_prefix("$ capngraph ").unwrap();
        let (body, status) = body.rsplit_once("? ").unwrap_or((body, "0"));
        let outcome = shell.run(&format!("{command} --json"));
        assert_eq!(outcome.status, status.parse().ok(), "{command}: {}", outcome.stderr);
        assert!(covers(&results(&outcome.stdout), &results(body)), "{command}: {}", outcome.stdout);
    }
}
