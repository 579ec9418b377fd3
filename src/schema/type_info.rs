//! One node or edge type of a store, with the rules that are in force for it.

use super::model::{
    Column, IndexKind, Int, MAX_INDEX_FIELDS, Model, Shape, Ty, TypeDef, VectorDef, is_same_name,
};
use super::{LabelScope, Rule, RuleKind, StoredRule, TextIndex};
use crate::error::{Error, Result};
use crate::storage::dictionary::Kind;
use crate::storage::{Table, Txn};
use crate::value::ValueKind;

/// The name of the type that the untyped nodes of an open graph share. No other name is empty.
pub(crate) const UNTYPED: &str = "";

/// Where a record keeps a named value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// A position in [`TypeInfo::columns`].
    Column(usize),
    /// An open property, by its name's id in the dictionary. Zero means that the dictionary lacks
    /// the name, so no record has the property.
    Property(u32),
}

/// An index that is in force, with its fields resolved.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    /// The id of its rule, which prefixes its entries in the `index` table.
    pub id: u32,
    pub name: String,
    pub kind: IndexKind,
    pub fields: Vec<String>,
    /// Where a record keeps each of `fields`.
    pub sources: Vec<Source>,
    /// Set for an index on a label, whose entries are of every node type. See
    /// [`LabelIndex`](super::LabelIndex).
    pub label: Option<LabelScope>,
}

/// A constraint on one value of a record.
#[derive(Clone, Debug)]
pub(crate) struct ValueConstraint {
    /// The name of the rule that imposes the constraint.
    pub rule: String,
    pub field: String,
    pub source: Source,
    /// With a kind, the value may be absent but must otherwise be of that kind. With `None`, the
    /// value must be present.
    pub kind: Option<ValueKind>,
    /// Set for a constraint on a label.
    pub label: Option<LabelScope>,
}

/// A fast path for reading a field without its [`Column`]. Only an integer or a text outside any
/// union has one.
#[derive(Clone, Copy, Debug)]
pub(crate) enum DirectAccess {
    Int { int: Int, offset: u32, default_bits: u64 },
    Text { pointer: u32 },
    Unavailable,
}

/// A node or edge type of the store.
#[derive(Clone, Debug)]
pub(crate) struct TypeInfo {
    pub id: u16,
    /// It is [`UNTYPED`] for the type of untyped nodes.
    pub name: String,
    /// The argument of its `name` annotation, or else its name.
    pub shown_name: String,
    /// False for the type of untyped nodes, and for the edge types that an open graph has added.
    pub declared: bool,
    /// The labels that the schema gives to every node of the type, sorted. Records do not store them.
    pub labels: Vec<String>,
    pub table: Table,
    /// Whether records may have properties that the schema does not declare.
    pub open: bool,
    /// The position of the type's struct in [`Model::structs`].
    pub layout: usize,
    /// The fingerprint that generated code has if it was built from the stored version of the type.
    pub fingerprint: u64,
    pub columns: Vec<Column>,
    /// For each Cap'n Proto field number: the position of its column, or `usize::MAX` if it has
    /// none, and its fast path.
    by_ordinal: Vec<(usize, DirectAccess)>,
    /// The pointer slots of the fields marked `cold`, whose values are always in the `cold` table.
    pub cold: Vec<u16>,
    pub vectors: Vec<VectorDef>,
    /// For an edge type, the ids of the node types allowed as source and as target. An empty list
    /// allows any.
    pub ends: [Vec<u16>; 2],
    pub indexes: Vec<Index>,
    pub text_indexes: Vec<TextIndex>,
    pub value_constraints: Vec<ValueConstraint>,
    /// The name of the rule that forbids parallel edges, if there is one.
    pub unique_edge: Option<String>,
}

impl TypeInfo {
    /// Resolves a type of the model, with no rules yet. `type_id` gives the id for a type's name.
    pub(super) fn new(
        model: &Model,
        def: &TypeDef,
        type_id: impl Fn(&str) -> Result<Option<u32>>,
    ) -> Result<Self> {
        let id_of = |name: &String| {
            let id = type_id(name)?.and_then(|id| u16::try_from(id).ok()).filter(|id| *id != 0);
            id.ok_or_else(|| Error::corrupt(format_args!("type {name} is not in the dictionary")))
        };
        let ids = |names: &[String]| names.iter().map(id_of).collect::<Result<_>>();
        let columns = model.columns(def.layout);
        let mut by_ordinal = Vec::new();
        for (position, column) in columns.iter().enumerate() {
            let Some(slot) = column.shape.slot() else { continue };
            let ordinal = usize::from(slot.ordinal);
            let offset = slot.offset;
            let direct_access = match (&column.shape, &column.cases[..], &slot.ty) {
                (Shape::Slot(_), [], &Ty::Int(int)) => {
                    DirectAccess::Int { int, offset, default_bits: slot.default_bits }
                }
                (Shape::Slot(_), [], Ty::Text) => DirectAccess::Text { pointer: offset },
                _ => DirectAccess::Unavailable,
            };
            by_ordinal
                .resize(by_ordinal.len().max(ordinal + 1), (usize::MAX, DirectAccess::Unavailable));
            by_ordinal[ordinal] = (position, direct_access);
        }
        Ok(Self {
            id: id_of(&def.name)?,
            name: def.name.clone(),
            shown_name: def.shown_name.clone(),
            declared: true,
            labels: def.labels.clone(),
            table: if def.edge.is_some() { Table::Edges } else { Table::Nodes },
            open: def.open,
            layout: def.layout,
            fingerprint: def.fingerprint,
            columns,
            by_ordinal,
            cold: def.cold.clone(),
            vectors: def.vectors.clone(),
            ends: match &def.edge {
                Some(edge) => [ids(&edge.from)?, ids(&edge.to)?],
                None => Default::default(),
            },
            indexes: Vec::new(),
            text_indexes: Vec::new(),
            value_constraints: Vec::new(),
            unique_edge: None,
        })
    }

    /// A type that an open graph does not declare. `layout` is that of a struct with no fields.
    pub(super) fn undeclared(id: u16, name: &str, layout: usize) -> Self {
        Self {
            id,
            name: name.into(),
            shown_name: name.into(),
            declared: false,
            labels: Vec::new(),
            table: if name == UNTYPED { Table::Nodes } else { Table::Edges },
            open: true,
            layout,
            fingerprint: 0,
            columns: Vec::new(),
            by_ordinal: Vec::new(),
            cold: Vec::new(),
            vectors: Vec::new(),
            ends: Default::default(),
            indexes: Vec::new(),
            text_indexes: Vec::new(),
            value_constraints: Vec::new(),
            unique_edge: None,
        }
    }

    /// Whether this is the type of untyped nodes.
    pub fn is_untyped(&self) -> bool {
        self.name == UNTYPED
    }

    /// What messages and ids call a record of the type: its name, or `node` for an untyped node.
    pub fn noun(&self) -> &str {
        if self.is_untyped() { "node" } else { &self.name }
    }

    /// Whether a query means this declared type by `name`.
    pub fn is_spelled(&self, name: &str) -> bool {
        self.declared && (is_same_name(&self.name, name) || is_same_name(&self.shown_name, name))
    }

    pub fn is_edge(&self) -> bool {
        self.table == Table::Edges
    }

    /// The key that names the nodes of the type. Keys on labels and edge types only constrain.
    pub fn key(&self) -> Option<&Index> {
        let is_own_key = |index: &&Index| index.kind == IndexKind::Key && index.label.is_none();
        self.indexes.iter().find(is_own_key).filter(|_| !self.is_edge())
    }

    /// The position of the column with this name or shown name.
    pub fn column(&self, name: &str) -> Option<usize> {
        let by_name = self.columns.iter().position(|column| column.name == name);
        by_name.or_else(|| self.columns.iter().position(|column| column.shown_name == name))
    }

    /// The column that a query means by `name`, whatever its case and underscores.
    pub fn column_spelled(&self, name: &str) -> Option<usize> {
        let matches = |column: &Column| {
            is_same_name(&column.name, name) || is_same_name(&column.shown_name, name)
        };
        self.column(name).or_else(|| self.columns.iter().position(matches))
    }

    /// The position of the column with this Cap'n Proto field number.
    #[inline]
    pub fn column_numbered(&self, ordinal: u16) -> Option<usize> {
        Some(self.by_ordinal.get(usize::from(ordinal))?.0).filter(|&column| column != usize::MAX)
    }

    #[inline]
    pub fn direct_access(&self, ordinal: u16) -> &DirectAccess {
        self.by_ordinal
            .get(usize::from(ordinal))
            .map_or(&DirectAccess::Unavailable, |(_, direct_access)| direct_access)
    }

    /// Resolves a name to a declared field or, if there is none and the type is open, to a
    /// property.
    pub fn source(&self, txn: &Txn<'_>, name: &str) -> Result<Source> {
        match self.column(name) {
            Some(column) => Ok(Source::Column(column)),
            None if self.open => Ok(Source::Property(Kind::Property.id(txn, name)?.unwrap_or(0))),
            None => Err(Error::unknown(
                format!("{} has no field `{name}` and is not `open`", self.name),
                name,
                self.columns.iter().map(|column| column.name.as_str()),
            )),
        }
    }

    /// Refuses a rule that this type cannot have.
    pub fn validate_rule(&self, txn: &Txn<'_>, model: &Model, rule: &Rule) -> Result<()> {
        let refuse = |why: &str| Err(Error::InvalidRequest(format!("rule `{}`: {why}", rule.name)));
        let arity = match rule.kind {
            RuleKind::UniqueEdge if !self.is_edge() => return refuse("it needs an edge type"),
            _ if self.is_untyped() => return refuse("untyped nodes take rules on their labels"),
            RuleKind::Key if self.key().is_some() => return refuse("the type already has a key"),
            RuleKind::UniqueEdge => 0..=0,
            RuleKind::Required | RuleKind::PropertyType(_) => 1..=1,
            _ => 1..=MAX_INDEX_FIELDS,
        };
        if !arity.contains(&rule.fields.len()) {
            return refuse(&format!("it takes {} to {} fields", arity.start(), arity.end()));
        }
        for (position, field) in rule.fields.iter().enumerate() {
            let problem = match (self.source(txn, field)?, rule.kind) {
                _ if rule.fields[..position].contains(field) => Some("it stands twice".into()),
                (Source::Property(_), RuleKind::Key) if !self.is_edge() => {
                    Some("a key needs declared fields".into())
                }
                (Source::Property(_), _) => {
                    Kind::Property.check_name(field)?;
                    None
                }
                (Source::Column(_), RuleKind::PropertyType(_)) => {
                    Some("it is declared, so the schema gives its type".into())
                }
                (Source::Column(column), RuleKind::FullText) => {
                    self.columns[column].fulltext_problem()
                }
                (Source::Column(column), kind) => kind
                    .index_kind()
                    .and_then(|kind| self.columns[column].index_problem(model, kind)),
            };
            if let Some(problem) = problem {
                return refuse(&format!("`{field}`: {problem}"));
            }
        }
        Ok(())
    }

    /// Adds a rule to the indexes and constraints that writes of this type maintain. It neither
    /// checks nor indexes existing records.
    pub fn add_rule(&mut self, txn: &Txn<'_>, stored: &StoredRule) -> Result<()> {
        let StoredRule { id, rule } = stored;
        let label = rule.on_label.then(|| self.label_scope(txn, &rule.type_name)).transpose()?;
        let sources = rule.fields.iter().map(|field| match label {
            Some(_) => self.label_source(txn, field),
            None => self.source(txn, field),
        });
        let sources = sources.collect::<Result<Vec<_>>>()?;
        let value_constraints = |kind| {
            let fields = rule.fields.iter().cloned().zip(sources.iter().copied());
            fields.map(move |(field, source)| ValueConstraint {
                rule: rule.name.clone(),
                field,
                source,
                kind,
                label,
            })
        };
        match rule.kind {
            RuleKind::Key | RuleKind::Required => {
                self.value_constraints.extend(value_constraints(None))
            }
            RuleKind::PropertyType(kind) => {
                self.value_constraints.extend(value_constraints(Some(kind)))
            }
            RuleKind::UniqueEdge => self.unique_edge = Some(rule.name.clone()),
            RuleKind::FullText => {
                self.text_indexes.push(TextIndex::new(stored, sources.clone(), label)?)
            }
            RuleKind::Index | RuleKind::Unique => {}
        }
        if let Some(kind) = rule.kind.index_kind() {
            let name = rule.name.clone();
            let fields = rule.fields.clone();
            self.indexes.push(Index { id: *id, name, kind, fields, sources, label });
        }
        Ok(())
    }

    /// Whether the rule may cover records of this type.
    pub fn is_subject_to(&self, rule: &Rule) -> bool {
        if rule.on_label { !self.is_edge() } else { rule.type_name == self.name }
    }

    /// The same type with no rule in force.
    pub fn without_rules(&self) -> Self {
        Self {
            indexes: Vec::new(),
            text_indexes: Vec::new(),
            value_constraints: Vec::new(),
            unique_edge: None,
            ..self.clone()
        }
    }
}
