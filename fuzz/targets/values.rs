//! Takes any bytes for an open property, for a record's labels and properties, and for a message.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| capngraph::testing::probe_value(bytes));
