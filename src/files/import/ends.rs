//! Finds the nodes at the ends of edges, by key or by the ids that link the rows of an import.

use std::ops::Range;

use smallvec::SmallVec;

use super::fill::{Filler, RowError};
use super::ids::Ids;
use super::open::KeyId;
use crate::error::Result;
use crate::files::cell::{Cell, CellError};
use crate::files::layout::{End, Layout};
use crate::files::names;
use crate::files::names::named_type;
use crate::files::read::{Batch, Row};
use crate::files::titles::Title;
use crate::graph::Loader;
use crate::id::type_of;
use crate::schema::{Catalog, TypeInfo};
use crate::storage::Table;
use crate::value::Value;

/// Where one end of an edge type is looked for.
pub(super) struct EndLookup<'c> {
    pub end: End,
    pub types: Vec<&'c TypeInfo>,
    /// The type that the file's name suggests, which settles a key that several types have.
    preferred: Option<u16>,
}

impl<'c> EndLookup<'c> {
    pub fn both(
        catalog: &'c Catalog,
        info: &TypeInfo,
        layout: &Layout,
        file_name: &str,
    ) -> Option<[Self; 2]> {
        let mut ends = layout.ends.clone()?;
        let allows = |side: usize, node: &TypeInfo| {
            !node.is_edge() && (info.ends[side].is_empty() || info.ends[side].contains(&node.id))
        };
        let named = |end: &End| {
            let name = end.type_name.as_deref().unwrap_or(layout.type_prefix(end));
            let noun = Title::parse(&layout.columns[end.column].name).noun;
            let by_noun = || names::match_node_type(catalog, &noun).filter(|_| layout.positional);
            // In an open graph, a name that was given and is no type's is a label.
            if catalog.is_open() && end.type_name.is_some() {
                return catalog.type_in(Table::Nodes, name);
            }
            names::match_type(catalog, false, name).filter(|_| !name.is_empty()).or_else(by_noun)
        };
        let words = names::stem_words(file_name);
        let mentioned: Vec<_> =
            words.iter().filter_map(|word| names::match_node_type(catalog, word)).collect();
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
            let preferred = [mentioned.first(), mentioned.last()][side].map(|node| node.id);
            Self { types: catalog.types().filter(fits).collect(), preferred, end }
        }))
    }
}

/// One end of an edge.
pub(super) enum Found<'c> {
    Node(u64),
    /// No node has this key, and it is clear which type would.
    Missing(&'c TypeInfo, Box<Value<'static>>),
    /// No node has these values of a label's key.
    MissingUntyped(KeyId, Vec<Value<'static>>),
}

/// The nodes at one end of a run of rows, looked up together so that their cache misses overlap.
#[derive(Default)]
pub(super) struct EndPrefetch<'b> {
    type_id: u16,
    first_row: usize,
    nodes: Vec<Option<u64>>,
    keys: Vec<Value<'b>>,
    /// The rows that have no key to look up.
    gaps: Vec<usize>,
}

impl<'b> EndPrefetch<'b> {
    /// It finds nothing where the end may be of several types.
    pub fn look(
        &mut self,
        loader: &mut Loader<'_, '_>,
        ids: &Ids,
        (filler, lookup): (Filler<'_>, &EndLookup<'_>),
        batch: &'b Batch,
        rows: Range<usize>,
    ) -> Result<()> {
        self.nodes.clear();
        let [info] = lookup.types[..] else { return Ok(()) };
        let column = lookup.end.column;
        let converter = filler.converter(lookup.end.column);
        self.type_id = info.id;
        self.first_row = rows.start;
        let is_other = |row: Row<'_>| {
            let named = lookup.end.type_column.and_then(|column| row.get(column).text());
            named.is_some_and(|name| name != info.name && name != info.shown_name)
        };
        if !ids.takes_keys(&lookup.end, info) {
            let group = lookup.end.group.as_deref().unwrap_or_default();
            let cells = rows.map(|at| batch.row(at).get(column).present());
            self.nodes.extend(
                cells.map(|cell| ids.get(group, cell?).filter(|id| type_of(*id) == info.id)),
            );
            return Ok(());
        }
        self.keys.clear();
        self.gaps.clear();
        let ty = crate::files::cell::sole_key_type(info);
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
    pub fn get(&self, lookup: &EndLookup<'_>, row: usize) -> Option<u64> {
        let same = matches!(lookup.types[..], [only] if only.id == self.type_id);
        self.nodes.get(row.wrapping_sub(self.first_row)).copied()?.filter(|_| same)
    }
}

/// Where the ends that were not prefetched are looked up, and which of them may be created.
pub(super) struct Finder<'a, 'c, 'w, 'g> {
    pub loader: &'a mut Loader<'w, 'g>,
    pub catalog: &'c Catalog,
    pub ids: &'a Ids,
    /// Whether a missing node of this type may be created.
    pub may_create: &'a dyn Fn(&TypeInfo) -> bool,
    /// The types whose keys are the ids by which this import's files link them.
    pub keyed_by_id: &'a [u16],
}

impl<'c> Finder<'_, 'c, '_, '_> {
    /// Looks up one end, wherever it may be. `type_cell` is the row's cell for that end's type.
    pub fn find(
        &mut self,
        filler: Filler<'_>,
        lookup: &EndLookup<'c>,
        cell: Cell<'_>,
        type_cell: Cell<'_>,
    ) -> Result<Found<'c>, RowError> {
        let end = &lookup.end;
        let refuse = |problem| Err(RowError::at(end.column, problem));
        let empty =
            || refuse(format!("{} names no node, and an edge needs both its ends", cell.brief()));
        if cell.present().is_none() {
            return empty();
        }
        let linked = self.ids.get(end.group.as_deref().unwrap_or_default(), cell);
        // An open graph's export names its untyped nodes by their ids, though here they may have keys.
        let is_untyped_id =
            type_cell.is_blank() && cell.text().is_some_and(|id| id.starts_with("node:"));
        if let Some(node) = linked.filter(|_| end.group.is_some() || is_untyped_id) {
            return Ok(Found::Node(node));
        }
        let named = (!type_cell.is_blank()).then_some(type_cell).map(|name| {
            let info = named_type(self.catalog, false, &name.spelling());
            info.map_err(|error| RowError::at(end.type_column, error.to_string()))
        });
        let named = named.transpose()?;
        let types = if named.is_some() { named.as_slice() } else { &lookup.types };
        let create = types.iter().all(|info| (self.may_create)(info));
        let mut holders = SmallVec::<[_; 2]>::new();
        let mut missing = None;
        let mut invalid = None;
        for info in types.iter().copied() {
            let mut found =
                [linked.filter(|node| type_of(*node) == info.id && info.key().is_none())];
            let id_is_key = create && types.len() == 1 && self.keyed_by_id.contains(&info.id);
            if self.ids.takes_keys(end, info) || id_is_key {
                match filler.converter(end.column).key(info, cell) {
                    Ok(Value::Null) if types.len() == 1 => return empty(),
                    Ok(Value::Null) => {}
                    Ok(key) => {
                        self.loader.ids_of_keys(info.id, std::slice::from_ref(&key), &mut found)?;
                        missing = Some((info, key));
                    }
                    Err(ambiguous @ CellError::Ambiguous(..)) => {
                        return Err(RowError::Row(Some(end.column), ambiguous));
                    }
                    Err(error) => invalid = Some(error),
                }
            }
            holders.extend(found[0].map(|node| (info, node)));
        }
        let preferred = holders.iter().find(|(info, _)| Some(info.id) == lookup.preferred);

        let names = || types.iter().map(|info| info.name.as_str()).collect::<Vec<_>>().join(" or ");
        match (preferred.map_or(&holders[..], std::slice::from_ref), missing, invalid) {
            ([(_, node)], ..) => Ok(Found::Node(*node)),
            ([(first, _), (second, _), ..], ..) => refuse(format!(
                "{} is a key of both {} and {}; say which with --from-type or --to-type, in a column ~from_type or \
                 ~to_type, or with a title like {}.id",
                cell.brief(),
                first.name,
                second.name,
                first.name
            )),
            (_, Some((info, key)), _) if create && types.len() == 1 => {
                Ok(Found::Missing(info, key.into_owned().into()))
            }
            (_, None, Some(error)) => Err(RowError::Row(Some(end.column), error)),
            (_, Some(_), _) if end.group.is_none() => refuse(format!(
                "no {} has the key {}; {}",
                names(),
                cell.brief(),
                match create {
                    true =>
                        "to create the node, give its type with --from-type or --to-type, or in a column ~from_type or ~to_type",
                    false if end.by_place => {
                        "add the node, or pass --create-nodes or --skip-bad-rows; if the ends are in \
                         other columns, name them with --from and --to"
                    }
                    false => "add the node, or pass --create-nodes or --skip-bad-rows",
                }
            )),
            _ => refuse(format!(
                "no {} in this import has the id {}; ids link only files that are imported together, so \
                 add the node or its file, or pass --skip-bad-rows",
                names(),
                cell.brief()
            )),
        }
    }
}
