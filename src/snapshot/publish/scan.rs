//! Reads a graph's records in the order in which a data file stores them.

use std::ops::Range;

use crate::graph::ReadTxn;
use crate::graph::read::Batch;
use crate::id::compose;
use crate::record::Record;
use crate::schema::TypeInfo;
use crate::snapshot::error::Result;
use crate::snapshot::format::manifest::FileKind;
use crate::snapshot::format::rows::{Key, key_of, node_key};
use crate::storage::adjacency::{self, Entry};
use crate::storage::{BATCH, Table, records};
use crate::traverse::dangling;

/// Calls `visit` with the key and the record of each node or edge of a type within `span`, in the
/// order of a data file of this kind. Edges are found through the adjacency table, which has that
/// order.
pub(super) fn each_record<'t>(
    txn: &'t ReadTxn<'t>,
    info: &'t TypeInfo,
    kind: FileKind,
    span: &Range<Key>,
    mut visit: impl FnMut(Entry, Record<'t>) -> Result<()>,
) -> Result<()> {
    let cx = &txn.cx;
    if kind == FileKind::Nodes {
        let all = records::ids_of(info.id);
        let ids = span.start[0].max(all.start)..span.end[0].min(all.end);
        for entry in records::scan(&cx.txn, Table::Nodes, ids, false)? {
            let entry = entry?;
            visit(node_key(entry.id), Record::new(cx, info, entry))?;
        }
        return Ok(());
    }
    let table = if kind == FileKind::In { Table::In } else { Table::Out };
    let first = Entry { node: span.start[0], far: span.start[1], edge: compose(info.id, 0) };
    let last = Entry { node: span.end[0], far: span.end[1], edge: records::ids_of(info.id).end };
    adjacency::for_each_block_within(&cx.txn, table, first..=last, |keys| {
        let keys = &keys[..keys.partition_point(|key| key_of(key) < span.end)];
        let keys = &keys[keys.partition_point(|key| key_of(key) < span.start)..];
        each_edge(txn, info, keys, &mut visit)
    })
}

/// Calls `visit` with each of `keys`, and the record of its edge.
pub(super) fn each_edge<'t>(
    txn: &'t ReadTxn<'t>,
    info: &'t TypeInfo,
    keys: &[Entry],
    mut visit: impl FnMut(Entry, Record<'t>) -> Result<()>,
) -> Result<()> {
    let cx = &txn.cx;
    let mut batch = Batch::new(cx);
    for keys in keys.chunks(BATCH) {
        let ids: [u64; BATCH] = std::array::from_fn(|at| keys.get(at).map_or(0, |key| key.edge));
        for (key, entry) in keys.iter().zip(batch.load(&ids[..keys.len()])?) {
            visit(*key, Record::new(cx, info, entry.ok_or_else(|| dangling(cx, key.edge))?))?;
        }
    }
    Ok(())
}
