//! Lists the read transactions of all processes, from LMDB's lock file.

use std::fs::File;
use std::os::unix::fs::FileExt;

use zerocopy::FromBytes;

use super::files::LOCK_FILE;
use super::{Store, lock};
use crate::error::{Error, Result};

/// LMDB gives each reader a cache line, and those slots end the file.
const SLOT_BYTES: usize = 64;

#[derive(FromBytes)]
#[repr(C)]
struct Slot {
    commit: usize,
    process: u32,
}

/// A read transaction that is open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenReader {
    /// The id of its process.
    pub process: u32,
    /// The commits made since it began. The pages that they replaced cannot be reused until it ends.
    pub commits_behind: u64,
}

impl Store {
    /// Oldest first. The slots of dead processes are freed.
    pub fn readers(&self) -> Result<Vec<OpenReader>> {
        let _ticket = self.enter()?;
        self.env.clear_stale_readers().map_err(|error| self.explain(error))?;
        let (info, path) = (self.env.info(), self.path.join(LOCK_FILE));
        if info.number_of_readers == 0 {
            return Ok(Vec::new());
        }
        let mut slots = vec![0; info.number_of_readers as usize * SLOT_BYTES];
        let mut kept = lock(&self.lock_file);
        let file = match &mut *kept {
            Some(file) => file,
            none => {
                // To close another store's lock file would drop this process's locks on that store.
                self.confirm_place()?;
                none.insert(File::open(&path).map_err(Error::io(&path))?)
            }
        };
        let table_bytes = u64::from(info.maximum_number_of_readers) * SLOT_BYTES as u64;
        let start = file.metadata().map_err(Error::io(&path))?.len().saturating_sub(table_bytes);
        file.read_exact_at(&mut slots, start).map_err(Error::io(&path))?;
        let slots =
            slots.chunks(SLOT_BYTES).filter_map(|slot| Some(Slot::read_from_prefix(slot).ok()?.0));
        let mut readers: Vec<_> = slots
            .filter(|slot| slot.process != 0 && slot.commit != usize::MAX)
            .map(|Slot { commit, process }| OpenReader {
                process,
                commits_behind: info.last_txn_id.saturating_sub(commit) as u64,
            })
            .collect();
        readers.sort_by_key(|reader| std::cmp::Reverse(reader.commits_behind));
        Ok(readers)
    }
}
