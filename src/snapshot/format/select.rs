//! Reads chosen rows and columns from chosen groups of a data file.
//!
//! A group is read in two steps. The first reads the keys and the columns that decide which rows
//! are wanted. The second reads the wanted columns, and only for those rows.

use std::rc::Rc;
use std::sync::Arc;

use super::blob::Blob;
use super::columns::ColumnSet;
use super::rows::{Batch, Stream};
use super::statistics::Statistics;
use crate::snapshot::error::Result;
use crate::value::Value;

/// The values of some rows, by column.
pub(in crate::snapshot) type Columns = Vec<Vec<Value<'static>>>;
/// Results that are decoded one at a time.
pub(in crate::snapshot) type Lazy<'s, T> = Box<dyn Iterator<Item = Result<T>> + 's>;

/// An open node file or edge file. Both consist of groups of rows, in key order.
///
/// Wherever a method takes `columns`, they are positions in the [`ColumnSet`], ascending. Wherever
/// it takes a `blob`, that is a [`caching`](Blob::caching) copy of the file's own.
pub(in crate::snapshot) trait GroupedFile {
    fn blob(&self) -> &Blob;

    /// For each group, bounds on the first and the last node that has a row in it.
    fn node_ranges(&self) -> Vec<[u64; 2]>;

    /// For each group, the statistics of the member at `path` within a column. An empty path means
    /// the column itself.
    fn statistics(
        &self,
        column_set: &ColumnSet,
        column: usize,
        path: &[String],
    ) -> Result<Vec<Statistics>>;

    /// How many of the leading `groups` to fetch together. The answer is at least one.
    fn fetched_together(&self, _groups: &[GroupRead]) -> usize {
        1
    }

    /// Fetches the keys of the groups `keys_of`, and `columns` of the groups `columns_of`, with
    /// concurrent requests. A file whose groups are fetched singly does nothing.
    fn prefetch(
        &self,
        _blob: &Blob,
        _keys_of: &[usize],
        _columns_of: &[usize],
        _columns: &[usize],
    ) -> Result<()> {
        Ok(())
    }

    /// Reads the keys and the `columns` of every row of a group.
    fn rows<'s>(
        &self,
        blob: &Blob,
        column_set: &'s ColumnSet,
        columns: &[usize],
        group: usize,
    ) -> Result<Lazy<'s, Batch<'static>>>;

    /// Reads `columns` for the chosen rows of a group. There is at least one of each.
    fn values<'s>(
        &self,
        blob: &Blob,
        column_set: &'s ColumnSet,
        columns: &[usize],
        chosen: &Chosen,
    ) -> Result<Lazy<'s, Columns>>;
}

/// Appends the positions of the wanted rows of a batch to a list, ascending.
pub(in crate::snapshot) type Choose<'s> = Box<dyn Fn(&Batch<'static>, &mut Vec<usize>) + 's>;

/// Which rows and columns to read.
pub(in crate::snapshot) struct Selection<'s> {
    pub column_set: &'s ColumnSet,
    /// The columns of the batches that `choose` is given.
    pub tested: Vec<usize>,
    pub choose: Choose<'s>,
    /// The columns of the result.
    pub wanted: Vec<usize>,
}

/// What to read of one group.
#[derive(Clone, Copy)]
pub(in crate::snapshot) struct GroupRead {
    pub group: usize,
    /// False if no row is wanted, so that only the keys are read.
    pub is_tested: bool,
    /// Whether the rows that are not wanted appear as tombstones, to hide older rows in a merge.
    pub hides_older: bool,
}

/// The result of the first step for one group.
pub(in crate::snapshot) struct Chosen {
    pub group: usize,
    /// How many rows the group has.
    pub rows: usize,
    /// The positions of the wanted rows in the group.
    pub positions: Vec<usize>,
    /// The rows of the result, with no columns yet.
    kept: Batch<'static>,
    /// For each row of `kept`, whether it is wanted.
    is_wanted: Vec<bool>,
}

/// Reads the selected rows of `groups`, which must ascend. Nothing is fetched until the stream is
/// read.
pub(in crate::snapshot) fn select<'s>(
    file: Arc<dyn GroupedFile>,
    groups: Vec<GroupRead>,
    selection: Rc<Selection<'s>>,
) -> Stream<'s> {
    let name = file.blob().name().clone();
    let mut done = 0;
    let fetches = std::iter::from_fn(move || {
        let rest = Some(&groups[done..]).filter(|rest| !rest.is_empty())?;
        let together = &rest[..file.fetched_together(rest)];
        done += together.len();
        Some(read_together(&file, together, &selection))
    });
    Stream(name, Box::new(fetches.flat_map(or_failure)))
}

/// The items of a lazy result, or else its error as the only item.
pub(super) fn or_failure<'s, T: 's>(lazy: Result<Lazy<'s, T>>) -> Lazy<'s, T> {
    lazy.unwrap_or_else(|error| Box::new(std::iter::once(Err(error))))
}

/// Takes the first step for all of `groups`, and returns batches that take the second.
fn read_together<'s>(
    file: &Arc<dyn GroupedFile>,
    groups: &[GroupRead],
    selection: &Rc<Selection<'s>>,
) -> Result<Lazy<'s, Batch<'static>>> {
    let blob = file.blob().caching();
    let all: Vec<_> = groups.iter().map(|read| read.group).collect();
    let tested: Vec<_> =
        groups.iter().filter(|read| read.is_tested).map(|read| read.group).collect();
    file.prefetch(&blob, &all, &tested, &selection.tested)?;
    let chosen = groups.iter().map(|read| choose_rows(&**file, &blob, *read, selection));
    let chosen = chosen.collect::<Result<Vec<_>>>()?;

    let with_rows = chosen.iter().filter(|chosen| !chosen.positions.is_empty());
    let with_rows: Vec<_> = with_rows.map(|chosen| chosen.group).collect();
    file.prefetch(&blob, &[], &with_rows, &selection.wanted)?;
    let file = file.clone();
    let selection = selection.clone();
    let batches = move |chosen| or_failure(with_values(&*file, &blob, chosen, &selection));
    Ok(Box::new(chosen.into_iter().flat_map(batches)))
}

fn choose_rows(
    file: &dyn GroupedFile,
    blob: &Blob,
    read: GroupRead,
    selection: &Selection<'_>,
) -> Result<Chosen> {
    let mut chosen = Chosen {
        group: read.group,
        rows: 0,
        positions: Vec::new(),
        kept: Batch::default(),
        is_wanted: Vec::new(),
    };
    let columns = if read.is_tested { &selection.tested[..] } else { &[] };
    let mut wanted = Vec::new();
    for batch in file.rows(blob, selection.column_set, columns, read.group)? {
        let batch = batch?;
        wanted.clear();
        if read.is_tested {
            (selection.choose)(&batch, &mut wanted);
        }
        let Chosen { rows, positions, kept, is_wanted, .. } = &mut chosen;
        positions.extend(wanted.iter().map(|at| *rows + at));
        if read.hides_older {
            kept.keys.extend(&batch.keys);
            kept.deleted.resize(kept.keys.len(), true);
            is_wanted.resize(kept.keys.len(), false);
            for at in &wanted {
                kept.deleted[*rows + at] = batch.deleted[*at];
                is_wanted[*rows + at] = true;
            }
        } else {
            kept.keys.extend(wanted.iter().map(|at| batch.keys[*at]));
            kept.deleted.extend(wanted.iter().map(|at| batch.deleted[*at]));
            is_wanted.resize(kept.keys.len(), true);
        }
        *rows += batch.keys.len();
    }
    Ok(chosen)
}

/// Joins the kept rows of a group with the values of the wanted ones.
fn with_values<'s>(
    file: &dyn GroupedFile,
    blob: &Blob,
    chosen: Chosen,
    selection: &Selection<'s>,
) -> Result<Lazy<'s, Batch<'static>>> {
    if chosen.positions.is_empty() || selection.wanted.is_empty() {
        return Ok(Box::new(std::iter::once(Ok(chosen.kept))));
    }
    let mut values = file.values(blob, selection.column_set, &selection.wanted, &chosen)?;
    let Chosen { kept, is_wanted, .. } = chosen;
    let blob = blob.clone();
    let mut done = 0;
    let mut next = move |columns: Option<Columns>| {
        let count = columns.as_ref().map_or(0, |columns| columns[0].len());
        // The batch runs up to the next wanted row that these columns do not cover.
        let rest = &is_wanted[done..];
        let mut places = rest.iter().enumerate().filter(|(_, is_wanted)| **is_wanted);
        if places.by_ref().take(count).count() < count || (count == 0 && !rest.is_empty()) {
            return Some(Err(blob.damaged("its columns differ in length")));
        }
        let len = places.next().map_or(rest.len(), |(at, _)| at);
        let columns = columns?.into_iter().map(|column| spread(column, &rest[..len]));
        let rows = done..done + len;
        done += len;
        Some(Ok(Batch {
            keys: kept.keys[rows.clone()].to_vec(),
            deleted: kept.deleted[rows].to_vec(),
            columns: columns.collect(),
        }))
    };
    Ok(Box::new(std::iter::from_fn(move || match values.next().transpose() {
        Ok(columns) => next(columns),
        Err(error) => Some(Err(error)),
    })))
}

/// Puts a null among `values` for each row that is not wanted.
fn spread(values: Vec<Value<'static>>, is_wanted: &[bool]) -> Vec<Value<'static>> {
    if values.len() == is_wanted.len() {
        return values;
    }
    let mut values = values.into_iter();
    let value = |is_wanted: &bool| if *is_wanted { values.next() } else { None };
    is_wanted.iter().map(value).map(Option::unwrap_or_default).collect()
}
