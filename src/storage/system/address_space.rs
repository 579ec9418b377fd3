//! Decides how much address space the memory map reserves.
//!
//! LMDB cannot grow its map inside a transaction. So the map reserves far more address space than
//! the file needs, which costs no memory, and is resized between transactions.
#![allow(unsafe_code)]

/// Map sizes are multiples of this, and so of every page size.
const MAP_ALIGNMENT: usize = 1 << 16;

/// The address space reserved beyond the end of the file. A file larger than this gets its own size
/// again instead.
pub(in crate::storage) const HEADROOM: usize = 1 << 36;

/// How many bytes, up to `wanted`, to add to the map. Under a limit on address space this takes a
/// third of what is left, or three quarters if `greedy`, so that the heap has room too.
pub(in crate::storage) fn available_headroom(wanted: usize, greedy: bool) -> usize {
    let share = |free: usize| if greedy { free / 4 * 3 } else { free / 3 };
    let mut bytes =
        wanted.min(free_address_space().map_or(usize::MAX, share)) / MAP_ALIGNMENT * MAP_ALIGNMENT;
    while bytes > 0 && !can_map(bytes) {
        bytes = bytes / 2 / MAP_ALIGNMENT * MAP_ALIGNMENT;
    }
    bytes
}

/// Rounds up to a valid size for the map.
pub(in crate::storage) fn round_up(bytes: usize) -> usize {
    bytes.next_multiple_of(MAP_ALIGNMENT)
}

/// The bytes of address space that `ulimit -v` still allows, or `None` if there is no limit.
fn free_address_space() -> Option<usize> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is a valid place for the result.
    let failed = unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) } != 0;
    if failed || limit.rlim_cur == libc::RLIM_INFINITY {
        return None;
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let used = status.lines().find_map(|line| line.strip_prefix("VmSize:"));
    let used = used.and_then(|kib| kib.split_whitespace().next()?.parse::<usize>().ok());
    Some(usize::try_from(limit.rlim_cur).ok()?.saturating_sub(used.unwrap_or(0) << 10))
}

/// Tests whether the system will give this much contiguous address space now.
pub(in crate::storage) fn can_map(bytes: usize) -> bool {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
    // SAFETY: this makes a new, inaccessible mapping at an address of the kernel's choice, and
    // removes exactly that mapping.
    unsafe {
        let address = libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0);
        address != libc::MAP_FAILED && libc::munmap(address, bytes) == 0
    }
}
