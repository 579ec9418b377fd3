//! Puts one workload through power cuts, or through a call that fails.

use std::collections::BTreeSet;

use capngraph::Durability;
use fastrand::Rng;

use crate::cuts::Cuts;
use crate::judge::Judge;
use crate::record::{Event, Fault, Record};
use crate::workloads::Workload;

pub struct Trial<'n> {
    name: &'n str,
    durability: Durability,
    judge: Judge,
    /// A run in which no call failed.
    pub record: Record,
    /// The first event that is put on trial: at first, the one after the setup.
    pub start: usize,
}

impl<'n> Trial<'n> {
    pub fn of(name: &'n str, durability: Durability) -> Self {
        let workload = Workload::named(name);
        let record = Record::of(name, durability, Fault::default());
        let start = record.position_after(workload.setup.len());
        Self { name, durability, judge: Judge::of(&workload), record, start }
    }

    /// Like [`Cuts::judge_images`].
    pub fn judge_images(&self, wanted: usize) -> Result<usize, String> {
        let cuts = Cuts::new(&self.record, &self.judge, self.durability, self.start);
        cuts.judge_images(wanted, &mut Rng::with_seed(1))
    }

    /// A fault with each of `errnos`, for each call that `is_wanted` accepts.
    pub fn faults(&self, is_wanted: impl Fn(&Event) -> bool, errnos: &[i32]) -> Vec<Fault> {
        let calls = self.record.calls.iter().zip(&self.record.events).skip(self.start);
        let calls = calls.filter(|(call, event)| **call != 0 && is_wanted(event));
        let faults: Vec<_> = calls
            .flat_map(|(&call, _)| errnos.iter().map(move |&errno| Fault { call, errno }))
            .collect();
        assert!(!faults.is_empty());
        faults
    }

    /// Runs the workload with a fault, and asserts that a step returned an error. The worker repeats
    /// that step and goes on. Up to `images` images are judged at each of five moments: after the
    /// error, before the next flush, after the repetition, after the next step and at the end.
    ///
    /// Returns false if the run made too few calls to meet the fault. Their number varies a little.
    pub fn survives(&self, fault: Fault, images: usize) -> bool {
        let record = Record::of(self.name, self.durability, fault);
        let failure = record.events.iter().enumerate().find_map(|(at, event)| match event {
            Event::Failure(call) => Some((at, call)),
            _ => None,
        });
        let Some((failure, call)) = failure else { return false };
        let context = format!("{}, after a failed {call} ({fault:?})", self.name);
        let next_line = |from: usize, line| {
            record.events[from..].iter().position(|it| it.is_output(line)).map(|at| from + at)
        };
        let end = record.events.len() - 1;
        let reported = next_line(failure, "failed");
        // A publish drops temporary files that it turns out not to need, and their buffers with them.
        let may_pass = call.starts_with("write") && call.ends_with("(deleted)");
        assert!(reported.is_some() || may_pass, "{context}, no error was returned");
        let reported = reported.unwrap_or(end);
        let repeated = next_line(reported, "done").unwrap_or(end);
        let next_step = next_line(repeated + 1, "done").unwrap_or(end);

        let mut rng = Rng::with_seed(fault.call);
        for start in BTreeSet::from([reported, reported + 1, repeated, next_step, end]) {
            let cut = Cuts::new(&record, &self.judge, self.durability, start).first();
            assert_eq!(cut.judge_images(images, &mut rng).err(), None, "{context}");
        }
        true
    }
}
