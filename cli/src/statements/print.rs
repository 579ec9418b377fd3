//! Prints the result of one statement.

use std::io::Write;

use anyhow::Result;
use capngraph::files::{result_text, row_json};
use capngraph::query::{Rows, Value};

use super::script::Statement;
use super::{Runner, Summary};
use crate::output::{Output, Table, note, object, printable};

/// A long script may repeat one mistake in every statement. Later warnings are not shown.
const MAX_WARNINGS: usize = 100;

impl Runner {
    /// Prints the warnings, the rows as they come, and the plan if the statement asked for it.
    pub(super) fn print(
        &mut self,
        statement: &Statement<'_>,
        rows: capngraph::Result<Rows<'_>>,
        summary: &mut Summary,
        out: &mut Output,
    ) -> Result<()> {
        let mut rows = rows?;
        summary.changes += rows.changes();
        for warning in rows.warnings().iter().take(MAX_WARNINGS - self.warnings) {
            let text = statement.render(warning.span(), warning.message(), warning.suggestion());
            note(format_args!("warning: {text}"));
            self.warnings += 1;
        }
        let mut table = Table::new(rows.columns().iter().map(|name| printable(name))).unclipped();
        let printed = self.print_rows(&mut rows, &mut table, out);
        // The rows before an error are printed too.
        let finished = table.finish(out);
        summary.rows += printed?;
        finished?;
        let Some(plan) = rows.plan().map(|plan| plan.to_string()) else { return Ok(()) };
        if out.json {
            return Ok(out.json_line(&object([("plan", plan)]))?);
        }
        self.separate(out)?;
        Ok(plan.lines().try_for_each(|line| out.line(line))?)
    }

    /// Returns the number of rows.
    fn print_rows(
        &mut self,
        rows: &mut Rows<'_>,
        table: &mut Table,
        out: &mut Output,
    ) -> Result<u64> {
        let txn = rows.txn();
        let columns = rows.columns().to_vec();
        let mut count = 0;
        for row in rows {
            let row = row?;
            self.check()?;
            if let Some(drawing) = &mut self.drawing {
                drawing.add(txn, row.values())?;
            }
            count += 1;
            if out.json {
                writeln!(out, "{}", row_json(txn, &columns, row.values())?)?;
                continue;
            }
            if count == 1 {
                self.separate(out)?;
            }
            let cell = |value: &Value<'_>| match value {
                // A table aligns these to the right.
                Value::Null => Ok(capngraph::Value::Null),
                Value::Int(int) => Ok((*int).into()),
                Value::UInt(int) => Ok((*int).into()),
                Value::Float(float) if float.is_finite() => Ok((*float).into()),
                _ => result_text(txn, value).map(Into::into),
            };
            table.row(out, row.values().iter().map(cell).collect::<Result<Vec<_>, _>>()?)?;
        }
        Ok(count)
    }

    /// Leaves an empty line before each table or plan but the first.
    fn separate(&mut self, out: &mut Output) -> Result<()> {
        if std::mem::replace(&mut self.has_printed, true) {
            writeln!(out)?;
        }
        Ok(())
    }
}
