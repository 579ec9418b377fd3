//! Publishes a version: uploads its data files, and then commits it by creating its manifest.

use std::collections::HashMap;
use std::sync::Arc;

use super::diff::VersionWriter;
use super::previous;
use crate::graph::{Graph, ReadTxn};
use crate::snapshot::chain::{Chain, RecordType, Repository, manifests};
use crate::snapshot::error::{Fault, Result, SnapshotError};
use crate::snapshot::format::digests;
use crate::snapshot::format::features::Features;
use crate::snapshot::format::hex::Hex;
use crate::snapshot::format::manifest::{self, DigestFile, Manifest};
use crate::snapshot::format::state::State;
use crate::storage::verify;

/// After this many deltas a publish starts a new chain, because each delta slows every reader.
const MAX_DELTAS: u64 = 100;
/// A graph with fewer records gets no digests, because fetching them takes as long as comparing
/// every row.
const MIN_RECORDS_FOR_DIGESTS: u64 = 128;

impl Repository {
    /// Publishes the graph's last commit, as a delta if that is possible and `full` is false.
    /// Returns the chain that now equals the graph, and the number of bytes uploaded.
    pub fn publish(&self, graph: &Graph, full: bool) -> Result<(Arc<Chain>, u64)> {
        let objects = &self.objects;
        objects.prepare()?;
        // An earlier publish may have failed before it flushed the folders or the manifest that it made.
        objects.flush("")?;
        objects.flush(manifest::MANIFESTS)?;
        let versions = manifests::versions(objects)?;
        // The transaction begins after the versions are listed, so that a later version never holds
        // an earlier commit.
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
            digests: None,
            features: Features::of_catalog(&txn.cx.catalog),
        };
        // Link the new manifest to the newest one that can be read.
        let mut previous = None;
        for (age, version) in versions.iter().rev().enumerate() {
            let older = match manifests::fetch(objects, *version) {
                // A full snapshot must succeed despite damage, because it is the remedy.
                Err(SnapshotError::Damaged { .. }) if full => continue,
                older => older?,
            };
            next.parent = (age == 0).then_some(older.id);
            next.series = older.series;
            // A backup numbers its commits from the start again. The published number must still
            // rise, because other programs find a node's newest row by `_commit`.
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
        // A delta that changes nothing is not published.
        let has_changed = written?;
        if let Some(unchanged) = previous.filter(|_| !has_changed) {
            return Ok((unchanged, 0));
        }
        let bytes =
            self.commit(&next, &folder)? + next.objects().map(|file| file.bytes).sum::<u64>();
        Ok((self.load_chain(next)?, bytes))
    }

    /// Checks that every file of the chain exists and has its size. A delta is useless without
    /// them, and the comparison does not read them all.
    fn check_present(&self, chain: &Chain) -> Result<()> {
        let sizes: HashMap<_, _> = self.objects.list(manifest::DATA)?.into_iter().collect();
        let mut needed = chain.manifests.iter().flat_map(|manifest| manifest.data_objects());
        needed.try_for_each(|file| match (sizes.get(&file.path), self.objects.url_of(&file.path)) {
            (Some(bytes), _) if *bytes == file.bytes => Ok(()),
            (Some(_), name) => Err(Fault::damaged("its size has changed").in_file(&name)),
            (None, file) => Err(SnapshotError::Missing { file }),
        })
    }

    /// Uploads the files of a version, and lists them in `next`. If the graph has diverged from
    /// `previous`, or the chain would grow too long, it starts again as a full snapshot.
    ///
    /// Returns false, with nothing uploaded, if the graph equals `previous`.
    fn write_files(
        &self,
        txn: &ReadTxn<'_>,
        next: &mut Manifest,
        previous: Option<&Chain>,
    ) -> Result<bool> {
        let objects = &self.objects;
        let folder = manifest::folder_of(next.version, next.id);
        let types = RecordType::all(&txn.cx.catalog.model, &next.store);
        let old_digests = match previous {
            Some(older) => previous::digests(objects, older)?,
            None => None,
        };
        let reporter = self.reporter(types.len());
        let digests = old_digests.as_ref();
        let written =
            VersionWriter { objects, txn, next, previous, digests, reporter }.write_all(&types)?;
        if let Some(older) = previous.map(Chain::head) {
            let has_no_rows = written.as_ref().is_some_and(|written| written.files.is_empty());
            if has_no_rows && older.store == next.store {
                return Ok(false);
            }
            if written.is_none() || next.version - older.base > MAX_DELTAS {
                self.discard(&folder);
                return self.write_files(txn, next, None);
            }
            next.base = older.base;
            next.features |= older.features;
        }
        let written = written.unwrap_or_default();
        next.files = written.files;
        for file in &next.files {
            next.features |= file.summary.features;
        }
        let records: u64 = types.iter().map(|record_type| record_type.count).sum();
        if records >= MIN_RECORDS_FOR_DIGESTS {
            let object = digests::upload(objects, format!("{folder}/digests"), &written.digests)?;
            next.digests = Some(DigestFile { object, complete: old_digests.is_none() });
        }
        Ok(true)
    }

    /// Creates the manifest, and returns its size. If another publisher has taken the version
    /// number, it deletes the data files in `folder` and fails with a conflict.
    fn commit(&self, next: &Manifest, folder: &str) -> Result<u64> {
        let objects = &self.objects;
        let path = manifest::path_of(next.version);
        let json = next.to_json().map_err(|why| SnapshotError::Access(format!("{path}: {why}")))?;
        let bytes = json.len() as u64;
        // If the manifest exists, an earlier attempt of this same request may have written it.
        let mut won =
            objects.put_new(&path, json)? || manifests::fetch(objects, next.version)?.id == next.id;
        // The number may have been free only because another publisher took it, and a prune deleted
        // it, during the upload. A later version then exists that is not a child of this manifest.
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

    /// Deletes the data files of a failed attempt. Errors are ignored, because a prune removes
    /// whatever is left.
    fn discard(&self, folder: &str) {
        for (path, _) in self.objects.list(folder).unwrap_or_default() {
            _ = self.objects.delete(&path);
        }
    }
}
