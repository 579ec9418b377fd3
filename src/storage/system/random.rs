//! Random numbers for names, stamps and identities.

/// Returns a random number. The process id and the time are mixed in, so that a forked child does
/// not repeat its parent's numbers.
pub(crate) fn random() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}
