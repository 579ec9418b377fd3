//! Takes the batches of each file into the loader, and deals with the rows that are refused.

mod doubtful;
mod header;

use foldhash::HashMap;

use doubtful::DoubtfulLines;

use super::binding::{Binding, RowType};
use super::ends::EndPrefetch;
use super::fill::{Filler, RowError, Values};
use super::ids::{EndColumn, Ids};
use super::known_nodes::StoredNodes;
use super::open::{EndKeys, LabelKeys, OpenFile};
use super::rejects::Rejects;
use super::{Import, Imported, Reading, plan};
use crate::files::cell::CellError;
use crate::files::ends;
use crate::files::error::{FileError, Result};
use crate::files::layout::Layout;
use crate::files::notation_scan::NotationScan;
use crate::files::read::{self, Batch, Expected, Row, doubt};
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
    /// In an open graph: the nodes by their labels, and where the present file's ends are sought.
    pub label_keys: LabelKeys,
    pub end_keys: [EndKeys; 2],
    /// By type id: the last sequence number from before the import, and the records added.
    pub tallies: Vec<(u64, u64)>,
    /// For each type and pair of ends, how many of its old edges rows have already updated.
    pub matched: HashMap<[u64; 3], usize>,
    /// The node types whose keys are the ids by which the files link them.
    pub keyed_by_id: Vec<u16>,
    doubtful: DoubtfulLines,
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
        let mut run = Self {
            import,
            ids: Ids::new(loader)?,
            label_keys: LabelKeys::new(loader)?,
            end_keys: Default::default(),
            catalog: loader.cx().catalog.clone(),
            loader,
            rejects,
            tallies: Vec::new(),
            matched: HashMap::default(),
            keyed_by_id: Vec::new(),
            doubtful: DoubtfulLines::default(),
            report: Imported::default(),
        };
        run.take_new_types()?;
        Ok(run)
    }

    /// Takes the loader's catalog, and starts a tally for each type that has none.
    fn take_new_types(&mut self) -> Result<()> {
        let cx = self.loader.cx();
        self.catalog = cx.catalog.clone();
        let known = self.tallies.len();
        for info in self.catalog.types().filter(|info| usize::from(info.id) >= known) {
            self.tallies.resize(info.id.into(), (0, 0));
            self.tallies.push((meta::Item::Type(info.id).counter(&cx.txn)?.last.get(), 0));
        }
        Ok(())
    }

    /// Counts an untyped node that was added.
    pub fn count_untyped(&mut self, label: &str) {
        match self.report.nodes.get_mut(label) {
            Some(count) => *count += 1,
            None => _ = self.report.nodes.insert(label.into(), 1),
        }
    }

    /// In an open graph, reads the file once and creates its edge types.
    fn survey(
        &mut self,
        input: &Input,
        expected: Expected<'_>,
        progress: &mut dyn FnMut(Reading<'_>),
    ) -> Result<Option<OpenFile>> {
        if !self.catalog.is_open() {
            return Ok(None);
        }
        let labels = LabelKeys::labels(self.loader)?;
        let skips_bad_rows = self.import.rejects.is_some();
        let open =
            OpenFile::survey(self.loader, &labels, input, expected, skips_bad_rows, progress)?;
        for warning in open.iter().flat_map(|open| &open.warnings) {
            self.warn(format!("{}: {warning}", input.name()));
        }
        self.take_new_types()?;
        Ok(open)
    }

    fn stored_nodes<'s>(&'s mut self, input: &'s Input) -> (StoredNodes<'s, 'w, 'g>, &'s Ids) {
        let Self { loader, label_keys, catalog, ids, .. } = self;
        (StoredNodes { loader, labels: label_keys, catalog, dialect: &input.dialect }, ids)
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
        let expected = Expected {
            edges,
            is_declared: !self.import.creates_store && !self.catalog.is_open(),
            creates_ends: self.import.create_nodes || input.whole_graph,
            is_field: &plan::field_test(&self.catalog, edges),
        };
        let open = self.survey(input, expected, progress)?;
        let catalog = &*self.catalog.clone();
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
            if !expected.is_declared {
                doubt::stop_if_even(&batch, &file_info)?;
            }
            batch
                .warnings
                .iter()
                .for_each(|warning| self.warn(format!("{}: {warning}", file_info.name)));
            if let Some(headings) = &batch.headings {
                scan.widen(headings.len());
                let is_first = binding.is_none();
                let earlier = binding.take().map(|binding| binding.layout).unwrap_or_default();
                let choose_ends = |layout: &mut Layout, has_field: &dyn Fn(&str) -> bool| {
                    if layout.keep_ends_of(&earlier) {
                        return Ok(());
                    }
                    let (mut nodes, _) = self.stored_nodes(input);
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
                    (catalog, open.as_ref()),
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
                let (mut nodes, ids) = self.stored_nodes(input);
                if file_info.is_header_unproven
                    && !expected.is_declared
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
                if open.is_some() && is_first && binding.may_end_at_untyped_nodes() {
                    let (keys, warnings) =
                        EndKeys::choose(&mut nodes, ids, &binding.layout, &batch, &file_info)?;
                    self.end_keys = keys;
                    if let Some(columns) =
                        self.label_columns(binding).filter(|_| file_info.rectangular)
                    {
                        batches.prepare_with(EndColumn::resolver(columns));
                    }
                    warnings.iter().for_each(|it| self.warn(format!("{}: {it}", file_info.name)));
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
            self.doubtful.finish_batch(&batch);
            rows += batch.len() as u64;
            self.report.skipped_lines += batch.skipped_lines;
            progress(file_info.progress(rows));
        }
        let doubtful = std::mem::take(&mut self.doubtful);
        self.report.skipped_lines += doubtful.skipped.count();
        doubtful.warnings().for_each(|it| self.warn(format!("{}: {it}", file_info.name)));
        if rows == 0 && !input.whole_graph {
            self.warn(format!("{}: it has no rows", file_info.name));
        }
        if let Some(binding) = &binding {
            self.keyed_by_id.extend(binding.types_keyed_by_id());
        }
        self.end_keys = Default::default();
        if !edges {
            self.label_keys.reset()?;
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
            RowError::Row(at, CellError::Invalid(problem)) => {
                match self.doubtful.refuse(row, problem) {
                    Some(problem) => self.reject(place(at, problem), row),
                    None => Ok(()),
                }
            }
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
