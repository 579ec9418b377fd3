//! Files as people have them read as clean ones do, and doubts are named rather than guessed at.

use capngraph::files::{Epoch, FileError, Import};
use capngraph_tests::assert_fails;

use crate::support::{Folder, dialect, gzip, people, read, read_with, rows};

const CLEAN: &str = "name,age,zip,income\nJosé,34,007,1250.5\n\"Lee, NA\",5,NULL,\n";
const JSON_LINES: &str = "{\"name\":\"José\",\"age\":34,\"zip\":\"007\",\"income\":1250.5}\n\
    {\"name\":\"Lee, NA\",\"age\":5,\"zip\":\"NULL\",\"income\":null}\n";
const EXPECTED: [&str; 2] =
    ["name=José age=34 zip=007 income=1250.5", "name=Lee, NA age=5 zip=NULL"];

#[test]
fn encodings_line_ends_and_compression_change_nothing() {
    for text in [CLEAN, JSON_LINES] {
        let marked = format!("\u{feff}{text}");
        let forms: [Vec<u8>; 10] = [
            text.into(),
            marked.clone().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.chars().map(|c| c as u8).collect(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', "\n\n").trim_end().into(),
            gzip(text.as_bytes()),
        ];
        for form in forms {
            assert_eq!(read(&form).unwrap(), EXPECTED, "{form:?}");
        }
    }
}

#[test]
fn layouts_change_nothing() {
    for text in [
        "name;age;zip;income\nJosé;34;007;1.250,5\nLee, NA;5;NULL;\n",
        "name\tage\tzip\tincome\nJosé\t34\t007\t1,250.5\nLee, NA\t5\tNULL\t\\N\n",
        "name|age|zip|income\nJosé|34.0|007|1 250,5\nLee, NA|5|NULL|NULL\n",
        "Staff list,,,\n,,,\n Name ,AGE,Z I P,In_come\nJosé,34,007,1250.5\n,,,\n\"Lee, NA\",5,NULL,\n",
        "name,age,zip,income,,\nJosé, 34, 007, 1250.5,,\n\"Lee, NA\",5,NULL,,,\n",
        "sep=;\nincome;zip;age;name\n1250,5;007;34;José\n;NULL;5;Lee, NA\n",
        "name:ID,age:int,zip,income:double,:LABEL\nJosé,34,007,1250.5,Person\n\"Lee, NA\",5,NULL,,Person",
        &format!("[\n{}]", JSON_LINES.replace("}\n", "},\n").replace(",\"", ",\n  \"")),
        &JSON_LINES.replace("null}", "None,}").replace("34", "\"34\"").replace("name", "Name"),
    ] {
        assert_eq!(read(text).unwrap(), EXPECTED, "{text}");
    }
}

/// What a cell of one column becomes.
fn cell(column: &str, text: &str) -> Result<String, FileError> {
    let rows = read(format!("name,age,{column}\nA,1,\"{}\"\n", text.replace('"', "\"\"")))?;
    Ok(rows[0].strip_prefix(&format!("name=A age=1 {column}=")).unwrap().into())
}

#[test]
fn cells_convert_to_every_kind_of_field() {
    for (column, spellings, expected) in [
        ("member", &["TRUE", "yes", "Y", "1"][..], "true"),
        ("member", &["False", "no", "0"], "false"),
        ("visits", &["1,234,567", "1.234.567", "1\u{a0}234\u{a0}567", "1.234567e6"], "1234567"),
        ("visits", &["-9223372036854775808"], "-9223372036854775808"),
        ("born", &["2024-03-24", "24/03/2024", "3/24/2024", "24.3.2024", "20240324"], "2024-03-24"),
        ("vector", &["[ 1.  -2.125]", "1 -2.125"], "[1.0, -2.125]"),
        ("born", &["24 Mar 2024", "March 24th, 2024", "2024-03-24 00:00:00"], "2024-03-24"),
        ("seen", &["2024-03-04T21:30Z", "2024-03-04 23:30:00+02:00"], "2024-03-04T21:30:00Z"),
        ("seen", &["4 March 2024 9:30 PM"], "2024-03-04T21:30:00Z"),
        ("role", &["fullTime", "Full time", "FULL_TIME"], "fullTime"),
        ("tags", &["a;b c", r#"["a","b c"]"#, "['a', 'b c']"], r#"["a", "b c"]"#),
        ("vector", &["1;0.125", "1,0.125", "[1, 1.25e-1]", "1|0.125"], "[1.0, 0.125]"),
        ("vector", &["[NaN, -Infinity]"], "[NaN, -inf]"),
        ("address", &[r#"{"City":"Oslo","floor":-1}"#], r#"{"city": "Oslo", "floor": -1}"#),
        ("zip", &["two\r\n\"lines\""], "two\r\n\"lines\""),
    ] {
        for text in spellings {
            assert_eq!(cell(column, text).unwrap(), expected, "{column} {text}");
        }
    }
    let dotted = read("name,age,address.city,address.floor\nA,1,Oslo,2\nB,1,,\n").unwrap();
    assert_eq!(dotted, [r#"name=A age=1 address={"city": "Oslo", "floor": 2}"#, "name=B age=1"]);
}

#[test]
fn text_is_null_only_where_a_flag_names_it() {
    let text = "name,age,zip\nA,1,NA\nB,1,\\N\nC,1,\"\"\nD,1,\n";
    let kept = ["name=A age=1 zip=NA", "name=B age=1 zip=\\N", "name=C age=1 zip=", "name=D age=1"];
    assert_eq!(read(text).unwrap(), kept);
    let named = read_with(text, dialect(|d| d.null = vec!["NA".into()])).unwrap();
    assert_eq!(named, ["name=A age=1", kept[1], kept[2], kept[3]]);
}

#[test]
fn an_ambiguous_value_names_the_flag_that_settles_it() {
    let text = "name,age,born\nA,1,03/04/2024\n";
    assert!(matches!(read(text), Err(FileError::Ambiguous(_))));
    assert_fails(read(text), &["line 2", "born", "03/04/2024", "--date-format dmy"]);
    let american = dialect(|d| d.date_format = Some("mdy".into()));
    assert_eq!(read_with(text, american).unwrap(), ["name=A age=1 born=2024-03-04"]);

    let text = "name;age;income\nA;1;1,250\n";
    assert_fails(read(text), &["1,250", "--decimal"]);
    assert_eq!(
        read_with(text, dialect(|d| d.decimal = Some(','))).unwrap(),
        ["name=A age=1 income=1.25"]
    );

    let text = "name,age,seen\nA,1,1700000000\n";
    assert_fails(read(text), &["1700000000", "--epoch"]);
    let seconds = read_with(text, dialect(|d| d.epoch = Some(Epoch::Seconds))).unwrap();
    assert_eq!(seconds, ["name=A age=1 seen=2023-11-14T22:13:20Z"]);

    let text = b"name,age\n\xcc\xee\xf1\xea\xe2\xe0,1\n";
    assert_fails(read(text), &["line 2", "--encoding"]);
    let cyrillic = dialect(|d| d.encoding = Some("windows-1251".into()));
    assert_eq!(read_with(text, cyrillic).unwrap(), ["name=Москва age=1"]);
}

#[test]
fn a_clue_far_down_the_file_settles_the_rows_above_it() {
    let rows: String = (0..8000).map(|n| format!("person {n},1,03/04/2024\n")).collect();
    let people = read(format!("name,age,born\n{rows}last,1,12/25/2024\n")).unwrap();
    assert_eq!(people[0], "name=person 0 age=1 born=2024-03-04");
    assert_fails(read("name,age,born\nA,1,25/12/2024\nB,1,12/25/2024\n"), &["line 3", "day first"]);
}

#[test]
fn rows_that_straddle_the_reader_s_pieces_stay_whole() {
    let zip = |n: usize| format!("é\"\r\n{}", "x".repeat(n % 97));
    let row = |n| format!("{n},1,\"{}\"\r\n", zip(n).replace('"', "\"\""));
    let text = format!("name,age,zip\r\n{}", (0..6000).map(row).collect::<String>());
    let expected: Vec<_> = (0..6000).map(|n| format!("name={n} age=1 zip={}", zip(n))).collect();
    assert!(read(&text).unwrap() == expected);
    assert_fails(read(text + "last,300,x\r\n"), &["line 12002"]);
}

#[test]
fn an_edge_list_makes_its_nodes() {
    for text in [
        "# A graph\n# From To\n1 2\n\n2\t3  # a remark\n  3   1\n",
        "% a graph\n1\t2\n2\t3\n3\t1\n",
        "1,2\n2,3\n3,1\n",
        "target,source\n2,1\n3,2\n1,3\n",
    ] {
        let graph = people();
        let folder = Folder::new();
        let import = Import::new().edges(folder.file("web.txt", text).of_type("link"));
        import.create_nodes(true).run(&graph).unwrap();
        assert_eq!(rows(&graph, "Page"), ["id=1", "id=2", "id=3"], "{text}");
        assert_eq!(rows(&graph, "Link"), ["1>2 weight=1.0", "2>3 weight=1.0", "3>1 weight=1.0"]);
    }
}

#[test]
fn id_groups_keep_equal_ids_apart() {
    let graph = people();
    let folder = Folder::new();
    Import::new()
        .nodes(folder.file("a.csv", ":ID(A),name,age,:LABEL\n1,Ann,3,Person;Staff\n"))
        .nodes(folder.file("b.csv", ":ID(B),name,age,:LABEL\n1,Bo,4,Person\n"))
        .edges(folder.file("c.csv", ":START_ID(B),:END_ID(A),:TYPE,weight:int\n1,1,KNOWS,7\n"))
        .run(&graph)
        .unwrap();
    assert_eq!(rows(&graph, "Knows"), ["Bo>Ann weight=7"]);
    assert_eq!(graph.read().unwrap().count_label("Staff").unwrap(), 1);
}
