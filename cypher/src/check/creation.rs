//! Checks `CREATE` and `MERGE`.

use super::Checker;
use super::inference::allows_any;
use super::labels::{spelling, unknown_edge_type};
use super::patterns::{Draft, has_property, parameter_as_properties, path_value};
use super::properties::Access;
use super::typing::either;
use crate::error::{Code, Error, Result, Span};
use crate::ir::{Creation, Direction, NewElement, NewKind, Pattern, Properties, Slot, ValueType};
use crate::report::{closest, quoted};
use crate::schema::ElementType;
use crate::syntax::tree::{self, Edge, Element, Labels, LabelsKind, Name, Path};
use crate::types::Type;

#[derive(Clone, Copy, PartialEq)]
enum Verb {
    Create,
    Merge,
}

/// The names of a label expression that only lists them.
fn listed_names<'a>(labels: &'a Labels<'a>) -> Result<Vec<&'a Name<'a>>> {
    let operands = match &labels.value {
        LabelsKind::All(operands) => operands,
        _ => std::slice::from_ref(labels),
    };
    let name = |operand: &'a Labels<'a>| match &operand.value {
        LabelsKind::Name(name) => Ok(name),
        _ => {
            let message = "the labels of a new node must be listed, as in `:A:B`";
            Err(Error::syntax(Code::UnexpectedSyntax, message, operand.span))
        }
    };
    operands.iter().map(name).collect()
}

impl<'a> Checker<'a> {
    pub(super) fn create(&mut self, paths: &'a [Path<'a>]) -> Result<Creation> {
        let mut creation = Creation::default();
        for path in paths {
            self.new_path(path, Verb::Create, &mut creation)?;
        }
        Ok(creation)
    }

    /// Checks the path of a `MERGE`, both as one to find and as one to create.
    pub(super) fn merge(&mut self, path: &'a Path<'a>) -> Result<(Pattern, Creation)> {
        let mut draft = Draft::new(self.scope.mark());
        let mut creation = Creation::default();
        let (nodes, edges) = self.new_path(path, Verb::Merge, &mut creation)?;
        for (node, &slot) in path.nodes.iter().zip(&nodes) {
            self.add_node(&mut draft, node, slot)?;
        }
        for (at, edge) in path.edges.iter().enumerate() {
            self.add_edge(&mut draft, edge, [nodes[at], edges[at], nodes[at + 1]], None)?;
        }
        self.infer_types(&mut draft);
        let mut pattern = draft.pattern;
        // A node that is found need not have the type that a new one would.
        for node in pattern.nodes.iter().filter(|node| !node.bound) {
            let ty = either(&self.scope.value(node.slot).ty, &Type::Node(Some(node.types.clone())));
            self.scope.define(node.slot, ValueType::present(ty));
        }
        for element in &creation.elements {
            if let Properties::Listed(entries) = &element.properties {
                let condition =
                    |(key, value): &(_, _)| has_property(element.slot, *key, Clone::clone(value));
                pattern.filters.extend(entries.iter().map(condition));
            }
        }
        pattern.paths = creation.paths.clone();
        Ok((pattern, creation))
    }

    /// Adds the new parts of a path, and gives the slots of all its nodes and of its edges.
    fn new_path(
        &mut self,
        path: &'a Path<'a>,
        verb: Verb,
        creation: &mut Creation,
    ) -> Result<(Vec<Slot>, Vec<Slot>)> {
        if path.shortest.is_some() {
            let message = "a shortest path can only be matched";
            return Err(Error::syntax(Code::UnexpectedSyntax, message, path.nodes[0].span));
        }
        let is_alone = path.edges.is_empty();
        let mut left = self.new_node(&path.nodes[0], is_alone, verb, creation)?;
        let mut nodes = vec![left];
        let mut edges = Vec::new();
        for (edge, node) in path.edges.iter().zip(&path.nodes[1..]) {
            let right = self.new_node(node, false, verb, creation)?;
            let element = self.new_edge(edge, left, right, verb)?;
            edges.push(element.slot);
            nodes.push(right);
            creation.elements.push(element);
            left = right;
        }
        if let Some(name) = &path.variable {
            let slot = self.scope.declare(name, ValueType::present(Type::Path))?;
            creation.paths.push((slot, path_value(&nodes, &edges, name.span)));
        }
        Ok((nodes, edges))
    }

    fn new_node(
        &mut self,
        node: &'a Element<'a>,
        is_alone: bool,
        verb: Verb,
        creation: &mut Creation,
    ) -> Result<Slot> {
        let filler = &node.value;
        if let Some(name) =
            filler.variable.as_ref().filter(|name| self.scope.find(&name.value).is_some())
        {
            if is_alone
                || filler.labels.is_some()
                || filler.properties.is_some()
                || !filler.filters.is_empty()
            {
                let message = format!(
                    "{} is already defined, so here it can only be an end of an edge, with no labels or properties",
                    quoted(&name.value)
                );
                return Err(Error::syntax(Code::VariableAlreadyBound, message, name.span));
            }
            return self.element_slot(node, Type::Node(None));
        }
        let names = filler.labels.as_ref().map(listed_names).transpose()?.unwrap_or_default();
        let element = self.new_node_type(&names, node.span)?;
        let mut labels: Vec<&str> =
            names.iter().map(|name| spelling(self.schema, &name.value)).collect();
        let mut seen = foldhash::HashSet::default();
        labels.retain(|&label| {
            label != element.shown_name
                && !element.labels.iter().any(|own| own == label)
                && seen.insert(label)
        });
        let kind = NewKind::Node {
            type_id: element.id,
            labels: labels.into_iter().map(String::from).collect(),
        };
        let new = self.new_element(node, kind, Type::Node(Some(vec![element.id])), verb)?;
        let slot = new.slot;
        creation.elements.push(new);
        Ok(slot)
    }

    /// The one type that the labels name or, in an open graph, that of undeclared nodes.
    fn new_node_type(&mut self, labels: &[&'a Name<'a>], span: Span) -> Result<&'a ElementType> {
        let schema = self.schema;
        let mut named = labels
            .iter()
            .filter_map(|name| Some((schema.node_type_named(&name.value)?, name.span)));
        if let Some((first, _)) = named.next() {
            return match named.find(|(other, _)| other.id != first.id) {
                None => Ok(first),
                Some((other, span)) => {
                    let message = format!(
                        "a node has one type, and cannot be both {} and {}",
                        first.shown_name, other.shown_name
                    );
                    Err(Error::semantic(Code::InvalidNodeType, message, span))
                }
            };
        }
        let type_names = || {
            schema
                .node_types()
                .filter(|element| element.declared)
                .map(|element| &element.shown_name)
        };
        let near_miss = |name: &Name<'_>| Some((name.span, closest(&name.value, type_names())?));
        let Some(undeclared) = schema.node_types().find(|element| !element.declared) else {
            let (span, suggestion) = labels
                .iter()
                .find_map(|name| near_miss(name))
                .map_or((span, None), |(span, name)| (span, Some(name)));
            let message = "a new node needs one of the schema's node types among its labels";
            return Err(
                Error::semantic(Code::InvalidNodeType, message, span).suggesting(suggestion)
            );
        };
        let environment = self.environment;
        for name in labels {
            self.warnings.consider(Code::InvalidNodeType, &name.value, || {
                let (span, suggestion) =
                    near_miss(name).filter(|_| !environment.has_stored_label(&name.value))?;
                let message = format!(
                    "{} is not a declared type, so the new node has none",
                    quoted(&name.value)
                );
                Some(
                    Error::semantic(Code::InvalidNodeType, message, span)
                        .suggesting(Some(suggestion)),
                )
            });
        }
        Ok(undeclared)
    }

    fn new_edge(
        &mut self,
        edge: &'a Edge<'a>,
        left: Slot,
        right: Slot,
        verb: Verb,
    ) -> Result<NewElement> {
        let filler = &edge.element.value;
        let span = edge.element.span;
        if let Some(name) = &filler.variable {
            self.scope.require_unbound(&name.value, name.span)?;
        }
        if edge.length.is_some() {
            return Err(Error::syntax(
                Code::CreatingVarLength,
                "a new edge cannot have a length",
                span,
            ));
        }
        let Some(LabelsKind::Name(name)) = filler.labels.as_ref().map(|labels| &labels.value)
        else {
            let message = "a new edge needs exactly one type, as in `-[:KNOWS]->`";
            return Err(Error::syntax(Code::NoSingleRelationshipType, message, span));
        };
        let is_undirected = edge.direction == Direction::Either;
        if is_undirected && verb == Verb::Create {
            let message = "a new edge needs one direction, `->` or `<-`";
            return Err(Error::syntax(Code::RequiresDirectedRelationship, message, span));
        }
        let (source, target) =
            if edge.direction == Direction::RightToLeft { (right, left) } else { (left, right) };

        let element = self.schema.edge_type_named(&name.value);
        match element {
            Some(_) if is_undirected => {}
            Some(element) => self.check_ends(element, [source, target], span)?,
            None if !self.schema.open => return Err(unknown_edge_type(self.schema, name)),
            None => {
                if self.warnings.note_created(Code::UnknownEdgeType, &name.value) {
                    self.statement.new_edge_types.push(name.value.to_string());
                }
                // The statement's tests for the type cannot tell it from a label.
                self.warnings.note_created(Code::UnknownLabel, &name.value);
            }
        }
        let type_id = element.map(|element| element.id);
        let ty = Type::Edge(Some(type_id.into_iter().collect()));
        self.new_element(&edge.element, NewKind::Edge { type_id, source, target }, ty, verb)
    }

    /// Refuses an edge whose source or target cannot have a type that the schema allows it.
    fn check_ends(&self, element: &ElementType, nodes: [Slot; 2], span: Span) -> Result<()> {
        for ((allowed, slot), verb) in
            element.ends.iter().flatten().zip(nodes).zip(["start", "end"])
        {
            if let Type::Node(Some(types)) = &self.scope.value(slot).ty
                && !types.is_empty()
                && !allows_any(allowed, types)
            {
                let allowed = allowed.iter().filter_map(|&id| self.schema.element(id));
                let names: Vec<_> = allowed.map(|element| element.shown_name.as_str()).collect();
                let message = format!(
                    "{} must {verb} at a node of the type {}",
                    element.shown_name,
                    names.join(" or ")
                );
                return Err(Error::semantic(Code::ImpossiblePattern, message, span));
            }
        }
        Ok(())
    }

    /// Checks the properties of a new node or edge, and then defines its variable.
    fn new_element(
        &mut self,
        element: &'a Element<'a>,
        kind: NewKind,
        ty: Type,
        verb: Verb,
    ) -> Result<NewElement> {
        let filler = &element.value;
        if let Some(filter) = filler.filters.first() {
            let message = "a pattern that is created cannot have a WHERE";
            return Err(Error::syntax(Code::UnexpectedSyntax, message, filter.span));
        }
        let properties = match filler.properties.as_ref().map(|map| (map, &*map.kind)) {
            None => Properties::Listed(Vec::new()),
            Some((_, tree::ExprKind::Map(entries))) => {
                let mut listed = Vec::with_capacity(entries.len());
                for (name, value) in entries {
                    let (key, held) = self.property(&ty, name, Access::Write)?;
                    let value = self.expr(value)?.expr;
                    self.note_use(&value, || ValueType {
                        nullable: held.nullable && verb == Verb::Create,
                        ..held
                    });
                    listed.push((key, value));
                }
                Properties::Listed(listed)
            }
            Some((map, _)) if verb == Verb::Merge => return Err(parameter_as_properties(map.span)),
            Some((map, _)) => {
                self.warnings.creates_any_property = true;
                Properties::Map(self.expr_of(map, &[Type::Map])?.expr)
            }
        };
        let slot =
            self.scope.declare_or_anonymous(filler.variable.as_ref(), ValueType::present(ty))?;
        Ok(NewElement { slot, kind, properties, span: element.span })
    }
}
