//! Checks `WITH` and `RETURN`.
//!
//! The earlier names stay visible until the end of the projection. After `DISTINCT` or a grouping,
//! a read of one that did not get through is refused.

use foldhash::HashSet;

use super::Checker;
use super::aggregates::{Aggregation, Grouping};
use super::clauses::Column;
use super::expressions::Typed;
use super::scope::{Mark, Read};
use crate::error::{Code, Error, Result, Span};
use crate::ir::{Clause, Expr, ExprKind, Literal, Slot, SortKey};
use crate::report::quoted;
use crate::syntax::tree::{self, Item, Name, Projection, StarOrder};
use crate::types::Type;

/// What is made of a projection's items.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Variables for the clauses after it.
    With,
    /// Variables for a subquery, taken from the query around it.
    Import,
    /// Variables for the query around a subquery.
    Export,
    /// Columns, which need no aliases.
    Return,
}

/// The variables that got through a `DISTINCT` or a grouping.
struct Survivors {
    slots: HashSet<Slot>,
    /// The frame of the variables from before the projection.
    level: usize,
}

impl Survivors {
    fn hides(&self, read: &Read<'_>) -> bool {
        read.frame == Some(self.level) && !self.slots.contains(&read.slot)
    }
}

/// The slots in order, each once.
pub(super) fn distinct_slots(slots: impl IntoIterator<Item = Slot>) -> Vec<Slot> {
    let mut seen = HashSet::default();
    slots.into_iter().filter(|slot| seen.insert(*slot)).collect()
}

fn name_of<'a>(item: &'a Item<'a>, purpose: Purpose) -> (&'a Name<'a>, bool) {
    match &*item.expr.kind {
        tree::ExprKind::MapProjection { base, .. }
            if !item.has_alias && purpose != Purpose::Return =>
        {
            (base, true)
        }
        kind => (&item.name, item.has_alias || matches!(kind, tree::ExprKind::Variable(_))),
    }
}

fn ambiguous(read: &Read<'_>) -> Error {
    let message = format!(
        "{} is used beside an aggregate, but the rows are not grouped by it; make it, or the \
         property used, an item of its own",
        quoted(read.name)
    );
    Error::syntax(Code::AmbiguousAggregationExpression, message, read.span)
}

impl<'a> Checker<'a> {
    /// Checks a projection, and puts its names in scope. Gives its columns, except for a `WITH *`
    /// that has no need to list them.
    pub(super) fn projection(
        &mut self,
        projection: &'a Projection<'a>,
        purpose: Purpose,
        span: Span,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Column<'a>>> {
        let mut names = HashSet::default();
        for item in &projection.items {
            let (name, _) = name_of(item, purpose);
            if !names.insert(&*name.value) {
                let message =
                    format!("two columns are named {}; rename one with AS", quoted(&name.value));
                return Err(Error::syntax(Code::ColumnNameConflict, message, name.span));
            }
        }
        let aggregates = projection.items.iter().any(|item| item.has_aggregate);
        let keeps_frame = projection.star.is_some()
            && purpose == Purpose::With
            && !aggregates
            && !projection.distinct;
        let mut columns = match projection.star {
            Some(order) if !keeps_frame => self.star(order, purpose, &names, span)?,
            _ => Vec::new(),
        };

        let level = self.scope.level();
        let mut slots = self.plain_items(projection, purpose, clauses)?;
        let mut survivors = None;
        if aggregates {
            let keys = columns
                .iter()
                .map(|column| column.slot)
                .chain(slots.iter().flatten().copied())
                .collect();
            survivors =
                Some(self.aggregating_items(projection, purpose, keys, &mut slots, clauses)?);
        }
        for (item, slot) in projection.items.iter().zip(slots.into_iter().flatten()) {
            let (name, _) = name_of(item, purpose);
            columns.push(Column {
                name: &name.value,
                span: name.span,
                slot,
                value: self.scope.value(slot).clone(),
            });
        }
        if projection.distinct {
            let slots = distinct_slots(columns.iter().map(|column| column.slot));
            survivors = Some(Survivors { slots: slots.iter().copied().collect(), level });
            clauses.push(Clause::Distinct(slots));
        }

        self.scope.push(false);
        self.scope
            .innermost()
            .names
            .extend(columns.iter().map(|column| (column.name, column.slot)));
        self.order_and_filter(projection, aggregates, survivors.as_ref(), clauses)?;
        let new_names = self.scope.pop().names;
        if keeps_frame {
            self.scope.innermost().names.extend(new_names);
        } else {
            self.scope.innermost().names = new_names;
        }

        let unnamed = projection.items.iter().find(|item| !name_of(item, purpose).1);
        match unnamed.filter(|_| purpose != Purpose::Return) {
            Some(item) => {
                let message = "this expression needs a name; add AS and one";
                Err(Error::syntax(Code::NoExpressionAlias, message, item.name.span))
            }
            None => Ok(columns),
        }
    }

    /// The columns that `*` stands for, apart from those whose names the items take.
    fn star(
        &mut self,
        order: StarOrder,
        purpose: Purpose,
        taken: &HashSet<&str>,
        span: Span,
    ) -> Result<Vec<Column<'a>>> {
        let mut names: Vec<&'a str> = match purpose {
            Purpose::Import => self.scope.visible_names().collect(),
            _ => self.scope.innermost().names.keys().copied().collect(),
        };
        let is_needed =
            matches!(purpose, Purpose::Return | Purpose::Export) && !self.is_in_expression;
        if names.is_empty() && taken.is_empty() && is_needed {
            let message = "RETURN * has no variables to return";
            return Err(Error::syntax(Code::NoVariablesInScope, message, span));
        }
        self.expand(names.len(), span)?;
        names.retain(|name| !taken.contains(name));
        names.sort_unstable();
        names.dedup();
        let column = |name| {
            let slot = self.scope.try_read(name, span)?;
            Some(Column { name, span, slot, value: self.scope.value(slot).clone() })
        };
        let mut columns: Vec<_> = names.into_iter().filter_map(column).collect();
        if order == StarOrder::ByBinding {
            columns.sort_by_key(|column| column.slot);
        }
        Ok(columns)
    }

    /// Gives a slot to the value, unless it is a variable and so has one.
    pub(super) fn slot_for(
        &mut self,
        name: &str,
        typed: Typed,
        computed: &mut Vec<(Slot, Expr)>,
    ) -> Slot {
        if let ExprKind::Variable(slot) = typed.expr.kind {
            self.scope.name_if_anonymous(slot, name);
            return slot;
        }
        let slot = self.scope.new_slot(name, typed.value);
        computed.push((slot, typed.expr));
        slot
    }

    /// Checks the items that have no aggregates. Gives a slot for each, and `None` for the others.
    fn plain_items(
        &mut self,
        projection: &'a Projection<'a>,
        purpose: Purpose,
        clauses: &mut Vec<Clause>,
    ) -> Result<Vec<Option<Slot>>> {
        let is_reused = !projection.order.is_empty()
            || projection.filter.is_some()
            || projection.items.iter().any(|item| item.has_aggregate);
        let mut slots = vec![None; projection.items.len()];
        let mut computed = Vec::new();
        let mut reusable = Vec::new();
        for (item, place) in
            projection.items.iter().zip(&mut slots).filter(|(item, _)| !item.has_aggregate)
        {
            let mark = self.scope.mark();
            let typed = self.expr(&item.expr)?;
            let slot = self.slot_for(&name_of(item, purpose).0.value, typed, &mut computed);
            *place = Some(slot);
            if is_reused && !mark.is_outer(slot) {
                let reads: Vec<_> = self
                    .scope
                    .outer_reads(mark)
                    .filter(|read| read.frame.is_some())
                    .copied()
                    .collect();
                if !reads.is_empty() {
                    reusable.push((&item.expr, (slot, reads)));
                }
            }
        }
        self.grouping.items.extend(reusable);
        clauses.extend((!computed.is_empty()).then_some(Clause::Project(computed)));
        Ok(slots)
    }

    /// Checks the items that have aggregates, and fills in their `slots`.
    fn aggregating_items(
        &mut self,
        projection: &'a Projection<'a>,
        purpose: Purpose,
        mut keys: Vec<Slot>,
        slots: &mut [Option<Slot>],
        clauses: &mut Vec<Clause>,
    ) -> Result<Survivors> {
        for item in projection.items.iter().filter(|item| item.has_aggregate) {
            // `n{.name, friends: count(*)}` groups by `n`.
            if let tree::ExprKind::MapProjection { base, .. } = &*item.expr.kind {
                keys.push(self.scope.read(base)?);
            }
        }
        let keys = distinct_slots(keys);
        let survivors =
            Survivors { slots: keys.iter().copied().collect(), level: self.scope.level() };
        let mut computed = Vec::new();
        self.grouping.aggregation = Aggregation::Allowed;
        self.grouping.has_keys = !keys.is_empty();
        for (item, place) in
            projection.items.iter().zip(slots).filter(|(item, _)| item.has_aggregate)
        {
            let mark = self.scope.mark();
            let typed = self.expr(&item.expr)?;
            if let Some(read) = self.hidden_read(mark, Some(&survivors)) {
                return Err(ambiguous(read));
            }
            *place = Some(self.slot_for(&name_of(item, purpose).0.value, typed, &mut computed));
        }
        if keys.is_empty() && self.scope.level() > 0 {
            // There is a row even if nothing has matched, and it has the subquery's imports.
            self.scope.forget_narrowings();
        }
        clauses.push(Clause::Aggregate {
            keys,
            aggregates: std::mem::take(&mut self.grouping.aggregates),
        });
        clauses.extend((!computed.is_empty()).then_some(Clause::Project(computed)));
        Ok(survivors)
    }

    fn hidden_read(&self, mark: Mark, survivors: Option<&Survivors>) -> Option<&Read<'a>> {
        let survivors = survivors?;
        self.scope.outer_reads(mark).find(|read| survivors.hides(read))
    }

    fn refuse_hidden(
        &self,
        mark: Mark,
        survivors: Option<&Survivors>,
        has_aggregate: bool,
    ) -> Result<()> {
        let Some(read) = self.hidden_read(mark, survivors) else { return Ok(()) };
        let mut key_reads = self.grouping.items.values().flat_map(|(_, reads)| reads);
        if has_aggregate && key_reads.any(|key_read| key_read.slot == read.slot) {
            return Err(ambiguous(read));
        }
        let message = format!(
            "{} is not in scope after DISTINCT or an aggregate; make this one of the items",
            quoted(read.name)
        );
        Err(Error::syntax(Code::UndefinedVariable, message, read.span))
    }

    fn order_and_filter(
        &mut self,
        projection: &'a Projection<'a>,
        aggregates: bool,
        survivors: Option<&Survivors>,
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        self.grouping.aggregation =
            if aggregates { Aggregation::Repeated } else { Aggregation::Refused };
        let mut keys = Vec::new();
        for item in &projection.order {
            let mark = self.scope.mark();
            keys.push(SortKey { expr: self.expr(&item.expr)?.expr, descending: item.descending });
            self.refuse_hidden(mark, survivors, item.has_aggregate)?;
        }
        let mark = self.scope.mark();
        let filter = projection.filter.as_ref().map(|filter| self.condition(filter)).transpose()?;
        self.refuse_hidden(mark, survivors, false)?;
        self.grouping = Grouping::default();

        clauses.extend((!keys.is_empty()).then_some(Clause::Sort(keys)));
        if let Some(skip) = &projection.skip {
            clauses.push(Clause::Skip(self.row_count("SKIP", skip)?));
        }
        if let Some(limit) = &projection.limit {
            clauses.push(Clause::Limit(self.row_count("LIMIT", limit)?));
        }
        if let Some(filter) = filter {
            self.learn_from(&filter.expr);
            clauses.push(Clause::Filter(filter.expr));
        }
        Ok(())
    }

    fn row_count(&mut self, word: &str, syntax: &'a tree::Expr<'a>) -> Result<Expr> {
        let mark = self.scope.mark();
        let subqueries = self.statement.subqueries.len();
        let count = self.expr(syntax)?;
        let (code, problem) = match count.expr.kind {
            _ if self.scope.outer_reads(mark).next().is_some()
                || self.statement.subqueries.len() > subqueries =>
            {
                (Code::NonConstantExpression, "cannot depend on a variable or on the graph")
            }
            ExprKind::Literal(Literal::Int(..0)) => {
                (Code::NegativeIntegerArgument, "cannot be negative")
            }
            ExprKind::Literal(Literal::Null) => (Code::InvalidArgumentType, "cannot be null"),
            _ => {
                self.require(&count, &[Type::Int], || format!("{word} needs"))?;
                return Ok(count.expr);
            }
        };
        Err(Error::syntax(code, format!("{word} {problem}"), syntax.span))
    }
}
