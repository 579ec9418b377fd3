//! Replicas that follow snapshots while they are read.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use capngraph::snapshot::SnapshotError;
use capngraph::testing::object_store::memory::InMemory;
use capngraph::{Fields, Graph, Options, Rule};
use capngraph_tests::town::{self, Dot, Line, Person};
use capngraph_tests::{assert_fails, compile, dots, numbers, person, quick, scratch, scratch_with};

use super::watched::counted;
use super::{Series, add_dot, assert_equal};

#[test]
fn readers_carry_on_and_see_each_update_whole() {
    let graph = scratch();
    let series = Series::new();
    dots(&graph, 200, &[]);
    series.publish(&graph);
    let replica = series.replica_of(&graph, "replica");
    let done = AtomicBool::new(false);
    let first = replica.read().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(SeqCst) {
                let txn = replica.read().unwrap();
                let version = txn.replica_version().unwrap().unwrap();
                let all = txn.scan::<Dot>().walk();
                assert_eq!(all.out::<Line>().count().unwrap(), (version - 1) * 199);
                assert_eq!(txn.scan::<Dot>().count().unwrap(), version * 200);
            }
        });
        let updated = (0..6).try_for_each(|round| {
            dots(&graph, 200, &Vec::from_iter((1..200).map(|to| (0, to, 1.0))));
            let published = if round == 3 {
                series.snapshots.publish_full(&graph)
            } else {
                series.snapshots.publish(&graph)
            };
            published?.snapshot.update(&replica).map(drop)
        });
        done.store(true, SeqCst);
        updated.unwrap();
    });
    assert_eq!(
        (first.scan::<Dot>().count().unwrap(), first.replica_version().unwrap()),
        (200, Some(1))
    );
    assert_equal(&replica, &graph);
}

#[test]
fn an_update_fetches_only_the_deltas_that_are_new() {
    let graph = scratch();
    let directory = tempfile::tempdir().unwrap();
    let (snapshots, taken) = counted(&Arc::new(InMemory::new()));
    for number in 1..=4 {
        add_dot(&graph, number);
        snapshots.publish(&graph).unwrap();
    }
    snapshots.version(2).unwrap().restore(&directory).unwrap();
    let replica = Graph::open_existing(&directory).unwrap();
    taken();
    assert!(snapshots.latest().unwrap().update(&replica).unwrap());
    let read = taken();
    let is_new = |path: &String| {
        ["3.json", "4.json", "data/00000003", "data/00000004"]
            .iter()
            .any(|part| path.contains(part))
    };
    assert!(read.len() == 4 && read.iter().all(is_new), "{read:?}");
    assert!(!snapshots.latest().unwrap().update(&replica).unwrap());
    assert_eq!((taken().len(), numbers(&replica)), (1, vec![1, 2, 3, 4]));

    let overtaken = snapshots.latest().unwrap();
    add_dot(&graph, 5);
    assert!(snapshots.publish(&graph).unwrap().snapshot.update(&replica).unwrap());
    assert!(!overtaken.update(&replica).unwrap());
    assert!(snapshots.version(1).unwrap().update(&replica).unwrap());
    assert_eq!(numbers(&replica), [1]);
}

#[test]
fn swapped_keys_and_changed_rules_reach_a_replica() {
    let graph = scratch();
    let series = Series::new();
    let people = graph.write(|txn| {
        txn.create_rule(Rule::index("Person", &["pet"]).named("pets"))?;
        Ok([person(txn, "Ann")?, person(txn, "Bob")?])
    });
    let [ann, bob] = people.unwrap();
    series.publish(&graph);
    let replica = series.replica_of(&graph, "replica");
    let swapped = graph.write(|txn| {
        [(ann, "?"), (bob, "Ann"), (ann, "Bob")]
            .into_iter()
            .try_for_each(|(id, name)| txn.set(id, Person::NAME, name))?;
        txn.update_by_name(bob, &Fields::new().set("shoe", 44).set("pet", "cat").label("Tall"))?;
        txn.drop_rule("pets")?;
        txn.create_rule(Rule::unique("Person", &["shoe"]))
    });
    swapped.unwrap();
    let snapshot = series.publish(&graph);
    assert!(snapshot.base() == 1 && snapshot.update(&replica).unwrap());
    assert_equal(&replica, &graph);
    assert_eq!(replica.read().unwrap().id_of::<Person>("Ann").unwrap(), Some(bob));
    assert_eq!(snapshot.id_by_name("Person", "Ann").unwrap(), Some(bob.any_node()));
}

#[test]
fn a_replica_follows_a_change_of_schema_unless_its_program_cannot() {
    let schemas = ["a @0 :Int8;", "a @0 :Int8; b @1 :Text $G.index;", "a @0 :Text;"];
    let [first, second, third] =
        schemas.map(|fields| compile(&format!("struct T $G.node {{ {fields} }}")).unwrap());
    let mut graph = scratch_with(quick(), &first);
    let series = Series::new();
    graph.follow();
    graph.write(|txn| txn.insert_by_name("T", &Fields::new().set("a", 1))).unwrap();
    series.publish(&graph).restore(series.path("replica")).unwrap();
    let replica = Graph::open(series.path("replica"), &first).unwrap();

    graph.evolve(&second).run().unwrap();
    graph.write(|txn| txn.insert_by_name("T", &Fields::new().set("b", "new"))).unwrap();
    let snapshot = series.publish(&graph);
    assert_eq!((snapshot.base(), snapshot.schema_version()), (2, 2));
    snapshot.update(&replica).unwrap();
    assert_equal(&replica, &graph);

    let other = scratch_with(quick(), &third);
    let unfit = series.snapshots.publish_full(&other).unwrap().snapshot;
    assert_fails(unfit.update(&replica), &["schema does not match"]);
    assert_eq!(replica.read().unwrap().replica_version().unwrap(), Some(2));
}

#[test]
fn only_an_unwritten_replica_of_the_same_snapshots_is_updated() {
    let graph = scratch();
    let series = Series::new();
    let other = Series::new();
    series.publish(&graph);
    let replica = series.replica_of(&graph, "replica");
    add_dot(&graph, 1);
    let snapshot = series.publish(&graph);
    assert_fails(snapshot.restore(series.path("replica")), &["already exists"]);
    assert_fails(snapshot.update(&graph), &["was not restored from a snapshot"]);
    assert_fails(other.publish(&graph).update(&replica), &["replica of other snapshots"]);
    let reader = Options::new().read_only(true).open(replica.path(), &town::SCHEMA).unwrap();
    assert_fails(snapshot.update(&reader), &["read-only"]);

    add_dot(&replica, 9);
    assert!(matches!(snapshot.update(&replica), Err(SnapshotError::NotAReplica(_))));
    assert_eq!(
        (numbers(&replica), replica.read().unwrap().replica_version().unwrap()),
        (vec![9], None)
    );
}

#[test]
fn it_all_works_inside_another_async_runtime() {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    runtime.block_on(async {
        let graph = scratch();
        let series = Series::new();
        add_dot(&graph, 1);
        series.publish(&graph);
        assert_eq!(numbers(&series.replica_of(&graph, "replica")), [1]);
    });
}
