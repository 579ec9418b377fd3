//! Sorted runs of entries in a temporary file, and their merge.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Txn, drafts, files};
use crate::error::{Error, Result};

/// How much of each run is read or written at a time.
const BUFFER_BYTES: usize = 1 << 18;

pub(crate) type Key = [u64; 3];

/// In a run, it comes before an entry's bytes.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C, packed)]
struct Head {
    key: Key,
    len: u16,
}

/// Entries in sorted runs, in a nameless file beside the store's.
pub(crate) struct Runs {
    directory: PathBuf,
    file: Option<BufWriter<File>>,
    runs: Vec<Range<u64>>,
}

impl Runs {
    pub fn new(txn: &Txn<'_>) -> Self {
        Self { directory: files::directory_of(txn.store).into(), file: None, runs: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Adds a run. Its entries must be in the order in which the runs will be merged.
    pub fn add<'b>(&mut self, entries: impl Iterator<Item = (Key, &'b [u8])>) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(BufWriter::with_capacity(
                BUFFER_BYTES,
                drafts::scratch_file(&self.directory)?,
            )),
        };
        let start = self.runs.last().map_or(0, |run| run.end);
        let (mut end, mut entries) = (start, entries);
        let written = entries.try_for_each(|(key, bytes)| {
            end += (size_of::<Head>() + bytes.len()) as u64;
            file.write_all(Head { key, len: bytes.len() as u16 }.as_bytes())?;
            file.write_all(bytes)
        });
        self.runs.push(start..end);
        written
            .and_then(|()| file.flush())
            .map_err(|error| super::explain::explain(&self.directory, error.into()))
    }

    /// Gives `visit` every entry, in the order of what `order` makes of the keys.
    pub fn merge<O: Ord>(
        self,
        order: impl Fn(&Key) -> O,
        mut visit: impl FnMut(Key, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let Some(file) = self.file.as_ref().map(BufWriter::get_ref) else { return Ok(()) };
        let failed = |error| Error::io(&self.directory)(error);
        let (mut readers, mut queue) = (Vec::new(), BinaryHeap::new());
        for unread in self.runs.iter().cloned() {
            let mut reader = RunReader { unread, buffer: Vec::new(), at: 0 };
            let first = reader.peek(file).map_err(failed)?;
            queue.extend(first.map(|(key, _)| Reverse((order(&key), readers.len()))));
            readers.push(reader);
        }
        while let Some(mut top) = queue.peek_mut() {
            let reader = &mut readers[top.0.1];
            if let Some((key, bytes)) = reader.peek(file).map_err(failed)? {
                visit(key, bytes)?;
                reader.at += size_of::<Head>() + bytes.len();
            }
            match reader.peek(file).map_err(failed)? {
                Some((key, _)) => top.0.0 = order(&key),
                None => drop(PeekMut::pop(top)),
            }
        }
        Ok(())
    }
}

struct RunReader {
    unread: Range<u64>,
    buffer: Vec<u8>,
    at: usize,
}

impl RunReader {
    #[inline]
    fn peek(&mut self, file: &File) -> std::io::Result<Option<(Key, &[u8])>> {
        if self.buffer.len() - self.at <= size_of::<Head>() + usize::from(u16::MAX)
            && !self.unread.is_empty()
        {
            self.refill(file)?;
        }
        let entry = Head::read_from_prefix(&self.buffer[self.at..]).ok();
        Ok(entry.and_then(|(head, rest)| Some((head.key, rest.get(..head.len.into())?))))
    }

    #[cold]
    fn refill(&mut self, file: &File) -> std::io::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.at));
        let (kept, more) =
            (self.buffer.len(), (self.unread.end - self.unread.start).min(BUFFER_BYTES as u64));
        self.buffer.resize(kept + more as usize, 0);
        file.read_exact_at(&mut self.buffer[kept..], self.unread.start)?;
        self.unread.start += more;
        Ok(())
    }
}
