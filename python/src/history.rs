//! What earlier runs showed about a statement's text: whether it writes, and how long it takes.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;

const SLOTS: usize = 4096;
/// A slot's low bits are the microseconds and then the flag. The others are those of the text's hash.
const MICROS: u64 = (1 << 20) - 1;
const WRITES: u64 = 1 << 20;
const TAG: u64 = !(MICROS | WRITES);

static TABLE: [AtomicU64; SLOTS] = [const { AtomicU64::new(0) }; SLOTS];

#[derive(Clone, Copy)]
pub enum Seen {
    Writes,
    /// With about the longest time of its recent runs.
    Reads(Duration),
}

/// The slot of one text. Texts that share a slot replace each other.
pub struct History {
    slot: &'static AtomicU64,
    tag: u64,
}

impl History {
    pub fn of(text: &str) -> Self {
        let hash = xxh3_64(text.as_bytes());
        Self { slot: &TABLE[hash as usize % SLOTS], tag: hash & TAG }
    }

    pub fn seen(&self) -> Option<Seen> {
        let entry = self.slot.load(Relaxed);
        (entry & TAG == self.tag).then(|| match entry & WRITES {
            0 => Seen::Reads(Duration::from_micros(entry & MICROS)),
            _ => Seen::Writes,
        })
    }

    pub fn note_write(&self) {
        self.slot.store(self.tag | WRITES, Relaxed);
    }

    /// A slow run is forgotten gradually, since the same text may be quick with other parameters.
    pub fn note_read(&self, expected: Duration, taken: Duration) {
        let micros = taken.max(expected * 3 / 4).as_micros().min(MICROS.into());
        self.slot.store(self.tag | micros as u64, Relaxed);
    }
}
