//! One version of a store's schema and rules, resolved to ids for fast use.

use super::model::{Column, IndexKind, MAX_INDEX_FIELDS, Model, TypeDef, VectorDef};
use super::{Rule, RuleKind, StoredRule, stored};
use crate::error::{Error, Result};
use crate::id::{sequence_of, type_of};
use crate::marker::{Element, Identity, Scope};
use crate::storage::dictionary::Kind;
use crate::storage::meta::{Item, Versions};
use crate::storage::{Table, Txn};
use crate::value::ValueKind;

/// Where a record keeps a named value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// A position in [`TypeInfo::columns`].
    Column(usize),
    /// An id of the dictionary, or zero for a name that no record has.
    Property(u32),
}

#[derive(Clone, Debug)]
pub(crate) struct Index {
    pub id: u32,
    pub name: String,
    pub kind: IndexKind,
    pub fields: Vec<String>,
    pub sources: Vec<Source>,
}

/// A constraint on one value of a record.
#[derive(Clone, Debug)]
pub(crate) struct Demand {
    pub rule: String,
    pub field: String,
    pub source: Source,
    /// The kind that the value must have if it is there. `None` means that it must be there.
    pub kind: Option<ValueKind>,
}

/// A node or edge type of the store.
#[derive(Clone, Debug)]
pub(crate) struct TypeInfo {
    pub id: u16,
    pub name: String,
    pub table: Table,
    pub open: bool,
    /// Its struct, in the model.
    pub layout: usize,
    pub columns: Vec<Column>,
    /// For each Cap'n Proto field number, its column or `usize::MAX`.
    by_ordinal: Vec<usize>,
    /// The pointer slots that are always stored apart.
    pub cold: Vec<u16>,
    pub vectors: Vec<VectorDef>,
    /// The node types allowed as source and as target. Empty allows any.
    pub ends: [Vec<u16>; 2],
    pub indexes: Vec<Index>,
    pub demands: Vec<Demand>,
    /// The name of the rule that forbids parallel edges.
    pub unique_edge: Option<String>,
}

impl TypeInfo {
    fn new(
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
            if let Some(ordinal) = column.shape.slot().map(|slot| usize::from(slot.ordinal)) {
                by_ordinal.resize(by_ordinal.len().max(ordinal + 1), usize::MAX);
                by_ordinal[ordinal] = position;
            }
        }
        Ok(Self {
            id: id_of(&def.name)?,
            name: def.name.clone(),
            table: if def.edge.is_some() { Table::Edges } else { Table::Nodes },
            open: def.open,
            layout: def.layout,
            columns,
            by_ordinal,
            cold: def.cold.clone(),
            vectors: def.vectors.clone(),
            ends: match &def.edge {
                Some(edge) => [ids(&edge.from)?, ids(&edge.to)?],
                None => Default::default(),
            },
            indexes: Vec::new(),
            demands: Vec::new(),
            unique_edge: None,
        })
    }

    pub fn is_edge(&self) -> bool {
        self.table == Table::Edges
    }

    pub fn key(&self) -> Option<&Index> {
        self.indexes.iter().find(|index| index.kind == IndexKind::Key)
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }

    #[inline]
    pub fn column_numbered(&self, ordinal: u16) -> Option<usize> {
        self.by_ordinal.get(usize::from(ordinal)).copied().filter(|&column| column != usize::MAX)
    }

    /// The declared field of this name or, in an open type, the property.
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
    pub fn vet(&self, txn: &Txn<'_>, model: &Model, rule: &Rule) -> Result<()> {
        let refuse = |why: &str| Err(Error::InvalidRequest(format!("rule `{}`: {why}", rule.name)));
        let arity = match rule.kind {
            RuleKind::UniqueEdge if !self.is_edge() => return refuse("it needs an edge type"),
            RuleKind::Key if self.is_edge() => return refuse("only a node type has a key"),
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
                (Source::Property(_), RuleKind::Key) => Some("a key needs declared fields".into()),
                (Source::Property(_), _) => Kind::Property.check_name(field).map(|()| None)?,
                (Source::Column(_), RuleKind::PropertyType(_)) => {
                    Some("it is declared, so the schema gives its type".into())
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

    /// Puts a rule into force.
    pub fn adopt(&mut self, txn: &Txn<'_>, StoredRule { id, rule }: &StoredRule) -> Result<()> {
        let sources = rule.fields.iter().map(|field| self.source(txn, field));
        let sources = sources.collect::<Result<Vec<_>>>()?;
        let demands = |kind| {
            let fields = rule.fields.iter().cloned().zip(sources.iter().copied());
            fields.map(move |(field, source)| Demand {
                rule: rule.name.clone(),
                field,
                source,
                kind,
            })
        };
        match rule.kind {
            RuleKind::Key | RuleKind::Required => self.demands.extend(demands(None)),
            RuleKind::PropertyType(kind) => self.demands.extend(demands(Some(kind))),
            RuleKind::UniqueEdge => self.unique_edge = Some(rule.name.clone()),
            RuleKind::Index | RuleKind::Unique => {}
        }
        if let Some(kind) = rule.kind.index_kind() {
            let (name, fields) = (rule.name.clone(), rule.fields.clone());
            self.indexes.push(Index { id: *id, name, kind, fields, sources });
        }
        Ok(())
    }

    /// The same type with no rule in force.
    pub fn without_rules(&self) -> Self {
        Self { indexes: Vec::new(), demands: Vec::new(), unique_edge: None, ..self.clone() }
    }
}

pub(crate) struct Catalog {
    pub versions: Versions,
    pub model: Model,
    pub rules: Vec<StoredRule>,
    /// By type id.
    types: Vec<Option<TypeInfo>>,
    /// An open-addressed table from the fingerprints in generated code to type ids.
    fingerprints: Vec<(u64, u16)>,
}

impl Catalog {
    /// `program` is the schema that the graph was opened with, if any.
    pub fn load(txn: &Txn<'_>, program: Option<&Model>) -> Result<Self> {
        let model = Model::new(&stored::schema(txn)?).map_err(Error::corrupt)?;
        // Either half of the dictionary will do, so that a store that lacks one can be repaired.
        let type_id = |name: &str| match Kind::Type.id(txn, name)? {
            None => Ok(Kind::Type
                .all_by_id(txn)?
                .iter()
                .find(|(other, _)| *other == name)
                .map(|(_, id)| *id)),
            found => Ok(found),
        };
        let mut catalog = Self::new(txn, model, stored::rules(txn)?, type_id)?;
        let Some(program) = program else { return Ok(catalog) };
        if let Some(conflict) = catalog.model.conflict(program, stored::once_had(txn, program)?) {
            return Err(Error::SchemaMismatch(format!(
                "{conflict}; to change the store, evolve it"
            )));
        }
        for def in &program.types {
            if let Some(own) = catalog.model.counterpart(program, def) {
                catalog.recognise(def.fingerprint, catalog.named(&own.name)?.id);
            }
        }
        Ok(catalog)
    }

    pub fn new(
        txn: &Txn<'_>,
        model: Model,
        rules: Vec<StoredRule>,
        type_id: impl Fn(&str) -> Result<Option<u32>>,
    ) -> Result<Self> {
        let (mut types, mut known) = (Vec::new(), Vec::new());
        for def in &model.types {
            let mut info = TypeInfo::new(&model, def, &type_id)?;
            for rule in rules.iter().filter(|stored| stored.rule.type_name == def.name) {
                info.adopt(txn, rule)?;
            }
            let id = usize::from(info.id);
            known.push((def.fingerprint, info.id));
            types.resize_with(types.len().max(id + 1), || None);
            types[id] = Some(info);
        }
        let fingerprints = vec![(0, 0); (known.len() * 8).next_power_of_two()];
        let mut catalog =
            Self { versions: Item::Versions.read(txn)?, model, rules, types, fingerprints };
        known.into_iter().for_each(|(fingerprint, id)| catalog.recognise(fingerprint, id));
        Ok(catalog)
    }

    /// The slot that holds the fingerprint, or the empty one where it would go.
    #[inline]
    fn slot(&self, fingerprint: u64) -> usize {
        let mut slot = fingerprint as usize;
        loop {
            slot &= self.fingerprints.len() - 1;
            let (found, id) = self.fingerprints[slot];
            if found == fingerprint || id == 0 {
                return slot;
            }
            slot += 1;
        }
    }

    fn recognise(&mut self, fingerprint: u64, id: u16) {
        let slot = self.slot(fingerprint);
        self.fingerprints[slot] = (fingerprint, id);
    }

    /// In the order of their ids.
    pub fn types(&self) -> impl Iterator<Item = &TypeInfo> {
        self.types.iter().flatten()
    }

    /// The type of a node or edge.
    #[inline]
    pub fn of(&self, id: u64) -> Option<&TypeInfo> {
        self.numbered(type_of(id))
    }

    #[inline]
    pub fn numbered(&self, type_id: u16) -> Option<&TypeInfo> {
        self.types.get(usize::from(type_id))?.as_ref()
    }

    pub fn named(&self, name: &str) -> Result<&TypeInfo> {
        self.types().find(|info| info.name == name).ok_or_else(|| {
            let known = self.types().map(|info| info.name.as_str());
            Error::unknown(format!("there is no type `{name}`"), name, known)
        })
    }

    /// Like [`named`](Self::named), for a caller that needs a node type or an edge type.
    pub fn named_in(&self, table: Table, name: &str) -> Result<&TypeInfo> {
        let info = self.named(name)?;
        match (info.table == table, info.is_edge()) {
            (true, _) => Ok(info),
            (_, true) => Err(Error::WrongType(format!("{name} is an edge type, not a node type"))),
            (_, false) => Err(Error::WrongType(format!("{name} is a node type, not an edge type"))),
        }
    }

    #[inline]
    pub fn type_id(&self, identity: Identity) -> Result<u16> {
        match self.fingerprints[self.slot(identity.fingerprint)].1 {
            0 => Err(foreign(identity)),
            id => Ok(id),
        }
    }

    #[inline]
    pub fn typed(&self, identity: Identity) -> Result<&TypeInfo> {
        self.numbered(self.type_id(identity)?).ok_or_else(|| foreign(identity))
    }

    /// Whether the marker `T` stands for the type.
    #[inline(always)]
    pub fn covers<T: Element>(&self, info: &TypeInfo) -> Result<bool> {
        Ok(match T::SCOPE {
            Scope::One(identity) => self.type_id(identity)? == info.id,
            Scope::Nodes => !info.is_edge(),
            Scope::Edges => info.is_edge(),
            Scope::All => true,
        })
    }

    /// The types that the marker `T` stands for.
    pub fn covered<T: Element>(&self) -> Result<Vec<&TypeInfo>> {
        let covered = |info| self.covers::<T>(info).map(|yes| yes.then_some(info)).transpose();
        self.types().filter_map(covered).collect()
    }

    /// The type of `id`, which must be one that `T` stands for. `None` if the store has no such type.
    #[inline(always)]
    pub fn checked<T: Element>(&self, id: u64) -> Result<Option<&TypeInfo>> {
        match self.of(id) {
            Some(info) if !self.covers::<T>(info)? => Err(self.misplaced(id, T::SCOPE)),
            found => Ok(found),
        }
    }

    #[cold]
    fn misplaced(&self, id: u64, scope: Scope) -> Error {
        let wanted = match scope {
            Scope::One(identity) => identity.name,
            Scope::Nodes => "node",
            Scope::Edges | Scope::All => "edge",
        };
        Error::WrongType(format!(
            "{} was given where the id of any {wanted} belongs",
            self.show(id)
        ))
    }

    /// An id as people see it, like `Airport:17`.
    pub fn show(&self, id: u64) -> String {
        match self.of(id) {
            Some(info) => format!("{}:{}", info.name, sequence_of(id)),
            None => format!("#{}:{}", type_of(id), sequence_of(id)),
        }
    }

    #[cold]
    pub fn not_found(&self, id: u64) -> Error {
        Error::NotFound(self.show(id))
    }
}

#[cold]
fn foreign(identity: Identity) -> Error {
    Error::SchemaMismatch(format!(
        "this program's type {} is not the store's; open the graph with the schema that it is from",
        identity.name
    ))
}
