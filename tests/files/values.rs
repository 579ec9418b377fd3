//! An inferred type never changes a value.

use capngraph::files::{Export, Format, Import};

use crate::support::{Folder, dialect, infer_and_import, rows};

/// What the cells of one column come back as, beside an id that has no quotes.
fn column(title: &str, cells: &[&str]) -> Vec<String> {
    let lines: String =
        cells.iter().enumerate().map(|(id, cell)| format!("{id},{cell}\n")).collect();
    let folder = Folder::new();
    let (graph, _) = infer_and_import(
        &Import::new().nodes(folder.file("rows.csv", format!("id,{title}\n{lines}"))),
    );
    rows(&graph, "Row").iter().map(|row| row.rsplit_once('=').unwrap().1.into()).collect()
}

#[test]
fn what_a_number_would_change_stays_text() {
    for (title, cells) in [
        ("a", &["\"1.5\"", "\"2.10\""][..]),
        ("a", &["1.1", "1.10"]),
        ("a", &["3.9", "3.10", "3.11"]),
        ("a", &["250.0", "250.00"]),
        ("version", &["1.2", "1.10", "2"]),
        ("a", &["12e3", "45e6"]),
        ("a", &["\"101,205\"", "\"101,205,310\"", "400"]),
        ("a", &["555.123.456"]),
        ("author_ids", &["\"1,2\"", "\"3,4\""]),
        ("a", &["12345678901234567.89", "0.5"]),
        ("a", &["9007199254740993", "0.5"]),
        ("a", &["1.5e-400"]),
        ("a", &["2024-03-04T09:30:00.123456789Z"]),
    ] {
        let written: Vec<_> = cells.iter().map(|cell| cell.trim_matches('"')).collect();
        assert_eq!(column(title, cells), written);
    }
}

#[test]
fn numbers_in_their_usual_spellings_stay_numbers() {
    for (cells, expected) in [
        (&["19.90", "5.00"][..], &["19.9", "5.0"][..]),
        (&["\"1,234,567\"", "\"101,205\""], &["1234567", "101205"]),
        (&["0.10000000000000001", "1.000000000000000056e-01"], &["0.1", "0.1"]),
        (&["5.00", "5.5", "5.25"], &["5.0", "5.5", "5.25"]),
        (&["1e5", "2.5"], &["100000.0", "2.5"]),
    ] {
        assert_eq!(column("a", cells), expected);
    }
}

#[test]
fn quotes_around_every_cell_mark_no_text_and_a_flag_makes_numbers() {
    let folder = Folder::new();
    let quoted = folder.file("rows.csv", "\"id\",\"price\"\n\"1\",\"19.90\"\n");
    assert_eq!(rows(&infer_and_import(&Import::new().nodes(quoted)).0, "Row"), ["id=1 price=19.9"]);
    let grouped = folder
        .file("rows.csv", "id,people\n1,\"101,205\"\n")
        .dialect(dialect(|d| d.decimal = Some('.')));
    assert_eq!(
        rows(&infer_and_import(&Import::new().nodes(grouped)).0, "Row"),
        ["id=1 people=101205"]
    );
}

#[test]
fn long_numbers_in_json_keep_their_digits() {
    let folder = Folder::new();
    let text =
        r#"{"id":1,"a":12345678901234567.89,"b":123456789012345678901,"c":0.30000000000000004}"#;
    let (graph, _) = infer_and_import(&Import::new().nodes(folder.file("rows.jsonl", text)));
    assert_eq!(
        rows(&graph, "Row"),
        ["id=1 a=12345678901234567.89 b=123456789012345678901 c=0.30000000000000004"]
    );
}

#[test]
fn columns_that_types_share_import_under_the_inferred_schema() {
    let folder = Folder::new();
    let text = ":ID,:LABEL,name,Name,note\n1,A,x,,NULL\n2,B,,y,\n";
    let (graph, _) = infer_and_import(&Import::new().nodes(folder.file("all.csv", text)));
    assert_eq!(
        [rows(&graph, "A"), rows(&graph, "B")],
        [["id=1 name=x note=NULL"], ["id=2 name2=y"]]
    );
}

#[test]
fn two_versions_far_down_a_column_stay_apart() {
    let mut cells: Vec<_> = (0..2000).map(|major| format!("{major}.1")).collect();
    cells.push("1999.10".into());
    assert_eq!(column("a", &cells.iter().map(String::as_str).collect::<Vec<_>>()), cells);
}

#[test]
fn a_string_in_parquet_stays_as_it_is() {
    let folder = Folder::new();
    let csv = "id,day:string,gap:string,size:string\n1,24 Mar 2024,2024-03-04,NaN\n2,2024-03-25,NULL,-inf\n";
    let (graph, _) = infer_and_import(&Import::new().nodes(folder.file("rows.csv", csv)));
    let path = folder.path("rows.parquet");
    Export::of_type(&graph.read().unwrap(), "Row", Format::Parquet).unwrap().save(&path).unwrap();
    assert_eq!(
        rows(&infer_and_import(&Import::new().nodes(path)).0, "Row"),
        ["id=1 day=24 Mar 2024 gap=2024-03-04 size=NaN", "id=2 day=2024-03-25 gap=NULL size=-inf"]
    );
}

#[test]
fn the_word_null_is_text_in_a_format_that_has_a_null() {
    let folder = Folder::new();
    let text = r#"[{"id":1,"day":"2024-03-04"}, {"id":2,"day":"NULL"}, {"id":3,"day":null}]"#;
    let (graph, _) = infer_and_import(&Import::new().nodes(folder.file("rows.json", text)));
    assert_eq!(rows(&graph, "Row"), ["id=1 day=2024-03-04", "id=2 day=NULL", "id=3"]);
}

#[test]
fn a_time_with_an_offset_is_its_instant_and_a_warning_says_so() {
    let times = ["2024-03-04 10:00+02", "4 Mar 2024 10:00 -0100"];
    assert_eq!(column("at", &times), ["2024-03-04T08:00:00Z", "2024-03-04T11:00:00Z"]);
    assert_eq!(column("at:string", &times), times);

    let warnings = |time: &str| {
        let folder = Folder::new();
        let file = folder.file("rows.csv", format!("id,at\n1,{time}\n"));
        Import::new().nodes(file).infer().unwrap().warnings.concat()
    };
    assert!(warnings(times[0]).contains("instant in UTC"));
    assert_eq!(warnings("2024-03-04T10:00:00.000+0000"), "");
}

#[test]
fn a_spelling_that_carries_meaning_is_kept() {
    for (title, cells) in [
        ("a", &["NO", "NO"][..]),
        ("a", &["NO", "SE"]),
        ("answer_code", &["YES", "NO"]),
        ("version_number", &["1.10", "1.20"]),
        ("part_no", &["10.50", "11.20"]),
        ("month", &["2023.10", "2023.11"]),
    ] {
        assert_eq!(column(title, cells), cells);
    }
    assert_eq!(column("active", &["yes", "NO"]), ["true", "false"]);
    assert_eq!(column("has_key", &["yes", "no"]), ["true", "false"]);
    assert_eq!(column("rent_per_month", &["950.50", "700.25"]), ["950.5", "700.25"]);
}

#[test]
fn keys_are_never_respelled() {
    for [from, to] in [["1.10", "2.50"], ["yes", "no"], ["1e5", "2e5"], ["19.90", "19.9"]] {
        let folder = Folder::new();
        let edges = folder.file("links.csv", format!("from,to\n{from},{to}\n"));
        let nodes = folder.file("rows.csv", format!("name,n\n{from},1\n{to},2\n"));
        for import in [Import::new().nodes(nodes), Import::new().create_nodes(true)] {
            let (graph, _) = infer_and_import(&import.edges(edges.clone()));
            assert_eq!(rows(&graph, "Link"), [format!("{from}>{to}")]);
        }
    }
}
