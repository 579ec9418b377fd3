//! Reads one open property of many records, where it is an integer and the records are laid out alike.

use super::scalar::{CONTINUATIONS, INT, int_before, int_in};

/// The bits of a property's first two bytes that do not give its length, if its name and its head
/// each take one byte.
const NAME_AND_TAG: u16 = 0x8fff;
/// The extras start after the root pointer.
const EXTRAS_AT: usize = 8;
/// No record has more words of extras.
const MAX_EXTRA_WORDS: u32 = 512;

/// Where a sample record has the property. Another record is read the same way if it has the same
/// labels, and as many properties before that one.
#[derive(Clone, Copy)]
pub(crate) struct IntReader {
    /// The count and the ids of the labels, as the first bytes of a little-endian word.
    labels: u64,
    label_bytes: usize,
    earlier_properties: usize,
    name_and_tag: u16,
}

/// The first word of a record's extras, and the record up to their end.
#[inline(always)]
fn extras_of(record: &[u8]) -> Option<(u64, &[u8])> {
    let [root, first, ..] = record.as_chunks().0 else { return None };
    // A pointer to a struct has two clear low bits, and then the number of words before the struct.
    let words = (u64::from_le_bytes(*root) as u32).rotate_right(2);
    if !(1..=MAX_EXTRA_WORDS).contains(&words) {
        return None;
    }
    Some((u64::from_le_bytes(*first), record.get(..EXTRAS_AT + words as usize * 8)?))
}

/// The offset after the property at `at`, unless its name or its length is unusually long.
#[inline(always)]
fn pass_property(extras: &[u8], at: usize) -> Option<usize> {
    let start = u32::from_le_bytes(*extras.get(at..)?.first_chunk()?) as usize;
    // The name takes one byte. The head takes one or two, and has the length above its four low bits.
    if start & 0x8080 == 0 {
        return Some(at + 2 + (start >> 12 & 7));
    }
    (start & 0x80_0080 == 0).then_some(at + 3 + (start >> 12 & 7 | start >> 13 & 0x3f8))
}

impl IntReader {
    /// Returns `None` unless the sample has the property, and the label too if that is not zero.
    pub fn for_records_like(sample: &[u8], name: u32, label: u32) -> Option<Self> {
        let (first, extras) = extras_of(sample)?;
        let label_bytes = usize::from(extras[EXTRAS_AT]);
        let ids = extras.get(EXTRAS_AT + 1..EXTRAS_AT + label_bytes).filter(|ids| ids.len() < 7)?;
        let has_label = label == 0 || ids.iter().any(|id| u32::from(*id) == label);
        if !has_label || name >= 0x80 || ids.iter().any(|id| *id >= 0x80) {
            return None;
        }
        let mut at = EXTRAS_AT + label_bytes;
        let mut earlier_properties = 0;
        while u32::from(*extras.get(at)?) != name {
            at = pass_property(extras, at)?;
            earlier_properties += 1;
        }
        Some(Self {
            labels: first & low_bytes(label_bytes),
            label_bytes,
            earlier_properties,
            name_and_tag: u16::from_le_bytes([name as u8, INT as u8]),
        })
    }

    /// Whether the value starts in the first word of the extras, as an edge's only property does.
    pub fn is_in_first_word(&self) -> bool {
        self.earlier_properties == 0 && self.label_bytes <= 2
    }

    /// Like [`read`](Self::read), and faster, if the value [is in the first word](Self::is_in_first_word).
    #[inline(always)]
    pub fn read_in_first_word(&self, record: &[u8]) -> Option<i64> {
        let (first, _) = extras_of(record)?;
        let label_bits = self.label_bytes * 8;
        let mask = low_bytes(self.label_bytes) | u64::from(NAME_AND_TAG) << label_bits;
        let expected = self.labels | u64::from(self.name_and_tag) << label_bits;
        let value = (first >> label_bits >> 16) as u32;
        let last_bytes = !value & CONTINUATIONS as u32;
        if first & mask != expected || last_bytes == 0 {
            return None;
        }
        Some(int_in((value & (last_bytes ^ (last_bytes - 1))).into()))
    }

    /// `None` if the record is not like the sample, and a general reader must tell.
    #[inline(always)]
    pub fn read(&self, record: &[u8]) -> Option<i64> {
        let (first, extras) = extras_of(record)?;
        if first & low_bytes(self.label_bytes) != self.labels {
            return None;
        }
        let mut at = EXTRAS_AT + self.label_bytes;
        for _ in 0..self.earlier_properties {
            at = pass_property(extras, at)?;
        }
        let start = u16::from_le_bytes(*extras.get(at..)?.first_chunk()?);
        if start & NAME_AND_TAG != self.name_and_tag {
            return None;
        }
        let len = usize::from(start >> 12);
        int_before(extras.get(..at + 2 + len)?, len)
    }
}

/// A mask of fewer than eight bytes.
#[inline(always)]
fn low_bytes(count: usize) -> u64 {
    (1 << (count * 8)) - 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::{extras, property, wire};
    use crate::value::Value;

    const NAME: u32 = 4;
    const LABEL: u32 = 2;

    /// A record, with the integer that it has under `NAME` and whether it has `LABEL`.
    fn record(rng: &mut fastrand::Rng) -> (Vec<u8>, Option<i64>, bool) {
        let labels: Vec<u32> = [1, LABEL, 300].into_iter().filter(|_| rng.u8(..4) == 0).collect();
        let mut wanted = None;
        let mut properties = Vec::new();
        for name in [1, 3, NAME, 5, 130] {
            let int = rng.i64(..) >> rng.u32(..64);
            let text = "x".repeat(1 << rng.u32(..10));
            let value = match rng.u8(..if name == NAME { 12 } else { 4 }) {
                0..=1 => continue,
                2 => Value::from(&*text),
                _ => Value::Int(int.into()),
            };
            if name == NAME && matches!(value, Value::Int(_)) {
                wanted = Some(int);
            }
            let mut bytes = Vec::new();
            property::encode(&value, &mut bytes, 0).unwrap();
            properties.push((name, bytes));
        }
        let mut record = vec![0; 8];
        extras::encode(&labels, properties.iter().map(|(name, it)| (*name, &it[..])), &mut record);
        record.resize(record.len().next_multiple_of(8), 0);
        let root = wire::root_pointer(record.len() / 8 - 1, 0, 0);
        record[..8].copy_from_slice(&root);
        (record, wanted, labels.contains(&LABEL))
    }

    #[test]
    fn a_record_is_read_rightly_or_not_at_all_whatever_the_sample() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut answers = [0; 2];
        for _ in 0..20_000 {
            let label = if rng.bool() { LABEL } else { 0 };
            let Some(reader) = IntReader::for_records_like(&record(&mut rng).0, NAME, label) else {
                continue;
            };
            let (other, int, has_label) = record(&mut rng);
            let quick = reader.is_in_first_word().then(|| reader.read_in_first_word(&other));
            for (count, read) in answers.iter_mut().zip([reader.read(&other), quick.flatten()]) {
                if read.is_some() {
                    assert_eq!(read, int);
                    assert!(has_label || label == 0);
                    *count += 1;
                }
            }
        }
        assert!(answers.iter().all(|count| *count > 20), "{answers:?}");
    }
}
