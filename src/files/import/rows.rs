//! Turns one row into a new record, or into a change of an old one.

use super::Import;
use super::binding::RowType;
use super::ends::{EndLookup, Finder, Found};
use super::fill::{Filler, RowError, Values};
use super::run::{BatchBuffers, File, Run};
use crate::error::Error;
use crate::files::cell::{Cell, needs_value};
use crate::files::error::Result;
use crate::files::read::{DeclaredNode, Row};
use crate::graph::apply::Change;
use crate::id::{sequence_of, type_of};
use crate::index::enforce;
use crate::schema::TypeInfo;
use crate::storage::Table;
use crate::storage::adjacency::{self, EdgeSelector};
use crate::value::Value;

impl Run<'_, '_, '_, '_> {
    /// Takes one row. A row that is refused has changed nothing.
    #[inline]
    pub fn row<'b>(
        &mut self,
        file: &mut File<'_, '_>,
        row: Row<'b>,
        at: usize,
        work: &mut BatchBuffers<'b>,
    ) -> Result<(), RowError> {
        if let Some(fault) = row.fault() {
            return Err(RowError::at(None, fault.into()));
        }
        let kind = match file.binding.layout.type_column {
            None => file.binding.only.clone(),
            column => file.binding.kind(row).map_err(|problem| RowError::at(column, problem))?,
        };
        let filler = file.filler(&kind);
        let plan = filler.plan;
        let values = &mut work.values;
        let complete = filler.convert(row, values)? == plan.needed.len() && !plan.intricate;
        let ends = match (&plan.ends, row.ends()) {
            (_, found @ Some(_)) => found,
            (Some(lookups), _) => match [0, 1].map(|side| work.ahead[side].get(&lookups[side], at))
            {
                [Some(from), Some(to)] => Some([from, to]),
                known => Some(self.ends(file, filler, &kind, row, values, known)?),
            },
            (None, _) => None,
        };
        let mut label_key = None;
        let old = match self.import.upsert {
            false => None,
            true if plan.info.is_untyped() => {
                let (key, value, old) = self.upsert_key(filler, &kind, values)?;
                label_key = Some((key, value));
                old
            }
            true => self.existing(filler, ends, values)?,
        };
        if !complete {
            filler.check(row, values, old.is_none())?;
        }
        let link = filler.layout.id.as_ref();
        let link =
            link.and_then(|(column, group)| Some((*column, group, row.get(*column).present()?)));
        if let Some((column, group, cell)) = link
            && self.ids.get(group, cell).is_some_and(|holder| Some(holder) != old)
        {
            let problem =
                format!("an earlier row has the id {} too; remove the duplicate", cell.brief());
            return Err(RowError::at(column, problem));
        }
        let mut column = None;
        let added = old.is_none().then(|| {
            let id = plan.info.id;
            self.loader
                .add(id, ends, |draft, cx, _| filler.fill(draft, cx, &kind, values, &mut column))
        });
        let id = match added {
            Some(Ok(id)) if plan.info.is_untyped() => {
                let label = kind.labels.as_ref().and_then(|labels| labels.first());
                self.count_untyped(label.map_or(plan.info.noun(), String::as_str));
                label_key.map_or(Ok(()), |(key, value)| self.label_keys.add(key, &value, id))?;
                id
            }
            Some(Ok(id)) => {
                self.tallies[usize::from(plan.info.id)].1 += 1;
                id
            }
            Some(Err(error)) => return Err(filler.locate(error, column)),
            None => {
                let id = old.unwrap_or_default();
                work.updates.push((row, kind.clone(), id, values.clone()));
                id
            }
        };
        if let Some((_, group, cell)) = link {
            self.ids.insert(group, cell, id)?;
        }
        Ok(())
    }

    /// The ends that were not found ahead. They are created only if the row is otherwise good.
    fn ends<'l>(
        &mut self,
        file: &'l File<'_, '_>,
        filler: Filler<'l>,
        kind: &RowType,
        row: Row<'_>,
        values: &Values<'_>,
        known: [Option<u64>; 2],
    ) -> Result<[u64; 2], RowError> {
        let mut found = [Found::Node(0), Found::Node(0)];
        for (side, lookup) in filler.plan.ends.iter().flatten().enumerate() {
            let type_cell = lookup.end.type_column.map_or(Cell::Null, |column| row.get(column));
            found[side] = match known[side] {
                Some(node) => Found::Node(node),
                None => {
                    self.find(file, filler, (side, lookup), row.get(lookup.end.column), type_cell)?
                }
            };
        }
        if let [Found::Node(from), Found::Node(to)] = found {
            return Ok([from, to]);
        }
        filler.check(row, values, true)?;
        let cx = self.loader.cx();
        let info = filler.plan.info;
        let mut trial = Change::default();
        let mut at = None;
        trial.start(cx, info);
        let tried = filler.fill(&mut trial.draft, cx, kind, values, &mut at);
        let tried = tried.and_then(|()| trial.validate_and_pack(cx, info, |_, _| Ok(None)));
        tried.map_err(|error| filler.locate(error, at))?;
        let mut ends = [0; 2];
        for side in [0, 1] {
            ends[side] = match (&found[side], &found[0]) {
                (Found::Node(node), _) => *node,
                (Found::Missing(_, key), Found::Missing(first, other))
                    if side == 1
                        && key == other
                        && matches!(found[1], Found::Missing(info, _) if info.id == first.id) =>
                {
                    ends[0]
                }
                (Found::Missing(info, key), _) => self.create(info, key)?,
                (Found::MissingUntyped(key, parts), _) => self.create_labelled(*key, parts)?,
            };
        }
        Ok(ends)
    }

    /// Whether a file may create the nodes of this type that its edges name.
    fn may_create(import: &Import, file: &File<'_, '_>, info: &TypeInfo) -> bool {
        import.create_nodes || file.implies_nodes() || import.unlisted_types.contains(&info.name)
    }

    fn find<'l, 'c: 'l>(
        &mut self,
        file: &File<'_, 'c>,
        filler: Filler<'_>,
        (side, lookup): (usize, &EndLookup<'l>),
        cell: Cell<'_>,
        type_cell: Cell<'_>,
    ) -> Result<Found<'l>, RowError> {
        match lookup.types.iter().any(|info| info.is_untyped()) {
            true => self.find_in_open_graph(file, filler, (side, lookup), cell, type_cell),
            false => self.find_declared(file, filler, lookup, cell, type_cell, true),
        }
    }

    /// Looks up an end among the declared types. Without `may_be_missing`, no node is to be created.
    pub(super) fn find_declared<'l, 'c: 'l>(
        &mut self,
        file: &File<'_, 'c>,
        filler: Filler<'_>,
        lookup: &EndLookup<'l>,
        cell: Cell<'_>,
        type_cell: Cell<'_>,
        may_be_missing: bool,
    ) -> Result<Found<'l>, RowError> {
        let import = self.import;
        let mut finder = Finder {
            loader: self.loader,
            catalog: file.catalog,
            ids: &self.ids,
            may_create: &|info| may_be_missing && Self::may_create(import, file, info),
            keyed_by_id: &self.keyed_by_id,
        };
        finder.find(filler, lookup, cell, type_cell)
    }

    /// Creates a node that a file of edges declares, if it is missing and may be created.
    pub fn add_declared(
        &mut self,
        file: &File<'_, '_>,
        node: &DeclaredNode,
    ) -> Result<(), RowError> {
        let Some(lookups) = file.binding.plans.first().and_then(|plan| plan.ends.as_ref()) else {
            return Ok(());
        };
        let lookup = &lookups[node.side];
        if !lookup.types.iter().all(|info| Self::may_create(self.import, file, info)) {
            return Ok(());
        }
        let filler = file.filler(&RowType::ONLY);
        match self.find(file, filler, (node.side, lookup), Cell::of(&node.key), Cell::Null)? {
            Found::Node(_) => {}
            Found::Missing(info, key) => _ = self.create(info, &key)?,
            Found::MissingUntyped(key, parts) => _ = self.create_labelled(key, &parts)?,
        }
        Ok(())
    }

    fn create(&mut self, info: &TypeInfo, key: &Value<'_>) -> Result<u64, Error> {
        let (index, parts) = enforce::key_parts(info, key)?;
        let id = self.loader.add(info.id, None, |draft, cx, _| {
            index
                .fields
                .iter()
                .zip(parts)
                .try_for_each(|(field, part)| draft.set(cx, info, field, part))
        });
        let id = id.map_err(|error| match error {
            Error::Violation(violation) => Error::InvalidRequest(format!(
                "--create-nodes cannot make a {} from its key {} alone: {violation}",
                info.name,
                key.brief()
            )),
            other => other,
        })?;
        self.tallies[usize::from(type_of(id))].1 += 1;
        let mut zeros = info.columns.iter().filter(|field| needs_value(&field.shape));
        if let Some(zero) = zeros.find(|field| !index.fields.contains(&field.name)) {
            let name = &info.name;
            let field = &zero.name;
            self.warn(format!(
                "{name}.{field} is not optional, so it is zero in the nodes made for edges"
            ));
        }
        Ok(id)
    }

    /// The record that a row is to change. Of parallel edges, each row takes the next.
    fn existing(
        &mut self,
        filler: Filler<'_>,
        ends: Option<[u64; 2]>,
        values: &Values<'_>,
    ) -> Result<Option<u64>, Error> {
        let info = filler.plan.info;
        let Some([from, to]) = ends else {
            if info.key().is_none() {
                let problem = format!("--upsert finds nodes by key, and {} has none", info.name);
                return Err(Error::InvalidRequest(problem));
            }
            let mut found = [None];
            self.loader.ids_of_keys(info.id, filler.key(values).as_slice(), &mut found)?;
            return Ok(found[0]);
        };
        if info.unique_edge.is_some() {
            // The loader knows its own new edges, and names the holder when it refuses a second.
            let probe = self.loader.add(info.id, ends, |_, _, _| Err(Error::ReadOnly));
            return match probe {
                Err(Error::Violation(violation)) => Ok(violation.holder.map(|holder| holder.raw())),
                Err(Error::ReadOnly | Error::WrongType(_)) | Ok(_) => Ok(None),
                Err(error) => Err(error),
            };
        }
        let selector = EdgeSelector { table: Table::Out, edge_type: info.id, skip_loops: false };
        let mut old = adjacency::between(&self.loader.cx().txn, from, selector, to)?;
        old.retain(|edge| sequence_of(*edge) <= self.tallies[usize::from(info.id)].0);
        if old.is_empty() {
            return Ok(None);
        }
        let taken = self.matched.entry([info.id.into(), from, to]).or_default();
        *taken += 1;
        Ok(old.get(*taken - 1).copied())
    }

    pub fn update(&mut self, file: &File<'_, '_>, work: &mut BatchBuffers<'_>) -> Result<()> {
        if work.updates.is_empty() {
            return Ok(());
        }
        let mut refused = Vec::new();
        let rows = work.updates.len();
        self.loader.with_txn(|txn| {
            for (row, kind, id, values) in work.updates.drain(..) {
                let filler = file.filler(&kind);
                let mut at = None;
                // A label's key may find a node of a declared type.
                let catalog = txn.catalog();
                if let Some(info) = catalog.of(id).filter(|info| info.id != filler.plan.info.id) {
                    let node = catalog.show(id);
                    let problem =
                        format!("its key is that of {node}; import it as a {}", info.name);
                    refused.push((row, RowError::at(None, problem)));
                    continue;
                }
                let edit = txn.edit(filler.plan.info, id, |draft, cx, _| {
                    filler.fill(draft, cx, &kind, &values, &mut at)
                });
                match edit.map_err(|error| filler.locate(error, at)) {
                    Err(RowError::Graph(error)) => return Err(*error),
                    other => refused.extend(other.err().map(|refusal| (row, refusal))),
                }
            }
            Ok(())
        })?;
        self.report.updated += (rows - refused.len()) as u64;
        refused.into_iter().try_for_each(|(row, refusal)| self.refuse(file, row, refusal))
    }
}
