//! Saves what is read from a pipe, for the readers that have to go through it again.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use crate::storage::lock;

type Bytes = Box<dyn Read + Send>;

/// Lets a pipe be read several times, by saving its bytes in a temporary file as they are first
/// read. Clones share the pipe.
#[derive(Clone, Default)]
pub(crate) struct Replay(Arc<OpenPipe>);

#[derive(Default)]
struct OpenPipe {
    /// Locked while a reader waits for more, which must not hold up those that read the copy.
    pipe: Mutex<Option<Bytes>>,
    copy: std::sync::OnceLock<File>,
    saved: AtomicU64,
}

impl std::fmt::Debug for Replay {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Replay")
    }
}

impl Replay {
    /// A reader from the start. Only the first call opens the pipe.
    pub(super) fn reader(&self, open: impl FnOnce() -> io::Result<Bytes>) -> io::Result<Bytes> {
        if self.0.copy.get().is_none() {
            let mut pipe = lock(&self.0.pipe);
            if pipe.is_none() {
                _ = self.0.copy.set(tempfile::tempfile()?);
                *pipe = Some(open()?);
            }
        }
        Ok(Box::new(ReplayReader { shared: self.0.clone(), offset: 0 }))
    }
}

struct ReplayReader {
    shared: Arc<OpenPipe>,
    offset: u64,
}

impl Read for ReplayReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let OpenPipe { pipe, copy, saved } = &*self.shared;
        let copy = copy.get().ok_or(io::ErrorKind::NotFound)?;
        if self.offset == saved.load(Ordering::Acquire) {
            let mut pipe = lock(pipe);
            // Another reader may have saved more while this one waited for the lock.
            if self.offset == saved.load(Ordering::Acquire) {
                let read = pipe.as_mut().ok_or(io::ErrorKind::NotFound)?.read(buffer)?;
                copy.write_all_at(&buffer[..read], self.offset)?;
                self.offset += read as u64;
                saved.store(self.offset, Ordering::Release);
                return Ok(read);
            }
        }
        let available = saved.load(Ordering::Acquire) - self.offset;
        let length = available.min(buffer.len() as u64) as usize;
        copy.read_exact_at(&mut buffer[..length], self.offset)?;
        self.offset += length as u64;
        Ok(length)
    }
}
