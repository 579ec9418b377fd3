//! Puts LMDB's errors into the user's terms.

use std::io::ErrorKind;
use std::path::Path;

use heed::MdbError;

use super::environment::MAX_READERS;
use crate::error::{Error, advice};

pub(super) fn no_address_space(path: &Path) -> Error {
    Error::Full(format!(
        "{} does not fit in this process's address space; raise `ulimit -v` and open it again",
        path.display()
    ))
}

pub(super) fn explain(path: &Path, error: heed::Error) -> Error {
    let place = path.display();
    match error {
        heed::Error::Io(source) => match source.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                Error::Full(format!(
                    "{place} cannot grow: {source}; nothing was committed, so make room and try again"
                ))
            }
            // LMDB reports a short write, the usual first sign of a full disk, as EIO.
            _ if source.raw_os_error() == Some(libc::EIO) => Error::Full(format!(
                "a write to {place} was cut short: the disk is full or failing, or a file-size \
                 limit is reached; nothing was committed, so make room and try again"
            )),
            ErrorKind::OutOfMemory => Error::Full(format!(
                "there is not enough memory or address space for {place}; raise the limit"
            )),
            _ => Error::Io { path: path.into(), source },
        },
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
