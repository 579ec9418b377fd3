//! The report of one damaged page.

use crate::error::Error;

/// A page that is not what LMDB writes.
#[derive(Debug)]
pub(crate) struct PageFault {
    /// The name of its table, or `free list` or `table list`.
    pub tree: &'static str,
    pub(super) page: usize,
    /// What is wrong, worded to follow "page 7", as in "is cut off".
    pub(super) problem: String,
}

impl std::fmt::Display for PageFault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "page {} {}", self.page, self.problem)
    }
}

impl From<PageFault> for Error {
    fn from(fault: PageFault) -> Self {
        Self::corrupt(format_args!("in `{}`, {fault}", fault.tree))
    }
}
