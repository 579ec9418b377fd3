//! Sorts the millions of entries of a bulk load, several times faster than comparisons alone.

/// Fewer entries than this are sorted by comparison.
const FEW: usize = 64;
/// A pass writes to at most `2^MAX_BITS` places at once, so that they all stay in the cache.
const MAX_BITS: u32 = 11;

/// Sorts by `lead`, which is an id, and then by `rest`. It needs as much memory again.
pub(crate) fn sort_by_id<T: Copy, K: Ord>(
    entries: &mut [T],
    lead: impl Fn(&T) -> u64 + Copy,
    rest: impl Fn(&T) -> K + Copy,
) {
    if !entries.is_sorted_by_key(|entry| (lead(entry), rest(entry))) {
        distribute(entries, &mut entries.to_vec(), lead, rest);
    }
}

/// Spreads `entries` over buckets by the highest bits in which their leads differ, and sorts each.
/// `copy` starts with the same entries, and is clobbered. Each level of calls takes at least 6 bits
/// off the leads' range.
fn distribute<T: Copy, K: Ord>(
    entries: &mut [T],
    copy: &mut [T],
    lead: impl Fn(&T) -> u64 + Copy,
    rest: impl Fn(&T) -> K + Copy,
) {
    let widen = |(low, high): (u64, u64), id: u64| (low.min(id), high.max(id));
    let (low, high) = entries.iter().map(lead).fold((u64::MAX, 0), widen);
    if low >= high {
        return entries.sort_unstable_by_key(rest);
    }
    let bits = entries.len().ilog2().clamp(FEW.ilog2(), MAX_BITS);
    let shift = ((high - low).ilog2() + 1).saturating_sub(bits);
    let bucket = |entry: &T| ((lead(entry) - low) >> shift) as usize;
    let mut ends = vec![0; ((high - low) >> shift) as usize + 2];
    entries.iter().for_each(|entry| ends[bucket(entry) + 1] += 1);
    (1..ends.len()).for_each(|at| ends[at] += ends[at - 1]);
    for entry in &copy[..entries.len()] {
        let end = &mut ends[bucket(entry)];
        entries[*end] = *entry;
        *end += 1;
    }
    let mut start = 0;
    for end in ends {
        let same = &mut entries[std::mem::replace(&mut start, end)..end];
        if shift == 0 {
            same.sort_unstable_by_key(rest);
        } else if same.len() < FEW {
            same.sort_unstable_by_key(|entry| (lead(entry), rest(entry)));
        } else {
            copy[..same.len()].copy_from_slice(same);
            distribute(same, copy, lead, rest);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_the_standard_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (mask, len) = (rng.u64(..) & rng.u64(..) >> rng.u32(..64), 1 << rng.u32(..13));
            let mut entries: Vec<_> =
                (0..rng.usize(..len)).map(|_| (rng.u64(..) & mask, rng.u8(..))).collect();
            let mut expected = entries.clone();
            expected.sort();
            super::sort_by_id(&mut entries, |entry| entry.0, |entry| entry.1);
            assert_eq!(entries, expected);
        }
    }
}
