//! The files that a power cut leaves of a [`Disk`].

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use crate::disk::{Disk, File, Node, NodeId, overwrite};

#[derive(Default)]
pub struct Image {
    /// Each path's node. A directory comes before what it holds.
    paths: BTreeMap<PathBuf, NodeId>,
    /// The bytes of each file, or `None` for one that was written through a map.
    files: HashMap<NodeId, Option<Vec<u8>>>,
    /// What was decided about each unsaved change. Two images of one disk differ if these do.
    pub choices: Vec<usize>,
}

/// Decides which unsaved changes reached the disk.
struct Chance<'r> {
    rng: &'r mut Rng,
    sector_survival: f64,
    entry_survival: f64,
    /// Whether the sectors of one write may meet different fates.
    tears_writes: bool,
    /// What a file shows where it grew and its bytes were lost.
    filler: u8,
}

impl Image {
    /// The files as the running system sees them.
    pub fn without_loss(disk: &Disk) -> Self {
        let mut image = Self::default();
        image.add(disk, 0, PathBuf::new(), &mut None);
        image
    }

    pub fn after_power_cut(disk: &Disk, rng: &mut Rng) -> Self {
        let mut survival = || rng.choice([0.0, 0.2, 0.5, 0.8, 0.97, 1.0]).unwrap();
        let sector_survival = survival();
        let entry_survival = survival();
        let tears_writes = rng.bool();
        let filler = if rng.bool() { 0 } else { rng.u8(..) };
        let chance = Chance { rng, sector_survival, entry_survival, tears_writes, filler };
        let mut image = Self::default();
        image.add(disk, 0, PathBuf::new(), &mut Some(chance));
        image
    }

    fn add(&mut self, disk: &Disk, id: NodeId, path: PathBuf, chance: &mut Option<Chance<'_>>) {
        match &disk.nodes[id] {
            Node::File(_) if self.files.contains_key(&id) => {}
            Node::File(file) if file.is_mapped => {
                assert!(path.ends_with("lock.mdb"), "the writes to {path:?} were not recorded");
                self.files.insert(id, None);
            }
            Node::File(file) => {
                let bytes = match chance {
                    Some(chance) => self.remains_of(file, chance),
                    None => file.cached.clone(),
                };
                self.files.insert(id, Some(bytes));
            }
            Node::Directory(directory) => {
                let mut entries = directory.saved.clone();
                for change in &directory.unsaved {
                    let survives =
                        chance.as_mut().is_none_or(|it| it.rng.f64() < it.entry_survival);
                    self.choices.push(survives.into());
                    if survives {
                        change.apply(&mut entries);
                    }
                }
                for (name, child) in entries {
                    self.add(disk, child, path.join(name), chance);
                }
            }
        }
        self.paths.insert(path, id);
    }

    fn remains_of(&mut self, file: &File, chance: &mut Chance<'_>) -> Vec<u8> {
        let len = match chance.rng.f64() < chance.sector_survival {
            true => file.cached.len(),
            false => *file
                .lengths
                .get(chance.rng.usize(..=file.lengths.len()))
                .unwrap_or(&file.saved.len()),
        };
        self.choices.push(len);
        let mut bytes = file.saved.clone();
        bytes.extend_from_slice(&vec![chance.filler; len.saturating_sub(bytes.len())]);
        let mut survives = false;
        for state in file.unsaved.iter().filter(|state| state.offset < len) {
            if chance.tears_writes || state.begins_write {
                survives = chance.rng.f64() < chance.sector_survival;
            }
            self.choices.push(survives.into());
            if survives {
                overwrite(&mut bytes, state.offset, &state.bytes);
            }
        }
        bytes.truncate(len);
        bytes
    }

    /// Writes the files into an empty directory. A lock file gets any length and any bytes.
    pub fn write_to(&self, root: &Path, rng: &mut Rng) {
        let mut written = HashMap::<NodeId, PathBuf>::new();
        for (path, id) in &self.paths {
            let path = root.join(path);
            let made = match (self.files.get(id), written.get(id)) {
                (None, _) => fs::create_dir_all(&path),
                (_, Some(first)) => fs::hard_link(first, &path),
                (Some(Some(bytes)), None) => fs::write(&path, bytes),
                (Some(None), None) => {
                    let len = rng.choice([0, 4096, 192 + 4095 * 64]).unwrap();
                    fs::write(&path, vec![rng.u8(..); len])
                }
            };
            made.unwrap();
            written.insert(*id, path);
        }
    }

    /// Asserts that `root` has exactly these paths, and these bytes in its files.
    pub fn assert_equals(&self, root: &Path) {
        for (path, id) in &self.paths {
            let real = root.join(path);
            match self.files.get(id) {
                Some(Some(bytes)) => assert!(fs::read(real).unwrap() == *bytes, "{path:?} differs"),
                Some(None) => assert!(real.is_file()),
                None => {
                    for entry in real.read_dir().unwrap() {
                        let child = path.join(entry.unwrap().file_name());
                        assert!(self.paths.contains_key(&child), "{child:?} was not recorded");
                    }
                }
            }
        }
    }
}
