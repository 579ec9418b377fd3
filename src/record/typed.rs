//! Lets capnpc's generated readers and builders work on our records.

use std::cell::Cell;

use capnp::message::{
    self, HeapAllocator, ReaderOptions, ReaderSegments, ScratchSpaceHeapAllocator,
};
use capnp::{Word, any_pointer};

use super::wire::{Pointer, Unwritable};
use super::{Draft, Fields, MAX_VALUE_BYTES, Stored, vectors};
use crate::error::{Error, Result};
use crate::marker::{Builder, Node, Typed};
use crate::schema::{Context, TypeInfo};
use crate::storage::cold::{self, Part};
use crate::value::Value;

/// A builder holds a record with all its cold values, so it has room for four of the largest.
const MAX_BUILDER_WORDS: usize = MAX_VALUE_BYTES / 2;

/// A node type that has a `key`.
pub trait Keyed: Typed + Node {
    /// The key's type: a tuple if it has several fields.
    type Key<'a>;
    #[doc(hidden)]
    fn key_value(key: Self::Key<'_>) -> Value<'_>;
}

/// Presents a record as a Cap'n Proto message. Segment 0 is its hot bytes, and segment `n` is the
/// cold field in slot `n - 1`. The segments of vector fields start at [`vectors::FIRST_SEGMENT`].
pub(super) struct Segments<'t> {
    pub cx: &'t Context<'t>,
    pub id: u64,
    pub hot: &'t [u8],
    /// The segment that was last fetched, with its number. A getter asks for the same segment
    /// several times.
    last: Cell<(u32, &'t [u8])>,
}

pub(super) type Message<'t> = message::Reader<Segments<'t>>;

#[inline]
pub(super) fn message<'t>(cx: &'t Context<'t>, id: u64, hot: &'t [u8]) -> Message<'t> {
    // No traversal limit is set. capnp counts repeated reads against it, so a record that is read
    // often would start to fail.
    limited_message(cx, id, hot, None)
}

#[inline]
fn limited_message<'t>(
    cx: &'t Context<'t>,
    id: u64,
    hot: &'t [u8],
    traversal_limit_in_words: Option<usize>,
) -> Message<'t> {
    static NULL: [Word; 1] = [capnp::word(0, 0, 0, 0, 0, 0, 0, 0)];
    let hot = if hot.is_empty() { Word::words_to_bytes(&NULL) } else { hot };
    let options = ReaderOptions { traversal_limit_in_words, ..ReaderOptions::new() };
    message::Reader::new(Segments { cx, id, hot, last: Cell::new((0, &[])) }, options)
}

impl<'t> Segments<'t> {
    /// Fetches any segment but the first. If the value is missing or unreadable this returns
    /// `None`, and the getter fails with an error that names the segment.
    #[inline(never)]
    fn cold(&self, segment: u32) -> Option<&'t [u8]> {
        if self.last.get().0 != segment {
            let found = match segment {
                vectors::FIRST_SEGMENT.. => vectors::fetch_segment(self.cx, self.id, segment),
                _ => cold::get(&self.cx.txn, self.id, Part::field(segment as usize - 1)).ok()?,
            };
            self.last.set((segment, found?));
        }
        Some(self.last.get().1)
    }
}

impl ReaderSegments for Segments<'_> {
    #[inline]
    fn get_segment(&self, segment: u32) -> Option<&[u8]> {
        if segment == 0 { Some(self.hot) } else { self.cold(segment) }
    }
}

impl Draft {
    /// Calls `fill` with a generated builder, takes the declared fields from it, and then sets
    /// `fields`. The builder starts as a copy of `old`, the stored bytes of the record that the
    /// draft replaces, which are empty for a new record.
    pub fn build<T: Typed>(
        &mut self,
        cx: &Context<'_>,
        info: &TypeInfo,
        old: &[u8],
        fields: &Fields<'_>,
        fill: impl FnOnce(Builder<'_, T>) -> Result<()>,
    ) -> Result<()> {
        let mut scratch = [capnp::word(0, 0, 0, 0, 0, 0, 0, 0); 64];
        let allocator = ScratchSpaceHeapAllocator::new(Word::words_to_bytes_mut(&mut scratch));
        let mut builder = message::Builder::new(allocator);
        if !old.is_empty() {
            // Damaged pointers can share a target, so without a limit the copy might never end.
            let old = limited_message(cx, self.owner, old, Some(MAX_BUILDER_WORDS));
            let copied = builder.set_root(old.get_root::<any_pointer::Reader<'_>>()?);
            // capnp reports only that a segment is missing. Loading the cold values gives the real
            // cause.
            copied.map_err(|error| {
                self.load_external_values(cx, info).err().unwrap_or(error.into())
            })?;
        }
        fill(builder.get_root()?)?;
        let is_older_program = T::IDENTITY.fingerprint != info.fingerprint;
        let previous = is_older_program.then(|| Stored::new(cx, self.owner, old)).transpose()?;
        match &*builder.get_segments_for_output() {
            [segment] => self.take_message(cx, info, segment, previous),
            _ => {
                let segment = as_one_segment(info, builder.get_root_as_reader()?)?;
                self.take_message(cx, info, segment.get_segments_for_output()[0], previous)
            }
        }?;
        self.set_all(cx, info, fields)
    }

    /// Takes the declared fields from a builder's message. An error names the field at fault.
    fn take_message(
        &mut self,
        cx: &Context<'_>,
        info: &TypeInfo,
        segment: &[u8],
        previous: Option<Stored<'_>>,
    ) -> Result<()> {
        let root = Pointer::root(segment).as_struct().ok_or((usize::MAX, Unwritable::Malformed));
        let taken = root.and_then(|root| self.take_fields(&cx.catalog, info, root, previous));
        taken.map_err(|(slot, cause)| {
            let column = info.columns.iter().find(|column| {
                column
                    .shape
                    .slot()
                    .is_some_and(|s| s.ty.bits().is_none() && s.offset as usize == slot)
            });
            let field = column.map_or("*", |column| &column.name);
            Error::InvalidValue {
                place: format!("{}.{field}", info.name),
                problem: cause.to_string(),
            }
        })
    }
}

/// Copies a message that a builder has spread over several segments into a single segment.
fn as_one_segment(
    info: &TypeInfo,
    root: any_pointer::Reader<'_>,
) -> Result<message::Builder<HeapAllocator>> {
    let words = root.target_size()?.word_count + 1;
    if words > MAX_BUILDER_WORDS as u64 {
        let most = MAX_BUILDER_WORDS >> 17;
        let name = &info.name;
        return Err(Error::Limit(format!("a builder holds at most {most} MiB of one {name}")));
    }
    let mut flat = message::Builder::new(HeapAllocator::new().first_segment_words(words as u32));
    flat.set_root(root)?;
    Ok(flat)
}
