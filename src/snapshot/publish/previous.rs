//! Reads what a publish needs of the chain that it continues: its digests, and some of its rows.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use crate::snapshot::chain::{Chain, RecordType};
use crate::snapshot::error::{Result, SnapshotError};
use crate::snapshot::format::digests::{self, Digests};
use crate::snapshot::format::manifest::{File, FileKind};
use crate::snapshot::format::rows::{Batch, Key, Merge, key_of};
use crate::snapshot::format::select::{GroupRead, Selection, select};
use crate::snapshot::objects::client::Objects;

/// The digests that describe the newest version of `chain`.
///
/// Returns `None` if a file of digests is lost, or if a version has none, as those of the first
/// release do not. Older digests would miss that version's changes.
pub(super) fn digests(objects: &Objects, chain: &Chain) -> Result<Option<Digests>> {
    let mut files = Vec::new();
    for manifest in &chain.manifests {
        let Some(file) = &manifest.digests else { return Ok(None) };
        files.push(file);
        if file.complete {
            break;
        }
    }
    if !files.last().is_some_and(|oldest| oldest.complete) {
        return Ok(None);
    }
    let mut all = Digests::new();
    for file in files.iter().rev() {
        match digests::fetch_into(objects, &file.object, &mut all) {
            Err(SnapshotError::Missing { .. } | SnapshotError::Damaged { .. }) => return Ok(None),
            fetched => fetched?,
        }
    }
    Ok(Some(all))
}

/// The newest row of each key within `spans`, from the chain's files of one type and kind. Only the
/// groups of rows that may have such a key are fetched.
pub(super) fn rows<'s>(
    objects: &Arc<Objects>,
    chain: Option<&Chain>,
    record_type: &'s RecordType,
    kind: FileKind,
    spans: &'s [Range<Key>],
) -> Result<Merge<'s>> {
    let spans_over = move |[first, last]: [u64; 2]| {
        let rest = &spans[spans.partition_point(|span| span.end <= [first, 0, 0])..];
        rest.iter().take_while(move |span| span.start[0] <= last)
    };
    let choose = move |batch: &Batch<'static>, chosen: &mut Vec<usize>| {
        let Some((first, last)) = batch.keys.first().zip(batch.keys.last()) else { return };
        let position = |bound: Key| batch.keys.partition_point(|key| key_of(key) < bound);
        for span in spans_over([first.node, last.node]) {
            chosen.extend(position(span.start)..position(span.end));
        }
    };
    let selection = Rc::new(Selection {
        column_set: &record_type.column_set,
        tested: Vec::new(),
        choose: Box::new(choose),
        wanted: (0..record_type.column_set.columns.len()).collect(),
    });
    let is_needed = |nodes: [u64; 2]| spans_over(nodes).next().is_some();
    let stream = |file: &File| {
        let opened = record_type.open(objects, file)?;
        let groups = opened.node_ranges().into_iter().enumerate();
        let groups = groups.filter(|(_, nodes)| is_needed(*nodes));
        let groups =
            groups.map(|(group, _)| GroupRead { group, is_tested: true, hides_older: false });
        Ok(select(opened, groups.collect(), selection.clone()))
    };
    let files = chain.into_iter().flat_map(|chain| chain.files_of(record_type, kind));
    Merge::new(files.filter(|file| is_needed(file.summary.node_range())).map(stream))
}
