//! Checks the statements that create indexes and constraints.

use capngraph_schema::model::MAX_INDEX_FIELDS;

use super::Checker;
use super::labels::{spelling, unknown_edge_type};
use super::properties::unknown_property;
use crate::error::{Code, Error, Result};
use crate::ir::{NewRule, RuleTarget};
use crate::limits;
use crate::report::{closest, quoted};
use crate::schema::ElementType;
use crate::syntax::tree::{Name, Rule};

impl<'a> Checker<'a> {
    pub(super) fn rule(&self, rule: &Rule<'_>) -> Result<NewRule> {
        if let Some(extra) = rule.properties.get(MAX_INDEX_FIELDS) {
            let message =
                format!("an index or a constraint has at most {MAX_INDEX_FIELDS} properties");
            return Err(limits::exceeded(message, extra.span));
        }
        let (target, types) = self.rule_target(&rule.label, rule.is_on_edges)?;
        let mut properties: Vec<String> = Vec::new();
        for name in &rule.properties {
            let property = match types.iter().find_map(|element| element.field_named(&name.value)) {
                Some(field) => field.name.clone(),
                // A name with a dot is that of a field within a group, which the store resolves.
                None if name.value.contains('.')
                    || types.is_empty()
                    || types.iter().any(|element| element.open) =>
                {
                    name.value.to_string()
                }
                None => return Err(unknown_property(&types, name)),
            };
            if properties.contains(&property) {
                let message = format!("the property {} is listed twice", quoted(&name.value));
                return Err(Error::syntax(Code::UnexpectedSyntax, message, name.span));
            }
            properties.push(property);
        }
        Ok(NewRule {
            name: rule.name.as_ref().map(|name| name.value.to_string()),
            if_not_exists: rule.if_not_exists,
            kind: rule.kind.clone(),
            target,
            properties,
            span: rule.span,
        })
    }

    /// What a rule is on, and the types whose fields it can name. With no types, it can name any.
    fn rule_target(
        &self,
        name: &Name<'_>,
        is_on_edges: bool,
    ) -> Result<(RuleTarget, Vec<&'a ElementType>)> {
        let schema = self.schema;
        if is_on_edges {
            return match schema.edge_type_named(&name.value) {
                Some(element) => Ok((RuleTarget::EdgeType(element.name.clone()), vec![element])),
                None if schema.open => {
                    Ok((RuleTarget::EdgeType(name.value.to_string()), Vec::new()))
                }
                None => Err(unknown_edge_type(schema, name)),
            };
        }
        if let Some(element) = schema.node_type_named(&name.value) {
            return Ok((RuleTarget::NodeType(element.name.clone()), vec![element]));
        }
        let label = spelling(schema, &name.value);
        let is_declared = schema.declared_labels().any(|declared| declared == label);
        if !schema.open
            && !is_declared
            && !self.environment.has_stored_label(label)
            && let Some(declared) = closest(label, schema.declared_labels())
        {
            let message = format!("no node has the label {}", quoted(label));
            return Err(
                Error::semantic(Code::UnknownLabel, message, name.span).suggesting(Some(declared))
            );
        }
        // The types that declare the label come first, so that their spelling is the one used.
        let mut types: Vec<_> = schema.node_types().collect();
        types.sort_by_key(|element| !element.labels.iter().any(|own| own == label));
        types.retain(|element| {
            element.labels.iter().any(|own| own == label) || !element.declared || !schema.open
        });
        Ok((RuleTarget::Label(label.into()), types))
    }
}
