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

/// The address space that a restore reserves. The map cannot grow inside a transaction, and a
/// restore is one transaction however large the graph is.
const RESTORE_HEADROOM: usize = 1 << 42;

/// Makes a store equal to the newest version of `chain`.
pub(in crate::snapshot) struct Restorer<'s> {
    pub repository: &'s Repository,
    pub chain: &'s Chain,
}

impl Restorer<'_> {
    /// Creates a replica at `path`, which must not hold a store yet.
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

    /// Moves a replica to the version, and returns whether it changed. A replica that is already at
    /// a later version is left alone, unless `may_go_back`.
    pub fn update(&self, replica: &Graph, may_go_back: bool) -> Result<bool> {
        let chain = self.chain;
        let head = self.chain.head();
        loop {
            let origin = self.origin_of(&replica.read()?.cx.txn, replica)?;
            if origin.id == head.id.0 || (origin.version > head.version && !may_go_back) {
                return Ok(false);
            }
            // A replica at an earlier version of this chain needs only the later deltas. Any other
            // replica is cleared and loaded again.
            let within = chain.manifests.iter().find(|older| origin.id == older.id.0);
            let downloads = self.download(within.map_or(0, |older| older.version))?;
            let applied = replica.try_write(|txn| {
                // Another thread or process may have updated the replica during the download.
                if self.origin_of(&txn.cx.txn, replica)?.id != origin.id {
                    return Ok(false);
                }
                if within.is_none() {
                    txn.mutate(|cx, _| {
                        clear(&mut cx.txn)?;
                        head.store.install_schema(&mut cx.txn, &chain.schema)?;
                        cx.catalog = replica.load_catalog(&cx.txn)?;
                        Ok(())
                    })?;
                }
                replay::run(txn, self.repository, chain, &downloads)?;
                Ok::<_, SnapshotError>(true)
            })?;
            if applied {
                return Ok(true);
            }
        }
    }

    /// The version that the replica is at. Fails unless it is an unmodified replica of this series
    /// of snapshots.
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

    /// Downloads the data files that were added after the version `after`. Zero gives all.
    fn download(&self, after: u64) -> Result<Downloads> {
        let files = || self.chain.files(after);
        let mut reporter = self.repository.reporter(files().count());
        let report = |file: &File| reporter.begin(format!("fetch {}", file.object.path), None);
        Downloads::new(&self.repository.objects, files(), report)
    }
}

/// Empties every table. Only two entries stay: the storage format, and the counters by which open
/// handles notice a new catalog.
fn clear(txn: &mut Txn<'_>) -> crate::Result<()> {
    let save =
        |item: Item| Ok::<_, Error>((item, item.get(txn)?.ok_or_else(|| item.damaged())?.to_vec()));
    let kept = [Item::Format, Item::Versions].map(save);
    for table in Table::ALL {
        txn.delete_prefixed(table, &[])?;
    }
    for entry in kept {
        let (item, bytes) = entry?;
        item.put(txn, &bytes[..])?;
    }
    Ok(())
}

impl crate::graph::ReadTxn<'_> {
    /// The published version that this store is a replica of. Returns `None` if the store was not
    /// restored from a snapshot, or has been written since.
    ///
    /// [`Snapshot::update`](crate::snapshot::Snapshot::update) has an example.
    pub fn replica_version(&self) -> crate::Result<Option<u64>> {
        Ok(self.cx.txn.origin()?.map(|origin| origin.version.get()))
    }
}
