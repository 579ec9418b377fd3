//! One version of a store's schema and rules, resolved to ids for fast use.

use super::model::Model;
use super::{LabelIndex, StoredRule, TypeInfo, UNTYPED, Unions, stored};
use crate::error::{Error, Result, advice};
use crate::id::{Id, sequence_of, type_of};
use crate::marker::{Element, Identity, Scope};
use crate::storage::dictionary::Kind;
use crate::storage::meta::{Item, Versions};
use crate::storage::{Table, Txn};

/// The most edge types that an open graph adds to those that it declares. Each addition copies the
/// catalog.
pub(crate) const MAX_UNDECLARED_EDGE_TYPES: usize = 4096;

/// The types and rules that a transaction works by. A catalog does not change once it is loaded.
#[derive(Clone)]
pub(crate) struct Catalog {
    /// The store's change counters when the catalog was loaded. Other values mean that it is stale.
    pub versions: Versions,
    pub model: Model,
    pub unions: Unions,
    pub rules: Vec<StoredRule>,
    /// The types, indexed by type id. An id that no type has is `None`.
    types: Vec<Option<TypeInfo>>,
    /// The ids of the types, in the order of their names.
    by_name: Vec<u16>,
    label_indexes: Vec<LabelIndex>,
    /// An open-addressed hash table from the fingerprints in generated code to type ids. Its size
    /// is a power of two, and a type id of zero marks an empty slot.
    fingerprints: Vec<(u64, u16)>,
    /// The plans of queries, which are valid for this catalog alone.
    #[cfg(feature = "query")]
    pub plans: super::Attachment,
}

impl Catalog {
    /// Reads the catalog from the store. `program` is the schema that the graph was opened with, if
    /// any. It must be compatible with the stored schema, and its generated types are then
    /// accepted.
    pub fn load(txn: &Txn<'_>, program: Option<&Model>) -> Result<Self> {
        let model = Model::new(&stored::schema(txn)?).map_err(Error::corrupt)?;
        // Both halves of the dictionary are tried, so that a store that has lost an entry of one
        // half can still be opened and repaired.
        let type_id = |name: &str| match Kind::Type.id(txn, name)? {
            None => Ok(Kind::Type
                .all_by_id(txn)?
                .iter()
                .find(|(other, _)| *other == name)
                .map(|(_, id)| *id)),
            found => Ok(found),
        };
        let undeclared = undeclared_types(txn, &model)?;
        let mut catalog = Self::new(txn, model, stored::rules(txn)?, type_id, &undeclared)?;
        let Some(program) = program else { return Ok(catalog) };
        if let Some(conflict) =
            catalog.model.conflict(program, stored::is_in_history(txn, program)?)
        {
            return Err(Error::SchemaMismatch(format!("{conflict}; {}", advice::EVOLVE)));
        }
        for def in &program.types {
            if let Some(own) = catalog.model.counterpart(program, def) {
                catalog.unions.learn_program(&catalog.model, own.layout, program, def.layout);
                catalog.add_fingerprint(def.fingerprint, catalog.named(&own.name)?.id);
            }
        }
        Ok(catalog)
    }

    /// Builds the catalog of a model and its rules. `type_id` gives the id for the name of a
    /// declared type. `undeclared` has the names and ids of an open graph's other types.
    pub fn new(
        txn: &Txn<'_>,
        model: Model,
        rules: Vec<StoredRule>,
        type_id: impl Fn(&str) -> Result<Option<u32>>,
        undeclared: &[(&str, u16)],
    ) -> Result<Self> {
        let declared = model.types.iter().map(|def| TypeInfo::new(&model, def, &type_id));
        let mut types = declared.collect::<Result<Vec<_>>>()?;
        if let Some(layout) = model.empty_layout() {
            types.extend(
                undeclared.iter().map(|(name, id)| TypeInfo::undeclared(*id, name, layout)),
            );
        }
        let mut catalog = Self {
            versions: Item::Versions.read(txn)?,
            unions: Unions::new(&model),
            types: Vec::new(),
            by_name: Vec::new(),
            label_indexes: rules.iter().filter_map(LabelIndex::of).collect(),
            fingerprints: vec![(0, 0); (model.types.len() * 8).next_power_of_two()],
            #[cfg(feature = "query")]
            plans: Default::default(),
            model,
            rules,
        };
        for mut info in types {
            for stored in &catalog.rules {
                if info.is_subject_to(&stored.rule) {
                    info.add_rule(txn, stored)?;
                }
            }
            if info.declared {
                catalog.add_fingerprint(info.fingerprint, info.id);
            }
            catalog.add_type(info);
        }
        Ok(catalog)
    }

    fn add_type(&mut self, info: TypeInfo) {
        let (Ok(position) | Err(position)) = self.search_by_name(&info.name);
        self.by_name.insert(position, info.id);
        let id = usize::from(info.id);
        self.types.resize_with(self.types.len().max(id + 1), || None);
        self.types[id] = Some(info);
    }

    /// The position of a name in `by_name`, or else where it would go.
    fn search_by_name(&self, name: &str) -> Result<usize, usize> {
        let name_of = |id: &u16| self.numbered(*id).map(|info| info.name.as_str());
        self.by_name.binary_search_by_key(&Some(name), name_of)
    }

    /// The edge type that [`stored::add_edge_type`] would add for a name that no edge type has.
    /// Fails if the graph is not open, or cannot take the name.
    pub fn new_edge_type(&self, txn: &Txn<'_>, name: &str) -> Result<TypeInfo> {
        let Some(layout) = self.model.empty_layout() else {
            return self.named_in(Table::Edges, name).cloned();
        };
        Kind::Type.check_name(name)?;
        if self.search_by_name(name).is_ok() {
            return Err(Error::WrongType(format!("{name} is a node type, not an edge type")));
        }
        // One of the undeclared types is that of untyped nodes.
        if self.by_name.len() - self.model.types.len() > MAX_UNDECLARED_EDGE_TYPES {
            return Err(Error::Limit(format!(
                "`{name}` cannot be added: a graph has at most {MAX_UNDECLARED_EDGE_TYPES} \
                 undeclared edge types"
            )));
        }
        Ok(TypeInfo::undeclared(Kind::Type.next_id(txn, 0)? as u16, name, layout))
    }

    /// A copy of the catalog with one more type.
    pub fn with_type(&self, info: TypeInfo, versions: Versions) -> Self {
        let mut catalog = Self { versions, ..self.clone() };
        catalog.add_type(info);
        catalog
    }

    /// Whether the graph also takes nodes and edge types that its schema does not declare.
    pub fn is_open(&self) -> bool {
        self.model.open
    }

    /// The type that all nodes of no declared type share. `None` if the graph is not open.
    pub fn untyped_nodes(&self) -> Option<&TypeInfo> {
        // The empty name sorts first.
        self.numbered(*self.by_name.first()?).filter(|info| info.is_untyped())
    }

    /// The indexes on labels, in the order in which they were created.
    #[cfg_attr(not(any(feature = "files", feature = "query")), allow(dead_code))]
    pub fn label_indexes(&self) -> &[LabelIndex] {
        &self.label_indexes
    }

    /// The declared types, in the order of their names.
    fn declared(&self) -> impl Iterator<Item = &TypeInfo> {
        self.model.types.iter().filter_map(|def| self.named_exactly(&def.name))
    }

    /// The declared node or edge type that a query means by `name`.
    pub fn spelled(&self, table: Table, name: &str) -> Option<&TypeInfo> {
        self.declared().find(|info| info.table == table && info.is_spelled(name))
    }

    fn named_exactly(&self, name: &str) -> Option<&TypeInfo> {
        self.numbered(self.by_name[self.search_by_name(name).ok()?])
    }

    /// The node or edge type with this name or shown name. In an open graph a declared name matches
    /// as it does in a query, so that no undeclared name is hidden behind a declared one.
    pub fn type_in(&self, table: Table, name: &str) -> Option<&TypeInfo> {
        let exact = self.named_exactly(name).filter(|info| info.table == table);
        exact.or_else(|| {
            self.spelled(table, name).filter(|info| self.is_open() || info.shown_name == name)
        })
    }

    /// The slot of the hash table that holds the fingerprint, or the empty slot where it would go.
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

    fn add_fingerprint(&mut self, fingerprint: u64, id: u16) {
        let slot = self.slot(fingerprint);
        self.fingerprints[slot] = (fingerprint, id);
    }

    /// Every type, in the order of their ids.
    pub fn types(&self) -> impl Iterator<Item = &TypeInfo> {
        self.types.iter().flatten()
    }

    /// The type of the node or edge with this id.
    #[inline]
    pub fn of(&self, id: u64) -> Option<&TypeInfo> {
        self.numbered(type_of(id))
    }

    /// The type with this type id.
    #[inline]
    pub fn numbered(&self, type_id: u16) -> Option<&TypeInfo> {
        self.types.get(usize::from(type_id))?.as_ref()
    }

    /// The type with this name. The error suggests similar names.
    pub fn named(&self, name: &str) -> Result<&TypeInfo> {
        let found = (self.named_exactly(name))
            .or_else(|| self.type_in(Table::Nodes, name))
            .or_else(|| self.type_in(Table::Edges, name));
        found.ok_or_else(|| {
            let known = self.types().filter(|info| !info.is_untyped());
            let known = known.map(|info| info.name.as_str());
            Error::unknown(format!("there is no type `{name}`"), name, known)
        })
    }

    /// Like [`named`](Self::named), for a caller that needs a node type or an edge type.
    pub fn named_in(&self, table: Table, name: &str) -> Result<&TypeInfo> {
        let info = self.type_in(table, name).map_or_else(|| self.named(name), Ok)?;
        match (info.table == table, info.is_edge()) {
            (true, _) => Ok(info),
            (_, true) => Err(Error::WrongType(format!("{name} is an edge type, not a node type"))),
            (_, false) => Err(Error::WrongType(format!("{name} is a node type, not an edge type"))),
        }
    }

    /// The id of the type that a generated marker identifies.
    #[inline]
    pub fn type_id(&self, identity: Identity) -> Result<u16> {
        match self.fingerprints[self.slot(identity.fingerprint)].1 {
            0 => Err(unknown_type_error(identity)),
            id => Ok(id),
        }
    }

    /// The type that a generated marker identifies.
    #[inline]
    pub fn typed(&self, identity: Identity) -> Result<&TypeInfo> {
        self.numbered(self.type_id(identity)?).ok_or_else(|| unknown_type_error(identity))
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

    /// The type of the record `id`, or `None` if the store has no such type. Fails if the marker
    /// `T` does not stand for that type.
    #[inline(always)]
    pub fn checked<T: Element>(&self, id: u64) -> Result<Option<&TypeInfo>> {
        match self.of(id) {
            Some(info) if !self.covers::<T>(info)? => Err(self.wrong_type_error(id, T::SCOPE)),
            found => Ok(found),
        }
    }

    #[cold]
    fn wrong_type_error(&self, id: u64, scope: Scope) -> Error {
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

    /// Formats an id for messages, like `Airport:17`.
    pub fn show(&self, id: u64) -> String {
        match self.of(id) {
            Some(info) => format!("{}:{}", info.noun(), sequence_of(id)),
            None => format!("#{}:{}", type_of(id), sequence_of(id)),
        }
    }

    #[cold]
    pub fn not_found(&self, id: u64) -> Error {
        Error::NotFound { id: Id::from_raw(id), shown: self.show(id) }
    }
}

/// The names and ids of the types that the dictionary has and an open graph's schema does not.
fn undeclared_types<'t>(txn: &'t Txn<'_>, model: &Model) -> Result<Vec<(&'t str, u16)>> {
    if !model.open {
        return Ok(Vec::new());
    }
    // Both halves are read, so that a store that has lost an entry of one can be repaired.
    let names = Kind::Type.all_by_id(txn)?.into_iter().chain(Kind::Type.all(txn)?);
    let mut types = Vec::new();
    for (name, id) in names.collect::<std::collections::BTreeMap<_, _>>() {
        if model.types.binary_search_by_key(&name, |def| &def.name).is_err() {
            let id = u16::try_from(id).ok().filter(|id| *id != 0);
            let id = id.ok_or_else(|| Error::corrupt(format_args!("type {name} has a bad id")))?;
            types.push((name, id));
        }
    }
    if types.first().is_none_or(|(name, _)| *name != UNTYPED) {
        return Err(Error::corrupt("the type of untyped nodes is not in the dictionary"));
    }
    Ok(types)
}

#[cold]
fn unknown_type_error(identity: Identity) -> Error {
    Error::SchemaMismatch(format!(
        "this program's type {} is not the store's; {}",
        identity.name,
        advice::OPEN_WITH_OWN_SCHEMA
    ))
}
