//! The untyped nodes that have each label, as bitmaps that read transactions share. They spare a query
//! the reading of a node's record to test its label.
//!
//! A label's counter says how often the label has been taken off a node. While that number stays the
//! same, the label's nodes only grow in number. So a set bit is right in every later snapshot with the
//! same number, and a clear bit is right too until the label's count changes.

use std::collections::HashMap;
use std::sync::Mutex;

use crate::error::Result;
use crate::id::{sequence_of, type_of};
use crate::storage::meta::Item;
use crate::storage::{Lease, Striped, Txn, labels, lock, records};

/// The most words of one bitmap, which take 16 MiB, and of all together.
const MAX_WORDS: u64 = 1 << 21;
const MAX_TOTAL_WORDS: usize = 1 << 22;
/// Reading one record costs about as much as listing this many of a label's nodes, or as clearing
/// this many words.
const NODES_PER_MISS: u64 = 4;
const WORDS_PER_MISS: u64 = 16;
/// The most labels that a thread remembers.
const MAX_RECENT_LABELS: usize = 16;

/// The state of a label in one snapshot. Later states compare as greater.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Version {
    removals: u64,
    count: u64,
}

impl Version {
    fn of(txn: &Txn<'_>, label: u32) -> Result<Self> {
        let counter = Item::Label(label).counter(txn)?;
        Ok(Self { removals: counter.last.get(), count: counter.live.get() })
    }
}

struct Bitmap {
    type_id: u16,
    version: Version,
    /// A bit for each sequence number.
    words: Vec<u64>,
}

/// What one snapshot knows of a label's nodes without reading their records.
#[derive(Clone)]
pub(crate) struct LabelledNodes {
    bitmap: Lease<Bitmap>,
    /// Whether no node has gained the label since the bitmap was built.
    is_complete: bool,
}

impl LabelledNodes {
    /// Whether the node is known to have the label.
    #[inline(always)]
    pub fn includes(&self, node: u64) -> bool {
        let word = self.bitmap.words.get((sequence_of(node) / 64) as usize);
        (type_of(node) == self.bitmap.type_id) & word.is_some_and(|it| it >> (node % 64) & 1 != 0)
    }

    /// Whether a node that is not included is known to lack the label.
    #[inline(always)]
    pub fn is_complete_for(&self, node: u64) -> bool {
        self.is_complete && type_of(node) == self.bitmap.type_id
    }
}

#[derive(Default)]
struct Entry {
    bitmap: Option<Lease<Bitmap>>,
    /// The records that were read to test the label, since it had this many removals.
    misses: u64,
    removals: u64,
}

/// A thread's last answer for a label.
struct Recent {
    label: u32,
    snapshot: u64,
    nodes: LabelledNodes,
}

/// Its methods take read transactions only.
#[derive(Default)]
pub(crate) struct LabelBitmaps {
    entries: Mutex<HashMap<u32, Entry, foldhash::fast::RandomState>>,
    /// These save most queries from locking `entries`. Lock order: a thread's list before `entries`.
    recent: Striped<Mutex<Vec<Recent>>>,
}

impl LabelBitmaps {
    /// The label's bitmap, if there is one that the transaction may use.
    pub fn get(&self, txn: &Txn<'_>, label: u32) -> Result<Option<LabelledNodes>> {
        let mut recent = lock(self.recent.own());
        if let Some(known) = recent.iter().find(|it| it.label == label && it.snapshot == txn.id()) {
            return Ok(Some(known.nodes.clone()));
        }
        let version = Version::of(txn, label)?;
        let entries = lock(&self.entries);
        let bitmap = entries.get(&label).and_then(|entry| entry.bitmap.as_ref());
        let is_usable = |bitmap: &&Lease<Bitmap>| {
            bitmap.version.removals == version.removals && bitmap.version.count <= version.count
        };
        let Some(bitmap) = bitmap.filter(is_usable) else { return Ok(None) };
        let nodes = LabelledNodes { bitmap: bitmap.fork(), is_complete: bitmap.version == version };
        recent.retain(|known| known.label != label);
        if recent.len() == MAX_RECENT_LABELS {
            recent.remove(0);
        }
        recent.push(Recent { label, snapshot: txn.id(), nodes: nodes.clone() });
        Ok(Some(nodes))
    }

    /// Counts the records of untyped nodes that have been read to test the label. Builds and
    /// returns its bitmap once such reads have cost about as much as that will.
    pub fn note_misses(
        &self,
        txn: &Txn<'_>,
        type_id: u16,
        label: u32,
        misses: usize,
    ) -> Result<Option<LabelledNodes>> {
        let version = Version::of(txn, label)?;
        let words = Item::Type(type_id).counter(txn)?.last.get() / 64 + 1;
        let mut entries = lock(&self.entries);
        let entry = entries.entry(label).or_default();
        // Where removals come often, a bitmap would end before it had paid for itself.
        if entry.removals < version.removals {
            entry.removals = version.removals;
            entry.misses = 0;
        }
        entry.misses += misses as u64;
        let cost = version.count / NODES_PER_MISS + words / WORDS_PER_MISS;
        if words > MAX_WORDS || entry.misses <= cost {
            return Ok(None);
        }
        entry.misses = 0;
        drop(entries);

        let mut words = vec![0; words as usize];
        for node in labels::nodes(txn, label, records::ids_of(type_id), false)? {
            let sequence = sequence_of(node?) as usize;
            if let Some(word) = words.get_mut(sequence / 64) {
                *word |= 1 << (sequence % 64);
            }
        }
        let bitmap = Lease::new(Bitmap { type_id, version, words });
        self.publish(label, &bitmap);
        Ok(Some(LabelledNodes { bitmap, is_complete: true }))
    }

    /// Shares a bitmap, unless a later one is shared. If it does not fit, all the others are dropped.
    fn publish(&self, label: u32, bitmap: &Lease<Bitmap>) {
        let mut entries = lock(&self.entries);
        let shared = entries.get(&label).and_then(|entry| entry.bitmap.as_ref());
        if shared.is_some_and(|shared| shared.version >= bitmap.version) {
            return;
        }
        entries.entry(label).or_default().bitmap = None;
        let others = entries.values().filter_map(|entry| entry.bitmap.as_ref());
        let other_words: usize = others.map(|other| other.words.len()).sum();
        if other_words + bitmap.words.len() > MAX_TOTAL_WORDS {
            entries.clear();
        }
        entries.entry(label).or_default().bitmap = Some(bitmap.fork());
        drop(entries);
        self.recent.all().for_each(|recent| lock(recent).clear());
    }
}
