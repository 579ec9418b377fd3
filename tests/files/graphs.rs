//! The formats that hold graphs rather than tables.

use capngraph::files::{Import, Imported};
use capngraph_tests::{Scratch, assert_fails, assert_sound};

use crate::support::{Folder, edges, gzip, infer_and_import, people, rows};

/// Loads a file as a whole graph. Its name says nothing of its format.
fn load(bytes: impl AsRef<[u8]>) -> (Scratch, Imported) {
    infer_and_import(&Import::new().graph(Folder::new().file("links", bytes)))
}

fn is_said_undirected(report: &Imported) -> bool {
    report.warnings.iter().any(|warning| warning.contains("--direction both"))
}

pub const GRAPHML: &str = r#"<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="k0" for="node" attr.name="zip" attr.type="string"><default>none</default></key>
  <key id="k1" for="edge" attr.name="weight" attr.type="long"/>
  <key id="k2" for="edge" attr.name="weight" attr.type="double"/>
  <graph edgedefault="undirected">
    <edge source="a" target="b &amp; c"><data key="k1">4</data></edge>
    <node id="a"><data key="k0">1<![CDATA[<2>]]>&#51;</data></node>
    <node id="b &amp; c"/>
    <node id="d"/>
    <edge source="d" target="a"><data key="k2">0.5</data></edge>
  </graph>
</graphml>"#;

pub const NODE_LINK: &str = r#"{"directed": false, "multigraph": false, "graph": {"edges": 2},
  "links": [{"source": "a", "target": "b & c", "weight": 4}, {"weight": 0.5, "source": "d", "target": "a"}],
  "nodes": [{"id": "a", "zip": "1<2>3"}, {"zip": "none", "id": "b & c"}, {"id": "d", "zip": "none"}]}"#;

pub const GEXF: &str = r#"<gexf version="1.3"><graph>
  <attributes class="node"><attribute id="0" title="zip" type="string"><default>none</default></attribute></attributes>
  <nodes>
    <node id="a"><attvalues><attvalue for="0" value="1&lt;2>3"/></attvalues><viz:size value="2"/></node>
    <node id="b &amp; c"/><node id="d"/>
  </nodes>
  <edges><edge source="a" target="b &amp; c" weight="4"/><edge source="d" target="a" weight="0.5"/></edges>
</graph></gexf>"#;

pub const GML: &str = r#"Creator "a test"
graph [
  # The nodes.
  node [ id "a" zip "1&lt;2>&#51;" ] node [ id "b & c" zip "none" ]
  node
  [ id "d" zip "none" ]
  edge [ source "a" target "b & c" weight 4 ]
  edge [ source "d" target "a" weight 5.0E-1 ]
]"#;

#[test]
fn one_graph_reads_the_same_from_each_format_and_encoding() {
    for text in [GRAPHML, NODE_LINK, &NODE_LINK.replace("links", "edges"), GEXF, GML] {
        let utf16: Vec<_> =
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.into(), text.replace('\n', "\r\n").into(), gzip(text.as_bytes()), utf16]
        {
            let (graph, report) = load(bytes);
            assert_eq!(
                rows(&graph, "Node"),
                ["id=a zip=1<2>3", "id=b & c zip=none", "id=d zip=none"],
                "{text}"
            );
            assert_eq!(rows(&graph, "Edge"), ["a>b & c weight=4.0", "d>a weight=0.5"], "{text}");
            assert!(is_said_undirected(&report), "{text}");
        }
    }
}

#[test]
fn a_graph_yields_its_nodes_or_its_edges_when_it_is_passed_as_those() {
    let folder = Folder::new();
    let file = folder.file("club.graphml", GRAPHML);
    let (_, nodes) = infer_and_import(&Import::new().nodes(file.clone()));
    assert_eq!((nodes.nodes["Node"], nodes.edges.len(), is_said_undirected(&nodes)), (3, 0, false));
    let (graph, _) = infer_and_import(&Import::new().edges(file).create_nodes(true));
    assert_eq!(rows(&graph, "Node"), ["id=a", "id=b & c", "id=d"]);
}

#[test]
fn a_graph_fills_a_written_schema() {
    let graph = people();
    let text = r#"{"nodes":[{"id":"Ann","age":3},{"id":"Bo","age":4}],"links":[{"source":"Ann","target":"Bo"}]}"#;
    let folder = Folder::new();
    let file = folder.file("knows.json", text).of_type("Person");
    Import::new().graph(file).run(&graph).unwrap();
    assert_eq!(rows(&graph, "Knows"), ["Ann>Bo weight=1"]);
}

#[test]
fn an_edge_to_an_undeclared_node_stops_unless_nodes_may_be_created() {
    let folder = Folder::new();
    let import = Import::new().graph(folder.file("g", GRAPHML.replace(r#"<node id="d"/>"#, "")));
    assert_fails(import.create(folder.path("db")), &["line 11", "\"d\""]);
    assert_eq!(infer_and_import(&import.create_nodes(true)).1.nodes["Node"], 3);
}

#[test]
fn yed_gives_its_labels_and_groups() {
    let (graph, report) = load(
        r#"<graphml xmlns:y="urn:y"><key for="node" id="d6" yfiles.type="nodegraphics"/>
        <key for="edge" id="d9" yfiles.type="edgegraphics"/><key for="graphml" id="d7" yfiles.type="resources"/>
        <key attr.name="url" attr.type="string" for="node" id="d4"/>
        <graph edgedefault="directed"><node id="n0" yfiles.foldertype="group">
          <data key="d6"><y:GroupNode><y:NodeLabel>Team<y:LabelModel/></y:NodeLabel></y:GroupNode></data>
          <graph id="n0:"><node id="n0::n0"><data key="d6"><y:Geometry x="1"/><y:NodeLabel>Ann</y:NodeLabel></data></node></graph>
        </node>
        <edge id="e0" source="n0::n0" target="n0"><data key="d9"><y:EdgeLabel>leads</y:EdgeLabel></data></edge>
        </graph><data key="d7"><y:Resources/></data></graphml>"#,
    );
    assert_eq!(rows(&graph, "Node"), ["id=n0::n0 label=Ann parent=n0", "id=n0 label=Team"]);
    assert_eq!(rows(&graph, "Edge"), ["n0::n0>n0 id=e0 label=leads"]);
    assert!(!is_said_undirected(&report));
}

#[test]
fn xml_is_read_in_the_encoding_that_it_declares() {
    let start = br#"<?xml version="1.0" encoding="windows-1251"?><graphml><graph><node id=""#;
    let (graph, _) =
        load([&start[..], b"\xcc\xee\xf1\xea\xe2\xe0", br#""/></graph></graphml>"#].concat());
    assert_eq!(rows(&graph, "Node"), ["id=Москва"]);
}

#[test]
fn node_link_json_may_name_nodes_by_position_or_wrap_them() {
    for text in [
        r#"{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":1,"target":0}]}"#,
        r#"{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":"b","target":"a"}]}"#,
        r#"{"nodes":[{"id":"a"},{"id":"b"}],"links":[{"source":1,"target":0}]}"#,
        r#"{"nodes":[{"id":"a"},{"id":"b"}],"edges":[{"from":"b","to":"a"}]}"#,
        r#"{"elements":{"nodes":[{"data":{"id":"a"}},{"data":{"id":"b"}}],"edges":[{"data":{"source":"b","target":"a"}}]}}"#,
    ] {
        assert_eq!(rows(&load(text).0, "Edge"), ["b>a"], "{text}");
    }
}

#[test]
fn a_json_graph_may_be_longer_than_a_row_and_rows_may_have_links() {
    let nodes: Vec<_> =
        (0..20_000).map(|id| format!(r#"{{"id":{id},"text":"{:60}"}}"#, "x")).collect();
    let text =
        format!(r#"{{"nodes":[{}],"links":[{{"source":0,"target":19999}}]}}"#, nodes.join(","));
    let folder = Folder::new();
    let file = folder.file("g.json", text).dialect(crate::support::dialect(|d| d.max_row_mib = 1));
    let (graph, report) = infer_and_import(&Import::new().graph(file));
    assert_eq!((report.nodes["Node"], rows(&graph, "Edge")), (20_000, vec!["0>19999".into()]));

    let pages = folder.file("pages.json", "{\"id\":1,\"nodes\":[],\"links\":[]}\n{\"id\":2}\n");
    assert_eq!(infer_and_import(&Import::new().nodes(pages)).1.nodes["Page"], 2);
}

pub const APOC_CSV: &str = r#""_id","_labels","name","since","_start","_end","_type","since"
"7",":User:Staff","Ann","",,,,
"8",":City","","1048",,,,
,,,,"7","8","LIVES_IN","2020"
"#;

#[test]
fn apoc_s_exports_give_types_labels_and_edges() {
    let ann = r#"{"type":"node","id":"7","labels":["User","Staff"],"properties":{"name":"Ann"}}"#;
    let city = r#"{"type":"node","id":"8","labels":["City"],"properties":{"since":1048}}"#;
    let lives = r#"{"id":"0","type":"relationship","label":"LIVES_IN","properties":{"since":2020},"start":{"id":"7","labels":["User"]},"end":{"id":"8"}}"#;
    for text in [
        APOC_CSV,
        &APOC_CSV.replace("\"_id\",\"_labels\"", "\"_id:id\",\"_labels:label\""),
        &format!("{ann}\n{city}\n{lives}\n"),
        &format!("[{lives},{ann},{city}]"),
        &format!(r#"{{"nodes":[{ann},{city}],"rels":[{lives}]}}"#),
        &format!(r#"{{"nodes":{{"7":{ann},"8":{city}}},"rels":{{"0":{lives}}}}}"#),
        r#"<graphml><key id="since" for="all" attr.name="since" attr.type="long"/><graph>
        <node id="7" labels=":User:Staff"><data key="labels">:User:Staff</data><data key="name">Ann</data></node>
        <node id="8" labels=":City"><data key="since">1048</data></node>
        <edge id="e0" source="7" target="8" label="LIVES_IN"><data key="label">LIVES_IN</data><data key="since">2020</data></edge>
        </graph></graphml>"#,
    ] {
        let (graph, _) = load(text);
        assert_eq!(rows(&graph, "User"), ["neo4jId=7 name=Ann"], "{text}");
        assert_eq!(rows(&graph, "City"), ["neo4jId=8 since=1048"], "{text}");
        assert_eq!(rows(&graph, "LivesIn"), ["7>8 since=2020"], "{text}");
        assert_eq!(graph.read().unwrap().count_label("Staff").unwrap(), 1, "{text}");
        assert_sound(&graph);
    }
}

pub const MATRIX: &str =
    "%%MatrixMarket matrix coordinate real general\n% a remark\n4 4 2\n1 2 0.5\n2 3 1.5e0\n";

#[test]
fn matrix_market_gives_every_node_and_each_entry_once() {
    let header = |kind: &str| format!("%%MatrixMarket matrix {kind}\n");
    for (text, nodes, expected, is_undirected) in [
        (MATRIX.into(), 4, &["Node 1>Node 2 weight=0.5", "Node 2>Node 3 weight=1.5"][..], false),
        (header("coordinate pattern symmetric") + "5 5 1\n2 1\n", 5, &["Node 2>Node 1"], true),
        (
            header("coordinate complex general") + "2 2 1\n1 2 3 -4\n",
            2,
            &["Node 1>Node 2 real=3.0 imaginary=-4.0"],
            false,
        ),
        (
            header("coordinate integer general") + "2 3 1\n1 1 7\n",
            5,
            &["Row 1>Column 1 weight=7"],
            false,
        ),
        (
            header("array integer general") + "2 2\n0\n5\n0\n0\n",
            2,
            &["Node 2>Node 1 weight=5"],
            false,
        ),
        (
            header("array integer symmetric") + "2 2\n0\n0\n6\n",
            2,
            &["Node 2>Node 2 weight=6"],
            true,
        ),
        (header("coordinate pattern general") + "3 3 0\n", 3, &[], false),
    ] {
        let folder = Folder::new();
        let file = folder.file("links", &text);
        for import in [
            Import::new().graph(file.clone()),
            Import::new().edges(file.clone()).create_nodes(true),
            Import::new().nodes(file.clone()).edges(file),
        ] {
            let (graph, report) = infer_and_import(&import);
            assert_eq!(edges(&graph), expected, "{text}");
            assert_eq!(report.nodes.values().sum::<u64>(), nodes, "{text}");
            assert_eq!(is_said_undirected(&report), is_undirected, "{text}");
        }
    }
}

#[test]
fn sif_gives_each_target_an_edge_and_keeps_lone_nodes() {
    let folder = Folder::new();
    let tabbed = folder.file("links.sif", "a b\t-1\tc\td\nlone\nc\t1\td\n");
    let (graph, report) = infer_and_import(&Import::new().graph(tabbed));
    assert_eq!(
        rows(&graph, "Link"),
        ["a b>c interaction=-1", "a b>d interaction=-1", "c>d interaction=1"]
    );
    assert_eq!(report.nodes["Node"], 4);
    assert_eq!(
        rows(&load("a pp b c\nd\n").0, "Link"),
        ["a>b interaction=pp", "a>c interaction=pp"]
    );
}

pub const DICTIONARIES: &str = "# made by hand\na b {'weight': np.float64(1.5), 'kind': \"it's\", 'on': True}\n\
    b c {}\nc a {'weight': 2, 'kind': 'x \\'y\\' {z}', 'at': (1, 2), 'on': None}\n";

#[test]
fn networkx_s_dictionaries_become_fields() {
    let expected =
        ["a>b weight=1.5 kind=it's on=true", "b>c", "c>a weight=2.0 kind=x 'y' {z} at=[1, 2]"];
    assert_eq!(rows(&load(DICTIONARIES).0, "Link"), expected);
    assert_eq!(rows(&load("Ann Lee,Bo,{'w': 1, 'v': 2}\n").0, "Link"), ["Ann Lee>Bo w=1 v=2"]);
    assert_eq!(rows(&load("(0, 0) (0, 1) {}\n").0, "Link"), ["(0, 0)>(0, 1)"]);
}

pub const PAJEK: &str = "% a network\n*Vertices 4\n1 \"Ann Lee\" 0.1 0.2 box ic Red\n2 Bo\n\
    *Arcs\n1 2 0.5\n*Edges\n*Arcslist\n3 1 2\n";

#[test]
fn pajek_gives_listed_and_unlisted_vertices() {
    let (graph, report) = load(PAJEK);
    assert_eq!(
        rows(&graph, "Node"),
        ["id=1 label=Ann Lee x=0.1 y=0.2 shape=box ic=Red", "id=2 label=Bo", "id=3", "id=4"]
    );
    assert_eq!(rows(&graph, "Edge"), ["1>2 weight=0.5", "3>1", "3>2"]);
    assert!(!is_said_undirected(&report));
    assert!(is_said_undirected(&load("*Vertices 2\n*Edges\n1 2\n").1));
    assert_eq!(rows(&load("*Vertices 2\n*Matrix\n0 3\n0 0\n").0, "Edge"), ["1>2 weight=3"]);
}

#[test]
fn tables_that_describe_their_graph_are_heeded() {
    let gephi = "Source,Target,Type\nAnn,Bo,Directed\nBo,Ann,Undirected\n";
    assert!(is_said_undirected(&load(gephi).1));
    assert!(!is_said_undirected(&load(gephi.replace("Und", "D")).1));
    let graph = people();
    Import::new()
        .edges(Folder::new().file("knows.csv", gephi))
        .create_nodes(true)
        .run(&graph)
        .unwrap();
    assert_eq!(rows(&graph, "Knows").len(), 2);

    assert!(is_said_undirected(&load("# Undirected graph: a.txt\n1\t2\n").1));
    assert_eq!(edges(&load("% bip unweighted\n1 1\n").0), ["Left 1>Right 1"]);
    let (graph, report) = load(";a;b;c\na;0;2;0\nb;1;0;0\nc;0;0;0\n");
    assert_eq!(
        (rows(&graph, "Link"), report.nodes["Node"]),
        (vec!["a>b weight=2".into(), "b>a weight=1".into()], 3)
    );
}

#[test]
fn a_graph_that_is_cut_short_or_wrong_is_refused_with_its_line() {
    let half = |text: &'static str| &text[..text.rfind("\n ").unwrap()];
    for (text, parts) in [
        (half(GRAPHML), &["cut short"][..]),
        (half(NODE_LINK), &["cut short"]),
        (half(GEXF), &["cut short"]),
        (half(GML), &["cut short"]),
        (&MATRIX.replace("4 4 2", "4 4 3"), &["line 3", "3 entries", "has 2"]),
        (&MATRIX.replace("2 3 1", "2 9 1"), &["line 5", "from 1 to 4"]),
        (&GRAPHML.replace(r#"<node id="d"/>"#, r#"<node id="a"/>"#), &["line 10", "\"a\""]),
        (&GRAPHML.replace(r#"<node id="d"/>"#, "<hyperedge/>"), &["line 10", "hyperedge"]),
        (&GRAPHML.replace("</graph>", "</graph><graph/>"), &["second graph"]),
        (&PAJEK.replace("3 1 2", "3 1 5"), &["line 9", "from 1 to 4"]),
    ] {
        let folder = Folder::new();
        assert_fails(Import::new().graph(folder.file("g", text)).create(folder.path("db")), parts);
        assert!(!folder.path("db").exists());
    }
}

#[test]
fn no_known_format_and_no_binary_file_is_read_as_a_table() {
    let noise: Vec<u8> =
        (0..4000_u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 13) as u8).collect();
    let pairs: Vec<u8> = (1..200_u32).flat_map(u32::to_le_bytes).collect();
    let shorts: Vec<u8> = (1..200_u16).flat_map(u16::to_le_bytes).collect();
    for (bytes, name) in [
        (&b"// made by hand\ndigraph G {\n a -> b\n}\n"[..], "DOT"),
        (b"@prefix ex: <urn:x> .\nex:a ex:b ex:c .\n", "Turtle"),
        (b"<urn:a> <urn:b> \"c\" .\n", "N-Triples"),
        (b"<?xml version=\"1.0\"?>\n<rows><row/></rows>", "root element \"rows\""),
        (b"<!DOCTYPE html>\n<p>Not found", "web page"),
        (b"c a road map\np sp 2 1\na 1 2 5\n", "DIMACS"),
        (b"nodedef>name VARCHAR\na\n", "GDF"),
        (b"DL n=2\ndata:\n0 1\n1 0\n", "UCINET"),
        (b"CREATE (a:User)\nCREATE (b:User)\n", "Cypher"),
        (b"1::2::5\n", "::"),
        (b"graph TD\n A --> B\n", "Mermaid"),
        (br#"{"source":{"0":"a","1":"b"},"target":{"0":"b","1":"c"}}"#, "orient="),
        (br#"{"columns":["u","v"],"index":[0],"data":[["a","b"]]}"#, "orient="),
        (br#"{"a":["b","c"],"b":["c"]}"#, "node_link_data"),
        (br#"{"id":"a","children":[{"id":"b"}]}"#, "node_link_data"),
        (b"[[1,2],\n[2,3]]", "array of arrays"),
        (br#"{"nodes":[{"id":1}],"adjacency":[[]]}"#, "adjacency JSON"),
        (b"0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n", "adjacency matrix"),
        (b"SQLite format 3\0rest", "SQLite"),
        (b"ARROW1\0\0", "Arrow"),
        (b"%PDF-1.7\n", "PDF"),
        (&noise, "binary"),
        (&pairs, "binary"),
        (&shorts, "binary"),
    ] {
        let folder = Folder::new();
        assert_fails(
            Import::new().edges(folder.file("links.csv", bytes)).infer(),
            &["links.csv", name],
        );
    }
}

#[test]
fn an_apoc_edge_without_its_start_is_not_taken_for_a_node() {
    let folder = Folder::new();
    let text = "_id,_labels,name,_start,_end,_type\n0,:User,Ann,,,\n,,,,0,KNOWS\n";
    let import = Import::new().graph(folder.file("all.csv", text));
    assert_fails(import.create(folder.path("db")), &["line 3", "_start"]);
}

#[test]
fn a_version_in_pajek_keeps_its_zero() {
    let folder = Folder::new();
    let file = folder.file("all.net", "*Vertices 1\n1 a version 1.10\n*Arcs\n1 1\n");
    let (graph, _) = infer_and_import(&Import::new().graph(file));
    assert_eq!(rows(&graph, "Node"), ["id=1 label=a version=1.10"]);
}
