//! A line that could be a row or a remark is a row if it fits a declared schema. Inference asks.

use std::sync::LazyLock;

use capngraph::Schema;
use capngraph::files::{Dialect, FileError, Import, Imported};
use capngraph_tests::{assert_fails, compile, quick, scratch_with};

use crate::support::{Folder, dialect, infer_and_import, people, read, rows};

static FILMS: LazyLock<Schema> = LazyLock::new(|| {
    compile(
        r#"struct Film $G.node {
          title @0 :Text $G.key;
          votes :union { none @1 :Void; value @2 :Int64; }
          genre @3 :Text;
        }
        struct Cites $G.edge(from = ["Film"], to = ["Film"]) {}"#,
    )
    .unwrap()
});

const VOTES: &str = "title,votes\nAlien,30\nHeat,40\nUp,50\n";
const GENRES: &str = "title,genre\nAlien,Horror\nHeat,Crime\nUp,Family\n";

/// Imports films under the declared schema.
fn declared(text: &str, dialect: Dialect) -> Imported {
    let folder = Folder::new();
    let import = Import::new().nodes(folder.file("films.csv", text).dialect(dialect));
    import.run(&scratch_with(quick(), &FILMS)).unwrap()
}

/// Imports films under the schema that is inferred from them.
fn inferred(text: &str, dialect: Dialect) -> Imported {
    let folder = Folder::new();
    infer_and_import(&Import::new().nodes(folder.file("films.csv", text).dialect(dialect))).1
}

fn counts(report: &Imported) -> (u64, u64) {
    (report.nodes["Film"], report.skipped_lines)
}

#[test]
fn a_row_that_fits_a_declared_schema_is_loaded_with_a_warning() {
    for (table, last) in [
        (VOTES, "Note: A Love Story,"),
        (VOTES, "Source: Code,"),
        (VOTES, "Printed on Demand,"),
        (VOTES, "The man who knew too much,"),
        (VOTES, "Total,99"),
        (VOTES, "Total,"),
        (VOTES, "Jaws,120"),
        (VOTES, "# Heading,1"),
        (GENRES, "Source: Code,"),
        (GENRES, "# Alive,Horror"),
        ("title,genre\n1917,War\n300,War\n2012,Action\n", "Jaws,"),
        ("title,genre\n1917,War\n300,War\n2012,Action\n", "Manager,Business"),
    ] {
        let text = format!("{table}{last}\n");
        let report = declared(&text, Dialect::default());
        assert_eq!(counts(&report), (4, 0), "{text}");
        assert!(report.warnings.concat().contains("line 5"), "{text}");
        assert_eq!(counts(&declared(&text, dialect(|d| d.skip_remarks = true))), (3, 1), "{text}");
    }
}

#[test]
fn hard_evidence_leaves_out_a_line_even_if_it_fits() {
    for last in ["Total,120", "title,votes", "Page 1 of 1,", "\nAll figures are rough,", "# Notes,"]
    {
        assert_eq!(counts(&declared(&format!("{VOTES}{last}\n"), Dialect::default())), (3, 1));
    }
}

#[test]
fn a_subtotal_is_one_only_if_it_adds_up() {
    let with = |sum| format!("{VOTES}Subtotal,{sum}\nJaws,7\n");
    assert_eq!(counts(&declared(&with(120), Dialect::default())), (4, 1));
    assert_eq!(counts(&declared(&with(11), Dialect::default())), (5, 0));
}

#[test]
fn a_likely_remark_that_does_not_fit_is_skipped_and_an_even_one_is_a_bad_row() {
    assert_eq!(read("name,age\nAnn,30\nBo,40\nSource: payroll,\n").unwrap().len(), 2);
    let even = read("name,age\nAnn,30\nBo,40\nFigures are provisional,\n");
    assert_fails(even, &["line 4", "--skip-remarks"]);
}

#[test]
fn inference_stops_where_its_schema_would_take_a_likely_remark() {
    for (table, lines) in [
        (VOTES, "Figures are provisional,"),
        (VOTES, "Note: A Love Story,"),
        (VOTES, "\nVertraulich,"),
        (VOTES, "Total,118"),
        (VOTES, "Grand total,99"),
        ("title,votes\nAlien,31\nHeat,42\nUp,54\n", "Samtals,127"),
        (VOTES, "# Heading,1"),
        (GENRES, "Source: a survey,"),
        (VOTES, "These came out later:,\nJaws,7"),
        (GENRES, "These are dubbed., and shorter\nJaws,Horror"),
    ] {
        let text = format!("{table}{lines}\n");
        let folder = Folder::new();
        let outcome = Import::new().nodes(folder.file("films.csv", &text)).infer();
        assert!(matches!(outcome, Err(FileError::Ambiguous(_))), "{text}");
        assert_fails(outcome, &["--comment none", "--skip-remarks"]);
        let all = 3 + lines.trim().lines().count() as u64;
        let kept = inferred(&text, dialect(|d| d.comment = Some(String::new())));
        assert_eq!(counts(&kept), (all, 0), "{text}");
        assert_eq!(counts(&inferred(&text, dialect(|d| d.skip_remarks = true))), (all - 1, 1));
    }
}

#[test]
fn a_comment_among_nodes_is_told_by_a_flag_or_by_other_comments() {
    let commented = format!("{VOTES}# Jaws,7\n");
    assert_eq!(counts(&inferred(&commented, dialect(|d| d.comment = Some("#".into())))), (3, 1));
    assert_eq!(counts(&inferred(&format!("# Films\n{commented}"), Dialect::default())), (3, 2));
}

#[test]
fn an_odd_line_within_a_table_is_loaded_and_reported() {
    let wide = "title,votes,genre\nAlien,30,Horror\nHeat,40,Crime\nUp,50,Family\n";
    for text in [
        format!("{VOTES}Gone with the wind,\nJaws,7\n"),
        format!("{VOTES}Total,120\nJaws,7\n"),
        format!("{GENRES}These came out later, in March\nJaws,Horror\n"),
        format!("{wide}Classics,,\nJaws,7,Horror\n"),
    ] {
        let report = inferred(&text, Dialect::default());
        assert_eq!(counts(&report), (5, 0), "{text}");
        assert!(report.warnings.concat().contains("line 5"), "{text}");
    }
    for row in ["Gone with the wind,9", "Cars,", "Total Recall,9"] {
        let report = inferred(&format!("{VOTES}{row}\nJaws,7\n"), Dialect::default());
        assert_eq!(report.warnings, [""; 0], "{row}");
    }
}

#[test]
fn a_last_row_that_is_no_sum_or_one_by_chance_is_loaded_and_reported() {
    for last in ["Total,99", "Total,260", "Jaws,120"] {
        let report = inferred(&format!("{VOTES}{last}\n"), Dialect::default());
        assert_eq!(counts(&report), (4, 0), "{last}");
        assert!(report.warnings.concat().contains("--skip-remarks"), "{last}");
    }
    let padded = format!("{VOTES}Total,260\n").replace('\n', ",\n");
    assert_eq!(counts(&inferred(&padded, Dialect::default())), (4, 0));
}

#[test]
fn a_remark_far_down_a_table_is_noticed() {
    let films = |from: u32| (from..from + 9000).map(|n| format!("film{n},7\n")).collect::<String>();
    let text = format!("title,votes\n{}Source: a survey,\n{}", films(0), films(9000));
    assert_eq!(counts(&inferred(&text, Dialect::default())), (18_000, 1));
}

#[test]
fn an_edge_that_starts_like_a_comment_is_one_if_its_source_exists() {
    let folder = Folder::new();
    let graph = scratch_with(quick(), &FILMS);
    let report = Import::new()
        .nodes(folder.file("films.csv", format!("{VOTES}# Alive,1\n")))
        .edges(folder.file("cites.csv", "from,to\nUp,Heat\n# Alive,Up\n# Heat,Up\n"))
        .run(&graph);
    assert_eq!(report.unwrap().skipped_lines, 1);
    assert_eq!(rows(&graph, "Cites"), ["Up>Heat", "# Alive>Up"]);
}

#[test]
fn a_declared_schema_takes_the_custom_for_a_doubtful_first_row() {
    let path: String = (1..=12).map(|node| format!("{node} {}\n", node + 1)).collect();
    for (type_name, text, edges, flag) in [
        ("Knows", "frob,quux\nann,di\n".into(), 1, "--no-header"),
        ("Link", format!("13 12\n{path}"), 13, "--skip-lines"),
    ] {
        let folder = Folder::new();
        let import = Import::new().edges(folder.file("a.csv", text).of_type(type_name));
        let report = import.create_nodes(true).run(&people()).unwrap();
        assert_eq!(report.edges[type_name], edges);
        assert!(report.warnings.concat().contains(flag));
    }
}

/// Rows of films with 2 votes each.
fn films(numbers: std::ops::Range<u32>) -> String {
    numbers.map(|n| format!("film{n},2\n")).collect()
}

#[test]
fn a_total_in_a_long_table_is_skipped_only_if_it_adds_up() {
    let (first, second) = (films(0..300), films(300..400));
    for (rest, expected) in [
        (format!("{second}Total,800\n"), (400, 1)),
        (format!("{second}Total,9000\n"), (401, 0)),
        (format!("Subtotal,600\n{second}Subtotal,200\nTotal,800\n"), (400, 3)),
        (format!("Subtotal,5\n{second}"), (401, 0)),
    ] {
        let report = declared(&format!("title,votes\n{first}{rest}"), Dialect::default());
        assert_eq!(counts(&report), expected);
        assert!(!report.warnings.is_empty());
    }
}

#[test]
fn a_total_of_more_rows_than_are_added_up_is_doubtful() {
    let text = format!("title,votes\n{}Total,102000\n", films(0..51_000));
    let folder = Folder::new();
    assert_fails(Import::new().nodes(folder.file("films.csv", text)).infer(), &["--skip-remarks"]);
}
