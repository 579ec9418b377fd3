//! Follows the slots of a checked statement as an executor would, knowing nothing of names. The
//! fuzz target uses this too.

use std::collections::BTreeSet;

use capngraph_cypher::ir::*;

type Slots = BTreeSet<Slot>;

/// Panics if the statement reads a slot that has no value, or binds one that has.
pub fn check(statement: &Statement, text: &str) {
    let Body::Query(clauses) = &statement.body else { return };
    let walk = Walk { statement, text };
    let bound = walk.clauses(clauses, &Slots::new());
    walk.require(&bound, statement.columns.iter().map(|column| &column.slot));
    assert_eq!(clauses.iter().any(Clause::writes), statement.first_write.is_some(), "{text}");
}

struct Walk<'a> {
    statement: &'a Statement,
    text: &'a str,
}

impl Walk<'_> {
    fn require<'s>(&self, bound: &Slots, slots: impl IntoIterator<Item = &'s Slot>) {
        for slot in slots {
            let name = self.statement.describe_slot(*slot);
            assert!(bound.contains(slot), "{name} is read but not bound in: {}", self.text);
        }
    }

    fn bind(&self, bound: &mut Slots, slots: impl IntoIterator<Item = Slot>) {
        for slot in slots {
            let name = self.statement.describe_slot(slot);
            assert!(bound.insert(slot), "{name} is bound twice in: {}", self.text);
        }
    }

    fn imported(&self, bound: &Slots, imports: &[Slot]) -> Slots {
        self.require(bound, imports);
        imports.iter().copied().collect()
    }

    fn expr(&self, expr: &Expr, bound: &Slots) {
        assert!(self.text.get(expr.span.start as usize..expr.span.end as usize).is_some());
        let (outer, locals) = match &expr.kind {
            ExprKind::Variable(slot) => return self.require(bound, [slot]),
            ExprKind::Path(first, steps) => {
                let rest = steps.iter().flat_map(|(edge, node)| [edge, node]);
                return self.require(bound, rest.chain([first]));
            }
            ExprKind::Subquery(position) => {
                let subquery = &self.statement.subqueries[*position];
                let inner =
                    self.clauses(&subquery.clauses, &self.imported(bound, &subquery.imports));
                if let SubqueryResult::Collect(slot) | SubqueryResult::First(slot) =
                    &subquery.result
                {
                    self.require(&inner, [slot]);
                }
                return;
            }
            ExprKind::Comprehension { variable, .. } | ExprKind::Quantified { variable, .. } => {
                (1, vec![*variable])
            }
            ExprKind::Reduce { accumulator, variable, .. } => (2, vec![*accumulator, *variable]),
            _ => return expr.for_each_child(|child| self.expr(child, bound)),
        };
        let mut inner = bound.clone();
        self.bind(&mut inner, locals);
        let mut position = 0;
        expr.for_each_child(|child| {
            self.expr(child, if position < outer { bound } else { &inner });
            position += 1;
        });
    }

    /// Gives the slots that have values after the clauses.
    fn clauses(&self, clauses: &[Clause], imports: &Slots) -> Slots {
        let mut bound = imports.clone();
        for clause in clauses {
            let reads_only_earlier = !matches!(
                clause,
                Clause::Match { .. }
                    | Clause::Union { .. }
                    | Clause::Subquery { .. }
                    | Clause::Create(_)
                    | Clause::Merge(_)
                    | Clause::Foreach { .. }
            );
            if reads_only_earlier {
                clause.for_each_expr(|expr| self.expr(expr, &bound));
            }
            self.clause(clause, imports, &mut bound);
        }
        bound
    }

    fn clause(&self, clause: &Clause, imports: &Slots, bound: &mut Slots) {
        match clause {
            Clause::Match { pattern, .. } => self.pattern(pattern, bound),
            Clause::Unwind { variable, .. } => self.bind(bound, [*variable]),
            Clause::Project(items) => self.bind(bound, items.iter().map(|(slot, _)| *slot)),
            Clause::Call(call) => self.bind(bound, call.outputs.iter().map(|(_, slot)| *slot)),
            Clause::Distinct(slots) => self.require(bound, slots),
            Clause::Skip(count) | Clause::Limit(count) => self.expr(count, &Slots::new()),
            Clause::Aggregate { keys, aggregates } => {
                *bound = &self.imported(bound, keys) | imports;
                self.bind(bound, aggregates.iter().map(|aggregate| aggregate.output));
            }
            Clause::Union { parts, outputs } => {
                parts.iter().for_each(|part| self.require(&self.clauses(part, bound), outputs));
                self.bind(bound, outputs.iter().copied());
            }
            Clause::Subquery { clauses, imports, outputs, .. } => {
                self.require(&self.clauses(clauses, &self.imported(bound, imports)), outputs);
                self.bind(bound, outputs.iter().copied());
            }
            Clause::Foreach { variable, list, clauses, imports } => {
                self.expr(list, bound);
                let mut inner = self.imported(bound, imports);
                self.bind(&mut inner, [*variable]);
                self.clauses(clauses, &inner);
            }
            Clause::Create(creation) => self.creation(creation, bound),
            Clause::Merge(merge) => {
                let mut matched = bound.clone();
                self.pattern(&merge.pattern, &mut matched);
                self.creation(&merge.creation, bound);
                assert_eq!(&matched, bound, "{}", self.text);
                let updates = Clause::Update([&merge.on_create[..], &merge.on_match].concat());
                updates.for_each_expr(|expr| self.expr(expr, bound));
            }
            Clause::Filter(_) | Clause::Sort(_) | Clause::Update(_) | Clause::Delete { .. } => {}
        }
    }

    fn pattern(&self, pattern: &Pattern, bound: &mut Slots) {
        let nodes = pattern.nodes.iter().map(|node| (node.slot, node.bound));
        for (slot, is_bound) in
            nodes.chain(pattern.edges.iter().map(|edge| (edge.slot, edge.bound)))
        {
            if is_bound { self.require(bound, [&slot]) } else { self.bind(bound, [slot]) }
        }
        for length in pattern.edges.iter().filter_map(|edge| edge.length.as_ref()) {
            let mut inner = bound.clone();
            self.bind(&mut inner, [length.edge]);
            length.edge_filters.iter().for_each(|filter| self.expr(filter, &inner));
        }
        pattern.filters.iter().for_each(|filter| self.expr(filter, bound));
        self.paths(&pattern.paths, bound);
    }

    fn creation(&self, creation: &Creation, bound: &mut Slots) {
        for element in &creation.elements {
            if let NewKind::Edge { source, target, .. } = &element.kind {
                self.require(bound, [source, target]);
            }
            match &element.properties {
                Properties::Listed(entries) => {
                    entries.iter().for_each(|(_, value)| self.expr(value, bound))
                }
                Properties::Map(map) => self.expr(map, bound),
            }
            self.bind(bound, [element.slot]);
        }
        self.paths(&creation.paths, bound);
    }

    fn paths(&self, paths: &[(Slot, Expr)], bound: &mut Slots) {
        paths.iter().for_each(|(_, path)| self.expr(path, bound));
        self.bind(bound, paths.iter().map(|(slot, _)| *slot));
    }
}
