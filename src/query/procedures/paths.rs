//! The procedure that finds a cheapest path.

use super::arguments::{Followed, Options};
use super::procedure::{Procedure, ProcedureRows, rows};
use super::value_type::Type;
use crate::graph::ReadTxn;
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::value::{Path, Value};

pub(super) fn procedures() -> [Procedure; 1] {
    [Procedure::built_in("algo.cheapestPath", "A path with the least sum of weights", cheapest)
        .input("source", Type::Node)
        .input("target", Type::Node)
        .input("weight", Type::Text)
        .optional_input("edgeTypes", Type::Any)
        .optional_input("options", Type::Map)
        .output("path", Type::Path)
        .output("cost", Type::Float)]
}

/// Gives no row if an end is null, or if there is no path.
fn cheapest<'t>(
    txn: &'t ReadTxn<'t>,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let options = Options::new(&arguments[4], &["direction"])?;
    let followed = Followed::new(&txn.cx.catalog, &arguments[3], &options)?;
    let weight = followed.weight(&arguments[2])?;
    let [Value::Node(source), Value::Node(target), ..] = *arguments else { return Ok(rows([])) };
    let check = |edges: usize, bytes| {
        budget.work(edges + 1)?;
        budget.fits(bytes)
    };
    let found = txn.paths(followed.via).cheapest_checked(source, target, weight, check)?;
    Ok(rows(
        found.map(|path| {
            vec![Value::Path(Path::new(path.nodes, path.edges)), Value::Float(path.cost)]
        }),
    ))
}
