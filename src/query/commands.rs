//! Runs `CREATE` and `DROP` of indexes and constraints, as changes to the store's rules.

use capngraph_cypher::ir::{Command, NewRule, NewRuleKind, RuleTarget};
use capngraph_cypher::types::Type;
use capngraph_cypher::{Class, Code};

use super::changes::Changes;
use super::failure::{Failure, Outcome};
use crate::error::Error;
use crate::graph::{ReadTxn, WriteTxn};
use crate::schema::{Catalog, Rule, RuleKind};
use crate::storage::Table;
use crate::value::ValueKind;

pub(crate) fn run(txn: &mut WriteTxn<'_>, command: &Command, changes: &mut Changes) -> Outcome<()> {
    match command {
        Command::CreateRule(new) => create(txn, new, changes).map_err(|error| error.at(new.span)),
        Command::DropRule { name, is_index, if_exists, span } => {
            remove(txn, name, *is_index, *if_exists, changes).map_err(|error| error.at(*span))
        }
    }
}

fn create(txn: &mut WriteTxn<'_>, new: &NewRule, changes: &mut Changes) -> Outcome<()> {
    let rule = rule_of(&txn.cx.catalog, new)?;
    let is_index = is_only_an_index(&rule);
    if new.if_not_exists && new.name.is_some() && named(txn, &rule.name, is_index).is_some() {
        return Ok(());
    }
    for other in txn.rules().filter(|other| has_same_subject(&txn.cx.catalog, other, &rule)) {
        let problem = match (other.kind, rule.kind) {
            (existing, wanted) if provides(existing, wanted) && new.if_not_exists => return Ok(()),
            (existing, wanted) if provides(existing, wanted) => {
                "already does this; add IF NOT EXISTS to allow that"
            }
            (RuleKind::PropertyType(_), RuleKind::PropertyType(_)) => {
                "requires another type; drop it first"
            }
            _ => continue,
        };
        return Err(refused(format!("the {} `{}` {problem}", noun(other), other.name)));
    }
    txn.create_rule(rule)?;
    if is_index {
        changes.indexes_added += 1;
    } else {
        changes.constraints_added += 1;
    }
    Ok(())
}

fn remove(
    txn: &mut WriteTxn<'_>,
    name: &str,
    is_index: bool,
    if_exists: bool,
    changes: &mut Changes,
) -> Outcome<()> {
    match named(txn, name, is_index) {
        Some(rule) if is_index && !is_only_an_index(rule) => {
            Err(refused(format!("the index `{name}` belongs to a constraint; use DROP CONSTRAINT")))
        }
        Some(_) => {
            txn.drop_rule(name)?;
            if is_index {
                changes.indexes_removed += 1;
            } else {
                changes.constraints_removed += 1;
            }
            Ok(())
        }
        None if is_index && is_vector_index(&txn.cx.catalog, name) => Err(refused(format!(
            "the schema declares `{name}`; remove its annotation and evolve the schema"
        ))),
        None if if_exists => Ok(()),
        None => {
            let noun = if is_index { "index" } else { "constraint" };
            let known = listed(txn, is_index).map(|rule| rule.name.as_str());
            Err(Error::unknown(format!("there is no {noun} `{name}`"), name, known).into())
        }
    }
}

/// The rules that `SHOW INDEXES` or `SHOW CONSTRAINTS` lists. A constraint that keeps an index is
/// in both.
pub(super) fn listed<'t>(txn: &'t ReadTxn<'_>, indexes: bool) -> impl Iterator<Item = &'t Rule> {
    txn.rules().filter(move |rule| match indexes {
        true => rule.kind.index_kind().is_some() || is_only_an_index(rule),
        false => !is_only_an_index(rule),
    })
}

/// Whether a rule constrains nothing.
pub(super) fn is_only_an_index(rule: &Rule) -> bool {
    matches!(rule.kind, RuleKind::Index | RuleKind::FullText)
}

fn named<'t>(txn: &'t ReadTxn<'_>, name: &str, is_index: bool) -> Option<&'t Rule> {
    listed(txn, is_index).find(|rule| rule.name == name)
}

fn is_vector_index(catalog: &Catalog, name: &str) -> bool {
    let mut spaces = catalog.types().flat_map(|info| info.spaces());
    spaces.any(|space| catalog.name_of(space).is_some_and(|own| own == name))
}

fn rule_of(catalog: &Catalog, new: &NewRule) -> Outcome<Rule> {
    let kind = match &new.kind {
        NewRuleKind::Index => RuleKind::Index,
        NewRuleKind::FullText { .. } => RuleKind::FullText,
        NewRuleKind::Unique => RuleKind::Unique,
        NewRuleKind::Key => RuleKind::Key,
        NewRuleKind::Present => RuleKind::Required,
        NewRuleKind::OfType(ty) => RuleKind::PropertyType(kind_of(ty)?),
    };
    let (subject, on_label) = match &new.target {
        RuleTarget::Label(label) => (label, true),
        RuleTarget::EdgeType(name) => (name, false),
        RuleTarget::NodeType(name) => {
            // A type has at most one key, of declared fields. Its name, as a label, takes any others.
            let info = catalog.named_in(Table::Nodes, name)?;
            let are_declared = new.properties.iter().all(|name| info.column(name).is_some());
            let is_other_key = info.key().is_some() || (info.open && !are_declared);
            (name, kind == RuleKind::Key && is_other_key)
        }
    };
    let mut rule = Rule::new(subject, kind, &new.properties);
    if let NewRuleKind::FullText { language, weights } = &new.kind {
        rule = rule.with_language(language.as_deref().unwrap_or_default()).with_weights(weights);
    }
    if on_label {
        rule = rule.on_label();
    }
    Ok(match &new.name {
        Some(name) => rule.named(name),
        None => rule,
    })
}

/// The kind of stored value that a constraint on a property's type requires.
fn kind_of(ty: &Type) -> Outcome<ValueKind> {
    let unsupported = |why| Err(Failure::new(Class::SemanticError, Code::Unsupported, why));
    Ok(match ty {
        Type::Bool => ValueKind::Bool,
        Type::Int => ValueKind::Int,
        Type::Float => ValueKind::Float,
        Type::Text => ValueKind::Text,
        Type::Bytes => ValueKind::Bytes,
        Type::Map => ValueKind::Map,
        Type::Date => ValueKind::Date,
        Type::LocalTime => ValueKind::Time,
        Type::Time => ValueKind::ZonedTime,
        Type::LocalDateTime => ValueKind::LocalDateTime,
        Type::DateTime => ValueKind::ZonedDateTime,
        Type::Duration => ValueKind::Duration,
        Type::Point => ValueKind::Point,
        Type::List(item) if **item == Type::Any => ValueKind::List,
        Type::List(_) => {
            return unsupported(
                "a constraint cannot require a type of a list's items; use LIST<ANY>",
            );
        }
        Type::Any | Type::Null | Type::Number | Type::Node(_) | Type::Edge(_) | Type::Path => {
            return unsupported("a constraint requires one type that a property can have");
        }
    })
}

/// Whether a rule is on an edge type, and not on nodes.
pub(super) fn is_on_edges(catalog: &Catalog, rule: &Rule) -> bool {
    !rule.on_label && !catalog.named(&rule.type_name).is_ok_and(|info| !info.is_edge())
}

/// Whether two rules cover the same properties of the same records.
fn has_same_subject(catalog: &Catalog, a: &Rule, b: &Rule) -> bool {
    a.type_name == b.type_name
        && a.fields == b.fields
        && is_on_edges(catalog, a) == is_on_edges(catalog, b)
}

/// Whether a rule of the kind `existing` makes one of the kind `wanted` needless.
fn provides(existing: RuleKind, wanted: RuleKind) -> bool {
    match wanted {
        RuleKind::Index => existing.index_kind().is_some(),
        RuleKind::Unique => matches!(existing, RuleKind::Unique | RuleKind::Key),
        _ => existing == wanted,
    }
}

fn noun(rule: &Rule) -> &'static str {
    if is_only_an_index(rule) { "index" } else { "constraint" }
}

fn refused(message: String) -> Failure {
    Error::InvalidRequest(message).into()
}
