//! Each limit refuses what passes it, and damaged files give errors rather than panics.

use capngraph::files::{Dialect, Export, Format};
use capngraph_tests::{assert_fails, assert_sound};
use fastrand::Rng;

use crate::support::{dialect, import_people, people, read, read_with, rows};

fn exported(text: &str, format: Format) -> Vec<u8> {
    let (graph, mut bytes) = (people(), Vec::new());
    import_people(&graph, text, Dialect::default()).unwrap();
    Export::of_type(&graph.read().unwrap(), "Person", format).unwrap().write(&mut bytes).unwrap();
    bytes
}

#[test]
fn a_row_may_be_as_long_as_the_limit_and_no_longer() {
    let one_mib = || dialect(|d| d.max_row_mib = 1);
    for format in [Format::Csv, Format::JsonLines, Format::Parquet] {
        let file =
            |length| exported(&format!("name,age,zip\nA,1,{}\n", "x".repeat(length)), format);
        assert!(read_with(file(1_000_000), one_mib()).unwrap()[0].len() > 1_000_000);
        assert_fails(
            read_with(file(1_100_000), one_mib()),
            &["longer than 1 MiB", "--max-row-mib"],
        );
    }
    let list = format!("name,age,vector\nA,1,{}1\n", "1;".repeat(70_000));
    assert_fails(read_with(list, one_mib()), &["more than 65536 values", "--max-row-mib"]);
}

#[test]
fn deep_nesting_and_countless_columns_are_refused() {
    let deep = format!("{{\"name\":\"A\",\"age\":1,\"tags\":{}}}\n", "[".repeat(100_000));
    assert_fails(read(deep), &["line 1", "nest more than 32 deep"]);
    assert_fails(
        read(format!("name,age\nA,1{}\n", ",x".repeat(70_000))),
        &["line 2", "65,536 cells"],
    );
}

#[test]
fn a_damaged_file_is_read_or_refused_whole() {
    let text = "name,age,born,tags,vector,address\nAnn,3,2024-03-24,a;b,1;2,\n\
        \"Bo \"\"B\"\"\",4,,,,\"{\"\"floor\"\":2}\"\n";
    let mut rng = Rng::with_seed(5);
    for format in [Format::Csv, Format::JsonLines, Format::Parquet] {
        let (sound, mut graph, mut refused) = (exported(text, format), people(), 0);
        for round in 0..200 {
            let (mut bytes, at) = (sound.clone(), rng.usize(..sound.len()));
            match round % 4 {
                0 => bytes.truncate(at),
                1 => bytes[at] = rng.u8(..),
                2 => bytes[at] ^= 1 << rng.u8(..8),
                _ => bytes.insert(at, *rng.choice(b"\",\n{}[]\\\0").unwrap()),
            }
            match import_people(&graph, &bytes, Dialect::default()) {
                Ok(_) => {
                    assert_sound(&graph);
                    graph = people();
                }
                Err(error) => {
                    assert!(error.to_string().contains("people.csv"), "{error}");
                    assert_eq!(rows(&graph, "Person"), [""; 0]);
                    refused += 1;
                }
            }
        }
        assert!(refused > 50, "{refused} of {format:?}");
    }
}
