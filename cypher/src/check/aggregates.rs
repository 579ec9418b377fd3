//! Checks aggregate functions, and finds the expressions that a projection has already computed.

use foldhash::HashMap;

use super::Checker;
use super::expressions::Checked;
use super::scope::Read;
use super::typing::shallow;
use crate::error::{Code, Error, Result};
use crate::functions::AggregateFunction;
use crate::ir::{Aggregate, ExprKind, Slot, ValueType};
use crate::report::quoted;
use crate::syntax::tree;

/// What an aggregate function means at the current point.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Aggregation {
    #[default]
    Refused,
    /// In an item of a projection.
    Allowed,
    /// In the arguments of another.
    Nested,
    /// In the `ORDER BY` or `WHERE` of a projection that aggregates.
    Repeated,
}

/// The state of the projection being checked. A subquery starts with its own.
#[derive(Default)]
pub(super) struct Grouping<'a> {
    pub aggregation: Aggregation,
    /// Whether the rows are grouped by something, so that no group is empty.
    pub has_keys: bool,
    pub aggregates: Vec<Aggregate>,
    /// The output of each aggregate.
    pub outputs: HashMap<&'a tree::Expr<'a>, Slot>,
    /// The items without aggregates, each with its slot and the variables that it reads.
    pub items: HashMap<&'a tree::Expr<'a>, (Slot, Vec<Read<'a>>)>,
}

impl Grouping<'_> {
    pub fn is_in_aggregate(&self) -> bool {
        self.aggregation == Aggregation::Nested
    }
}

impl<'a> Checker<'a> {
    /// The slot of the item that is the same expression, if its names still mean the same.
    pub(super) fn projected(&self, syntax: &'a tree::Expr<'a>) -> Option<Slot> {
        let (slot, reads) = self.grouping.items.get(syntax)?;
        reads.iter().all(|read| self.scope.find(read.name) == Some(read.slot)).then_some(*slot)
    }

    pub(super) fn aggregate(
        &mut self,
        syntax: &'a tree::Expr<'a>,
        function: AggregateFunction,
        distinct: bool,
        arguments: &'a [tree::Expr<'a>],
    ) -> Result<Checked> {
        let span = syntax.span;
        let name = function.name();
        let aggregation = self.grouping.aggregation;
        if aggregation == Aggregation::Refused {
            let message = format!(
                "{name}() aggregates rows, and cannot stand here; compute it as an item of a WITH or RETURN"
            );
            return Err(Error::syntax(Code::InvalidAggregation, message, span));
        }
        if aggregation == Aggregation::Nested {
            let message = format!(
                "{name}() cannot stand inside another aggregate; compute it in an earlier WITH"
            );
            return Err(Error::syntax(Code::NestedAggregation, message, span));
        }
        if let Some(&slot) = self.grouping.outputs.get(syntax) {
            return Ok((ExprKind::Variable(slot), self.scope.value(slot).clone()));
        }

        let mark = self.scope.mark();
        self.grouping.aggregation = Aggregation::Nested;
        let accepts = |position| function.accepts(position);
        let arguments = self.arguments(name, function.arity(), accepts, arguments, span)?;
        self.grouping.aggregation = aggregation;
        if aggregation == Aggregation::Repeated {
            // The innermost frame has the projection's own names.
            let level = Some(self.scope.level());
            let advice = format!("make this {name}() one of the items");
            return Err(match self.scope.outer_reads(mark).find(|read| read.frame != level) {
                Some(read) => {
                    let message = format!(
                        "{} cannot be aggregated after the grouping; {advice}",
                        quoted(read.name)
                    );
                    Error::syntax(Code::UndefinedVariable, message, read.span)
                }
                None => {
                    let message = format!("the rows have already been grouped; {advice}");
                    Error::syntax(Code::InvalidAggregation, message, span)
                }
            });
        }
        self.scope.exempt_from_grouping(mark);

        let may_lack_values = !self.grouping.has_keys || arguments.nullable().contains(&true);
        let nullable = may_lack_values && function.may_be_null();
        let value = match (function, &arguments.values[..]) {
            (AggregateFunction::Min | AggregateFunction::Max, [value]) => {
                value.with_nullable(nullable)
            }
            (AggregateFunction::Collect, [value]) => value.with_nullable(false).list(),
            _ => ValueType::new(shallow(function.result(&arguments.types())), nullable),
        };
        let output = self.scope.new_slot("", value.clone());
        self.grouping.outputs.insert(syntax, output);
        self.grouping.aggregates.push(Aggregate {
            output,
            function,
            distinct,
            arguments: arguments.exprs,
            span,
        });
        Ok((ExprKind::Variable(output), value))
    }
}
