//! Checks a query more strictly than a store does, and finds the types of its parameters and columns.

use std::collections::BTreeSet;

use capngraph_cypher::ir::{Body, Clause, Mode, ResultColumn, Statement, ValueType};
use capngraph_cypher::{Code, Warning};

use super::environment::Environment;
use super::parameters;
use super::source::Query;
use crate::Error;

/// What a query's function takes and gives.
pub(super) struct Signature {
    /// In the order of their first uses. One with no type takes any value.
    pub parameters: Vec<(String, Option<ValueType>)>,
    pub columns: Vec<ResultColumn>,
    pub writes: bool,
    /// Whether the nodes and edges in its rows may have no records any more.
    pub deletes: bool,
}

pub(super) fn check(
    query: &Query<'_>,
    environment: &Environment,
    warnings: &mut Vec<String>,
) -> Result<Signature, Error> {
    // The first pass knows only the names that the schema and the queries give. A near miss of one
    // is worth a warning even where the schema is open.
    let first = compile(query, environment)?;
    if first.mode != Mode::Run {
        return Err(query.error("a checked query cannot start with EXPLAIN or PROFILE"));
    }
    for warning in &first.warnings {
        warnings.extend(warning.suggestion.as_ref().map(|name| query.warning(warning, name)));
    }

    // The second pass allows for all that a store may hold, so any warning is of a sure mistake.
    let mut environment = environment.clone();
    environment.assumes_open_names = true;
    if environment.schema.open {
        // No query can spell the empty name, which stands for the edge types that this one does not name.
        environment.add_edge_type("");
        let unknown = first.labels.iter().filter(|label| label.types.is_empty());
        let names: BTreeSet<_> =
            unknown.map(|label| &label.name).chain(&first.new_edge_types).collect();
        names.into_iter().for_each(|name| environment.add_edge_type(name));
    }
    let mut second = compile(query, &environment)?;
    if let Some(warning) = second.warnings.first() {
        return Err(mistake(query, warning));
    }

    second.parameters.sort_by_key(|parameter| parameter.span.start);
    let mut parameters = Vec::new();
    for parameter in &second.parameters {
        let value = parameters::resolve(query, parameter)?;
        if let Some(value) = &value {
            // A column that repeats a parameter is not borrowed from the map.
            let unstored = ValueType { storage: None, ..value.clone() };
            environment.parameters.insert(parameter.name.clone(), unstored);
        }
        parameters.push((parameter.name.clone(), value));
    }

    // The third pass has the parameters' types, and so those of the columns computed from them.
    let third = compile(query, &environment)?;
    Ok(Signature {
        parameters,
        writes: third.first_write.is_some() || matches!(third.body, Body::Command(_)),
        deletes: matches!(&third.body, Body::Query(clauses) if deletes(clauses)),
        columns: third.columns,
    })
}

fn compile(query: &Query<'_>, environment: &Environment) -> Result<Statement, Error> {
    capngraph_cypher::compile(query.text(), environment).map_err(|mut error| {
        if error.code == Code::ProcedureNotFound {
            error.0.message =
                "a checked query can call only the built-in algorithms, searches and \
                lists of names; run other procedures with `txn.query`"
                    .into();
        }
        query.refusal(&error)
    })
}

fn mistake(query: &Query<'_>, warning: &Warning) -> Error {
    let mut message = warning.message.clone();
    if warning.code == Code::UnknownLabel && warning.suggestion.is_none() {
        message += "; if other code gives it to nodes, list it in a `// labels:` comment";
    }
    query.error_at(warning.span, &message, warning.suggestion.as_deref())
}

fn deletes(clauses: &[Clause]) -> bool {
    clauses.iter().any(|clause| match clause {
        Clause::Delete { .. } => true,
        Clause::Subquery { clauses, .. } | Clause::Foreach { clauses, .. } => deletes(clauses),
        Clause::Union { parts, .. } => parts.iter().any(|part| deletes(part)),
        _ => false,
    })
}
