//! Damages one value of a real store, and then reads, checks or writes it.
#![no_main]

use std::sync::LazyLock;

use capngraph_fuzz::is_sampled;
use capngraph_tests::{Scratch, damage};

static VICTIM: LazyLock<Scratch> = LazyLock::new(damage::victim);

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((which, recipe)) = input.split_first() else { return };
    // The check takes as long as all other uses together.
    if is_sampled(input, 128) {
        assert_ne!(damage::exercise(&VICTIM, recipe), Some(false), "`check` missed the damage");
    } else {
        damage::exercise_one_use(&VICTIM, recipe, usize::from(*which));
    }
});
