//! The directory in which a workload keeps its stores and snapshots.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use capngraph::snapshot::Snapshots;
use capngraph::{Durability, Graph, Options, Schema, WriteTxn};
use capngraph_tests::queued;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

// Each lies in folders that do not exist until it is made.
pub const STORE: &str = "stores/town/db";
pub const BACKUP: &str = "backups/monday/db";
pub const REPLICA: &str = "replicas/north/db";
pub const SNAPSHOTS: &str = "published/town";

/// The modes, by the number that the worker is given.
pub const DURABILITIES: [Durability; 3] =
    [Durability::Full, Durability::MayLoseLastCommit, Durability::MayCorruptOnPowerLoss];

pub struct Site {
    root: PathBuf,
    pub options: Options,
    graph: OnceLock<Graph>,
}

impl Site {
    pub fn new(root: &Path, durability: Durability) -> Self {
        let options = queued::patient().tiny_blocks(600).durability(durability);
        Self { root: root.into(), options, graph: OnceLock::new() }
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.root.join(relative)
    }

    pub fn create(&self, schema: &Schema) -> Outcome {
        self.options.open(self.path(STORE), schema)?;
        Ok(())
    }

    /// The main store, which stays open from its first use.
    pub fn graph(&self) -> Outcome<&Graph> {
        if let Some(graph) = self.graph.get() {
            return Ok(graph);
        }
        let graph = self.options.open_existing(self.path(STORE))?;
        Ok(self.graph.get_or_init(|| graph))
    }

    pub fn write<T>(
        &self,
        body: impl FnOnce(&mut WriteTxn<'_>) -> capngraph::Result<T>,
    ) -> Outcome {
        self.graph()?.write(body)?;
        Ok(())
    }

    pub fn query(&self, text: &str) -> Outcome {
        self.write(|txn| txn.query(text, ())?.try_for_each(|row| row.map(drop)))
    }

    pub fn snapshots(&self) -> Outcome<Snapshots> {
        Ok(Snapshots::open(&self.path(SNAPSHOTS).to_string_lossy())?)
    }

    /// The path for a new store. A call whose last flush has failed may have left a whole one there.
    pub fn vacant(&self, relative: &str) -> PathBuf {
        _ = std::fs::remove_file(self.path(relative).join("data.mdb"));
        self.path(relative)
    }
}
