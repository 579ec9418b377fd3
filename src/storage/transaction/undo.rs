//! The undo log: the earlier value of each key that was changed since a savepoint.
//!
//! LMDB's nested transactions are not used, because beginning and ending one takes time in
//! proportion to the free pages and to the pages that the parent has written.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::storage::lmdb::Table;
use crate::storage::system::drafts;
use crate::storage::system::errors::io_error;

/// The most memory that the log's images use. Past that, they move to a temporary file.
pub(super) const MEMORY_BYTES: usize = 16 << 20;
/// The memory that an image takes besides its key and value.
const IMAGE_OVERHEAD: usize = 128;

/// A key, with its table.
pub(super) type TableKey = (Table, SmallVec<[u8; 32]>);

/// What a key held at one moment, or `None` if it was absent.
pub(super) type Image = Option<Vec<u8>>;

/// The images that belong to one savepoint.
#[derive(Default)]
struct Level {
    /// The newest images. A key here may have an older image in a chunk.
    images: foldhash::HashMap<TableKey, Image>,
    /// The keys of the blocks that have images in chunks. Scattered writes keep returning to the same
    /// blocks, and would otherwise log a page each. A key takes about a fiftieth of its block's size.
    spilled_blocks: foldhash::HashSet<TableKey>,
    /// The memory that `images` takes.
    bytes: usize,
    /// The index in [`UndoLog::chunk_ends`] of the savepoint's first chunk.
    first_chunk: usize,
}

impl Level {
    /// Adds an image, unless the key has one, which is then the older.
    fn add(&mut self, key: TableKey, image: Image) {
        let bytes = IMAGE_OVERHEAD + key.1.len() + image.as_ref().map_or(0, Vec::len);
        self.images.entry(key).or_insert_with(|| {
            self.bytes += bytes;
            image
        });
    }
}

/// A stack of savepoints, each with the images that take the transaction back to it.
#[derive(Default)]
pub(super) struct UndoLog {
    levels: Vec<Level>,
    /// Holds the images that outgrew memory, in chunks, oldest first. No chunk has a key twice.
    file: Option<File>,
    /// The offset in `file` at which each chunk ends.
    chunk_ends: Vec<u64>,
}

impl UndoLog {
    /// Begins a savepoint within any that are open.
    pub fn push(&mut self) {
        self.levels.push(Level { first_chunk: self.chunk_ends.len(), ..Level::default() });
    }

    #[inline]
    pub fn has_savepoint(&self) -> bool {
        !self.levels.is_empty()
    }

    /// Whether the key's image must be [added](Self::add) before the key is changed.
    pub fn lacks(&self, key: &TableKey) -> bool {
        let has =
            |level: &Level| level.images.contains_key(key) || level.spilled_blocks.contains(key);
        self.levels.last().is_some_and(|level| !has(level))
    }

    /// Adds an image to the innermost savepoint.
    pub fn add(&mut self, key: TableKey, image: Image) {
        if let Some(level) = self.levels.last_mut() {
            level.add(key, image);
        }
    }

    /// Whether the savepoints together hold more than `limit` bytes in memory.
    pub fn exceeds(&self, limit: usize) -> bool {
        self.levels.iter().map(|level| level.bytes).sum::<usize>() > limit
    }

    /// Moves the images of every savepoint to the file. So that the chunks stay in order of age, an
    /// outer savepoint has no images in memory while an inner savepoint has chunks.
    pub fn spill(&mut self, directory: &Path) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(drafts::scratch_file(directory)?),
        };
        for depth in 0..self.levels.len() {
            let (outer, inner) = self.levels.split_at_mut(depth + 1);
            let level = &mut outer[depth];
            if level.images.is_empty() {
                continue;
            }
            let chunk = encode(level);
            let start = self.chunk_ends.last().copied().unwrap_or(0);
            file.write_all_at(&chunk, start).map_err(|error| io_error(directory, error))?;
            self.chunk_ends.push(start + chunk.len() as u64);
            let keys = level.images.drain().map(|(key, _)| key);
            level.spilled_blocks.extend(keys.filter(|key| (key.0 as usize) < Table::BLOCK_TABLES));
            level.bytes = 0;
            inner.iter_mut().for_each(|level| level.first_chunk = self.chunk_ends.len());
        }
        Ok(())
    }

    /// Ends the innermost savepoint and keeps its changes. Its images pass to the savepoint around
    /// it, if there is one.
    pub fn release(&mut self) {
        let Some(released) = self.levels.pop() else { return };
        match self.levels.last_mut() {
            Some(outer) => released.images.into_iter().for_each(|(key, old)| outer.add(key, old)),
            None => {
                self.file = None;
                self.chunk_ends.clear();
            }
        }
    }

    /// Removes and returns the newest batch of the innermost savepoint's images, or `None` if it has
    /// no more. Restoring each batch in turn takes the transaction back to the savepoint.
    pub fn take_newest(&mut self, directory: &Path) -> Result<Option<Vec<(TableKey, Image)>>> {
        let Some(level) = self.levels.last_mut() else { return Ok(None) };
        level.spilled_blocks.clear();
        if !level.images.is_empty() {
            level.bytes = 0;
            return Ok(Some(level.images.drain().collect()));
        }
        let (Some(file), [.., end]) = (&self.file, &self.chunk_ends[level.first_chunk..]) else {
            return Ok(None);
        };
        let end = *end;
        self.chunk_ends.pop();
        let start = self.chunk_ends.last().copied().unwrap_or(0);
        let mut chunk = vec![0; (end - start) as usize];
        file.read_exact_at(&mut chunk, start).map_err(Error::io(directory))?;
        let unreadable = || Error::io(directory)(std::io::ErrorKind::InvalidData.into());
        decode(&chunk).map(Some).ok_or_else(unreadable)
    }
}

/// Writes each image as its table, whether it has a value, its key and its value.
fn encode(level: &Level) -> Vec<u8> {
    let mut chunk = Vec::with_capacity(level.bytes);
    for ((table, key), image) in &level.images {
        chunk.extend([*table as u8, image.is_some().into()]);
        for bytes in [key, image.as_deref().unwrap_or_default()] {
            chunk.extend((bytes.len() as u64).to_le_bytes());
            chunk.extend_from_slice(bytes);
        }
    }
    chunk
}

fn decode(mut chunk: &[u8]) -> Option<Vec<(TableKey, Image)>> {
    fn split_bytes(input: &[u8]) -> Option<(&[u8], &[u8])> {
        let (len, rest) = input.split_first_chunk()?;
        rest.split_at_checked(u64::from_le_bytes(*len) as usize)
    }
    let mut images = Vec::new();
    while let Some((&[table, is_present], rest)) = chunk.split_first_chunk() {
        let (key, rest) = split_bytes(rest)?;
        let (value, rest) = split_bytes(rest)?;
        let image = (is_present != 0).then(|| value.into());
        images.push(((*Table::ALL.get(usize::from(table))?, key.into()), image));
        chunk = rest;
    }
    Some(images)
}
