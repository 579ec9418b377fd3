//! A bad row is placed and explained, and either changes nothing or is saved.

use capngraph::files::{Dialect, Import};
use capngraph_tests::{assert_fails, assert_sound};

use crate::support::{Folder, import_people, people, rows};

#[test]
fn a_bad_node_gives_file_line_column_value_and_remedy_and_changes_nothing() {
    let graph = people();
    import_people(&graph, "name,age\nOld,9\n", Dialect::default()).unwrap();
    for (last, parts) in [
        ("Bo", &["1 field where 2", "\"age\""][..]),
        ("Bo,4,5", &["3 fields where 2", "put quotes"]),
        ("Bo,256", &["column \"age\"", "\"256\"", "out of range for UInt8", "wider type"]),
        ("Bo,-1", &["\"-1\"", "out of range"]),
        ("Bo,4.5", &["column \"age\"", "\"4.5\"", "fraction", "round it"]),
        ("Bo,n/a", &["column \"age\"", "\"n/a\"", "--null n/a"]),
        ("Bo,", &["column \"age\"", "empty", "optional", "default"]),
        ("Bo,NULL", &["column \"age\"", "\"NULL\"", "optional"]),
        (",4", &["column \"name\"", "fill it in"]),
        ("Ann,4", &["column \"name\"", "\"Ann\"", "--upsert"]),
        ("Old,4", &["column \"name\"", "\"Old\"", "--upsert"]),
        ("\"Bo,4", &["never closed"]),
    ] {
        let outcome =
            import_people(&graph, format!("name,age\nAnn,3\n{last}\n"), Dialect::default());
        assert_fails(outcome, &[&["people.csv line 3"], parts].concat());
        assert_eq!(rows(&graph, "Person"), ["name=Old age=9"]);
    }
    assert_sound(&graph);
}

#[test]
fn a_header_or_an_object_that_does_not_fit_is_explained() {
    for (text, parts) in [
        (
            "name,age,incme\nA,1,2\n",
            &["line 1", "\"incme\"", "did you mean `income`", "--ignore incme"][..],
        ),
        ("name,zip\nA,1\n", &["line 1", "no column for Person.age"]),
        ("age\n1\n", &["no column for `name`"]),
        ("name,age,Age\nA,1,2\n", &["\"Age\"", "another column"]),
        ("Ann,3\nBo,4\n", &["--columns"]),
        ("{\"name\":\"A\",\"age\":1}\n{\"name\":\"B\"}\n", &["line 2", "Person.age"]),
        ("{\"name\":\"A\",\"age\":1}\n{\"name\":\n", &["line 2", "cannot be read"]),
        ("{\"name\":\"A\",\"age\":1,\"age\":2}\n", &["\"age\" stands twice"]),
        (
            "{\"name\":\"A\",\"age\":1,\"vector\":[1,null]}\n",
            &["column \"vector\"", "needs a value"],
        ),
        ("{\"name\":\"A\",\"age\":1,\"vector\":[1e39]}\n", &["column \"vector\"", "out of range"]),
        ("{\"name\":\"A\",\"age\":1,\"address\":{\"city\":\"X\"}}\n", &["no value for `floor`"]),
        ("[{\"name\":\"A\",\"age\":1},\n", &["cut short"]),
        ("name,age,role\nA,1,boss\n", &["\"boss\"", "fullTime, guest"]),
        ("name,age,born\nA,1,2023-02-30\n", &["\"2023-02-30\"", "not a date"]),
        ("PK\u{3}\u{4}", &["workbook", "CSV"]),
    ] {
        let graph = people();
        assert_fails(import_people(&graph, text, Dialect::default()), parts);
        assert_eq!(rows(&graph, "Person"), [""; 0]);
    }
}

#[test]
fn a_missing_or_mistyped_end_undoes_the_nodes_too() {
    let graph = people();
    let folder = Folder::new();
    for (edges, parts) in [
        (
            "from,to\nAnn,Ann\nAnn,Zed\n",
            &["knows.csv line 3", "column \"to\"", "\"Zed\"", "--create-nodes"][..],
        ),
        ("from,to\n,Ann\n", &["line 2", "column \"from\"", "both its ends"]),
        ("from,to,~to_type\nAnn,Ann,Page\n", &["line 2", "\"Ann\" is not a UInt64"]),
    ] {
        let import = Import::new().nodes(folder.file("people.csv", "name,age\nAnn,3\n"));
        assert_fails(import.edges(folder.file("knows.csv", edges)).run(&graph), parts);
        assert_eq!(rows(&graph, "Person"), [""; 0]);
    }
}

#[test]
fn skipped_rows_are_counted_and_saved_with_their_reasons() {
    let graph = people();
    let folder = Folder::new();
    let report = Import::new()
        .nodes(folder.file("people.csv", "name,age\nAnn,3\nBo,300\n=Cy\nAnn,5\nDi,6\n"))
        .edges(folder.file("knows.csv", "from,to\nAnn,Bo\nAnn,Di\n"))
        .skip_bad_rows(folder.path("rejects.csv"))
        .run(&graph)
        .unwrap();
    assert_eq!((report.rejected, report.first_rejected.unwrap().line), (4, 3));
    assert_eq!(rows(&graph, "Person"), ["name=Ann age=3", "name=Di age=6"]);
    assert_eq!(rows(&graph, "Knows"), ["Ann>Di weight=1"]);
    let saved = csv::Reader::from_path(folder.path("rejects.csv")).unwrap().into_records();
    let saved: Vec<_> = saved.map(Result::unwrap).collect();
    let places: Vec<_> = saved.iter().map(|row| [&row[1], &row[2], &row[4]]).collect();
    let expected =
        [["3", "age", "Bo,300"], ["4", "", "'=Cy"], ["5", "name", "Ann,5"], ["2", "to", "Ann,Bo"]];
    assert_eq!(places, expected);
    assert!(saved[0][3].contains("out of range"));
    assert_sound(&graph);
}

#[test]
fn an_ambiguity_is_never_skipped_and_leaves_no_file_of_rejects() {
    let graph = people();
    let folder = Folder::new();
    let import =
        Import::new().nodes(folder.file("people.csv", "name,age,born\nA,,\nB,1,03/04/2024\n"));
    assert_fails(import.skip_bad_rows(folder.path("rejects.csv")).run(&graph), &["--date-format"]);
    assert!(!folder.path("rejects.csv").exists());
}
