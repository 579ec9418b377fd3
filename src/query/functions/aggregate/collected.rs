//! The values that `collect` and the percentiles keep.

use crate::query::failure::Outcome;
use crate::query::value::{Value, list_bytes};

/// Values in the order of their rows. A value that stands for several rows is repeated only at the
/// end, so that the budget can refuse a huge weight before anything is allocated.
#[derive(Clone, Default)]
pub(super) struct Collected<'t> {
    values: Vec<Value<'t>>,
    /// The position and the weight of each value whose weight is above 1.
    repeats: Vec<(usize, usize)>,
    /// The size of the list that [`into_vec`](Self::into_vec) will make.
    heap_bytes: usize,
}

impl<'t> Collected<'t> {
    pub fn push(&mut self, value: Value<'t>, weight: u64) -> Outcome<()> {
        let weight = usize::try_from(weight).unwrap_or(usize::MAX);
        self.grow(list_bytes(1).saturating_add(value.heap_bytes()).saturating_mul(weight))?;
        if weight > 1 {
            self.repeats.push((self.values.len(), weight));
        }
        self.values.push(value);
        Ok(())
    }

    fn grow(&mut self, bytes: usize) -> Outcome<()> {
        self.heap_bytes = self.heap_bytes.saturating_add(bytes);
        Value::check_size(self.heap_bytes)
    }

    pub fn heap_bytes(&self) -> usize {
        self.heap_bytes
    }

    pub fn into_vec(self) -> Vec<Value<'t>> {
        if self.repeats.is_empty() {
            return self.values;
        }
        let extra: usize = self.repeats.iter().map(|(_, weight)| weight - 1).sum();
        let mut all = Vec::with_capacity(self.values.len() + extra);
        let mut repeats = self.repeats.into_iter().peekable();
        for (position, value) in self.values.into_iter().enumerate() {
            let weight = repeats.next_if(|(at, _)| *at == position).map_or(1, |(_, weight)| weight);
            all.extend(std::iter::repeat_n(value, weight));
        }
        all
    }
}
