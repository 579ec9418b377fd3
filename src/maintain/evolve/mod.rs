//! Schema evolution: moves a store from its schema to a new one.

mod plan;
mod steps;

use std::fmt;

use capngraph_schema::Schema;
use plan::Plan;

use crate::error::Result;
use crate::graph::Graph;
use crate::record::{Fields, Record};
use crate::storage::Progress;

type Migration<'a> = Box<dyn for<'t> FnMut(&Record<'t>) -> Result<Fields<'t>> + 'a>;

impl Graph {
    /// Prepares to replace the stored schema with `schema`.
    ///
    /// ```no_run
    /// # fn main() -> capngraph::Result<()> {
    /// # let schema: capngraph::Schema = unimplemented!();
    /// let graph = capngraph::Graph::open_existing("flights.db")?;
    /// for change in graph.evolve(&schema).run()? {
    ///     println!("{change}");
    /// }
    /// # Ok(()) }
    /// ```
    pub fn evolve<'a>(&'a self, schema: &'a Schema) -> Evolution<'a> {
        Evolution {
            graph: self,
            schema,
            migrations: Vec::new(),
            discarded: Vec::new(),
            report: Box::new(|_| ()),
        }
    }
}

/// A change of schema that has not begun.
///
/// Additions and renames touch no record. A new index or constraint, or a change of `cold`, reads
/// the records in batches, and resumes after a crash when it is run again. Anything that would make
/// old records read wrongly is refused, unless the type has no records or a [`migrate`](Self::migrate).
/// A change of `vector` runs in one transaction.
/// Readers see the old schema until the last commit, and then all of the new one.
#[must_use = "call `plan` or `run`"]
pub struct Evolution<'a> {
    graph: &'a Graph,
    schema: &'a Schema,
    migrations: Vec<(String, Migration<'a>)>,
    discarded: Vec<String>,
    report: Box<dyn FnMut(Progress<'_>) + 'a>,
}

/// One line of an evolution's plan.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// What changes, like `add Airport.terminals`.
    pub description: String,
    /// Whether it has to read every record of its type.
    pub reads_records: bool,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}{}",
            self.description,
            if self.reads_records { " (reads every record)" } else { "" }
        )
    }
}

impl<'a> Evolution<'a> {
    /// Rewrites each record of a type, named as the store has it now, for a change that is otherwise
    /// refused. `convert` is given the old record, and returns values under the new schema's names.
    ///
    /// Ids, edges, labels and open properties stay. A field that `convert` leaves out keeps its old
    /// value, which must fit. The whole evolution then runs in one transaction.
    pub fn migrate(
        mut self,
        type_name: &str,
        convert: impl for<'t> FnMut(&Record<'t>) -> Result<Fields<'t>> + 'a,
    ) -> Self {
        self.migrations.push((type_name.into(), Box::new(convert)));
        self
    }

    /// Allows the new schema to lack a type that has records. They are deleted, with their edges.
    pub fn discard(mut self, type_name: &str) -> Self {
        self.discarded.push(type_name.into());
        self
    }

    /// Calls `report` after each batch.
    pub fn progress(self, report: impl FnMut(Progress<'_>) + 'a) -> Self {
        Self { report: Box::new(report), ..self }
    }

    fn draw_up(&self) -> Result<Plan> {
        let migrated: Vec<_> = self.migrations.iter().map(|(name, _)| name.clone()).collect();
        Plan::new(&self.graph.read()?, self.schema, &migrated, &self.discarded)
    }

    /// What [`run`](Self::run) would do, or why it would refuse. It reads no record, so a run can
    /// still fail on one that breaks a new constraint.
    pub fn plan(&self) -> Result<Vec<Change>> {
        Ok(self.draw_up()?.changes)
    }

    /// Makes the changes, and returns them. If it fails, the schema and the data are as they were.
    ///
    /// Other writers of this process wait until it ends.
    pub fn run(mut self) -> Result<Vec<Change>> {
        let mut writer = self.graph.writer()?;
        let plan = self.draw_up()?;
        if !plan.changes.is_empty() {
            steps::run(self.graph, &mut writer, &plan, &mut self.migrations, &mut self.report)?;
        }
        Ok(plan.changes)
    }
}
