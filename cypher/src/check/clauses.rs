//! Checks queries, and the order of their clauses.

use foldhash::HashMap;

use super::Checker;
use super::expressions::variable;
use super::projection::Purpose;
use super::typing::{is_unknown, list_of};
use crate::error::{Code, Error, Result, Span};
use crate::ir::{Clause, Slot, ValueType};
use crate::syntax::tree::{self, ClauseKind, Name, Query};
use crate::types::Type;

/// Where a query stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Statement,
    /// `CALL { }`, whose first `WITH` may import variables.
    Call,
    /// `CALL (...) { }`
    ScopedCall,
    /// A subquery in an expression.
    Value,
}

pub(super) struct Column<'a> {
    pub name: &'a str,
    pub span: Span,
    pub slot: Slot,
    pub value: ValueType,
}

/// The clauses of a query, and the columns that it returns.
pub(super) type Rows<'a> = (Vec<Clause>, Vec<Column<'a>>);

/// Whether a query can end with a clause.
enum Ending<'a> {
    Returns(Vec<Column<'a>>),
    /// The clause is there for its effect.
    Allowed,
    Unfinished,
}

impl<'a> Checker<'a> {
    pub(super) fn query(&mut self, query: &'a Query<'a>, role: Role) -> Result<Rows<'a>> {
        if let [only] = &query.parts[..] {
            return self.part(only, role, role == Role::Statement);
        }
        let mut parts = Vec::with_capacity(query.parts.len());
        let mut outputs: Vec<Column<'a>> = Vec::new();
        let mut positions = HashMap::default();
        for syntax in &query.parts {
            let mark = self.scope.mark();
            let (mut clauses, columns) = self.part(syntax, role, false)?;
            self.scope.widen(mark);
            if parts.is_empty() {
                for Column { name, span, value, .. } in &columns {
                    positions.insert(*name, outputs.len());
                    let slot = self.scope.new_slot(name, value.clone());
                    outputs.push(Column { name, span: *span, slot, value: value.clone() });
                }
            }
            let stranger = columns.iter().find(|column| !positions.contains_key(column.name));
            if stranger.is_some() || columns.len() != outputs.len() {
                let span = stranger.map_or(syntax[syntax.len() - 1].span, |column| column.span);
                return Err(different_columns(&outputs, span));
            }
            let mut copies = Vec::with_capacity(columns.len());
            for column in columns {
                let output = &mut outputs[positions[column.name]];
                output.value = output.value.either(&column.value);
                copies.push((output.slot, variable(column.slot, column.span)));
            }
            clauses.extend((!copies.is_empty()).then_some(Clause::Project(copies)));
            parts.push(clauses);
        }
        for output in &outputs {
            self.scope.define(output.slot, output.value.clone());
        }
        let slots: Vec<_> = outputs.iter().map(|output| output.slot).collect();
        let distinct =
            (query.distinct && !slots.is_empty()).then(|| Clause::Distinct(slots.clone()));
        let union = Clause::Union { parts, outputs: slots };
        Ok((std::iter::once(union).chain(distinct).collect(), outputs))
    }

    /// Checks clauses in a frame of their own. `is_whole` says that they are the whole statement.
    fn part(
        &mut self,
        syntax: &'a [tree::Clause<'a>],
        role: Role,
        is_whole: bool,
    ) -> Result<Rows<'a>> {
        let mut clauses = Vec::new();
        let mut ending = Ending::Allowed;
        self.scope.push(role == Role::Call);
        for (position, clause) in syntax.iter().enumerate() {
            let span = clause.span;
            ending = match &clause.value {
                ClauseKind::With(projection) if role == Role::Call && position == 0 => {
                    self.scope.innermost().is_closed = false;
                    self.projection(projection, Purpose::Import, span, &mut clauses)?;
                    self.scope.innermost().is_closed = true;
                    Ending::Unfinished
                }
                ClauseKind::Return(projection) => {
                    let is_call = matches!(role, Role::Call | Role::ScopedCall);
                    let purpose = if is_call { Purpose::Export } else { Purpose::Return };
                    Ending::Returns(self.projection(projection, purpose, span, &mut clauses)?)
                }
                ClauseKind::Call(call) if is_whole && syntax.len() == 1 => Ending::Returns(
                    self.procedure_call(call, true, &mut clauses)?.unwrap_or_default(),
                ),
                _ => self.clause(clause, &mut clauses)?,
            };
        }
        self.scope.pop();
        match ending {
            Ending::Returns(columns) => Ok((clauses, columns)),
            Ending::Unfinished if role != Role::Value => {
                let message =
                    "a query cannot end with this clause; add RETURN, or a clause that writes";
                Err(Error::syntax(
                    Code::InvalidClauseComposition,
                    message,
                    syntax[syntax.len() - 1].span,
                ))
            }
            _ => Ok((clauses, Vec::new())),
        }
    }

    fn clause(
        &mut self,
        clause: &'a tree::Clause<'a>,
        clauses: &mut Vec<Clause>,
    ) -> Result<Ending<'a>> {
        let span = clause.span;
        let is_final = match &clause.value {
            ClauseKind::Match { optional, paths, filter } => {
                let pattern = self.match_clause(*optional, paths, filter.as_ref())?;
                clauses.push(Clause::Match { optional: *optional, pattern });
                false
            }
            ClauseKind::Unwind(list, name) => {
                clauses.push(self.unwind(list, name)?);
                false
            }
            ClauseKind::With(projection) => {
                self.projection(projection, Purpose::With, span, clauses)?;
                false
            }
            ClauseKind::Call(call) => self.procedure_call(call, false, clauses)?.is_none(),
            ClauseKind::Subquery { optional, imports, query } => {
                let subquery = self.nested(span, |checker| {
                    checker.subquery_clause(*optional, imports, query, span)
                })?;
                let is_unit =
                    matches!(&subquery, Clause::Subquery { outputs, .. } if outputs.is_empty());
                clauses.push(subquery);
                is_unit
            }
            ClauseKind::Finish => true,
            _ => {
                clauses.push(self.writing_clause(clause)?);
                true
            }
        };
        Ok(if is_final { Ending::Allowed } else { Ending::Unfinished })
    }

    /// A value that is not a list is unwound as a list of itself.
    fn unwind(&mut self, list: &'a tree::Expr<'a>, name: &'a Name<'a>) -> Result<Clause> {
        let list = self.expr(list)?;
        self.note_use(&list.expr, || ValueType::present(list_of(Type::Any)));
        let is_list = matches!(list.value.ty, Type::List(_)) || is_unknown(&list.value.ty);
        let value = if is_list { list.value.item() } else { list.value };
        let variable = self.scope.declare(name, value)?;
        self.note_items(variable, &list.expr);
        Ok(Clause::Unwind { list: list.expr, variable })
    }
}

fn different_columns(first: &[Column<'_>], span: Span) -> Error {
    let names: Vec<_> = first.iter().map(|column| column.name).collect();
    let message = format!(
        "the parts of a UNION must return the same columns, and the first returns {}",
        if names.is_empty() { "none".into() } else { crate::report::quoted(&names.join(", ")) }
    );
    Error::syntax(Code::DifferentColumnsInUnion, message, span)
}
