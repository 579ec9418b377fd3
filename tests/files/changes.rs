//! Imports into a store that has data.

use capngraph::files::Import;
use capngraph_tests::assert_sound;

use crate::support::{Folder, people, rows};

#[test]
fn new_edges_reach_old_nodes_and_upserts_change_only_the_columns_given() {
    let graph = people();
    let folder = Folder::new();
    let import = |nodes: &str, edges: &str| {
        Import::new().nodes(folder.file("people.csv", nodes)).edges(folder.file("knows.csv", edges))
    };
    import("name,age,zip,income\nAnn,3,007,5\nBo,4,,\n", "from,to\nAnn,Bo\n").run(&graph).unwrap();
    import("name,age\nCy,5\n", "from,to,weight\nAnn,Bo,2\nCy,Ann,3\n").run(&graph).unwrap();
    let edges = "from,to,weight\nAnn,Bo,10\nAnn,Bo,20\nAnn,Bo,30\nDi,Cy,40\n";
    let report = import("name,age,income\nAnn,30,\nDi,6,\nDi,7,8\n", edges)
        .upsert(true)
        .run(&graph)
        .unwrap();

    assert_eq!((report.nodes["Person"], report.edges["Knows"], report.updated), (1, 2, 4));
    let people =
        ["name=Ann age=30 zip=007", "name=Bo age=4", "name=Cy age=5", "name=Di age=7 income=8.0"];
    assert_eq!(rows(&graph, "Person"), people);
    let edges = [
        "Ann>Bo weight=10",
        "Ann>Bo weight=20",
        "Cy>Ann weight=3",
        "Ann>Bo weight=30",
        "Di>Cy weight=40",
    ];
    assert_eq!(rows(&graph, "Knows"), edges);
    assert_sound(&graph);
}

#[test]
fn ends_are_right_whichever_thread_finds_them() {
    let graph = people();
    let folder = Folder::new();
    let pages = |ids: std::ops::Range<u64>| {
        folder.file(
            "pages.csv",
            format!("id\n{}", ids.map(|id| format!("{id}\n")).collect::<String>()),
        )
    };
    Import::new().nodes(pages(0..10)).run(&graph).unwrap();
    // Many batches, in which a few ends are old nodes and a few are spelled another way.
    let ends = |n: u64| [n % 5000, n * 7 % 4999];
    let line = |n| {
        format!(
            "{:0width$},{},{n:030}\n",
            ends(n)[0],
            ends(n)[1],
            width = n as usize % 997 / 990 * 9
        )
    };
    let links = folder.file(
        "links.csv",
        format!("from,to,weight\n{}", (0..40_000).map(line).collect::<String>()),
    );
    Import::new().nodes(pages(10..5000)).edges(links).run(&graph).unwrap();
    let row = |n| format!("{}>{} weight={n}.0", ends(n)[0], ends(n)[1]);
    let mut found = rows(&graph, "Link");
    let mut expected = Vec::from_iter((0..40_000).map(row));
    found.sort();
    expected.sort();
    assert!(found == expected);
}

#[test]
fn a_skipped_edge_creates_no_node() {
    let graph = people();
    let folder = Folder::new();
    let import =
        Import::new().edges(folder.file("links.csv", "from,to,weight\n1,1,2\n2,3,heavy\n4,x,1\n"));
    let report = import.create_nodes(true).skip_bad_rows(folder.path("rejects.csv")).run(&graph);
    assert_eq!(report.unwrap().rejected, 2);
    assert_eq!(rows(&graph, "Page"), ["id=1"]);
}

#[test]
fn a_small_import_writes_little_of_a_large_store() {
    let graph = people();
    let folder = Folder::new();
    let links: String = (0..60_000).map(|n| format!("{} {}\n", n / 3, n * 7 % 20_000)).collect();
    let load = |text: &str| Import::new().edges(folder.file("links.txt", text)).create_nodes(true);
    load(&links).run(&graph).unwrap();
    let pages = || std::fs::read(graph.path().join("data.mdb")).unwrap();
    let before = pages();
    load("0 7 5\n10000 99999 6\n").upsert(true).run(&graph).unwrap();
    let after = pages();
    let same = before.chunks(4096).zip(after.chunks(4096)).filter(|(old, new)| old == new).count();
    let written = after.len() - same * 4096;
    assert!(written < before.len() / 4, "{written} of {} bytes", before.len());
    assert_eq!(rows(&graph, "Link")[1], "0>7 weight=5.0");
}

#[test]
fn an_import_reports_the_progress_of_its_vector_index() {
    let graph = capngraph_tests::scratch();
    let mut last = None;
    let lines: String = (0..50).map(|n| format!("p{n},0,{n};1;2\n")).collect();
    let folder = Folder::new();
    let import =
        Import::new().nodes(folder.file("Person.csv", format!("name,score,taste\n{lines}")));
    let watch = |at: capngraph::files::Reading<'_>| last = Some((at.file.to_owned(), at.rows));
    import.run_with_progress(&graph, watch).unwrap();
    assert_eq!(last, Some(("index the vectors of Person.taste".into(), 50)));
}
