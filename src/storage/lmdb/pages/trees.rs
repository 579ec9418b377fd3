//! Walks the B+trees of one commit, and records a fault for each page that LMDB could not safely
//! use.
//!
//! No page is read twice, so the work is bounded by the file's size whatever its bytes are.

use std::cmp::Ordering;

use zerocopy::FromBytes;

use super::fault::PageFault;
use super::file::PageFile;
use super::layout::*;
use super::nodes::{self, Content, Node};

/// How many faults a walk lists.
const MAX_FAULTS: usize = 100;
const FREE_LIST: &str = "free list";
const TABLE_LIST: &str = "table list";

/// A table that the main tree lists.
pub(super) struct ListedTable {
    pub name: Vec<u8>,
    pub tree: Tree,
    /// The page of the main tree that lists the table.
    pub page: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum TreeKind {
    FreeList,
    Main,
    Table,
}

/// The keys that may lie below a branch's entry: from `lower`, up to but not including `upper`.
#[derive(Clone, Copy, Default)]
struct KeyRange<'k> {
    lower: Option<&'k [u8]>,
    upper: Option<&'k [u8]>,
}

/// The state of a walk over one commit: which pages have been seen, and which faults were found.
pub(super) struct TreeWalker<'f> {
    file: &'f PageFile,
    page_size: usize,
    last_page: usize,
    /// How many whole pages the file has. It may end before `last_page`, if the rest are free.
    file_pages: usize,
    /// A bit for each page that a tree or the free list has claimed.
    claimed: Vec<u64>,
    /// The name and kind of the tree that is being walked, and the pages and entries counted in it
    /// so far.
    name: &'static str,
    kind: TreeKind,
    counts: Counts,
    /// The last overflow page whose run is longer than its value needs. A healthy file can have
    /// such a run, so it is not a fault. But if the length is damaged, the fault shows at another
    /// page, and that fault's message then names this page.
    long_run: Option<usize>,
    pub faults: Vec<PageFault>,
    pub tables: Vec<ListedTable>,
    /// The newest commit that the free list has an entry for.
    pub last_freeing_commit: Option<usize>,
}

impl<'f> TreeWalker<'f> {
    /// Fails if the meta page claims more pages than the file could have or list as free.
    pub fn new(file: &'f PageFile, meta: &MetaPage) -> Result<Self, PageFault> {
        let page_size = meta.free.page_size as usize;
        let file_bytes = file.len();
        let file_pages = file_bytes / page_size;
        let last_page = meta.last_page;
        if last_page < META_PAGES - 1 || last_page >= file_pages + file_bytes / WORD {
            let problem = format!("gives the last page as {last_page}, in a file of {file_pages}");
            return Err(PageFault { tree: TABLE_LIST, page: meta.header.number, problem });
        }
        Ok(Self {
            file,
            page_size,
            last_page,
            file_pages,
            claimed: vec![0; last_page / 64 + 1],
            name: TABLE_LIST,
            kind: TreeKind::Main,
            counts: Counts::default(),
            long_run: None,
            faults: Vec::new(),
            tables: Vec::new(),
            last_freeing_commit: None,
        })
    }

    /// Walks the main tree, which fills [`tables`](Self::tables).
    pub fn walk_table_list(&mut self, meta: &MetaPage) {
        self.walk(TABLE_LIST, TreeKind::Main, &meta.main, meta.header.number);
    }

    /// Walks the tree of free pages, and claims the pages that it lists.
    pub fn walk_free_list(&mut self, meta: &MetaPage) {
        self.walk(FREE_LIST, TreeKind::FreeList, &meta.free, meta.header.number);
    }

    /// `listed_in` is the page that describes the tree.
    pub fn walk_table(&mut self, name: &'static str, tree: &Tree, listed_in: usize) {
        self.walk(name, TreeKind::Table, tree, listed_in);
    }

    /// The pages, from `first` on, that nothing has claimed.
    pub fn unclaimed(&self, first: usize) -> impl Iterator<Item = usize> {
        let is_unclaimed = |page: &usize| self.claimed[page / 64] & 1 << (page % 64) == 0;
        (first.max(META_PAGES)..=self.last_page).filter(is_unclaimed)
    }

    /// Records a fault in the tree that was last walked.
    pub fn add_fault(&mut self, page: usize, problem: impl Into<String>) {
        let mut problem = problem.into();
        if let Some(first) = self.long_run.take() {
            problem += &format!("; the run of pages that page {first} starts may be too long");
        }
        if self.faults.len() < MAX_FAULTS {
            self.faults.push(PageFault { tree: self.name, page, problem });
        }
    }

    /// Checks a tree's description, visits its pages, and compares what they hold with the
    /// description's counts.
    fn walk(&mut self, name: &'static str, kind: TreeKind, tree: &Tree, listed_in: usize) {
        self.name = name;
        self.kind = kind;
        self.counts = Counts::default();
        let flags_are_right = match kind {
            TreeKind::FreeList => tree.flags & !NO_SUBDIRECTORY == INTEGER_KEYS,
            TreeKind::Main | TreeKind::Table => tree.flags == 0,
        };
        if !flags_are_right {
            return self
                .add_fault(listed_in, format!("gives the tree the flags {:#x}", tree.flags));
        }
        if tree.depth > MAX_DEPTH || (tree.depth == 0) != (tree.root == NO_PAGE) {
            return self.add_fault(listed_in, format!("gives the tree the depth {}", tree.depth));
        }
        let earlier_faults = self.faults.len();
        if tree.root != NO_PAGE {
            self.visit_page(listed_in, tree.root, tree.depth, KeyRange::default());
        }
        if self.faults.len() == earlier_faults && self.counts != tree.counts {
            let problem = format!("gives the tree {}, but it has {}", tree.counts, self.counts);
            self.add_fault(listed_in, problem);
        }
    }

    /// Marks a page as used or free, and fails if it is out of range or already marked. The error
    /// describes the page that refers to `page`.
    fn claim(&mut self, page: usize) -> Result<(), String> {
        if !(META_PAGES..=self.last_page).contains(&page) {
            return Err(format!("names page {page}, but the last is {}", self.last_page));
        }
        let bit = 1 << (page % 64);
        if self.claimed[page / 64] & bit != 0 {
            return Err(format!("names page {page}, which is in use elsewhere"));
        }
        self.claimed[page / 64] |= bit;
        Ok(())
    }

    /// Visits a page and all below it. `height` is 1 for a leaf.
    fn visit_page(&mut self, parent: usize, number: usize, height: u16, keys: KeyRange<'_>) {
        if let Err(problem) = self.claim(number) {
            return self.add_fault(parent, problem);
        }
        let visited = self.file.read(number * self.page_size, self.page_size).and_then(|page| {
            let flags = if height == 1 { LEAF_PAGE } else { BRANCH_PAGE };
            let nodes = nodes::parse(&page, number, flags)?;
            self.check_keys(&nodes, height > 1, keys)?;
            self.visit_nodes(number, &nodes, height, keys)
        });
        if let Err(problem) = visited {
            self.add_fault(number, format!("{problem} (page {parent} leads to it)"));
        }
    }

    /// Compares keys as LMDB does in the present tree: as integers in the free list, and otherwise
    /// as bytes.
    fn compare(&self, a: &[u8], b: &[u8]) -> Ordering {
        match self.kind {
            TreeKind::FreeList => word(a).cmp(&word(b)),
            TreeKind::Main | TreeKind::Table => a.cmp(b),
        }
    }

    /// Checks that a page has enough keys, and that they ascend within `range`.
    fn check_keys(
        &self,
        nodes: &[Node<'_>],
        is_branch: bool,
        range: KeyRange<'_>,
    ) -> Result<(), String> {
        // LMDB aborts the process at a branch with one entry, except in the free list.
        let least = if is_branch && self.kind != TreeKind::FreeList { 2 } else { 1 };
        if nodes.len() < least {
            return Err(format!("has only {} entries", nodes.len()));
        }
        // The first key of a branch is never compared.
        let mut previous = None;
        for (index, Node { key, .. }) in nodes.iter().enumerate().skip(is_branch.into()) {
            if key.is_empty() || (self.kind == TreeKind::FreeList && key.len() != WORD) {
                return Err(format!("has a key of {} bytes, number {index}", key.len()));
            }
            let is_in_order = previous.is_none_or(|previous| self.compare(previous, key).is_lt())
                && range.lower.is_none_or(|lower| self.compare(lower, key).is_le())
                && range.upper.is_none_or(|upper| self.compare(key, upper).is_lt());
            if !is_in_order {
                return Err(format!("has a key that is out of order, number {index}"));
            }
            previous = Some(key);
        }
        Ok(())
    }

    /// Follows each node of a page to its child page, overflow pages, free pages or table.
    fn visit_nodes(
        &mut self,
        page: usize,
        nodes: &[Node<'_>],
        height: u16,
        range: KeyRange<'_>,
    ) -> Result<(), String> {
        if height == 1 {
            self.counts.leaf_pages += 1;
            self.counts.entries += nodes.len();
        } else {
            self.counts.branch_pages += 1;
        }
        for (index, node) in nodes.iter().enumerate() {
            match (&node.content, self.kind) {
                (Content::Child(child), _) => {
                    let lower = if index == 0 { range.lower } else { Some(node.key) };
                    let upper = nodes.get(index + 1).map(|next| next.key).or(range.upper);
                    self.visit_page(page, *child, height - 1, KeyRange { lower, upper });
                }
                (Content::Value(list), TreeKind::FreeList) => self.claim_free(node.key, list)?,
                (Content::Value(_), _) => {}
                (&Content::Overflow { page: first, len }, kind) => {
                    self.claim_overflow(first, len)?;
                    if kind == TreeKind::FreeList {
                        let start = first * self.page_size + size_of::<PageHeader>();
                        self.claim_free(node.key, &self.file.read(start, len)?)?;
                    }
                }
                (Content::Table(tree), TreeKind::Main) => {
                    let tree =
                        Tree::read_from_bytes(tree).map_err(|_| "lists a malformed table")?;
                    self.tables.push(ListedTable { name: node.key.into(), tree, page });
                }
                (Content::Table(_), _) => return Err(format!("has a table as entry {index}")),
            }
        }
        Ok(())
    }

    /// Checks the run of pages that holds a value of `len` bytes.
    fn claim_overflow(&mut self, first: usize, len: usize) -> Result<(), String> {
        self.claim(first)?;
        let about = |problem: String| format!("has a value in page {first}, which {problem}");
        let bytes =
            self.file.read(first * self.page_size, size_of::<PageHeader>()).map_err(about)?;
        let header = PageHeader::read_from_bytes(&bytes).map_err(|_| about("is cut off".into()))?;
        nodes::check_header(&header, first, OVERFLOW_PAGE).map_err(about)?;
        // A value that was replaced by a shorter one may keep the longer run.
        let count = header.overflow_pages();
        if count * self.page_size < size_of::<PageHeader>() + len || first + count > self.file_pages
        {
            return Err(about(format!("starts a run of {count} pages for {len} bytes")));
        }
        if count > (size_of::<PageHeader>() + len).div_ceil(self.page_size) {
            self.long_run = Some(first);
        }
        self.counts.overflow_pages += count;
        (first + 1..first + count).try_for_each(|page| self.claim(page)).map_err(about)
    }

    /// Claims the pages that one commit freed: a count, and then their numbers, highest first.
    fn claim_free(&mut self, commit: &[u8], list: &[u8]) -> Result<(), String> {
        self.last_freeing_commit = word(commit);
        let words: Vec<_> = list.chunks_exact(WORD).filter_map(word).collect();
        let pages = words.split_first().and_then(|(count, rest)| rest.get(..*count));
        let pages = pages.filter(|pages| pages.is_sorted_by(|a, b| a > b));
        let pages = pages.ok_or("has a malformed list of free pages")?;
        pages.iter().try_for_each(|page| self.claim(*page))
    }
}

fn word(bytes: &[u8]) -> Option<usize> {
    usize::read_from_bytes(bytes).ok()
}

impl std::fmt::Display for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { branch_pages, leaf_pages, overflow_pages, entries } = self;
        write!(
            f,
            "{entries} entries in {branch_pages} branch, {leaf_pages} leaf and {overflow_pages} \
             overflow pages"
        )
    }
}
