//! Hooks for this project's own tests and fuzzers.

use std::sync::Arc;

pub use object_store;

use super::Snapshots;
use super::error::Result;
use super::format::blob::Blob;
use super::format::csr::{Reader, recompute_checksums};
use super::format::rows::{Merge, Stream};
use super::objects::location::Location;
use crate::storage::adjacency::Entry;

/// Opens snapshots in any object store, such as one that injects faults.
pub fn snapshots_in(store: Arc<dyn object_store::ObjectStore>) -> Snapshots {
    Snapshots::at("test:", Location::Bucket(store, "graph".into())).expect("a thread")
}

fn rows(stream: Stream<'_>) -> Result<Vec<(Entry, bool)>> {
    let mut merge = Merge::new([Ok(stream)])?;
    let mut rows = Vec::new();
    while let Some(row) = merge.peek() {
        rows.push((row.key, row.deleted));
        merge.advance()?;
    }
    Ok(rows)
}

/// Reads arbitrary bytes as a CSR file, once as they are and once with recomputed checksums. Errors
/// are ignored. It panics only if looking up a node gives other rows than reading the whole file.
pub fn probe_csr(bytes: &[u8]) {
    let mut resealed = bytes.to_vec();
    let identity = recompute_checksums(&mut resealed);
    for bytes in [bytes.to_vec(), resealed] {
        let (edge_type, inverse) = identity.unwrap_or_default();
        let open = || Reader::open(Blob::in_memory("probe", bytes.clone()), edge_type, inverse);
        let (Ok(reader), Ok(all)) = (open(), open().and_then(|reader| rows(reader.stream(None))))
        else {
            continue;
        };
        for own in all.chunk_by(|a, b| a.0.node == b.0.node).take(8) {
            assert_eq!(
                reader.rows_of(own[0].0.node, None).and_then(rows).ok().as_deref(),
                Some(own)
            );
        }
    }
}
