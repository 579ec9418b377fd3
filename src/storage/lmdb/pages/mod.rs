//! Verifies LMDB's own structure with bounded reads, before LMDB is allowed to follow it.
//!
//! LMDB's pages have no checksums, and LMDB trusts every offset and page number in them. So damage
//! there would crash or hang whatever reads it, the integrity check included.
//!
//! Each part imports only from those above it, and this file has the entry points.
//!
//! | Part | Job |
//! |---|---|
//! | `layout` | LMDB's on-disk structs |
//! | `fault` | The report of a damaged page |
//! | `file` | Reads pages without the map |
//! | `nodes` | Parses one branch or leaf page |
//! | `trees` | Walks the B+trees of a commit |

mod fault;
mod file;
mod layout;
mod nodes;
mod trees;

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

pub(crate) use fault::PageFault;
use file::{MetaPages, PageFile};
pub(in crate::storage) use layout::PAGE_HEADER_BYTES;
use layout::{MetaPage, Tree};
use trees::TreeWalker;
use zerocopy::FromBytes;

use super::table::Table;
use crate::error::{Error, Result};

fn not_a_store(path: &Path) -> impl Fn(String) -> Error {
    move |problem| Error::NotAStore { path: path.into(), problem }
}

/// Checks a data file before it is mapped, and returns the bytes that the map must cover.
///
/// LMDB takes an empty file for a new database, and raises `SIGBUS` when it reads a page beyond the
/// end of a truncated file. A healthy file may also end before its last page, but only if every
/// missing page is on the free list.
pub(in crate::storage) fn verify_length(path: &Path) -> Result<usize> {
    let file = PageFile(File::open(path).map_err(Error::io(path))?);
    // No transaction is held yet, so a writer may reuse the free list's pages as they are read
    // here. The file is therefore reported as truncated only if no commit was made during the
    // check.
    loop {
        let metas = file.meta_pages().map_err(not_a_store(path))?;
        let len = file.len();
        let file_pages = len / metas.page_size();
        let pages = metas.newest.last_page.saturating_add(1);
        if pages <= file_pages {
            return Ok(len);
        }
        let needed = pages.saturating_mul(metas.page_size());
        let rest_is_free = TreeWalker::new(&file, &metas.newest).is_ok_and(|mut walker| {
            walker.walk_free_list(&metas.newest);
            walker.faults.is_empty() && walker.unclaimed(file_pages).next().is_none()
        });
        if rest_is_free {
            return Ok(needed);
        }
        if file.meta_pages() == Ok(metas) {
            let page = metas.newest.header.number;
            return Err(not_a_store(path)(format!(
                "it is truncated, with {len} of the {needed} bytes that page {page} gives; restore \
                 a backup"
            )));
        }
    }
}

/// Makes sure that a commit whose meta page could not be written never takes effect.
///
/// LMDB has put the older commit's number back in that page, but not flushed it. If the disk kept the
/// failed write, a power cut would bring back a commit whose pages have since been reused. LMDB has also
/// left the failed commit's trees in the page, which would look like damage without the mark set here.
pub(in crate::storage) fn abandon_meta_page(
    file: &File,
    commit: u64,
    page_size: usize,
) -> std::io::Result<()> {
    let offset = commit % 2 * page_size as u64 + std::mem::offset_of!(MetaPage, map_size) as u64;
    file.write_all_at(&0usize.to_ne_bytes(), offset)?;
    file.sync_data()
}

/// Verifies the pages of a data file. The caller must hold a transaction, which keeps the pages of
/// that transaction's commit, and of every later commit, from being reused.
pub(in crate::storage) struct PageVerifier<'p> {
    file: PageFile,
    path: &'p Path,
    metas: MetaPages,
}

impl<'p> PageVerifier<'p> {
    pub fn new(file: File, path: &'p Path) -> Result<Self> {
        let file = PageFile(file);
        let metas = file.meta_pages().map_err(not_a_store(path))?;
        Ok(Self { file, path, metas })
    }

    /// The number of the commit that is verified.
    pub fn commit(&self) -> u64 {
        self.metas.newest.commit as u64
    }

    /// Verifies the few pages that opening a store reads: those of the catalog.
    pub fn verify_catalog(&self) -> Result<()> {
        let mut walker = TreeWalker::new(&self.file, &self.metas.newest)?;
        self.walk_tables(&mut walker, |table| {
            matches!(table, Some(Table::Meta | Table::Dictionary))
        })?;
        match walker.faults.into_iter().next() {
            Some(fault) => Err(fault.into()),
            None => Ok(()),
        }
    }

    /// Verifies every tree of the newest commit, and that each page is used once or is free.
    pub fn verify_all(&self) -> Result<Vec<PageFault>> {
        let meta = &self.metas.newest;
        let mut walker = match TreeWalker::new(&self.file, meta) {
            Ok(walker) => walker,
            Err(fault) => return Ok(vec![fault]),
        };
        self.walk_tables(&mut walker, |_| true)?;
        walker.walk_free_list(meta);
        if !walker.faults.is_empty() {
            return Ok(walker.faults);
        }
        let unclaimed = walker.unclaimed(0).next();
        if let Some(page) = unclaimed {
            walker.add_fault(page, "is neither in use nor free");
        }
        // Every commit but a file's first frees a page, so the newest entry of the free list must
        // have the meta page's commit number.
        if walker.last_freeing_commit.unwrap_or(1) != meta.commit {
            let problem = format!("has the commit {}, but the free list does not", meta.commit);
            walker.add_fault(meta.header.number, problem);
        }
        if let Some(commit) = self.hidden_commit() {
            let previous = &self.metas.previous;
            let problem = format!("has the commit {} in place of {commit}", previous.commit);
            walker.add_fault(previous.header.number, problem);
        }
        Ok(walker.faults)
    }

    /// Detects damage to a commit number that makes the newer meta page look like the older.
    /// Returns the true number of that page's commit, as its free list gives it.
    fn hidden_commit(&self) -> Option<usize> {
        if self.metas.previous.map_size == 0 {
            return None;
        }
        let mut walker = TreeWalker::new(&self.file, &self.metas.previous).ok()?;
        walker.walk_free_list(&self.metas.previous);
        let commit = walker.last_freeing_commit?;
        // The commit after that one may reuse the older page's free list. Its pages outlive a power cut
        // that takes an unflushed meta page, so its number shows no damage.
        let is_hidden = walker.faults.is_empty() && commit == self.metas.newest.commit + 1;
        // A writer may have been replacing that page as it was read.
        (is_hidden && self.file.meta_pages() == Ok(self.metas)).then_some(commit)
    }

    /// Verifies the tables of an earlier commit. `tables` pairs each table with its value in that
    /// commit's main tree, which is a [`Tree`].
    pub fn verify_earlier(&self, tables: &[(Table, &[u8])]) -> Result<Vec<PageFault>> {
        let meta = &self.metas.newest;
        let mut walker = TreeWalker::new(&self.file, meta)?;
        for (table, description) in tables {
            match Tree::read_from_bytes(description) {
                Ok(tree) => walker.walk_table(table.name(), &tree, meta.main.root),
                Err(_) => walker.add_fault(meta.main.root, "lists a malformed table"),
            }
        }
        Ok(walker.faults)
    }

    /// Walks the list of tables, and then each table that `is_wanted` accepts. `is_wanted` is given
    /// `None` for a table that this release does not know.
    fn walk_tables(
        &self,
        walker: &mut TreeWalker<'_>,
        is_wanted: impl Fn(Option<Table>) -> bool,
    ) -> Result<()> {
        let meta = &self.metas.newest;
        walker.walk_table_list(meta);
        let listed = std::mem::take(&mut walker.tables);
        let is_missing = |table: &&Table| listed.iter().all(|l| l.name != table.name().as_bytes());
        if let Some(missing) =
            Table::ALL.iter().find(is_missing).filter(|_| walker.faults.is_empty())
        {
            let page = if meta.main.depth == 0 { meta.header.number } else { meta.main.root };
            return Err(not_a_store(self.path)(format!(
                "page {page} does not list the table `{}`, so it is damaged, or another program's \
                 LMDB database",
                missing.name()
            )));
        }
        for entry in listed {
            let table = Table::ALL.into_iter().find(|table| table.name().as_bytes() == entry.name);
            if is_wanted(table) {
                walker.walk_table(
                    table.map_or("unknown table", Table::name),
                    &entry.tree,
                    entry.page,
                );
            }
        }
        Ok(())
    }
}

/// Whether a data file passes every check of its pages. No process may be writing to it.
#[cfg(feature = "testing")]
pub fn are_pages_sound(path: &Path) -> bool {
    let faults = || {
        verify_length(path)?;
        PageVerifier::new(File::open(path).map_err(Error::io(path))?, path)?.verify_all()
    };
    faults().is_ok_and(|faults| faults.is_empty())
}
