//! Creates and copies a store's directory atomically: a crash leaves a whole store or none.

use std::fs::{self, DirBuilder};
use std::io::ErrorKind;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use super::store::{Durability, Store, Tuning};
use super::txn::Txn;
use crate::error::{Error, Result};
use crate::storage::lmdb::environment::{Access, DATA_FILE};
use crate::storage::lmdb::errors::convert_error;
use crate::storage::system::descriptors::{sync_ancestors, sync_directory, with_more_files};
use crate::storage::system::drafts::{self, DraftFile};

/// Whether `directory` has a data file.
pub(crate) fn exists(directory: &Path) -> bool {
    directory.join(DATA_FILE).symlink_metadata().is_ok()
}

/// The size of the store's data file.
pub(crate) fn data_bytes(store: &Store) -> Result<u64> {
    store.env.real_disk_size().map_err(|error| store.convert_error(error))
}

/// Makes a store whose first commit is what `initialise` writes. `fill` may add more before the
/// store gets its name.
pub(crate) fn create<E: From<Error>>(
    directory: &Path,
    tuning: Tuning,
    initialise: impl FnOnce(&mut Txn<'_>) -> Result<()>,
    fill: impl FnOnce(Store) -> Result<(), E>,
) -> Result<(), E> {
    install(directory, |draft| {
        let store = with_more_files(|| Store::open(&draft.path, 0, Access::Create, tuning))?;
        let mut writer = store.writer(Durability::Full)?;
        let mut txn = writer.begin()?;
        initialise(&mut txn)?;
        txn.commit(&writer)?;
        drop(writer);
        fill(store)
    })
}

/// Writes a compact copy of the newest commit as a new store, which `verify` must accept before it
/// gets its name.
pub(crate) fn copy(
    store: &Store,
    directory: &Path,
    verify: impl FnOnce(Store) -> Result<()>,
) -> Result<()> {
    let occupied = match directory.read_dir() {
        Ok(mut entries) => entries.any(|entry| !entry.is_ok_and(|entry| drafts::is_draft(&entry))),
        Err(_) => directory.exists(),
    };
    if occupied {
        return Err(Error::AlreadyExists(directory.into()));
    }
    install(directory, |draft| {
        store.commit_earlier_writes()?;
        // A read transaction brings the map up to date and keeps it in place.
        let pinned = store.read()?;
        pinned.refuse_damaged_pages()?;
        let copied = store.env.copy_to_file(&mut draft.file, heed::CompactionOption::Enabled);
        copied.map_err(|error| convert_error(directory, error))?;
        drop(pinned);
        draft.file.sync_all().map_err(Error::io(&draft.path))?;
        let len = draft.file.metadata().map_err(Error::io(&draft.path))?.len() as usize;
        verify(with_more_files(|| Store::open(&draft.path, len, Access::ReadDraft, store.tuning))?)
    })
}

/// Calls `write` to make a durable data file under a temporary name, and then links the file to its
/// real name. Linking is atomic and never replaces a file, so a crash leaves either a whole store
/// or none.
fn install<E: From<Error>>(
    directory: &Path,
    write: impl FnOnce(&mut DraftFile) -> Result<(), E>,
) -> Result<(), E> {
    if exists(directory) {
        return Err(Error::AlreadyExists(directory.into()).into());
    }
    let is_new = !directory.exists();
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(directory)
        .map_err(Error::io(directory))?;
    drafts::remove_abandoned(directory)?;
    let linked = DraftFile::create(directory).map_err(E::from).and_then(|mut draft| {
        write(&mut draft)?;
        sync_ancestors(directory)?;
        fs::hard_link(&draft.path, directory.join(DATA_FILE)).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => Error::AlreadyExists(directory.into()).into(),
            _ => Error::io(directory)(error).into(),
        })
    });
    if linked.is_err() && is_new {
        let _ = fs::remove_dir(directory);
    }
    linked?;
    sync_directory(directory).map_err(E::from)
}
