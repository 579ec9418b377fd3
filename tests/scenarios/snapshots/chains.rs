//! Deltas, new chains, publishers that race or fail, and pruning.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use capngraph::snapshot::{FileKind, SnapshotError, Snapshots};
use capngraph::testing::object_store::memory::InMemory;
use capngraph::testing::snapshots_in;
use capngraph::{Graph, Rule};
use capngraph_tests::town::{Dot, Line};
use capngraph_tests::{assert_fails, dots, numbers, scratch};

use super::watched::watched;
use super::{Series, add_dot, assert_equal};

/// The numbers of the dots in a version.
fn restored(snapshots: &Snapshots, version: u64) -> Vec<u64> {
    let directory = tempfile::tempdir().unwrap();
    snapshots.version(version).unwrap().restore(&directory).unwrap();
    numbers(&Graph::open_existing(&directory).unwrap())
}

#[test]
fn a_delta_has_only_what_changed() {
    let graph = scratch();
    let series = Series::new();
    let ids = dots(&graph, 50, &[(0, 1, 1.0), (0, 1, 1.0), (1, 2, 0.0), (3, 4, 1.0)]);
    series.publish(&graph);
    let changed = graph.write(|txn| {
        txn.unlink(txn.edges_between(ids[0], ids[1], Line::OUT)?[0])?;
        txn.set(txn.edges_between(ids[1], ids[2], Line::OUT)?[0], Line::WEIGHT, -0.0)?;
        txn.set(ids[7], Dot::NUMBER, 7)?;
        txn.set(ids[8], Dot::NUMBER, 80)?;
        txn.delete(ids[9])
    });
    changed.unwrap();
    let files = series.publish(&graph).files().into_iter().filter(|file| file.version == 2);
    let files: Vec<_> = files.map(|file| (file.kind, file.rows, file.tombstones)).collect();
    assert_eq!(files, [(FileKind::Nodes, 2, 1), (FileKind::Out, 2, 1), (FileKind::In, 2, 1)]);
    series.replica_of(&graph, "replica");

    graph.write(|txn| txn.create_rule(Rule::index("Dot", &["number"]))).unwrap();
    let snapshot = series.publish(&graph);
    assert!(snapshot.version() == 3 && snapshot.files().iter().all(|file| file.version < 3));
    series.replica_of(&graph, "indexed");
}

#[test]
fn a_store_that_went_another_way_starts_a_new_chain() {
    let graph = scratch();
    let series = Series::new();
    let ids = dots(&graph, 3, &[]);
    graph.backup(series.path("old")).unwrap();
    graph.write(|txn| txn.link::<Line>(ids[0], ids[1], |_| ())).unwrap();
    let first = series.publish(&graph);
    let replica = series.replica_of(&graph, "replica");

    // The backup gives the same id to another edge, and counts its commits anew.
    let old = Graph::open_existing(series.path("old")).unwrap();
    old.write(|txn| txn.link::<Line>(ids[2], ids[0], |_| ())).unwrap();
    let second = series.publish(&old);
    assert!(second.base() == 2 && second.commit() > first.commit());
    second.update(&replica).unwrap();
    assert_equal(&replica, &old);
}

#[test]
fn only_a_full_publish_puts_another_graph_in_the_place_of_the_first() {
    let graph = scratch();
    let other = scratch();
    let series = Series::new();
    add_dot(&graph, 1);
    series.publish(&graph);
    assert_fails(series.snapshots.publish(&other), &["not the graph that was published"]);

    // A replica may take the writer's place.
    let replica = series.replica_of(&graph, "replica");
    add_dot(&replica, 2);
    assert_eq!(series.publish(&replica).base(), 1);
    series.snapshots.publish_full(&other).unwrap();
    series.replica_of(&other, "other");
}

#[test]
fn a_chain_ends_after_a_hundred_deltas() {
    let graph = scratch();
    let snapshots = snapshots_in(Arc::new(InMemory::new()));
    let dot = dots(&graph, 1, &[])[0];
    for version in 1..=101 {
        graph.write(|txn| txn.set(dot, Dot::NUMBER, version)).unwrap();
        assert_eq!(snapshots.publish(&graph).unwrap().snapshot.base(), 1);
    }
    assert_eq!(snapshots.publish(&graph).unwrap().bytes, 0);
    add_dot(&graph, 0);
    assert_eq!(snapshots.publish(&graph).unwrap().snapshot.base(), 102);
    assert_eq!((restored(&snapshots, 101), restored(&snapshots, 102)), (vec![101], vec![101, 0]));
}

#[test]
fn a_publish_that_fails_at_any_request_exposes_nothing() {
    let graph = scratch();
    dots(&graph, 2, &[(0, 1, 1.0)]);
    for allowed in 0.. {
        let store = Arc::new(InMemory::new());
        let requests = AtomicUsize::new(0);
        let sound = snapshots_in(store.clone());
        sound.publish(&graph).unwrap();
        let before = numbers(&graph);
        dots(&graph, 2, &[(0, 1, 1.0)]);
        // Like a crash, it stops the cleaning up too.
        let failing = watched(&store, move |verb, _| {
            verb == "done" || requests.fetch_add(1, SeqCst) < allowed
        });
        let outcome = failing.publish(&graph);
        if outcome.is_ok() {
            assert!(allowed >= 7, "three files, both ways, and a manifest");
            return assert_eq!(restored(&sound, 2), numbers(&graph));
        }
        assert_fails(outcome, &["the line is down"]);
        assert_eq!((sound.versions().unwrap(), restored(&sound, 1)), (vec![1], before));
        sound.publish(&graph).unwrap();
        sound.prune(1).unwrap();
        assert_eq!((sound.prune(1).unwrap().bytes, restored(&sound, 2)), (0, numbers(&graph)));
    }
}

/// Publishes `ours`, and lets `rival` at the store just before the manifest goes up.
fn race(
    store: &Arc<InMemory>,
    ours: &Graph,
    rival: impl Fn(&Snapshots) + Send + Sync + 'static,
) -> SnapshotError {
    let theirs = snapshots_in(store.clone());
    let slow = watched(store, move |verb, path| {
        if verb == "put" && path.contains("manifests") {
            rival(&theirs);
        }
        true
    });
    slow.publish(ours).unwrap_err()
}

#[test]
fn of_two_racing_publishers_one_wins_whole() {
    let store = Arc::new(InMemory::new());
    let ours = scratch();
    let theirs = scratch();
    add_dot(&ours, 1);
    add_dot(&theirs, 2);
    let error = race(&store, &ours, move |snapshots| drop(snapshots.publish(&theirs).unwrap()));
    assert!(matches!(error, SnapshotError::Conflict(_)), "{error}");
    let snapshots = snapshots_in(store);
    assert_eq!((snapshots.versions().unwrap(), restored(&snapshots, 1)), (vec![1], vec![2]));
    assert_eq!(snapshots.prune(1).unwrap().bytes, 0, "the loser has deleted its files");
}

#[test]
fn a_publisher_that_was_overtaken_and_pruned_does_not_commit() {
    let store = Arc::new(InMemory::new());
    let ours = scratch();
    let theirs = scratch();
    snapshots_in(store.clone()).publish(&ours).unwrap();
    add_dot(&ours, 1);
    let error = race(&store, &ours, move |snapshots| {
        (0..2).for_each(|_| drop(snapshots.publish_full(&theirs).unwrap()));
        assert_eq!(snapshots.prune(1).unwrap().versions, [1, 2]);
    });
    assert!(matches!(error, SnapshotError::Conflict(_)), "{error}");
    assert_eq!(snapshots_in(store).versions().unwrap(), [3]);
}

#[test]
fn a_manifest_that_went_up_without_an_answer_counts_as_committed() {
    let store = Arc::new(InMemory::new());
    let graph = scratch();
    add_dot(&graph, 5);
    watched(&store, |verb, path| verb != "done" || !path.contains("manifests"))
        .publish(&graph)
        .unwrap();
    assert_eq!(restored(&snapshots_in(store), 1), [5]);
}

#[test]
fn publishers_that_race_in_a_directory_never_share_a_version() {
    let series = Series::new();
    let publish = |number: u64| {
        let graph = scratch();
        let snapshots = series.afresh();
        add_dot(&graph, number);
        let won = (0..8).filter_map(|_| match snapshots.publish_full(&graph) {
            Err(SnapshotError::Conflict(_)) => None,
            published => Some((published.unwrap().snapshot.version(), number)),
        });
        won.collect::<Vec<_>>()
    };
    let mut won = std::thread::scope(|scope| {
        [1, 2]
            .map(|number| scope.spawn(move || publish(number)))
            .map(|thread| thread.join().unwrap())
            .concat()
    });
    won.sort_unstable();
    assert!(won.iter().map(|(version, _)| *version).eq(series.snapshots.versions().unwrap()));
    won.into_iter()
        .for_each(|(version, number)| assert_eq!(restored(&series.snapshots, version), [number]));
}

#[test]
fn pruning_keeps_the_newest_chains_and_all_that_is_not_its_own() {
    let graph = scratch();
    let series = Series::new();
    for number in 1..=6 {
        add_dot(&graph, number);
        let snapshots = &series.snapshots;
        if number % 2 == 1 { snapshots.publish_full(&graph) } else { snapshots.publish(&graph) }
            .unwrap();
    }
    let failed = "data/00000006-00000000000000aa/Dot.3.parquet";
    let under_way = "data/00000007-00000000000000aa/Dot.3.parquet";
    let later = format!("{}.later", series.snapshots.latest().unwrap().files()[0].path);
    let [cut_short, being_written] =
        [5, 7].map(|version| format!("data/0000000{version}-00000000000000aa/Dot.3.parquet#1"));
    let kept = [under_way, &being_written, &later, "data/notes/mine.txt", "manifests/mine.json"];
    for path in
        kept.into_iter().chain([failed, &cut_short]).map(|name| series.path("root").join(name))
    {
        std::fs::create_dir_all(path.parent().unwrap())
            .and_then(|()| std::fs::write(path, "x"))
            .unwrap();
    }
    assert_fails(series.snapshots.prune(0), &["at least one chain"]);
    assert_eq!(series.snapshots.prune(2).unwrap().versions, [1, 2]);
    assert!(
        kept.iter().all(|name| series.path("root").join(name).exists())
            && !series.path("root").join(failed).exists()
    );
    assert_eq!(series.path("root/data").read_dir().unwrap().count(), 4 + 2);
    (3..=6).for_each(|version| {
        assert_eq!(restored(&series.afresh(), version), Vec::from_iter(1..=version))
    });
    assert_fails(series.snapshots.version(2), &["no version 2", "3 to 6"]);
}

#[test]
fn a_prune_that_is_cut_short_leaves_every_listed_version_whole() {
    for allowed in 0..6 {
        let store = Arc::new(InMemory::new());
        let graph = scratch();
        let deletes = AtomicUsize::new(0);
        let sound = snapshots_in(store.clone());
        for number in 1..=3 {
            add_dot(&graph, number);
            sound.publish(&graph).unwrap();
        }
        add_dot(&graph, 4);
        sound.publish_full(&graph).unwrap();
        let failing = watched(&store, move |verb, _| {
            verb != "delete" || deletes.fetch_add(1, SeqCst) < allowed
        });
        assert_fails(failing.prune(1), &["the line is down"]);
        for version in sound.versions().unwrap() {
            assert_eq!(restored(&sound, version), Vec::from_iter(1..=version));
        }
    }
}
