//! `capngraph infer`

use std::io::Write;

use anyhow::Result;
use capngraph::Value;
use capngraph::files::Inferred;

use crate::arguments::refuse_namespace;
use crate::inputs::Inputs;
use crate::output::{Output, ProgressBar, note, object};

/// Print a schema that fits some files
///
/// It reads every row. Import the files with the same flags, or do both with `import --create`.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph infer --nodes airports.csv --edges routes.csv > flights.capnp
  capngraph infer --nodes Person=staff.csv --date-format dmy")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// Expect an import that makes a node for each end of an edge that has none
    #[arg(long)]
    create_nodes: bool,
    #[arg(from_global)]
    namespace: Option<String>,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        refuse_namespace(self.namespace.as_ref())?;
        let bar = ProgressBar::new();
        let inferred =
            self.inputs.0.create_nodes(self.create_nodes).infer_with_progress(|at| bar.reading(at));
        drop(bar);
        print(out, inferred?)
    }
}

/// Prints the schema, with its warnings on standard error.
pub(super) fn print(out: &mut Output, inferred: Inferred) -> Result<()> {
    inferred.warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
    Ok(match out.json {
        true => out.json_line(&object([
            ("schema", Value::from(inferred.schema)),
            ("decisions", inferred.decisions.into_iter().collect()),
        ])),
        false => out.write_all(inferred.schema.as_bytes()),
    }?)
}
