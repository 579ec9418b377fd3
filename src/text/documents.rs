//! A segment's table of documents. A document's number is its position, and ids ascend.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// Zeros follow the arrays, so that any element can be read with one load of this many bytes.
const PADDING: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Document {
    pub id: u64,
    /// The weighted number of its words.
    pub length: u32,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Head {
    first_id: U64,
    count: U32,
    id_width: u8,
    length_width: u8,
}

/// An array of little-endian numbers of one width.
#[derive(Clone, Copy)]
struct Column<'a> {
    bytes: &'a [u8],
    width: usize,
    mask: u64,
}

impl<'a> Column<'a> {
    fn new(bytes: &'a [u8], width: u8) -> Option<Self> {
        let unused_bits = 64u32.checked_sub(8 * u32::from(width))?;
        let mask = u64::MAX.checked_shr(unused_bits).unwrap_or(0);
        Some(Self { bytes, width: width.into(), mask })
    }

    /// Zero past the end.
    #[inline]
    fn get(&self, position: u32) -> u64 {
        let start = position as usize * self.width;
        let word = self.bytes.get(start..start + PADDING).and_then(|bytes| bytes.try_into().ok());
        word.map_or(0, u64::from_le_bytes) & self.mask
    }

    /// Appends the numbers, and returns their width.
    fn append(out: &mut Vec<u8>, numbers: impl Iterator<Item = u64> + Clone) -> u8 {
        let greatest = numbers.clone().max().unwrap_or(0);
        let width = (u64::BITS - greatest.leading_zeros()).div_ceil(8) as usize;
        numbers.for_each(|number| out.extend_from_slice(&number.to_le_bytes()[..width]));
        width as u8
    }
}

#[derive(Clone, Copy)]
pub(super) struct Documents<'a> {
    first_id: u64,
    count: u32,
    /// How many ids have been skipped before each document.
    gaps: Column<'a>,
    lengths: Column<'a>,
}

impl<'a> Documents<'a> {
    pub fn encode(documents: &[Document]) -> Vec<u8> {
        let first_id = documents.first().map_or(0, |first| first.id);
        let gaps = documents.iter().zip(0..).map(|(it, number)| it.id - first_id - number);
        let mut bytes = vec![0; size_of::<Head>()];
        let head = Head {
            first_id: first_id.into(),
            count: (documents.len() as u32).into(),
            id_width: Column::append(&mut bytes, gaps),
            length_width: Column::append(&mut bytes, documents.iter().map(|it| it.length.into())),
        };
        bytes[..size_of::<Head>()].copy_from_slice(head.as_bytes());
        bytes.extend([0; PADDING]);
        bytes
    }

    /// `None` if the bytes are malformed.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (head, arrays) = Head::read_from_prefix(bytes).ok()?;
        let count = head.count.get();
        let lengths = arrays.get(count as usize * usize::from(head.id_width)..)?;
        // No document is empty, so lengths have a width, and their bytes bound the count.
        if lengths.len() != count as usize * usize::from(head.length_width) + PADDING
            || (count > 0 && head.length_width == 0)
        {
            return None;
        }
        Some(Self {
            first_id: head.first_id.get(),
            count,
            gaps: Column::new(arrays, head.id_width)?,
            lengths: Column::new(lengths, head.length_width)?,
        })
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    #[inline]
    pub fn id(&self, number: u32) -> u64 {
        self.first_id.wrapping_add(number.into()).wrapping_add(self.gaps.get(number))
    }

    #[inline]
    pub fn length(&self, number: u32) -> u32 {
        self.lengths.get(number) as u32
    }

    pub fn get(&self, number: u32) -> Document {
        Document { id: self.id(number), length: self.length(number) }
    }

    pub fn number_of(&self, id: u64) -> Option<u32> {
        let mut range = 0..self.count;
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            match self.id(middle).cmp(&id) {
                std::cmp::Ordering::Less => range.start = middle + 1,
                std::cmp::Ordering::Equal => return Some(middle),
                std::cmp::Ordering::Greater => range.end = middle,
            }
        }
        None
    }
}
