//! The names that a query on a graph can use, for completion.

use std::borrow::Cow;
use std::collections::BTreeSet;

use capngraph_cypher::functions::{AggregateFunction, Function};

use super::procedures;
use crate::error::Result;
use crate::graph::ReadTxn;
use crate::storage::dictionary::Kind;

/// The names that a query can use: those that the schema declares, and those that were ever stored.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Vocabulary {
    /// Node types and labels.
    pub labels: BTreeSet<String>,
    /// Edge types.
    pub edge_types: BTreeSet<String>,
    /// Fields and open properties.
    pub properties: BTreeSet<String>,
    /// Functions, aggregating or not.
    pub functions: BTreeSet<String>,
    /// The built-in procedures.
    pub procedures: BTreeSet<String>,
}

impl Vocabulary {
    /// Reads the catalog and the dictionary of names, and no records.
    ///
    /// # Errors
    ///
    /// [`Corrupt`](crate::Error::Corrupt) if the dictionary cannot be read.
    pub fn of(txn: &ReadTxn<'_>) -> Result<Self> {
        let mut all = Self::default();
        for info in txn.cx.catalog.types() {
            let names = if info.is_edge() { &mut all.edge_types } else { &mut all.labels };
            names.extend((!info.is_untyped()).then(|| info.shown_name.clone()));
            names.extend(info.labels.iter().cloned());
            let outermost = info.columns.iter().filter(|column| column.path.len() == 1);
            all.properties.extend(outermost.map(|column| column.shown_name.clone()));
        }
        let owned = |(name, _): (&str, u32)| name.to_owned();
        all.labels.extend(Kind::Label.all(&txn.cx.txn)?.into_iter().map(owned));
        all.properties.extend(Kind::Property.all(&txn.cx.txn)?.into_iter().map(owned));
        all.functions.extend(Function::ALL.iter().map(|function| function.name().into()));
        all.functions.extend(AggregateFunction::ALL.iter().map(|function| function.name().into()));
        let built_in = procedures::built_in().iter();
        all.procedures.extend(built_in.map(|procedure| procedure.signature().name.clone()));
        Ok(all)
    }
}

/// A label, an edge type or a property as a query spells it: in backticks, unless it is one word.
pub fn quoted_name(name: &str) -> Cow<'_, str> {
    let starts_a_word = name.starts_with(|c: char| c.is_alphabetic() || c == '_');
    if starts_a_word && name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return name.into();
    }
    format!("`{}`", name.replace('`', "``")).into()
}
