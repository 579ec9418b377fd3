//! An embedded, transactional property graph that reads Cap'n Proto records straight from LMDB's
//! mapped pages. Any number of threads and processes can read a store while one writes.
//!
//! # Declare a schema
//!
//! Nodes and edges are Cap'n Proto structs. Annotations mark them, and declare keys and indexes.
//! The examples in these pages use `schema/flights.capnp`, of which this is the main part:
//!
//! ```capnp
//! @0xc5d1e0a97b3f4a21;
//! using G = import "/capngraph.capnp";
//!
//! struct Airport $G.node $G.indexes([(fields = ["country", "runways"])]) {
//!   code    @0 :Text $G.key;
//!   iata    @1 :Text $G.unique;
//!   city    @2 :Text $G.index $G.required;
//!   country @3 :Text;
//!   runways @4 :UInt8;
//!   desc    @5 :Text $G.cold;
//!   elev :union $G.index { unknown @6 :Void; value @7 :Int32; }
//! }
//! struct Route $G.edge(from = ["Airport"], to = ["Airport"]) { dist @0 :UInt32; }
//! ```
//!
//! Add `capngraph-build` as a build dependency, and call
//! `capngraph_build::compile("schema/flights.capnp")` in `build.rs`. Then
//! `capngraph::include_schema!(mod flights);` declares a module with `SCHEMA`, a marker type for
//! each struct, and a constant such as `Airport::CITY` for each field.
//!
//! # Write
//!
//! [`Graph::open`] opens or creates a store in a directory, and [`Graph::temporary`] makes one for
//! a test. [`Graph::write`] runs a closure in a transaction, and commits if it returns `Ok`.
//!
//! ```
//! use capngraph::Graph;
//! use flights::{Airport, Route};
//!
//! let graph = Graph::temporary(&flights::SCHEMA)?;
//! graph.write(|txn| {
//!     let austin = txn.upsert::<Airport>("AUS", |mut airport| airport.set_city("Austin"))?;
//!     let london = txn.upsert::<Airport>("LHR", |mut airport| airport.set_city("London"))?;
//!     txn.link::<Route>(austin, london, |mut route| route.set_dist(4901))?;
//!     Ok(())
//! })?;
//! assert_eq!(graph.read()?.count::<Route>()?, 1);
//! # Ok::<(), capngraph::Error>(())
//! ```
//!
//! # Read
//!
//! [`Graph::read`] gives a snapshot that later commits do not change. Begin one for each request.
//! A [`Record`] and its text point into the map, so they cannot outlive the transaction.
//!
//! From here on, `graph` has routes from Austin (`AUS`) to London (`LHR`) and Amsterdam (`AMS`),
//! and from both of those to Nairobi (`NBO`).
//!
//! ```
//! # use flights::{Airport, Route};
//! # let graph = flights::sample()?;
//! let txn = graph.read()?;
//!
//! // By key.
//! let austin = txn.get_by_key::<Airport>("AUS")?.expect("it exists");
//! assert_eq!(austin.get(Airport::CITY)?, "Austin");
//!
//! // By condition, through an index where one fits.
//! let european = txn.find(Airport::COUNTRY.is_in(["UK", "NL"]));
//! for airport in european.order_by_descending(Airport::RUNWAYS).limit(1) {
//!     assert_eq!(airport?.get(Airport::CITY)?, "Amsterdam");
//! }
//!
//! // Along edges. A step that the schema does not allow is a compile error.
//! let two_flights = txn.walk(austin.id()).out::<Route>().out::<Route>();
//! let nairobi = two_flights.first()?.expect("there is one");
//! let path = txn.paths(Route::OUT).cheapest(austin.id(), nairobi, Route::DIST)?;
//! assert_eq!(path.expect("there is a path").cost, 9150.0);
//! # Ok::<(), capngraph::Error>(())
//! ```
//!
//! # Errors
//!
//! An operation that is refused changes nothing, and its transaction can go on. [`Error::kind`]
//! tells failures apart, and [`Error::is_retryable`] says whether to try again. Any call that reads
//! the store can also fail with [`Error::Corrupt`] or [`Error::Io`], so the pages of single calls
//! do not list those.
//!
//! # Where to look
//!
//! | To | See |
//! |---|---|
//! | Open a store read-only, or with fewer flushes | [`Options`] |
//! | Insert, update and delete | [`WriteTxn`] |
//! | Load many records at once | [`Graph::load`] |
//! | Filter, sort and page | [`Condition`], [`Find`], [`Cursor`] |
//! | Traverse | [`ReadTxn::neighbors`], [`Walk`], [`Paths`] |
//! | Hold a snapshot across an `await`, or cache its results | [`Graph::read_owned`], [`ReadTxn::commit_id`] |
//! | Work without generated code | Methods that end in `_by_name`, [`Fields`], [`Value`], [`ReadTxn::types`] |
//! | Add indexes and constraints, or change the schema | [`Rule`], [`Evolution`] |
//! | Keep a graph for each tenant | [`Namespaces`] |
//!
//! # Features
//!
//! None is on by default.
//!
//! | Feature | Adds |
//! |---|---|
//! | `query` | openCypher queries, through `ReadTxn::query` and `WriteTxn::query` |
//! | `serde` | Reading records into your own types, writing those as records, and serializing records |
//! | `algorithms` | BFS, SSSP, WCC, PageRank, CDLP and LCC |
//! | `petgraph` | petgraph's visit traits on a transaction |
//! | `fulltext` | Text indexes and search |
//! | `vectors` | Nearest-neighbour search |
//! | `compile` | Compiling `.capnp` files at run time |
//! | `files`, `parquet` | Import, export, schema inference and drawings |
//! | `arrow` | Results that outlive their transaction and convert to Arrow, and the import of Arrow batches |
//! | `snapshots`, `s3` | Snapshots and replicas, in a directory or a bucket |
//! | `posix-sem` | The locks that a sandboxed macOS app needs |
//!
//! # Stability
//!
//! What these pages show keeps working in every later release. Hidden items and the `testing`
//! feature are not part of that promise, and nor is the wording of messages.
#![warn(missing_debug_implementations)]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod error;
mod id;
mod marker;
mod value;

// Each of these uses only those above it.
mod storage;

mod schema;

mod record;

mod index;

mod vector;

mod text;

mod graph;

mod traverse;

#[cfg(feature = "files")]
pub mod files;

mod maintain;

#[cfg(feature = "query")]
pub mod query;

mod opaque;

#[cfg(feature = "snapshots")]
pub mod snapshot;

#[cfg(feature = "testing")]
#[doc(hidden)]
pub mod testing;

/// The `arrow-array` crate that the feature `arrow` is built on: 60, in every release.
#[cfg(feature = "arrow")]
pub use arrow_array;
/// The `arrow-schema` crate of the same version.
#[cfg(feature = "arrow")]
pub use arrow_schema;
#[cfg(feature = "compile")]
pub use capngraph_schema::Compiler;
pub use capngraph_schema::{Schema, SchemaError, SchemaFile};
/// The `capnp` crate that generated code is built on: 0.27, in every release. A program needs no
/// `capnp` dependency of its own, and may have one of any version.
pub use capnp;

pub use crate::error::{Error, ErrorKind, Result, Violation};
pub use crate::graph::Loader;
pub use crate::graph::via::{self, Along, Direction, Via};
pub use crate::graph::{
    Counts, Cursor, DegreeHistogram, Edges, FieldDescription, FieldStatistics, Find, GetMany,
    Graph, Link, Matches, Namespaces, Neighbors, Options, OwnedReadTxn, Plan, ReadTxn, Sizes,
    SourceOf, TargetOf, TypeDescription, Upgraded, WriteTxn,
};
pub use crate::id::{EdgeId, Id, NodeId};
pub use crate::index::Condition;
pub use crate::maintain::{Change, Checked, Evolution, Problem, Repaired};
pub use crate::marker::{
    AnyEdge, AnyElement, AnyNode, Builder, Edge, Element, EndsAt, Labeled, Node, Reader, StartsAt,
    Touches, Typed,
};
pub use crate::record::{Field, Fields, Keyed, Record, field};
pub use crate::schema::{Rule, RuleKind};
pub use crate::storage::{Durability, OpenReader, ProcessLocal, Progress};
#[cfg(all(feature = "fulltext", feature = "vectors"))]
pub use crate::traverse::FusedHit;
#[cfg(feature = "algorithms")]
pub use crate::traverse::algorithms;
#[cfg(feature = "petgraph")]
pub use crate::traverse::petgraph;
#[cfg(feature = "vectors")]
pub use crate::traverse::{Hit, Nearest};
pub use crate::traverse::{Ids, Path, Paths, Visit, Walk};
#[cfg(feature = "fulltext")]
pub use crate::traverse::{TextHit, TextSearch, TextSpan};
pub use crate::value::{DateTime, Duration, Point, Value, ValueKind, ZonedDateTime, ZonedTime};

/// For generated code alone.
#[doc(hidden)]
pub mod __private {
    pub use crate::marker::{Identity, Scope};
    #[cfg(feature = "query")]
    pub use crate::query::checked::{Columns, Enumeration, enum_value, read, write};
}

/// Wraps the code that is generated for `.cypher` files.
#[cfg(feature = "query")]
#[doc(hidden)]
#[macro_export]
macro_rules! __checked_queries {
    ($($code:item)*) => { $($code)* };
}

/// Stands in for the code that is generated for `.cypher` files.
#[cfg(not(feature = "query"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __checked_queries {
    ($($code:item)*) => {
        compile_error!("the schema has `.cypher` files, which need capngraph's feature `query`");
    };
}

/// Declares the module that `capngraph_build::compile` generated for a schema.
///
/// The module is named after the schema's file. It holds `SCHEMA`, a marker type with field
/// constants for each node and edge type, and capnpc's modules of readers and builders.
#[macro_export]
macro_rules! include_schema {
    ($(#[$attribute:meta])* $visibility:vis mod $name:ident) => {
        $(#[$attribute])*
        $visibility mod $name {
            include!(concat!(env!("OUT_DIR"), "/capngraph/", stringify!($name), "/mod.rs"));
        }
    };
}
