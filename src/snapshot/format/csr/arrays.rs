//! The arrays of numbers in a group's sections.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::layout::MAX_GROUP_ROWS;
use crate::snapshot::error::Fault;
use crate::storage::varint::{self, Input};
use crate::storage::width_for;

/// Each key's partners form a block, whose first byte gives its encoding. This encoding is varints,
/// each the difference from the previous partner.
const DELTAS: u8 = 0;
/// The encoding in which each partner is a fixed-width difference from the array's base.
const RAW: u8 = 1;
/// A key with at least this many partners in a group always uses [`RAW`], so that a reader can
/// binary-search them.
const HUB_PARTNERS: usize = 1024;

/// The header of an array. Each number is stored in `width` bytes, as its difference from `base`.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Head {
    count: U32,
    width: u8,
    base: U64,
}

impl Head {
    /// Appends the header with the smallest width that fits `numbers`. Returns the base and the
    /// width.
    fn write(numbers: impl Iterator<Item = u64>, out: &mut Vec<u8>) -> (u64, usize) {
        let widen =
            |(count, low, high): (u32, u64, u64), n: u64| (count + 1, low.min(n), high.max(n));
        let (count, low, high) = numbers.fold((0, u64::MAX, 0), widen);
        let width = width_for(high.saturating_sub(low));
        out.extend(Head { count: count.into(), width: width as u8, base: low.into() }.as_bytes());
        (low, width)
    }

    fn read(bytes: &[u8]) -> Result<(Self, &[u8]), Fault> {
        let head = Self::read_from_prefix(bytes).ok();
        head.filter(|(head, _)| head.width <= 8 && head.count.get() as usize <= MAX_GROUP_ROWS + 1)
            .ok_or_else(malformed)
    }

    /// Decodes `count` fixed-width numbers from `input` into `out`. Returns `None` if `input` is
    /// too short.
    fn take_raw(&self, input: &mut Input<'_>, count: usize, out: &mut Vec<u64>) -> Option<()> {
        let width = usize::from(self.width);
        let rest = input.0;
        input.bytes(count * width)?;
        let mask = u64::MAX.unbounded_shr(64 - 8 * width as u32);
        out.extend((0..count).map(|at| {
            let rest = &rest[at * width..];
            // Load eight bytes and mask them. Near the end, missing bytes read as zero.
            let word = rest.first_chunk().copied().unwrap_or_else(|| {
                std::array::from_fn(|byte| rest.get(byte).copied().unwrap_or(0))
            });
            self.base.get().wrapping_add(u64::from_le_bytes(word) & mask)
        }));
        Some(())
    }
}

#[cold]
fn malformed() -> Fault {
    Fault::damaged("an array of numbers is malformed")
}

/// Appends each number's difference from `base`, in `width` bytes.
fn put_raw(numbers: impl Iterator<Item = u64>, (base, width): (u64, usize), out: &mut Vec<u8>) {
    for number in numbers {
        out.extend((number - base).to_le_bytes());
        out.truncate(out.len() - 8 + width);
    }
}

/// Encodes an array: a header, and then fixed-width numbers.
pub(super) fn pack(numbers: impl Iterator<Item = u64> + Clone) -> Vec<u8> {
    let mut out = Vec::new();
    let base_and_width = Head::write(numbers.clone(), &mut out);
    put_raw(numbers, base_and_width, &mut out);
    out
}

pub(super) fn unpack(bytes: &[u8]) -> Result<Vec<u64>, Fault> {
    let (head, rest) = Head::read(bytes)?;
    let mut numbers = Vec::new();
    let mut input = Input(rest);
    let taken = head.take_raw(&mut input, head.count.get() as usize, &mut numbers);
    if taken.is_none() || !input.is_empty() {
        return Err(malformed());
    }
    Ok(numbers)
}

/// Encodes the partners of a group, choosing [`DELTAS`] or [`RAW`] for each key. `offsets` has the
/// position at which each key's partners start, and then the number of partners.
pub(super) fn pack_partners(partners: &[u64], offsets: &[u64]) -> Vec<u8> {
    let mut out = Vec::new();
    let (base, width) = Head::write(partners.iter().copied(), &mut out);
    for span in offsets.windows(2) {
        let own = &partners[span[0] as usize..span[1] as usize];
        let start = out.len();
        if own.len() < HUB_PARTNERS {
            out.push(DELTAS);
            let before = [base].into_iter().chain(own.iter().copied());
            for (partner, before) in own.iter().zip(before) {
                varint::put(&mut out, partner - before);
            }
        }
        // Use the raw encoding for a hub, and where the deltas turned out larger.
        if own.len() >= HUB_PARTNERS || out.len() - start > 1 + own.len() * width {
            out.truncate(start);
            out.push(RAW);
            put_raw(own.iter().copied(), (base, width), &mut out);
        }
    }
    out
}

/// Decodes what [`pack_partners`] wrote. The caller must have checked that `offsets` ascend, and
/// end at no more than [`MAX_GROUP_ROWS`].
pub(super) fn unpack_partners(bytes: &[u8], offsets: &[u64]) -> Result<Vec<u64>, Fault> {
    let (head, rest) = Head::read(bytes)?;
    let mut input = Input(rest);
    let mut partners = Vec::with_capacity(head.count.get() as usize);
    for count in offsets.windows(2).map(|span| (span[1] - span[0]) as usize) {
        let taken = match *input.0.split_off_first().ok_or_else(malformed)? {
            DELTAS => (0..count)
                .try_fold(head.base.get(), |before, _| {
                    before.checked_add(input.word()?).inspect(|partner| partners.push(*partner))
                })
                .map(drop),
            RAW => head.take_raw(&mut input, count, &mut partners),
            other => {
                return Err(Fault::Unsupported(format!("has a block of partners of kind {other}")));
            }
        };
        taken.ok_or_else(malformed)?;
    }
    let is_whole = input.is_empty() && partners.len() == head.count.get() as usize;
    is_whole.then_some(partners).ok_or_else(malformed)
}
