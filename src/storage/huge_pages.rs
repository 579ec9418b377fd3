//! Asks for huge pages under a large hash table, where with small ones each probe is a page walk.

/// Smaller tables gain nothing.
#[cfg(target_os = "linux")]
const LEAST_BYTES: usize = 4 << 20;

/// `len` default items, on huge pages where the system has them.
pub(crate) fn huge_table<T: Clone + Default>(len: usize) -> Vec<T> {
    let mut items = Vec::<T>::with_capacity(len);
    #[cfg(target_os = "linux")]
    if let bytes @ LEAST_BYTES.. = len * size_of::<T>() {
        #[allow(unsafe_code)]
        // SAFETY: this advice changes neither contents nor access, so it is harmless on the rest of
        // the first and last pages. If it is refused, the pages stay small.
        unsafe {
            let before = items.as_ptr().addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let start = items.as_mut_ptr().wrapping_byte_sub(before).cast();
            libc::madvise(start, before + bytes, libc::MADV_HUGEPAGE);
        }
    }
    items.resize(len, T::default());
    items
}
