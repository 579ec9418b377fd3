//! Flushes files and directories, and raises the limit on open files.
#![allow(unsafe_code)]

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::Path;

use crate::error::{Error, Result};

/// It is only a hint, so a failure is left for the flush that follows to report.
#[cfg(target_os = "linux")]
pub(in crate::storage) fn start_writeback(file: &File) {
    // SAFETY: the call takes only numbers, and changes no contents.
    unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
pub(in crate::storage) fn start_writeback(_file: &File) {}

pub(in crate::storage) fn sync_directory(directory: &Path) -> Result<()> {
    File::open(directory).and_then(|file| file.sync_all()).map_err(Error::io(directory))
}

/// Each open store takes four file descriptors, and the usual soft limit is 1,024. When it is
/// near, this raises it as far as the hard limit allows.
pub(in crate::storage) fn with_more_files<T>(open: impl FnOnce() -> Result<T>) -> Result<T> {
    // The lowest free descriptor may be a lone gap, so take as many as an open could need.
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
