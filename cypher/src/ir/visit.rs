//! Walks over the expressions of a checked statement.

use super::{Change, Clause, Expr, ExprKind, Properties};
use crate::limits::with_stack;

/// Writes the walks once, for shared and for mutable references.
macro_rules! walks {
    ($module:ident $(, $mut:tt)?) => {
        mod $module {
            use super::super::{Creation, Pattern, Update};
            use super::*;

            pub(super) fn children<'a>(
                expr: &'a $($mut)? Expr,
                visit: &mut impl FnMut(&'a $($mut)? Expr),
            ) {
                match &$($mut)? expr.kind {
                    ExprKind::Literal(_)
                    | ExprKind::Parameter(_)
                    | ExprKind::Constant(_)
                    | ExprKind::Variable(_)
                    | ExprKind::Path(..)
                    | ExprKind::Subquery(_) => {}
                    ExprKind::Property(operand, _)
                    | ExprKind::HasLabels(operand, _)
                    | ExprKind::Not(operand)
                    | ExprKind::Negate(operand)
                    | ExprKind::IsNull(operand)
                    | ExprKind::IsType { operand, .. } => visit(operand),
                    ExprKind::List(items)
                    | ExprKind::And(items)
                    | ExprKind::Or(items)
                    | ExprKind::Xor(items)
                    | ExprKind::Function(_, items) => {
                        for item in items {
                            visit(item);
                        }
                    }
                    ExprKind::Map(entries) => values(entries, visit),
                    ExprKind::MapProjection { base, entries, .. } => {
                        visit(base);
                        values(entries, visit);
                    }
                    ExprKind::Index(left, right)
                    | ExprKind::Compare(_, left, right)
                    | ExprKind::In(left, right)
                    | ExprKind::TextTest(_, left, right)
                    | ExprKind::Quantified { list: left, predicate: right, .. } => {
                        visit(left);
                        visit(right);
                    }
                    ExprKind::Slice { list, from: first, to: second }
                    | ExprKind::Comprehension { list, filter: first, map: second, .. } => {
                        visit(list);
                        for operand in [first, second].into_iter().flatten() {
                            visit(operand);
                        }
                    }
                    ExprKind::CompareChain(first, rest) => {
                        visit(first);
                        values(rest, visit);
                    }
                    ExprKind::Arithmetic(first, rest) => {
                        visit(first);
                        values(rest, visit);
                    }
                    ExprKind::Case { subject, branches, otherwise } => {
                        if let Some(subject) = subject {
                            visit(subject);
                        }
                        for (when, then) in branches {
                            visit(when);
                            visit(then);
                        }
                        if let Some(otherwise) = otherwise {
                            visit(otherwise);
                        }
                    }
                    ExprKind::Reduce { initial, list, step, .. } => {
                        visit(initial);
                        visit(list);
                        visit(step);
                    }
                }
            }

            pub(super) fn clause<'a>(
                outer: &'a $($mut)? Clause,
                visit: &mut impl FnMut(&'a $($mut)? Expr),
            ) {
                match outer {
                    Clause::Match { pattern: matched, .. } => pattern(matched, visit),
                    Clause::Unwind { list: expr, .. }
                    | Clause::Filter(expr)
                    | Clause::Skip(expr)
                    | Clause::Limit(expr) => visit(expr),
                    Clause::Project(items) => values(items, visit),
                    Clause::Aggregate { aggregates, .. } => {
                        for aggregate in aggregates {
                            each(&$($mut)? aggregate.arguments, visit);
                        }
                    }
                    Clause::Distinct(_) => {}
                    Clause::Sort(keys) => {
                        for key in keys {
                            visit(&$($mut)? key.expr);
                        }
                    }
                    Clause::Union { parts, .. } => {
                        for part in parts {
                            nested(part, visit);
                        }
                    }
                    Clause::Call(call) => each(&$($mut)? call.arguments, visit),
                    Clause::Subquery { clauses, .. } => nested(clauses, visit),
                    Clause::Create(created) => creation(created, visit),
                    Clause::Merge(merge) => {
                        pattern(&$($mut)? merge.pattern, visit);
                        creation(&$($mut)? merge.creation, visit);
                        updates(&$($mut)? merge.on_create, visit);
                        updates(&$($mut)? merge.on_match, visit);
                    }
                    Clause::Update(changes) => updates(changes, visit),
                    Clause::Delete { targets, .. } => each(targets, visit),
                    Clause::Foreach { list, clauses, .. } => {
                        visit(list);
                        nested(clauses, visit);
                    }
                }
            }

            fn nested<'a>(
                clauses: &'a $($mut)? [Clause],
                visit: &mut impl FnMut(&'a $($mut)? Expr),
            ) {
                for inner in clauses {
                    with_stack(|| clause(inner, visit));
                }
            }

            fn pattern<'a>(
                pattern: &'a $($mut)? Pattern,
                visit: &mut impl FnMut(&'a $($mut)? Expr),
            ) {
                for edge in &$($mut)? pattern.edges {
                    if let Some(length) = &$($mut)? edge.length {
                        each(&$($mut)? length.edge_filters, visit);
                    }
                }
                each(&$($mut)? pattern.filters, visit);
                values(&$($mut)? pattern.paths, visit);
            }

            fn creation<'a>(
                creation: &'a $($mut)? Creation,
                visit: &mut impl FnMut(&'a $($mut)? Expr),
            ) {
                for element in &$($mut)? creation.elements {
                    match &$($mut)? element.properties {
                        Properties::Listed(entries) => values(entries, visit),
                        Properties::Map(map) => visit(map),
                    }
                }
                values(&$($mut)? creation.paths, visit);
            }

            fn updates<'a>(
                updates: &'a $($mut)? [Update],
                visit: &mut impl FnMut(&'a $($mut)? Expr),
            ) {
                for update in updates {
                    visit(&$($mut)? update.target);
                    match &$($mut)? update.change {
                        Change::Property(_, value) | Change::Properties { value, .. } => visit(value),
                        Change::AddLabels(_) | Change::RemoveLabels(_) => {}
                    }
                }
            }

            fn each<'a>(exprs: &'a $($mut)? [Expr], visit: &mut impl FnMut(&'a $($mut)? Expr)) {
                for expr in exprs {
                    visit(expr);
                }
            }

            fn values<'a, K>(
                pairs: &'a $($mut)? [(K, Expr)],
                visit: &mut impl FnMut(&'a $($mut)? Expr),
            ) {
                for (_, value) in pairs {
                    visit(value);
                }
            }
        }
    };
}

walks!(shared);
walks!(mutable, mut);

impl Expr {
    /// Visits the direct operands, in the order in which they are written. A subquery and a path
    /// have none, although they read slots.
    pub fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        shared::children(self, &mut visit);
    }

    /// Like [`for_each_child`](Self::for_each_child), with leave to change them.
    pub fn for_each_child_mut<'a>(&'a mut self, mut visit: impl FnMut(&'a mut Expr)) {
        mutable::children(self, &mut visit);
    }
}

impl Clause {
    /// Visits each outermost expression of the clause, and of the clauses inside it.
    pub fn for_each_expr<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        shared::clause(self, &mut visit);
    }

    /// Like [`for_each_expr`](Self::for_each_expr), with leave to change them.
    pub fn for_each_expr_mut<'a>(&'a mut self, mut visit: impl FnMut(&'a mut Expr)) {
        mutable::clause(self, &mut visit);
    }

    /// Whether the clause, or one inside it, can change the graph.
    pub fn writes(&self) -> bool {
        let any_writes = |clauses: &[Clause]| with_stack(|| clauses.iter().any(Clause::writes));
        match self {
            Self::Create(_)
            | Self::Merge(_)
            | Self::Update(_)
            | Self::Delete { .. }
            | Self::Foreach { .. } => true,
            Self::Subquery { clauses, .. } => any_writes(clauses),
            Self::Union { parts, .. } => parts.iter().any(|part| any_writes(part)),
            _ => false,
        }
    }
}
