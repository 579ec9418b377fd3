//! Chooses the files and groups of rows that a search must read, and merges their rows.
//!
//! A group whose statistics rule the condition out has no match. But if it is in a delta, its rows
//! replace older ones that may match. So the keys of such a group are still read, if an older group
//! that may match covers the same nodes.

use std::collections::HashMap;
use std::rc::Rc;

use super::predicate::Predicate;
use super::reader::InPlaceReader;
use crate::snapshot::error::Result;
use crate::snapshot::format::manifest::{File, FileKind};
use crate::snapshot::format::rows::{Batch, Merge};
use crate::snapshot::format::select::{GroupRead, GroupedFile, Selection, select};
use crate::snapshot::format::summary;

/// Reads the records of one type that meet a condition, with the `wanted` columns. The merge also
/// has tombstones, which the caller must skip.
pub(super) fn matching_rows<'s>(
    reader: &InPlaceReader,
    predicate: Predicate<'s>,
    wanted: Vec<usize>,
) -> Result<Merge<'s>> {
    let record_type = predicate.record_type;
    let kind = if record_type.is_edge { FileKind::Out } else { FileKind::Nodes };
    let files: Vec<_> = reader.chain.files_of(record_type, kind).collect();
    // The first and the last node of each group that may match, in the files seen so far.
    let mut candidates: Vec<[u64; 2]> = Vec::new();
    let mut reads = Vec::new();
    for file in files.into_iter().rev() {
        let may_match = file_may_match(&predicate, file);
        if !may_match && !overlaps(&candidates, file.summary.node_range()) {
            continue;
        }
        let opened = reader.open(record_type, file)?;
        let [least, greatest] = file.summary.node_range();
        let within_file = |[first, last]: [u64; 2]| [first.max(least), last.min(greatest)];
        let nodes: Vec<_> = opened.node_ranges().into_iter().map(within_file).collect();
        let is_tested = match may_match {
            true => groups_that_may_match(&predicate, &*opened, nodes.len())?,
            false => vec![false; nodes.len()],
        };
        let groups = (0..nodes.len()).map(|group| GroupRead {
            group,
            is_tested: is_tested[group],
            hides_older: overlaps(&candidates, nodes[group]),
        });
        let groups: Vec<_> = groups.filter(|read| read.is_tested || read.hides_older).collect();
        candidates
            .extend(groups.iter().filter(|read| read.is_tested).map(|read| nodes[read.group]));
        reads.push((opened, groups));
    }

    let tested = predicate.columns.clone();
    let choose = move |batch: &Batch<'static>, chosen: &mut Vec<usize>| {
        let is_match = |at: &usize| !batch.deleted[*at] && predicate.passes(&batch.columns, *at);
        chosen.extend((0..batch.keys.len()).filter(is_match));
    };
    let column_set = &record_type.column_set;
    let selection = Rc::new(Selection { column_set, tested, choose: Box::new(choose), wanted });
    let newest_first = reads.into_iter().rev();
    Merge::new(newest_first.map(|(file, groups)| Ok(select(file, groups, selection.clone()))))
}

fn overlaps(ranges: &[[u64; 2]], [first, last]: [u64; 2]) -> bool {
    ranges.iter().any(|other| other[0] <= last && first <= other[1])
}

/// False if the statistics in the manifest rule out every row of the file.
fn file_may_match(predicate: &Predicate<'_>, file: &File) -> bool {
    let places = predicate.comparisons.iter().map(|comparison| &comparison.place);
    let statistics =
        places.map(|place| summary::statistics(&file.summary, &place.name, place.ty()));
    let statistics: Vec<_> = statistics.collect();
    file.summary.rows > file.summary.tombstones && predicate.outcomes(|at| &statistics[at]).may_pass
}

/// For each of the file's `groups`, false if its statistics rule out every row.
fn groups_that_may_match(
    predicate: &Predicate<'_>,
    file: &dyn GroupedFile,
    groups: usize,
) -> Result<Vec<bool>> {
    let column_set = &predicate.record_type.column_set;
    // Many comparisons may be of one field, whose statistics are fetched once.
    let mut by_name = HashMap::new();
    for place in predicate.comparisons.iter().map(|comparison| &comparison.place) {
        if !by_name.contains_key(&place.name) {
            let found = file.statistics(column_set, place.column, &place.path)?;
            by_name.insert(&place.name, found);
        }
    }
    let may_match = |group: usize| {
        predicate.outcomes(|at| &by_name[&predicate.comparisons[at].place.name][group]).may_pass
    };
    Ok((0..groups).map(may_match).collect())
}
