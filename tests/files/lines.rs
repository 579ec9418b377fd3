//! Data is never taken for a header, nor a header, title or comment for data.

use capngraph::files::{Dialect, Import, Imported};
use capngraph_tests::assert_fails;

use crate::support::{Folder, dialect, infer_and_import, rows};

fn nodes(text: &str, dialect: Dialect) -> (Vec<String>, Imported) {
    let folder = Folder::new();
    let (graph, report) =
        infer_and_import(&Import::new().nodes(folder.file("rows.csv", text).dialect(dialect)));
    (rows(&graph, "Row"), report)
}

fn edges(text: &str, dialect: Dialect) -> (Vec<String>, Imported) {
    let folder = Folder::new();
    let import = Import::new().edges(folder.file("links.txt", text).dialect(dialect));
    let (graph, report) = infer_and_import(&import.create_nodes(true));
    (rows(&graph, "Link"), report)
}

#[test]
fn a_first_row_of_data_is_loaded() {
    for (text, first) in [
        ("1,Ann,30\n2,Bo,40\n", "column1=1 column2=Ann column3=30"),
        ("Ann,2024-03-04\nBo,2024-03-05\n", "column1=Ann column2=2024-03-04"),
        ("Ann,NA,1.5\nBo,3,2\n", "column1=Ann column2=NA column3=1.5"),
        ("u1,ann@a.example\nu2,bo@b.example\n", "column1=u1 column2=ann@a.example"),
        ("Aruba,AW,AA\nChad,TD,CD\nPeru,PE,PE\n", "column1=Aruba column2=AW column3=AA"),
        ("TP53,MDM2\nBRCA1,EGFR\nKRAS,BRAF\n", "column1=TP53 column2=MDM2"),
        ("0 7\n1 7\n", "column1=0 column2=7"),
        ("1,source\n2,sink\n", "column1=1 column2=source"),
        ("7,Ann\n", "column1=7 column2=Ann"),
    ] {
        let (rows, report) = nodes(text, Dialect::default());
        assert_eq!((rows.len(), &*rows[0]), (text.lines().count(), first), "{text}");
        assert!(report.warnings.concat().contains("--columns"), "{text}");
    }
    assert_eq!(
        edges("a,b,0.5\nc,d,1.5\n", Dialect::default()).0,
        ["a>b weight=0.5", "c>d weight=1.5"]
    );
}

#[test]
fn a_header_with_numbers_or_strange_words_is_a_header() {
    for (text, only) in [
        ("Land,2019,2020\nPeru,5,6\n", "land=Peru n2019=5 n2020=6"),
        ("Probe,0,24\np,0.5,1.5\n", "probe=p n0=0.5 n24=1.5"),
        ("name,10,25\nAnn,1,2\n", "name=Ann n10=1 n25=2"),
        ("0,1\nAnn,Oslo\n", "n0=Ann n1=Oslo"),
        ("ort,kreis\nUlm,Alb\n", "ort=Ulm kreis=Alb"),
        ("#id,name\n1,Ann\n", "id=1 name=Ann"),
        ("# name,city\nAnn,Oslo\n", "name=Ann city=Oslo"),
    ] {
        assert_eq!(nodes(text, Dialect::default()).0, [only], "{text}");
    }
    assert_eq!(edges("user item\nann tea\n", Dialect::default()).0, ["ann>tea"]);
}

#[test]
fn a_first_row_that_could_be_either_is_named_with_its_flags() {
    let text = "Ann,Oslo\nBo,Rome\n";

    assert_eq!(nodes(text, dialect(|d| d.header = Some(false))).0.len(), 2);

    let folder = Folder::new();
    let people = Import::new().nodes(folder.file("people.csv", text));
    assert_fails(people.infer(), &["people.csv line 1", "--no-header"]);
    let named = people.edges(folder.file("knows.csv", "from,to\nBo,Ann\n"));
    assert_fails(named.infer(), &["\"Ann\"", "--no-header"]);

    let sorted = folder.file("a.csv", "Ann,Oslo\nBo,Rome\nCy,Bern\n");
    assert_fails(Import::new().nodes(sorted).infer(), &["line 1", "--no-header"]);

    let mixed = "Ann,5,high\nBo,6,7\nCy,8,9\n";
    assert_fails(
        Import::new().nodes(folder.file("a.csv", mixed)).infer(),
        &["line 1", "--header", "--columns"],
    );
    assert_eq!(nodes(mixed, dialect(|d| d.header = Some(true))).0.len(), 2);
}

#[test]
fn comments_in_an_edge_list_are_skipped_and_counted() {
    for (text, skipped) in [
        ("1\t2\n#7\t8\n2\t3\n", 1),
        ("#7\t8\n1\t2\n2\t3\n", 1),
        ("# from\tto\n1\t2\n# from\tto\n2\t3\n", 2),
        ("1,2\n%note\n2,3\n# one, more\n", 2),
        ("1 2 #first\n  # indented\n2 3 # second\n", 1),
        ("from,to\n1,2\nfrom,to\n\u{feff}from,to\n2,3\n", 2),
        ("1,2\nfrom,to\n2,3\n", 1),
        ("Links of the year\n1 2\n2 3\n", 1),
        ("1 2\n2 3\nEnd of the list\n", 1),
        (&format!("{}1\t2\n2\t3\n", "# licence\n".repeat(300)), 300),
    ] {
        let (rows, report) = edges(text, Dialect::default());
        assert_eq!(
            (rows, report.skipped_lines),
            (vec!["1>2".into(), "2>3".into()], skipped),
            "{text}"
        );
        assert!(report.warnings.concat().contains(&format!("skipped {skipped} line")), "{text}");
    }
    assert_eq!(edges("a\tb\n#a\tc\nb\tc\n", Dialect::default()).0, ["a>b", "b>c"]);
}

#[test]
fn titles_remarks_and_totals_in_a_table_are_skipped_and_counted() {
    for (text, skipped) in [
        ("Staff\nid,name\n1,Ann\nStaff\nid,name\n2,Bo\n", 3),
        ("id,name\n1,Ann\n#3,Cy\n2,Bo\n", 1),
        ("id,name\n(number),(text)\n1,Ann\n2,Bo\n", 1),
        ("id,name\n1,Ann\nPage 2,\n2,Bo\n\nSource: payroll,\n", 2),
        ("id,name\n1,Ann\n2,Bo\nTotal,2\n", 1),
    ] {
        let (rows, report) = nodes(text, Dialect::default());
        assert_eq!(rows, ["id=1 name=Ann", "id=2 name=Bo"], "{text}");
        assert_eq!(report.skipped_lines, skipped, "{text}");
    }
    let (rows, _) =
        nodes("name,age\nAnn,3\n# gone, for now\nBo,\n\nAs of last May,\n", Dialect::default());
    assert_eq!(rows, ["name=Ann age=3", "name=Bo"]);
}

#[test]
fn a_first_row_with_words_for_numbers_is_no_row_of_units() {
    let (rows, _) = nodes("name,age,height\nAnn,old,tall\nBo,3,90\nCy,4,95\n", Dialect::default());
    assert_eq!(rows[0], "name=Ann age=old height=tall");
}

#[test]
fn a_comment_far_down_a_file_is_still_one() {
    let body: String = (0..30_000).map(|n| format!("{n}\t{}\n", n + 1)).collect();
    let (_, report) = edges(&format!("{body}#7\t8\n"), Dialect::default());
    assert_eq!((report.edges["Link"], report.skipped_lines), (30_000, 1));
    assert!(report.warnings.concat().contains("line 30001"));
}

#[test]
fn hashtags_are_values_and_a_flag_overrides_the_evidence() {
    let text = "# tags\n#rust #cargo\nplain #rust\n";
    assert_eq!(edges(text, Dialect::default()).0, ["#rust>#cargo", "plain>#rust"]);
    assert_eq!(
        nodes("no,name\n#1,Ann\n#2,Bo\n", Dialect::default()).0,
        ["no=#1 name=Ann", "no=#2 name=Bo"]
    );
    let none = dialect(|d| d.comment = Some(String::new()));
    assert_eq!(edges("1 2\n#7 8\n", none).0, ["1>2", "#7>8"]);
    let slashes = dialect(|d| d.comment = Some("/".into()));
    assert_eq!(edges("// a b\na b\n", slashes).0, ["a>b"]);
}

#[test]
fn backslash_escapes_are_read_only_where_the_file_needs_them() {
    let escaped = r#"1,"say \"hi\", \\ \d""#;
    assert_eq!(
        nodes(&format!("id,text\n{escaped}\n"), Dialect::default()).0,
        [r#"id=1 text=say "hi", \ \d"#]
    );
    assert_eq!(nodes("id,text\n1,\"C:\\\"\n", Dialect::default()).0, [r"id=1 text=C:\"]);

    let folder = Folder::new();
    let plain: String = (2..300).map(|id| format!("{id},x\n")).collect();
    let late = folder.file("rows.csv", format!("id,text\n{plain}{escaped}\n"));
    assert!(
        Import::new()
            .nodes(late.clone())
            .infer()
            .unwrap()
            .warnings
            .concat()
            .contains("--backslash-escapes")
    );
    let import = Import::new().nodes(late.dialect(dialect(|d| d.backslash_escapes = true)));
    assert_eq!(infer_and_import(&import).1.nodes["Row"], 299);
}

#[test]
fn a_new_store_needs_evidence_that_a_first_row_is_a_header() {
    let folder = Folder::new();
    let people = folder.file("people.csv", "Ann,Oslo\nCy,Bern\nBo,Rome\n");
    let store = folder.path("a.db");
    assert_fails(Import::new().nodes(people.clone()).create(&store), &["line 1", "--columns"]);
    let pairs = folder.file("pairs.csv", "ann,bo\neve,di\ncy,flo\n");
    assert_fails(Import::new().edges(pairs).create(&store), &["line 1", "--no-header"]);
    assert!(!store.exists());

    let paired = folder.file("paired.csv", "u,v\nx,y\nz,w\n");
    Import::new().edges(paired).create(folder.path("b.db")).unwrap();

    let created = Import::new()
        .nodes(people.dialect(dialect(|d| d.header = Some(false))))
        .nodes(folder.file("towns.csv", "name,10,25\nUlm,1,2\n"))
        .edges(folder.file("knows.csv", "Wer,Wen\nAnn,Bo\n"))
        .create(&store);
    let imported = created.unwrap().imported;
    assert_eq!(
        [imported.nodes["Person"], imported.nodes["Town"], imported.edges["Knows"]],
        [3, 1, 1]
    );
}

#[test]
fn a_header_that_is_repeated_in_another_spelling_is_skipped() {
    for text in [
        "source,target\na,b\nSource,Target\nb,c\n",
        "source,target\na,b\n\"source\",\"target\"\nb,c\n",
        "\"source\",\"target\"\na,b\nsource,target\nb,c\n",
    ] {
        let (rows, report) = edges(text, Dialect::default());
        assert_eq!(rows, ["a>b", "b>c"], "{text}");
        assert_eq!(report.skipped_lines, 1, "{text}");
    }
    assert_eq!(edges("p,q\nP,Q\n", dialect(|d| d.header = Some(true))).0, ["P>Q"]);
}

#[test]
fn the_underline_and_the_footer_of_a_report_are_skipped() {
    for text in [
        "| name | age |\n|:-----|----:|\n| Ann | 3 |\n| Bo | 4 |\n",
        "name,age\n----,---\nAnn,3\nBo,4\n",
        "name,age\nAnn,3\nBo,4\n(2 rows)\n",
        "name,age\nAnn,3\nBo,4\nExported by payroll on Monday,\n",
    ] {
        let (rows, report) = nodes(text, Dialect::default());
        assert_eq!(rows, ["name=Ann age=3", "name=Bo age=4"], "{text}");
        assert_eq!(report.skipped_lines, 1, "{text}");
    }
}

#[test]
fn inference_stops_at_a_first_row_of_text_for_which_nothing_speaks() {
    let folder = Folder::new();
    for text in [
        "Ann,Oslo\n",
        "Eve\nAnn\nBo\n",
        "Eve,Manager\nAnn,Engineer\nBo,Chef\n",
        "USA,Washington\nPeru,Lima\nChad,Abeche\n",
        "rex,animal\noak,plant\nfig,fruit\n",
        "Eve,,Oslo\nAnn,x,Rome\nBo,y,Bern\n",
        "Alice,London\nBob,Rome\nEve,Oslo\nDan,Bern\n",
    ] {
        let import = Import::new().nodes(folder.file("rows.csv", text));
        assert_fails(import.infer(), &["line 1", "--no-header"]);
        let (rows, _) = nodes(text, dialect(|d| d.header = Some(false)));
        assert_eq!(rows.len(), text.lines().count(), "{text}");
    }
    let pairs =
        Import::new().edges(folder.file("knows.csv", "eve,bo\nann,di\n")).create_nodes(true);
    assert_fails(pairs.infer(), &["line 1", "--no-header"]);
}

#[test]
fn a_header_above_text_is_told_by_its_words_or_its_shape() {
    let repeating: String =
        (0..60).map(|n| format!("{},{}\n", word(n), word(n % 3 + 99))).collect();
    let spaced: String = (0..60).map(|n| format!("{0} {0},{1}\n", word(n), word(n + 99))).collect();
    for text in [
        "Name,City\nAnn,Oslo\n",
        "Vorname,Wohnort\nAnn,Oslo\n",
        "Prénom,Société\nAnn,Acme\n",
        "Apellido,Ciudad\nRuiz,Lima\n",
        "Imię,Miasto\nAnna,Radom\n",
        "Имя,Город\nАнна,Москва\n",
        "姓名,城市\n张三,北京\n",
        "产品名称,产地\n绿茶,杭州\n",
        "Species,Habitat\nOtter,River\n",
        "Col1,Col2\nAnn,Oslo\n",
        "A,B\nAnn,Oslo\n",
        "Row,Zork\nAnn,Oslo\n",
        &format!("Zork,Blip\n{repeating}"),
        &format!("Zork,Blip\n{spaced}"),
    ] {
        assert_eq!(nodes(text, Dialect::default()).0.len(), text.lines().count() - 1, "{text}");
    }
    for header in ["von,nach", "Quelle,Ziel", "origen,destino", "起点,终点"] {
        assert_eq!(edges(&format!("{header}\nAnn,Bo\n"), Dialect::default()).0, ["Ann>Bo"]);
    }
}

/// A made-up name of four letters, which differs for each number below 676.
fn word(number: usize) -> String {
    let letter = |at: usize| char::from(b'a' + (at % 26) as u8);
    format!("Q{}{}x", letter(number / 26), letter(number))
}

#[test]
fn edges_that_name_every_node_but_the_title_show_a_header() {
    let folder = Folder::new();
    let import = |edges: &str| {
        Import::new()
            .nodes(folder.file("people.csv", "Zork,Blip\nEve,Oslo\nAnn,Rome\nBo,Bern\n"))
            .edges(folder.file("knows.csv", edges))
    };
    let (_, report) = infer_and_import(&import("Frob,Quux\nEve,Ann\nAnn,Bo\n"));
    assert_eq!([report.nodes["Person"], report.edges["Knows"]], [3, 2]);
    assert_fails(import("from,to\nEve,Ann\n").infer(), &["people.csv line 1", "--header"]);
}

#[test]
fn a_footer_among_text_keys_is_told_by_how_it_differs() {
    for (footer, skipped) in [
        ("Total,70\n", 1),
        ("Gesamt,70\n", 1),
        ("Total hours,70\n", 1),
        (",70\n", 1),
        ("Subtotal,70\nGrand Total,70\n", 2),
        ("Figures are provisional\n", 1),
        ("\nAlle Angaben ohne Gewähr,\nStand: März,\n", 2),
        ("\nGenerated on,2024-03-04\n", 1),
        ("\nPrepared by:,Eve\n", 1),
        ("Total,70\n*** End of report ***,\nPage 1 of 1,\n", 3),
        ("----------,\n2 rows selected.,\n", 2),
    ] {
        let (rows, report) =
            nodes(&format!("name,hours\nAnn,30\nBo,40\n{footer}"), Dialect::default());
        assert_eq!(rows, ["name=Ann hours=30", "name=Bo hours=40"], "{footer}");
        assert_eq!(report.skipped_lines, skipped, "{footer}");
    }
}

#[test]
fn an_odd_last_row_is_still_data() {
    for last in
        ["Cy,", "Maria de la Cruz,", "Total,12", "Total Recall,90", "Cy,70", "Cy,unknown", "\nCy,5"]
    {
        let (rows, report) =
            nodes(&format!("name,hours\nAnn,30\nBo,40\n{last}\n"), Dialect::default());
        assert_eq!((rows.len(), report.skipped_lines), (3, 0), "{last}");
    }
}

#[test]
fn a_footer_is_found_wherever_the_reader_s_pieces_end() {
    // The first piece is 128 KiB, and each row has 16 bytes.
    for count in 8186..8193 {
        let footer =
            format!("Total,{}\nFigures are provisional\nThey may change later\n", count * 7);
        let body: String = (0..count).map(|n| format!("person {n:06},7\n")).collect();
        let (rows, report) = nodes(&format!("name,age\n{body}{footer}"), Dialect::default());
        assert_eq!((rows.len(), report.skipped_lines), (count, 3));
    }
}

#[test]
fn a_row_of_dashes_for_units_is_no_edge() {
    let (found, report) = edges("from,to\n-,-\n1,2\n", Dialect::default());
    assert_eq!(found, ["1>2"]);
    assert_eq!(report.skipped_lines, 1);
}

#[test]
fn a_first_row_that_counts_the_nodes_and_the_edges_is_not_passed_over_in_silence() {
    let folder = Folder::new();
    let infer = |text: &str| Import::new().edges(folder.file("links.txt", text)).infer();
    let path: String = (1..=12).map(|node| format!("{node} {}\n", node + 1)).collect();
    let sized = format!("13 12\n{path}");
    assert_fails(infer(&sized), &["13 nodes and 12 edges", "--skip-lines", "--no-header"]);
    assert_eq!(edges(&sized, dialect(|d| d.skip_lines = Some(1))).0.len(), 12);
    assert_eq!(edges(&sized, dialect(|d| d.header = Some(false))).0.len(), 13);
    assert_eq!(edges(&format!("13 11\n{path}"), Dialect::default()).0.len(), 13);
    assert!(infer("3 2\n1 2\n2 3\n").unwrap().warnings.concat().contains("3 nodes and 2 edges"));
}

#[test]
fn the_title_above_a_repeated_header_is_skipped_like_the_first() {
    let text = "Team red,\nname,age\nAnn,30\nBo,\nCy,40\n,\nTeam blue,\nname,age\nDi,50\n";
    let (rows, report) = nodes(text, Dialect::default());
    assert_eq!(rows, ["name=Ann age=30", "name=Bo", "name=Cy age=40", "name=Di age=50"]);
    assert_eq!(report.skipped_lines, 3);
    // Without a first title, the row above a repeated header ends one of two joined files.
    assert_eq!(nodes("name,age\nAnn,30\nBo,\nname,age\nDi,50\n", Dialect::default()).0.len(), 3);
}

#[test]
fn rows_that_only_resemble_a_subtotal_or_a_remark_are_loaded() {
    for text in [
        "name,amount\nSubtotal,10\nTax,2\nShipping,5\n",
        "name,genre\nAlien,horror\nHeat,crime\nMission: Impossible,\n",
        "name,genre\nAlien,horror\nHeat,crime\nThe man who knew too much,\n",
    ] {
        assert_eq!(nodes(text, Dialect::default()).0.len(), 3, "{text}");
    }
}

#[test]
fn a_konect_file_that_declares_one_set_of_nodes_needs_no_flag() {
    let text = "% sym weighted\n% 4 4 4\n1 2 1 1082008561\n3 4 2 1082123439\n2 3 1 1082381991\n1 4 3 1082407219\n";
    assert_eq!(edges(text, Dialect::default()).0.len(), 4);
}

#[test]
fn a_total_may_have_its_label_in_a_later_column() {
    for text in [
        "id,name,pay\n1,Ann,30\n2,Bo,40\n,Total,70\n",
        ",id,name,pay\n,1,Ann,30\n,2,Bo,40\n,Total,,70\n",
    ] {
        let (rows, report) = nodes(text, Dialect::default());
        assert_eq!(rows, ["id=1 name=Ann pay=30", "id=2 name=Bo pay=40"], "{text}");
        assert_eq!(report.skipped_lines, 1, "{text}");
    }
}

#[test]
fn the_row_names_that_r_writes_have_no_title() {
    let text = "\"from\" \"to\" \"w\"\n\"1\" \"a\" \"b\" 3\n\"2\" \"b\" \"c\" 4\n";
    for text in [text.into(), text.replace(' ', "\t")] {
        let (rows, report) = edges(&text, Dialect::default());
        assert_eq!(rows, ["a>b column1=1 w=3", "b>c column1=2 w=4"]);
        assert_eq!(report.skipped_lines, 0);
    }
    let padded = "\"id\",\"name\"\n\"1\",\"Ann\",\n\"2\",\"Bo\",\n";
    assert_eq!(nodes(padded, Dialect::default()).0, ["id=1 name=Ann", "id=2 name=Bo"]);
}
