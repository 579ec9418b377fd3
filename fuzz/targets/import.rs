//! Takes any bytes for a file of nodes, of edges or of a whole graph.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| capngraph_fuzz::files::read(input));
