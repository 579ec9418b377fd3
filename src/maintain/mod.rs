//! Keeps a store healthy over time: backup, integrity checks, repair and schema evolution.

mod backup;
mod check;
mod evolve;
mod repair;
#[cfg(feature = "vectors")]
mod repair_vectors;

pub use check::{Checked, Problem};
pub use evolve::{Change, Evolution};
pub use repair::Repaired;
