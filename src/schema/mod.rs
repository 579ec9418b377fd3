//! The stored schema at run time: types, their ids, and the indexes and constraints in force.

mod applied;
#[cfg(feature = "query")]
mod attachment;
mod catalog;
mod context;
mod label_rules;
mod rule;
pub(crate) mod stored;
mod text_index;
mod type_info;
mod unions;
mod vectors;

pub(crate) use applied::{Applied, AppliedMigration};
#[cfg(feature = "query")]
pub(crate) use attachment::Attachment;
pub(crate) use capngraph_schema::model;
pub(crate) use catalog::Catalog;
#[cfg(feature = "files")]
pub(crate) use catalog::MAX_UNDECLARED_EDGE_TYPES;
pub(crate) use context::Context;
pub(crate) use label_rules::{LabelIndex, LabelScope};
pub(crate) use rule::StoredRule;
pub use rule::{Rule, RuleKind};
pub(crate) use text_index::TextIndex;
pub(crate) use type_info::{DirectAccess, Index, Source, TypeInfo, UNTYPED};
pub(crate) use unions::{Unions, struct_within};
