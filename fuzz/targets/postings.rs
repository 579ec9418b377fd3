//! Takes any bytes for a text index's posting list, block of terms and list of documents.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| capngraph::testing::probe_segment(bytes));
