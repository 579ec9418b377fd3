//! Judges the files that a power cut has left, by a run of the same steps that nothing disturbed.

use std::ops::RangeInclusive;
use std::path::Path;

use capngraph::{Durability, Error};
use capngraph_tests::{contents, quick};

use crate::record::scratch_directory;
use crate::site::{BACKUP, Outcome, REPLICA, STORE, Site};
use crate::workloads::{Step, Workload};

/// All that a user could read from a site, as lines of text.
type State = Vec<String>;

pub struct Judge {
    steps: Vec<Step>,
    /// The state after each number of steps, from zero.
    states: Vec<State>,
}

impl Judge {
    pub fn of(workload: &Workload) -> Self {
        let scratch = scratch_directory();
        let site = || Site::new(scratch.path(), Durability::Full);
        let steps = workload.steps();
        let mut states = vec![state_of(&site()).unwrap()];
        for step in &steps {
            step(&site()).unwrap();
            states.push(state_of(&site()).unwrap());
        }
        Self { steps, states }
    }

    /// Fails unless `root` holds what one of these numbers of steps gives, and the next step then works.
    pub fn verify(&self, root: &Path, allowed: RangeInclusive<usize>) -> Outcome {
        let site = Site::new(root, Durability::Full);
        let found = state_of(&site)?;
        let is_found = |steps: &usize| self.states.get(*steps) == Some(&found);
        let Some(done) = allowed.clone().find(is_found) else {
            return Err(match (0..self.states.len()).rfind(is_found) {
                Some(done) => format!("it holds {done} steps, and not {allowed:?}"),
                None => difference(&found, &self.states[*allowed.start()]),
            }
            .into());
        };
        let Some(next) = self.steps.get(done) else { return Ok(()) };
        next(&site).map_err(|error| format!("step {done} cannot be repeated: {error}"))?;
        match state_of(&site)? {
            after if after == self.states[done + 1] => Ok(()),
            after => {
                let difference = difference(&after, &self.states[done + 1]);
                Err(format!("once step {done} is repeated, {difference}").into())
            }
        }
    }
}

fn difference(found: &State, expected: &State) -> String {
    let same = found.iter().zip(expected).take_while(|(found, expected)| found == expected).count();
    let [found, expected] = [found, expected].map(|it| it.get(same).map_or("nothing", |line| line));
    format!("it has `{found:.200}` in place of `{expected:.200}`")
}

fn state_of(site: &Site) -> Outcome<State> {
    let mut state = Vec::new();
    for store in [STORE, BACKUP, REPLICA] {
        state.push(store.into());
        state.extend(store_state(&site.path(store))?);
    }
    state.push("snapshots".into());
    state.extend(published_states(site)?.concat());
    Ok(state)
}

/// Empty if there is no store. Fails if there is one that does not open or pass `check`.
fn store_state(path: &Path) -> Outcome<State> {
    let graph = match quick().verify_pages(true).open_existing(path) {
        Err(Error::NoStore(_)) => return Ok(Vec::new()),
        opened => opened?,
    };
    let txn = graph.read()?;
    if let Some(problem) = txn.check()?.problems.first() {
        return Err(format!("{problem:?}").into());
    }
    let mut state = contents(&graph);
    // An evolution that was cut short has index entries that nothing reads yet. `check` covers the rest.
    state.retain(|line| !line.starts_with("index "));
    state.push(format!("{:?} {:?}", txn.conversions()?, txn.replica_version()?.is_some()));
    Ok(state)
}

/// What the versions of the newest chain hold. Fails unless every version restores, in older chains too.
fn published_states(site: &Site) -> Outcome<Vec<State>> {
    let snapshots = site.snapshots()?;
    let mut states = Vec::new();
    for version in snapshots.versions()? {
        let snapshot = snapshots.version(version)?;
        let scratch = scratch_directory();
        snapshot.restore(scratch.path())?;
        if snapshot.base() == version {
            states.clear();
        }
        states.push(store_state(scratch.path())?);
    }
    Ok(states)
}
