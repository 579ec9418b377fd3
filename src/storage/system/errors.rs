//! Words the system's errors so that they name the cause and the remedy.

use std::io::ErrorKind;
use std::path::Path;

use crate::error::Error;

/// The error for a store whose memory map cannot be made or grown.
pub(in crate::storage) fn no_address_space(path: &Path) -> Error {
    Error::Full(format!(
        "{} does not fit in this process's address space; raise `ulimit -v` and open it again",
        path.display()
    ))
}

/// Converts an error that arose in writing under `path`. A full disk or exhausted memory becomes
/// [`Error::Full`].
pub(in crate::storage) fn io_error(path: &Path, source: std::io::Error) -> Error {
    let place = path.display();
    match source.kind() {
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
    }
}
