//! IssunDB, by its fastest calls. Traversals and field reads use the copies that it keeps in RAM
//! beside LMDB, and those are built before the timing starts.

use std::path::Path;

use anyhow::{Context, Result};
use capngraph_benches::dataset::weight;
use capngraph_benches::workload::{self, Query, REQUEST, System, Workload, YOUNG, digest};
use issundb_core::{Graph, NodeId, PropCmp, PropValue};
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::graph::Files;

/// A map of properties that needs no allocation. It would store a struct without the names.
struct Properties<const N: usize>([(&'static str, Value); N]);

impl<const N: usize> Serialize for Properties<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

fn follows(weight: u32) -> Properties<1> {
    Properties([("weight", weight.into())])
}

pub struct Issun {
    graph: Graph,
    /// The id of the first node. The others follow it.
    first: NodeId,
}

impl Issun {
    /// Loads in one bulk transaction, with sorted edges, and indexes only the key.
    pub fn load(path: &Path, [nodes, edges]: &Files) -> Result<Self> {
        let graph = Graph::open(path, 16)?;
        graph.set_label_auto_index("User", false)?;
        let mut ids = foldhash::HashMap::<String, NodeId>::default();
        let users = csv::Reader::from_path(nodes)?.into_deserialize();
        let users: Vec<(String, u8, u32)> = users.collect::<Result<_, _>>()?;
        graph.update(|txn| {
            txn.begin_bulk_load();
            for (key, age, score) in users {
                let user =
                    [("key", key.as_str().into()), ("age", age.into()), ("score", score.into())];
                let id = txn.add_node("User", &Properties(user))?;
                ids.insert(key, id);
            }
            Ok(())
        })?;
        let mut reader = csv::Reader::from_path(edges)?;
        let mut row = csv::StringRecord::new();
        let mut sorted = Vec::new();
        while reader.read_record(&mut row)? {
            sorted.push((ids[&row[0]], ids[&row[1]], row[2].parse::<u32>()?));
        }
        sorted.sort_unstable();
        graph.update(|txn| {
            txn.begin_bulk_load();
            sorted.into_iter().try_for_each(|(from, to, weight)| {
                txn.add_edge(from, to, "Follows", &follows(weight)).map(drop)
            })
        })?;
        graph.create_node_unique_constraint("User", "key")?;
        Ok(Self { graph, first: ids.into_values().min().context("no nodes")? })
    }

    pub fn prepare_reads(&self) -> Result<()> {
        self.graph.create_node_property_index("User", "score")?;
        self.graph.rebuild_csr()?;
        Ok(self.graph.materialize_property_columns()?)
    }

    pub fn link(&self, edges: &[[u32; 2]]) -> Result<()> {
        Ok(self.graph.update(|txn| {
            edges.iter().try_for_each(|edge| {
                let [from, to] = edge.map(|node| self.id(node));
                txn.add_edge(from, to, "Follows", &follows(weight(*edge))).map(drop)
            })
        })?)
    }

    fn id(&self, node: u32) -> NodeId {
        self.first + u64::from(node)
    }

    fn read(&self, ids: &[NodeId]) -> Result<u64> {
        let rows = self.graph.node_props_json_table(ids, &["age", "key"])?;
        let digests = rows.iter().map(|row| Some(digest(row[0].as_u64()? as u8, row[1].as_str()?)));
        digests.sum::<Option<u64>>().context("a field is missing")
    }

    /// The graph has one type of edge, so naming it would only cost a lookup.
    fn hop(&self, ids: &[NodeId], incoming: bool) -> Result<Vec<NodeId>> {
        Ok(self.graph.expand_bulk(ids, None, incoming)?.into_iter().map(|edge| edge.2).collect())
    }

    fn answer(&self, workload: Workload, request: &[Query]) -> Result<u64> {
        let Query { node, key, goal } = &request[0];
        let graph = &self.graph;
        let start = [self.id(*node)];
        let visit = |ids: Vec<NodeId>| ids.into_iter().map(|id| id - self.first + 1).sum();
        match workload {
            Workload::Get => self.read(&start),
            Workload::GetMany => {
                self.read(&request.iter().map(|query| self.id(query.node)).collect::<Vec<_>>())
            }
            Workload::GetByKey => {
                self.read(&graph.nodes_by_property("User", "key", PropValue::Str(key.clone()))?)
            }
            Workload::OneHop => self.hop(&start, false).map(visit),
            Workload::TwoHop => self.hop(&self.hop(&start, false)?, false).map(visit),
            Workload::TwoHopFilter => {
                let mut ends = self.hop(&self.hop(&start, false)?, false)?;
                if !ends.is_empty() {
                    let mask =
                        graph.nodes_prop_cmp_mask(&ends, "age", PropCmp::Lt, &YOUNG.into())?;
                    let mut mask = mask.context("no column of ages")?.into_iter();
                    ends.retain(|_| mask.next() == Some(true));
                }
                Ok(visit(ends))
            }
            // Its own `shortest_path` searches from one end only, and so is slower than this.
            Workload::ShortestPath => workload::shortest_path([*node, *goal], |side, node, out| {
                let fars = self.hop(&[self.id(node)], side == 1)?;
                out.extend(fars.into_iter().map(|far| (far - self.first) as u32));
                Ok(())
            }),
            Workload::IndexRange => {
                let [low, high] =
                    [0, REQUEST as i64].map(|more| Some(PropValue::Int(i64::from(*node) + more)));
                self.read(&graph.nodes_by_property_range("User", "score", low, true, high, false)?)
            }
        }
    }
}

impl System for Issun {
    fn name(&self) -> &'static str {
        "issundb"
    }

    fn run(&self, workload: Workload, queries: &[Query]) -> Result<u64> {
        workload.requests(queries).map(|request| self.answer(workload, request)).sum()
    }
}
