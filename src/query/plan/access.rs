//! The ways to find the records of one variable without following an edge.

use capngraph_cypher::functions::Function;
use capngraph_cypher::ir::{Comparison, Expr, ExprKind, KeyId, LabelId, Slot, TextTest};
use capngraph_cypher::types::TypeId;

use super::expressions::{as_variable, has_subquery};
use super::graph::{PatternGraph, PatternNode};
use super::{Bounds, HashSeek, IdSeek, IndexSeek, Planner, Rewrite, Sought, Source};
use crate::error::Result;
use crate::schema::model::{IndexKind, Int, Ty, Unit};
use crate::schema::{self, Index, TypeInfo};

/// The cost of a descent of a B+tree, where reading one row of a batch costs 1.
pub(super) const SEEK_COST: f64 = 25.0;
/// The cost of starting a scan. It is above a seek's, so that even a tiny graph uses its indexes.
const SCAN_COST: f64 = 60.0;

/// A node or edge variable.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub slot: Slot,
    pub types: &'a [TypeId],
    /// `None` for an edge.
    pub node: Option<&'a PatternNode>,
}

impl<'a> Target<'a> {
    pub fn node(node: &'a PatternNode) -> Self {
        Self { slot: node.slot, types: &node.types, node: Some(node) }
    }
}

#[derive(Clone, Default)]
pub(super) struct Access {
    pub sources: Vec<Source>,
    /// How many records it finds for each row.
    pub rows: f64,
    /// The cost for each row.
    pub cost: f64,
    /// The cost that is paid once.
    pub setup: f64,
}

/// A condition on the variable, whose other side is known before the variable is.
enum Restriction<'a> {
    Id { value: &'a Expr, is_list: bool },
    Equal { key: KeyId, value: &'a Expr, is_list: bool, condition: usize },
    Low(KeyId, &'a Expr),
    High(KeyId, &'a Expr),
    Prefix(KeyId, &'a Expr),
}

impl Planner<'_, '_> {
    /// The cheapest way to find a variable's records for `input_rows` rows. `is_known` tells which
    /// of the pattern's slots are bound by then.
    pub(super) fn access(
        &self,
        graph: &PatternGraph,
        target: Target<'_>,
        input_rows: f64,
        is_known: &dyn Fn(Slot) -> bool,
    ) -> Result<Access> {
        let mut restrictions = Vec::new();
        for &position in graph.conditions_on.get(&target.slot).into_iter().flatten() {
            let condition = &graph.conditions[position];
            let others_are_known =
                condition.needs.iter().all(|slot| *slot == target.slot || is_known(*slot));
            if condition.is_deterministic && others_are_known {
                restrictions.extend(self.restriction(&condition.expr, position, target.slot));
            }
        }
        let use_indexes = self.rewrites.has(Rewrite::UseIndexes);
        if use_indexes && let Some(access) = id_access(self, target, &restrictions) {
            return Ok(access);
        }
        let mut access = Access::default();
        for &id in target.types {
            let (mut source, mut rows) = self.plain_source(target, id)?;
            let info = self.statistics.catalog().numbered(id).filter(|_| use_indexes);
            let population = rows;
            for (info, index) in
                info.iter().flat_map(|info| info.indexes.iter().map(move |index| (info, index)))
            {
                if self.index_covers(target, index)
                    && let Some(seek) = self.index_seek(target, info, index, &restrictions)
                    && let found = seek_rows(self, &seek, population)?
                    && (found < rows || !matches!(source, Source::Index(_)))
                {
                    source = Source::Index(Box::new(seek));
                    rows = found;
                }
            }
            access.cost +=
                rows + if matches!(source, Source::Index(_)) { SEEK_COST } else { SCAN_COST };
            access.rows += rows;
            access.sources.push(source);
        }
        Ok(self.with_hash_join(access, &restrictions, input_rows))
    }

    /// The source of all the variable's records of one type, and their number.
    fn plain_source(&self, target: Target<'_>, id: TypeId) -> Result<(Source, f64)> {
        let count = self.statistics.type_count(id)?;
        let node = target.node.filter(|_| self.rewrites.has(Rewrite::UseIndexes));
        Ok(match node.map(|node| self.rarest_label(node, id)).transpose()?.flatten() {
            Some((labelled, label)) => (Source::Label(id, label), count.min(labelled) as f64),
            None => (Source::Type(id), count as f64),
        })
    }

    /// Turns a scan that would run for many rows into one that runs once and fills a hash table.
    fn with_hash_join(
        &self,
        scan: Access,
        restrictions: &[Restriction<'_>],
        input_rows: f64,
    ) -> Access {
        let has_index = scan.sources.iter().any(|source| matches!(source, Source::Index(_)));
        if !self.rewrites.has(Rewrite::HashJoin) || has_index || input_rows < 3.0 {
            return scan;
        }
        for restriction in restrictions {
            if let Restriction::Equal { key, value, is_list: false, .. } = *restriction {
                let rows = scan.rows.sqrt().min(scan.rows * 0.02);
                let seek = HashSeek { sources: scan.sources, key, value: value.clone() };
                let sources = vec![Source::Hash(seek)];
                return Access { sources, rows, cost: rows + 2.0, setup: scan.cost * 3.0 };
            }
        }
        scan
    }

    fn restriction<'e>(
        &self,
        expr: &'e Expr,
        condition: usize,
        slot: Slot,
    ) -> Option<Restriction<'e>> {
        let is_independent =
            |expr: &Expr| !has_subquery(expr) && !self.facts.slots(expr).contains(&slot);
        let property = |expr: &Expr| match &expr.kind {
            ExprKind::Property(base, key) if as_variable(base) == Some(slot) => Some(*key),
            _ => None,
        };
        let equal = |subject: &Expr, value, is_list| match &subject.kind {
            ExprKind::Variable(found) if *found == slot => Some(Restriction::Id { value, is_list }),
            ExprKind::Function(Function::Id | Function::ElementId, arguments)
                if as_variable(&arguments[0]) == Some(slot) =>
            {
                Some(Restriction::Id { value, is_list })
            }
            _ => Some(Restriction::Equal { key: property(subject)?, value, is_list, condition }),
        };
        match &expr.kind {
            ExprKind::In(subject, list) if is_independent(list) => equal(subject, list, true),
            ExprKind::TextTest(TextTest::StartsWith, subject, prefix) if is_independent(prefix) => {
                Some(Restriction::Prefix(property(subject)?, prefix))
            }
            ExprKind::Compare(comparison, left, right) => {
                let is_flipped = is_independent(left);
                let (subject, value) = if is_flipped { (right, left) } else { (left, right) };
                let is_less = matches!(comparison, Comparison::Less | Comparison::LessOrEqual);
                match comparison {
                    _ if !is_independent(value) => None,
                    Comparison::NotEqual => None,
                    Comparison::Equal => equal(subject, value, false),
                    _ if is_less != is_flipped => {
                        Some(Restriction::High(property(subject)?, value))
                    }
                    _ => Some(Restriction::Low(property(subject)?, value)),
                }
            }
            _ => None,
        }
    }

    /// Whether every match of the variable is among the records that the index covers.
    fn index_covers(&self, target: Target<'_>, index: &Index) -> bool {
        matches!(index.label, None | Some(schema::LabelScope::Every))
            || self.indexed_label(target, index).is_some()
    }

    /// The label that the index is on, if every match of the variable has it.
    fn indexed_label(&self, target: Target<'_>, index: &Index) -> Option<LabelId> {
        let indexes = self.statistics.catalog().label_indexes();
        let name = &indexes.iter().find(|other| other.id == index.id)?.label;
        target.node?.labels.iter().copied().find(|label| *self.label_name(*label) == **name)
    }

    fn index_seek(
        &self,
        target: Target<'_>,
        info: &TypeInfo,
        index: &Index,
        restrictions: &[Restriction<'_>],
    ) -> Option<IndexSeek> {
        let storage_of = |source: &schema::Source| match *source {
            schema::Source::Column(column) if index.label.is_none() => {
                info.columns[column].shape.slot().map(|slot| slot.ty.clone())
            }
            _ => None,
        };
        let mut seek = IndexSeek {
            index: index.id,
            name: index.name.clone(),
            types: vec![info.id],
            label: self.indexed_label(target, index),
            storage: index.sources.iter().map(storage_of).collect(),
            equal: Vec::new(),
            bounds: Bounds::default(),
            is_unique: false,
            decided: Vec::new(),
        };
        for (position, (source, name)) in index.sources.iter().zip(&index.fields).enumerate() {
            let is_field = |key: KeyId| {
                let key = &self.statement.keys[key.0 as usize];
                let column = key.columns.iter().find(|(id, _)| *id == info.id);
                match column {
                    Some((_, column)) => *source == schema::Source::Column(*column),
                    None => matches!(source, schema::Source::Property(_)) && *key.name == **name,
                }
            };
            // A label's index has a 32-bit float widened, and a query reads it as a short decimal.
            if let (Some(_), schema::Source::Column(column)) = (index.label, source)
                && info.columns[*column].ty() == Some(&Ty::Float32)
            {
                break;
            }
            let has_list = seek.equal.iter().any(|sought| sought.is_list);
            let equal = restrictions.iter().filter_map(|restriction| match *restriction {
                Restriction::Equal { is_list: true, .. } if has_list => None,
                Restriction::Equal { key, value, is_list, condition } if is_field(key) => {
                    Some((key, value, is_list, condition))
                }
                _ => None,
            });
            if let Some((key, value, is_list, condition)) = equal.min_by_key(|found| found.2) {
                // For other kinds, an index finds more than `=` accepts, such as the same instant
                // in another zone.
                let is_exact = matches!(
                    seek.storage[position],
                    Some(Ty::Text | Ty::Int(Int { unit: Unit::Number, .. }))
                );
                let holds_any_kind =
                    index.label.is_some() || matches!(source, schema::Source::Property(_));
                let unfiltered = (holds_any_kind && !is_list).then_some(key);
                seek.equal.push(Sought { expr: value.clone(), is_list, unfiltered });
                if is_exact || unfiltered.is_some() {
                    seek.decided.push(condition);
                }
                continue;
            }
            // An index orders an enum by its numbers, and a query orders it by its names.
            if !matches!(seek.storage[position], Some(Ty::Enum(_))) {
                seek.bounds = bounds(restrictions, is_field);
            }
            break;
        }
        seek.is_unique = index.kind != IndexKind::Plain && seek.equal.len() == index.fields.len();
        let Bounds { low, high, prefix } = &seek.bounds;
        let is_bounded = low.is_some() || high.is_some() || prefix.is_some();
        (is_bounded || !seek.equal.is_empty()).then_some(seek)
    }
}

fn bounds(restrictions: &[Restriction<'_>], is_field: impl Fn(KeyId) -> bool) -> Bounds {
    let mut bounds = Bounds::default();
    for restriction in restrictions {
        let (bound, value) = match *restriction {
            Restriction::Low(key, value) if is_field(key) => (&mut bounds.low, value),
            Restriction::High(key, value) if is_field(key) => (&mut bounds.high, value),
            Restriction::Prefix(key, value) if is_field(key) => (&mut bounds.prefix, value),
            _ => continue,
        };
        *bound = Some(value.clone());
    }
    bounds
}

fn id_access(
    planner: &Planner<'_, '_>,
    target: Target<'_>,
    restrictions: &[Restriction<'_>],
) -> Option<Access> {
    restrictions.iter().find_map(|restriction| {
        let Restriction::Id { value, is_list } = *restriction else { return None };
        let sought = Sought { expr: value.clone(), is_list, unfiltered: None };
        let rows = if is_list { planner.list_length(value) } else { 1.0 };
        let sources = vec![Source::Id(IdSeek { sought, types: target.types.to_vec() })];
        Some(Access { sources, rows, cost: rows * 2.0, setup: 0.0 })
    })
}

fn seek_rows(planner: &Planner<'_, '_>, seek: &IndexSeek, population: f64) -> Result<f64> {
    let mut rows = population;
    for _ in &seek.equal {
        rows = rows.sqrt().min(rows * 0.02).max(1.0);
    }
    if seek.is_unique {
        rows = 1.0;
    } else if seek.equal.len() == seek.storage.len() {
        rows = planner.statistics.records_per_value(seek.index)?.unwrap_or(rows);
    }
    if let Some(list) = seek.equal.iter().find(|sought| sought.is_list) {
        rows *= planner.list_length(&list.expr);
    }
    let Bounds { low, high, prefix } = &seek.bounds;
    for (bound, share) in [(low, 0.4), (high, 0.4), (prefix, 0.1)] {
        if bound.is_some() {
            rows *= share;
        }
    }
    Ok(rows.min(population))
}
