//! Checks the patterns that are to be found.

use foldhash::{HashMap, HashSet};

use super::Checker;
use super::expressions::{push_conjuncts, variable};
use super::labels::Subject;
use super::operators::compare;
use super::properties::Access;
use super::scope::Mark;
use super::typing::{describe, item_of, list_of, may_be};
use crate::error::{Code, Error, Result, Span};
use crate::ir::{
    Comparison, EdgePattern, Expr, ExprKind, KeyId, Length, NodePattern, Pattern, Shortest, Slot,
    ValueType,
};
use crate::report::quoted;
use crate::syntax::tree::{self, Connective, Edge, Element, Path};
use crate::types::{Type, TypeSet};

/// A pattern that is being put together.
pub(super) struct Draft {
    pub pattern: Pattern,
    /// The position of each slot in `pattern.nodes`.
    pub positions: HashMap<Slot, usize>,
    edge_slots: HashSet<Slot>,
    /// The point before the pattern.
    mark: Mark,
}

impl Draft {
    pub fn new(mark: Mark) -> Self {
        Self {
            pattern: Pattern::default(),
            positions: HashMap::default(),
            edge_slots: HashSet::default(),
            mark,
        }
    }
}

/// The path through the nodes, and the edges between them.
pub(super) fn path_value(nodes: &[Slot], edges: &[Slot], span: Span) -> Expr {
    let steps = edges.iter().copied().zip(nodes[1..].iter().copied());
    Expr { kind: ExprKind::Path(nodes[0], steps.collect()), span }
}

/// The condition that a property of the slot has the value.
pub(super) fn has_property(slot: Slot, key: KeyId, value: Expr) -> Expr {
    let span = value.span;
    let property = Expr { kind: ExprKind::Property(Box::new(variable(slot, span)), key), span };
    compare(Comparison::Equal, property, value)
}

pub(super) fn parameter_as_properties(span: Span) -> Error {
    let message = "a parameter cannot stand for the properties to match; write {key: $map.key}";
    Error::syntax(Code::InvalidParameterUse, message, span)
}

impl<'a> Checker<'a> {
    pub(super) fn match_clause(
        &mut self,
        optional: bool,
        paths: &'a [Path<'a>],
        filter: Option<&'a tree::Expr<'a>>,
    ) -> Result<Pattern> {
        let mark = self.scope.mark();
        let mut draft = Draft::new(mark);
        let mut nodes = Vec::new();
        for path in paths {
            self.declare_path(&mut draft, path, &mut nodes)?;
        }
        if let Some(filter) = filter {
            self.narrow_by_labels(&mut draft, filter)?;
        }
        self.infer_types(&mut draft);
        let mut pattern = draft.pattern;
        self.apply_types(&pattern);

        self.pending_paths.extend(pattern.paths.iter().cloned());
        for (node, slot) in paths.iter().flat_map(|path| &path.nodes).zip(nodes) {
            self.element_conditions(node, slot, &mut pattern.filters)?;
        }
        for (syntax, edge) in paths.iter().flat_map(|path| &path.edges).zip(&mut pattern.edges) {
            let Some(length) = &mut edge.length else {
                self.element_conditions(&syntax.element, edge.slot, &mut pattern.filters)?;
                continue;
            };
            // Within its own brackets, the variable is one edge and not the list.
            self.scope.push(false);
            if let Some(name) = &syntax.element.value.variable {
                self.scope.innermost().names.insert(&name.value, length.edge);
            }
            self.element_conditions(&syntax.element, length.edge, &mut length.edge_filters)?;
            self.scope.pop();
        }
        if let Some(filter) = filter {
            push_conjuncts(self.condition(filter)?.expr, &mut pattern.filters);
        }
        for (slot, _) in &pattern.paths {
            self.pending_paths.remove(slot);
        }

        if optional {
            self.scope.widen(mark);
            let nodes = pattern.nodes.iter().map(|node| node.slot);
            let edges = pattern.edges.iter().map(|edge| edge.slot);
            let slots = nodes.chain(edges).chain(pattern.paths.iter().map(|(slot, _)| *slot));
            slots
                .filter(|slot| !mark.is_outer(*slot))
                .for_each(|slot| self.scope.make_nullable(slot));
        } else {
            pattern.filters.iter().for_each(|filter| self.learn_from(filter));
        }
        Ok(pattern)
    }

    /// Gives slots to the parts of a path, and adds those of its nodes to `nodes`.
    fn declare_path(
        &mut self,
        draft: &mut Draft,
        path: &'a Path<'a>,
        nodes: &mut Vec<Slot>,
    ) -> Result<()> {
        let first = nodes.len();
        let mut edges = Vec::new();
        let mut left = self.element_slot(&path.nodes[0], Type::Node(None))?;
        self.add_node(draft, &path.nodes[0], left)?;
        nodes.push(left);
        for (edge, node) in path.edges.iter().zip(&path.nodes[1..]) {
            let is_list = edge.length.is_some() || path.shortest.is_some();
            let ty = if is_list { list_of(Type::Edge(None)) } else { Type::Edge(None) };
            let slot = self.element_slot(&edge.element, ty)?;
            let right = self.element_slot(node, Type::Node(None))?;
            self.add_edge(draft, edge, [left, slot, right], path.shortest)?;
            self.add_node(draft, node, right)?;
            edges.push(slot);
            nodes.push(right);
            left = right;
        }
        if let Some(name) = &path.variable {
            let slot = self.scope.declare(name, ValueType::present(Type::Path))?;
            draft.pattern.paths.push((slot, path_value(&nodes[first..], &edges, name.span)));
        }
        Ok(())
    }

    /// The slot of a node or an edge, which is new unless its variable is defined.
    pub(super) fn element_slot(&mut self, element: &'a Element<'a>, wanted: Type) -> Result<Slot> {
        let name = element.value.variable.as_ref();
        let found =
            name.and_then(|name| Some((name, self.scope.try_read(&name.value, name.span)?)));
        let Some((name, slot)) = found else {
            return self.scope.declare_or_anonymous(name, ValueType::present(wanted));
        };
        let actual = &self.scope.value(slot).ty;
        if may_be(actual, &wanted) && may_be(&item_of(actual), &item_of(&wanted)) {
            return Ok(slot);
        }
        let message = format!(
            "{} is {}, and cannot stand for {}",
            quoted(&name.value),
            describe(actual),
            describe(&wanted)
        );
        Err(Error::syntax(Code::VariableTypeConflict, message, name.span))
    }

    pub(super) fn add_node(
        &mut self,
        draft: &mut Draft,
        node: &'a Element<'a>,
        slot: Slot,
    ) -> Result<()> {
        let nodes = &mut draft.pattern.nodes;
        let position = *draft.positions.entry(slot).or_insert_with(|| {
            let bound = draft.mark.is_outer(slot);
            let types = match &self.scope.value(slot).ty {
                Type::Node(Some(types)) if bound => types.clone(),
                _ => self.schema.node_types().map(|element| element.id).collect(),
            };
            nodes.push(NodePattern { slot, bound, types, span: node.span });
            nodes.len() - 1
        });
        if let Some(labels) = &node.value.labels {
            let test = self.label_test(labels, Subject::Node)?;
            nodes[position].types.retain(|&id| self.passes(&test, id) != Some(false));
            let kind = ExprKind::HasLabels(Box::new(variable(slot, node.span)), test);
            draft.pattern.filters.push(Expr { kind, span: labels.span });
        }
        Ok(())
    }

    pub(super) fn add_edge(
        &mut self,
        draft: &mut Draft,
        edge: &'a Edge<'a>,
        [left, slot, right]: [Slot; 3],
        shortest: Option<Shortest>,
    ) -> Result<()> {
        let span = edge.element.span;
        if !draft.edge_slots.insert(slot) {
            let message = "an edge can stand only once in a MATCH; use another variable";
            return Err(Error::syntax(Code::RelationshipUniquenessViolation, message, span));
        }
        let bound = draft.mark.is_outer(slot);
        let mut types: TypeSet = match &self.scope.value(slot).ty {
            Type::Edge(Some(types)) if bound => types.clone(),
            _ => self.schema.edge_types().map(|element| element.id).collect(),
        };
        if let Some(labels) = &edge.element.value.labels {
            let test = self.label_test(labels, Subject::Edge)?;
            types.retain(|&id| self.passes(&test, id) == Some(true));
        }
        let bounds = edge.length.or(shortest.map(|_| (1, Some(1))));
        let length = bounds.map(|(min, max)| {
            let edge = self.scope.new_slot("", ValueType::present(Type::Edge(Some(types.clone()))));
            Length { min, max, shortest, edge, edge_filters: Vec::new() }
        });
        let direction = edge.direction;
        draft.pattern.edges.push(EdgePattern {
            slot,
            bound,
            left,
            right,
            direction,
            types,
            length,
            span,
        });
        Ok(())
    }

    /// Narrows the types of the nodes whose labels a `WHERE` demands.
    fn narrow_by_labels(&mut self, draft: &mut Draft, filter: &'a tree::Expr<'a>) -> Result<()> {
        let conjuncts = match &*filter.kind {
            tree::ExprKind::Logic(Connective::And, operands) => operands,
            _ => std::slice::from_ref(filter),
        };
        for conjunct in conjuncts {
            if let tree::ExprKind::HasLabels(base, labels) = &*conjunct.kind
                && let tree::ExprKind::Variable(name) = &*base.kind
                && let Some(&position) =
                    self.scope.find(&name.value).and_then(|slot| draft.positions.get(&slot))
            {
                let test = self.label_test(labels, Subject::Node)?;
                draft.pattern.nodes[position]
                    .types
                    .retain(|&id| self.passes(&test, id) != Some(false));
            }
        }
        Ok(())
    }

    /// Records the inferred types as what is known of the pattern's slots.
    fn apply_types(&mut self, pattern: &Pattern) {
        let nodes = pattern.nodes.iter().map(|node| {
            (node.slot, node.bound, ValueType::present(Type::Node(Some(node.types.clone()))))
        });
        let edges = pattern.edges.iter().map(|edge| {
            let value = ValueType::present(Type::Edge(Some(edge.types.clone())));
            (edge.slot, edge.bound, if edge.length.is_some() { value.list() } else { value })
        });
        for (slot, bound, value) in nodes.chain(edges) {
            if bound {
                self.scope.narrow(slot, value);
            } else {
                self.scope.define(slot, value);
            }
        }
    }

    /// Adds the conditions that a node's or an edge's map and `WHERE` put on the slot.
    fn element_conditions(
        &mut self,
        element: &'a Element<'a>,
        slot: Slot,
        filters: &mut Vec<Expr>,
    ) -> Result<()> {
        if let Some(properties) = &element.value.properties {
            let tree::ExprKind::Map(entries) = &*properties.kind else {
                return Err(parameter_as_properties(properties.span));
            };
            let ty = self.scope.value(slot).ty.clone();
            for (name, value) in entries {
                let (key, held) = self.property(&ty, name, Access::Read)?;
                let value = self.expr(value)?.expr;
                self.note_compared(&value, &held);
                filters.push(has_property(slot, key, value));
            }
        }
        for filter in &element.value.filters {
            push_conjuncts(self.condition(filter)?.expr, filters);
        }
        Ok(())
    }

    /// Notes the variables that are not null in the rows that meet a condition.
    pub(super) fn learn_from(&mut self, condition: &Expr) {
        let conjuncts = match &condition.kind {
            ExprKind::And(operands) => operands,
            _ => std::slice::from_ref(condition),
        };
        for conjunct in conjuncts {
            if let ExprKind::Not(negated) = &conjunct.kind
                && let ExprKind::IsNull(operand) = &negated.kind
                && let ExprKind::Variable(slot) = operand.kind
            {
                self.scope
                    .narrow(slot, ValueType { nullable: false, ..self.scope.value(slot).clone() });
            }
        }
    }
}
