//! Takes any bytes for a block of records, and for one of adjacency entries.
#![no_main]

libfuzzer_sys::fuzz_target!(|page: &[u8]| capngraph::testing::probe_block(page));
