//! capngraph, through its public interface.

use std::path::Path;

use anyhow::{Context, Result};
use capngraph::{Graph, Id, ReadTxn, Record, Rule, Walk};
use fastrand::Rng;

use crate::dataset::{self, Dataset, weight};
use crate::social::{Follows, SCHEMA, User};
use crate::workload::{Query, REQUEST, System, Workload, YOUNG, digest};

/// A loaded store.
pub struct Ours {
    /// The store.
    pub graph: Graph,
    first: u64,
}

#[inline(always)]
fn read(user: Option<&Record<'_, User>>) -> Result<u64> {
    let user = user.context("a user is missing")?;
    Ok(digest(user.get(User::AGE)?, user.get(User::KEY)?))
}

/// Sequence numbers count from 1, so a node's is what a visit adds to the answer.
#[inline]
fn visit(walk: Walk<'_, User>) -> Result<u64> {
    let mut answer = 0;
    walk.for_each(|far| answer += far.sequence())?;
    Ok(answer)
}

impl Ours {
    /// Opens a store whose users were loaded in order.
    pub fn open(path: &Path) -> Result<Self> {
        Self::over(Graph::open(path, &SCHEMA)?)
    }

    /// The same for a store that is open.
    pub fn over(graph: Graph) -> Result<Self> {
        let first = graph.read()?.id_of::<User>(&dataset::key(0))?.context("no users")?.raw();
        Ok(Self { graph, first })
    }

    /// Loads the dataset from memory. Every user gets `bio`, if there is one.
    pub fn load(path: &Path, data: &Dataset, bio: Option<&str>) -> Result<Self> {
        Graph::create(path, &SCHEMA)?.load(|loader| {
            let mut first = 0;
            for (node, score) in (0..).zip(&data.scores) {
                let id = loader.insert::<User>(|mut user| {
                    user.set_key(dataset::key(node));
                    user.set_age(dataset::age(node));
                    user.set_score(*score);
                    bio.into_iter().for_each(|bio| user.set_bio(bio));
                })?;
                first = id.raw() - u64::from(node);
            }
            data.edges.iter().try_for_each(|edge| {
                let [from, to] = edge.map(|node| Id::<User>::from_raw(first + u64::from(node)));
                loader.link::<Follows>(from, to, |mut follows| follows.set_weight(weight(*edge)))
            })
        })?;
        Self::open(path)
    }

    /// Adds the index that `index_range` needs.
    pub fn index_scores(&self) -> Result<()> {
        Ok(self.graph.write(|txn| txn.create_rule(Rule::index("User", &["score"])))?)
    }

    /// The id of a node of the dataset.
    #[inline]
    pub fn id(&self, node: u32) -> Id<User> {
        Id::from_raw(self.first + u64::from(node))
    }

    /// Adds edges in one durable commit.
    pub fn link(&self, edges: &[[u32; 2]]) -> Result<()> {
        Ok(self.graph.write(|txn| {
            edges.iter().try_for_each(|edge| {
                txn.link::<Follows>(self.id(edge[0]), self.id(edge[1]), |mut new| {
                    new.set_weight(weight(*edge))
                })
                .map(drop)
            })
        })?)
    }

    /// Deletes a random edge for each new one, in one commit, and keeps `data` true.
    pub fn replace(&self, data: &mut Dataset, rng: &mut Rng, new: &[[u32; 2]]) -> Result<()> {
        self.graph.try_write(|txn| {
            for &new in new {
                let at = rng.usize(..data.edges.len());
                let [from, to] = std::mem::replace(&mut data.edges[at], new).map(|n| self.id(n));
                let old = txn.edges_between(from, to, Follows::OUT)?;
                txn.unlink(*old.first().context("an edge is missing")?)?;
                let [from, to] = new.map(|node| self.id(node));
                txn.link::<Follows>(from, to, |mut edge| edge.set_weight(weight(new)))?;
            }
            Ok(())
        })
    }

    /// The answer to one `two_hop` query.
    #[inline]
    pub fn two_hop(&self, txn: &ReadTxn<'_>, node: u32) -> Result<u64> {
        visit(txn.walk(self.id(node)).out::<Follows>().out::<Follows>())
    }
}

impl System for Ours {
    fn name(&self) -> &'static str {
        "capngraph"
    }

    fn run(&self, workload: Workload, queries: &[Query]) -> Result<u64> {
        let txn = self.graph.read()?;
        let each = queries.iter();
        match workload {
            Workload::Get => each.map(|query| read(txn.get(self.id(query.node))?.as_ref())).sum(),
            Workload::GetMany => {
                let request = |request: &[Query]| {
                    let users = txn.get_many(request.iter().map(|query| self.id(query.node)));
                    users.map(|user| read(user?.as_ref())).sum::<Result<u64>>()
                };
                queries.chunks(REQUEST).map(request).sum()
            }
            Workload::GetByKey => {
                each.map(|query| read(txn.get_by_key::<User>(&query.key)?.as_ref())).sum()
            }
            Workload::OneHop => {
                let mut answer = 0;
                for query in queries {
                    for far in txn.neighbors(self.id(query.node), Follows::OUT)? {
                        answer += far?.sequence();
                    }
                }
                Ok(answer)
            }
            Workload::TwoHop => each.map(|query| self.two_hop(&txn, query.node)).sum(),
            Workload::TwoHopFilter => {
                let walks = each
                    .map(|query| txn.walk(self.id(query.node)).out::<Follows>().out::<Follows>());
                walks.map(|walk| visit(walk.filter(User::AGE.lt(YOUNG)))).sum()
            }
            Workload::ShortestPath => {
                let paths = each.map(|query| {
                    txn.paths(Follows::OUT).shortest(self.id(query.node), self.id(query.goal))
                });
                paths.map(|path| Ok(path?.map_or(0, |path| path.nodes.len() as u64))).sum()
            }
            Workload::IndexRange => {
                let ranges = each.map(|query| {
                    User::SCORE.ge(query.node).and(User::SCORE.lt(query.node + REQUEST as u32))
                });
                ranges
                    .map(|range| {
                        txn.find(range)
                            .into_iter()
                            .map(|user| read(Some(&user?)))
                            .sum::<Result<u64>>()
                    })
                    .sum()
            }
        }
    }
}
