//! A field gains, changes and loses its `vector`.

use capngraph::{Fields, Graph, Result, Schema, Value};
use capngraph_tests::{assert_fails, assert_sound, compile, quick, scratch_with};
use fastrand::Rng;

use super::{Points, assert_high, entry_counts, point_schema, random};

fn follower(graph: &Graph) -> Graph {
    quick().open_existing(graph.path()).unwrap()
}

fn evolve(graph: &Graph, schema: &Schema) -> Result<Vec<String>> {
    Ok(follower(graph).evolve(schema).run()?.into_iter().map(|change| change.description).collect())
}

fn lists(graph: &Graph, type_name: &str, field: &str) -> Vec<Value<'static>> {
    let txn = graph.read().unwrap();
    let records = txn.scan_by_name(type_name).into_iter();
    records.map(|record| record.unwrap().value(field).unwrap().into_owned()).collect()
}

#[test]
fn a_field_changes_its_metric_loses_its_index_and_gains_one() -> Result<()> {
    let mut rng = Rng::with_seed(1);
    let mut points = Points::new("euclidean", &random(&mut rng, 700, 5));
    let before = lists(&points.graph, "Point", "at");
    let queries = random(&mut rng, 20, 5);
    points.graph.follow();

    let changes =
        evolve(&points.graph, &point_schema("$G.vector(dimensions = 5, metric = cosine)"))?;
    assert_eq!(changes[0], "drop the index of Point.at, a euclidean vector of 5 dimensions");
    assert_eq!(changes[1..], ["index Point.at as a cosine vector of 5 dimensions"]);
    points.metric = "cosine";
    assert_high(points.recall_at(20, &queries));
    assert_sound(&points.graph);

    evolve(&points.graph, &point_schema("$G.cold"))?;
    assert_eq!(entry_counts(&points.graph), [0; 3]);
    assert_eq!(lists(&points.graph, "Point", "at"), before);
    assert_sound(&points.graph);

    let refused = evolve(&points.graph, &point_schema("$G.vector(dimensions = 6)"));
    assert_fails(refused, &["Point.at of Point:1", "has 5 dimensions"]);
    assert_eq!(entry_counts(&points.graph), [0; 3]);

    evolve(&points.graph, &point_schema("$G.vector(dimensions = 5, metric = dot)"))?;
    points.metric = "dot";
    assert_high(points.recall_at(20, &queries));
    assert_eq!(lists(&points.graph, "Point", "at"), before);
    assert_eq!(points.graph.read()?.raw_entries("cold")?.len(), 0);
    assert_sound(&points.graph);
    Ok(())
}

#[test]
fn renames_migrations_and_discards_carry_or_remove_the_vectors() -> Result<()> {
    let schema = |name: &str, fields: &str| {
        compile(&format!("struct {name} @0xaaaabbbbccccdddd $G.node {{ {fields} }}")).unwrap()
    };
    let parts = |rest: &str| format!("parts @0 :List(List(Float32)) {rest};");
    let two = parts("$G.vector(dimensions = 2)");
    let store = scratch_with(quick().tiny_blocks(400), &schema("Doc", &two));
    let graph = follower(&store);
    graph.write(|txn| {
        (0..120).try_for_each(|n| {
            let parts = vec![vec![n as f32, 1.0]; n % 3];
            txn.insert_by_name("Doc", &Fields::new().set("parts", parts)).map(drop)
        })
    })?;
    let before = lists(&graph, "Doc", "parts");
    let nearest = |type_name, field, query: &[f32]| -> Result<_> {
        assert_sound(&graph);
        let hits = graph.read()?.nearest_by_name(type_name, field, query, 1).effort(4).hits()?;
        Ok((hits[0].id.sequence(), hits[0].distance))
    };

    let renamed =
        two.replace("parts", "bits") + "more @1 :List(Float32) $G.vector(dimensions = 9);";
    assert!(graph.evolve(&schema("Page", &renamed)).run()?.iter().all(|c| !c.reads_records));
    assert_eq!(nearest("Page", "bits", &[7.0, 3.0])?, (8, 2.0));

    // A failure at the last record takes back all the batches before it.
    let wider = schema("Page", &parts("$G.vector(dimensions = 3)"));
    let widen = |fails_at: u64| {
        let evolution = graph.evolve(&wider).migrate("Page", move |page| {
            let extra = &[4.0][..usize::from(page.id().sequence() != fails_at)];
            let parts = page.vectors("bits")?.into_iter().map(|part| [part, extra].concat());
            Ok(Fields::new().set("parts", parts.collect::<Vec<_>>()))
        });
        evolution.run()
    };
    assert_fails(widen(120), &["Page.parts of Page:120", "has 2 dimensions"]);
    assert_eq!(lists(&graph, "Page", "bits"), before);
    assert_eq!(nearest("Page", "bits", &[7.0, 3.0])?, (8, 2.0));
    widen(0)?;
    assert_eq!(nearest("Page", "parts", &[7.0, 1.0, 1.0])?, (8, 3.0));

    let widened = lists(&graph, "Page", "parts");
    for annotation in ["", "$G.vector(dimensions = 3)"] {
        graph.evolve(&schema("Page", &parts(annotation))).run()?;
        assert_eq!(lists(&graph, "Page", "parts"), widened);
    }
    graph.evolve(&compile("struct Other $G.node {}")?).discard("Page").run()?;
    assert_eq!(entry_counts(&graph), [0; 3]);
    Ok(())
}
