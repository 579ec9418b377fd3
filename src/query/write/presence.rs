//! Lets a record lack a required value until its statement ends.
//!
//! `MERGE (u:User {id: 1}) ON CREATE SET u.name = 'Ann'` stores the node before it has its name.

use capngraph_cypher::Span;

use super::{WORK_PER_WRITE, Writer};
use crate::error::{ErrorKind, Result};
use crate::graph::WriteTxn;
use crate::query::failure::{Failure, Outcome};
use crate::schema::TypeInfo;

/// Runs a write, which returns the record's id. If it breaks a constraint, it is tried again with no
/// value required, and then the record is added to `incomplete`.
pub(super) fn write_leniently(
    info: &TypeInfo,
    incomplete: &mut Vec<(u64, Span)>,
    span: Span,
    mut write: impl FnMut(&TypeInfo) -> Result<u64>,
) -> Result<u64> {
    match write(info) {
        Err(error) if error.kind() == ErrorKind::Constraint => {
            let mut lenient = info.clone();
            lenient.value_constraints.retain(|constraint| constraint.kind.is_some());
            write(&lenient).inspect(|id| incomplete.push((*id, span)))
        }
        outcome => outcome,
    }
}

/// Fails if the record still exists, and breaks a constraint.
fn verify(txn: &mut WriteTxn<'_>, id: u64) -> Result<()> {
    let catalog = txn.catalog();
    let Some(info) = catalog.of(id) else { return Ok(()) };
    match txn.edit(info, id, |_, _, _| Ok(())) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}

impl Writer<'_, '_> {
    /// Fails for a record that still lacks a required value.
    pub(super) fn verify_incomplete_records(&mut self) -> Outcome<()> {
        for (id, span) in std::mem::take(&mut self.incomplete) {
            self.run.budget.work(WORK_PER_WRITE)?;
            verify(self.txn, id).map_err(|error| Failure::from(error).at(span))?;
        }
        Ok(())
    }
}
