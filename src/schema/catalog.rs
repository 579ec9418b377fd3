//! One version of a store's schema and rules, resolved to ids for fast use.

use super::model::Model;
use super::{StoredRule, TypeInfo, Unions, stored};
use crate::error::{Error, Result, advice};
use crate::id::{Id, sequence_of, type_of};
use crate::marker::{Element, Identity, Scope};
use crate::storage::dictionary::Kind;
use crate::storage::meta::{Item, Versions};
use crate::storage::{Table, Txn};

/// The types and rules that a transaction works by. A catalog does not change once it is loaded.
pub(crate) struct Catalog {
    /// The store's change counters when the catalog was loaded. Other values mean that it is stale.
    pub versions: Versions,
    pub model: Model,
    pub unions: Unions,
    pub rules: Vec<StoredRule>,
    /// The types, indexed by type id. An id that no type has is `None`.
    types: Vec<Option<TypeInfo>>,
    /// An open-addressed hash table from the fingerprints in generated code to type ids. Its size
    /// is a power of two, and a type id of zero marks an empty slot.
    fingerprints: Vec<(u64, u16)>,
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
        let mut catalog = Self::new(txn, model, stored::rules(txn)?, type_id)?;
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

    /// Builds the catalog of a model and its rules. `type_id` gives the id for a type's name.
    pub fn new(
        txn: &Txn<'_>,
        model: Model,
        rules: Vec<StoredRule>,
        type_id: impl Fn(&str) -> Result<Option<u32>>,
    ) -> Result<Self> {
        let mut types = Vec::new();
        let mut known = Vec::new();
        for def in &model.types {
            let mut info = TypeInfo::new(&model, def, &type_id)?;
            for rule in rules.iter().filter(|stored| stored.rule.type_name == def.name) {
                info.add_rule(txn, rule)?;
            }
            let id = usize::from(info.id);
            known.push((def.fingerprint, info.id));
            types.resize_with(types.len().max(id + 1), || None);
            types[id] = Some(info);
        }
        let fingerprints = vec![(0, 0); (known.len() * 8).next_power_of_two()];
        let versions = Item::Versions.read(txn)?;
        let unions = Unions::new(&model);
        let mut catalog = Self { versions, model, unions, rules, types, fingerprints };
        for (fingerprint, id) in known {
            catalog.add_fingerprint(fingerprint, id);
        }
        Ok(catalog)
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
            Some(info) => format!("{}:{}", info.name, sequence_of(id)),
            None => format!("#{}:{}", type_of(id), sequence_of(id)),
        }
    }

    #[cold]
    pub fn not_found(&self, id: u64) -> Error {
        Error::NotFound { id: Id::from_raw(id), shown: self.show(id) }
    }
}

#[cold]
fn unknown_type_error(identity: Identity) -> Error {
    Error::SchemaMismatch(format!(
        "this program's type {} is not the store's; {}",
        identity.name,
        advice::OPEN_WITH_OWN_SCHEMA
    ))
}
