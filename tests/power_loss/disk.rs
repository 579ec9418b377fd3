//! A model of a file system that keeps only what it must.
//!
//! A sector is written whole or not at all. Flushing a file saves its bytes and its length, but not its
//! name. Flushing a directory saves its own entries, and nothing in or above them. A write through
//! `O_DSYNC` saves only its own sectors.

use std::collections::{BTreeMap, HashMap};

use crate::record::{Event, Inode};

pub const SECTOR: usize = 512;

/// A position in [`Disk::nodes`]. Unlike an inode's number, it is never used again.
pub type NodeId = usize;

pub enum Node {
    File(File),
    Directory(Directory),
}

#[derive(Default)]
pub struct File {
    /// What a read would return.
    pub cached: Vec<u8>,
    /// What is sure to be on the disk.
    pub saved: Vec<u8>,
    /// Each state that a sector has had since it was saved, oldest first.
    pub unsaved: Vec<SectorState>,
    /// Each length that the file has had since it was flushed.
    pub lengths: Vec<usize>,
    pub is_mapped: bool,
}

pub struct SectorState {
    pub offset: usize,
    pub bytes: Vec<u8>,
    /// Whether it is the first sector of a call.
    pub begins_write: bool,
    /// Linux marks a page clean when its flush fails, so no later flush saves it.
    is_abandoned: bool,
}

#[derive(Default)]
pub struct Directory {
    pub saved: Entries,
    pub unsaved: Vec<EntryChange>,
}

pub type Entries = BTreeMap<String, NodeId>;

/// A change to a directory, which reaches the disk whole or not at all.
pub struct EntryChange {
    removes: Option<String>,
    adds: Option<(String, NodeId)>,
}

impl EntryChange {
    pub fn apply(&self, entries: &mut Entries) {
        self.removes.iter().for_each(|name| _ = entries.remove(name));
        entries.extend(self.adds.clone());
    }
}

/// Copies `bytes` to `offset`, and lengthens the file with zeros if it is too short.
pub fn overwrite(file: &mut Vec<u8>, offset: usize, bytes: &[u8]) {
    let end = offset + bytes.len();
    if end > file.len() {
        file.extend_from_slice(&vec![0; end - file.len()]);
    }
    file[offset..end].copy_from_slice(bytes);
}

impl File {
    fn write(&mut self, offset: usize, bytes: &[u8], is_flushed: bool) {
        overwrite(&mut self.cached, offset, bytes);
        self.lengths.push(self.cached.len());
        let first = offset / SECTOR * SECTOR;
        for start in (first..offset + bytes.len()).step_by(SECTOR) {
            let bytes = self.cached[start..self.cached.len().min(start + SECTOR)].to_vec();
            let begins_write = start == first;
            let state = SectorState { offset: start, bytes, begins_write, is_abandoned: false };
            if is_flushed { self.save(&state) } else { self.unsaved.push(state) }
        }
    }

    fn save(&mut self, state: &SectorState) {
        overwrite(&mut self.saved, state.offset, &state.bytes);
        self.unsaved.retain(|older| older.offset != state.offset);
    }

    fn truncate(&mut self, len: usize) {
        if len < self.cached.len() {
            self.write(len, &vec![0; self.cached.len() - len], false);
        }
        self.cached.resize(len, 0);
        self.lengths.push(len);
    }

    fn flush(&mut self) {
        for state in std::mem::take(&mut self.unsaved) {
            if state.is_abandoned { self.unsaved.push(state) } else { self.save(&state) }
        }
        self.saved.resize(self.cached.len(), 0);
        self.lengths.clear();
    }
}

pub struct Disk {
    /// The first is the root directory.
    pub nodes: Vec<Node>,
    by_inode: HashMap<Inode, NodeId>,
}

impl Disk {
    /// An empty directory, which is itself safe.
    pub fn new(root: Inode) -> Self {
        Self { nodes: vec![Node::Directory(Directory::default())], by_inode: [(root, 0)].into() }
    }

    pub fn apply(&mut self, event: &Event) {
        match event {
            // Inode 0 stands for a file without a name.
            Event::Write { file: 0, .. }
            | Event::Truncate { file: 0, .. }
            | Event::Map { file: 0 }
            | Event::Failure(_)
            | Event::Output(_) => {}
            Event::Write { file, offset, bytes, is_flushed } => {
                self.file(*file).write(*offset, bytes, *is_flushed);
            }
            Event::Truncate { file, len } => self.file(*file).truncate(*len),
            Event::Map { file } => self.file(*file).is_mapped = true,
            Event::Flush { inode, .. } => match self.node(*inode) {
                Node::File(file) => file.flush(),
                Node::Directory(Directory { saved, unsaved }) => {
                    unsaved.drain(..).for_each(|change| change.apply(saved));
                }
            },
            Event::FailedFlush { inode } => {
                if let Node::File(file) = self.node(*inode) {
                    file.unsaved.iter_mut().for_each(|state| state.is_abandoned = true);
                }
            }
            Event::Create { directory, name, inode, is_directory } => {
                self.by_inode.insert(*inode, self.nodes.len());
                self.nodes.push(match is_directory {
                    true => Node::Directory(Directory::default()),
                    false => Node::File(File::default()),
                });
                self.change_entry(*directory, None, Some((name.clone(), *inode)));
            }
            Event::Relink { directory, removes, adds } => {
                self.change_entry(*directory, removes.clone(), adds.clone());
            }
        }
    }

    fn change_entry(
        &mut self,
        parent: Inode,
        removes: Option<String>,
        adds: Option<(String, Inode)>,
    ) {
        let adds = adds.map(|(name, inode)| (name, self.by_inode[&inode]));
        let Node::Directory(directory) = self.node(parent) else { panic!("{parent} is a file") };
        directory.unsaved.push(EntryChange { removes, adds });
    }

    fn node(&mut self, inode: Inode) -> &mut Node {
        &mut self.nodes[*self.by_inode.get(&inode).expect("the recorder saw each file's creation")]
    }

    fn file(&mut self, inode: Inode) -> &mut File {
        let Node::File(file) = self.node(inode) else { panic!("{inode} is a directory") };
        file
    }
}
