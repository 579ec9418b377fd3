//! Sorted runs of entries in a temporary file, and their merge.
//!
//! An entry is a 32-bit header, the three words of its key, and its bytes. Each word is XORed with
//! the same word of the previous key, and stored without its leading zero bytes. The header has
//! four bits for the width of each word, and the number of bytes in its upper half.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::storage::codec::packed::width_for;
use crate::storage::system::drafts;
use crate::storage::system::errors::io_error;

/// The most of one run that is read or written at a time.
const BUFFER_BYTES: usize = 1 << 18;
/// The total size of a merge's read buffers. With thousands of runs it is exceeded, so that each
/// run still gets [`MIN_BUFFER_BYTES`].
const MERGE_BYTES: usize = 8 << 20;
const MIN_BUFFER_BYTES: usize = 1 << 12;
const HEADER_BYTES: usize = size_of::<u32>();
/// The room that a buffer must have for a header and a key. Words are read and written eight bytes
/// at a time, whatever their stored width.
const KEY_ROOM: usize = HEADER_BYTES + size_of::<Key>();

pub(crate) type Key = [u64; 3];

/// Entries in sorted runs, in a nameless file beside the store's.
pub(crate) struct Runs {
    directory: PathBuf,
    file: Option<File>,
    /// The byte range of each run in the file.
    runs: Vec<Range<u64>>,
}

impl Runs {
    /// The most bytes that an entry may have besides its key.
    pub const MAX_BYTES: usize = u16::MAX as usize;

    pub fn new(directory: PathBuf) -> Self {
        Self { directory, file: None, runs: Vec::new() }
    }

    /// Moves the runs out, and leaves none.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.directory.clone()))
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Adds a run. Its entries must be in the order in which the runs will be merged.
    pub fn add<'b>(&mut self, entries: impl Iterator<Item = (Key, &'b [u8])>) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(drafts::scratch_file(&self.directory)?),
        };
        let start = self.runs.last().map_or(0, |run| run.end);
        let len = write_run(file, entries).map_err(|error| io_error(&self.directory, error))?;
        self.runs.push(start..start + len);
        Ok(())
    }

    /// Gives `visit` every entry, sorted by the key that `order` computes. The merge is stable: of
    /// two equal entries, the entry of the earlier run comes first.
    pub fn merge<O: Ord>(
        self,
        order: impl Fn(&Key, &[u8]) -> O,
        mut visit: impl FnMut(Key, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        let failed = |error| Error::io(&self.directory)(error);
        let read_bytes =
            (MERGE_BYTES / self.runs.len().max(1)).clamp(MIN_BUFFER_BYTES, BUFFER_BYTES);
        let mut readers = Vec::new();
        let mut queue = BinaryHeap::new();
        for unread in self.runs.iter().cloned() {
            let mut reader = RunReader { unread, read_bytes, ..RunReader::default() };
            if reader.advance(file).map_err(failed)? {
                queue.push(Reverse((order(&reader.key, reader.bytes()), readers.len())));
                readers.push(reader);
            }
        }
        while let Some(mut top) = queue.peek_mut() {
            let Reverse((sort_key, run)) = &mut *top;
            let reader = &mut readers[*run];
            visit(reader.key, reader.bytes())?;
            if reader.advance(file).map_err(failed)? {
                *sort_key = order(&reader.key, reader.bytes());
            } else {
                PeekMut::pop(top);
            }
        }
        Ok(())
    }
}

/// Appends a run to the file, and returns its length in bytes.
fn write_run<'b>(
    file: &mut File,
    entries: impl Iterator<Item = (Key, &'b [u8])>,
) -> std::io::Result<u64> {
    let mut buffer = vec![0; BUFFER_BYTES + KEY_ROOM + Runs::MAX_BYTES];
    let mut used = 0;
    let mut written = 0;
    let mut previous = Key::default();
    for (key, bytes) in entries {
        let room = &mut buffer[used..used + KEY_ROOM];
        let mut header = (bytes.len() as u32) << 16;
        let mut at = HEADER_BYTES;
        for word in 0..key.len() {
            let difference = key[word] ^ previous[word];
            let width = width_for(difference);
            room[at..at + 8].copy_from_slice(&difference.to_le_bytes());
            header |= (width as u32) << (4 * word);
            at += width;
        }
        room[..HEADER_BYTES].copy_from_slice(&header.to_le_bytes());
        previous = key;
        used += at;
        if !bytes.is_empty() {
            buffer[used..used + bytes.len()].copy_from_slice(bytes);
            used += bytes.len();
        }
        if used >= BUFFER_BYTES {
            file.write_all(&buffer[..used])?;
            written += std::mem::take(&mut used);
        }
    }
    file.write_all(&buffer[..used])?;
    Ok((written + used) as u64)
}

/// A buffered cursor over one run.
#[derive(Default)]
struct RunReader {
    /// The part of the run that is not yet in the buffer, as offsets in the file.
    unread: Range<u64>,
    /// How much is read at a time.
    read_bytes: usize,
    /// What has been read, and then [`KEY_ROOM`] zeros.
    buffer: Vec<u8>,
    /// The present entry's key, and where its bytes are in the buffer. The next entry follows them.
    key: Key,
    span: Range<usize>,
}

impl RunReader {
    #[inline]
    fn bytes(&self) -> &[u8] {
        &self.buffer[self.span.clone()]
    }

    /// Moves to the next entry. False at the end of the run.
    #[inline]
    fn advance(&mut self, file: &File) -> std::io::Result<bool> {
        while self.decode_next().is_none() {
            if self.unread.is_empty() {
                return Ok(false);
            }
            self.refill(file)?;
        }
        Ok(true)
    }

    /// Moves to the next entry if all of it is in the buffer. Otherwise returns `None`, and changes
    /// nothing.
    #[inline]
    fn decode_next(&mut self) -> Option<()> {
        let room: &[u8; KEY_ROOM] = self.buffer.get(self.span.end..)?.first_chunk()?;
        let header = u32::from_le_bytes(*room.first_chunk()?);
        let mut key = self.key;
        let mut at = HEADER_BYTES;
        for (index, word) in key.iter_mut().enumerate() {
            let width = (header >> (4 * index) & 0xf).min(8);
            let difference = u64::from_le_bytes(*room.get(at..)?.first_chunk()?);
            *word ^= difference & u64::MAX.unbounded_shr(64 - 8 * width);
            at += width as usize;
        }
        let start = self.span.end + at;
        let end = start + (header >> 16) as usize;
        if end + KEY_ROOM > self.buffer.len() {
            return None;
        }
        self.key = key;
        self.span = start..end;
        Some(())
    }

    /// Drops the entries already read from the buffer, and reads more of the run into it.
    #[cold]
    fn refill(&mut self, file: &File) -> std::io::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.span).end);
        let kept = self.buffer.len().saturating_sub(KEY_ROOM);
        let more = (self.unread.end - self.unread.start).min(self.read_bytes as u64) as usize;
        self.buffer.resize(kept + more + KEY_ROOM, 0);
        file.read_exact_at(&mut self.buffer[kept..kept + more], self.unread.start)?;
        self.unread.start += more as u64;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::Runs;

    #[test]
    fn merging_runs_agrees_with_a_stable_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut runs = Runs::new(std::env::temp_dir());
        let mut expected = Vec::new();
        for count in [3000, 0, 1, 20_000, 500] {
            let mut entry = || {
                let key = [rng.u64(..50), rng.u64(..) >> rng.u32(..64), rng.u64(..2)];
                let len = if rng.u16(..1000) == 0 { Runs::MAX_BYTES } else { rng.usize(..20) };
                (key, vec![rng.u8(..); len])
            };
            let mut run: Vec<_> = (0..count).map(|_| entry()).collect();
            run.sort_by_key(|(key, _)| key[0]);
            runs.add(run.iter().map(|(key, bytes)| (*key, &bytes[..]))).unwrap();
            expected.extend(run);
        }
        expected.sort_by_key(|(key, _)| key[0]);
        let mut merged = Vec::new();
        let collect = |key, bytes: &[u8]| {
            merged.push((key, bytes.to_vec()));
            Ok(())
        };
        runs.merge(|key, _| key[0], collect).unwrap();
        assert!(merged == expected);
    }
}
