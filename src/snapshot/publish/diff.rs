//! Compares a graph with the previous chain, and writes the rows that differ. Both sides are read
//! in key order, so the comparison is a merge. With no previous chain, every row differs.

use std::cmp::Ordering;
use std::sync::Arc;

use super::data_file::{DataFileWriter, unpublishable};
use super::previous;
use super::ranges::{Changed, Ranges};
use super::scan::{each_edge, each_record};
use crate::error::Error;
use crate::graph::ReadTxn;
use crate::id::sequence_of;
use crate::record::Record;
use crate::snapshot::chain::{Chain, RecordType};
use crate::snapshot::error::Result;
use crate::snapshot::format::columns::is_same;
use crate::snapshot::format::digests::{Digests, TypeDigests};
use crate::snapshot::format::manifest::{self, File, FileKind, Manifest};
use crate::snapshot::format::rows::{Key, Merge, key_of};
use crate::snapshot::objects::client::Objects;
use crate::snapshot::progress::ProgressReporter;
use crate::storage::adjacency::Entry;
use crate::value::Value;

/// The most memory for the keys of the changed edges of one type. Past it, the changes by target
/// are found by a second comparison.
const MAX_CHANGE_BYTES: usize = 64 << 20;
/// A group of rows is written early once its values take this much memory.
const GROUP_BYTES: usize = 64 << 20;

/// Writes and uploads the data files of the version `next`.
pub(super) struct VersionWriter<'t> {
    pub objects: &'t Arc<Objects>,
    pub txn: &'t ReadTxn<'t>,
    pub next: &'t Manifest,
    /// The chain that the version continues as a delta, or `None` for a full snapshot.
    pub previous: Option<&'t Chain>,
    /// The digests of `previous`. Without them, every row is compared.
    pub digests: Option<&'t Digests>,
    pub reporter: ProgressReporter<'t>,
}

/// What a version adds to its chain.
#[derive(Default)]
pub(super) struct Written {
    pub files: Vec<File>,
    /// The digests that differ from [`VersionWriter::digests`].
    pub digests: Digests,
}

/// The graph has a record that the chain lacks, under an id that the chain had already allocated.
/// So the graph does not descend from the chain, and a delta cannot describe it.
struct Diverged;

/// The result of comparing one type in one order.
struct Compared {
    /// `None` if no row differs.
    file: Option<File>,
    /// The key of each row of the file, and whether it is a tombstone. `None` unless the file is a
    /// delta of edges by source, and the keys fit in memory.
    changes: Option<Vec<(Entry, bool)>>,
    /// The keys at which new ranges start.
    new_starts: Vec<Key>,
}

impl<'t> VersionWriter<'t> {
    /// Uploads the files of every type. Returns `None` if the graph has [`Diverged`].
    pub fn write_all(mut self, types: &'t [RecordType]) -> Result<Option<Written>> {
        let mut written = Written::default();
        for record_type in types {
            if self.write_type(record_type, &mut written)?.is_err() {
                return Ok(None);
            }
        }
        Ok(Some(written))
    }

    /// Uploads the files of one type, and adds them and the type's new digests to `written`.
    fn write_type(
        &mut self,
        record_type: &'t RecordType,
        written: &mut Written,
    ) -> Result<Result<(), Diverged>> {
        let cx = &self.txn.cx;
        let info = cx.catalog.named(&record_type.name)?;
        let no_digests = TypeDigests::new();
        let old = self.digests.and_then(|all| all.get(&record_type.id)).unwrap_or(&no_digests);
        let ranges = self.digests.map(|_| Ranges::read(cx, info, old.keys().copied()));
        let ranges = ranges.transpose()?;
        let everything = Changed::everything(record_type.count);
        let changed = match &ranges {
            Some(ranges) => {
                check_count(record_type, record_type.count, ranges.rows())?;
                &ranges.changed_since(old)
            }
            None => &everything,
        };
        let passes = if record_type.is_edge && self.previous.is_none() { 2 } else { 1 };
        self.reporter.begin(format!("publish {}", record_type.noun()), Some(changed.rows * passes));
        if changed.spans.is_empty() {
            return Ok(Ok(()));
        }

        let kind = if record_type.is_edge { FileKind::Out } else { FileKind::Nodes };
        let Ok(Compared { file, changes, new_starts }) =
            self.compare(record_type, kind, changed)?
        else {
            return Ok(Err(Diverged));
        };
        // The `In` file has the same edges as the `Out` file.
        let has_inverse = record_type.is_edge && file.is_some();
        written.files.extend(file);
        if has_inverse {
            written.files.extend(match changes {
                Some(changes) => self.write_inverse(record_type, changes)?,
                None => match self.compare(record_type, FileKind::In, &everything)? {
                    Ok(compared) => compared.file,
                    Err(Diverged) => return Ok(Err(Diverged)),
                },
            });
        }

        let ranges = match ranges {
            Some(ranges) if new_starts.is_empty() => ranges,
            _ => Ranges::read(cx, info, old.keys().copied().chain(new_starts))?,
        };
        written.digests.insert(record_type.id, ranges.digests_since(old));
        Ok(Ok(()))
    }

    /// Uploads a file with the rows of one type and kind that differ from the previous chain. Only
    /// the `changed` rows are read.
    fn compare(
        &mut self,
        record_type: &'t RecordType,
        kind: FileKind,
        changed: &Changed,
    ) -> Result<Result<Compared, Diverged>> {
        let mut output = Output {
            file: self.new_file(record_type, kind)?,
            changes: (kind == FileKind::Out && self.previous.is_some()).then(Vec::new),
            max_changes: MAX_CHANGE_BYTES.min(self.txn.graph.store().tuning.bulk_bytes)
                / size_of::<(Entry, bool)>(),
        };
        let Self { objects, txn, previous, reporter, .. } = self;
        let info = txn.cx.catalog.named(&record_type.name)?;
        let mut old = previous::rows(objects, *previous, record_type, kind, &changed.spans)?;
        let last_sequence =
            previous.iter().flat_map(|older| &older.types).find(|old| old.id == record_type.id);
        let last_sequence = last_sequence.map_or(0, |old| old.last);

        let mut splitter = changed.splitter();
        let mut values = Vec::new();
        let mut rows = 0;
        let mut diverged = false;
        for span in &changed.spans {
            each_record(txn, info, kind, span, |key, record| {
                tombstone_old_rows(&mut old, &mut output, Some(key))?;
                read_row(record_type, key, &record, &mut values)?;
                let row = old.peek().filter(|row| row.key == key);
                let kept = row.filter(|row| !row.deleted);
                diverged |= kept.is_none() && sequence_of(record.id().raw()) <= last_sequence;
                let is_unchanged =
                    kept.is_some_and(|row| row.values().zip(&values).all(|(a, b)| is_same(a, b)));
                if !diverged && !is_unchanged {
                    output.push(key, Some(&mut values))?;
                }
                splitter.add(key_of(&key));
                rows += 1;
                reporter.tick();
                if row.is_some() { old.advance() } else { Ok(()) }
            })?;
        }
        check_count(record_type, changed.rows, rows)?;
        if diverged {
            return Ok(Err(Diverged));
        }
        tombstone_old_rows(&mut old, &mut output, None)?;
        let file = self.upload(output.file)?;
        Ok(Ok(Compared { file, changes: output.changes, new_starts: splitter.starts }))
    }

    /// Uploads the `In` file of a delta, given the rows of its `Out` file.
    fn write_inverse(
        &self,
        record_type: &'t RecordType,
        mut changes: Vec<(Entry, bool)>,
    ) -> Result<Option<File>> {
        let info = self.txn.cx.catalog.named(&record_type.name)?;
        changes.iter_mut().for_each(|(key, _)| *key = key.inverse());
        changes.sort_unstable_by_key(|(key, _)| key_of(key));
        let mut file = self.new_file(record_type, FileKind::In)?;
        let mut values = Vec::new();
        for run in changes.chunk_by(|a, b| a.1 == b.1) {
            let (_, is_deleted) = run[0];
            let mut keys = run.iter().map(|(key, _)| *key);
            if is_deleted {
                keys.try_for_each(|key| file.push(key, None))?;
                continue;
            }
            each_edge(self.txn, info, &keys.collect::<Vec<_>>(), |key, record| {
                read_row(record_type, key, &record, &mut values)?;
                file.push(key, Some(&mut values))
            })?;
        }
        self.upload(file)
    }

    fn new_file(&self, record_type: &'t RecordType, kind: FileKind) -> Result<DataFileWriter<'t>> {
        let key = record_type.key_fields(&self.txn.cx.catalog.model);
        let stamps = [self.next.commit, self.txn.schema_version()];
        let group_bytes = GROUP_BYTES.min(self.txn.graph.store().tuning.bulk_bytes);
        DataFileWriter::new(record_type, kind, key, stamps, group_bytes)
    }

    fn upload(&self, file: DataFileWriter<'_>) -> Result<Option<File>> {
        file.finish(self.objects, &manifest::folder_of(self.next.version, self.next.id))
    }
}

/// A data file, and a list of its rows for as long as that is short enough.
struct Output<'t> {
    file: DataFileWriter<'t>,
    /// See [`Compared::changes`].
    changes: Option<Vec<(Entry, bool)>>,
    max_changes: usize,
}

impl<'t> Output<'t> {
    /// Like [`DataFileWriter::push`].
    #[inline]
    fn push(&mut self, key: Entry, values: Option<&mut Vec<Value<'t>>>) -> Result<()> {
        match &mut self.changes {
            Some(changes) if changes.len() < self.max_changes => {
                changes.push((key, values.is_none()))
            }
            changes => *changes = None,
        }
        self.file.push(key, values)
    }
}

/// Replaces `values` with the record's value in each column.
#[inline]
fn read_row<'t>(
    record_type: &'t RecordType,
    key: Entry,
    record: &Record<'t>,
    values: &mut Vec<Value<'t>>,
) -> crate::Result<()> {
    values.clear();
    record_type.column_set.read(record, values).map_err(|error| match error {
        Error::Capnp(why) => unpublishable(record_type, key, why),
        other => other,
    })
}

/// Fails if two parts of the store disagree on a number of records.
fn check_count(record_type: &RecordType, counted: u64, found: u64) -> crate::Result<()> {
    let name = record_type.noun();
    match counted == found {
        true => Ok(()),
        false => Err(Error::corrupt(format_args!(
            "{name} is counted as {counted}, but {found} were found"
        ))),
    }
}

/// Writes a tombstone for each live row of the previous chain that sorts before `key`, because the
/// graph no longer has that record. With no `key`, it does so for all remaining rows.
fn tombstone_old_rows(
    old: &mut Merge<'_>,
    output: &mut Output<'_>,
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
