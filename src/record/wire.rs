//! Cap'n Proto's wire format within one segment.
//!
//! capnp's own readers borrow from their message rather than from the map, and its builders cannot
//! be driven by a schema that is loaded at run time. So access by name has this small reader and
//! writer. Readers return `None` for bytes that are malformed.

use super::{MAX_DEPTH, MAX_VALUE_BYTES};

pub(crate) type Word = [u8; 8];

/// The kinds of pointer, which are a pointer's low two bits.
const STRUCT: u64 = 0;
const LIST: u64 = 1;
const FAR: u64 = 2;

/// The size codes of list elements.
pub(crate) const BYTES: u8 = 2;
pub(crate) const POINTERS: u8 = 6;
const STRUCTS: u8 = 7;
/// The width of an element, for each size code but [`STRUCTS`].
const ELEMENT_BITS: [u32; 7] = [0, 1, 8, 16, 32, 64, 64];

/// The size code for scalars of this width.
pub(crate) fn size_code(bits: u32) -> u8 {
    ELEMENT_BITS.iter().take_while(|&&width| width < bits).count() as u8
}

/// The pointer to the first word of another segment.
pub(crate) fn far_pointer(segment: usize) -> Word {
    (FAR | (segment as u64) << 32).to_le_bytes()
}

/// Reads a scalar of width `bits`. `offset` counts in units of that width. A scalar beyond the end
/// of `data` reads as zero, which is how an older record gets a newer field's default.
#[inline]
pub(crate) fn get_bits(data: &[u8], offset: u32, bits: u32) -> u64 {
    let bit = offset as usize * bits as usize;
    let word = data.as_chunks().0.get(bit / 64).map_or(0, |word| u64::from_le_bytes(*word));
    word >> (bit % 64) & mask(bits)
}

/// Writes a scalar where [`get_bits`] reads it. A write beyond the end of `data` is ignored, but
/// the schema model has checked that each field lies within its struct.
#[inline]
pub(crate) fn set_bits(data: &mut [u8], offset: u32, bits: u32, value: u64) {
    let bit = offset as usize * bits as usize;
    if let Some(word) = data.as_chunks_mut().0.get_mut(bit / 64) {
        let kept = u64::from_le_bytes(*word) & !(mask(bits) << (bit % 64));
        *word = (kept | (value & mask(bits)) << (bit % 64)).to_le_bytes();
    }
}

#[inline]
fn mask(bits: u32) -> u64 {
    u64::MAX.unbounded_shr(64 - bits)
}

/// A pointer, with the segment that it is in and its position there in words.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pointer<'a> {
    segment: &'a [Word],
    at: usize,
    word: u64,
}

/// A struct whose two sections are known to lie within its segment.
#[derive(Clone, Copy, Default)]
pub(crate) struct Struct<'a> {
    segment: &'a [Word],
    /// The position of the struct in its segment, in words.
    pub at: usize,
    pub data: &'a [u8],
    /// The number of slots in the pointer section.
    pub pointers: usize,
}

/// A list whose elements are known to lie within its segment.
#[derive(Clone, Copy)]
pub(crate) struct List<'a> {
    /// For a list of structs, the first element. Any other list is treated as a single struct,
    /// whose data section or pointer section holds all the elements.
    first: Struct<'a>,
    /// The size code of the elements.
    pub size: u8,
    pub len: usize,
}

impl<'a> Pointer<'a> {
    /// The first word of a message. An empty message is null.
    #[inline]
    pub fn root(message: &'a [u8]) -> Self {
        Self::at(message.as_chunks().0, 0)
    }

    #[inline]
    fn at(segment: &'a [Word], at: usize) -> Self {
        Self { segment, at, word: segment.get(at).map_or(0, |word| u64::from_le_bytes(*word)) }
    }

    #[inline]
    pub fn is_null(&self) -> bool {
        self.word == 0
    }

    #[inline]
    pub fn is_far(&self) -> bool {
        self.word & 3 == FAR
    }

    /// Whether this is the far pointer that a record holds in place of vectors stored in slabs.
    #[inline]
    pub fn is_slabbed(&self) -> bool {
        self.is_far() && (self.word >> 32) as u32 >= super::vectors::FIRST_SEGMENT
    }

    pub fn word(&self) -> Word {
        self.word.to_le_bytes()
    }

    pub fn segment_bytes(&self) -> usize {
        size_of_val(self.segment)
    }

    /// The position that the pointer leads to, or `None` if the pointer is not of this kind.
    #[inline]
    fn target(&self, kind: u64) -> Option<usize> {
        let offset = (self.word as u32).cast_signed() >> 2;
        (self.at + 1).checked_add_signed(offset as isize).filter(|_| self.word & 3 == kind)
    }

    /// The struct of this size at position `at`, or `None` if it overruns the segment.
    #[inline]
    fn struct_at(&self, at: usize, words: usize, pointers: usize) -> Option<Struct<'a>> {
        let data = self.segment.get(at..)?.get(..words + pointers)?[..words].as_flattened();
        Some(Struct { segment: self.segment, at, data, pointers })
    }

    /// A null pointer gives a struct of defaults.
    #[inline]
    pub fn as_struct(&self) -> Option<Struct<'a>> {
        if self.is_null() {
            return Some(Struct::default());
        }
        let words = (self.word >> 32) as u16;
        let pointers = (self.word >> 48) as usize;
        self.struct_at(self.target(STRUCT)?, words.into(), pointers)
    }

    #[inline]
    pub fn as_list(&self) -> Option<List<'a>> {
        let at = self.target(LIST)?;
        let size = (self.word >> 32 & 7) as u8;
        let len = (self.word >> 35) as usize;
        if size == STRUCTS {
            // Here `len` counts words, and a tag word before them gives the count and the shape.
            self.segment.get(at..)?.get(..=len)?;
            let tag = Self::at(self.segment, at).word;
            let words = usize::from((tag >> 32) as u16);
            let pointers = (tag >> 48) as usize;
            let count = (tag as u32 >> 2) as usize;
            if tag & 3 != STRUCT || count.checked_mul(words + pointers)? > len {
                return None;
            }
            let (words, pointers) = if count == 0 { (0, 0) } else { (words, pointers) };
            return Some(List {
                first: self.struct_at(at + 1, words, pointers)?,
                size,
                len: count,
            });
        }
        let words = (len as u64 * u64::from(ELEMENT_BITS[usize::from(size)])).div_ceil(64) as usize;
        let (words, pointers) = if size == POINTERS { (0, words) } else { (words, 0) };
        Some(List { first: self.struct_at(at, words, pointers)?, size, len })
    }

    /// The contents of a list of bytes. For text they include the terminating zero.
    #[inline]
    pub fn as_bytes(&self) -> Option<&'a [u8]> {
        let at = self.target(LIST).filter(|_| (self.word >> 32 & 7) as u8 == BYTES)?;
        self.segment.get(at..)?.as_flattened().get(..(self.word >> 35) as usize)
    }
}

impl<'a> Struct<'a> {
    /// A struct with this data section, and this many pointers that are all null.
    pub fn of_shape(data: &'a [u8], pointers: usize) -> Self {
        Self { segment: &[], at: 0, data, pointers }
    }

    /// The pointer in a slot. A slot beyond the pointer section is null.
    #[inline]
    pub fn pointer(&self, slot: usize) -> Pointer<'a> {
        if slot >= self.pointers {
            return Pointer::default();
        }
        Pointer::at(self.segment, self.at + self.data.len() / 8 + slot)
    }

    fn words(&self) -> usize {
        self.data.len() / 8 + self.pointers
    }
}

impl<'a> List<'a> {
    /// The struct that holds element `index`, and the element's offset or slot within it.
    pub fn element(&self, index: usize) -> (Struct<'a>, u32) {
        if self.size != STRUCTS {
            return (self.first, index as u32);
        }
        let at = self.first.at + index * self.first.words();
        let data = self.first.segment[at..at + self.first.data.len() / 8].as_flattened();
        (Struct { at, data, ..self.first }, 0)
    }

    /// The data words and pointers of each element, if this is a list of structs.
    pub fn struct_shape(&self) -> Option<(usize, usize)> {
        (self.size == STRUCTS).then_some((self.first.data.len() / 8, self.first.pointers))
    }

    /// Whether the list can be read as one whose elements have this size code, where `None` means
    /// structs. Cap'n Proto lets a list of structs stand in for any other list.
    pub fn is_readable_as(&self, size: Option<u8>) -> bool {
        self.size == STRUCTS || Some(self.size) == size
    }
}

/// Why a value cannot be written.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Unwritable {
    #[error("it is not a well-formed one-segment Cap'n Proto message without capabilities")]
    Malformed,
    #[error("values nest at most {MAX_DEPTH} deep")]
    TooDeep,
    #[error("a value has at most {} MiB", MAX_VALUE_BYTES >> 20)]
    TooLarge,
}

/// Appends one message to a buffer. Positions count words from the start of that buffer.
pub(crate) struct Writer<'o> {
    out: &'o mut Vec<u8>,
    /// The length that `out` must not exceed.
    limit: usize,
}

impl<'o> Writer<'o> {
    /// Begins a message of at most `bytes` bytes, and returns the position of its root pointer.
    pub fn begin(out: &'o mut Vec<u8>, bytes: usize) -> (Self, usize) {
        let root = out.len() / 8;
        out.extend([0; 8]);
        // The slack covers a text's terminator and padding.
        (Self { limit: out.len() + bytes.min(MAX_VALUE_BYTES) + 8, out }, root)
    }

    /// The buffer's bytes from the word at position `at` to the end.
    pub fn bytes_from(&mut self, at: usize) -> &mut [u8] {
        &mut self.out[at * 8..]
    }

    pub fn clear(&mut self, pointer: usize) {
        self.bytes_from(pointer)[..8].fill(0);
    }

    /// Appends `words` zeroed words, makes the word at position `pointer` point to them, and
    /// returns their position. `low` is the pointer's kind, and `high` is its upper 32 bits.
    fn allocate(
        &mut self,
        pointer: usize,
        words: u64,
        low: u64,
        high: u64,
    ) -> Result<usize, Unwritable> {
        if words > (self.limit - self.out.len()) as u64 / 8 {
            return Err(Unwritable::TooLarge);
        }
        let at = self.out.len() / 8;
        self.out.resize(self.out.len() + words as usize * 8, 0);
        // An empty struct points at its own pointer, so that the word is not null.
        let offset = if low == STRUCT && words == 0 { u32::MAX } else { (at - pointer - 1) as u32 };
        let word = u64::from(offset << 2) | low | high << 32;
        self.bytes_from(pointer)[..8].copy_from_slice(&word.to_le_bytes());
        Ok(at)
    }

    pub fn new_struct(
        &mut self,
        pointer: usize,
        words: usize,
        pointers: usize,
    ) -> Result<usize, Unwritable> {
        self.allocate(pointer, (words + pointers) as u64, STRUCT, (words | pointers << 16) as u64)
    }

    pub fn new_list(&mut self, pointer: usize, size: u8, len: usize) -> Result<usize, Unwritable> {
        let len = Some(len as u64).filter(|len| *len < 1 << 29).ok_or(Unwritable::TooLarge)?;
        let words = (len * u64::from(ELEMENT_BITS[usize::from(size)])).div_ceil(64);
        self.allocate(pointer, words, LIST, u64::from(size) | len << 3)
    }

    /// Appends a zeroed list of structs, and returns the position of its first element.
    pub fn new_struct_list(
        &mut self,
        pointer: usize,
        len: usize,
        (words, pointers): (usize, usize),
    ) -> Result<usize, Unwritable> {
        let len = Some(len as u64).filter(|len| *len < 1 << 29).ok_or(Unwritable::TooLarge)?;
        let total = len * (words + pointers) as u64;
        let at = self.allocate(pointer, total + 1, LIST, u64::from(STRUCTS) | total << 3)?;
        let tag = len << 2 | ((words | pointers << 16) as u64) << 32;
        self.bytes_from(at)[..8].copy_from_slice(&tag.to_le_bytes());
        Ok(at + 1)
    }

    /// Appends a list of bytes. `terminated` adds the zero byte that ends a text.
    pub fn put_bytes(
        &mut self,
        pointer: usize,
        bytes: &[u8],
        terminated: bool,
    ) -> Result<(), Unwritable> {
        if bytes.len() > MAX_VALUE_BYTES {
            return Err(Unwritable::TooLarge);
        }
        let at = self.new_list(pointer, BYTES, bytes.len() + usize::from(terminated))?;
        self.bytes_from(at)[..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    /// Appends a deep copy of `source` with no gaps, and makes the word at `pointer` point to it.
    pub fn copy(
        &mut self,
        pointer: usize,
        source: Pointer<'_>,
        depth: usize,
    ) -> Result<(), Unwritable> {
        if source.is_null() {
            return Ok(());
        }
        if depth > MAX_DEPTH {
            return Err(Unwritable::TooDeep);
        }
        if let Some(found) = source.as_struct() {
            let at = self.new_struct(pointer, found.data.len() / 8, found.pointers)?;
            return self.copy_struct(at, found, depth);
        }
        let list = source.as_list().ok_or(Unwritable::Malformed)?;
        if list.size != STRUCTS {
            let at = self.new_list(pointer, list.size, list.len)?;
            return self.copy_struct(at, list.first, depth);
        }
        let shape = (list.first.data.len() / 8, list.first.pointers);
        let at = self.new_struct_list(pointer, list.len, shape)?;
        let stride = list.first.words();
        let count = if stride == 0 { 0 } else { list.len };
        (0..count).try_for_each(|i| self.copy_struct(at + i * stride, list.element(i).0, depth + 1))
    }

    fn copy_struct(
        &mut self,
        at: usize,
        source: Struct<'_>,
        depth: usize,
    ) -> Result<(), Unwritable> {
        self.bytes_from(at)[..source.data.len()].copy_from_slice(source.data);
        let pointers = at + source.data.len() / 8;
        (0..source.pointers).try_for_each(|i| self.copy(pointers + i, source.pointer(i), depth + 1))
    }
}

/// Appends the content of a message that a [`Writer`] made, and moves the message's root pointer to
/// position `pointer` of `out`.
pub(crate) fn inline(out: &mut Vec<u8>, pointer: usize, message: &[u8]) {
    let mut word = Pointer::root(message).word;
    // The offset is zero unless the value is an empty struct, whose pointer needs no adjustment.
    if word as u32 >> 2 == 0 {
        word |= ((out.len() / 8 - pointer - 1) as u64) << 2;
    }
    out[pointer * 8..][..8].copy_from_slice(&word.to_le_bytes());
    out.extend_from_slice(&message[8..]);
}

/// The root pointer of a struct that begins `gap` words after it.
pub(crate) fn root_pointer(gap: usize, words: usize, pointers: usize) -> Word {
    ((gap as u64) << 2 | ((words | pointers << 16) as u64) << 32).to_le_bytes()
}
