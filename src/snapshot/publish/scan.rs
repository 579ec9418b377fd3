//! Reads a graph's records in the order in which a data file stores them.

use crate::graph::ReadTxn;
use crate::graph::read::Batch;
use crate::record::Record;
use crate::snapshot::chain::RecordType;
use crate::snapshot::error::Result;
use crate::snapshot::format::manifest::FileKind;
use crate::snapshot::format::rows::node_key;
use crate::storage::adjacency::{self, Entry};
use crate::storage::{BATCH, Table, records};
use crate::traverse::dangling;

/// Calls `visit` with the key and the record of each node or edge of a type, in the order of a data
/// file of this kind. Edges are found through the adjacency table, which has that order.
pub(super) fn each_record<'t>(
    txn: &'t ReadTxn<'t>,
    record_type: &RecordType,
    kind: FileKind,
    mut visit: impl FnMut(Entry, Record<'t>) -> Result<()>,
) -> Result<()> {
    let cx = &txn.cx;
    let info = txn.cx.catalog.named(&record_type.name)?;
    if kind == FileKind::Nodes {
        for entry in records::scan(&cx.txn, Table::Nodes, records::ids_of(record_type.id), false)? {
            let entry = entry?;
            visit(node_key(entry.id), Record::new(cx, info, entry))?;
        }
        return Ok(());
    }
    let table = if kind == FileKind::In { Table::In } else { Table::Out };
    let mut batch = Batch::new(cx);
    adjacency::for_each_block(&cx.txn, table, record_type.id, |keys| {
        for keys in keys.chunks(BATCH) {
            let ids: [u64; BATCH] =
                std::array::from_fn(|at| keys.get(at).map_or(0, |key| key.edge));
            for (key, entry) in keys.iter().zip(batch.load(&ids[..keys.len()])?) {
                visit(*key, Record::new(cx, info, entry.ok_or_else(|| dangling(cx, key.edge))?))?;
            }
        }
        Ok(())
    })
}
