//! The *extras* of a record are its labels and open properties. They lie between its root pointer
//! and its struct, where Cap'n Proto's readers do not look.
//!
//! The encoding is a series of varints: the number of labels plus one, the labels' ids, and then
//! for each property its name's id and its value. Ids ascend, and zeros pad the end.

use super::property;
use crate::storage::varint::{self, Input};

/// A single word of zeros in place of the extras means that they are in the `cold` table.
pub(crate) const SPILLED: &[u8] = &[0; 8];

/// Encoded extras, split into the labels and the properties.
#[derive(Clone, Copy)]
pub(crate) struct Extras<'a> {
    labels: Input<'a>,
    properties: Input<'a>,
}

impl<'a> Extras<'a> {
    /// Returns `None` if the labels are malformed. Empty `bytes` are a record without extras.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut input = Input(bytes);
        let count = if input.is_empty() { 0 } else { input.number::<usize>()?.checked_sub(1)? };
        let labels = input.0;
        (0..count).try_for_each(|_| input.number::<u32>().map(drop))?;
        Some(Self { labels: Input(&labels[..labels.len() - input.0.len()]), properties: input })
    }

    pub fn labels(mut self) -> impl Iterator<Item = u32> + use<'a> {
        std::iter::from_fn(move || self.labels.number())
    }

    /// The id of each property's name, with its encoded value. Malformed bytes give one `None`
    /// item, which ends the iteration.
    pub fn properties(self) -> impl Iterator<Item = Option<(u32, &'a [u8])>> + use<'a> {
        let mut input = self.properties;
        std::iter::from_fn(move || {
            input.0.first().filter(|&&byte| byte != 0)?;
            let entry = input.number().and_then(|name| Some((name, property::take(&mut input)?)));
            if entry.is_none() {
                input = Input(&[]);
            }
            Some(entry)
        })
    }
}

/// Appends extras, padded to whole words. It appends nothing if there are none.
pub(crate) fn encode<'a>(
    labels: &[u32],
    properties: impl ExactSizeIterator<Item = (u32, &'a [u8])>,
    out: &mut Vec<u8>,
) {
    if labels.is_empty() && properties.len() == 0 {
        return;
    }
    varint::put(out, labels.len() as u64 + 1);
    for &label in labels {
        varint::put(out, label);
    }
    for (name, value) in properties {
        varint::put(out, name);
        out.extend_from_slice(value);
    }
    out.resize(out.len().next_multiple_of(8), 0);
}
