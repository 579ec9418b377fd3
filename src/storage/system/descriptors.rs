//! Flushes files and directories, and raises the limit on open files.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::ErrorKind;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::error::{Error, Result};

/// Asks the kernel to start writing the file's dirty pages, without waiting. This is only a hint,
/// so a failure is ignored: the flush that follows will report it.
#[cfg(target_os = "linux")]
pub(in crate::storage) fn start_writeback(file: &File) {
    // SAFETY: the call takes only numbers, and changes no contents.
    unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
pub(in crate::storage) fn start_writeback(_file: &File) {}

/// Flushes a directory, which makes the creation, renaming or removal of its entries durable.
pub(crate) fn sync_directory(directory: &Path) -> Result<()> {
    File::open(directory).and_then(|file| file.sync_all()).map_err(Error::io(directory))
}

/// Makes the path of `directory` durable, by flushing each directory above it on its file system. Any
/// of them may be new, even if this process did not make it.
pub(crate) fn sync_ancestors(directory: &Path) -> Result<()> {
    let device = |path: &Path| path.metadata().map(|metadata| metadata.dev()).ok();
    let directory = directory.canonicalize().map_err(Error::io(directory))?;
    let own_device = device(&directory);
    let mut ancestors = directory.ancestors().skip(1).take_while(|it| device(it) == own_device);
    ancestors.try_for_each(sync_directory_if_possible)
}

/// Like [`sync_directory`], but passes over a directory that may not be read, has been moved, or lies on
/// a file system that has no such flush. None of these stops the use of the files in it.
pub(in crate::storage) fn sync_directory_if_possible(directory: &Path) -> Result<()> {
    use ErrorKind::{InvalidInput, NotFound, PermissionDenied, ReadOnlyFilesystem, Unsupported};
    let is_impossible = |kind| {
        matches!(
            kind,
            PermissionDenied | NotFound | InvalidInput | Unsupported | ReadOnlyFilesystem
        )
    };
    match sync_directory(directory) {
        Err(Error::Io { source, .. }) if is_impossible(source.kind()) => Ok(()),
        synced => synced,
    }
}

/// Calls `open`, after doubling the soft limit on file descriptors, up to the hard limit, if the
/// process is close to it. Each open store takes four descriptors, and the usual soft limit is
/// 1,024.
pub(in crate::storage) fn with_more_files<T>(open: impl FnOnce() -> Result<T>) -> Result<T> {
    // The lowest free descriptor may be a lone gap. So open as many as a store could need, and take
    // the highest as the measure of how many are in use.
    let probes: std::io::Result<Vec<_>> = (0..8).map(|_| File::open("/")).collect();
    let next_free =
        probes.ok().and_then(|files| Some(files.last()?.as_raw_fd())).unwrap_or(i32::MAX);
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls only read or write `limit`.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0
            && next_free as libc::rlim_t + 64 > limit.rlim_cur
        {
            limit.rlim_cur = limit.rlim_cur.saturating_mul(2).min(limit.rlim_max);
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
    open()
}
