//! Makes a store of a version, and moves a replica from one version to another.

use std::path::Path;

use super::replay;
use crate::error::Error;
use crate::graph::{Graph, Options};
use crate::snapshot::chain::{Chain, Downloads, Repository};
use crate::snapshot::error::{Result, SnapshotError};
use crate::snapshot::format::manifest::File;
use crate::storage::meta::{Item, Origin};
use crate::storage::{Table, Txn, files};

/// The address space for a restore, which is one transaction however large the graph is.
const RESTORE_HEADROOM: usize = 1 << 42;

/// Makes a store equal to the newest version of `chain`.
pub(in crate::snapshot) struct Restorer<'s> {
    pub repository: &'s Repository,
    pub chain: &'s Chain,
}

impl Restorer<'_> {
    /// Makes a store at `path` that equals this version: a *replica*. It appears whole or not at
    /// all, and only if `path` has no store yet.
    ///
    /// The files are first copied to the temporary directory, and verified.
    pub fn restore(&self, path: &Path) -> Result<()> {
        let chain = self.chain;
        if files::exists(path) {
            return Err(Error::AlreadyExists(path.into()).into());
        }
        let downloads = self.download(0)?;
        let initialise = |txn: &mut Txn<'_>| chain.head().store.install_schema(txn, &chain.schema);
        let mut options = Options::new();
        options.tuning.headroom = RESTORE_HEADROOM;
        options.create_filled(path, initialise, |graph| {
            graph.try_write(|txn| replay::run(txn, self.repository, chain, &downloads))
        })
    }

    /// Brings a replica to this version, in one transaction, while its readers carry on. False if
    /// it was there already.
    ///
    /// Only the deltas that it lacks are fetched. A version of another chain replaces all that it
    /// has. So does an earlier one, but only if [`Snapshots::version`](crate::snapshot::Snapshots::version)
    /// gave it: one that was the newest never takes a replica back. A store that was not restored from these snapshots, or has been
    /// written since, is refused.
    pub fn update(&self, replica: &Graph, may_go_back: bool) -> Result<bool> {
        let chain = self.chain;
        let head = self.chain.head();
        loop {
            let origin = self.origin_of(&replica.read()?.cx.txn, replica)?;
            if origin.id == head.id.0 || (origin.version > head.version && !may_go_back) {
                return Ok(false);
            }
            let within = chain.manifests.iter().find(|older| origin.id == older.id.0);
            let downloads = self.download(within.map_or(0, |older| older.version))?;
            let applied = replica.try_write(|txn| {
                // Another thread or process may have moved it during the download.
                if self.origin_of(&txn.cx.txn, replica)?.id != origin.id {
                    return Ok(false);
                }
                if within.is_none() {
                    txn.mutate(|cx, _| {
                        clear(&mut cx.txn)?;
                        head.store.install_schema(&mut cx.txn, &chain.schema)?;
                        replica.load_catalog(&cx.txn).map(|catalog| cx.catalog = catalog)
                    })?;
                }
                replay::run(txn, self.repository, chain, &downloads).map(|()| true)
            })?;
            if applied {
                return Ok(true);
            }
        }
    }

    fn origin_of(&self, txn: &Txn<'_>, replica: &Graph) -> Result<Origin> {
        let store = replica.path().display();
        let url = self.repository.objects.url();
        let why = match txn.origin()? {
            Some(origin) if origin.series == self.chain.head().series.0 => return Ok(origin),
            Some(_) => "it is a replica of other snapshots",
            None => "it was not restored from a snapshot, or has been written since",
        };
        Err(SnapshotError::NotAReplica(format!(
            "{store} cannot follow {url}: {why}; restore to a new directory"
        )))
    }

    fn download(&self, after: u64) -> Result<Downloads> {
        let files = || self.chain.files(after);
        let mut reporter = self.repository.reporter(files().count());
        let report = |file: &File| reporter.begin(format!("fetch {}", file.object.path), None);
        Downloads::new(&self.repository.objects, files(), report)
    }
}

/// Deletes all but the format, and the count by which open handles notice a new catalog.
fn clear(txn: &mut Txn<'_>) -> crate::Result<()> {
    let kept = |item: Item| Ok((item, item.get(txn)?.ok_or_else(|| item.damaged())?.to_vec()));
    let kept = [Item::Format, Item::Versions].map(kept);
    Table::ALL.into_iter().try_for_each(|table| txn.delete_prefixed(table, &[]))?;
    kept.into_iter().try_for_each(|kept: crate::Result<_>| {
        kept.and_then(|(item, bytes)| item.put(txn, &bytes[..]))
    })
}

impl crate::graph::ReadTxn<'_> {
    /// The version of the snapshots that this store is a replica of. `None` if it was not restored
    /// from one, or has been written since.
    pub fn replica_version(&self) -> crate::Result<Option<u64>> {
        Ok(self.cx.txn.origin()?.map(|origin| origin.version.get()))
    }
}
