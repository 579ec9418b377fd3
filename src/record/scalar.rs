//! Reads labels, and open properties that are integers or text, without building a value.
//!
//! Whatever is unusual is left to the general reader in `extras`.

use super::wire::Struct;
use crate::value::ValueKind;

pub(super) const INT: usize = ValueKind::Int as usize;
const TEXT: usize = ValueKind::Text as usize;
/// The bit of each byte of a varint that says that another follows.
pub(super) const CONTINUATIONS: u64 = 0x8080_8080_8080_8080;

/// What can be told of a value without building it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar<'a> {
    Absent,
    Int(i64),
    /// Bytes that have not been checked to be UTF-8.
    Text(&'a [u8]),
    /// A value of another kind, or one that is very large, cold or malformed.
    Other,
}

/// A cursor over the extras that lie in a record.
#[derive(Clone, Copy)]
pub(crate) struct InlineExtras<'a> {
    /// The record, up to the end of its extras.
    bytes: &'a [u8],
    at: usize,
}

impl<'a> InlineExtras<'a> {
    #[inline(always)]
    pub fn of(record: &'a [u8], root: &Struct<'_>) -> Self {
        Self { bytes: record.get(..root.at * 8).unwrap_or_default(), at: 8 }
    }

    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.at >= self.bytes.len()
    }

    /// A varint of one or two bytes.
    #[inline(always)]
    fn short(&mut self) -> Option<usize> {
        let low = usize::from(*self.bytes.get(self.at)?);
        self.at += 1;
        if low < 0x80 {
            return Some(low);
        }
        let high = usize::from(*self.bytes.get(self.at)?);
        self.at += 1;
        (high < 0x80).then_some(low & 0x7f | high << 7)
    }

    /// `None` for cold extras, which start with a zero.
    #[inline(always)]
    fn label_count(&mut self) -> Option<usize> {
        if self.is_empty() { Some(0) } else { self.short()?.checked_sub(1) }
    }

    /// `None` where the general reader must tell.
    #[inline(always)]
    pub fn has_label(mut self, label: u32) -> Option<bool> {
        self.pass_labels(label)
    }

    /// Moves past the labels, and returns whether this one is among them.
    #[inline(always)]
    fn pass_labels(&mut self, label: u32) -> Option<bool> {
        let mut has_it = false;
        for _ in 0..self.label_count()? {
            has_it |= self.short()? == label as usize;
        }
        Some(has_it)
    }

    #[inline(always)]
    pub fn scalar(mut self, name: u32) -> Scalar<'a> {
        self.pass_labels(0).and_then(|_| self.find(name as usize)).unwrap_or(Scalar::Other)
    }

    #[inline(always)]
    fn find(mut self, name: usize) -> Option<Scalar<'a>> {
        loop {
            let found = if self.is_empty() { 0 } else { self.short()? };
            if found == 0 || found > name {
                return (self.at <= self.bytes.len().max(8)).then_some(Scalar::Absent);
            }
            let head = self.short()?;
            let start = self.at;
            self.at += head >> 4;
            if found == name {
                return match head & 15 {
                    INT => int_before(self.bytes.get(..self.at)?, head >> 4).map(Scalar::Int),
                    TEXT => self.bytes.get(start..self.at).map(Scalar::Text),
                    _ => None,
                };
            }
        }
    }
}

/// The zigzag varint in the last `len` bytes, if it has at most eight. The length varies from record
/// to record, so no branch depends on it.
#[inline(always)]
pub(super) fn int_before(bytes: &[u8], len: usize) -> Option<i64> {
    let unused_bits = 8 * 8_usize.checked_sub(len).filter(|_| len > 0)?;
    let word = u64::from_le_bytes(*bytes.last_chunk()?) >> unused_bits;
    (word & CONTINUATIONS == CONTINUATIONS >> 8 >> unused_bits).then(|| int_in(word))
}

/// The zigzag varint whose bytes are the low ones of a word that is otherwise zero.
#[inline(always)]
pub(super) fn int_in(word: u64) -> i64 {
    // Each step closes the gaps between pairs of groups of bits.
    let word = word & 0x007f_007f_007f_007f | (word & 0x7f00_7f00_7f00_7f00) >> 1;
    let word = word & 0x0000_3fff_0000_3fff | (word & 0x3fff_0000_3fff_0000) >> 2;
    let zigzag = word & 0x0000_0000_0fff_ffff | (word & 0x0fff_ffff_0000_0000) >> 4;
    (zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::{extras, property};
    use crate::value::Value;

    #[test]
    fn what_was_encoded_is_read_or_left_to_the_general_reader() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let int = rng.i64(..) >> rng.u32(..64);
            let text = "x".repeat(rng.usize(..1200));
            let first = rng.u32(1..300);
            let values = [Value::from(&*text), Value::Int(int.into()), Value::Float(1.5)];
            let encoded = values.map(|value| {
                let mut bytes = Vec::new();
                property::encode(&value, &mut bytes, 0).unwrap();
                bytes
            });
            let mut record = vec![0xff; 8];
            let properties = (0..3).map(|at| (first + 2 * at as u32, &encoded[at][..]));
            extras::encode(&[3, 200], properties, &mut record);
            let extras = InlineExtras { bytes: &record, at: 8 };

            assert_eq!([3, 200, 4].map(|it| extras.has_label(it).unwrap()), [true, true, false]);
            let is_short = text.len() < 1024;
            let if_short = |scalar| if is_short { scalar } else { Scalar::Other };
            let expected_int =
                if int >> 55 == int >> 63 { Scalar::Int(int) } else { Scalar::Other };
            assert_eq!(extras.scalar(first), if_short(Scalar::Text(text.as_bytes())));
            assert_eq!(extras.scalar(first + 1), if_short(Scalar::Absent));
            assert_eq!(extras.scalar(first + 2), if_short(expected_int));
            assert_eq!(extras.scalar(first + 4), Scalar::Other);
            assert_eq!(extras.scalar(first + 5), if_short(Scalar::Absent));
        }
    }
}
