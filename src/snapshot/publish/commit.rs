//! Writes the files of a new version, and then its manifest.

use std::cmp::Ordering;
use std::collections::HashMap;

use super::data_file::{DataFileWriter, unpublishable};
use crate::error::Error;
use crate::graph::read::Batch;
use crate::graph::{Graph, ReadTxn};
use crate::id::sequence_of;
use crate::record::Record;
use crate::snapshot::ProgressReporter;
use crate::snapshot::Snapshot;
use crate::snapshot::Snapshots;
use crate::snapshot::chain::manifests::{self as chain, Chain, Downloads, RecordType};
use crate::snapshot::error::{Fault, Result, SnapshotError};
use crate::snapshot::format::columns::is_same;
use crate::snapshot::format::manifest::{self, File, FileKind, Hex, Manifest};
use crate::snapshot::format::rows::{Merge, node_key};
use crate::snapshot::format::state::State;
use crate::storage::adjacency::{self, Entry};
use crate::storage::{BATCH, Table, records, verify};
use crate::traverse::dangling;

/// The most deltas after one full snapshot. Each costs every reader a little.
const MAX_DELTAS: u64 = 100;

/// What a publish did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Published {
    /// The version that has the graph as it was.
    pub snapshot: Snapshot,
    /// The bytes that were uploaded: none if the newest version had the graph already.
    pub bytes: u64,
}

impl Snapshots {
    /// Publishes the graph's last commit as the next version, while its readers and writers carry on.
    ///
    /// It compares the graph with the newest version, and uploads only what differs. It starts a
    /// new chain if there is none, after 100 deltas, and after a change of schema. A backup that has
    /// gone its own way may start one too. A graph that does not descend from the published one is
    /// refused, since it would replace that on every replica.
    pub fn publish(&self, graph: &Graph) -> Result<Published> {
        self.publish_as(graph, false)
    }

    /// Publishes all of the graph, as the start of a new chain. It needs no earlier file, and
    /// the graph need not be the one that was published before.
    pub fn publish_full(&self, graph: &Graph) -> Result<Published> {
        self.publish_as(graph, true)
    }

    fn publish_as(&self, graph: &Graph, full: bool) -> Result<Published> {
        let objects = &self.objects;
        objects.prepare()?;
        let versions = chain::versions(objects)?;
        // Begun only now, so that a later version never has an earlier commit.
        let txn = graph.read()?;
        verify::checksums(&txn.cx.txn)?;
        let version = versions.last().map_or(1, |last| last.saturating_add(1));
        let id = Hex::random();
        let mut next = Manifest {
            version,
            id,
            parent: None,
            series: id,
            base: version,
            commit: txn.cx.txn.id(),
            published_at: std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as i64),
            store: State::of(&txn)?,
            files: Vec::new(),
        };
        let mut previous = None;
        for (age, version) in versions.iter().rev().enumerate() {
            let older = match chain::fetch(objects, *version) {
                // A full snapshot is the way out of such damage.
                Err(SnapshotError::Damaged { .. }) if full => continue,
                older => older?,
            };
            next.parent = (age == 0).then_some(older.id);
            // A backup counts its commits anew, but readers of the rows need them to rise.
            next.series = older.series;
            next.commit = next.commit.max(older.commit.saturating_add(1));
            if !full && next.store.identity != older.store.identity {
                return Err(SnapshotError::OtherGraph(format!(
                    "{} is not the graph that was published at {}; choose another URL, or to \
                     replace that graph, publish in full (`--full`)",
                    graph.path().display(),
                    objects.url()
                )));
            }
            if !full && next.store.follows(&older.store) {
                self.check_present(&previous.insert(self.ending_at(older)?).chain)?;
            }
            break;
        }

        let folder = manifest::folder_of(version, id);
        let written =
            self.write_files(&txn, &mut next, previous.as_ref().map(|older| &*older.chain));
        drop(txn);
        if written.is_err() {
            self.discard(&folder);
        }
        written?;
        if let Some(snapshot) = previous.filter(|older| older.chain.head().store == next.store)
            && next.base != version
            && next.files.is_empty()
        {
            return Ok(Published { snapshot, bytes: 0 });
        }
        let bytes =
            self.commit(&next, &folder)? + next.objects().map(|file| file.bytes).sum::<u64>();
        Ok(Published { snapshot: self.ending_at(next)?, bytes })
    }

    /// A delta is of no use without the files before it, not all of which it has to read.
    fn check_present(&self, chain: &Chain) -> Result<()> {
        let sizes: HashMap<_, _> = self.objects.list(manifest::DATA)?.into_iter().collect();
        let mut needed = chain.manifests.iter().flat_map(|manifest| manifest.objects());
        needed.try_for_each(|file| match (sizes.get(&file.path), self.objects.url_of(&file.path)) {
            (Some(bytes), _) if *bytes == file.bytes => Ok(()),
            (Some(_), name) => Err(Fault::damaged("its size has changed").in_file(&name)),
            (None, file) => Err(SnapshotError::Missing { file }),
        })
    }

    /// Gives the manifest its files and its base.
    fn write_files(
        &self,
        txn: &ReadTxn<'_>,
        next: &mut Manifest,
        previous: Option<&Chain>,
    ) -> Result<()> {
        let types = RecordType::all(&txn.cx.catalog.model, &next.store);
        let mut writer = VersionWriter {
            snapshots: self,
            txn,
            next,
            previous,
            reporter: self.reporter(types.len()),
        };
        let mut files = writer.write_all(&types)?;
        let is_too_long = |older: &Chain| {
            let has_changed = files.as_ref().is_some_and(|files| !files.is_empty())
                || older.head().store != next.store;
            has_changed && next.version - older.head().base > MAX_DELTAS
        };
        if files.is_none() || previous.is_some_and(is_too_long) {
            self.discard(&manifest::folder_of(next.version, next.id));
            writer.previous = None;
            writer.reporter = self.reporter(types.len());
            files = writer.write_all(&types)?;
        }
        let base = writer.previous.map_or(next.version, |older| older.head().base);
        next.base = base;
        next.files = files.unwrap_or_default();
        Ok(())
    }

    /// Puts the manifest unless another publisher has, and returns its size.
    fn commit(&self, next: &Manifest, folder: &str) -> Result<u64> {
        let objects = &self.objects;
        let path = manifest::path_of(next.version);
        let json = next.to_json().map_err(|why| SnapshotError::Access(format!("{path}: {why}")))?;
        let bytes = json.len() as u64;
        // A request that is tried again may meet what its own first try wrote.
        let mut won =
            objects.put_new(&path, json)? || chain::fetch(objects, next.version)?.id == next.id;
        // The number may be free only because it was taken and pruned while the files went up.
        let later = next.version.saturating_add(1);
        if won && chain::versions(objects)?.last() >= Some(&later) {
            won = match chain::fetch(objects, later) {
                Err(SnapshotError::Missing { .. }) => false,
                child => child?.parent == Some(next.id),
            };
            if !won {
                objects.delete(&path)?;
            }
        }
        if won {
            return Ok(bytes);
        }
        self.discard(folder);
        Err(SnapshotError::Conflict(format!(
            "another publisher has committed version {} of {} meanwhile; publish again",
            next.version,
            objects.url()
        )))
    }

    /// Deletes the files of an attempt. What stays is clutter, which a prune removes.
    fn discard(&self, folder: &str) {
        for (path, _) in self.objects.list(folder).unwrap_or_default() {
            _ = self.objects.delete(&path);
        }
    }
}

struct VersionWriter<'t> {
    snapshots: &'t Snapshots,
    txn: &'t ReadTxn<'t>,
    next: &'t Manifest,
    previous: Option<&'t Chain>,
    reporter: ProgressReporter<'t>,
}

/// The graph has a record that the chain lacks, under an id that the chain had given out. So it is
/// not the chain's descendant, and a delta cannot describe it.
struct Diverged;

impl<'t> VersionWriter<'t> {
    /// `None` if the graph has [`Diverged`].
    fn write_all(&mut self, types: &'t [RecordType]) -> Result<Option<Vec<File>>> {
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
                    // If no edge has changed from its source, none has from its target.
                    Ok(None) => break,
                    Err(Diverged) => return Ok(None),
                }
            }
        }
        Ok(Some(files))
    }

    /// Uploads the rows of one kind that differ from the chain's, if there are any.
    fn write_file(
        &mut self,
        record_type: &'t RecordType,
        kind: FileKind,
    ) -> Result<Result<Option<File>, Diverged>> {
        let Self { snapshots, txn, next, previous, reporter } = self;
        let files = previous.iter().flat_map(|older| older.files(0));
        let files = files.filter(|file| (file.type_id, file.kind) == (record_type.id, kind));
        let mut old =
            Downloads::new(&snapshots.objects, files, |_| ())?.merge([record_type], kind, true)?;
        let last_sequence =
            previous.iter().flat_map(|older| &older.types).find(|old| old.id == record_type.id);
        let last_sequence = last_sequence.map_or(0, |old| old.last);
        let key = record_type.key_fields(&txn.cx.catalog.model);
        let stamps = [next.commit, txn.schema_version()];
        let mut output = DataFileWriter::new(record_type, kind, key, stamps)?;

        let mut values = Vec::new();
        let mut rows = 0;
        let mut diverged = false;
        // Gives a tombstone to each old row before `key`, or to all that are left.
        let tombstone_old_rows =
            |old: &mut Merge<'_>, output: &mut DataFileWriter<'t>, key: Option<Entry>| {
                while let Some(row) = old.peek() {
                    match key.map_or(Ordering::Less, |key| row.key.order().cmp(&key.order())) {
                        Ordering::Less if row.deleted => {}
                        Ordering::Less => output.push(row.key, None)?,
                        _ => break,
                    }
                    old.advance()?;
                }
                Ok::<_, SnapshotError>(())
            };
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
        output.finish(&snapshots.objects, &manifest::folder_of(next.version, next.id)).map(Ok)
    }
}

/// Gives `visit` each record of a type with its key, in the order of a file of this kind.
fn each_record<'t>(
    txn: &'t ReadTxn<'t>,
    record_type: &RecordType,
    kind: FileKind,
    mut visit: impl FnMut(Entry, Record<'t>) -> Result<()>,
) -> Result<()> {
    let cx = &txn.cx;
    let info = txn.cx.catalog.named(&record_type.name)?;
    if kind == FileKind::Nodes {
        for entry in records::scan(&cx.txn, Table::Nodes, records::ids_of(record_type.id), false)? {
            let entry = entry?;
            visit(node_key(entry.id), Record::new(cx, info, entry))?;
        }
        return Ok(());
    }
    let table = if kind == FileKind::In { Table::In } else { Table::Out };
    let mut batch = Batch::new(cx);
    adjacency::for_each_block(&cx.txn, table, record_type.id, |keys| {
        for keys in keys.chunks(BATCH) {
            let ids: [u64; BATCH] =
                std::array::from_fn(|at| keys.get(at).map_or(0, |key| key.edge));
            for (key, entry) in keys.iter().zip(batch.load(&ids[..keys.len()])?) {
                visit(*key, Record::new(cx, info, entry.ok_or_else(|| dangling(cx, key.edge))?))?;
            }
        }
        Ok(())
    })
}
