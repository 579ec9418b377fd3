//! Takes the batches of each file into the loader, and deals with the rows that are refused.

use foldhash::HashMap;

use super::binding::{Binding, RowType};
use super::ends::EndPrefetch;
use super::fill::{Filler, RowError, Values};
use super::ids::Ids;
use super::known_nodes::StoredNodes;
use super::rejects::Rejects;
use super::{Import, Imported, Reading, plan};
use crate::files::cell::{Cell, CellError};
use crate::files::ends::{self, Confidence};
use crate::files::error::{FileError, Result, quoted};
use crate::files::layout::{self, Layout};
use crate::files::notation_scan::NotationScan;
use crate::files::read::{self, Batch, Expected, FileInfo, Row};
use crate::files::{Input, unproven_header};
use crate::graph::Loader;
use crate::schema::Catalog;
use crate::storage::Lease;
use crate::storage::meta;

/// How many rows have their ends looked up together.
const ROWS_AHEAD: usize = 256;

/// One import in its transaction.
pub(super) struct Run<'r, 'w, 'g, 'p> {
    pub import: &'r Import,
    pub loader: &'r mut Loader<'w, 'g>,
    rejects: Option<&'r mut Rejects<'p>>,
    catalog: Lease<Catalog>,
    pub ids: Ids,
    /// By type id: the last sequence number from before the import, and the records added.
    pub tallies: Vec<(u64, u64)>,
    /// For each type and pair of ends, how many of its old edges rows have already updated.
    pub matched: HashMap<[u64; 3], usize>,
    /// The node types whose keys are the ids by which the files link them.
    pub keyed_by_id: Vec<u16>,
    pub report: Imported,
}

/// One file, once its columns are known.
pub(super) struct File<'f, 'c> {
    scan: &'f mut NotationScan<'c>,
    pub binding: &'f mut Binding<'c>,
    pub catalog: &'c Catalog,
}

impl File<'_, '_> {
    /// Whether its nodes are the ends of its edges.
    pub fn implies_nodes(&self) -> bool {
        self.scan.info.implies_nodes(self.scan.input)
    }

    #[inline]
    pub fn filler(&self, kind: &RowType) -> Filler<'_> {
        Filler {
            model: &self.catalog.model,
            dialect: &self.scan.input.dialect,
            notations: &self.scan.notations,
            layout: &self.binding.layout,
            plan: &self.binding.plans[kind.plan],
        }
    }
}

/// The buffers for one batch.
#[derive(Default)]
pub(super) struct BatchBuffers<'b> {
    pub values: Values<'b>,
    pub ahead: [EndPrefetch<'b>; 2],
    /// Rows that change a record. They wait, because the loader must first write all it holds.
    pub updates: Vec<(Row<'b>, RowType, u64, Values<'b>)>,
}

impl<'r, 'w, 'g, 'p> Run<'r, 'w, 'g, 'p> {
    pub fn new(
        import: &'r Import,
        loader: &'r mut Loader<'w, 'g>,
        rejects: Option<&'r mut Rejects<'p>>,
    ) -> Result<Self> {
        let catalog = loader.cx().catalog.clone();
        let mut tallies = Vec::new();
        for info in catalog.types() {
            tallies.resize(info.id.into(), (0, 0));
            tallies.push((meta::Item::Type(info.id).counter(&loader.cx().txn)?.last.get(), 0));
        }

        Ok(Self {
            import,
            ids: Ids::new(loader)?,
            loader,
            rejects,
            catalog,
            tallies,
            matched: HashMap::default(),
            keyed_by_id: Vec::new(),
            report: Imported::default(),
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
        let (file_info, mut batches) = read::open(input, expected)?;
        if edges && file_info.has_internal_ids && self.import.nodes.is_empty() {
            self.warn(format!(
                "{}: its edges name nodes by a database's ids, which were taken for keys; to link them \
                 to its own nodes, pass it as --graph",
                file_info.name
            ));
        }
        let mut scan = NotationScan::new(input, file_info.clone(), expected);
        let mut binding: Option<Binding<'_>> = None;
        let mut rows = 0;
        while let Some(batch) = batches.next()? {
            batch
                .warnings
                .iter()
                .for_each(|warning| self.warn(format!("{}: {warning}", file_info.name)));
            if let Some(headings) = &batch.headings {
                scan.widen(headings.len());
                let earlier = binding.take().map(|binding| binding.layout).unwrap_or_default();
                let choose_ends = |layout: &mut Layout, has_field: &dyn Fn(&str) -> bool| {
                    if layout.keep_ends_of(&earlier) {
                        return Ok(());
                    }
                    let mut nodes =
                        StoredNodes { loader: self.loader, catalog, dialect: &input.dialect };
                    let choice = ends::choose(
                        layout,
                        &batch,
                        &file_info.type_names[0],
                        &mut nodes,
                        has_field,
                    )?;
                    choice.map_or(Ok(()), |choice| self.apply_choice(choice, layout, &file_info))
                };
                let binding = binding.insert(Binding::new(
                    catalog,
                    input,
                    &file_info,
                    edges,
                    headings,
                    choose_ends,
                )?);
                binding.validate(self.import, &file_info)?;
                // Later objects may bring the columns that change what a key means.
                if let Some(resolver) = self.ids.resolver(binding).filter(|_| file_info.rectangular)
                {
                    batches.prepare_with(resolver);
                }
                self.validate_ends(&File { scan: &mut scan, binding, catalog })?;
                let mut nodes =
                    StoredNodes { loader: self.loader, catalog, dialect: &input.dialect };
                if file_info.is_header_unproven
                    && !binding.has_titled_field()
                    && !unproven_header::is_supported(
                        &binding.layout,
                        &batch,
                        &file_info,
                        &mut nodes,
                    )?
                {
                    return Err(unproven_header::question(&file_info));
                }
            }
            match &mut binding {
                Some(binding) => {
                    self.batch(&mut File { scan: &mut scan, binding, catalog }, &batch)?
                }
                None => batch.rows().try_for_each(|row| {
                    let problem = row.fault().unwrap_or("the object is empty").into();
                    self.reject(file_info.bad_row(row.line(), None, problem), row)
                })?,
            }
            rows += batch.len() as u64;
            self.report.skipped_lines += batch.skipped_lines;
            progress(file_info.progress(rows));
        }
        if rows == 0 && !input.whole_graph {
            self.warn(format!("{}: it has no rows", file_info.name));
        }
        if let Some(binding) = &binding {
            self.keyed_by_id.extend(binding.types_keyed_by_id());
        }
        Ok(())
    }

    /// Moves the ends to the columns that were chosen. Where another pair is close, the first two
    /// columns are taken with a warning if they are one of the two, since that is the custom.
    fn apply_choice(
        &mut self,
        choice: ends::Choice,
        layout: &mut Layout,
        file_info: &FileInfo,
    ) -> Result<()> {
        let Some(doubt) = choice.doubt(layout) else {
            layout.set_ends(choice.columns);
            return Ok(());
        };
        let is_leading = |pair: [usize; 2]| pair.iter().all(|column| layout.is_end(*column));
        let leading = match choice.confidence {
            _ if choice.is_leading => choice.columns,
            Confidence::Close(rival) if is_leading(rival) => rival,
            _ => return Err(file_info.ambiguous_header(doubt)),
        };
        self.warn(format!(
            "{}: it was read as with {}, but {doubt}",
            file_info.name,
            ends::flags(layout, leading)
        ));
        Ok(())
    }

    /// Refuses a header whose first cells are keys of nodes, since it is an edge that would be lost.
    fn validate_ends(&mut self, file: &File<'_, '_>) -> Result<()> {
        let file_info = &file.scan.info;
        let Some(ends) = file.binding.plans.first().and_then(|plan| plan.ends.as_ref()) else {
            return Ok(());
        };
        let Some(titles) =
            file.binding.layout.doubtful_end_titles(&file.scan.input.dialect, file_info)
        else {
            return Ok(());
        };
        let filler = file.filler(&RowType::ONLY);
        let mut keys = 0;
        for (lookup, title) in ends.iter().zip(titles) {
            let mut found = [None];
            for info in lookup.types.iter().filter(|info| info.key().is_some()) {
                let key = filler.converter(lookup.end.column).key(info, Cell::Text(title));
                if let Some(key) = key.ok().filter(|key| !key.is_null() && found == [None]) {
                    self.loader.ids_of_keys(info.id, &[key], &mut found)?;
                }
            }
            keys += usize::from(found != [None]);
        }
        if keys == 2 {
            return Err(file_info.ambiguous_header(layout::keys_as_titles(titles)));
        } else if keys == 1 {
            let [from, to] = titles.map(quoted);
            self.warn(format!(
                "{}: {from} and {to} were taken for titles; if the file has no header, pass --no-header",
                file_info.name
            ));
        }
        Ok(())
    }

    fn batch(&mut self, file: &mut File<'_, '_>, batch: &Batch) -> Result<()> {
        let mut work = BatchBuffers::default();
        for start in (0..batch.len()).step_by(ROWS_AHEAD) {
            let rows = start..batch.len().min(start + ROWS_AHEAD);
            let found = batch.ends.get(rows.clone()).is_some_and(|ends| !ends.contains(&None));
            if let (false, Ok(kind)) = (found, file.binding.kind(batch.row(start))) {
                let filler = file.filler(&kind);
                for (ahead, lookup) in work.ahead.iter_mut().zip(filler.plan.ends.iter().flatten())
                {
                    ahead.look(self.loader, &self.ids, (filler, lookup), batch, rows.clone())?;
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
        for node in &batch.declared_nodes {
            match self.add_declared(file, node) {
                Ok(()) => {}
                Err(RowError::Graph(error)) => return Err((*error).into()),
                Err(RowError::Row(_, error)) => {
                    return Err(FileError::Row(file.scan.info.bad_row(
                        node.line,
                        None,
                        error.into_problem(),
                    )));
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
        refusal: RowError,
        work: &mut BatchBuffers<'_>,
    ) -> Result<bool> {
        if let RowError::Row(Some(column), CellError::Ambiguous(Some(ambiguity), _)) = refusal
            && file.scan.settle(
                ambiguity,
                column,
                &file.binding.alike(ambiguity.convention),
                batch,
            )?
        {
            return Ok(true);
        }
        // An earlier row's update may free the value that this row needs.
        if matches!(refusal, RowError::Row(..)) && !work.updates.is_empty() {
            return self.update(file, work).map(|()| true);
        }
        self.refuse(file, row, refusal).map(|()| false)
    }

    pub fn refuse(&mut self, file: &File<'_, '_>, row: Row<'_>, refusal: RowError) -> Result<()> {
        let place = |column: Option<usize>, problem| {
            let title = column.map(|column| file.binding.layout.columns[column].title.as_str());
            file.scan.info.bad_row(row.line(), title, problem)
        };
        match refusal {
            RowError::Graph(error) => Err((*error).into()),
            RowError::Row(at, CellError::Ambiguous(_, problem)) => {
                Err(FileError::Ambiguous(place(at, problem)))
            }
            RowError::Row(at, CellError::Invalid(problem)) => self.reject(place(at, problem), row),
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
