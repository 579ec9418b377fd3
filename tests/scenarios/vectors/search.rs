//! What a search finds: by each metric, with each kind of filter, and in other snapshots.

use capngraph::{AnyNode, Condition, Error, Field, Fields, Graph, NodeId, Result};
use capngraph_tests::{assert_sound, compile, quick, scratch_with};
use fastrand::Rng;

use super::{METRICS, Points, assert_high, distance, is_close, node, percent, random};

#[test]
fn each_metric_finds_the_nearest_at_their_true_distances() {
    let mut rng = Rng::with_seed(1);
    for metric in METRICS {
        let points = Points::new(metric, &random(&mut rng, 2500, 19));
        let queries = random(&mut rng, 20, 19);
        assert_eq!(points.recall(&queries, |_| true, |_, search| search.exact()), 1.0);
        let usual = points.recall(&queries, |_| true, |_, search| search);
        assert_high(usual);
        assert!(points.recall_at(0, &queries) < usual, "effort makes no difference to {metric}");
        assert_sound(&points.graph);
    }
}

#[test]
fn the_dot_product_finds_short_vectors_for_queries_unlike_the_data() {
    let mut rng = Rng::with_seed(1);
    let mut vectors = random(&mut rng, 4000, 12);
    vectors.iter_mut().flatten().for_each(|number| *number = number.abs());
    vectors.extend([vec![0.0; 12], vec![0.0; 12], vec![1e-30; 12]]);
    let points = Points::new("dot", &vectors);
    assert_high(points.recall(&random(&mut rng, 40, 12), |_| true, |_, search| search));
    assert_sound(&points.graph);
}

#[test]
fn a_filter_gives_ten_whenever_ten_pass() {
    let mut rng = Rng::with_seed(2);
    let points = Points::new("euclidean", &random(&mut rng, 6000, 8));
    let queries = random(&mut rng, 10, 8);
    for below in [1, 5, 50, 100] {
        let passes = |id| percent(id) < below;
        for field in ["percent", "plain"] {
            let condition = || Field::named(field).lt(below);
            assert_high(
                points.recall(&queries, passes, |_, all| all.filter(condition()).effort(16)),
            );
            let exact = points.recall(&queries, passes, |_, all| all.filter(condition()).exact());
            assert_eq!(exact, 1.0);
        }
        assert_high(points.recall(&queries, passes, |txn, all| {
            all.among(txn.scan::<AnyNode>().walk().filter_ids(move |id| percent(id) < below))
        }));
    }
    let rare = |id| percent(id) == 0;
    assert_eq!(points.recall(&queries, rare, |_, all| all.filter(Condition::label("Rare"))), 1.0);

    // Filters combine, and three that pass give three.
    let few = |id| rare(id) && (200..=400).contains(&id.sequence());
    let recall = points.recall(&queries, few, |txn, all| {
        let nodes = || txn.scan::<AnyNode>().walk();
        let all = all.among(nodes().filter_ids(|id| id.sequence() >= 200));
        all.filter(Field::named("plain").eq(0)).among(nodes().filter_ids(|id| id.sequence() <= 400))
    });
    assert_eq!(recall, 1.0);
    let txn = points.graph.read().unwrap();
    let search = |count| txn.nearest_by_name("Point", "at", &queries[0], count);
    assert_eq!(search(10).filter(Field::named("plain").gt(100)).hits().unwrap(), []);
    assert_eq!(search(0).hits().unwrap(), []);
    assert_eq!(search(usize::MAX).effort(usize::MAX).hits().unwrap().len(), 6000);
}

#[test]
fn a_filter_that_passes_only_distant_vectors_still_gives_the_nearest_of_them() {
    let mut rng = Rng::with_seed(3);
    let mut vectors = random(&mut rng, 4000, 6);
    let moved = (1..).zip(&mut vectors).filter(|(number, _)| number % 100 < 30);
    moved.for_each(|(_, vector)| vector[0] += 10.0);
    let points = Points::new("euclidean", &vectors);
    let queries = random(&mut rng, 10, 6);
    let distant = |id| percent(id) < 30;
    assert_high(
        points.recall(&queries, distant, |_, all| all.filter(Field::named("plain").lt(30))),
    );
}

#[test]
fn an_owner_of_many_vectors_comes_once_at_its_nearest() -> Result<()> {
    let schema =
        compile("struct Doc $G.node { parts @0 :List(List(Float32)) $G.vector(dimensions = 5); }")?;
    let graph = scratch_with(quick(), &schema);
    let mut rng = Rng::with_seed(4);
    // The first has so many vectors that they fill any beam.
    let sizes = [1500].into_iter().chain((0..300).map(|doc| doc % 6));
    let docs: Vec<_> = sizes.map(|size| random(&mut rng, size, 5)).collect();
    for docs in docs.chunks(100) {
        graph.write(|txn| {
            let fields = docs.iter().map(|doc| Fields::new().set("parts", doc.clone()));
            fields.into_iter().try_for_each(|fields| txn.insert_by_name("Doc", &fields).map(drop))
        })?;
    }
    let txn = graph.read()?;
    let mut right = 0;
    for query in random(&mut rng, 20, 5) {
        let nearest = |doc: &Vec<Vec<f32>>| {
            doc.iter().map(|part| distance("euclidean", &query, part)).fold(f64::MAX, f64::min)
        };
        let mut expected: Vec<_> = (1..).zip(docs.iter().map(nearest)).collect();
        expected.sort_by(|a, b| a.1.total_cmp(&b.1));
        let expected: Vec<u64> = expected[..10].iter().map(|(number, _)| *number).collect();
        let search = || txn.nearest_by_name("Doc", "parts", &query, 10);
        assert!(search().exact().hits()?.iter().map(|hit| hit.id.sequence()).eq(expected.clone()));
        let hits = search().effort(10).hits()?;
        assert_eq!(hits.iter().map(node).collect::<std::collections::BTreeSet<_>>().len(), 10);
        for hit in hits {
            let part = &docs[hit.id.sequence() as usize - 1][hit.position];
            assert!(is_close(hit.distance, distance("euclidean", &query, part)));
            right += u32::from(expected.contains(&hit.id.sequence()));
        }
    }
    assert_high(f64::from(right) / 200.0);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn the_index_commits_and_aborts_with_the_graph() -> Result<()> {
    let mut rng = Rng::with_seed(5);
    let mut points = Points::new("euclidean", &random(&mut rng, 1500, 4));
    let graph = Graph::clone(&points.graph);
    let query = [0.25; 4];
    let first = |txn: &capngraph::ReadTxn<'_>| {
        node(&txn.nearest_by_name("Point", "at", &query, 1).effort(16).hits().unwrap()[0])
    };
    let old = graph.read()?;
    // Enough searches to pay for the fence, which the later snapshots must not use.
    let before = (0..20).map(|_| first(&old)).last().unwrap();
    let aborted = graph.write(|txn| {
        let new = txn.insert_by_name("Point", &Fields::new().set("at", &query[..]))?;
        assert_eq!(first(txn), new);
        Err::<(), _>(Error::ReadOnly)
    });
    assert!(aborted.is_err() && first(&graph.read()?) == before);
    for _ in 0..20 {
        let nearest = first(&graph.read()?);
        points.delete(&[nearest]);
        assert_high(points.recall_at(32, &[query.to_vec()]));
        assert_eq!(first(&old), before);
    }
    Ok(())
}

#[test]
fn readers_beside_a_writer_each_see_their_own_vectors() -> Result<()> {
    let mut rng = Rng::with_seed(8);
    let points = Points::new("euclidean", &random(&mut rng, 600, 40));
    let graph = &*points.graph;
    let ids = points.ids();
    // A record's vector is read through the B+tree, and a search reads it through the fence.
    let agrees = |txn: &capngraph::ReadTxn<'_>, id: NodeId| {
        let own = txn.get(id).unwrap().unwrap().vectors("at").unwrap()[0];
        let hits = txn.nearest_by_name("Point", "at", own, 1).exact().hits().unwrap();
        assert_eq!((node(&hits[0]), hits[0].distance), (id, 0.0));
    };
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for (round, vector) in random(&mut rng, 300, 40).into_iter().enumerate() {
                let id = ids[round % 5 * 100];
                let before = graph.read().unwrap();
                let outcome = graph.write(|txn| {
                    txn.update_by_name(id, &Fields::new().set("at", vector))?;
                    agrees(txn, id);
                    if round % 3 == 0 { Err(Error::ReadOnly) } else { Ok(()) }
                });
                assert_eq!(outcome.is_err(), round % 3 == 0);
                agrees(&before, id);
            }
        });
        while !writer.is_finished() {
            let txn = graph.read().unwrap();
            ids.iter().step_by(100).for_each(|id| agrees(&txn, *id));
        }
    });
    assert_sound(graph);
    Ok(())
}

#[test]
fn a_backup_is_searched_and_changed_without_a_rebuild() -> Result<()> {
    let mut rng = Rng::with_seed(6);
    let points = Points::new("cosine", &random(&mut rng, 1500, 7));
    let directory = tempfile::tempdir().unwrap();
    points.graph.backup(directory.path().join("copy"))?;
    let copy = quick().open_existing(directory.path().join("copy"))?;
    for query in random(&mut rng, 10, 7) {
        let [original, copied] = [&points.graph, &copy].map(|graph| {
            let hits =
                graph.read()?.nearest_by_name("Point", "at", &query, 10).effort(10).hits()?;
            graph.write(|txn| txn.delete(node(&hits[0]))).map(|_| hits)
        });
        assert_eq!(original?, copied?);
    }
    assert_sound(&copy);
    Ok(())
}

#[test]
fn a_load_reports_the_progress_of_its_index() -> Result<()> {
    let mut rng = Rng::with_seed(7);
    let points = Points::new("dot", &random(&mut rng, 1, 3));
    let mut seen = Vec::new();
    points.graph.load(|loader| {
        for vector in random(&mut rng, 700, 3) {
            loader.insert_by_name("Point", &Fields::new().set("at", vector))?;
        }
        loader.index_vectors(|progress| {
            assert_eq!(progress.description, "index the vectors of Point.at");
            assert_eq!(progress.total, Some(700));
            seen.push(progress.records);
        })?;
        loader.insert_by_name("Point", &Fields::new().set("at", vec![9f32; 3]))?;
        loader.with_txn(|txn| {
            let hits = txn.nearest_by_name("Point", "at", &[1.0; 3], 1).effort(8).hits()?;
            assert_eq!(hits[0].distance, -27.0);
            Ok(())
        })
    })?;
    assert!(seen.len() > 1 && seen.is_sorted() && seen.last() == Some(&700), "{seen:?}");
    assert_sound(&points.graph);
    Ok(())
}
