//! The procedures that `CALL` runs: the built-in ones, and a program's own.
//!
//! | Part | Job |
//! |---|---|
//! | `value_type`, `procedure` | A procedure's signature and body, and the checks of what goes in and out |
//! | `type_names`, `arguments` | Spells types; reads the names and options that arguments hold |
//! | `contents`, `rules` | Lists labels, edge types and properties; indexes and constraints |
//! | `algorithms`, `paths`, `vectors` | Whole-graph algorithms, cheapest paths and vector search |
//! | `text` | Text search, alone or fused with a vector search |

#[cfg(feature = "algorithms")]
mod algorithms;
mod arguments;
mod contents;
mod paths;
mod procedure;
mod rules;
#[cfg(feature = "fulltext")]
mod text;
mod type_names;
mod value_type;
#[cfg(feature = "vectors")]
mod vectors;

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use capngraph_cypher::functions::{AggregateFunction, Function};
use capngraph_cypher::types::Type as Inferred;
pub use procedure::Procedure;
pub(crate) use procedure::ProcedureRows;
use procedure::rows;
pub use value_type::Type;

use super::budget::Budget;
use super::failure::Outcome;
use super::value::Value;
use crate::graph::ReadTxn;

/// Every built-in procedure, in the order of their names.
pub(crate) fn built_in() -> &'static [Procedure] {
    static ALL: LazyLock<Vec<Procedure>> = LazyLock::new(|| {
        let mut all = vec![
            Procedure::built_in("dbms.procedures", "The built-in procedures", list_procedures)
                .output("name", Type::Text)
                .output("signature", Type::Text)
                .output("description", Type::Text),
            Procedure::built_in("dbms.functions", "The functions", list_functions)
                .output("name", Type::Text)
                .output("signature", Type::Text)
                .output("aggregating", Type::Bool),
        ];
        all.extend(contents::procedures());
        all.extend(rules::procedures());
        all.extend(paths::procedures());
        #[cfg(feature = "algorithms")]
        all.extend(algorithms::procedures());
        #[cfg(feature = "vectors")]
        all.extend(vectors::procedures());
        #[cfg(feature = "fulltext")]
        all.extend(text::procedures());
        all.sort_by(|a, b| a.signature().name.cmp(&b.signature().name));
        all
    });
    &ALL
}

fn list_procedures<'t>(
    _: &'t ReadTxn<'t>,
    _: &[Value<'t>],
    _: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    Ok(rows(built_in().iter().map(|procedure| {
        let name = procedure.signature().name.as_str();
        vec![name.into(), procedure.to_string().into(), procedure.description().into()]
    })))
}

fn list_functions<'t>(
    _: &'t ReadTxn<'t>,
    _: &[Value<'t>],
    _: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let mut all = Vec::new();
    for function in Function::ALL {
        let parameters = parameters_text(function.arity(), |at| function.accepts(at));
        all.push((function.name(), parameters, false));
    }
    for function in AggregateFunction::ALL {
        let parameters = parameters_text(function.arity(), |at| function.accepts(at));
        all.push((function.name(), parameters, true));
    }
    all.sort_by_key(|(name, ..)| name.to_lowercase());
    Ok(rows(all.into_iter().map(|(name, parameters, aggregating)| {
        vec![name.into(), format!("{name}({parameters})").into(), aggregating.into()]
    })))
}

/// Like `STRING, INTEGER, [INTEGER]`, where the last may be left out.
fn parameters_text(
    arity: RangeInclusive<usize>,
    accepts: impl Fn(usize) -> Option<Vec<Inferred>>,
) -> String {
    let is_unbounded = *arity.end() == usize::MAX;
    let count = if is_unbounded { *arity.start() } else { *arity.end() };
    let mut parameters = Vec::new();
    for position in 0..count {
        let mut types = accepts(position).unwrap_or(vec![Inferred::Any]);
        types.retain(|ty| *ty != Inferred::Number);
        let names: Vec<_> = types.iter().map(type_names::of_type).collect();
        let names = names.join(" | ");
        parameters.push(if position < *arity.start() { names } else { format!("[{names}]") });
    }
    if is_unbounded {
        parameters.push("...".into());
    }
    parameters.join(", ")
}
