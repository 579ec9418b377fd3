//! The procedures that find the nodes or edges whose vectors are nearest to a given one.

use super::arguments::{Options, count, invalid, type_named};
use super::procedure::{Procedure, ProcedureRows, rows};
use super::value_type::Type;
use crate::graph::ReadTxn;
use crate::id::Id;
use crate::marker::AnyElement;
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::value::Value;
use crate::schema::model::{Metric, VectorDef};
use crate::schema::{Catalog, TypeInfo};
use crate::storage::Table;
use crate::traverse::{Hit, Nearest};

/// A search of the index cannot be interrupted, and takes longer the more candidates it keeps. Past
/// this many, every vector is measured instead.
const MAX_EFFORT: usize = 4096;

pub(super) fn procedures() -> [Procedure; 2] {
    let finish = |procedure: Procedure, output, ty| {
        procedure
            .input("field", Type::Text)
            .input("count", Type::Int)
            .input("vector", Type::List(Box::new(Type::Any)))
            .optional_input("options", Type::Map)
            .output(output, ty)
            .output("score", Type::Float)
            .output("distance", Type::Float)
    };
    let nodes = Procedure::built_in(
        "db.index.vector.queryNodes",
        "The nodes with the nearest vectors",
        |txn, arguments, budget| nearest(txn, Table::Nodes, arguments, budget),
    );
    let edges = Procedure::built_in(
        "db.index.vector.queryRelationships",
        "The edges with the nearest vectors",
        |txn, arguments, budget| nearest(txn, Table::Edges, arguments, budget),
    );
    [finish(nodes, "node", Type::Node), finish(edges, "relationship", Type::Edge)]
}

/// Gives no rows if the vector is null.
fn nearest<'t>(
    txn: &'t ReadTxn<'t>,
    table: Table,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let (info, def) = vector_field(txn, table, &arguments[0])?;
    let wanted = count::<usize>("count", &arguments[1])?.min(txn.count_of(info)? as usize);
    let options = Options::new(&arguments[3], &["exact", "effort"])?;
    let Some(vector) = floats(&arguments[2])? else { return Ok(rows([])) };
    let search = start_search(txn, (info, def), &vector, wanted, &options, budget)?;
    let hits = search.hits_until(&|| budget.check_now().is_err());
    // If the search was interrupted, the budget knows why.
    budget.check_now()?;
    let metric = def.metric;
    Ok(rows(hits?.into_iter().map(move |hit| {
        let element = match table {
            Table::Nodes => Value::Node(Id::from_raw(hit.id.raw())),
            _ => Value::Edge(Id::from_raw(hit.id.raw())),
        };
        let distance = f64::from(hit.distance);
        vec![element, Value::Float(score(metric, distance)), Value::Float(distance)]
    })))
}

/// The numbers of a vector, or `None` if it is null.
pub(super) fn floats(vector: &Value<'_>) -> Outcome<Option<Vec<f32>>> {
    let Value::List(numbers) = vector else { return Ok(None) };
    let mut floats = Vec::with_capacity(numbers.len());
    for number in numbers.iter() {
        let float = number.as_f64().ok_or_else(|| invalid("vector", "all numbers", number))?;
        floats.push(float as f32);
    }
    Ok(Some(floats))
}

/// A search that follows the options `exact` and `effort`.
pub(super) fn start_search<'t, 'q>(
    txn: &'t ReadTxn<'t>,
    (info, def): (&TypeInfo, &VectorDef),
    vector: &'q [f32],
    wanted: usize,
    options: &Options<'_, '_>,
    budget: &Budget,
) -> Outcome<Nearest<'t, 'q, AnyElement>> {
    let effort = options.get("effort").map(|effort| count("effort", effort)).transpose()?;
    // The search gathers up to twice as many as are wanted, and then copies the best.
    budget.fits(wanted.saturating_mul(3 * size_of::<Hit<AnyElement>>()))?;

    let mut search = txn.nearest_by_name(&info.name, &def.field, vector, wanted);
    if options.flag("exact")? || effort.unwrap_or(2 * wanted).max(wanted) > MAX_EFFORT {
        search = search.exact();
    } else if let Some(effort) = effort {
        search = search.effort(effort);
    }
    Ok(search)
}

/// The field that an argument like `'Passage.embedding'` names.
pub(super) fn vector_field<'t>(
    txn: &'t ReadTxn<'t>,
    table: Table,
    name: &Value<'_>,
) -> Outcome<(&'t TypeInfo, &'t VectorDef)> {
    let catalog: &Catalog = &txn.cx.catalog;
    let Some((type_name, field)) = name.as_str().and_then(|name| name.split_once('.')) else {
        return Err(invalid(
            "field",
            "a type and its vector field, like 'Passage.embedding'",
            name,
        ));
    };
    let info = type_named(catalog, table, type_name)?;
    let field = info.column_spelled(field).map_or(field, |column| &info.columns[column].name);
    Ok((info, info.vector(info.source(&txn.cx.txn, field)?, field)?))
}

/// A similarity, which is greater for nearer vectors. Those of the first two metrics are Neo4j's,
/// and lie between 0 and 1.
fn score(metric: Metric, distance: f64) -> f64 {
    match metric {
        Metric::Euclidean => 1.0 / (1.0 + distance * distance),
        Metric::Cosine => (1.0 - distance / 2.0).clamp(0.0, 1.0),
        Metric::Dot => 0.0 - distance,
    }
}
