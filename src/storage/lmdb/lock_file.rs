//! LMDB's lock file: its table of readers, and the byte locks that tell which processes are alive.
//!
//! Every process that has the store open holds a shared lock on byte 0. A process that has begun a
//! read also holds an exclusive lock on the byte whose offset is its process id, and marks its
//! reader slots with that id. Closing any descriptor of the file drops all of the process's locks
//! on the file.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use zerocopy::FromBytes;

pub(in crate::storage) const LOCK_FILE: &str = "lock.mdb";
/// The most read transactions at one time, over all processes.
pub(in crate::storage) const MAX_READERS: u32 = 4096;
/// The size of a reader slot: one cache line. The table of slots is the last thing in the file.
const SLOT_BYTES: usize = 64;
/// The byte that a writer locks. It lies beyond every process id.
const WRITER_BYTE: libc::off_t = 1 << 32;
const POLL: Duration = Duration::from_millis(1);

/// The leading fields of an entry in LMDB's table of readers.
#[derive(FromBytes)]
#[repr(C)]
pub(in crate::storage) struct ReaderSlot {
    /// The commit that the reader sees, or `usize::MAX` between transactions.
    pub commit: usize,
    /// The reader's process id, or zero if the slot is free.
    pub process: u32,
}

/// This crate's own descriptor of the lock file, besides LMDB's.
pub(in crate::storage) struct LockFile {
    file: File,
    /// Where the table of readers starts.
    slots_offset: u64,
}

/// Holds the lock on [`WRITER_BYTE`]. Until it is dropped, no other process can begin to write,
/// unless it runs the first release, which does not take this lock.
pub(in crate::storage) struct WriterLock<'l>(&'l File);

/// Runs a lock command on one byte, and returns the kind of lock that `fcntl` reports.
pub(in crate::storage) fn lock_byte(
    file: &File,
    command: libc::c_int,
    kind: impl Into<libc::c_int>,
    byte: libc::off_t,
) -> io::Result<libc::c_int> {
    // SAFETY: zeros are a valid `flock`, and the lock commands touch nothing else.
    unsafe {
        let mut range: libc::flock = std::mem::zeroed();
        range.l_type = kind.into() as libc::c_short;
        range.l_start = byte;
        range.l_len = 1;
        match libc::fcntl(file.as_raw_fd(), command, &mut range) {
            0 => Ok(range.l_type.into()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

impl LockFile {
    /// `file` is the lock file of an open environment that has room for `slots` readers.
    pub fn new(file: File, slots: u32) -> io::Result<Self> {
        let table_bytes = u64::from(slots) * SLOT_BYTES as u64;
        Ok(Self { slots_offset: file.metadata()?.len().saturating_sub(table_bytes), file })
    }

    /// Takes the lock that marks a process id as alive. Returns false if another process holds that
    /// lock.
    pub fn claim_process_id(&self, process: u32) -> io::Result<bool> {
        match lock_byte(&self.file, libc::F_SETLK, libc::F_WRLCK, process.into()) {
            Ok(_) => Ok(true),
            Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => {
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    /// The first `count` slots of the table of readers.
    pub fn slots(&self, count: u32) -> io::Result<Vec<ReaderSlot>> {
        let mut bytes = vec![0; count as usize * SLOT_BYTES];
        self.file.read_exact_at(&mut bytes, self.slots_offset)?;
        let parse = |slot| Some(ReaderSlot::read_from_prefix(slot).ok()?.0);
        Ok(bytes.chunks(SLOT_BYTES).filter_map(parse).collect())
    }

    /// Frees the slots, among the first `count`, that a dead process with the id `process` left
    /// behind. LMDB would take those slots for this process's own, and would never reuse the pages
    /// of their snapshots.
    ///
    /// The caller must have claimed the id, and have no read transaction.
    pub fn free_slots_of(&self, process: u32, count: u32) -> io::Result<()> {
        for (index, slot) in self.slots(count)?.iter().enumerate() {
            if slot.process == process {
                let offset = index * SLOT_BYTES + std::mem::offset_of!(ReaderSlot, process);
                self.file.write_all_at(&0u32.to_ne_bytes(), self.slots_offset + offset as u64)?;
            }
        }
        Ok(())
    }

    /// Waits until LMDB's write mutex can be taken safely.
    ///
    /// On Linux that mutex holds its owner's thread id, and thread ids repeat between containers.
    /// If a thread were killed while it waited for an owner with its own id, the kernel would
    /// release the mutex under that owner. So writers queue on a byte lock instead.
    pub fn lock_writer(&self) -> io::Result<WriterLock<'_>> {
        while let Err(error) = lock_byte(&self.file, libc::F_SETLKW, libc::F_WRLCK, WRITER_BYTE) {
            match error.raw_os_error() {
                Some(libc::EINTR) => {}
                // The kernel tracks these locks by process. So it reports a false deadlock when two
                // processes each write two stores on separate threads.
                Some(libc::EDEADLK) => std::thread::sleep(POLL),
                _ => return Err(error),
            }
        }
        let lock = WriterLock(&self.file);
        // The first release takes no byte lock, so its writer may still hold the mutex.
        while self.mutex_owner_has_this_thread_s_id()? {
            std::thread::sleep(POLL);
        }
        Ok(lock)
    }

    /// Releases the byte lock, whichever thread took it. It need not be held.
    pub fn unlock_writer(&self) {
        drop(WriterLock(&self.file));
    }

    /// Whether LMDB's write mutex is held under this thread's id, which means by a thread in
    /// another container.
    #[cfg(target_os = "linux")]
    fn mutex_owner_has_this_thread_s_id(&self) -> io::Result<bool> {
        /// Where a `pthread_mutex_t` has its futex word.
        const WORD_OFFSET: u64 = if cfg!(target_env = "musl") { 4 } else { 0 };
        const THREAD_ID_MASK: u32 = 0x3fff_ffff;
        // The write mutex has the cache line before the table of readers.
        let offset = self.slots_offset.saturating_sub(SLOT_BYTES as u64) + WORD_OFFSET;
        let mut word = [0; 4];
        self.file.read_exact_at(&mut word, offset)?;
        // SAFETY: the call takes no argument and cannot fail.
        let own = unsafe { libc::syscall(libc::SYS_gettid) };
        Ok(libc::c_long::from(u32::from_ne_bytes(word) & THREAD_ID_MASK) == own)
    }

    #[cfg(not(target_os = "linux"))]
    fn mutex_owner_has_this_thread_s_id(&self) -> io::Result<bool> {
        Ok(false)
    }
}

impl Drop for WriterLock<'_> {
    fn drop(&mut self) {
        // Unlocking a byte that is locked fails only for a descriptor that is not open.
        let _ = lock_byte(self.0, libc::F_SETLK, libc::F_UNLCK, WRITER_BYTE);
    }
}
