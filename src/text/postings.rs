//! The bytes of a posting list: the documents of a segment that have a term, and how often.
//!
//! A list of at least [`BLOCK`] postings starts with a skip entry for each block. Full blocks are
//! bit-packed, and the last few postings are varints.

use bitpacking::{BitPacker, BitPacker4x};
use zerocopy::little_endian::{F32, U32};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::bm25::LengthNorm;
use super::documents::Documents;
use crate::storage::varint::{self, Input};

pub(super) const BLOCK: usize = BitPacker4x::BLOCK_LEN;
pub(super) type Block = [u32; BLOCK];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Posting {
    pub document: u32,
    /// It is at least one.
    pub frequency: u32,
}

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Skip {
    pub last_document: U32,
    /// Where the block starts, counted from the end of the skip entries.
    offset: U32,
    pub least_cost: F32,
    document_bits: u8,
    frequency_bits: u8,
}

fn skip_count(postings: usize) -> usize {
    if postings < BLOCK { 0 } else { postings.div_ceil(BLOCK) }
}

/// Appends one posting as varints. `gap` is its distance from the document before, or from zero.
#[inline]
pub(super) fn put_varints(out: &mut Vec<u8>, gap: u32, frequency: u32) {
    let mut put = |number: u64| match u8::try_from(number) {
        Ok(byte @ ..0x80) => out.push(byte),
        _ => varint::put(out, number),
    };
    put(u64::from(gap) << 1 | u64::from(frequency != 1));
    if frequency != 1 {
        put(frequency.into());
    }
}

/// Reads what [`put_varints`] wrote after the document `previous`.
#[inline]
pub(super) fn take_varints(input: &mut Input<'_>, previous: u32) -> Option<Posting> {
    let word = input.word()?;
    let document = previous.checked_add((word >> 1).try_into().ok()?)?;
    let frequency = if word & 1 == 0 { 1 } else { input.word()?.try_into().ok()? };
    (frequency != 0).then_some(Posting { document, frequency })
}

/// Appends a list. The documents must ascend.
pub(super) fn encode(
    postings: &[Posting],
    documents: &Documents<'_>,
    norm: LengthNorm,
    out: &mut Vec<u8>,
) {
    let skips_start = out.len();
    let skips = skip_count(postings.len());
    out.resize(skips_start + skips * size_of::<Skip>(), 0);
    let blocks_start = out.len();
    let mut previous = None;
    for (number, block) in postings.chunks(BLOCK).enumerate() {
        let mut skip = Skip::new_zeroed();
        skip.offset.set((out.len() - blocks_start) as u32);
        if block.len() == BLOCK {
            pack(block, previous, &mut skip, out);
        } else {
            for posting in block {
                let gap = posting.document - previous.replace(posting.document).unwrap_or(0);
                put_varints(out, gap, posting.frequency);
            }
        }
        previous = block.last().map(|last| last.document);
        if skips > 0 {
            let costs =
                block.iter().map(|it| norm.cost(it.frequency, documents.length(it.document)));
            skip.least_cost.set(costs.fold(f32::MAX, f32::min));
            skip.last_document.set(previous.unwrap_or(0));
            let start = skips_start + number * size_of::<Skip>();
            out[start..][..size_of::<Skip>()].copy_from_slice(skip.as_bytes());
        }
    }
}

fn pack(block: &[Posting], previous: Option<u32>, skip: &mut Skip, out: &mut Vec<u8>) {
    let packer = BitPacker4x::new();
    let documents: Block = std::array::from_fn(|at| block[at].document);
    let frequencies: Block = std::array::from_fn(|at| block[at].frequency - 1);
    let mut packed = [0; size_of::<Block>()];
    skip.document_bits = packer.num_bits_strictly_sorted(previous, &documents);
    let bytes =
        packer.compress_strictly_sorted(previous, &documents, &mut packed, skip.document_bits);
    out.extend_from_slice(&packed[..bytes]);
    skip.frequency_bits = packer.num_bits(&frequencies);
    let bytes = packer.compress(&frequencies, &mut packed, skip.frequency_bits);
    out.extend_from_slice(&packed[..bytes]);
}

/// An encoded list. Its methods return `None` if the bytes are malformed.
#[derive(Clone, Copy, Default)]
pub(super) struct PostingList<'a> {
    pub count: usize,
    /// Empty if the list is shorter than a block.
    pub skips: &'a [Skip],
    blocks: &'a [u8],
}

impl<'a> PostingList<'a> {
    pub fn parse(bytes: &'a [u8], count: u32) -> Option<Self> {
        let count = count as usize;
        let (skips, blocks) =
            <[Skip]>::ref_from_prefix_with_elems(bytes, skip_count(count)).ok()?;
        Some(Self { count, skips, blocks })
    }

    pub fn block_count(&self) -> usize {
        self.count.div_ceil(BLOCK)
    }

    /// Decodes a block's documents, and returns their number. A block that is not full gives its
    /// frequencies too; a full one needs [`unpack_frequencies`](Self::unpack_frequencies).
    #[inline]
    pub fn unpack(
        &self,
        block: usize,
        documents: &mut Block,
        frequencies: &mut Block,
    ) -> Option<usize> {
        let count = self.count.checked_sub(block * BLOCK)?.min(BLOCK);
        let previous = self.skips.get(block.wrapping_sub(1)).map(|skip| skip.last_document.get());
        let skip = self.skips.get(block);
        let bytes = self.blocks.get(skip.map_or(0, |skip| skip.offset.get() as usize)..)?;
        if count == BLOCK {
            let bits = skip?.document_bits;
            BitPacker4x::new().decompress_strictly_sorted(
                previous,
                packed(bytes, bits)?,
                documents,
                bits,
            );
        } else {
            let mut input = Input(bytes);
            let mut previous = previous.unwrap_or(0);
            for at in 0..count {
                let posting = take_varints(&mut input, previous)?;
                previous = posting.document;
                documents[at] = posting.document;
                frequencies[at] = posting.frequency;
            }
        }
        let last = *documents.get(count.checked_sub(1)?)?;
        skip.is_none_or(|skip| skip.last_document == last).then_some(count)
    }

    #[inline]
    pub fn unpack_frequencies(&self, block: usize, frequencies: &mut Block) -> Option<()> {
        let skip = self.skips.get(block)?;
        let start = skip.offset.get() as usize + packed_bytes(skip.document_bits);
        let bytes = packed(self.blocks.get(start..)?, skip.frequency_bits)?;
        BitPacker4x::new().decompress(bytes, frequencies, skip.frequency_bits);
        frequencies.iter_mut().for_each(|frequency| *frequency = frequency.wrapping_add(1));
        Some(())
    }

    pub fn for_each(&self, mut visit: impl FnMut(Posting)) -> Option<()> {
        if self.skips.is_empty() {
            let mut input = Input(self.blocks);
            let mut previous = 0;
            for _ in 0..self.count {
                let posting = take_varints(&mut input, previous)?;
                previous = posting.document;
                visit(posting);
            }
            return Some(());
        }
        let mut documents = [0; BLOCK];
        let mut frequencies = [0; BLOCK];
        for block in 0..self.block_count() {
            let count = self.unpack(block, &mut documents, &mut frequencies)?;
            if count == BLOCK {
                self.unpack_frequencies(block, &mut frequencies)?;
            }
            for (&document, &frequency) in documents[..count].iter().zip(&frequencies) {
                visit(Posting { document, frequency: Some(frequency).filter(|it| *it != 0)? });
            }
        }
        Some(())
    }
}

fn packed_bytes(bits: u8) -> usize {
    usize::from(bits) * BLOCK / 8
}

/// The bytes of one packed block. The library panics unless this has checked them.
fn packed(bytes: &[u8], bits: u8) -> Option<&[u8]> {
    bytes.get(..packed_bytes(bits)).filter(|_| bits <= 32)
}
