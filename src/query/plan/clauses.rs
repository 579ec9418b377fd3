//! The steps of each clause.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use capngraph_cypher::functions::AggregateFunction;
use capngraph_cypher::ir::{
    self, Aggregate, Clause, Expr, ExprKind, Literal, Pattern, Slot, SortKey,
};

use super::expressions::{as_variable, conjuncts, may_fail, new_slots, variable};
use super::graph::selectivity;
use super::liveness::{Duplicates, needs_of};
use super::search::MAX_ORDERED_PARTS;
use super::{
    ASSUMED_ROWS, Action, Apply, Grouping, JoinKind, Merge, Planner, Rewrite, Sequence, Sort,
    Steps, Write,
};
use crate::query::failure::Outcome;

/// How many clauses after a pattern are searched for an aggregate.
const LOOKAHEAD_CLAUSES: usize = 8;
/// A sort that is expected to get fewer rows has no cutoff.
const LEAST_CUT_ROWS: f64 = 64.0;

/// Whether an aggregate counts a variable that is never null, and so is the same as `count(*)`.
fn counts_every_row(aggregate: &Aggregate, matched: &HashSet<Slot>) -> bool {
    let argument = aggregate.arguments.first().and_then(as_variable);
    aggregate.function == AggregateFunction::Count
        && !aggregate.distinct
        && argument.is_some_and(|slot| matched.contains(&slot))
}

fn apply(parts: Vec<Steps>, optional: bool, outputs: Vec<Slot>) -> Apply {
    Apply { parts, optional, imports: Vec::new(), outputs }
}

fn write(write: Write) -> Action {
    Action::Write(Arc::new(write))
}

impl Planner<'_, '_> {
    /// Plans clauses that are expected to start from `rows` rows.
    pub(super) fn clauses(&mut self, clauses: Vec<Clause>, rows: f64) -> Outcome<Steps> {
        let mut out = Sequence::new(rows);
        let mut rest = VecDeque::from(clauses);
        // The slots that a `MATCH` among these clauses has bound, and that so are never null.
        let mut matched = HashSet::new();
        while let Some(clause) = rest.pop_front() {
            let writes = clause.writes();
            let action = match clause {
                Clause::Match { optional: false, pattern } => {
                    let patterns = self.mergeable_patterns(pattern, &mut rest);
                    matched.extend(patterns.iter().flat_map(new_slots));
                    if !self.split_disjunction(&patterns, &mut out)? {
                        self.patterns(patterns, self.counted_slots(&rest, &matched), &mut out)?;
                    }
                    continue;
                }
                Clause::Match { optional: true, pattern } => {
                    Action::Join(Arc::new(self.join(JoinKind::Optional, pattern, &mut out)?))
                }
                Clause::Filter(condition) => {
                    let mut parts = Vec::new();
                    conjuncts(condition, &mut parts);
                    parts.into_iter().try_for_each(|part| self.filter(part, &mut out))?;
                    continue;
                }
                Clause::Unwind { list, variable } => {
                    out.scale(self.list_length(&list));
                    Action::Unwind(Arc::new((variable, list)))
                }
                Clause::Project(items) => Action::Project(Arc::new(self.defer(items, &mut rest))),
                Clause::Aggregate { keys, aggregates } => {
                    self.aggregate(keys, aggregates, &matched, &mut out)
                }
                Clause::Distinct(slots) => Action::Distinct(Arc::new(slots)),
                Clause::Sort(keys) => self.sort(keys, &rest, &mut out),
                Clause::Skip(count) => Action::Skip(Arc::new(count)),
                Clause::Limit(count) => {
                    out.rows = out.rows.min(match count.kind {
                        ExprKind::Literal(Literal::Int(count)) => count.max(1) as f64,
                        _ => ASSUMED_ROWS,
                    });
                    Action::Limit(Arc::new(count))
                }
                Clause::Call(call) => {
                    out.scale(ASSUMED_ROWS);
                    Action::Call(Arc::new(call))
                }
                Clause::Union { parts, outputs } => {
                    self.subquery(parts, false, outputs, writes, &mut out)?
                }
                Clause::Subquery { outputs, .. } if outputs.is_empty() && !writes => continue,
                Clause::Subquery { optional, clauses, outputs, .. } => {
                    self.subquery(vec![clauses], optional, outputs, writes, &mut out)?
                }
                Clause::Foreach { variable, list, mut clauses, .. } => {
                    clauses.insert(0, Clause::Unwind { list, variable });
                    self.subquery(vec![clauses], false, Vec::new(), true, &mut out)?
                }
                Clause::Create(creation) => write(Write::Create(creation)),
                Clause::Update(updates) => write(Write::Update(updates)),
                Clause::Delete { detach, targets } => write(Write::Delete { detach, targets }),
                Clause::Merge(merge) => self.merge(*merge)?,
            };
            self.push(&mut out, action);
        }
        Ok(Arc::new(out.steps))
    }

    /// Takes the `MATCH` clauses and filters after `first` that can be planned with it.
    fn mergeable_patterns(&self, first: Pattern, rest: &mut VecDeque<Clause>) -> Vec<Pattern> {
        let size_of = |pattern: &Pattern| pattern.nodes.len() + pattern.edges.len();
        // A shortest path takes in the conditions of its own clause, and no others.
        let is_plain = |pattern: &Pattern| {
            let mut lengths = pattern.edges.iter().filter_map(|edge| edge.length.as_ref());
            lengths.all(|length| length.shortest.is_none())
                && pattern.paths.is_empty()
                && pattern.edges.iter().all(|edge| !edge.bound)
                && pattern.filters.iter().all(|filter| self.facts.is_deterministic(filter))
        };
        let mut size = size_of(&first);
        let can_merge = self.rewrites.has(Rewrite::MergeMatches) && is_plain(&first);
        let mut edges: Vec<_> = first.edges.iter().map(|edge| edge.slot).collect();
        let mut patterns = vec![first];
        while can_merge && let Some(clause) = rest.pop_front() {
            match clause {
                Clause::Filter(condition)
                    if self.facts.is_deterministic(&condition) && !may_fail(&condition) =>
                {
                    let last = patterns.len() - 1;
                    conjuncts(condition, &mut patterns[last].filters);
                }
                Clause::Match { optional: false, pattern }
                    if is_plain(&pattern)
                        && !pattern.filters.iter().any(may_fail)
                        && size + size_of(&pattern) <= MAX_ORDERED_PARTS
                        && pattern.nodes.iter().all(|node| !edges.contains(&node.slot)) =>
                {
                    size += size_of(&pattern);
                    edges.extend(pattern.edges.iter().map(|edge| edge.slot));
                    patterns.push(pattern);
                }
                other => {
                    rest.push_front(other);
                    break;
                }
            }
        }
        patterns
    }

    /// If the next clauses end in an aggregate that can take weighted rows, the slots that they read.
    /// This only guides the search for an order, so it need not be exact.
    fn counted_slots(&self, rest: &VecDeque<Clause>, matched: &HashSet<Slot>) -> Option<Vec<Slot>> {
        let mut slots = Vec::new();
        for clause in rest.iter().take(LOOKAHEAD_CLAUSES) {
            if let Clause::Aggregate { keys, aggregates } = clause {
                let used = aggregates.iter().filter(|it| !counts_every_row(it, matched));
                slots.extend(used.flat_map(|it| &it.arguments).flat_map(|it| self.facts.slots(it)));
                slots.extend(keys);
                let takes_weights = aggregates.iter().all(|it| needs_of(it) != Duplicates::Listed);
                return (takes_weights && self.rewrites.has(Rewrite::CountWithoutListing))
                    .then_some(slots);
            }
            match clause {
                Clause::Match { pattern, .. } => {
                    slots.extend(pattern.nodes.iter().map(|it| it.slot))
                }
                Clause::Project(_) | Clause::Filter(_) => {}
                _ => return None,
            }
            clause.for_each_expr(|expr| slots.extend(self.facts.slots(expr)));
        }
        None
    }

    pub(super) fn filter(&mut self, condition: Expr, out: &mut Sequence) -> Outcome<()> {
        if let Some(join) = self.semi_join(&condition, out)? {
            self.push(out, join);
            return Ok(());
        }
        // A seek has already counted the condition that it came from.
        let floor = out.rows.min(1.0);
        out.scale(selectivity(&condition));
        out.rows = out.rows.max(floor);
        if !self.test_field(&condition, out) {
            self.push(out, Action::Filter(Arc::new(condition)));
        }
        Ok(())
    }

    fn subquery(
        &mut self,
        parts: Vec<Vec<Clause>>,
        optional: bool,
        outputs: Vec<Slot>,
        writes: bool,
        out: &mut Sequence,
    ) -> Outcome<Action> {
        let parts = parts.into_iter().map(|clauses| self.clauses(clauses, 1.0));
        let parts = parts.collect::<Outcome<Vec<_>>>()?;
        if outputs.is_empty() && writes {
            return Ok(write(Write::ForEachRow(apply(parts, false, outputs))));
        }
        out.scale(parts.iter().map(|part| part.last().map_or(1.0, |step| step.estimate)).sum());
        let apply = apply(parts, optional, outputs);
        Ok(if writes { write(Write::Apply(apply)) } else { Action::Apply(Arc::new(apply)) })
    }

    fn merge(&mut self, merge: ir::Merge) -> Outcome<Action> {
        let ir::Merge { pattern, creation, on_create, on_match } = merge;
        let outputs = new_slots(&pattern).collect();
        // A hash table would not see the records that earlier rows create.
        let rewrites = self.rewrites;
        self.rewrites = rewrites.without(Rewrite::HashJoin);
        let mut steps = Sequence::new(1.0);
        self.patterns(vec![pattern], None, &mut steps)?;
        self.rewrites = rewrites;
        let search = apply(vec![Arc::new(steps.steps)], false, outputs);
        Ok(write(Write::Merge(Merge { search, creation, on_create, on_match })))
    }

    /// Puts each expression that is not a variable in a slot of its own, and makes it that variable.
    fn project<'e>(&mut self, exprs: impl Iterator<Item = &'e mut Expr>, out: &mut Sequence) {
        let mut items = Vec::new();
        for expr in exprs.filter(|expr| as_variable(expr).is_none()) {
            let slot = self.new_slot();
            items.push((slot, std::mem::replace(expr, variable(slot, expr.span))));
        }
        if !items.is_empty() {
            self.push(out, Action::Project(Arc::new(items)));
        }
    }

    fn aggregate(
        &mut self,
        keys: Vec<Slot>,
        mut aggregates: Vec<Aggregate>,
        matched: &HashSet<Slot>,
        out: &mut Sequence,
    ) -> Action {
        for aggregate in &mut aggregates {
            if self.rewrites.has(Rewrite::CountWithoutListing)
                && counts_every_row(aggregate, matched)
            {
                aggregate.arguments.clear();
            }
        }
        self.project(aggregates.iter_mut().flat_map(|aggregate| &mut aggregate.arguments), out);
        let groups = if keys.is_empty() { 1.0 } else { out.rows.powf(0.75) };
        let lists = aggregates.iter().filter(|it| it.function == AggregateFunction::Collect);
        self.list_lengths.extend(lists.map(|list| (list.output, (out.rows / groups).max(1.0))));
        out.rows = groups;
        Action::Aggregate(Arc::new(Grouping {
            keys,
            aggregates,
            carried: Vec::new(),
            is_partial: false,
            ordinal: None,
        }))
    }

    fn sort(
        &mut self,
        mut keys: Vec<SortKey>,
        rest: &VecDeque<Clause>,
        out: &mut Sequence,
    ) -> Action {
        let needed: Vec<_> = self.paging(rest, 0).into_iter().cloned().collect();
        let first = keys.first().filter(|_| !needed.is_empty());
        let is_long = out.rows >= LEAST_CUT_ROWS || self.rewrites.are_chosen();
        let cutoff = first
            .filter(|_| is_long)
            .and_then(|key| self.add_cutoff(&key.expr, key.descending, out));
        self.project(keys.iter_mut().map(|key| &mut key.expr), out);
        let keys = keys.iter().filter_map(|key| Some((as_variable(&key.expr)?, key.descending)));
        Action::Sort(Arc::new(Sort { keys: keys.collect(), needed, cutoff, ordinal: None }))
    }

    /// The counts of the `LIMIT` at this position, or of the `SKIP` and the `LIMIT` there.
    fn paging<'c>(&self, clauses: &'c VecDeque<Clause>, at: usize) -> Vec<&'c Expr> {
        let counts = match (clauses.get(at), clauses.get(at + 1)) {
            (Some(Clause::Limit(limit)), _) => vec![limit],
            (Some(Clause::Skip(skip)), Some(Clause::Limit(limit))) => vec![skip, limit],
            _ => Vec::new(),
        };
        let is_stable = counts.iter().all(|count| self.facts.is_deterministic(count));
        if is_stable && self.rewrites.has(Rewrite::TopRows) { counts } else { Vec::new() }
    }

    /// If a sort with a limit follows, moves the items that it does not read to after the limit.
    /// Returns the others.
    fn defer(&self, items: Vec<(Slot, Expr)>, rest: &mut VecDeque<Clause>) -> Vec<(Slot, Expr)> {
        let Some(Clause::Sort(keys)) = rest.front() else { return items };
        let paging = self.paging(rest, 1).len();
        if paging == 0 {
            return items;
        }
        let sorted: HashSet<_> = keys.iter().flat_map(|key| self.facts.slots(&key.expr)).collect();
        let (now, later) = items.into_iter().partition(|(slot, _)| sorted.contains(slot));
        rest.insert(1 + paging, Clause::Project(later));
        now
    }
}
