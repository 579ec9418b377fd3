//! Puts LMDB's errors into the user's terms.

use std::path::Path;

use heed::MdbError;

use super::lock_file::MAX_READERS;
use crate::error::{Error, advice};
use crate::storage::system::errors::io_error;

/// Converts an error of the store at `path`. Any error that is not recognised is taken for damage.
pub(in crate::storage) fn convert_error(path: &Path, error: heed::Error) -> Error {
    let place = path.display();
    match error {
        heed::Error::Io(source) => io_error(path, source),
        heed::Error::Mdb(MdbError::MapFull) => Error::Full(format!(
            "the transaction outgrew the address space reserved for {place}, and nothing was \
             committed; the next one reserves more if `ulimit -v` allows, {}",
            advice::RETRY_WITH_LARGER_MAP
        )),
        heed::Error::Mdb(MdbError::ReadersFull) => Error::Limit(format!(
            "{place} has {MAX_READERS} read transactions open, which is the limit; {}",
            advice::END_READERS
        )),
        heed::Error::Mdb(MdbError::TxnFull) => {
            Error::Limit("the transaction changes too many pages; commit in smaller steps".into())
        }
        heed::Error::Mdb(MdbError::BadTxn) => {
            Error::InvalidRequest("an earlier storage error ended this transaction".into())
        }
        heed::Error::Mdb(MdbError::Panic) => Error::Busy(format!(
            "{place} was shut down in this process when the last write of a commit failed; drop its \
             handles, and {}",
            advice::REOPEN
        )),
        heed::Error::Mdb(MdbError::MapResized) | heed::Error::EnvAlreadyOpened => {
            Error::Busy(format!("{place} is being changed or closed by someone else; try again"))
        }
        heed::Error::Mdb(
            MdbError::Invalid | MdbError::VersionMismatch | MdbError::Incompatible,
        ) => {
            let problem = "its files belong to another program or LMDB version".into();
            Error::NotAStore { path: path.into(), problem }
        }
        other => {
            let text = other.to_string();
            let cause = text.split_once(": ").map_or(&*text, |(_code, cause)| cause);
            Error::corrupt(format_args!("the pages of {place} cannot be read ({cause})"))
        }
    }
}
