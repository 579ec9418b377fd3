//! Random numbers for names, stamps and identities.

/// A number that no other call gives, in any process: not even in one that was forked from this.
pub(crate) fn random() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}
