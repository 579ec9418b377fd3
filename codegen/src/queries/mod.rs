//! Compiles `.cypher` files into functions and row structs.
//!
//! | Part | Job |
//! |---|---|
//! | `source` | Splits a file into named queries, and words errors with their places |
//! | `procedures`, `environment` | What the checker is told about a graph that has no store yet |
//! | `parameters`, `check` | Gives each parameter one type; refuses what cannot be meant |
//! | `names`, `types`, `emit` | Rust's names, types and code |

mod check;
mod emit;
mod environment;
mod names;
mod parameters;
mod procedures;
mod source;
#[cfg(all(test, feature = "embedded"))]
mod tests;
mod types;

use std::path::PathBuf;

use capngraph_cypher::schema::GraphSchema;
use capngraph_schema::model::Model;

use self::emit::Emitter;
use self::environment::Environment;
use self::source::Source;
use self::types::RustTypes;
use crate::Error;
use crate::readers::Readers;

/// The code to add to the schema's module. What the user should know is added to `warnings`.
pub(crate) fn generate(
    paths: &[PathBuf],
    model: &Model,
    readers: &Readers,
    warnings: &mut Vec<String>,
) -> Result<String, Error> {
    let sources = paths.iter().map(|path| Source::read(path)).collect::<Result<Vec<_>, _>>()?;
    let mut queries = Vec::new();
    let mut labels = Vec::new();
    for source in &sources {
        queries.extend(source.queries()?);
        labels.extend(source.listed_labels());
    }
    if queries.is_empty() {
        return Ok(String::new());
    }
    for query in &queries {
        let written = capngraph_cypher::written_labels(query.text());
        labels.extend(written.map_err(|error| query.refusal(&error))?);
    }

    let environment = Environment::new(GraphSchema::from_model(model), labels);
    let mut emitter = Emitter::new(RustTypes { model, readers });
    for query in &queries {
        emitter.query(query, &check::check(query, &environment, warnings)?)?;
    }
    Ok(emitter.finish())
}
