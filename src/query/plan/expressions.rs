//! What an expression reads, and which of its parts are constant.

use capngraph_cypher::Span;
use capngraph_cypher::functions::Function;
use capngraph_cypher::ir::{
    Body, Comparison, Expr, ExprKind, KeyId, LabelId, LabelTest, Literal, Pattern, Slot, Statement,
    TextTest,
};

/// Answers questions about the expressions of one statement.
pub(super) struct Facts {
    /// For each subquery: its imports, and whether it is deterministic.
    subqueries: Vec<(Vec<Slot>, bool)>,
}

impl Facts {
    pub fn new(statement: &Statement) -> Self {
        let mut facts = Self { subqueries: Vec::new() };
        for subquery in &statement.subqueries {
            let mut is_deterministic = true;
            for clause in &subquery.clauses {
                clause.for_each_expr(|expr| is_deterministic &= facts.is_deterministic(expr));
            }
            facts.subqueries.push((subquery.imports.clone(), is_deterministic));
        }
        facts
    }

    /// The slots that the expression reads from its row, ascending.
    pub fn slots(&self, expr: &Expr) -> Vec<Slot> {
        let mut read = Vec::new();
        let mut local = Vec::new();
        self.collect_slots(expr, &mut read, &mut local);
        local.sort_unstable();
        read.retain(|slot| local.binary_search(slot).is_err());
        read.sort_unstable();
        read.dedup();
        read
    }

    fn collect_slots(&self, expr: &Expr, read: &mut Vec<Slot>, local: &mut Vec<Slot>) {
        match &expr.kind {
            ExprKind::Variable(slot) => read.push(*slot),
            ExprKind::Subquery(index) => read.extend(&self.subqueries[*index].0),
            ExprKind::Path(first, hops) => {
                read.push(*first);
                read.extend(hops.iter().flat_map(|&(edge, node)| [edge, node]));
            }
            ExprKind::Comprehension { variable, .. } | ExprKind::Quantified { variable, .. } => {
                local.push(*variable);
            }
            ExprKind::Reduce { accumulator, variable, .. } => local.extend([accumulator, variable]),
            _ => {}
        }
        expr.for_each_child(|child| self.collect_slots(child, read, local));
    }

    /// Whether equal rows give equal values.
    pub fn is_deterministic(&self, expr: &Expr) -> bool {
        !contains(expr, &|kind| match kind {
            ExprKind::Function(function, _) => !function.is_deterministic(),
            ExprKind::Subquery(index) => !self.subqueries[*index].1,
            _ => false,
        })
    }
}

pub(super) fn contains(expr: &Expr, test: &impl Fn(&ExprKind) -> bool) -> bool {
    let mut found = test(&expr.kind);
    expr.for_each_child(|child| found = found || contains(child, test));
    found
}

pub(super) fn has_subquery(expr: &Expr) -> bool {
    contains(expr, &|kind| matches!(kind, ExprKind::Subquery(_)))
}

/// Adds each subquery that is the whole filter of a list comprehension.
pub(super) fn list_filters(expr: &Expr, out: &mut Vec<usize>) {
    if let ExprKind::Comprehension { filter: Some(filter), .. } = &expr.kind
        && let ExprKind::Subquery(subquery) = filter.kind
    {
        out.push(subquery);
    }
    expr.for_each_child(|child| list_filters(child, out));
}

/// Whether some values of the right types make the expression fail, as a divisor of zero does.
pub(super) fn may_fail(expr: &Expr) -> bool {
    use Function as F;
    contains(expr, &|kind| match kind {
        ExprKind::Arithmetic(..) | ExprKind::Negate(_) | ExprKind::Index(..) => true,
        ExprKind::TextTest(test, ..) => *test == TextTest::Matches,
        ExprKind::Function(function, _) => !matches!(
            function,
            F::Id
                | F::ElementId
                | F::Labels
                | F::Type
                | F::StartNode
                | F::EndNode
                | F::Length
                | F::Nodes
                | F::Relationships
                | F::Coalesce
        ),
        _ => false,
    })
}

pub(super) fn variable(slot: Slot, span: Span) -> Expr {
    Expr { kind: ExprKind::Variable(slot), span }
}

pub(super) fn as_variable(expr: &Expr) -> Option<Slot> {
    if let ExprKind::Variable(slot) = expr.kind { Some(slot) } else { None }
}

/// The variable and the name of `variable.name`.
pub(crate) fn as_property(expr: &Expr) -> Option<(Slot, KeyId)> {
    let ExprKind::Property(base, key) = &expr.kind else { return None };
    Some((as_variable(base)?, *key))
}

/// Whether the expression has one value for the whole run.
pub(crate) fn is_fixed(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Literal(_) | ExprKind::Parameter(_) | ExprKind::Constant(_))
}

/// The slots that a pattern binds.
pub(super) fn new_slots(pattern: &Pattern) -> impl Iterator<Item = Slot> {
    let nodes = pattern.nodes.iter().filter(|node| !node.bound).map(|node| node.slot);
    let edges = pattern.edges.iter().filter(|edge| !edge.bound).map(|edge| edge.slot);
    nodes.chain(edges).chain(pattern.paths.iter().map(|(slot, _)| *slot))
}

pub(super) fn compare(comparison: Comparison, left: Slot, right: Slot, span: Span) -> Expr {
    let [left, right] = [left, right].map(|slot| Box::new(variable(slot, span)));
    Expr { kind: ExprKind::Compare(comparison, left, right), span }
}

pub(super) fn is_in(item: Slot, list: Slot, span: Span) -> Expr {
    let [item, list] = [item, list].map(|slot| Box::new(variable(slot, span)));
    Expr { kind: ExprKind::In(item, list), span }
}

pub(super) fn not(expr: Expr) -> Expr {
    Expr { span: expr.span, kind: ExprKind::Not(Box::new(expr)) }
}

/// The label of a test that asks for exactly one.
pub(crate) fn single_label(test: &LabelTest) -> Option<LabelId> {
    match test {
        LabelTest::Has(label) => Some(*label),
        LabelTest::All(tests) if tests.len() == 1 => single_label(&tests[0]),
        _ => None,
    }
}

/// The parts of a condition that must all be true.
pub(super) fn conjuncts(expr: Expr, out: &mut Vec<Expr>) {
    match expr.kind {
        ExprKind::And(parts) => parts.into_iter().for_each(|part| conjuncts(part, out)),
        _ => out.push(expr),
    }
}

/// Replaces each largest part that is the same for every row with an `ExprKind::Constant`, and
/// returns those parts.
pub(super) fn fold_constants(statement: &mut Statement) -> Vec<Expr> {
    let mut folder = Folder { constants: Vec::new(), writes: statement.first_write.is_some() };
    let subqueries = statement.subqueries.iter_mut().flat_map(|subquery| &mut subquery.clauses);
    let Body::Query(clauses) = &mut statement.body else { return Vec::new() };
    for clause in clauses.iter_mut().chain(subqueries) {
        clause.for_each_expr_mut(|expr| {
            if folder.fold_within(expr) {
                folder.replace(expr);
            }
        });
    }
    folder.constants
}

struct Folder {
    constants: Vec<Expr>,
    /// If set, a read of a node or edge that a parameter holds may change while the statement runs.
    writes: bool,
}

impl Folder {
    /// Returns true if the whole expression is constant. Otherwise it folds the parts that are.
    fn fold_within(&mut self, expr: &mut Expr) -> bool {
        let mut constant_children = Vec::new();
        expr.for_each_child_mut(|child| constant_children.push(self.fold_within(child)));
        let is_pure = match &expr.kind {
            ExprKind::Variable(_) | ExprKind::Path(..) | ExprKind::Subquery(_) => false,
            ExprKind::Function(function, _) => {
                function.is_deterministic() && !(self.writes && function.reads_graph())
            }
            ExprKind::Property(..)
            | ExprKind::HasLabels(..)
            | ExprKind::Index(..)
            | ExprKind::MapProjection { .. } => !self.writes,
            _ => true,
        };
        if is_pure && !constant_children.contains(&false) {
            return true;
        }
        let mut constant_children = constant_children.into_iter();
        expr.for_each_child_mut(|child| {
            if constant_children.next() == Some(true) {
                self.replace(child);
            }
        });
        false
    }

    fn replace(&mut self, expr: &mut Expr) {
        if !matches!(expr.kind, ExprKind::Literal(_) | ExprKind::Parameter(_)) {
            let placeholder = Expr { kind: ExprKind::Literal(Literal::Null), span: expr.span };
            self.constants.push(std::mem::replace(expr, placeholder));
            expr.kind = ExprKind::Constant(self.constants.len() - 1);
        }
    }
}
