//! Collects the warnings of a statement.

use foldhash::HashSet;

use crate::error::{Code, Error, Warning};

/// The most warnings of one statement. Each searches for a close name, which is slow.
const MAX_WARNINGS: usize = 32;

/// Each warning is about a name, and is given once.
#[derive(Default)]
pub(super) struct Warnings<'a> {
    found: Vec<(&'a str, Warning)>,
    considered: HashSet<(Code, &'a str)>,
    /// The names that the statement itself brings into the graph.
    created: HashSet<(Code, &'a str)>,
    /// Whether the statement writes properties whose names come from a map.
    pub creates_any_property: bool,
}

impl<'a> Warnings<'a> {
    /// Adds the warning that `problem` gives, unless this code and name have been considered.
    pub fn consider(&mut self, code: Code, name: &'a str, problem: impl FnOnce() -> Option<Error>) {
        if self.found.len() < MAX_WARNINGS
            && self.considered.insert((code, name))
            && let Some(Error(details)) = problem()
        {
            let crate::error::Details { message, span, suggestion, .. } = *details;
            self.found.push((name, Warning { code, message, span, suggestion }));
        }
    }

    /// Withdraws the warning that a name is unknown, whether it comes before this or after.
    /// Returns whether this is the first note of the name.
    pub fn note_created(&mut self, code: Code, name: &'a str) -> bool {
        self.created.insert((code, name))
    }

    pub fn finish(mut self) -> Vec<Warning> {
        self.found.retain(|(name, warning)| {
            let may_be_created = self.creates_any_property && warning.code == Code::UnknownProperty;
            !may_be_created && !self.created.contains(&(warning.code, name))
        });
        self.found.into_iter().map(|(_, warning)| warning).collect()
    }
}
