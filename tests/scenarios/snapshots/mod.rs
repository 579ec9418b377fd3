//! Publishing, restoring and reading snapshots. The random test is with the model.

mod chains;
mod changes;
mod damage;
mod fetched;
mod find;
mod in_place;
mod open_graphs;
mod replicas;
mod values;
mod watched;

use std::path::PathBuf;

use capngraph::Graph;
use capngraph::snapshot::{Snapshot, Snapshots};
use capngraph_tests::town::Dot;
use capngraph_tests::{assert_sound, contents};
use tempfile::TempDir;

/// Snapshots in a temporary directory, with room for stores beside them.
struct Series {
    snapshots: Snapshots,
    directory: TempDir,
}

impl Series {
    fn new() -> Self {
        let directory = tempfile::tempdir().unwrap();
        let snapshots = Snapshots::open(directory.path().join("root").to_str().unwrap()).unwrap();
        Self { snapshots, directory }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    fn manifest(&self, version: u64) -> PathBuf {
        self.path(&format!("root/manifests/{version:020}.json"))
    }

    /// The same snapshots, as another process would open them.
    fn afresh(&self) -> Snapshots {
        Snapshots::open(self.path("root").to_str().unwrap()).unwrap()
    }

    #[track_caller]
    fn publish(&self, graph: &Graph) -> Snapshot {
        self.snapshots.publish(graph).unwrap().snapshot
    }

    /// Restores the newest version, which must equal `source`.
    #[track_caller]
    fn replica_of(&self, source: &Graph, name: &str) -> Graph {
        self.afresh().latest().unwrap().restore(self.path(name)).unwrap();
        let replica = Graph::open_existing(self.path(name)).unwrap();
        assert_equal(&replica, source);
        replica
    }
}

#[track_caller]
fn assert_equal(replica: &Graph, source: &Graph) {
    assert_eq!(contents(replica), contents(source));
    assert_sound(replica);
}

fn add_dot(graph: &Graph, number: u64) {
    graph.write(|txn| txn.insert::<Dot>(|mut dot| dot.set_number(number))).unwrap();
}
