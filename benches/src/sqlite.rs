//! SQLite as its own users would tune it: covering `WITHOUT ROWID` adjacency in both directions,
//! prepared statements, a memory map, a large cache, and WAL.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Result;
use rusqlite::types::Value;
use rusqlite::{Connection, Params, Statement};

use crate::dataset::weight;
use crate::workload::{self, Query, REQUEST, System, Workload, YOUNG, digest};

const ROWS_PER_INSERT: usize = 100;

/// One connection.
pub struct Sqlite(Connection);

/// The query of `two_hop`. Ids count from 1, so a node's id is what a visit adds to the answer.
pub const TWO_HOP: &str =
    "SELECT sum(b.dst) FROM edge a CROSS JOIN edge b ON b.src = a.dst WHERE a.src = ?1";

/// The one number that a statement gives, or zero for null.
pub fn sum(statement: &mut Statement<'_>, parameters: impl Params) -> Result<u64> {
    Ok(statement.query_row(parameters, |row| row.get::<_, Option<u64>>(0))?.unwrap_or(0))
}

fn records(statement: &mut Statement<'_>, parameters: impl Params) -> Result<u64> {
    let mut rows = statement.query(parameters)?;
    let mut answer = 0;
    while let Some(row) = rows.next()? {
        answer += digest(row.get(0)?, row.get_ref(1)?.as_str()?);
    }
    Ok(answer)
}

impl Sqlite {
    /// Loads the CSV files with no journal, edges sorted first and indexes last, then flushes.
    ///
    /// Its sorter takes the cache's size for its runs, and is much the fastest with small ones.
    pub fn load(path: &Path, [nodes, edges]: &[PathBuf; 2]) -> Result<Self> {
        let db = Connection::open(path)?;
        db.execute_batch(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -8000;
             PRAGMA threads = 2; BEGIN;
             CREATE TABLE node (id INTEGER PRIMARY KEY, key TEXT NOT NULL, age INT, score INT);
             CREATE TABLE edge (src INT, dst INT, id INT, weight INT, PRIMARY KEY (src, dst, id)) WITHOUT ROWID;",
        )?;
        let mut ids = foldhash::HashMap::<String, u32>::default();
        let mut row = csv::StringRecord::new();
        let mut reader = csv::Reader::from_path(nodes)?;
        let mut insert = db.prepare("INSERT INTO node VALUES (?, ?, ?, ?)")?;
        while reader.read_record(&mut row)? {
            let id = ids.len() as u32 + 1;
            insert.execute((id, &row[0], row[1].parse::<u8>()?, row[2].parse::<u32>()?))?;
            ids.insert(row[0].into(), id);
        }
        let mut reader = csv::Reader::from_path(edges)?;
        let mut sorted = Vec::new();
        while reader.read_record(&mut row)? {
            sorted.push((ids[&row[0]], ids[&row[1]], row[2].parse::<u32>()?));
        }
        sorted.sort_unstable();
        drop(insert);
        for (rows, first) in sorted.chunks(ROWS_PER_INSERT).zip((0..).step_by(ROWS_PER_INSERT)) {
            let places = vec!["(?, ?, ?, ?)"; rows.len()].join(",");
            let values = rows.iter().zip(first..).flat_map(|(row, id)| [row.0, row.1, id, row.2]);
            db.prepare_cached(&format!("INSERT INTO edge VALUES {places}"))?
                .execute(rusqlite::params_from_iter(values))?;
        }
        db.execute_batch("CREATE UNIQUE INDEX node_key ON node (key); CREATE INDEX edge_in ON edge (dst, src); COMMIT;")?;
        drop(db);
        std::fs::File::open(path)?.sync_all()?;
        Self::open(path)
    }

    /// Another connection, with durable commits.
    pub fn open(path: &Path) -> Result<Self> {
        let db = Connection::open(path)?;
        // Otherwise, with statistics, it plans a statement anew whenever a parameter changes.
        db.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        rusqlite::vtab::array::load_module(&db)?;
        db.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA mmap_size = 8000000000;
             PRAGMA cache_size = -2000000;",
        )?;
        Ok(Self(db))
    }

    /// The connection itself.
    pub fn connection(&self) -> &Connection {
        &self.0
    }

    /// Adds the index that `index_range` needs.
    pub fn index_scores(&self) -> Result<()> {
        Ok(self.0.execute_batch(
            "CREATE INDEX node_score ON node (score); ANALYZE; PRAGMA wal_checkpoint(TRUNCATE);",
        )?)
    }

    /// Adds edges in one durable commit, with ids from `first_id` on.
    pub fn link(&self, edges: &[[u32; 2]], first_id: u64) -> Result<()> {
        let txn = self.0.unchecked_transaction()?;
        let mut insert = self.0.prepare_cached("INSERT INTO edge VALUES (?, ?, ?, ?)")?;
        for (edge, id) in edges.iter().zip(first_id..) {
            insert.execute((edge[0] + 1, edge[1] + 1, id, weight(*edge)))?;
        }
        Ok(txn.commit()?)
    }
}

impl System for Sqlite {
    fn name(&self) -> &'static str {
        "sqlite"
    }

    fn run(&self, workload: Workload, queries: &[Query]) -> Result<u64> {
        let _txn = self.0.unchecked_transaction()?;
        let statement = &mut self.0.prepare_cached(match workload {
            Workload::Get => "SELECT age, key FROM node WHERE id = ?1",
            Workload::GetMany => "SELECT age, key FROM rarray(?1) CROSS JOIN node ON id = value",
            Workload::GetByKey => "SELECT age, key FROM node WHERE key = ?1",
            Workload::OneHop => "SELECT sum(dst) FROM edge WHERE src = ?1",
            Workload::TwoHop => TWO_HOP,
            Workload::TwoHopFilter => {
                "SELECT sum(b.dst) FROM edge a CROSS JOIN edge b ON b.src = a.dst
                 CROSS JOIN node ON node.id = b.dst WHERE a.src = ?1 AND age < ?2"
            }
            Workload::ShortestPath => "SELECT dst FROM edge WHERE src = ?1",
            Workload::IndexRange => {
                "SELECT age, key FROM node WHERE score >= ?1 AND score < ?1 + ?2"
            }
        })?;
        let mut incoming = self.0.prepare_cached("SELECT src FROM edge WHERE dst = ?1")?;
        let answers = workload.requests(queries).map(|request| {
            let Query { node, key, goal } = &request[0];
            match workload {
                Workload::Get => records(statement, [node + 1]),
                Workload::GetMany => {
                    let ids: Vec<_> =
                        request.iter().map(|query| Value::from(query.node + 1)).collect();
                    records(statement, [Rc::new(ids)])
                }
                Workload::GetByKey => records(statement, [key]),
                Workload::OneHop | Workload::TwoHop => sum(statement, [node + 1]),
                Workload::TwoHopFilter => sum(statement, (node + 1, YOUNG)),
                Workload::IndexRange => records(statement, (node, REQUEST)),
                Workload::ShortestPath => {
                    workload::shortest_path([node + 1, goal + 1], |side, node, out| {
                        let mut rows = if side == 0 {
                            statement.query([node])
                        } else {
                            incoming.query([node])
                        }?;
                        while let Some(row) = rows.next()? {
                            out.push(row.get(0)?);
                        }
                        Ok(())
                    })
                }
            }
        });
        answers.sum()
    }
}
