//! What the planner asks about a step, whatever its kind.

use capngraph_cypher::ir::{Expr, Slot};

use super::step::{Action, IndexSeek, Merge, Source, Steps, Write};

impl Action {
    /// Whether the step gives the same rows, all told, however its input is divided.
    pub fn takes_rows_one_by_one(&self) -> bool {
        !matches!(
            self,
            Self::Aggregate(_)
                | Self::Distinct(_)
                | Self::Sort(_)
                | Self::Skip(_)
                | Self::Limit(_)
                | Self::Call(_)
                | Self::Write(_)
                | Self::Parallel(_)
        )
    }

    /// False if the step is sure to leave the slot as it is.
    pub fn may_bind(&self, slot: Slot) -> bool {
        match self {
            Self::Filter(_) | Self::TestFields(_) | Self::Combine(_) => false,
            Self::Require(require) => require.slot == slot,
            Self::Scan(scan) => scan.slot == slot,
            Self::Expand(expand) => [expand.edge, expand.to].contains(&slot),
            Self::Connect(expand) => expand.edge == slot,
            Self::Project(items) => items.iter().any(|(bound, _)| *bound == slot),
            Self::Join(join) => join.outputs.contains(&slot),
            _ => true,
        }
    }

    /// The steps that run inside this one.
    pub fn nested(&self) -> &[Steps] {
        match self {
            Self::Join(join) => std::slice::from_ref(&join.steps),
            Self::Parallel(parallel) => std::slice::from_ref(&parallel.work),
            Self::Expand(expand) => match &expand.candidates {
                Some(candidates) => std::slice::from_ref(&candidates.steps),
                None => &[],
            },
            Self::Apply(apply) => &apply.parts,
            Self::Write(write) => match &**write {
                Write::Merge(Merge { search: apply, .. })
                | Write::Apply(apply)
                | Write::ForEachRow(apply) => &apply.parts,
                _ => &[],
            },
            _ => &[],
        }
    }
}

impl Source {
    /// Visits the expressions that are evaluated for each row.
    pub fn for_each_expr(&self, mut visit: impl FnMut(&Expr)) {
        match self {
            Self::Type(_) | Self::Label(..) => {}
            Self::Id(seek) => visit(&seek.sought.expr),
            Self::Hash(seek) => visit(&seek.value),
            Self::Index(seek) => {
                let IndexSeek { equal, bounds, .. } = &**seek;
                equal.iter().for_each(|sought| visit(&sought.expr));
                [&bounds.low, &bounds.high, &bounds.prefix].into_iter().flatten().for_each(visit);
            }
        }
    }
}
