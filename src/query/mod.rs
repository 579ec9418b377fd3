//! openCypher queries, on typed graphs and on open ones.
//!
//! [`ReadTxn::query`](crate::ReadTxn::query) runs a statement that reads, and
//! [`WriteTxn::query`](crate::WriteTxn::query) runs any statement. Both run in their transaction,
//! beside its typed calls.
//!
//! ```
//! use capngraph::{Graph, Schema};
//!
//! let graph = Graph::temporary(&Schema::open_graph())?;
//! graph.write(|txn| {
//!     txn.query("CREATE (:Person {name: 'Ann'})-[:KNOWS]->(:Person {name: 'Bo', age: 41})", ())?;
//!     Ok(())
//! })?;
//!
//! let txn = graph.read()?;
//! let friends = "MATCH (:Person {name: $name})-[:KNOWS]->(f) RETURN f.name AS name, f.age AS age";
//! for row in txn.query(friends, [("name", "Ann")])? {
//!     let row = row?;
//!     assert_eq!(row.get::<&str>("name")?, "Bo");
//!     assert_eq!(row.get::<Option<u8>>("age")?, Some(41));
//! }
//! # Ok::<(), capngraph::Error>(())
//! ```
//!
//! [`QueryOptions`] sets a deadline, a memory limit and a cancel handle. A [`QueryError`] has the
//! place and the cause of a failure.
//!
//! Cypher is a trademark of Neo4j, Inc.

// Each module imports only from those in the groups above it, and within its own group.

mod budget;
mod changes;
mod failure;
mod value;

mod commands;
mod functions;
mod procedures;

mod options;
mod plan;
mod prepare;

mod execute;
mod write;

mod explain;
mod params;
mod row;
mod rows;
mod script;
#[cfg(feature = "arrow")]
mod table;
mod transaction;
mod vocabulary;

pub(crate) mod checked;

pub use budget::CancelHandle;
pub use capngraph_cypher::{Class, Code};
pub use changes::Changes;
pub use checked::TypedRows;
pub use explain::{PlanDescription, PlanOperator};
pub use options::QueryOptions;
pub use params::Params;
pub use procedures::{Procedure, Type};
pub use row::{ColumnIndex, FromValue, Row};
pub use rows::Rows;
pub use script::{is_complete, split, writes};
#[cfg(feature = "arrow")]
pub use table::{DetachedRecord, ResultTable};
pub use value::{
    Bytes, Date, DateTime, Duration, List, LocalDateTime, LocalTime, Map, Path, Text, Time, Value,
    labels, properties,
};
pub use vocabulary::quoted_name;

// These serve the project's tests and its shell, and may change in any release.
#[doc(hidden)]
pub use self::{plan::Rewrite, vocabulary::Vocabulary};

pub use crate::error::query::{Phase, QueryError, QueryWarning};
