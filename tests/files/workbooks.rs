//! Sheets of Excel workbooks, which the tests write as the format's specification describes.

use std::io::{Cursor, Write};

use capngraph::files::Import;
use capngraph_tests::assert_fails;

use crate::support::{Folder, dialect, infer_and_import, read, read_with, rows};

fn zip(parts: &[(String, String)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive.start_file(name.as_str(), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A cell: text after `'`, a date's serial number after `@`, a formula after `=`, a number in
/// the format `00000` after `z` or in `000\-00` after `p`, or a plain number.
fn cell(place: &str, written: &str) -> String {
    match written.split_at_checked(1) {
        None => String::new(),
        Some(("'", text)) => format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#),
        Some(("@", serial)) => format!(r#"<c r="{place}" s="1"><v>{serial}</v></c>"#),
        Some(("z", number)) => format!(r#"<c r="{place}" s="2"><v>{number}</v></c>"#),
        Some(("p", number)) => format!(r#"<c r="{place}" s="3"><v>{number}</v></c>"#),
        Some(("=", formula)) => format!(r#"<c r="{place}"><f>{formula}</f></c>"#),
        _ => format!(r#"<c r="{place}"><v>{written}</v></c>"#),
    }
}

/// A workbook of named sheets, whose rows stand between `/` and cells between `|`.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut parts = Vec::new();
    let mut listed = String::new();
    let mut relations = String::new();
    for (number, (name, rows)) in (1..).zip(sheets) {
        let mut data = String::new();
        for (row, cells) in (1..).zip(rows.split('/')) {
            let cells = ('A'..)
                .zip(cells.split('|'))
                .map(|(column, text)| cell(&format!("{column}{row}"), text));
            data += &format!(r#"<row r="{row}">{}</row>"#, cells.collect::<String>());
        }
        let path = format!("worksheets/sheet{number}.xml");
        listed += &format!(r#"<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>"#);
        relations += &format!(
            r#"<Relationship Id="r{number}" Type="{RELATION}/worksheet" Target="{path}"/>"#
        );
        parts.push((
            format!("xl/{path}"),
            format!("<worksheet><sheetData>{data}</sheetData></worksheet>"),
        ));
    }
    let root = format!(
        r#"<Relationship Id="r" Type="{RELATION}/officeDocument" Target="xl/workbook.xml"/>"#
    );
    let styles = r#"<styleSheet>
        <numFmts><numFmt numFmtId="164" formatCode="00000"/><numFmt numFmtId="165" formatCode="000\-00"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs>
        </styleSheet>"#;
    parts.extend([
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml".into(),
            format!(r#"<workbook xmlns:r="{RELATION}"><sheets>{listed}</sheets></workbook>"#),
        ),
        (
            "xl/_rels/workbook.xml.rels".into(),
            format!("<Relationships>{relations}</Relationships>"),
        ),
        ("xl/styles.xml".into(), styles.into()),
    ]);
    zip(&parts)
}

#[test]
fn a_sheet_keeps_its_dates_texts_and_numbers_below_a_title() {
    let staff = "|'Staff of 2024//|'id|'born|'seen|'zip|'pay|'part/\
        |1|@45355|@45355.5|'007|1.234|'1.10/|2|@36526|@45356|'=x|2|'1,5//|'Source: the payroll office";
    let folder = Folder::new();
    let file =
        folder.file("staff.xlsx", workbook(&[("Read me", "'Notes/'More notes"), ("Data", staff)]));
    let (graph, report) = infer_and_import(&Import::new().nodes(file));
    let expected = [
        "id=1 born=2024-03-04 seen=2024-03-04T12:00:00Z zip=007 pay=1.234 part=1.10",
        "id=2 born=2000-01-01 seen=2024-03-05T00:00:00Z zip==x pay=2.0 part=1,5",
    ];
    assert_eq!(rows(&graph, "Staff"), expected);
    assert_eq!(report.skipped_lines, 2);
}

#[test]
fn of_several_tables_one_must_be_chosen() {
    let folder = Folder::new();
    let book = workbook(&[("People", "'id|'name/1|'Ann/2|'Bo"), ("Knows", "'from|'to/1|2")]);
    let file = folder.file("book.xlsx", book);
    let sheet = |name: &str| file.clone().dialect(dialect(|d| d.sheet = Some(name.into())));
    assert_fails(Import::new().nodes(file.clone()).infer(), &["\"People\", \"Knows\"", "--sheet"]);
    assert_fails(
        Import::new().nodes(sheet("Staff")).infer(),
        &["no sheet \"Staff\"", "\"People\""],
    );
    for import in [
        Import::new().nodes(sheet("people")).edges(sheet("2")),
        Import::new().nodes(file.clone().of_type("Person")).edges(file.clone().of_type("Knows")),
    ] {
        assert_eq!(rows(&infer_and_import(&import).0, "Knows"), ["1>2"]);
    }
    let gephi =
        workbook(&[("Edges", "'Source|'Target/1|2"), ("Nodes", "'Id|'Label/1|'a/2|'b/3|'c")]);
    let (_, report) = infer_and_import(&Import::new().graph(folder.file("book.xlsx", gephi)));
    assert_eq!([report.nodes["Node"], report.edges["Edge"]], [3, 1]);
}

#[test]
fn a_bad_cell_is_placed_by_its_row_and_an_empty_formula_is_reported() {
    let book = workbook(&[("S", "'name|'age/'Ann\nLee|3//'Bo|300")]);
    assert_fails(read(book), &["row 4", "column \"age\"", "300"]);
    let folder = Folder::new();
    let file = folder.file("rows.xlsx", workbook(&[("S", "'id|'sum/1|=1+1")]));
    assert!(
        Import::new()
            .nodes(file)
            .infer()
            .unwrap()
            .warnings
            .concat()
            .contains("1 formula with no value")
    );
}

#[test]
fn a_workbook_that_unpacks_past_the_limit_is_refused() {
    let rows = "'name|'age/'Ann|3";
    let mut parts = vec![("xl/workbook.xml".into(), " ".repeat(3 << 20))];
    let small_rows = || dialect(|d| d.max_row_mib = 1);
    assert_fails(
        read_with(zip(&parts), small_rows()),
        &["more than 2 MiB", "200 times", "--max-unpack-ratio"],
    );
    assert_eq!(read_with(workbook(&[("S", rows)]), small_rows()).unwrap(), ["name=Ann age=3"]);

    // The archive's directory claims a small size for the large part.
    let mut lying = zip(&parts);
    let claimed = (3_u32 << 20).to_le_bytes();
    while let Some(at) = lying.windows(4).position(|bytes| bytes == claimed) {
        lying[at..at + 4].copy_from_slice(&100_u32.to_le_bytes());
    }
    assert_fails(read_with(lying, small_rows()), &["damaged"]);

    parts[0] = ("people.csv".into(), "name,age\n".into());
    assert_fails(read(zip(&parts)), &["zip archive", "unpack it"]);
}

#[test]
fn a_number_that_its_format_pads_is_the_code_that_the_sheet_shows() {
    let folder = Folder::new();
    let book = workbook(&[("S", "'id|'zip|'part/1|z501|p1234/2|z10001|p1234567")]);
    let (graph, _) = infer_and_import(&Import::new().nodes(folder.file("rows.xlsx", book)));
    assert_eq!(rows(&graph, "Row"), ["id=1 zip=00501 part=012-34", "id=2 zip=10001 part=12345-67"]);
    assert_eq!(read(workbook(&[("S", "'name|'age/'Ann|z7")])).unwrap(), ["name=Ann age=7"]);
}

/// The numbers are those that openpyxl writes for these dates.
#[test]
fn a_date_before_1900_is_a_date() {
    let book =
        workbook(&[("S", "'id|'born|'seen/1|@-304|@-303.75/2|@-401768|@45355.5/3|@1|@-0.5")]);
    let folder = Folder::new();
    let (graph, _) = infer_and_import(&Import::new().nodes(folder.file("rows.xlsx", book)));
    let expected = [
        "id=1 born=1899-03-01 seen=1899-03-01T06:00:00Z",
        "id=2 born=0799-12-29 seen=2024-03-04T12:00:00Z",
        "id=3 born=1900-01-01 seen=1899-12-29T12:00:00Z",
    ];
    assert_eq!(rows(&graph, "Row"), expected);
}
