//! Presents vector fields as ordinary Cap'n Proto lists, though their numbers are stored in slabs.
//!
//! The record has a far pointer to a small segment of pointers, which is stored in the `vector_ids`
//! table. Each vector is one more segment, whose bytes are in a slab. So a generated getter reads
//! the vector in place.

use smallvec::SmallVec;
use zerocopy::IntoBytes;

use super::MAX_VALUE_BYTES;
use super::wire::{self, Pointer, Word, Writer};
use crate::error::{Error, Result};
use crate::schema::Context;
use crate::schema::model::{Metric, VectorDef};
use crate::storage::slabs::ids::{self, SlotList};
use crate::storage::slabs::{SlabReader, Space};
use crate::value::Value;

/// The most vectors in one field of one record.
const MAX_VECTORS: usize = 1 << 20;
/// The least and the greatest Euclidean length of a vector. Within this range, squared lengths and
/// their sums neither overflow nor underflow an `f32`.
const LENGTH_RANGE: [f64; 2] = [1e-18, 1e18];
/// The number of a vector field's segment has this top bit, then the field's pointer slot, and then
/// a part number in the low [`PART_BITS`].
pub(super) const FIRST_SEGMENT: u32 = 1 << 31;
const PART_BITS: u32 = 22;
/// The size code of a list of `Float32`.
const FLOATS: u8 = 4;

/// The number of one segment of a field. Part 0 is the segment of pointers, and part `n` is the
/// `n`th vector.
fn segment_number(space: Space, part: usize) -> usize {
    (FIRST_SEGMENT | u32::from(space.pointer.get()) << PART_BITS) as usize | part
}

/// A double-far pointer to the landing pad at `word` in the segment of pointers. The pad is two
/// words: a far pointer to the vector, and the vector's list pointer.
fn double_far(space: Space, word: usize) -> Word {
    let far = u64::from_le_bytes(wire::far_pointer(segment_number(space, 0)));
    (far | 4 | (word as u64) << 3).to_le_bytes()
}

fn list_pointer(size: u8, len: usize) -> Word {
    (1 | u64::from(size) << 32 | (len as u64) << 35).to_le_bytes()
}

/// The far pointer that a record holds in place of its vectors.
pub(crate) fn pointer(space: Space) -> Word {
    if space.many == 0 { double_far(space, 0) } else { wire::far_pointer(segment_number(space, 0)) }
}

/// Builds the segment that [`pointer()`] leads to, for `count` vectors: the outer list if the field
/// has many vectors, and then a landing pad for each vector.
pub(crate) fn segment(space: Space, count: usize) -> Vec<u8> {
    let mut words = Vec::new();
    if space.many != 0 {
        words.push(list_pointer(wire::POINTERS, count));
        words.extend((0..count).map(|at| double_far(space, 1 + count + 2 * at)));
    }
    for part in 1..=count {
        words.push(wire::far_pointer(segment_number(space, part)));
        words.push(list_pointer(FLOATS, space.dimensions.get().into()));
    }
    words.into_flattened()
}

/// The bytes of the segment `number`, which is at least [`FIRST_SEGMENT`]. Returns `None` if they
/// are missing or damaged.
pub(super) fn fetch_segment<'t>(cx: &'t Context<'t>, owner: u64, number: u32) -> Option<&'t [u8]> {
    let vector_ids = vector_ids(cx, owner, ((number - FIRST_SEGMENT) >> PART_BITS) as u16).ok()?;
    match number as usize % (1 << PART_BITS) {
        0 => Some(vector_ids.segment),
        part => SlabReader::new(&cx.txn, vector_ids.space).words(vector_ids.slot(part - 1)?).ok(),
    }
}

/// The entry of `vector_ids` for a field that refers to the slabs. A missing entry is corruption.
pub(crate) fn vector_ids<'t>(
    cx: &'t Context<'t>,
    owner: u64,
    pointer: u16,
) -> Result<SlotList<'t>> {
    ids::get(&cx.txn, owner, pointer)?.ok_or_else(|| {
        Error::corrupt(format_args!("the vectors of {} are missing", cx.catalog.show(owner)))
    })
}

/// The vectors of one field, borrowed from the map. A single vector needs no allocation.
pub(crate) type VectorSlices<'t> = SmallVec<[&'t [f32]; 1]>;

/// Borrows the vectors in the slots that `vector_ids` lists.
pub(crate) fn slices<'t>(
    cx: &'t Context<'t>,
    vector_ids: &SlotList<'t>,
) -> Result<VectorSlices<'t>> {
    let slab_reader = SlabReader::new(&cx.txn, vector_ids.space);
    vector_ids.slots().map(|slot| slab_reader.borrow_vector(slot)).collect()
}

/// Copies a vector field into a list of numbers or, if it has many vectors, a list of lists.
pub(super) fn value(cx: &Context<'_>, owner: u64, pointer: u16) -> Result<Value<'static>> {
    let vector_ids = vector_ids(cx, owner, pointer)?;
    Ok(match &slices(cx, &vector_ids)?[..] {
        [only] if vector_ids.space.many == 0 => only.iter().copied().collect(),
        all => all.iter().map(|vector| vector.iter().copied().collect::<Value<'_>>()).collect(),
    })
}

/// Appends a copy of a vector field to `out`, as a message of one segment.
pub(super) fn append_as_message(
    cx: &Context<'_>,
    owner: u64,
    pointer: u16,
    out: &mut Vec<u8>,
) -> Result<()> {
    let vector_ids = vector_ids(cx, owner, pointer)?;
    let damaged = |_| super::stored::damaged(cx, owner);
    let vectors = slices(cx, &vector_ids)?;
    let (mut writer, mut first) = Writer::begin(out, MAX_VALUE_BYTES);
    if vector_ids.space.many != 0 {
        first = writer.new_list(first, wire::POINTERS, vectors.len()).map_err(damaged)?;
    } else if vectors.len() != 1 {
        return Err(super::stored::damaged(cx, owner));
    }
    for (pointer, vector) in (first..).zip(vectors) {
        let at = writer.new_list(pointer, FLOATS, vector.len()).map_err(damaged)?;
        writer.bytes_from(at)[..size_of_val(vector)].copy_from_slice(vector.as_bytes());
    }
    Ok(())
}

/// Validates the Cap'n Proto value of a vector field, and appends its numbers to `out`.
pub(crate) fn parse(def: &VectorDef, value: Pointer<'_>, out: &mut Vec<f32>) -> Result<(), String> {
    let mut parse_one = |pointer: Pointer<'_>| {
        let list = pointer.as_list().filter(|list| list.size == FLOATS);
        let numbers = list.map(|list| (list.element(0).0.data, list.len));
        let start = out.len();
        let (bytes, len) = numbers.unwrap_or_default();
        out.extend(bytes.as_chunks().0.iter().take(len).map(|bytes| f32::from_le_bytes(*bytes)));
        validate(def, &out[start..])
    };
    if !def.many {
        return parse_one(value);
    }
    let list = value.as_list().filter(|list| list.size == wire::POINTERS);
    let list = list.ok_or("it is not a list of vectors")?;
    if list.len > MAX_VECTORS {
        return Err(format!("a field holds at most {MAX_VECTORS} vectors, not {}", list.len));
    }
    (0..list.len).try_for_each(|at| {
        parse_one(list.element(at).0.pointer(at)).map_err(|why| format!("in item {at}, {why}"))
    })
}

/// Checks that a vector may be stored in the field, or used as a query on it: it has the right
/// dimensions, finite numbers, and a length that the metric can handle.
pub(crate) fn validate(def: &VectorDef, vector: &[f32]) -> Result<(), String> {
    if vector.len() != usize::from(def.dimensions) {
        let found = vector.len();
        let wanted = def.dimensions;
        return Err(format!("the vector has {found} dimensions, but the field has {wanted}"));
    }
    // Separate sums let the compiler use SIMD.
    let mut sums = [0f64; 8];
    for numbers in vector.chunks(sums.len()) {
        for (sum, x) in sums.iter_mut().zip(numbers) {
            *sum += f64::from(*x) * f64::from(*x);
        }
    }
    let [least, most] = LENGTH_RANGE;
    let length = sums.iter().sum::<f64>().sqrt();
    if length <= most && (length >= least || def.metric != Metric::Cosine) {
        return Ok(());
    }
    Err(match vector.iter().position(|number| !number.is_finite()) {
        Some(at) => format!("number {at} of the vector is {}; each must be finite", vector[at]),
        None if length == 0.0 => "a zero vector has no direction, so it has no cosine".into(),
        None if length > most => {
            format!("the vector's length is {length:.1e}; the most is {most:e}")
        }
        None => format!("the vector's length is {length:.1e}; under cosine the least is {least:e}"),
    })
}
