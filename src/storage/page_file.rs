//! Checks a data file with ordinary reads before it is mapped.
//!
//! LMDB takes an empty file for a new database, and meets a missing page with SIGBUS. A healthy
//! file may end early too, but only by pages on the free list, so that list decides.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use zerocopy::{FromBytes, Immutable, KnownLayout};

use crate::error::{Error, Result};

const MAGIC: u32 = 0xbeef_c0de;
const WORD: usize = size_of::<usize>();
const BRANCH_PAGE: u16 = 1;
const OVERFLOW_NODE: u16 = 1;

// These mirror LMDB's own structs, which are in the machine's byte order.
#[derive(FromBytes, KnownLayout, Immutable)]
#[repr(C)]
struct PageHeader {
    number: usize,
    padding: u16,
    flags: u16,
    lower: u16,
    upper: u16,
}

#[derive(FromBytes, KnownLayout, Immutable)]
#[repr(C)]
struct Tree {
    page_size: u32,
    flags: u16,
    depth: u16,
    counts: [usize; 4],
    root: usize,
}

#[derive(FromBytes, KnownLayout, Immutable)]
#[repr(C)]
struct MetaPage {
    header: PageHeader,
    magic: u32,
    version: u32,
    address: usize,
    map_size: usize,
    free: Tree,
    main: Tree,
    last_page: usize,
    commit: usize,
}

#[derive(FromBytes, KnownLayout, Immutable)]
#[repr(C)]
struct Node {
    /// The value's length or, with `flags` above it, the child page's number.
    size: u32,
    flags: u16,
    key_len: u16,
}

struct PageFile {
    file: File,
    page_size: usize,
}

/// Returns the bytes that the map must cover.
pub(super) fn verify(path: &Path) -> Result<usize> {
    let mut file = PageFile { file: File::open(path).map_err(Error::io(path))?, page_size: 0 };
    // A writer elsewhere may reuse the free list's pages as we read them, so a verdict counts only
    // if no commit came between.
    loop {
        let before = file.newest_meta().map(|meta| meta.commit);
        match file.verify() {
            Ok(len) => return Ok(len),
            Err(problem) if before == file.newest_meta().map(|meta| meta.commit) => {
                return Err(Error::NotAStore { path: path.into(), problem });
            }
            Err(_) => {}
        }
    }
}

impl PageFile {
    fn len(&self) -> usize {
        self.file.metadata().map_or(0, |metadata| metadata.len().try_into().unwrap_or(usize::MAX))
    }

    fn read(&self, at: usize, len: usize) -> Option<Vec<u8>> {
        let mut bytes = (at.checked_add(len)? <= self.len()).then(|| vec![0; len])?;
        self.file.read_exact_at(&mut bytes, at as u64).ok().map(|()| bytes)
    }

    fn meta(&self, at: usize) -> Option<MetaPage> {
        let meta = MetaPage::read_from_bytes(&self.read(at, size_of::<MetaPage>())?).ok()?;
        let size = meta.free.page_size;
        (meta.magic == MAGIC && size.is_power_of_two() && (4096..=32768).contains(&size))
            .then_some(meta)
    }

    fn newest_meta(&mut self) -> Option<MetaPage> {
        let first = self.meta(0)?;
        self.page_size = first.free.page_size as usize;
        let second = self.meta(self.page_size)?;
        Some(if second.commit > first.commit { second } else { first })
    }

    fn verify(&mut self) -> std::result::Result<usize, String> {
        let Some(meta) = self.newest_meta() else {
            return Err(match self.len() {
                0 => "the data file is empty; restore a backup".into(),
                _ if self.meta(0).is_some() => "its header is cut off; restore a backup".into(),
                _ => "it is not an LMDB data file".into(),
            });
        };
        let (len, pages) = (self.len(), meta.last_page.saturating_add(1));
        let missing = len / self.page_size..pages;
        if missing.is_empty() {
            return Ok(len);
        }
        let needed = pages.saturating_mul(self.page_size);
        let free = self.free_pages(meta.free.root).unwrap_or_default();
        if free.iter().filter(|page| missing.contains(page)).count() == missing.len() {
            return Ok(needed);
        }
        Err(format!("it is truncated, with {len} of {needed} bytes; restore a backup"))
    }

    /// `None` if the list itself is cut off or malformed.
    fn free_pages(&self, root: usize) -> Option<Vec<usize>> {
        let (mut free, mut pending) = (Vec::new(), vec![root]);
        let mut allowance = self.len() / self.page_size;
        let word = |bytes: &[u8]| Some(usize::read_from_prefix(bytes).ok()?.0);
        while let Some(number) = pending.pop() {
            allowance = allowance.checked_sub(1)?;
            let page = self.read(number.checked_mul(self.page_size)?, self.page_size)?;
            let (header, _) = PageHeader::read_from_prefix(&page).ok()?;
            for offset in page.get(size_of::<PageHeader>()..header.lower.into())?.as_chunks().0 {
                let node = page.get(u16::from_ne_bytes(*offset).into()..)?;
                let (node, rest) = Node::read_from_prefix(node).ok()?;
                let size = node.size as usize;
                if header.flags & BRANCH_PAGE != 0 {
                    pending.push(size | (u64::from(node.flags) << 32) as usize);
                    continue;
                }
                let value = rest.get(node.key_len.into()..)?;
                let list = if node.flags & OVERFLOW_NODE == 0 {
                    value.get(..size)?.to_vec()
                } else {
                    allowance = allowance.checked_sub(size / self.page_size)?;
                    let at = word(value)?.checked_mul(self.page_size)?;
                    self.read(at.checked_add(size_of::<PageHeader>())?, size)?
                };
                free.extend(list.chunks_exact(WORD).skip(1).take(word(&list)?).filter_map(word));
            }
        }
        Some(free)
    }
}
