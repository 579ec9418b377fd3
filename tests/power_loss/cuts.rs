//! Chooses the moments of a record at which the power is cut, and has each image judged.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use capngraph::Durability;
use fastrand::Rng;

use crate::disk::Disk;
use crate::image::Image;
use crate::judge::Judge;
use crate::record::{Event, Record, scratch_directory};

/// Power cuts in one record.
pub struct Cuts<'c> {
    record: &'c Record,
    judge: &'c Judge,
    durability: Durability,
    /// How many events come before each cut.
    positions: Vec<usize>,
}

impl<'c> Cuts<'c> {
    /// Cuts from the event at `start` on: before each flush, when the most is unsaved, and after each
    /// call has returned, when the most is promised. A cut at any other moment leaves an image that
    /// the next of these can leave too.
    pub fn new(record: &'c Record, judge: &'c Judge, durability: Durability, start: usize) -> Self {
        let position = |(at, event): (usize, &Event)| match event {
            Event::Flush { .. } | Event::Write { is_flushed: true, .. } => Some(at),
            _ if ["done", "failed", "synced"].iter().any(|line| event.is_output(line)) => {
                Some(at + 1)
            }
            _ => None,
        };
        let positions = record.events.iter().enumerate().skip(start).filter_map(position).collect();
        Self { record, judge, durability, positions }
    }

    /// Keeps only the first cut.
    pub fn first(mut self) -> Self {
        self.positions.truncate(1);
        self
    }

    /// Judges this many different images, or as many as turn up. Returns their number, or the first
    /// broken promise.
    pub fn judge_images(&self, wanted: usize, rng: &mut Rng) -> Result<usize, String> {
        let mut seen = HashSet::new();
        let mut repeats_in_a_row = 0;
        while seen.len() < wanted && repeats_in_a_row < 20 * self.positions.len() {
            let mut positions =
                rng.choose_multiple(self.positions.iter().copied(), wanted - seen.len());
            positions.sort_unstable();
            let mut disk = Disk::new(self.record.root);
            let mut applied = 0;
            for position in positions {
                self.record.events[applied..position].iter().for_each(|event| disk.apply(event));
                applied = position;
                let image = Image::after_power_cut(&disk, rng);
                repeats_in_a_row += 1;
                if seen.insert((position, image.choices.clone())) {
                    repeats_in_a_row = 0;
                    let scratch = scratch_directory();
                    image.write_to(scratch.path(), rng);
                    let verdict = self.judge.verify(scratch.path(), self.allowed_steps(position));
                    verdict
                        .map_err(|problem| format!("after a cut at event {position}, {problem}"))?;
                }
            }
        }
        Ok(seen.len())
    }

    /// How many steps an image may hold: from those that were acknowledged to those that were begun,
    /// less those whose error said that nothing was committed.
    fn allowed_steps(&self, position: usize) -> RangeInclusive<usize> {
        let events = &self.record.events[..position];
        let count = |line| events.iter().filter(|event| event.is_output(line)).count();
        let is_refusal = |event: &&Event| matches!(event, Event::Output(line) if line.contains("nothing was committed"));
        let done = count("done");
        if done <= 1 && count("failed") > 0 {
            // `open` may create a store and then fail. Opening that one promises nothing until a commit.
            return 0..=count("begin");
        }
        let may_lose_one = self.durability == Durability::MayLoseLastCommit && count("synced") == 0;
        let not_refused = count("begin").saturating_sub(events.iter().filter(is_refusal).count());
        done.saturating_sub(may_lose_one.into())..=not_refused.max(done)
    }
}
