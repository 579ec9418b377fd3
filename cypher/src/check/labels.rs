//! Resolves labels and edge types.

use capngraph_schema::model::is_same_name;

use super::Checker;
use crate::error::{Code, Error, Result};
use crate::ir::{Label, LabelId, LabelTest};
use crate::limits::with_stack;
use crate::report::{closest, quoted};
use crate::schema::{ElementType, GraphSchema};
use crate::syntax::tree::{Labels, LabelsKind, Name};
use crate::types::{TypeId, TypeSet};

/// What a name after a colon is tested on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subject {
    Node,
    Edge,
    Either,
}

impl GraphSchema {
    pub(super) fn node_types(&self) -> impl Iterator<Item = &ElementType> + Clone {
        self.types.iter().filter(|element| element.is_node())
    }

    pub(super) fn edge_types(&self) -> impl Iterator<Item = &ElementType> + Clone {
        self.types.iter().filter(|element| !element.is_node())
    }

    /// The names of declared node types, and their declared labels.
    pub(super) fn declared_labels(&self) -> impl Iterator<Item = &String> {
        let declared = self.node_types().filter(|element| element.declared);
        declared.flat_map(|element| std::iter::once(&element.shown_name).chain(&element.labels))
    }

    pub(super) fn node_type_named(&self, name: &str) -> Option<&ElementType> {
        named(self.node_types().filter(|element| element.declared), name)
    }

    pub(super) fn edge_type_named(&self, name: &str) -> Option<&ElementType> {
        named(self.edge_types(), name)
    }
}

/// An exact match comes first, because older schemas may have names that differ only in case.
fn named<'s>(
    mut types: impl Iterator<Item = &'s ElementType> + Clone,
    name: &str,
) -> Option<&'s ElementType> {
    let exact = types.clone().find(|element| element.name == name || element.shown_name == name);
    exact.or_else(|| {
        types.find(|element| {
            element.declared
                && (is_same_name(&element.name, name) || is_same_name(&element.shown_name, name))
        })
    })
}

/// The declared spelling of a node's label, or else the label as it is.
pub(super) fn spelling<'a>(schema: &'a GraphSchema, label: &'a str) -> &'a str {
    if let Some(element) = schema.node_type_named(label) {
        return &element.shown_name;
    }
    let mut declared = schema.node_types().flat_map(|element| &element.labels);
    declared.find(|known| is_same_name(known, label)).map_or(label, |known| known)
}

impl<'a> Checker<'a> {
    pub(super) fn label(&self, id: LabelId) -> &Label {
        &self.statement.labels[id.0 as usize]
    }

    /// Finds or adds the entry for a name, known or not.
    pub(super) fn label_id(&mut self, name: &'a str) -> LabelId {
        if let Some(&id) = self.label_ids.get(name) {
            return id;
        }
        let spelt = spelling(self.schema, name);
        let having = self
            .schema
            .node_types()
            .filter(|element| element.labels.iter().any(|label| label == spelt));
        let mut types: TypeSet =
            having.chain(self.schema.node_type_named(name)).map(|element| element.id).collect();
        let stored = types.is_empty()
            || (self.written_labels.contains(spelt) && self.schema.node_type_named(name).is_none())
            || self.environment.has_stored_label(spelt);
        types.extend(self.schema.edge_type_named(name).map(|element| element.id));
        types.sort_unstable();
        types.dedup();

        // Another spelling of a declared name has the same entry.
        let same = self.label_ids.get(spelt).copied().filter(|&id| self.label(id).types == types);
        let id = same.unwrap_or_else(|| {
            self.statement.labels.push(Label { name: spelt.into(), types, stored });
            LabelId(self.statement.labels.len() as u32 - 1)
        });
        self.label_ids.insert(name, id);
        id
    }

    pub(super) fn label_test(
        &mut self,
        labels: &'a Labels<'a>,
        subject: Subject,
    ) -> Result<LabelTest> {
        let mut each = |operands: &'a [Labels<'a>]| -> Result<Vec<LabelTest>> {
            let test =
                |operand| self.nested(labels.span, |checker| checker.label_test(operand, subject));
            operands.iter().map(test).collect()
        };
        Ok(match &labels.value {
            LabelsKind::Wildcard => LabelTest::Wildcard,
            LabelsKind::All(operands) => LabelTest::All(each(operands)?),
            LabelsKind::Any(operands) => LabelTest::Any(each(operands)?),
            LabelsKind::Not(operand) => {
                let test =
                    self.nested(labels.span, |checker| checker.label_test(operand, subject))?;
                LabelTest::Not(Box::new(test))
            }
            LabelsKind::Name(name) => LabelTest::Has(self.tested_label(name, subject)?),
        })
    }

    /// Resolves a name that is tested for, and reports it if nothing can have it.
    pub(super) fn tested_label(&mut self, name: &'a Name<'a>, subject: Subject) -> Result<LabelId> {
        let id = self.label_id(&name.value);
        let is_known =
            self.label(id).types.iter().filter_map(|&id| self.schema.element(id)).any(|element| {
                subject == Subject::Either || element.is_node() == (subject == Subject::Node)
            });
        if is_known {
            return Ok(id);
        }
        let schema = self.schema;
        if subject == Subject::Edge {
            if !schema.open {
                return Err(unknown_edge_type(schema, name));
            }
            let problem = || Some(unknown_edge_type(schema, name));
            self.warnings.consider(Code::UnknownEdgeType, &name.value, problem);
            return Ok(id);
        }

        let environment = self.environment;
        let is_absent = || {
            !self.written_labels.contains(&*name.value)
                && !environment.has_stored_label(&name.value)
        };
        let unknown = |suggestion| {
            let message = format!("no node has the label {}", quoted(&name.value));
            Error::semantic(Code::UnknownLabel, message, name.span).suggesting(suggestion)
        };
        // Nodes of a closed graph can have labels of their own, so only a near miss is a sure mistake.
        if !schema.open
            && is_absent()
            && let Some(declared) = closest(&name.value, schema.declared_labels())
        {
            return Err(unknown(Some(declared)));
        }
        self.warnings.consider(Code::UnknownLabel, &name.value, || {
            is_absent().then(|| {
                let stored = environment.stored_labels();
                unknown(closest(&name.value, schema.declared_labels().chain(&stored)))
            })
        });
        Ok(id)
    }

    /// Whether the records of a type pass a test, or `None` if that depends on their own labels.
    pub(super) fn passes(&self, test: &LabelTest, id: TypeId) -> Option<bool> {
        let element = self.schema.element(id)?;
        let decided_by = |tests: &[LabelTest], decisive: bool| {
            let mut outcome = Some(!decisive);
            for test in tests {
                match with_stack(|| self.passes(test, id)) {
                    Some(found) if found == decisive => return Some(decisive),
                    Some(_) => {}
                    None => outcome = None,
                }
            }
            outcome
        };
        match test {
            LabelTest::Has(label) if self.label(*label).types.contains(&id) => Some(true),
            LabelTest::Has(label) => {
                (!element.is_node() || !self.label(*label).stored).then_some(false)
            }
            LabelTest::Wildcard => (element.declared || !element.is_node()).then_some(true),
            LabelTest::Not(test) => with_stack(|| self.passes(test, id)).map(|found| !found),
            LabelTest::All(tests) => decided_by(tests, false),
            LabelTest::Any(tests) => decided_by(tests, true),
        }
    }
}

pub(super) fn unknown_edge_type(schema: &GraphSchema, name: &Name<'_>) -> Error {
    let suggestion = closest(&name.value, schema.edge_types().map(|element| &element.shown_name));
    let message = format!("there is no edge type {}", quoted(&name.value));
    Error::semantic(Code::UnknownEdgeType, message, name.span).suggesting(suggestion)
}
