//! Ends a traversal that runs too long.

use std::time::Instant;

use crate::error::{Error, Result, advice};

/// How much work is done between two looks at the clock.
const WORK_PER_CHECK: u64 = 4096;

/// Work is counted in the ids that start a traversal and the edges that it follows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Budget {
    pub most: Option<u64>,
    pub deadline: Option<Instant>,
    spent: u64,
    next_check: u64,
}

impl Budget {
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.spent += work as u64;
        if self.spent > self.next_check { self.check() } else { Ok(()) }
    }

    /// Adopts each limit of `other` that is stricter than this budget's.
    pub fn tighten(&mut self, other: Self) {
        self.most = self.most.into_iter().chain(other.most).min();
        self.deadline = self.deadline.into_iter().chain(other.deadline).min();
    }

    fn check(&mut self) -> Result<()> {
        if let Some(most) = self.most.filter(|most| self.spent > *most) {
            return Err(Error::Interrupted(format!(
                "the traversal passed its work budget of {most}; narrow it, or raise the budget"
            )));
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Error::Interrupted(format!(
                "the traversal passed its deadline after {} units of work; {}",
                self.spent,
                advice::ALLOW_MORE_TIME
            )));
        }
        self.next_check = (self.spent + WORK_PER_CHECK).min(self.most.unwrap_or(u64::MAX));
        Ok(())
    }
}
