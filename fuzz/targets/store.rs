//! Damages one value of a real store, and then reads, checks and writes it.
#![no_main]

use std::sync::LazyLock;

use capngraph_tests::{Scratch, damage};

static VICTIM: LazyLock<Scratch> = LazyLock::new(damage::victim);

libfuzzer_sys::fuzz_target!(|recipe: &[u8]| {
    assert_ne!(damage::exercise(&VICTIM, recipe), Some(false), "`check` missed the damage");
});
