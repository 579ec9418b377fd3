//! Takes the batches of each file into the loader, and deals with the rows that are refused.

use std::sync::Arc;

use foldhash::HashMap;

use super::binding::{Binding, Kind};
use super::ends::Ahead;
use super::fill::{Filler, Refusal, Values};
use super::ids::Ids;
use super::rejects::Rejects;
use super::{Import, Imported, Reading, plan};
use crate::schema::Catalog;
use crate::storage::Lease;
use crate::storage::meta;
use crate::transfer::Loader;
use crate::transfer::files::Input;
use crate::transfer::files::cell::{Cell, Misfit};
use crate::transfer::files::clues::Clues;
use crate::transfer::files::error::{FileError, Result};
use crate::transfer::files::read::{self, Batch, Expected, Origin, Row};
use crate::value::Value;

/// How many rows have their ends looked up together.
const ROWS_AHEAD: usize = 256;

/// One import in its transaction.
pub(super) struct Run<'r, 'w, 'g, 'p> {
    pub import: &'r Import,
    pub loader: &'r mut Loader<'w, 'g>,
    rejects: Option<&'r mut Rejects<'p>>,
    catalog: Lease<Catalog>,
    pub ids: Arc<Ids>,
    /// By type id: the last sequence number from before the import, and the records added.
    pub tallies: Vec<(u64, u64)>,
    /// For each type and pair of ends, how many of its old edges rows have already updated.
    pub matched: HashMap<[u64; 3], usize>,
    pub report: Imported,
}

/// One file, once its columns are known.
pub(super) struct File<'f, 'c> {
    clues: &'f mut Clues<'c>,
    pub binding: &'f mut Binding<'c>,
    pub catalog: &'c Catalog,
}

impl File<'_, '_> {
    #[inline]
    pub fn filler(&self, kind: &Kind) -> Filler<'_> {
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
pub(super) struct Work<'b> {
    pub values: Values<'b>,
    pub ahead: [Ahead<'b>; 2],
    /// The plan, key and id of each node, if edges are to follow.
    pub keys: Vec<(usize, Value<'b>, u64)>,
    /// Rows that change a record. They wait, because the loader must first write all it holds.
    pub updates: Vec<(Row<'b>, Kind, u64, Values<'b>)>,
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
        Ok(Self {
            import,
            loader,
            rejects,
            catalog,
            ids: Ids::new().into(),
            tallies,
            matched,
            report,
        })
    }

    pub fn finish(mut self) -> Result<Imported> {
        self.rejects.map(Rejects::sync).transpose()?;
        for info in self.catalog.types() {
            let side = if info.is_edge() { &mut self.report.edges } else { &mut self.report.nodes };
            if let (_, added @ 1..) = self.tallies[usize::from(info.id)] {
                side.insert(info.name.clone(), added);
            }
        }
        Ok(self.report)
    }

    pub fn warn(&mut self, warning: String) {
        if !self.report.warnings.contains(&warning) {
            self.report.warnings.push(warning);
        }
    }

    pub fn file(
        &mut self,
        input: &Input,
        edges: bool,
        progress: &mut dyn FnMut(Reading<'_>),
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
                // Later objects may bring the columns that change what a key means.
                if let Some(resolver) = self.ids.resolver(binding).filter(|_| facts.rectangular) {
                    batches.prepare_with(resolver);
                }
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
        let filler = file.filler(&Kind::ONLY);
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
            let found = batch.ends.get(rows.clone()).is_some_and(|ends| !ends.contains(&None));
            if let (false, Ok(kind)) = (found, file.binding.kind(batch.row(start))) {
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
            if !work.keys.is_empty() {
                let typed =
                    |(plan, key, id): (usize, _, _)| (file.binding.plans[plan].info, key, id);
                let keys: Vec<_> = work.keys.drain(..).map(typed).collect();
                Arc::make_mut(&mut self.ids).insert_keys(&keys);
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

    pub fn refuse(&mut self, file: &File<'_, '_>, row: Row<'_>, refusal: Refusal) -> Result<()> {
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
}
