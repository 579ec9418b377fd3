//! What paths and algorithms share: expanding many nodes, and reading the weights of edges.

use std::ops::ControlFlow;

use super::budget::Budget;
use crate::error::{Error, Result};
use crate::graph::read::Batch;
use crate::record::field::Name;
use crate::record::{Stored, Values};
use crate::schema::{Context, Source, TypeInfo};
use crate::storage::BATCH;
use crate::storage::adjacency::{EdgeSelector, Expansion, Run};

/// Calls `visit` with each run of edges of `nodes`, and with the position in `nodes` of the run's
/// node. It stops early if `visit` breaks.
#[inline]
pub(crate) fn expand<'t, B>(
    cx: &'t Context<'t>,
    nodes: &[u64],
    selectors: &[EdgeSelector],
    budget: &mut Budget,
    mut visit: impl FnMut(usize, Run<'t>) -> ControlFlow<B>,
) -> Result<Option<B>> {
    let mut expansion = Expansion::default();
    for (number, batch) in nodes.chunks(BATCH).enumerate() {
        expansion.load(&cx.txn, batch, selectors)?;
        while let Some((position, run)) = expansion.next(&cx.txn, batch)? {
            budget.spend(run.fars.len())?;
            if let ControlFlow::Break(found) = visit(number * BATCH + position, run) {
                return Ok(Some(found));
            }
        }
    }
    Ok(None)
}

/// The edge types that selectors follow.
pub(crate) fn edge_types<'t>(
    cx: &'t Context<'t>,
    selectors: &[EdgeSelector],
) -> impl Iterator<Item = &'t TypeInfo> {
    let followed = |info: &TypeInfo| {
        selectors.iter().any(|selector| [0, info.id].contains(&selector.edge_type))
    };
    cx.catalog.types().filter(move |info| info.is_edge() && followed(info))
}

/// Reads one numeric field of edges.
pub(crate) struct Weights<'t> {
    batch: Batch<'t>,
    name: Name,
    sources: Vec<(&'t TypeInfo, Source)>,
}

impl<'t> Weights<'t> {
    pub fn new(cx: &'t Context<'t>, selectors: &[EdgeSelector], name: Name) -> Result<Self> {
        let mut sources = Vec::new();
        let mut mismatch = None;
        for info in edge_types(cx, selectors) {
            match name.source(&cx.txn, info) {
                Ok(Source::Column(column))
                    if !info.columns[column].ty().is_some_and(|ty| ty.is_ordered()) => {}
                Ok(source) => sources.push((info, source)),
                Err(error) => mismatch = Some(error),
            }
        }
        // A type that lacks the field is an error only once one of its edges is met.
        mismatch
            .filter(|_| sources.is_empty())
            .map_or(Ok(Self { batch: Batch::new(cx), name, sources }), Err)
    }

    /// Appends the weight of each edge. One that is absent, negative or not a number is an error.
    pub fn read(&mut self, edges: &[u64], out: &mut Vec<f64>) -> Result<()> {
        let cx = self.batch.cx;
        for edges in edges.chunks(BATCH) {
            for (entry, &edge) in self.batch.load(edges)?.iter().zip(edges) {
                let record = Stored::new(cx, edge, entry.ok_or_else(|| dangling(cx, edge))?.bytes)?;
                let source =
                    self.sources.iter().find(|(info, _)| info.id == crate::id::type_of(edge));
                let value = source.map(|(info, source)| record.comparable(info, *source));
                let value = value.transpose()?.unwrap_or_default();
                out.push(
                    value.as_f64().filter(|weight| *weight >= 0.0).ok_or_else(|| {
                        Error::InvalidValue {
                            place: format!("`{}` of {}", self.name.text, cx.catalog.show(edge)),
                            problem: format!(
                                "{} is not a weight; a weight is a number, zero or more",
                                value.brief()
                            ),
                        }
                    })? + 0.0,
                );
            }
        }
        Ok(())
    }
}

/// The error for an adjacency entry whose edge or node has no record.
#[cold]
pub(crate) fn dangling(cx: &Context<'_>, id: u64) -> Error {
    Error::corrupt(format_args!("{} is linked to, but is not there", cx.catalog.show(id)))
}
