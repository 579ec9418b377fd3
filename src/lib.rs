//! An embedded, transactional property graph that reads Cap'n Proto records straight from LMDB's
//! mapped pages.
//!
//! Compile a schema with `capngraph_build::compile`, declare it with [`include_schema!`], and open a
//! [`Graph`]. A [`ReadTxn`] gets records, [finds](ReadTxn::find) them and [walks](ReadTxn::walk) the
//! edges, and a [`WriteTxn`] changes them. Methods that end in `_by_name` take a type's name at run
//! time instead of a generated marker.
//!
//! What these pages show keeps working in every later release. Hidden items and the `testing`
//! feature are not part of that promise, and nor is the wording of messages.
#![warn(missing_debug_implementations)]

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

mod graph;

mod traverse;

#[cfg(feature = "files")]
pub mod files;

mod maintain;

mod opaque;

#[cfg(feature = "snapshots")]
pub mod snapshot;

#[cfg(feature = "testing")]
#[doc(hidden)]
pub mod testing;

#[cfg(feature = "compile")]
pub use capngraph_schema::Compiler;
pub use capngraph_schema::{Schema, SchemaError, SchemaFile};
/// The `capnp` crate that generated code is built on: 0.27, in every release. A program needs no
/// `capnp` dependency of its own, and may have one of any version.
pub use capnp;

pub use crate::error::{Error, Result, Violation};
pub use crate::graph::Loader;
pub use crate::graph::via::{self, Along, Direction, Via};
pub use crate::graph::{
    Counts, Cursor, DegreeHistogram, Edges, FieldStatistics, Find, GetMany, Graph, Link, Matches,
    Namespaces, Neighbors, Options, Plan, ReadTxn, Sizes, SourceOf, TargetOf, Upgraded, WriteTxn,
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
pub use crate::storage::{Durability, OpenReader, Progress};
#[cfg(feature = "algorithms")]
pub use crate::traverse::algorithms;
#[cfg(feature = "petgraph")]
pub use crate::traverse::petgraph;
#[cfg(feature = "vectors")]
pub use crate::traverse::{Hit, Nearest};
pub use crate::traverse::{Ids, Path, Paths, Walk};
pub use crate::value::{DateTime, Duration, Point, Value, ValueKind, ZonedDateTime};

/// For generated code alone.
#[doc(hidden)]
pub mod __private {
    pub use crate::marker::{Identity, Scope};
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
