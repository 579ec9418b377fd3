//! Each limit refuses what passes it, and damaged files give errors rather than panics.

use capngraph::Schema;
use capngraph::files::{Dialect, Export, Format, Import};
use capngraph_tests::{assert_fails, assert_sound, quick, scratch_with};
use fastrand::Rng;

use crate::graphs;
use crate::support::{Folder, dialect, gzip, import_people, people, read, read_with, rows};

fn exported(text: &str, format: Format) -> Vec<u8> {
    let graph = people();
    let mut bytes = Vec::new();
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
        let sound = exported(text, format);
        let mut graph = people();
        let mut refused = 0;
        for round in 0..200 {
            let mut bytes = sound.clone();
            let at = rng.usize(..sound.len());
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

#[test]
fn a_compressed_file_may_unpack_to_the_limit_and_no_further() {
    // A gzip file may be several streams, one after another. Each of these is a long blank row.
    let blank_rows = gzip(format!("{}\n", " ".repeat(100_000)).as_bytes()).repeat(24);
    let padded = |start: &str| {
        [gzip(format!("name,age\n{start}").as_bytes()), blank_rows.clone(), gzip(b"Bo,4\n")]
            .concat()
    };
    let limited = |ratio| {
        dialect(|d| {
            d.max_row_mib = 1;
            d.max_unpack_ratio = ratio;
        })
    };
    let parts = ["more than 2 MiB", "200 times", "--max-unpack-ratio"];
    assert_fails(read_with(padded(""), limited(200)), &parts);
    assert_eq!(read_with(padded(""), limited(2000)).unwrap(), ["name=Bo age=4"]);

    // The start of this file packs as ordinary text does.
    let mut rng = Rng::with_seed(1);
    let ordinary: String = (0..700).map(|_| format!("{},1\n", rng.u64(..))).collect();
    assert_fails(read_with(padded(&ordinary), limited(200)), &parts);
}

#[test]
fn xml_entities_never_expand_and_no_other_file_is_read() {
    let folder = Folder::new();
    folder.file("secret.txt", "hidden");
    let outside = format!(r#"<!ENTITY e SYSTEM "file://{}">"#, folder.path("secret.txt").display());
    let doubling = r#"<!ENTITY d "ha"><!ENTITY e "&d;&d;">"#;
    for declaration in [&outside, doubling] {
        for node in [r#"<node id="&e;"/>"#, r#"<node id="a"><data key="k">&e;</data></node>"#] {
            let text = format!(
                "<!DOCTYPE graphml [{declaration}]>\n<graphml><graph>{node}</graph></graphml>"
            );
            let outcome = Import::new().graph(folder.file("g", text)).infer();
            assert_fails(outcome, &["line 2", "entity \"e\"", "never expanded"]);
        }
    }
    let locator = r#"<graphml><graph><locator href="secret.txt"/></graph></graphml>"#;
    assert_fails(Import::new().graph(folder.file("g", locator)).infer(), &["never read"]);
}

#[test]
fn graph_formats_refuse_what_is_too_long_too_deep_or_too_many() {
    let long = "x".repeat(1_300_000);
    for (text, part) in [
        (
            format!(
                "<graphml><graph><node id='a'><data key='k'>{long}</data></node></graph></graphml>"
            ),
            "1 MiB",
        ),
        (format!("graph [ node [ id 1 text \"{}\" ] ]", long.replace("xxx", "xx\n")), "1 MiB"),
        (format!(r#"{{"nodes":[{{"id":"{long}"}}],"links":[]}}"#), "1 MiB"),
        (format!("<graphml><graph>{}</graph>", "<a>".repeat(1000)), "256 deep"),
        (format!("graph [ node [ {}", "a [ ".repeat(1000)), "32 deep"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n9999999999 9999999999 0\n".into(),
            "16777216",
        ),
        ("*Vertices 9999999999\n".into(), "16777216"),
    ] {
        let folder = Folder::new();
        let file = folder.file("g", text).dialect(dialect(|d| d.max_row_mib = 1));
        assert_fails(Import::new().graph(file).infer(), &[part, "limit"]);
    }
}

#[test]
fn a_damaged_graph_is_read_or_refused_without_a_panic() {
    use graphs::{APOC_CSV, DICTIONARIES, GEXF, GML, GRAPHML, MATRIX, NODE_LINK, PAJEK};
    let mut rng = Rng::with_seed(7);
    let folder = Folder::new();
    for sound in [APOC_CSV, DICTIONARIES, GEXF, GML, GRAPHML, MATRIX, NODE_LINK, PAJEK] {
        let mut refused = 0;
        for round in 0..300 {
            let mut text = String::from(sound);
            let at = rng.usize(..text.len());
            match round % 3 {
                0 => text.truncate(at),
                1 => _ = text.remove(at),
                _ => text.insert(
                    at,
                    rng.choice("\"'<>&[]{}(),\\\n\r *#é0".chars().collect::<Vec<_>>()).unwrap(),
                ),
            }
            if let Err(error) = Import::new().graph(folder.file("g", &text)).infer() {
                // That is what is said if the reading thread has died.
                assert!(!error.to_string().ends_with("it is damaged"), "{text}");
                refused += 1;
            }
        }
        assert!(refused > 0, "{sound}");
    }
}

#[test]
fn a_file_with_too_many_edge_types_is_refused_before_any_is_created() {
    let lines: String = (0..4097).map(|number| format!("1,2,T{number}\n")).collect();
    let folder = Folder::new();
    let import = Import::new().graph(folder.file("links.csv", format!("from,to,:TYPE\n{lines}")));
    let graph = scratch_with(quick(), &Schema::open_graph());
    assert_fails(import.run(&graph), &["links.csv", "it names more than 4096"]);
}

#[test]
fn graphml_whose_start_closes_no_element_is_not_taken_for_a_table() {
    let folder = Folder::new();
    let file = folder.file("deep", format!("<graphml>{}", "<a>".repeat(300)));
    assert_fails(Import::new().graph(file).infer(), &["256"]);
}
