//! Works out a schema from files.
//!
//! It first gathers what every column holds, and only then chooses types, keys and ends.

mod columns;
mod ends;
mod evidence;
mod file;
mod id_range;
mod members;
mod print;
mod ratings;
mod spelling;
mod types;

use std::collections::BTreeSet;

pub(super) use columns::{ColumnTypes, name_for_stem};
use ends::MissingNodes;
use file::Findings;
use types::{Rank, Type};

use super::error::Result;
use super::{Import, Reading};

/// What [`Import::infer`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inferred {
    /// The text of a `.capnp` file.
    pub schema: String,
    /// How each file was read, and then each type with its key or its ends, and its fields.
    pub decisions: Vec<String>,
    /// What was assumed, and which flags would settle it.
    pub warnings: Vec<String>,
    /// The node types that no file lists, so that edges have to create their nodes.
    pub(super) unlisted_types: BTreeSet<String>,
}

impl Import {
    /// Reads every row of the files, and writes a schema with which they can be imported.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let people = folder.path().join("people.csv");
    /// std::fs::write(&people, "name,age\nAnn,34\nBo,5\n")?;
    /// let inferred = capngraph::files::Import::new().nodes(&people).infer()?;
    /// assert!(inferred.schema.contains("name @0 :Text $G.key;"));
    /// # Ok::<(), capngraph::files::FileError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Ambiguous`](super::FileError::Ambiguous) if two readings of a file fit about as well, and
    /// [`Unreadable`](super::FileError::Unreadable) or [`Row`](super::FileError::Row) if it has none.
    pub fn infer(&self) -> Result<Inferred> {
        self.infer_with_progress(|_| {})
    }

    /// Like [`infer`](Self::infer), and calls `progress` after every few thousand rows.
    pub fn infer_with_progress(&self, mut progress: impl FnMut(Reading<'_>)) -> Result<Inferred> {
        let missing_nodes = if self.create_nodes {
            MissingNodes::Created
        } else if self.creates_store {
            MissingNodes::CreatedIfUnlisted
        } else {
            MissingNodes::Unsettled
        };
        let mut findings = Findings::default();
        for (input, edges) in self.inputs()? {
            file::read(&mut findings, input, edges, missing_nodes, &mut progress)?;
        }
        let Findings { mut types, ends, mut warnings, mut decisions, unproven_headers, .. } =
            findings;
        for end in &ends {
            let partner = ends.iter().find(|other| end.is_partner_of(other));
            end.resolve(&mut types, partner, &mut warnings)?;
        }
        for (node, question) in unproven_headers {
            if !types.all[node].is_covered_by_edges() {
                return Err(question);
            }
        }
        // A schema needs a node type, though the files may have had no row to show one.
        if types.all.iter().all(|ty| ty.edge) {
            let node = types.named(false, "Node");
            types.all[node].implied = Some(false);
        }
        let adds_bare_nodes = self.create_nodes || self.rejects.is_none();
        for node in types.all.iter_mut().filter(|ty| !ty.edge) {
            node.key = node.key.or(node.natural_key());
            node.gets_bare_nodes &= adds_bare_nodes;
            warnings.extend(faulty_id(node));
        }
        types.separate_names();
        let schema = print::schema(&types, &mut decisions, &mut warnings);
        let unlisted = types.all.iter().filter(|ty| ty.implied.is_some());
        let unlisted_types = unlisted.map(|ty| ty.name.clone()).collect();
        Ok(Inferred { schema, decisions, warnings, unlisted_types })
    }
}

/// A warning, if a field that is called an id cannot be a key as it stands.
fn faulty_id(node: &Type) -> Option<String> {
    let is_faulty = |candidate: &&types::Candidate| {
        candidate.rank == Rank::Id
            && node.members.0[candidate.field].is_used
            && !node.is_unique(candidate)
    };
    let faulty = node.candidates.iter().find(is_faulty)?;
    let outcome = match node.key == Some(faulty.field) {
        true => "edges need it as the key, so import with --skip-bad-rows",
        false => "it is not the key",
    };
    let field = &node.members.0[faulty.field].name;
    Some(format!("{}.{field} is repeated or empty in some rows; {outcome}", node.name))
}
