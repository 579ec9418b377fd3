//! Rules on labels. Each node type gets its own view of such a rule, and all share its entries.

use super::model::{IndexKind, MAX_INDEX_FIELDS};
use super::{Catalog, Rule, RuleKind, Source, StoredRule, TypeInfo};
use crate::error::{Error, Result};
use crate::storage::Txn;
use crate::storage::dictionary::Kind;

/// An index on a label.
///
/// Its entries have each value as [`Record::value`](crate::Record::value) gives it. So a declared
/// enum is indexed as text and a declared date as a date, like an open property.
#[derive(Clone, Debug)]
#[cfg_attr(not(all(feature = "files", feature = "query")), allow(dead_code))]
pub(crate) struct LabelIndex {
    pub label: String,
    /// The id of its rule, which prefixes its entries in the `index` table.
    pub id: u32,
    pub kind: IndexKind,
    pub fields: Vec<String>,
}

impl LabelIndex {
    /// `None` unless the rule is on a label and keeps an index.
    pub(super) fn of(StoredRule { id, rule }: &StoredRule) -> Option<Self> {
        let kind = rule.kind.index_kind().filter(|_| rule.on_label)?;
        Some(Self { label: rule.type_name.clone(), id: *id, kind, fields: rule.fields.clone() })
    }
}

/// Which nodes of one type a rule on a label covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LabelScope {
    /// All of them: the label is the type's name or one of its `labels`.
    Every,
    /// Those that store the label with this id. Zero stands for a label that no node has.
    Stored(u32),
}

impl TypeInfo {
    /// Whether the label is one of the type's `labels`.
    pub fn declares_label(&self, label: &str) -> bool {
        self.labels.iter().any(|own| own == label)
    }

    /// Which nodes of this type a rule on `label` covers.
    pub fn label_scope(&self, txn: &Txn<'_>, label: &str) -> Result<LabelScope> {
        if self.declares_label(label) || self.name == label || self.shown_name == label {
            return Ok(LabelScope::Every);
        }
        Ok(LabelScope::Stored(Kind::Label.id(txn, label)?.unwrap_or(0)))
    }

    /// Where this type keeps a value that a rule on a label names. The name matches a declared
    /// field as it does in a query. In a type that is not open, any other name is always absent.
    pub fn label_source(&self, txn: &Txn<'_>, name: &str) -> Result<Source> {
        Ok(match self.column_spelled(name) {
            Some(column) => Source::Column(column),
            None => Source::Property(Kind::Property.id(txn, name)?.unwrap_or(0)),
        })
    }
}

impl Catalog {
    /// Refuses a rule that a label cannot have.
    pub fn validate_label_rule(&self, rule: &Rule) -> Result<()> {
        let refuse = |why: &str| Err(Error::InvalidRequest(format!("rule `{}`: {why}", rule.name)));
        Kind::Label.check_name(&rule.type_name)?;
        let arity = match rule.kind {
            RuleKind::UniqueEdge => return refuse("it needs an edge type"),
            RuleKind::Required | RuleKind::PropertyType(_) => 1..=1,
            RuleKind::Index | RuleKind::Unique | RuleKind::Key | RuleKind::FullText => {
                1..=MAX_INDEX_FIELDS
            }
        };
        if !arity.contains(&rule.fields.len()) {
            return refuse(&format!("it takes {} to {} fields", arity.start(), arity.end()));
        }
        for (position, field) in rule.fields.iter().enumerate() {
            Kind::Property.check_name(field)?;
            if rule.fields[..position].contains(field) {
                return refuse(&format!("`{field}`: it stands twice"));
            }
            let is_vector = |info: &&TypeInfo| {
                let name = info.column_spelled(field).map(|column| &info.columns[column].name);
                !info.is_edge() && info.vectors.iter().any(|vector| Some(&vector.field) == name)
            };
            if rule.kind != RuleKind::Required
                && let Some(info) = self.types().find(is_vector)
            {
                return refuse(&format!("`{field}`: it is a vector field of {}", info.name));
            }
        }
        Ok(())
    }
}
