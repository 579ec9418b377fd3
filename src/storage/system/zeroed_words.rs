//! The memory under a large hash table: anonymous memory, or a mapped temporary file once the
//! memory budget is used up.
#![allow(unsafe_code)]

use std::io::Write;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::ptr::NonNull;
use std::sync::atomic::AtomicU64;

use super::drafts::scratch_file;
use super::errors::io_error;
use crate::error::Result;

/// Words that start as zero, and that several threads may read while one writes.
pub(crate) struct ZeroedWords {
    start: NonNull<AtomicU64>,
    len: usize,
}

// SAFETY: a `ZeroedWords` owns its mapping, and gives access to it only through atomics.
unsafe impl Send for ZeroedWords {}
// SAFETY: as above.
unsafe impl Sync for ZeroedWords {}

impl ZeroedWords {
    /// Allocates `len` words in memory, on huge pages where the system has them. With small pages,
    /// each probe of a large table would miss the TLB.
    pub fn in_memory(len: usize) -> std::io::Result<Self> {
        let words = Self::map(len, libc::MAP_PRIVATE | libc::MAP_ANON, -1)?;
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes neither contents nor access. If it is refused, the pages stay
        // small.
        unsafe {
            libc::madvise(words.start.as_ptr().cast(), words.bytes(), libc::MADV_HUGEPAGE);
        }
        Ok(words)
    }

    /// Allocates `len` words in a nameless file in `directory`. The system keeps as much of the
    /// file in memory as it can spare.
    pub fn in_file(len: usize, directory: &Path) -> Result<Self> {
        static ZEROS: [u8; 1 << 16] = [0; 1 << 16];
        let failed = |error: std::io::Error| io_error(directory, error);
        let mut file = scratch_file(directory)?;
        // The zeros are written out, because a write to a hole in a mapped file would raise
        // `SIGBUS` on a full disk.
        for _ in 0..(len * size_of::<u64>()).div_ceil(ZEROS.len()) {
            file.write_all(&ZEROS).map_err(failed)?;
        }
        Self::map(len, libc::MAP_SHARED, file.as_raw_fd()).map_err(failed)
    }

    fn map(len: usize, flags: libc::c_int, descriptor: libc::c_int) -> std::io::Result<Self> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let bytes = len * size_of::<u64>();
        // SAFETY: this makes a new mapping at an address of the kernel's choice.
        let address =
            unsafe { libc::mmap(std::ptr::null_mut(), bytes, access, flags, descriptor, 0) };
        let start = NonNull::new(address.cast()).filter(|_| address != libc::MAP_FAILED);
        Ok(Self { start: start.ok_or_else(std::io::Error::last_os_error)?, len })
    }

    pub fn bytes(&self) -> usize {
        self.len * size_of::<u64>()
    }
}

impl std::ops::Deref for ZeroedWords {
    type Target = [AtomicU64];

    #[inline]
    fn deref(&self) -> &[AtomicU64] {
        // SAFETY: the mapping has `len` initialised, aligned words, and lives as long as `self`. No
        // other process can reach a file that has no name.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl Drop for ZeroedWords {
    fn drop(&mut self) {
        // SAFETY: this removes exactly the mapping that `map` made, and nothing borrows it now.
        unsafe { libc::munmap(self.start.as_ptr().cast(), self.bytes()) };
    }
}
