//! An inferred schema is readable, and imports the files that it came from.

use capngraph::files::Import;
use capngraph_tests::assert_fails;

use crate::support::{Folder, infer_and_import, rows};

#[test]
fn two_spreadsheets_give_names_types_keys_and_ends() {
    let folder = Folder::new();
    let staff = "Staff of 2024\n\n;Full Name;Staff No;Zip;Größe;Active;Joined;Last seen;Skills;Leave\n\
        0;Ann;17;00501;1,82;yes;24.03.2020;2024-03-04 09:30;[1,2];3\n\
        1;Bo;4;10001;1,7;NO;01.02.2021;2024-03-05 10:00;[];\n";
    let import = Import::new()
        .nodes(folder.file("employees.csv", staff))
        .nodes(folder.file("companies.csv", "name,country\nAcme,NA\nBolt,NO\n"))
        .edges(folder.file("works_at.csv", "who,where,share\n17,Bolt,1.0\n4,Bolt,2\n"));
    let inferred = import.infer().unwrap();
    let expected = r#"using G = import "/capngraph.capnp";

struct Employee $G.node {
  column1  @0 :Int64;
  fullName @1 :Text;
  staffNo  @2 :Int64 $G.key;
  zip      @3 :Text;
  grosse   @4 :Float64;  # "Größe"
  active   @5 :Bool;
  joined   @6 :Int32 $G.date;
  lastSeen @7 :Int64 $G.timestamp;
  skills   @8 :List(Int64);
  leave    :union { none @9 :Void; value @10 :Int64; }
}

struct Company $G.node {
  name    @0 :Text $G.key;
  country @1 :Text;
}

struct WorksAt $G.edge(from = ["Employee"], to = ["Company"]) {
  share @0 :Float64;
}
"#;
    assert_eq!(inferred.schema.split_once('\n').unwrap().1, expected);
    let graph = infer_and_import(&import).0;
    assert_eq!(rows(&graph, "WorksAt"), ["17>Bolt share=1.0", "4>Bolt share=2.0"]);
}

#[test]
fn awkward_names_and_values_still_import() {
    let folder = Folder::new();
    let titles = "struct,union,enum,const,using,import,interface,annotation,group,void,true,1st,a b,a_b,aB2,名前,%";
    let odd = "id,big,mixed,phone,huge,when\n1,18446744073709551615,1,+4420,99999999999999999999,03/04/2024\n\
        2,1,x,+4421,1,05/06/2024\n";
    let wide: Vec<_> = (0..400).map(|n| format!("c{n}")).collect();
    let import = Import::new()
        .nodes(folder.file("text.csv", format!("{titles}\n{}\n", ["v"; 17].join(","))))
        .nodes(folder.file("2024.csv", odd))
        .nodes(folder.file("wide.csv", format!("{}\n{}\n", wide.join(","), ["1"; 400].join(","))))
        .nodes(folder.file("link.csv", "id\na\n"))
        .edges(folder.file("links.csv", "from,to\na,a\n"));
    let graph = infer_and_import(&import).0;
    assert_eq!(rows(&graph, "TextType")[0].matches("=v").count(), 17);
    let first = "id=1 big=18446744073709551615 mixed=1 phone=+4420 huge=99999999999999999999 when=03/04/2024";
    assert_eq!(rows(&graph, "Type2024")[0], first);
    assert_eq!(rows(&graph, "Wide")[0].matches("=1").count(), 400);
    assert_eq!(rows(&graph, "LinkEdge"), ["a>a"]);
    assert!(import.infer().unwrap().warnings.concat().contains("--date-format dmy"));
}

#[test]
fn json_gives_lists_and_structs_and_keeps_the_irregular_as_text() {
    let text = r#"{"id":"1","home":{"city":"Oslo","floor":2},"pets":[{"age":1.5}],"days":["2024-03-04"],"odd":[1,null]}
        {"id":"2","home":{"city":"Rome"},"pets":[],"grid":[[1],[]],"odd":[]}"#;
    let folder = Folder::new();
    let graph = infer_and_import(&Import::new().nodes(folder.file("people.jsonl", text))).0;
    let expected = [
        r#"id=1 home={"city": "Oslo", "floor": 2} pets=[{"age": 1.5}] days=[2024-03-04] odd=[1,null]"#,
        r#"id=2 home={"city": "Rome", "floor": null} pets=[] odd=[] grid=[[1], []]"#,
    ];
    assert_eq!(rows(&graph, "Person"), expected);
}

#[test]
fn edges_alone_imply_their_nodes() {
    let folder = Folder::new();
    let import = Import::new()
        .edges(folder.file("follows.txt", "# a graph\n1 2 0.5\n2 3 1\n"))
        .edges(folder.file("ratings.csv", "user_id,movie_id,stars\nann,7,5\n"))
        .create_nodes(true);
    let graph = infer_and_import(&import).0;
    assert_eq!(rows(&graph, "Follows"), ["1>2 weight=0.5", "2>3 weight=1.0"]);
    assert_eq!([rows(&graph, "User"), rows(&graph, "Movie")], [["id=ann"], ["id=7"]]);
}

#[test]
fn what_would_stop_an_import_is_foretold() {
    let folder = Folder::new();
    let import = Import::new()
        .nodes(folder.file("people.csv", "id,age\n1,n/a\n2,3\n2,4\n3\n"))
        .edges(folder.file("knows.csv", "from,to\n1,2\n1,9\n"));
    let warnings = import.infer().unwrap().warnings.join("\n");
    for part in ["--null n/a", "Person.id is repeated", "people.csv line 5", "1 row names no node"]
    {
        assert!(warnings.contains(part), "{part} is not in {warnings}");
    }
    assert_fails(Import::new().nodes(folder.file("none.jsonl", "")).infer(), &["no columns"]);
}

#[test]
fn odd_headers_and_neighbours_lose_no_row_and_change_no_number() {
    let expected = ["rooms=3 name=Ann", "rooms=2 name=Bo"];
    for (text, expected) in [
        ("# rooms,name\n3,Ann\n2,Bo\n", expected),
        ("% rooms\tname\n3\tAnn\n2\tBo\n", expected),
        ("# Made on Monday, by hand\nrooms,name\n3,Ann\n2,Bo\n", expected),
        ("Report,2024-01-01\na,b,c\n1,x,y\n2,z,w\n", ["a=1 b=x c=y", "a=2 b=z c=w"]),
        ("Homes,By Ann,,\na,b,c,d\n1,x,y,v\n2,z,w,u\n", ["a=1 b=x c=y d=v", "a=2 b=z c=w d=u"]),
        ("a,b,\nAnn,3,\n\nBo,4,note\n", ["a=Ann b=3", "a=Bo b=4 column3=note"]),
        (
            "n,lat\n555.123.456,48.137\n555.222.333,52.521\n",
            ["n=555.123.456 lat=48.137", "n=555.222.333 lat=52.521"],
        ),
        (
            "lat,ip\n48.137,192.168.100.200\n52.521,10.100.200.100\n",
            ["lat=48.137 ip=192.168.100.200", "lat=52.521 ip=10.100.200.100"],
        ),
        ("kg,at\n1.251,\"1,2\"\n3.125,\"3,4,5\"\n", ["kg=1.251 at=1,2", "kg=3.125 at=3,4,5"]),
    ] {
        let folder = Folder::new();
        let graph = infer_and_import(&Import::new().nodes(folder.file("homes.csv", text))).0;
        assert_eq!(rows(&graph, "Home"), expected, "{text}");
    }
}

#[test]
fn a_key_that_starts_like_a_comment_keeps_its_edges() {
    let folder = Folder::new();
    let import = Import::new()
        .nodes(folder.file("users.csv", "name,age\nAnn,1\nBo,2\n#rust,3\n"))
        .edges(folder.file("likes.csv", "Ann,Bo\n#rust,Ann\nBo,Ann\n"));
    assert_eq!(infer_and_import(&import).1.edges.values().sum::<u64>(), 3);
}

#[test]
fn a_join_table_with_an_id_of_its_own_is_told_which_columns_were_taken() {
    let folder = Folder::new();
    let import = Import::new()
        .nodes(folder.file("customers.csv", "Customer ID,name\n1,Ann\n2,Bo\n"))
        .nodes(folder.file("products.csv", "Product ID,name\n1,Tea\n2,Jam\n"))
        .edges(folder.file("orders.csv", "Order ID,Customer ID,Product ID\n1,2,1\n2,1,1\n"));
    let warnings = import.infer().unwrap().warnings.join("\n");
    assert!(warnings.contains("--from 'Customer ID' --to 'Product ID'"), "{warnings}");
}

#[test]
fn a_key_s_title_may_start_like_the_name_of_its_type() {
    let folder = Folder::new();
    let import = Import::new().nodes(folder.file("co.csv", "staff,code\n7,a\n7,b\n"));
    assert!(import.infer().unwrap().schema.contains("Text $G.key"));
}
