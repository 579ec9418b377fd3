//! One LMDB transaction, read or write, over tables of plain bytes.

use std::path::PathBuf;

use heed::{MdbError, RoTxn, RwTxn, WithoutTls};

use super::open_blocks::OpenBlocks;
use super::overlay::Overlay;
use super::store::{RESIZE_TIMEOUT, Store};
use super::undo::{TableKey, UndoLog};
use crate::error::{Error, Result};
use crate::storage::cache::block_fences::{Fences, TxnFences, WrittenBlocks};
use crate::storage::codec::packed::SLACK;
use crate::storage::lmdb::Table;
use crate::storage::lmdb::lock_file::WriterLock;
use crate::storage::lmdb::pages::{PageFault, PageVerifier};
use crate::storage::system::descriptors;
use crate::storage::system::gate::MapPin;

/// The transaction of LMDB's that a [`Txn`] wraps.
pub(super) enum RawTxn<'e> {
    Read(RoTxn<'e, WithoutTls>),
    /// Fields drop in order, so the writer's lock is released after the transaction has ended.
    Write(RwTxn<'e>, Option<WriterLock<'e>>),
    /// The write of a follower in a shared commit: the last commit, and the changes since.
    Overlaid(RoTxn<'e, WithoutTls>, Box<Overlay>),
}

impl<'e> RawTxn<'e> {
    #[inline]
    fn reader(&self) -> &RoTxn<'e, WithoutTls> {
        match self {
            Self::Read(txn) | Self::Overlaid(txn, _) => txn,
            Self::Write(txn, _) => txn,
        }
    }

    #[inline]
    pub fn id(&self) -> u64 {
        self.reader().id() as u64
    }
}

/// A read or write transaction. Dropping a write transaction aborts it.
pub(crate) struct Txn<'e> {
    pub(super) raw: RawTxn<'e>,
    pub(super) id: u64,
    pub(in crate::storage) store: &'e Store,
    pub(super) txn_fences: [TxnFences; Table::BLOCK_TABLES],
    pub(super) written_blocks: WrittenBlocks,
    pub(super) changed: bool,
    /// Whether the transaction has written to `vectors` or `vector_links`.
    pub(super) changed_slabs: bool,
    /// Set when the transaction brings a replica to a snapshot. The commit of any other write
    /// deletes the replica's origin.
    pub(in crate::storage) keeps_origin: bool,
    pub(super) undo: UndoLog,
    pub(super) open_blocks: OpenBlocks,
    /// Set when an open block could not be stored, or a rollback has stopped halfway.
    pub(super) is_inconsistent: bool,
    /// The key of each change so far, for as long as further writes may share the commit.
    pub(super) changed_keys: Option<Vec<TableKey>>,
    /// A buffer that [`put_block`](Self::put_block) reuses.
    pub(super) page: Vec<u8>,
    // Declared last and so dropped last: the map must not move before `raw` has ended.
    _pin: MapPin<'e>,
}

/// A key and its value, borrowed from the map.
pub(crate) type Pair<'t> = (&'t [u8], &'t [u8]);

impl Store {
    /// Begins a read transaction on the newest commit.
    pub fn read(&self) -> Result<Txn<'_>> {
        self.begin(|| self.snapshot().map(RawTxn::Read))
    }

    /// Begins an LMDB read transaction whose id is sure to match its data.
    ///
    /// LMDB first takes the newest commit's number as the id, and then copies the roots of the
    /// trees from that commit's meta page. Two more commits in between would overwrite that page.
    /// Fences and the catalog are chosen by the id, so a mismatch would be unsafe. The two match if
    /// no later commit had been published by the time the roots were copied, so this retries until
    /// that holds.
    fn snapshot(&self) -> heed::Result<heed::RoTxn<'_, WithoutTls>> {
        let mut txn = self.env.read_txn()?;
        while self.env.info().last_txn_id > txn.id() {
            let later = self.env.read_txn()?;
            if later.id() == txn.id() {
                break;
            }
            txn = later;
        }
        Ok(txn)
    }

    /// Begins LMDB's write transaction, once no other process is writing. The caller must have this
    /// process's turn to write, and must have pinned the map.
    pub(super) fn begin_write(&self) -> heed::Result<RawTxn<'_>> {
        let lock = self.env.lock_writer()?;
        Ok(RawTxn::Write(self.env.write_txn()?, lock))
    }

    /// Pins the map and calls `start`. Tries again after growing the map, if another process has
    /// outgrown it, or after freeing the slots of dead readers, if the table of readers is full.
    pub(super) fn begin<'e>(
        &'e self,
        start: impl Fn() -> heed::Result<RawTxn<'e>>,
    ) -> Result<Txn<'e>> {
        loop {
            let pin = self.enter()?;
            match start() {
                Ok(raw) => return Ok(Txn::new(self, raw, pin)),
                Err(heed::Error::Mdb(MdbError::MapResized)) => {
                    drop(pin);
                    self.grow(RESIZE_TIMEOUT, false)?.ok_or_else(|| {
                        Error::Busy(format!(
                            "another process has grown {} beyond this one's map, which cannot \
                             follow while older transactions are open here; end them and try again",
                            self.path.display()
                        ))
                    })?;
                }
                Err(heed::Error::Mdb(MdbError::ReadersFull))
                    if self.env.clear_stale_readers().is_ok_and(|freed| freed > 0) => {}
                Err(error) => return Err(self.convert_error(error)),
            }
        }
    }
}

impl<'e> Txn<'e> {
    fn new(store: &'e Store, raw: RawTxn<'e>, pin: MapPin<'e>) -> Self {
        let txn_fences = Default::default();
        let written_blocks = Default::default();
        let id = raw.id();
        Self {
            raw,
            id,
            store,
            txn_fences,
            written_blocks,
            changed: false,
            changed_slabs: false,
            keeps_origin: false,
            undo: UndoLog::default(),
            open_blocks: OpenBlocks::default(),
            is_inconsistent: false,
            changed_keys: None,
            page: Vec::new(),
            _pin: pin,
        }
    }

    #[inline]
    pub(super) fn reader(&self) -> &RoTxn<'e, WithoutTls> {
        self.raw.reader()
    }

    #[inline]
    pub(super) fn overlay(&self) -> Option<&Overlay> {
        match &self.raw {
            RawTxn::Overlaid(_, overlay) => Some(overlay),
            _ => None,
        }
    }

    /// The number of the commit that a reader sees, or that a writer will make.
    #[inline]
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The number of the last commit that the transaction sees.
    #[inline]
    pub fn snapshot(&self) -> u64 {
        self.id - u64::from(self.is_writer())
    }

    pub fn has_changes(&self) -> bool {
        self.changed
    }

    pub(in crate::storage) fn has_changed_slabs(&self) -> bool {
        self.changed_slabs
    }

    pub fn records_per_batch(&self) -> usize {
        self.store.tuning.records_per_batch
    }

    /// The directory that holds the data file, and so the temporary files of a large write.
    pub fn directory(&self) -> PathBuf {
        let path = &self.store.path;
        if path.is_dir() { path } else { path.parent().unwrap_or(path) }.into()
    }

    /// Asks the system to start writing the pages that LMDB has spilled so far, without waiting. A
    /// large transaction that calls this as it goes has less to wait for in its commit.
    pub fn start_writeback(&self) {
        if let Ok(file) = self.store.env.try_clone_inner_file() {
            descriptors::start_writeback(&file);
        }
    }

    pub fn is_writer(&self) -> bool {
        !matches!(self.raw, RawTxn::Read(_))
    }

    pub(super) fn fences(&self) -> &'e Fences {
        &self.store.fences
    }

    /// The length of every block: exactly one overflow page.
    #[inline]
    pub fn page_bytes(&self) -> usize {
        self.store.page_bytes
    }

    /// How much of a block may be used.
    pub fn block_capacity(&self) -> usize {
        (self.page_bytes() - SLACK).min(self.store.tuning.block_capacity)
    }

    #[inline]
    pub fn get(&self, table: Table, key: &[u8]) -> Result<Option<&[u8]>> {
        Ok(self.get_stored(table, key)?.map(|value| self.open_blocks.current(table, key, value)))
    }

    /// The value that was last stored, which is out of date if it is an open block.
    #[inline]
    pub(super) fn get_stored(&self, table: Table, key: &[u8]) -> Result<Option<&[u8]>> {
        if let Some(changed) = self.overlay().and_then(|overlay| overlay.get(table, key)) {
            return Ok(changed);
        }
        self.store
            .table(table)
            .get(self.reader(), key)
            .map_err(|error| self.store.convert_error(error))
    }

    /// The number of entries in a table, and the bytes of its pages. Both leave out an overlay.
    pub fn size(&self, table: Table) -> Result<(usize, u64)> {
        let stat = self.store.table(table).stat(self.reader());
        let stat = stat.map_err(|error| self.store.convert_error(error))?;
        let pages = stat.branch_pages + stat.leaf_pages + stat.overflow_pages;
        Ok((stat.entries, pages as u64 * u64::from(stat.page_size)))
    }

    /// Verifies LMDB's own pages: all those of the newest commit, and those that this transaction
    /// can reach. Unlike every other read, this is safe on any bytes.
    pub fn page_faults(&self) -> Result<Vec<PageFault>> {
        let convert_error = |error| self.store.convert_error(error);
        let file = self.store.env.try_clone_inner_file().map_err(convert_error)?;
        let verifier = PageVerifier::new(file, &self.store.path)?;
        let faults = verifier.verify_all()?;
        if !faults.is_empty() || verifier.commit() == self.snapshot() || self.is_writer() {
            return Ok(faults);
        }
        let mut tables = Vec::new();
        for table in Table::ALL {
            let listed = self.store.table_list.get(self.reader(), table.name().as_bytes());
            tables.push((table, listed.map_err(convert_error)?.unwrap_or_default()));
        }
        verifier.verify_earlier(&tables)
    }

    /// Fails with the first of the [`page_faults`](Self::page_faults).
    pub fn refuse_damaged_pages(&self) -> Result<()> {
        match self.page_faults()?.into_iter().next() {
            Some(fault) => Err(fault.into()),
            None => Ok(()),
        }
    }

    /// Fails if a storage error has left the transaction with a mixture of states.
    pub(super) fn check_consistent(&self) -> Result<()> {
        if self.is_inconsistent {
            let why =
                "a storage error interrupted an earlier write, so this transaction cannot go on";
            return Err(Error::InvalidRequest(why.into()));
        }
        Ok(())
    }
}
