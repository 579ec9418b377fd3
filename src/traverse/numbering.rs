//! Numbers the nodes of a snapshot from zero, so that algorithms can keep their state in arrays.

use crate::error::{Error, Result};
use crate::id::{compose, type_of};
use crate::schema::{Context, TypeInfo};
use crate::storage::meta::Item;
use crate::storage::{Table, records};

/// How the nodes of one type are numbered.
#[derive(Clone, Default)]
pub(crate) struct Section {
    first_number: u32,
    count: u32,
    first_id: u64,
    /// The ids, unless they are consecutive.
    ids: Vec<u64>,
    /// The number of each id from the first on, where there are gaps but not too many.
    numbers: Vec<u32>,
}

/// Stands for an id that has no number.
pub(crate) const NONE: u32 = u32::MAX;

impl Section {
    /// Appends `item(number)` for the number of each id.
    #[cfg(feature = "algorithms")]
    #[inline(always)]
    pub fn extend<T>(
        &self,
        ids: impl Iterator<Item = u64>,
        out: &mut Vec<T>,
        item: impl Fn(u32) -> T,
    ) {
        match self.ids.is_empty() {
            true => out.extend(ids.map(self.consecutive()).map(item)),
            false => out.extend(ids.map(|id| item(self.number(id)))),
        }
    }

    #[inline(always)]
    fn consecutive(&self) -> impl Fn(u64) -> u32 + use<> {
        let Self { first_id, first_number, count, .. } = *self;
        move |id| match id.wrapping_sub(first_id) {
            offset if offset < count.into() => first_number + offset as u32,
            _ => NONE,
        }
    }

    #[inline]
    fn number(&self, id: u64) -> u32 {
        let offset = id.wrapping_sub(self.first_id);
        if self.ids.is_empty() {
            self.consecutive()(id)
        } else if self.numbers.is_empty() {
            self.ids.binary_search(&id).map_or(NONE, |at| self.first_number + at as u32)
        } else {
            self.numbers.get(offset as usize).copied().unwrap_or(NONE)
        }
    }
}

/// Numbers follow the order of ids.
pub(crate) struct Numbering {
    /// By type id.
    sections: Vec<Section>,
    len: u32,
}

impl Numbering {
    /// Numbers the nodes of the types that `included` picks.
    pub fn new(cx: &Context<'_>, included: impl Fn(&TypeInfo) -> bool) -> Result<Self> {
        let mut sections = Vec::new();
        let mut len = 0u32;
        for info in cx.catalog.types().filter(|info| !info.is_edge() && included(info)) {
            let counter = Item::Type(info.id).counter(&cx.txn)?;
            let mut section =
                Section { first_number: len, first_id: compose(info.id, 1), ..Section::default() };
            let mut count = counter.live.get();
            if counter.live != counter.last {
                let scan = records::scan(&cx.txn, Table::Nodes, records::ids_of(info.id), false)?;
                section.ids = scan.map(|entry| Ok(entry?.id)).collect::<Result<_>>()?;
                count = section.ids.len() as u64;
            }
            let total =
                u32::try_from(count.saturating_add(len.into())).ok().filter(|total| *total < NONE);
            len = total
                .ok_or_else(|| Error::Limit(format!("an algorithm takes under {NONE} nodes")))?;
            section.count = count as u32;
            if let [first, .., last] = section.ids[..]
                && last - first < count * 8
            {
                section.first_id = first;
                section.numbers = vec![NONE; (last - first + 1) as usize];
                for (id, number) in section.ids.iter().zip(section.first_number..) {
                    section.numbers[(id - first) as usize] = number;
                }
            }
            sections.resize(
                info.id.into(),
                Section { first_number: section.first_number, ..Section::default() },
            );
            sections.push(section);
        }
        Ok(Self { sections, len })
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline]
    pub fn section(&self, id: u64) -> Option<&Section> {
        self.sections.get(usize::from(type_of(id)))
    }

    #[inline]
    pub fn number(&self, id: u64) -> Option<u32> {
        Some(self.section(id)?.number(id)).filter(|number| *number != NONE)
    }

    /// `number` must be below [`len`](Self::len).
    #[inline]
    pub fn id(&self, number: u32) -> u64 {
        let section =
            &self.sections[self.sections.partition_point(|s| s.first_number + s.count <= number)];
        let offset = number - section.first_number;
        section.ids.get(offset as usize).copied().unwrap_or(section.first_id + u64::from(offset))
    }
}
