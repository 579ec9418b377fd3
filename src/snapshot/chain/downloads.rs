//! Local copies of a chain's data files, for the operations that read every row.

use super::record_type::RecordType;
use crate::snapshot::error::Result;
use crate::snapshot::format::blob::{Blob, LocalCopies};
use crate::snapshot::format::manifest::{File, FileKind};
use crate::snapshot::format::rows::Merge;
use crate::snapshot::objects::client::Objects;

/// Verified local copies of data files, each with its type id and kind, newest first.
pub(in crate::snapshot) struct Downloads(Vec<(u16, FileKind, Blob)>);

impl Downloads {
    /// Downloads `files`, which must be ordered newest first. `report` is called before each
    /// download.
    pub fn new<'f>(
        objects: &Objects,
        files: impl Iterator<Item = &'f File>,
        mut report: impl FnMut(&File),
    ) -> Result<Self> {
        let mut copies = LocalCopies::new()?;
        let copy = |file: &File| {
            report(file);
            Ok((file.type_id, file.kind, copies.add(objects, &file.object)?))
        };
        files.map(copy).collect::<Result<_>>().map(Self)
    }

    /// Merges the files of one kind for all the `types`, so that each key has its newest row.
    /// Fields are decoded only `with_values`.
    pub fn merge<'t>(
        &self,
        types: impl IntoIterator<Item = &'t RecordType>,
        kind: FileKind,
        with_values: bool,
    ) -> Result<Merge<'t>> {
        Merge::new(types.into_iter().flat_map(|record_type| {
            let own = self.0.iter().filter(move |file| (file.0, file.1) == (record_type.id, kind));
            own.map(move |(.., blob)| record_type.stream(kind, blob, with_values))
        }))
    }
}
