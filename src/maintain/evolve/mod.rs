//! Schema evolution: moves a store from its schema to a new one.

// Each of these uses only those above it.
mod request;

mod pairing;

mod carry;

mod repeat_guard;

mod plan;

mod batches;

mod rewrite;

mod steps;

use std::fmt;

use capngraph_schema::Schema;
use plan::Plan;
use request::{Conversion, FieldStatement, Migration, Request};

use crate::error::{Error, Result};
use crate::graph::{Graph, ReadTxn};
use crate::record::{Fields, Record};
use crate::schema::Applied;
use crate::storage::Progress;

impl Graph {
    /// Prepares to replace the stored schema with `schema`.
    ///
    /// The same call may run at every start of a service: once the store has the schema, it
    /// changes nothing.
    ///
    /// ```
    /// # let older = capngraph::Graph::temporary(&flights::passages::SCHEMA)?;
    /// # let path = older.path();
    /// let graph = capngraph::Graph::open_existing(path)?;
    /// for change in graph.evolve(&flights::SCHEMA).run()? {
    ///     println!("{change}");
    /// }
    /// assert!(graph.evolve(&flights::SCHEMA).run()?.is_empty());
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn evolve<'a>(&'a self, schema: &'a Schema) -> Evolution<'a> {
        Evolution { graph: self, schema, request: Request::default(), report: Box::new(|_| ()) }
    }
}

impl ReadTxn<'_> {
    /// The names of the [conversions](Evolution::convert) that the store has had, oldest first.
    pub fn conversions(&self) -> Result<Vec<String>> {
        Ok(Applied::load(&self.cx.txn)?.conversions)
    }
}

/// A change of schema that has not begun.
///
/// Additions and renames touch no record, but for a field that is added to a member of a union.
/// That, a new index or constraint, or a change of `cold` reads the records in batches, and resumes
/// after a crash when it is run again. A change of `vector` runs in one transaction.
///
/// A change that would make old records read wrongly is refused, unless the type has no records or
/// is to be rewritten. [`rewrite`](Self::rewrite), [`rename_field`](Self::rename_field),
/// [`drop_field`](Self::drop_field), [`migrate`](Self::migrate) and [`convert`](Self::convert) each
/// ask for that. The whole evolution then runs in one transaction, and ids, edges, labels and open
/// properties stay.
///
/// Readers see the old schema until the last commit, and then all of the new one.
#[must_use = "call `plan` or `run`"]
pub struct Evolution<'a> {
    graph: &'a Graph,
    schema: &'a Schema,
    request: Request<'a>,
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
        let cost = if self.reads_records { " (reads every record)" } else { "" };
        write!(f, "{}{cost}", self.description)
    }
}

impl<'a> Evolution<'a> {
    /// Allows the layout of a type, named as the store has it now, to change.
    ///
    /// Each value is carried to the field of the same name, and must fit there exactly. A field
    /// that the new schema lacks needs [`rename_field`](Self::rename_field) or
    /// [`drop_field`](Self::drop_field), unless only its name has changed and no other field could
    /// be meant.
    pub fn rewrite(mut self, type_name: &str) -> Self {
        self.request.rewritten.push(type_name.into());
        self
    }

    /// States that the values of the field `from` belong in `to`, whatever the two fields' numbers.
    /// A field of a group or of a nested struct is named like `address.city`.
    pub fn rename_field(mut self, type_name: &str, from: &str, to: &str) -> Self {
        self.request.statements.push(FieldStatement {
            type_name: type_name.into(),
            field: from.into(),
            new_name: Some(to.into()),
        });
        self
    }

    /// States that the values of a field are to be deleted, even if a new field has its number.
    pub fn drop_field(mut self, type_name: &str, field: &str) -> Self {
        self.request.statements.push(FieldStatement {
            type_name: type_name.into(),
            field: field.into(),
            new_name: None,
        });
        self
    }

    /// Rewrites each record of a type, named as the store has it now, as the type changes.
    /// `convert` is given the old record, and returns values under the new schema's names.
    ///
    /// It runs only if the type differs between the store and the new schema, so a second run does
    /// nothing. To change values alone, use [`convert`](Self::convert).
    ///
    /// A field that `convert` leaves out is carried as [`rewrite`](Self::rewrite) says, and one that
    /// the new schema lacks is dropped. If a new field could be meant to continue such a field,
    /// `convert` must set the new one, or the run is refused.
    pub fn migrate(
        mut self,
        type_name: &str,
        convert: impl for<'t> FnMut(&Record<'t>) -> Result<Fields<'t>> + 'a,
    ) -> Self {
        self.request.migrations.retain(|earlier| earlier.type_name != type_name);
        let migration = Migration { type_name: type_name.into(), function: Box::new(convert) };
        self.request.migrations.push(migration);
        self
    }

    /// Changes the values of a type's records, once in the life of the store. The store records
    /// `name`, and later evolutions skip a conversion with that name.
    ///
    /// Conversions run in the order given, after the schema has changed. So `type_name`, the record
    /// that `convert` is given and the values that it returns are all of the new schema.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let evolution = graph.evolve(&flights::SCHEMA).convert("miles to km", "Route", |route| {
    ///     let kilometres = route.value("dist")?.as_i64().map(|miles| miles * 1609 / 1000);
    ///     Ok(capngraph::Fields::new().set("dist", kilometres))
    /// });
    /// evolution.run()?;
    /// assert_eq!(graph.read()?.conversions()?, ["miles to km"]);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn convert(
        mut self,
        name: &str,
        type_name: &str,
        convert: impl for<'t> FnMut(&Record<'t>) -> Result<Fields<'t>> + 'a,
    ) -> Self {
        self.request.conversions.push(Conversion {
            name: name.into(),
            type_name: type_name.into(),
            function: Box::new(convert),
        });
        self
    }

    /// Allows the new schema to lack a type that has records. They are deleted, with their edges.
    ///
    /// In an open graph this may name an undeclared edge type. The empty name stands for the untyped
    /// nodes, which a schema that is not open has no room for.
    pub fn discard(mut self, type_name: &str) -> Self {
        self.request.discarded.push(type_name.into());
        self
    }

    /// Calls `report` after each batch.
    pub fn progress(self, report: impl FnMut(Progress<'_>) + 'a) -> Self {
        Self { report: Box::new(report), ..self }
    }

    fn make_plan(&self) -> Result<Plan> {
        Plan::new(&self.graph.read()?, self.schema, &self.request)
    }

    /// What [`run`](Self::run) would do. For a type that is rewritten, it lists every field that is
    /// carried, converted, dropped or added.
    ///
    /// It reads no record and calls no function, so a run can still fail on a record.
    ///
    /// # Errors
    ///
    /// [`Error::SchemaMismatch`] names each change that is refused, and [`Error::UnknownName`] a
    /// type or field that the store does not have.
    pub fn plan(&self) -> Result<Vec<Change>> {
        Ok(self.make_plan()?.changes)
    }

    /// Makes the changes, and returns them. Other writers of this process wait until it ends.
    ///
    /// # Errors
    ///
    /// Those of [`plan`](Self::plan), and those that name a record: one whose value does not fit its
    /// new field, or that breaks a constraint. The schema and the data are then as they were.
    pub fn run(mut self) -> Result<Vec<Change>> {
        let mut writer = self.graph.writer()?;
        loop {
            let plan = self.make_plan()?;
            match steps::run(self.graph, &mut writer, &plan, &mut self.request, &mut self.report) {
                // Another process was first, as when several copies of a service start together.
                Err(Error::Busy(_)) if self.graph.read()?.cx.catalog.versions != plan.versions => {}
                outcome => return outcome.map(|()| plan.changes),
            }
        }
    }
}
