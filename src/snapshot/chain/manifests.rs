//! Lists the published versions, and loads the manifests that one version consists of.

use std::sync::Arc;

use capngraph_schema::Schema;

use super::record_type::RecordType;
use crate::error::Error;
use crate::schema::UNTYPED;
use crate::schema::model::{Model, TypeDef, is_same_name};
use crate::snapshot::error::{Fault, Result, SnapshotError};
use crate::snapshot::format::manifest::{self, File, FileKind, MAX_MANIFEST_BYTES, Manifest};
use crate::snapshot::objects::client::Objects;

/// The published versions, ascending.
pub(in crate::snapshot) fn versions(objects: &Objects) -> Result<Vec<u64>> {
    let listed = objects.list(manifest::MANIFESTS)?;
    let mut versions: Vec<_> =
        listed.iter().filter_map(|(path, _)| manifest::version_at(path)).collect();
    versions.sort_unstable();
    Ok(versions)
}

/// Downloads and verifies the manifest of one version.
pub(in crate::snapshot) fn fetch(objects: &Objects, version: u64) -> Result<Manifest> {
    let path = manifest::path_of(version);
    let json = objects.get(&path, MAX_MANIFEST_BYTES)?;
    Manifest::parse(&json, version).map_err(|fault| fault.in_file(&objects.url_of(&path)))
}

/// One version: its own manifest, those before it back to a full snapshot, and its parsed schema.
pub(in crate::snapshot) struct Chain {
    /// Newest first. The last is a full snapshot.
    pub manifests: Vec<Arc<Manifest>>,
    pub schema: Schema,
    pub model: Model,
    pub types: Vec<RecordType>,
    /// The URL of the newest manifest, for messages.
    name: String,
}

impl Chain {
    /// Follows the parents of `head` back to the full snapshot, and checks that each manifest
    /// belongs to the chain. Manifests that are in `cached` are not fetched again.
    pub fn ending_at(objects: &Objects, head: Manifest, cached: &[Arc<Manifest>]) -> Result<Self> {
        let name = objects.url_of(&manifest::path_of(head.version));
        let in_head = |fault: Fault| fault.in_file(&name);
        let schema = head.store.schema.unpack().map_err(in_head)?;
        let model = Model::new(&schema).map_err(|why| in_head(Fault::damaged(why)))?;
        head.store.validate(&model).map_err(in_head)?;
        let types = RecordType::all(&model, &head.store);

        let base = head.base;
        let mut next = Arc::new(head);
        let mut manifests = Vec::new();
        loop {
            let belongs = |file: &File| {
                types.iter().any(|record_type| {
                    record_type.id == file.type_id
                        && record_type.is_edge == (file.kind != FileKind::Nodes)
                })
            };
            let version = next.version;
            let parent = next.parent;
            let is_linked =
                manifests.last().is_none_or(|child: &Arc<Manifest>| child.parent == Some(next.id));
            if !is_linked || next.base != base || !next.files.iter().all(belongs) {
                let problem = format!("it does not continue version {version}");
                return Err(in_head(Fault::Damaged(problem)));
            }
            manifests.push(next);
            if version == base {
                return Ok(Self { manifests, schema, model, types, name });
            }
            next = match cached
                .iter()
                .find(|cached| (cached.version, Some(cached.id)) == (version - 1, parent))
            {
                Some(cached) => cached.clone(),
                None => fetch(objects, version - 1)?.into(),
            };
        }
    }

    /// The newest manifest.
    pub fn head(&self) -> &Manifest {
        &self.manifests[0]
    }

    /// The error for a problem with the version as a whole. It names the newest manifest.
    pub fn fault(&self, fault: Fault) -> SnapshotError {
        fault.in_file(&self.name)
    }

    /// The data files that were added after the version `after`, newest first. Zero gives all.
    pub fn files(&self, after: u64) -> impl Iterator<Item = &File> {
        self.manifests.iter().take_while(move |m| m.version > after).flat_map(|m| &m.files)
    }

    /// The data files of one type and kind, newest first.
    pub fn files_of<'c>(
        &'c self,
        record_type: &RecordType,
        kind: FileKind,
    ) -> impl Iterator<Item = &'c File> + use<'c> {
        let id = record_type.id;
        self.files(0).filter(move |file| (file.type_id, file.kind) == (id, kind))
    }

    /// The type of the node or edge with this id.
    pub fn type_of(&self, id: u64) -> Option<&RecordType> {
        self.types.iter().find(|record_type| record_type.id == crate::id::type_of(id))
    }

    /// The node or edge type with this name. The error suggests similar names.
    pub fn named(&self, name: &str, is_edge: bool) -> crate::Result<&RecordType> {
        let types = self.types.iter().filter(|record_type| record_type.is_edge == is_edge);
        self.named_among(types, name, if is_edge { "edge type" } else { "node type" })
    }

    /// Like [`named`](Self::named), for a type of either kind.
    pub fn any_named(&self, name: &str) -> crate::Result<&RecordType> {
        self.named_among(self.types.iter(), name, "type")
    }

    /// Matches a name as a store does: a declared type also has its shown name and, in an open
    /// graph, every spelling that a query allows.
    fn named_among<'c>(
        &self,
        types: impl Iterator<Item = &'c RecordType> + Clone,
        name: &str,
        kind: &str,
    ) -> crate::Result<&'c RecordType> {
        let is_spelled = |def: &TypeDef| match self.model.open {
            true => is_same_name(&def.name, name) || is_same_name(&def.shown_name, name),
            false => def.shown_name == name,
        };
        let exact = types.clone().find(|record_type| record_type.name == name);
        let spelled = || types.clone().find(|other| other.def.as_ref().is_some_and(is_spelled));
        exact.or_else(spelled).ok_or_else(|| {
            let known = types.map(|record_type| record_type.name.as_str());
            let known = known.filter(|name| *name != UNTYPED);
            Error::unknown(format!("there is no {kind} `{name}`"), name, known)
        })
    }
}
