//! Finds the nodes at the ends of edges, by key or by the ids that link the rows of an import.

use std::ops::Range;

use super::binding::named_type;
use super::fill::{Filler, Refusal};
use super::ids::Ids;
use crate::error::Result;
use crate::id::type_of;
use crate::schema::{Catalog, TypeInfo};
use crate::transfer::Loader;
use crate::transfer::files::cell::{Cell, Misfit};
use crate::transfer::files::layout::{End, Layout};
use crate::transfer::files::names;
use crate::transfer::files::read::{Batch, Row};
use crate::value::Value;

/// Where one end of an edge type is looked for.
pub(super) struct Reach<'c> {
    pub end: End,
    pub types: Vec<&'c TypeInfo>,
}

impl<'c> Reach<'c> {
    pub fn both(catalog: &'c Catalog, info: &TypeInfo, layout: &Layout) -> Option<[Self; 2]> {
        let mut ends = layout.ends.clone()?;
        let allows = |side: usize, node: &TypeInfo| {
            !node.is_edge() && (info.ends[side].is_empty() || info.ends[side].contains(&node.id))
        };
        let named = |end: &End| names::match_type(catalog, false, layout.type_clue(end));
        // Columns that are named after types can stand either way round.
        if let ([Some(first), Some(second)], true) = (ends.each_ref().map(named), layout.positional)
            && !(allows(0, first) && allows(1, second))
            && allows(0, second)
            && allows(1, first)
        {
            ends.reverse();
        }
        Some([0, 1].map(|side| {
            let end = ends[side].clone();
            let named = named(&end).filter(|node| allows(side, node) && end.type_column.is_none());
            let fits =
                |node: &&TypeInfo| allows(side, node) && named.is_none_or(|n| n.id == node.id);
            Self { types: catalog.types().filter(fits).collect(), end }
        }))
    }
}

/// One end of an edge.
pub(super) enum Found<'c> {
    Node(u64),
    /// No node has this key, and it is clear which type would.
    Missing(&'c TypeInfo, Box<Value<'static>>),
}

/// The nodes at one end of a run of rows, looked up together so that their cache misses overlap.
#[derive(Default)]
pub(super) struct Ahead<'b> {
    type_id: u16,
    first_row: usize,
    nodes: Vec<Option<u64>>,
    keys: Vec<Value<'b>>,
    /// The rows that have no key to look up.
    gaps: Vec<usize>,
}

impl<'b> Ahead<'b> {
    /// It finds nothing where the end may be of several types.
    pub fn look(
        &mut self,
        loader: &mut Loader<'_, '_>,
        ids: &Ids,
        (filler, reach): (Filler<'_>, &Reach<'_>),
        batch: &'b Batch,
        rows: Range<usize>,
    ) -> Result<()> {
        self.nodes.clear();
        let [info] = reach.types[..] else { return Ok(()) };
        let (column, converter) = (reach.end.column, filler.converter(reach.end.column));
        (self.type_id, self.first_row) = (info.id, rows.start);
        let is_other = |row: Row<'_>| {
            let named = reach.end.type_column.and_then(|column| row.get(column).text());
            named.is_some_and(|name| name != info.name)
        };
        if !ids.takes_keys(&reach.end, info) {
            let group = reach.end.group.as_deref().unwrap_or_default();
            let cells = rows.map(|at| batch.row(at).get(column).present());
            self.nodes.extend(
                cells.map(|cell| ids.get(group, cell?).filter(|id| type_of(*id) == info.id)),
            );
            return Ok(());
        }
        self.keys.clear();
        self.gaps.clear();
        let ty = crate::transfer::files::cell::sole_key_type(info);
        for (offset, at) in rows.enumerate() {
            let row = batch.row(at);
            let cell = if is_other(row) { Cell::Null } else { row.get(column) };
            match ty.map_or_else(|| converter.key(info, cell), |ty| converter.convert(ty, cell)) {
                Ok(Value::Null) | Err(_) => self.gaps.push(offset),
                Ok(key) => self.keys.push(key),
            }
        }
        self.nodes.resize(self.keys.len(), None);
        loader.ids_of_keys(info.id, &self.keys, &mut self.nodes)?;
        self.gaps.iter().for_each(|gap| self.nodes.insert(*gap, None));
        Ok(())
    }

    #[inline]
    pub fn get(&self, reach: &Reach<'_>, row: usize) -> Option<u64> {
        let same = matches!(reach.types[..], [only] if only.id == self.type_id);
        self.nodes.get(row.wrapping_sub(self.first_row)).copied()?.filter(|_| same)
    }
}

/// Looks up one end of one row, wherever it may be.
pub(super) fn find<'c>(
    loader: &mut Loader<'_, '_>,
    (catalog, ids): (&'c Catalog, &Ids),
    (filler, reach): (Filler<'_>, &Reach<'c>),
    row: Row<'_>,
    create: bool,
) -> Result<Found<'c>, Refusal> {
    let (end, cell) = (&reach.end, row.get(reach.end.column));
    let refuse = |problem| Err(Refusal::at(end.column, problem));
    let empty =
        || refuse(format!("{} names no node, and an edge needs both its ends", cell.brief()));
    if cell.present().is_none() {
        return empty();
    }
    let linked = ids.get(end.group.as_deref().unwrap_or_default(), cell);
    if let (Some(node), Some(_)) = (linked, &end.group) {
        return Ok(Found::Node(node));
    }
    let named = end.type_column.and_then(|column| row.get(column).present()).map(|name| {
        let info = named_type(catalog, false, &name.spelling());
        info.map_err(|error| Refusal::at(end.type_column, error.to_string()))
    });
    let named = named.transpose()?;
    let types = if named.is_some() { named.as_slice() } else { &reach.types };
    let (mut holder, mut missing, mut misfit) = (None, None, None);
    for info in types.iter().copied() {
        let mut found = [linked.filter(|node| type_of(*node) == info.id && info.key().is_none())];
        if ids.takes_keys(end, info) {
            match filler.converter(end.column).key(info, cell) {
                Ok(Value::Null) if types.len() == 1 => return empty(),
                Ok(Value::Null) => {}
                Ok(key) => {
                    loader.ids_of_keys(info.id, std::slice::from_ref(&key), &mut found)?;
                    missing = Some((info, key));
                }
                Err(unsure @ Misfit::Unsure(..)) => {
                    return Err(Refusal::Row(Some(end.column), unsure));
                }
                Err(bad) => misfit = Some(bad),
            }
        }
        if let Some((first, _)) = found[0].and_then(|node| holder.replace((info, node))) {
            return refuse(format!(
                "{} is a key of both {} and {}; say which in a column ~from_type or ~to_type, or \
                 with a title like {}.id",
                cell.brief(),
                first.name,
                info.name,
                first.name
            ));
        }
    }
    let names = || types.iter().map(|info| info.name.as_str()).collect::<Vec<_>>().join(" or ");
    match (holder, missing, misfit) {
        (Some((_, node)), ..) => Ok(Found::Node(node)),
        (_, Some((info, key)), _) if create && types.len() == 1 => {
            Ok(Found::Missing(info, key.into_owned().into()))
        }
        (_, None, Some(misfit)) => Err(Refusal::Row(Some(end.column), misfit)),
        (_, Some(_), _) if end.group.is_none() => refuse(format!(
            "no {} has the key {}; {}",
            names(),
            cell.brief(),
            match create {
                true => "to create the node, give its type in a column ~from_type or ~to_type",
                false if end.by_place => {
                    "add the node, or pass --create-nodes or --skip-bad-rows; if the ends are in \
                     other columns, name them with --from and --to"
                }
                false => "add the node, or pass --create-nodes or --skip-bad-rows",
            }
        )),
        _ => refuse(format!(
            "no {} in this import has the id {}; ids link only files that are imported together, so \
             add the node's file, or pass --skip-bad-rows",
            names(),
            cell.brief()
        )),
    }
}
