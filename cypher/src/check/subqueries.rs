//! Checks subqueries, both as clauses and in expressions.

use super::Checker;
use super::clauses::{Column, Role};
use super::expressions::{Checked, variable};
use super::patterns::path_value;
use super::projection::distinct_slots;
use super::scope::Mark;
use crate::error::{Code, Error, Result, Span};
use crate::ir::{Clause, ExprKind, Shortest, Slot, Subquery, SubqueryResult, ValueType};
use crate::report::quoted;
use crate::syntax::tree::{self, Imports, Path, Query, SubqueryKind};
use crate::types::Type;

/// The clauses of a subquery in an expression, how its value is made, and the type of that value.
type Valued = (Vec<Clause>, SubqueryResult, ValueType);

impl<'a> Checker<'a> {
    /// Ends the subquery that began at the mark, and gives the outer slots that it reads.
    pub(super) fn imports(&mut self, mark: Mark, span: Span) -> Result<Vec<Slot>> {
        let imports = self.scope.leave_subquery(mark);
        self.expand(imports.len(), span)?;
        Ok(imports)
    }

    /// Copies the columns that are outer variables, so that the subquery binds all that it returns.
    fn bind_inside(&mut self, mark: Mark, columns: &mut [Column<'a>], clauses: &mut Vec<Clause>) {
        let mut copies = Vec::new();
        for column in columns.iter_mut().filter(|column| mark.is_outer(column.slot)) {
            let original = variable(column.slot, column.span);
            column.slot = self.scope.new_slot(column.name, column.value.clone());
            copies.push((column.slot, original));
        }
        clauses.extend((!copies.is_empty()).then_some(Clause::Project(copies)));
    }

    pub(super) fn subquery_clause(
        &mut self,
        optional: bool,
        imports: &'a Imports<'a>,
        query: &'a Query<'a>,
        span: Span,
    ) -> Result<Clause> {
        let mark = self.scope.mark();
        let (mut clauses, mut columns) = match imports {
            Imports::ByWith => self.query(query, Role::Call)?,
            Imports::All => self.query(query, Role::ScopedCall)?,
            Imports::Listed(names) => {
                let imported = names.iter().map(|name| Ok((&*name.value, self.scope.read(name)?)));
                let imported = imported.collect::<Result<_>>()?;
                self.scope.push(true);
                self.scope.innermost().names = imported;
                let rows = self.query(query, Role::ScopedCall)?;
                self.scope.pop();
                rows
            }
        };
        self.bind_inside(mark, &mut columns, &mut clauses);
        let imports = self.imports(mark, span)?;
        for column in &columns {
            self.scope.require_unbound(column.name, column.span)?;
            self.scope.innermost().names.insert(column.name, column.slot);
            if optional {
                self.scope.make_nullable(column.slot);
            }
            let nullable = optional || column.value.nullable;
            self.scope.narrow(column.slot, ValueType { nullable, ..column.value.clone() });
        }
        let outputs = distinct_slots(columns.iter().map(|column| column.slot));
        Ok(Clause::Subquery { optional, clauses, imports, outputs })
    }

    /// Checks a subquery in an expression, which sees every variable in scope.
    fn value_of(
        &mut self,
        span: Span,
        body: impl FnOnce(&mut Self, Mark) -> Result<Valued>,
    ) -> Result<Checked> {
        let mark = self.scope.mark();
        let grouping = std::mem::take(&mut self.grouping);
        let was_in_expression = std::mem::replace(&mut self.is_in_expression, true);
        self.scope.push(false);
        let (clauses, result, value) = self.nested(span, |checker| body(checker, mark))?;
        self.scope.pop();
        self.is_in_expression = was_in_expression;
        self.grouping = grouping;
        let imports = self.imports(mark, span)?;
        self.statement.subqueries.push(Subquery { clauses, imports, result });
        Ok((ExprKind::Subquery(self.statement.subqueries.len() - 1), value))
    }

    pub(super) fn subquery_value(
        &mut self,
        kind: SubqueryKind,
        query: &'a Query<'a>,
        span: Span,
    ) -> Result<Checked> {
        self.value_of(span, |checker, mark| {
            let (mut clauses, mut columns) = checker.query(query, Role::Value)?;
            let (result, value) = match kind {
                SubqueryKind::Exists => (SubqueryResult::Exists, ValueType::present(Type::Bool)),
                SubqueryKind::Count => (SubqueryResult::Count, ValueType::present(Type::Int)),
                SubqueryKind::Collect if columns.len() == 1 => {
                    checker.bind_inside(mark, &mut columns, &mut clauses);
                    (SubqueryResult::Collect(columns[0].slot), columns[0].value.list())
                }
                SubqueryKind::Collect => {
                    let message = "COLLECT { } must end with a RETURN of one column";
                    return Err(Error::syntax(Code::InvalidClauseComposition, message, span));
                }
            };
            Ok((clauses, result, value))
        })
    }

    pub(super) fn pattern_comprehension(
        &mut self,
        path: &'a Path<'a>,
        filter: Option<&'a tree::Expr<'a>>,
        map: &'a tree::Expr<'a>,
        span: Span,
    ) -> Result<Checked> {
        self.value_of(span, |checker, mark| {
            let pattern = checker.match_clause(false, std::slice::from_ref(path), filter)?;
            let mut clauses = vec![Clause::Match { optional: false, pattern }];
            let item = checker.expr(map)?;
            let value = item.value.list();
            let slot = match item.expr.kind {
                ExprKind::Variable(slot) if !mark.is_outer(slot) => slot,
                _ => {
                    let slot = checker.scope.new_slot("", item.value);
                    clauses.push(Clause::Project(vec![(slot, item.expr)]));
                    slot
                }
            };
            Ok((clauses, SubqueryResult::Collect(slot), value))
        })
    }

    /// Checks a pattern as a condition, or a shortest path as a value.
    pub(super) fn pattern_value(&mut self, path: &'a Path<'a>, span: Span) -> Result<Checked> {
        let elements = path.nodes.iter().chain(path.edges.iter().map(|edge| &edge.element));
        for name in elements.filter_map(|element| element.value.variable.as_ref()) {
            if self.scope.find(&name.value).is_none() {
                let mut error = self.scope.undefined(name);
                error.0.message = format!(
                    "{} is not defined, and a pattern here cannot define it; use EXISTS {{ }}, or leave out the name",
                    quoted(&name.value)
                );
                return Err(error);
            }
        }
        self.value_of(span, |checker, _| {
            let mut pattern = checker.match_clause(false, std::slice::from_ref(path), None)?;
            let (result, value) = match (path.shortest, pattern.edges.first()) {
                (Some(shortest), Some(edge)) => {
                    let slot = checker.scope.new_slot("", ValueType::present(Type::Path));
                    pattern
                        .paths
                        .push((slot, path_value(&[edge.left, edge.right], &[edge.slot], span)));
                    match shortest {
                        Shortest::One => {
                            (SubqueryResult::First(slot), ValueType::new(Type::Path, true))
                        }
                        Shortest::All => {
                            (SubqueryResult::Collect(slot), ValueType::present(Type::Path).list())
                        }
                    }
                }
                _ => (SubqueryResult::Exists, ValueType::present(Type::Bool)),
            };
            Ok((vec![Clause::Match { optional: false, pattern }], result, value))
        })
    }
}
