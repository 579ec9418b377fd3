//! Goes through the steps from last to first, and drops what no later step needs: columns, unused
//! paths, and repeats of a row.

use std::collections::BTreeSet;
use std::sync::Arc;

use capngraph_cypher::functions::AggregateFunction;
use capngraph_cypher::ir::{
    Aggregate, Change, Creation, Expr, ExprKind, NewKind, Properties, Slot, Update,
};

use super::counting;
use super::expressions::Facts;
use super::{
    Action, Apply, Candidates, Expand, Join, JoinKind, PathSearch, Rewrite, Rewrites, Source, Step,
    Write,
};

/// What later steps need to know about equal rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Duplicates {
    /// Only that there is one.
    Ignored,
    /// How many there are, which a row's weight can tell.
    Counted,
    /// Each must be a row of its own.
    Listed,
}

pub(super) struct Liveness<'a> {
    /// Whether all nodes are of one type.
    pub has_one_node_type: bool,
    pub facts: &'a Facts,
    pub rewrites: Rewrites,
}

type Slots = BTreeSet<Slot>;

/// The slots that one step reads and binds.
struct Uses<'a> {
    facts: &'a Facts,
    reads: Vec<Slot>,
    binds: Vec<Slot>,
    is_deterministic: bool,
}

impl Liveness<'_> {
    /// Prunes steps whose rows must have `outputs`. Returns the slots that their input must have.
    pub fn prune(
        &mut self,
        steps: &mut Vec<Step>,
        outputs: impl IntoIterator<Item = Slot>,
        mut duplicates: Duplicates,
    ) -> Slots {
        let mut live: Slots = outputs.into_iter().collect();
        let mut kept = Vec::new();
        while let Some(mut step) = steps.pop() {
            if !self.simplify(&mut step.action, &live, duplicates) {
                continue;
            }
            if self.can_count(duplicates) {
                counting::join_with_previous(&mut step.action, steps, &live);
            }
            let mut uses = Uses::new(self.facts);
            self.find_uses(&mut step.action, &live, duplicates, &mut uses);
            duplicates = match &step.action {
                _ if !uses.is_deterministic => Duplicates::Listed,
                Action::Distinct(_) => Duplicates::Ignored,
                Action::Aggregate(grouping) => {
                    grouping.aggregates.iter().map(needs_of).max().unwrap_or(Duplicates::Ignored)
                }
                Action::Sort(_) | Action::Skip(_) | Action::Limit(_) => Duplicates::Listed,
                Action::Call(_) | Action::Apply(_) | Action::Write(_) => Duplicates::Listed,
                _ => duplicates,
            };
            let dead: Slots = uses.reads.iter().chain(&uses.binds).copied().collect();
            step.dead = dead.into_iter().filter(|slot| !live.contains(slot)).collect();
            live.extend(uses.reads);
            uses.binds.iter().for_each(|slot| _ = live.remove(slot));
            kept.push(step);
        }
        steps.extend(kept.into_iter().rev());
        live
    }

    fn can_count(&self, duplicates: Duplicates) -> bool {
        duplicates != Duplicates::Listed && self.rewrites.has(Rewrite::CountWithoutListing)
    }

    /// Makes a step do no more than later steps need. Returns false if they do not need it at all.
    fn simplify(&self, action: &mut Action, live: &Slots, duplicates: Duplicates) -> bool {
        let can_count = self.can_count(duplicates);
        match action {
            Action::Project(items) => {
                let is_path = |expr: &Expr| matches!(expr.kind, ExprKind::Path(..));
                Arc::make_mut(items).retain(|(slot, expr)| live.contains(slot) || !is_path(expr));
                return !items.is_empty();
            }
            Action::Ends(ends) => {
                return !ends.keeps_every_row
                    || ends.nodes.iter().any(|(slot, _)| live.contains(slot));
            }
            Action::Combine(slot) => return can_count && live.len() == 1 && live.contains(slot),
            Action::Scan(scan) if can_count && !live.contains(&scan.slot) => {
                let is_counted = |source: &Source| match source {
                    Source::Type(_) => true,
                    // A label's count is over all types.
                    Source::Label(..) => self.has_one_node_type,
                    _ => false,
                };
                Arc::make_mut(scan).count_only = scan.sources.iter().all(is_counted);
            }
            Action::Expand(expand)
                if can_count && !live.contains(&expand.edge) && !live.contains(&expand.to) =>
            {
                let counted = Expand { candidates: None, ..Expand::clone(expand) };
                *action = Action::Degree(Arc::new(counted));
            }
            Action::Trails(search)
                if duplicates == Duplicates::Ignored
                    && self.rewrites.has(Rewrite::DistinctEnds)
                    && !live.contains(&search.edges)
                    && search.min <= 1
                    && search.used_edges.is_empty()
                    && search
                        .edge_conditions
                        .iter()
                        .all(|(_, it)| self.facts.is_deterministic(it)) =>
            {
                *action = Action::Reach(search.clone());
            }
            _ => {}
        }
        true
    }

    fn find_uses(
        &mut self,
        action: &mut Action,
        live: &Slots,
        duplicates: Duplicates,
        uses: &mut Uses<'_>,
    ) {
        match action {
            Action::Require(require) => uses.reads.push(require.slot),
            Action::Parallel(_) => {
                unreachable!("steps are split among threads after they are pruned")
            }
            Action::Combine(slot) => uses.reads.push(*slot),
            Action::Scan(scan) => {
                scan.sources.iter().for_each(|source| source.for_each_expr(|expr| uses.expr(expr)));
                Arc::make_mut(scan).imports = uses.reads.clone();
                uses.binds.push(scan.slot);
            }
            Action::Ends(ends) => {
                uses.reads.push(ends.edge);
                uses.binds.extend(ends.nodes.iter().map(|(slot, _)| *slot));
            }
            Action::Expand(expand) | Action::Degree(expand) => {
                uses.expand(expand);
                uses.reads.extend(expand.used_edges.iter().filter_map(|used| used.ends).flatten());
                uses.reads.extend(expand.adjacent.iter().map(|adjacent| adjacent.node));
                uses.binds.push(expand.to);
                let Expand { candidates, to, .. } = Arc::make_mut(expand);
                if let Some(Candidates { steps, imports, .. }) = candidates {
                    *imports =
                        Vec::from_iter(self.prune(Arc::make_mut(steps), [*to], Duplicates::Listed));
                    uses.reads.extend(&*imports);
                }
            }
            Action::DegreePair(pair) => uses.reads.push(pair[0].from),
            Action::TestFields(tests) => uses.reads.push(tests.slot),
            Action::Connect(expand) => {
                uses.expand(expand);
                uses.reads.push(expand.to);
            }
            Action::Trails(search) | Action::Reach(search) => uses.path_search(search),
            Action::Shortest(shortest) => {
                uses.path_search(&shortest.search);
                shortest.conditions.iter().for_each(|condition| uses.expr(condition));
            }
            Action::Filter(expr) | Action::Skip(expr) | Action::Limit(expr) => uses.expr(expr),
            Action::Project(items) => items.iter().for_each(|item| uses.item(item)),
            Action::Unwind(item) => uses.item(item),
            Action::Distinct(slots) => uses.reads.extend(slots.iter()),
            Action::Sort(sort) => uses.reads.extend(sort.keys.iter().map(|(slot, _)| *slot)),
            Action::Aggregate(grouping) => {
                let grouping = Arc::make_mut(grouping);
                uses.reads.extend(&grouping.keys);
                for aggregate in &grouping.aggregates {
                    aggregate.arguments.iter().for_each(|argument| uses.expr(argument));
                    uses.binds.push(aggregate.output);
                }
                let own: Slots = grouping.keys.iter().chain(&uses.binds).copied().collect();
                grouping.carried = live.difference(&own).copied().collect();
            }
            Action::Call(call) => {
                call.arguments.iter().for_each(|argument| uses.expr(argument));
                uses.binds.extend(call.outputs.iter().map(|(_, slot)| *slot));
            }
            Action::Join(join) => self.join(Arc::make_mut(join), live, duplicates, uses),
            Action::Apply(apply) => self.apply(Arc::make_mut(apply), Some(live), uses),
            Action::Write(write) => match Arc::make_mut(write) {
                Write::Create(creation) => uses.creation(creation),
                Write::Update(updates) => uses.updates(updates),
                Write::Delete { targets, .. } => {
                    targets.iter().for_each(|target| uses.expr(target))
                }
                Write::Apply(apply) | Write::ForEachRow(apply) => {
                    self.apply(apply, Some(live), uses)
                }
                Write::Merge(merge) => {
                    self.apply(&mut merge.search, None, uses);
                    uses.creation(&merge.creation);
                    uses.updates(&merge.on_create);
                    uses.updates(&merge.on_match);
                }
            },
        }
    }

    /// Prunes a join that tests rows outside any sequence of steps.
    pub fn prune_test(&mut self, join: &mut Join) {
        let mut uses = Uses::new(self.facts);
        self.join(join, &Slots::new(), Duplicates::Ignored, &mut uses);
    }

    fn join(&mut self, join: &mut Join, live: &Slots, duplicates: Duplicates, uses: &mut Uses<'_>) {
        join.outputs.retain(|slot| live.contains(slot));
        let outputs = join.outputs.iter().copied().chain([join.origin]);
        let duplicates =
            if join.kind == JoinKind::Optional { duplicates } else { Duplicates::Ignored };
        let mut imports = self.prune(Arc::make_mut(&mut join.steps), outputs, duplicates);
        imports.remove(&join.origin);
        join.imports = imports.into_iter().collect();
        uses.reads.extend(&join.imports);
        uses.binds.extend(&join.outputs);
        uses.is_deterministic = join.steps.iter().all(|step| match &step.action {
            Action::Filter(condition) => self.facts.is_deterministic(condition),
            _ => true,
        });
    }

    /// With no `live`, every output is kept.
    fn apply(&mut self, apply: &mut Apply, live: Option<&Slots>, uses: &mut Uses<'_>) {
        apply.outputs.retain(|slot| live.is_none_or(|live| live.contains(slot)));
        let mut imports = Slots::new();
        for part in &mut apply.parts {
            let outputs = apply.outputs.iter().copied();
            imports.extend(self.prune(Arc::make_mut(part), outputs, Duplicates::Listed));
        }
        apply.imports = imports.into_iter().collect();
        uses.reads.extend(&apply.imports);
        uses.binds.extend(&apply.outputs);
    }
}

pub(super) fn needs_of(aggregate: &Aggregate) -> Duplicates {
    match aggregate.function {
        _ if aggregate.distinct => Duplicates::Ignored,
        AggregateFunction::Min | AggregateFunction::Max => Duplicates::Ignored,
        AggregateFunction::Count | AggregateFunction::Sum | AggregateFunction::Avg => {
            Duplicates::Counted
        }
        _ => Duplicates::Listed,
    }
}

impl<'a> Uses<'a> {
    fn new(facts: &'a Facts) -> Self {
        Self { facts, reads: Vec::new(), binds: Vec::new(), is_deterministic: true }
    }

    fn expr(&mut self, expr: &Expr) {
        self.reads.extend(self.facts.slots(expr));
        self.is_deterministic &= self.facts.is_deterministic(expr);
    }

    fn item(&mut self, (slot, expr): &(Slot, Expr)) {
        self.expr(expr);
        self.binds.push(*slot);
    }

    fn expand(&mut self, expand: &Expand) {
        self.reads.push(expand.from);
        self.reads.extend(expand.used_edges.iter().map(|used| used.slot));
        self.reads.extend(&expand.other_nodes);
        self.binds.push(expand.edge);
    }

    fn path_search(&mut self, search: &PathSearch) {
        self.reads.push(search.from);
        self.reads.extend(search.used_edges.iter().map(|used| used.slot));
        search.edge_conditions.iter().chain(&search.node_conditions).for_each(|it| self.item(it));
        self.binds.push(search.edges);
        if search.to_is_bound { &mut self.reads } else { &mut self.binds }.push(search.to);
    }

    fn creation(&mut self, creation: &Creation) {
        for element in &creation.elements {
            match &element.properties {
                Properties::Listed(entries) => {
                    entries.iter().for_each(|(_, value)| self.expr(value))
                }
                Properties::Map(map) => self.expr(map),
            }
            if let NewKind::Edge { source, target, .. } = element.kind {
                self.reads.extend([source, target]);
            }
            self.binds.push(element.slot);
        }
        creation.paths.iter().for_each(|path| self.item(path));
    }

    fn updates(&mut self, updates: &[Update]) {
        for update in updates {
            self.expr(&update.target);
            if let Change::Property(_, value) | Change::Properties { value, .. } = &update.change {
                self.expr(value);
            }
        }
    }
}
