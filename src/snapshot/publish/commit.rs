//! Writes the files of a new version, and then its manifest.

use std::collections::HashMap;
use std::sync::Arc;

use super::diff::VersionWriter;
use crate::graph::{Graph, ReadTxn};
use crate::snapshot::chain::{Chain, RecordType, Repository, manifests};
use crate::snapshot::error::{Fault, Result, SnapshotError};
use crate::snapshot::format::hex::Hex;
use crate::snapshot::format::manifest::{self, Manifest};
use crate::snapshot::format::state::State;
use crate::storage::verify;

/// The most deltas after one full snapshot. Each costs every reader a little.
const MAX_DELTAS: u64 = 100;

impl Repository {
    pub fn publish(&self, graph: &Graph, full: bool) -> Result<(Arc<Chain>, u64)> {
        let objects = &self.objects;
        objects.prepare()?;
        let versions = manifests::versions(objects)?;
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
            let older = match manifests::fetch(objects, *version) {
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
                self.check_present(previous.insert(self.load_chain(older)?))?;
            }
            break;
        }

        let folder = manifest::folder_of(version, id);
        let written = self.write_files(&txn, &mut next, previous.as_deref());
        drop(txn);
        if written.is_err() {
            self.discard(&folder);
        }
        written?;
        if let Some(unchanged) = previous.filter(|older| older.head().store == next.store)
            && next.base != version
            && next.files.is_empty()
        {
            return Ok((unchanged, 0));
        }
        let bytes =
            self.commit(&next, &folder)? + next.objects().map(|file| file.bytes).sum::<u64>();
        Ok((self.load_chain(next)?, bytes))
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
            objects: &self.objects,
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
            objects.put_new(&path, json)? || manifests::fetch(objects, next.version)?.id == next.id;
        // The number may be free only because it was taken and pruned while the files went up.
        let later = next.version.saturating_add(1);
        if won && manifests::versions(objects)?.last() >= Some(&later) {
            won = match manifests::fetch(objects, later) {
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
