//! Runs a statement in a transaction.

use std::sync::Arc;

use capngraph_cypher::ir::{Body, Mode};
use capngraph_cypher::{Class, Code};

use super::changes::Changes;
use super::execute::{Pipeline, Run};
use super::failure::Failure;
use super::options::QueryOptions;
use super::params::Params;
use super::prepare::{Prepared, prepare, with_stack};
use super::rows::Rows;
use super::{commands, write};
use crate::error::Result;
use crate::graph::{ReadTxn, WriteTxn};

impl ReadTxn<'_> {
    /// Runs an openCypher statement that only reads. Its plan is cached, so pass values as parameters.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let txn = graph.read()?;
    /// let text = "MATCH (:Airport {code: $code})-[:Route]->(next) RETURN next.city AS city ORDER BY city";
    /// for row in txn.query(text, [("code", "AUS")])? {
    ///     println!("{}", row?.get::<&str>("city")?);
    /// }
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Query`](crate::Error::Query) if the statement is malformed, does not fit the schema, lacks a
    /// parameter or writes. Errors that depend on the data come with the rows.
    pub fn query<'p>(&self, text: &str, params: impl Into<Params<'p>>) -> Result<Rows<'_>> {
        self.query_with(text, params, &QueryOptions::new())
    }

    /// Like [`query`](Self::query), with a deadline, a memory limit or other options.
    ///
    /// # Errors
    ///
    /// Those of [`query`](Self::query).
    pub fn query_with<'p>(
        &self,
        text: &str,
        params: impl Into<Params<'p>>,
        options: &QueryOptions,
    ) -> Result<Rows<'_>> {
        read(self, prepare(self, text, options)?, params.into(), options)
    }
}

impl WriteTxn<'_> {
    /// Runs any openCypher statement. One that writes has finished when this returns, whether or not
    /// its rows are read.
    ///
    /// ```
    /// use capngraph::{Graph, Schema};
    ///
    /// let graph = Graph::temporary(&Schema::open_graph())?;
    /// let created = graph.write(|txn| {
    ///     let text = "UNWIND $names AS name CREATE (:Person {name: name})";
    ///     Ok(txn.query(text, [("names", ["Ann", "Bo"])])?.changes().nodes_created)
    /// })?;
    /// assert_eq!(created, 2);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Query`](crate::Error::Query) if the statement is refused or fails. It has then changed
    /// nothing, and the transaction can carry on.
    pub fn query<'p>(&mut self, text: &str, params: impl Into<Params<'p>>) -> Result<Rows<'_>> {
        self.query_with(text, params, &QueryOptions::new())
    }

    /// Like [`query`](Self::query), with a deadline, a memory limit or other options.
    ///
    /// # Errors
    ///
    /// Those of [`query`](Self::query).
    pub fn query_with<'p>(
        &mut self,
        text: &str,
        params: impl Into<Params<'p>>,
        options: &QueryOptions,
    ) -> Result<Rows<'_>> {
        read_or_write(self, text, params.into(), options)
    }
}

fn start(prepared: Arc<Prepared>, params: Params<'_>, options: &QueryOptions) -> Result<Run> {
    let mode = prepared.plan.statement.mode;
    let parameters = if mode == Mode::Explain { Vec::new() } else { params.bind(&prepared)? };
    let mut run = Run::new(prepared, parameters, Arc::new(options.budget()));
    run.threads = options.threads;
    if mode == Mode::Profile {
        run.profile = Some(run.empty_profile());
    }
    run.budget.check_now().map_err(|failure| run.prepared.error(failure))?;
    Ok(run)
}

/// Whether running the statement would write.
fn writes(prepared: &Prepared) -> bool {
    let statement = &prepared.plan.statement;
    let is_command = matches!(statement.body, Body::Command(_));
    statement.mode != Mode::Explain && (is_command || statement.first_write.is_some())
}

fn read<'t>(
    txn: &'t ReadTxn<'t>,
    prepared: Arc<Prepared>,
    params: Params<'_>,
    options: &QueryOptions,
) -> Result<Rows<'t>> {
    if writes(&prepared) {
        return Err(prepared.refusal(capngraph_cypher::Error::new(
            Class::SemanticError,
            Code::WriteInReadTransaction,
            "this statement writes, so it needs a write transaction",
            prepared.plan.statement.first_write.unwrap_or_default(),
        )));
    }
    let run = start(prepared, params, options)?;
    Rows::start(txn, run)
}

fn read_or_write<'t>(
    txn: &'t mut WriteTxn<'_>,
    text: &str,
    params: Params<'_>,
    options: &QueryOptions,
) -> Result<Rows<'t>> {
    let mut prepared = prepare(txn, text, options)?;
    if !writes(&prepared) {
        return read(txn, prepared, params, options);
    }
    let mut changes = Changes::default();
    let (run, batches) = txn.atomically(|txn| -> Result<_> {
        let statement = &prepared.plan.statement;
        if !statement.new_edge_types.is_empty() {
            for name in &statement.new_edge_types {
                let place = statement.first_write.unwrap_or_default();
                let created = txn.edge_type_or_create(name);
                created.map_err(|error| prepared.error(Failure::from(error).at(place)))?;
            }
            prepared = prepare(txn, text, options)?;
        }
        let run = start(prepared, params, options)?;
        let statement = &run.plan().statement;
        let batches = match &statement.body {
            Body::Command(command) => {
                commands::run(txn, command, &mut changes).map(|()| Vec::new())
            }
            Body::Query(_) => with_stack(statement.depth, || write::run(txn, &run, &mut changes)),
        };
        let batches = batches.map_err(|failure| run.prepared.error(failure))?;
        Ok((run, batches))
    })?;
    let pipeline = Pipeline::finished(&run.plan().steps, batches);
    Ok(Rows::finished(txn, run, pipeline, changes))
}
