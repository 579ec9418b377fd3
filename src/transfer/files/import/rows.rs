//! Takes the rows of each file into the loader.

use std::sync::Arc;

use foldhash::HashMap;

use super::binding::{Binding, Kind};
use super::ends::{self, Ahead, Found, Ids};
use super::fill::{Filler, Refusal, Values};
use super::rejects::Rejects;
use super::{Import, Progress, Report, plan};
use crate::error::Error;
use crate::graph::apply::Change;
use crate::id::{sequence_of, type_of};
use crate::index::enforce;
use crate::schema::{Catalog, TypeInfo};
use crate::storage::adjacency::{self, Lane};
use crate::storage::{Table, meta};
use crate::transfer::Loader;
use crate::transfer::files::Input;
use crate::transfer::files::cell::{Cell, Misfit, needs_value};
use crate::transfer::files::clues::Clues;
use crate::transfer::files::error::{FileError, Result};
use crate::transfer::files::read::{self, Batch, Expected, Origin, Row};
use crate::value::Value;

/// How many rows have their ends looked up together.
const ROWS_AHEAD: usize = 256;

/// One import in its transaction.
pub(super) struct Run<'r, 'w, 'g, 'p> {
    import: &'r Import,
    loader: &'r mut Loader<'w, 'g>,
    rejects: Option<&'r mut Rejects<'p>>,
    catalog: Arc<Catalog>,
    ids: Ids,
    /// By type id: the last sequence number from before the import, and the records added.
    tallies: Vec<(u64, u64)>,
    /// For each type and pair of ends, how many of its old edges rows have already updated.
    matched: HashMap<[u64; 3], usize>,
    report: Report,
}

/// One file, once its columns are known.
struct File<'f, 'c> {
    clues: &'f mut Clues<'c>,
    binding: &'f mut Binding<'c>,
    catalog: &'c Catalog,
}

impl File<'_, '_> {
    #[inline]
    fn filler(&self, kind: &Kind) -> Filler<'_> {
        Filler {
            model: &self.catalog.model,
            dialect: &self.clues.input.dialect,
            habits: &self.clues.habits,
            layout: &self.binding.layout,
            plan: &self.binding.plans[kind.plan],
        }
    }
}

/// The buffers for one batch.
#[derive(Default)]
struct Work<'b> {
    values: Values<'b>,
    ahead: [Ahead<'b>; 2],
    /// Rows that change a record. They wait, because the loader must first write all it holds.
    updates: Vec<(Row<'b>, Kind, u64, Values<'b>)>,
}

impl<'r, 'w, 'g, 'p> Run<'r, 'w, 'g, 'p> {
    pub fn new(
        import: &'r Import,
        loader: &'r mut Loader<'w, 'g>,
        rejects: Option<&'r mut Rejects<'p>>,
    ) -> Result<Self> {
        let (catalog, mut tallies) = (loader.cx().catalog.clone(), Vec::new());
        for info in catalog.types() {
            tallies.resize(info.id.into(), (0, 0));
            tallies.push((meta::Item::Type(info.id).counter(&loader.cx().txn)?.last.get(), 0));
        }
        let (matched, report) = Default::default();
        Ok(Self { import, loader, rejects, catalog, ids: Ids::new(), tallies, matched, report })
    }

    pub fn finish(mut self) -> Result<Report> {
        self.rejects.map(Rejects::sync).transpose()?;
        for info in self.catalog.types() {
            let side = if info.is_edge() { &mut self.report.edges } else { &mut self.report.nodes };
            if let (_, added @ 1..) = self.tallies[usize::from(info.id)] {
                side.insert(info.name.clone(), added);
            }
        }
        Ok(self.report)
    }

    fn warn(&mut self, warning: String) {
        if !self.report.warnings.contains(&warning) {
            self.report.warnings.push(warning);
        }
    }

    pub fn file(
        &mut self,
        input: &Input,
        edges: bool,
        progress: &mut dyn FnMut(Progress<'_>),
    ) -> Result<()> {
        let catalog = &*self.catalog.clone();
        let expected = Expected { edges, is_field: &plan::field_test(catalog, edges) };
        let (facts, mut batches) = read::open(input, expected)?;
        let (mut clues, mut binding, mut rows) =
            (Clues::new(input, facts.clone(), expected), None, 0);
        while let Some(batch) = batches.next()? {
            batch
                .warnings
                .iter()
                .for_each(|warning| self.warn(format!("{}: {warning}", facts.name)));
            if let Some(headings) = &batch.headings {
                clues.widen(headings.len());
                let binding =
                    binding.insert(Binding::new(catalog, input, &facts, edges, headings)?);
                binding.vet(self.import, &facts)?;
                self.vet_ends(&File { clues: &mut clues, binding, catalog })?;
            }
            match &mut binding {
                Some(binding) => {
                    self.batch(&mut File { clues: &mut clues, binding, catalog }, &batch)?
                }
                None => batch.rows().try_for_each(|row| {
                    let problem = row.fault().unwrap_or("the object is empty").into();
                    self.reject(facts.bad_row(row.line(), None, problem), row)
                })?,
            }
            rows += batch.len() as u64;
            progress(facts.progress(rows));
        }
        if rows == 0 {
            self.warn(format!("{}: it has no rows", facts.name));
        }
        Ok(())
    }

    /// Refuses a header whose first cells are keys of nodes, since it is an edge that would be lost.
    fn vet_ends(&mut self, file: &File<'_, '_>) -> Result<()> {
        let (layout, facts) = (&file.binding.layout, &file.clues.facts);
        let Some(ends) = file.binding.plans.first().and_then(|plan| plan.ends.as_ref()) else {
            return Ok(());
        };
        let columns = ends.each_ref().map(|reach| &layout.columns[reach.end.column]);
        if !layout.positional || !facts.rectangular || columns[0].origin != Origin::Header {
            return Ok(());
        }
        let filler = file.filler(&Kind { plan: 0, labels: None });
        let mut keys = 0;
        for (reach, column) in ends.iter().zip(columns) {
            let mut found = [None];
            for info in reach.types.iter().filter(|info| info.key().is_some()) {
                let key = filler.converter(reach.end.column).key(info, Cell::Text(&column.title));
                if let Some(key) = key.ok().filter(|key| !key.is_null() && found == [None]) {
                    self.loader.ids_of_keys(info.id, &[key], &mut found)?;
                }
            }
            keys += usize::from(found != [None]);
        }
        if file.clues.input.dialect.columns.is_some() {
            return Ok(());
        }
        let [from, to] = columns.map(|column| Cell::Text(&column.title).brief());
        let remedy = "if the file has no header, pass --columns from,to";
        if keys == 2 {
            let problem = format!("{from} and {to} are keys of nodes, not titles; {remedy}");
            return Err(FileError::Ambiguous(facts.bad_row(facts.header_line, None, problem)));
        } else if keys == 1 || self.import.create_nodes {
            self.warn(format!("{}: {from} and {to} were taken for titles; {remedy}", facts.name));
        }
        Ok(())
    }

    fn batch(&mut self, file: &mut File<'_, '_>, batch: &Batch) -> Result<()> {
        let mut work = Work::default();
        for start in (0..batch.len()).step_by(ROWS_AHEAD) {
            let rows = start..batch.len().min(start + ROWS_AHEAD);
            if let Ok(kind) = file.binding.kind(batch.row(start)) {
                let filler = file.filler(&kind);
                for (ahead, reach) in work.ahead.iter_mut().zip(filler.plan.ends.iter().flatten()) {
                    ahead.look(self.loader, &self.ids, (filler, reach), batch, rows.clone())?;
                }
            }
            for at in rows {
                while let Err(refusal) = self.row(file, batch.row(at), at, &mut work) {
                    if !self.recover(file, batch, batch.row(at), refusal, &mut work)? {
                        break;
                    }
                }
            }
        }
        self.update(file, &mut work)
    }

    /// Deals with a row that was refused, and says whether to try it again.
    #[cold]
    fn recover(
        &mut self,
        file: &mut File<'_, '_>,
        batch: &Batch,
        row: Row<'_>,
        refusal: Refusal,
        work: &mut Work<'_>,
    ) -> Result<bool> {
        if let Refusal::Row(Some(column), Misfit::Unsure(Some(doubt), _)) = refusal
            && file.clues.settle(doubt, column, &file.binding.alike(doubt.question), batch)?
        {
            return Ok(true);
        }
        // An earlier row's update may free the value that this row needs.
        if matches!(refusal, Refusal::Row(..)) && !work.updates.is_empty() {
            return self.update(file, work).map(|()| true);
        }
        self.refuse(file, row, refusal).map(|()| false)
    }

    fn refuse(&mut self, file: &File<'_, '_>, row: Row<'_>, refusal: Refusal) -> Result<()> {
        let place = |column: Option<usize>, problem| {
            let title = column.map(|column| file.binding.layout.columns[column].title.as_str());
            file.clues.facts.bad_row(row.line(), title, problem)
        };
        match refusal {
            Refusal::Graph(error) => Err((*error).into()),
            Refusal::Row(at, Misfit::Unsure(_, problem)) => {
                Err(FileError::Ambiguous(place(at, problem)))
            }
            Refusal::Row(at, Misfit::Bad(problem)) => self.reject(place(at, problem), row),
        }
    }

    fn reject(&mut self, bad: Box<super::BadRow>, row: Row<'_>) -> Result<()> {
        let Some(rejects) = &mut self.rejects else { return Err(FileError::Row(bad)) };
        rejects.save(&bad, row)?;
        self.report.rejected += 1;
        self.report.first_rejected.get_or_insert(*bad);
        Ok(())
    }

    /// Takes one row. A row that is refused has changed nothing.
    #[inline]
    fn row<'b>(
        &mut self,
        file: &mut File<'_, '_>,
        row: Row<'b>,
        at: usize,
        work: &mut Work<'b>,
    ) -> Result<(), Refusal> {
        if let Some(fault) = row.fault() {
            return Err(Refusal::at(None, fault.into()));
        }
        let kind = file.binding.kind(row);
        let kind = kind.map_err(|problem| Refusal::at(file.binding.layout.type_column, problem))?;
        let filler = file.filler(&kind);
        let (plan, values) = (filler.plan, &mut work.values);
        let complete = filler.convert(row, values)? == plan.needed.len() && !plan.intricate;
        let ends = match &plan.ends {
            Some(reaches) => match [0, 1].map(|side| work.ahead[side].get(&reaches[side], at)) {
                [Some(from), Some(to)] => Some([from, to]),
                known => Some(self.ends(file.catalog, filler, &kind, row, values, known)?),
            },
            None => None,
        };
        let old = if self.import.upsert { self.existing(filler, ends, values)? } else { None };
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
            return Err(Refusal::at(column, problem));
        }
        let mut column = None;
        let added = old.is_none().then(|| {
            let id = plan.info.id;
            self.loader
                .add(id, ends, |draft, cx, _| filler.fill(draft, cx, &kind, values, &mut column))
        });
        let id = match added {
            Some(Ok(id)) => {
                self.tallies[usize::from(plan.info.id)].1 += 1;
                id
            }
            Some(Err(error)) => return Err(filler.blame(error, column)),
            None => {
                let id = old.unwrap_or_default();
                work.updates.push((row, kind.clone(), id, values.clone()));
                id
            }
        };
        if let Some((_, group, cell)) = link {
            self.ids.insert(group, cell, id);
        }
        Ok(())
    }

    /// The ends that were not found ahead. They are created only if the row is otherwise good.
    fn ends(
        &mut self,
        catalog: &Catalog,
        filler: Filler<'_>,
        kind: &Kind,
        row: Row<'_>,
        values: &Values<'_>,
        known: [Option<u64>; 2],
    ) -> Result<[u64; 2], Refusal> {
        let mut found = [Found::Node(0), Found::Node(0)];
        for (side, reach) in filler.plan.ends.iter().flatten().enumerate() {
            let (among, create) = ((catalog, &self.ids), self.import.create_nodes);
            found[side] = match known[side] {
                Some(node) => Found::Node(node),
                None => ends::find(self.loader, among, (filler, reach), row, create)?,
            };
        }
        if let [Found::Node(from), Found::Node(to)] = found {
            return Ok([from, to]);
        }
        filler.check(row, values, true)?;
        let (cx, info, mut trial, mut at) =
            (self.loader.cx(), filler.plan.info, Change::default(), None);
        trial.start(cx, info);
        let tried = filler.fill(&mut trial.draft, cx, kind, values, &mut at);
        let tried = tried.and_then(|()| trial.admit(cx, info, |_, _| Ok(None)));
        tried.map_err(|error| filler.blame(error, at))?;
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
            };
        }
        Ok(ends)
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
            let (name, field) = (&info.name, &zero.name);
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
        let lane = Lane { table: Table::Out, edge_type: info.id, skip_loops: false };
        let mut old = adjacency::between(&self.loader.cx().txn, from, lane, to)?;
        old.retain(|edge| sequence_of(*edge) <= self.tallies[usize::from(info.id)].0);
        if old.is_empty() {
            return Ok(None);
        }
        let taken = self.matched.entry([info.id.into(), from, to]).or_default();
        *taken += 1;
        Ok(old.get(*taken - 1).copied())
    }

    fn update(&mut self, file: &File<'_, '_>, work: &mut Work<'_>) -> Result<()> {
        if work.updates.is_empty() {
            return Ok(());
        }
        let (mut refused, rows) = (Vec::new(), work.updates.len());
        self.loader.with_txn(|txn| {
            for (row, kind, id, values) in work.updates.drain(..) {
                let (filler, mut at) = (file.filler(&kind), None);
                let edit = txn.edit(filler.plan.info, id, |draft, cx, _| {
                    filler.fill(draft, cx, &kind, &values, &mut at)
                });
                match edit.map_err(|error| filler.blame(error, at)) {
                    Err(Refusal::Graph(error)) => return Err(*error),
                    other => refused.extend(other.err().map(|refusal| (row, refusal))),
                }
            }
            Ok(())
        })?;
        self.report.updated += (rows - refused.len()) as u64;
        refused.into_iter().try_for_each(|(row, refusal)| self.refuse(file, row, refusal))
    }
}
