//! A radix sort by id, most significant bits first. On the millions of entries of a bulk load, it
//! is several times faster than a comparison sort.

use crate::storage::system::join;

/// Fewer entries than this are sorted by comparison.
const MIN_RADIX_ENTRIES: usize = 64;
/// A pass has at most `2^MAX_BITS` buckets, so that the places that it writes to all stay in the
/// cache.
const MAX_BITS: u32 = 11;

/// Sorts by `id_of` and then by `tiebreak`. It allocates a second copy of the entries.
pub(crate) fn sort_by_id<T: Copy + Send, K: Ord>(
    entries: &mut [T],
    id_of: impl Fn(&T) -> u64 + Copy + Send,
    tiebreak: impl Fn(&T) -> K + Copy + Send,
) {
    sort_with_spare(entries, &mut Vec::new(), id_of, tiebreak);
}

/// Like [`sort_by_id`], but keeps the second copy in `spare`, so that the next call can reuse its
/// memory.
pub(crate) fn sort_with_spare<T: Copy + Send, K: Ord>(
    entries: &mut [T],
    spare: &mut Vec<T>,
    id_of: impl Fn(&T) -> u64 + Copy + Send,
    tiebreak: impl Fn(&T) -> K + Copy + Send,
) {
    if entries.is_sorted_by_key(|entry| (id_of(entry), tiebreak(entry))) {
        return;
    }
    let len = entries.len();
    spare.clear();
    spare.extend_from_slice(entries);
    let ends = distribute(spare, entries, id_of);
    // Two threads each sort the buckets that hold about half of the entries.
    let (first, second) = ends.split_at(ends.partition_point(|end| *end <= len / 2));
    let middle = first.last().copied().unwrap_or(0);
    let (low, high) = entries.split_at_mut(middle);
    let (low_spare, high_spare) = spare.split_at_mut(middle);
    join(
        len,
        move || sort_buckets(low, low_spare, first, 0, id_of, tiebreak),
        || sort_buckets(high, high_spare, second, middle, id_of, tiebreak),
    );
}

/// Copies entries into buckets, by the highest bits in which their ids differ. Returns where each
/// bucket ends.
fn distribute<T: Copy>(from: &[T], to: &mut [T], id_of: impl Fn(&T) -> u64 + Copy) -> Vec<usize> {
    let widen = |(low, high): (u64, u64), id: u64| (low.min(id), high.max(id));
    let (low, high) = from.iter().map(id_of).fold((u64::MAX, 0), widen);
    let bits = from.len().ilog2().clamp(MIN_RADIX_ENTRIES.ilog2(), MAX_BITS);
    let shift = (u64::BITS - (high - low).leading_zeros()).saturating_sub(bits);
    let bucket = |entry: &T| ((id_of(entry) - low) >> shift) as usize;
    let mut ends = vec![0; ((high - low) >> shift) as usize + 2];
    for entry in from {
        ends[bucket(entry) + 1] += 1;
    }
    // The running sum gives each bucket's start, which the copying then advances to its end.
    for at in 1..ends.len() {
        ends[at] += ends[at - 1];
    }
    for entry in from {
        let end = &mut ends[bucket(entry)];
        to[*end] = *entry;
        *end += 1;
    }
    ends
}

/// Sorts each bucket of `entries`. `ends` are indexes in the whole array, in which `entries` starts
/// at `offset`. Each level of recursion takes at least 6 bits off the range of the ids, which
/// bounds the depth.
fn sort_buckets<T: Copy, K: Ord>(
    entries: &mut [T],
    spare: &mut [T],
    ends: &[usize],
    offset: usize,
    id_of: impl Fn(&T) -> u64 + Copy,
    tiebreak: impl Fn(&T) -> K + Copy,
) {
    let mut start = 0;
    for end in ends.iter().map(|end| end - offset) {
        let bucket = &mut entries[start..end];
        start = end;
        if bucket.iter().all(|entry| id_of(entry) == id_of(&bucket[0])) {
            bucket.sort_unstable_by_key(tiebreak);
        } else if bucket.len() < MIN_RADIX_ENTRIES {
            bucket.sort_unstable_by_key(|entry| (id_of(entry), tiebreak(entry)));
        } else {
            spare[..bucket.len()].copy_from_slice(bucket);
            let ends = distribute(&spare[..bucket.len()], bucket, id_of);
            sort_buckets(bucket, spare, &ends, 0, id_of, tiebreak);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_the_standard_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let mask = rng.u64(..) & rng.u64(..) >> rng.u32(..64);
            let len = 1 << rng.u32(..17);
            let mut entries: Vec<_> =
                (0..rng.usize(..len)).map(|_| (rng.u64(..) & mask, rng.u8(..))).collect();
            let mut expected = entries.clone();
            expected.sort();
            super::sort_by_id(&mut entries, |entry| entry.0, |entry| entry.1);
            assert_eq!(entries, expected);
        }
    }
}
