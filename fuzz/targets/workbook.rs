//! Takes any bytes for the XML of a workbook. Changes to a whole archive would fail its checksums.
#![no_main]

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// The parts that the input gives, between form feeds.
const FUZZED: [&str; 4] =
    ["xl/worksheets/1.xml", "xl/styles.xml", "xl/sharedStrings.xml", "xl/workbook.xml"];

const FIXED: [(&str, &str); 2] = [
    (
        "_rels/.rels",
        r#"<Relationships><Relationship Id="r" Target="xl/workbook.xml"
        Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>
        </Relationships>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="r1" Target="worksheets/1.xml"
        Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/>
        </Relationships>"#,
    ),
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let fuzzed = FUZZED.into_iter().zip(input.split(|byte| *byte == b'\x0c'));
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in fuzzed.chain(FIXED.map(|(name, text)| (name, text.as_bytes()))) {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        archive.start_file(name, options).unwrap();
        archive.write_all(contents).unwrap();
    }
    capngraph_fuzz::files::read(&archive.finish().unwrap().into_inner());
});
