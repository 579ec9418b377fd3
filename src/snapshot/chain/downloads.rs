//! Local copies of a chain's data files, for the operations that read every row.

use super::record_type::RecordType;
use crate::snapshot::error::Result;
use crate::snapshot::format::blob::{Blob, LocalCopies};
use crate::snapshot::format::manifest::{File, FileKind};
use crate::snapshot::format::rows::Merge;
use crate::snapshot::objects::client::Objects;

/// Verified local copies of some files of a chain, newest first.
pub(in crate::snapshot) struct Downloads(Vec<(u16, FileKind, Blob)>);

impl Downloads {
    /// `report` hears of each file before it is fetched.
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

    /// The newest rows in the files of one kind, of all these types.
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
