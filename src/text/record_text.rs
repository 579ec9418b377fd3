//! The texts that a text index sees in one record.

use std::ops::Range;

use crate::error::Result;
use crate::record::Values;
use crate::schema::{TextIndex, TypeInfo};
use crate::value::Value;

/// One text of a record: a field, or an item of a field that is a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    /// The position among the index's fields.
    pub field: usize,
    /// The position in a list, or else zero.
    pub item: usize,
}

/// A copy of the indexed texts of a record. Values of any other kind are left out.
#[derive(Default, PartialEq)]
pub(super) struct RecordText {
    joined: String,
    places: Vec<(Place, Range<usize>)>,
}

impl RecordText {
    pub fn clear(&mut self) {
        self.joined.clear();
        self.places.clear();
    }

    pub fn read<'a>(
        &mut self,
        info: &TypeInfo,
        index: &TextIndex,
        record: &impl Values<'a>,
    ) -> Result<()> {
        self.clear();
        if !record.is_within(index.label)? {
            return Ok(());
        }
        for (field, source) in index.sources.iter().enumerate() {
            if !record.is_present(info, *source)? {
                continue;
            }
            let value = record.value(info, *source)?;
            let items = match &value {
                Value::List(items) => &items[..],
                single => std::slice::from_ref(single),
            };
            for (item, value) in items.iter().enumerate() {
                if let Value::Text(text) = value
                    && !text.is_empty()
                {
                    let start = self.joined.len();
                    self.joined.push_str(text);
                    self.places.push((Place { field, item }, start..self.joined.len()));
                }
            }
        }
        Ok(())
    }

    pub fn iter(&self) -> impl Iterator<Item = (Place, &str)> {
        self.places.iter().map(|(place, range)| (*place, &self.joined[range.clone()]))
    }
}
