//! Compares a graph with the previous chain, and writes the rows that differ. Both sides are read
//! in key order, so the comparison is a merge. With no previous chain, every row differs.

use std::cmp::Ordering;

use super::data_file::{DataFileWriter, unpublishable};
use super::scan::each_record;
use crate::error::Error;
use crate::graph::ReadTxn;
use crate::id::sequence_of;
use crate::snapshot::chain::{Chain, Downloads, RecordType};
use crate::snapshot::error::Result;
use crate::snapshot::format::columns::is_same;
use crate::snapshot::format::manifest::{self, File, FileKind, Manifest};
use crate::snapshot::format::rows::Merge;
use crate::snapshot::objects::client::Objects;
use crate::snapshot::progress::ProgressReporter;
use crate::storage::adjacency::Entry;

/// Writes and uploads the data files of the version `next`.
pub(super) struct VersionWriter<'t> {
    pub objects: &'t Objects,
    pub txn: &'t ReadTxn<'t>,
    pub next: &'t Manifest,
    /// The chain that the version continues as a delta, or `None` for a full snapshot.
    pub previous: Option<&'t Chain>,
    pub reporter: ProgressReporter<'t>,
}

/// The graph has a record that the chain lacks, under an id that the chain had already allocated.
/// So the graph does not descend from the chain, and a delta cannot describe it.
struct Diverged;

impl<'t> VersionWriter<'t> {
    /// Uploads the files of every type, and returns their entries for the manifest. Returns `None`
    /// if the graph has [`Diverged`].
    pub fn write_all(&mut self, types: &'t [RecordType]) -> Result<Option<Vec<File>>> {
        let mut files = Vec::new();
        for record_type in types {
            let kinds: &[_] = if record_type.is_edge {
                &[FileKind::Out, FileKind::In]
            } else {
                &[FileKind::Nodes]
            };
            self.reporter.begin(
                format!("publish {}", record_type.name),
                Some(record_type.count * kinds.len() as u64),
            );
            for kind in kinds {
                match self.write_file(record_type, *kind)? {
                    Ok(Some(file)) => files.push(file),
                    // The `In` file has the same edges as the `Out` file, so it would be empty too.
                    Ok(None) => break,
                    Err(Diverged) => return Ok(None),
                }
            }
        }
        Ok(Some(files))
    }

    /// Uploads a file with the rows of one type and kind that differ from the previous chain. The
    /// file is `None` if no row differs.
    fn write_file(
        &mut self,
        record_type: &'t RecordType,
        kind: FileKind,
    ) -> Result<Result<Option<File>, Diverged>> {
        let Self { objects, txn, next, previous, reporter } = self;
        let files = previous.iter().flat_map(|older| older.files(0));
        let files = files.filter(|file| (file.type_id, file.kind) == (record_type.id, kind));
        let mut old = Downloads::new(objects, files, |_| ())?.merge([record_type], kind, true)?;
        let last_sequence =
            previous.iter().flat_map(|older| &older.types).find(|old| old.id == record_type.id);
        let last_sequence = last_sequence.map_or(0, |old| old.last);
        let key = record_type.key_fields(&txn.cx.catalog.model);
        let stamps = [next.commit, txn.schema_version()];
        let mut output = DataFileWriter::new(record_type, kind, key, stamps)?;

        let mut values = Vec::new();
        let mut rows = 0;
        let mut diverged = false;

        each_record(txn, record_type, kind, |key, record| {
            tombstone_old_rows(&mut old, &mut output, Some(key))?;
            values.clear();
            record_type.column_set.read(&record, &mut values).map_err(|error| match error {
                Error::Capnp(why) => unpublishable(record_type, key, why),
                other => other,
            })?;
            let row = old.peek().filter(|row| row.key == key);
            let kept = row.filter(|row| !row.deleted);
            diverged |= kept.is_none() && sequence_of(record.id().raw()) <= last_sequence;
            if !diverged
                && !kept.is_some_and(|row| row.values().zip(&values).all(|(a, b)| is_same(a, b)))
            {
                output.push(key, Some(&mut values))?;
            }
            rows += 1;
            reporter.tick();
            if row.is_some() { old.advance() } else { Ok(()) }
        })?;
        if rows != record_type.count {
            let RecordType { name, count, .. } = record_type;
            return Err(Error::corrupt(format_args!(
                "{name} is counted as {count}, but {rows} were found"
            ))
            .into());
        }
        if diverged {
            return Ok(Err(Diverged));
        }
        tombstone_old_rows(&mut old, &mut output, None)?;
        output.finish(objects, &manifest::folder_of(next.version, next.id)).map(Ok)
    }
}

/// Writes a tombstone for each live row of the previous chain that sorts before `key`, because the
/// graph no longer has that record. With no `key`, it does so for all remaining rows.
fn tombstone_old_rows(
    old: &mut Merge<'_>,
    output: &mut DataFileWriter<'_>,
    key: Option<Entry>,
) -> Result<()> {
    while let Some(row) = old.peek() {
        match key.map_or(Ordering::Less, |key| row.key.order().cmp(&key.order())) {
            Ordering::Less if row.deleted => {}
            Ordering::Less => output.push(row.key, None)?,
            _ => break,
        }
        old.advance()?;
    }
    Ok(())
}
