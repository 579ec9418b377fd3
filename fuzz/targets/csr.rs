//! Takes any bytes for a snapshot's file of edges, with and without the right checksums.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| capngraph::testing::probe_csr(file));
