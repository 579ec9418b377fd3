//! Reads one file, and adds what its rows show to the types.

use foldhash::HashMap;

use super::ends::{EndColumn, KeyField, MissingNodes};
use super::evidence::CellReader;
use super::ratings::Ratings;
use super::types::{self, Rank, Types};
use crate::files::cell::{Ambiguity, Cell, Converter};
use crate::files::ends::{self, Confidence, KnownNodes};
use crate::files::error::{BadRow, FileError, Result, counted, quoted};
use crate::files::layout::{self, Column, Layout, NEO4J_ID, Role};
use crate::files::notation_scan::NotationScan;
use crate::files::read::doubt::{self, DoubtfulRows};
use crate::files::read::{self, Batch, Expected, Heading, Origin, Row, Structure};
use crate::files::{Input, Reading, names, unproven_header};
use crate::schema::model::Model;

/// The most node and edge types. More are a sign that the type column holds something else.
const MAX_TYPES: usize = 1000;
const MAX_COLUMNS: usize = 4096;

/// What the files have shown so far.
#[derive(Default)]
pub(super) struct Findings {
    pub types: Types,
    pub ends: Vec<EndColumn>,
    pub warnings: Vec<String>,
    pub decisions: Vec<String>,
    /// The files of nodes whose first rows only custom makes headers: each one's type, and the
    /// question to ask.
    pub unproven_headers: Vec<(usize, FileError)>,
    /// The node type for the hash of each id with its group.
    ids: HashMap<u64, usize>,
}

impl KnownNodes for Types {
    fn is_type(&self, name: &str) -> bool {
        self.find_node(name).is_some()
    }

    fn has_key(&mut self, cell: Cell<'_>) -> Result<bool> {
        Ok(self.holders(types::hash(cell)).next().is_some())
    }
}

fn id_hash(group: &str, id: Cell<'_>) -> u64 {
    types::hash(id) ^ types::hash(Cell::Text(group)).rotate_left(1)
}

/// The node type that is given for an end, if any, and the end's position among the findings.
type GivenEnd = (Option<String>, usize);

/// One file that is being read.
struct FileReader<'f> {
    findings: &'f mut Findings,
    scan: NotationScan<'f>,
    edges: bool,
    missing_nodes: MissingNodes,
    /// It has no columns until the file has shown some.
    layout: Layout,
    /// For each type that has rows here, the field of each column.
    fields: HashMap<usize, Vec<Option<usize>>>,
    /// The type for each cell of the type column.
    row_types: HashMap<String, usize>,
    /// By edge type and side: the positions among the findings' ends, each with its given node type.
    end_columns: Vec<[Vec<GivenEnd>; 2]>,
    /// No inferred type refers to a struct or an enum, so it stays empty.
    model: Model,
    holders: Vec<KeyField>,
    ratings: Ratings,
    /// The folded titles that are usual for ends, but belong to fields here.
    field_titles: &'static [&'static str],
}

pub(super) fn read(
    findings: &mut Findings,
    input: &Input,
    edges: bool,
    missing_nodes: MissingNodes,
    progress: &mut dyn FnMut(Reading<'_>),
) -> Result<()> {
    let expected = Expected { edges, is_declared: false, creates_ends: true, is_field: &|_| false };
    let (info, mut batches) = read::open(input, expected)?;
    let mut reader = FileReader {
        findings,
        scan: NotationScan::new(input, info.clone(), expected),
        edges,
        missing_nodes: if info.implies_nodes(input) {
            MissingNodes::Created
        } else {
            missing_nodes
        },
        layout: Layout::default(),
        fields: HashMap::default(),
        row_types: HashMap::default(),
        end_columns: Vec::new(),
        model: Model::default(),
        holders: Vec::new(),
        ratings: Ratings::None,
        field_titles: &[],
    };
    let mut rows = 0;
    let mut faults = 0;
    let mut first_fault: Option<Box<BadRow>> = None;
    let mut doubtful = DoubtfulRows::default();
    while let Some(batch) = batches.next()? {
        doubt::stop_if_even(&batch, &info)?;
        batch.doubtful_rows().for_each(|(row, _)| doubtful.add(row));
        batch.warnings.iter().for_each(|warning| reader.warn(warning));
        if let Some(headings) = &batch.headings {
            reader.set_columns(headings, &batch)?;
        }
        for (row, fault) in batch.rows().filter_map(|row| Some((row, row.fault()?))) {
            first_fault.get_or_insert_with(|| info.bad_row(row.line(), None, fault.into()));
            faults += 1;
        }
        if !reader.layout.columns.is_empty() {
            reader.add_batch(&batch)?;
        }
        rows += batch.len() as u64;
        progress(info.progress(rows));
    }
    doubtful.warning().inspect(|warning| reader.warn(warning));
    match first_fault {
        // So many faults mean that the file has been misread, and a schema would mislead.
        Some(fault) if faults * 2 > rows => return Err(FileError::Row(fault)),
        Some(fault) => reader.findings.warnings.push(format!(
            "{faults} of {rows} rows cannot be read, so import with --skip-bad-rows; the first is {fault}"
        )),
        // A graph may have no edges, and a list of edges that is passed as a graph has no nodes.
        None if reader.layout.columns.is_empty() && (info.holds_graph || input.whole_graph) => return Ok(()),
        None if reader.layout.columns.is_empty() => {
            return Err(FileError::unreadable(&info.name, "it has no columns"));
        }
        None => {}
    }
    reader.describe(rows);
    Ok(())
}

impl FileReader<'_> {
    fn warn(&mut self, warning: &str) {
        let warning = format!("{}: {warning}", self.scan.info.name);
        if !self.findings.warnings.contains(&warning) {
            self.findings.warnings.push(warning);
        }
    }

    /// Records how the file was read.
    fn describe(&mut self, rows: u64) {
        let info = &self.scan.info;
        let rows = counted(rows, if self.edges { "edge" } else { "node" });
        let mut decision = format!("{}: {rows} in {}", info.name, info.format);
        if let Some(ends) = &self.layout.ends {
            let [from, to] =
                ends.each_ref().map(|end| quoted(&self.layout.columns[end.column].title));
            decision += &format!(", from {from} to {to}");
        }
        self.findings.decisions.push(decision);
    }

    /// Takes the file's columns, of which a later batch may bring more.
    fn set_columns(&mut self, headings: &[Heading], batch: &Batch) -> Result<()> {
        let info = &self.scan.info;
        if headings.len() > MAX_COLUMNS {
            let problem = format!(
                "it has more than {MAX_COLUMNS} columns, which is the limit for inference; write the \
                 schema by hand, with `$G.open`"
            );
            return Err(FileError::unreadable(&info.name, problem));
        }
        let dialect = &self.scan.input.dialect;
        let layout_with = |fields: &[&str]| {
            Layout::new(headings, self.edges, dialect, info, &|name| fields.contains(&name))
        };
        let mut layout = layout_with(self.field_titles)?;
        let may_choose =
            self.layout.columns.is_empty() && dialect.from.is_none() && dialect.to.is_none();
        if may_choose && ends::are_from_and_to_fields(&layout, batch, &mut self.findings.types)? {
            self.field_titles = &["from", "to"];
            layout = layout_with(self.field_titles)?;
        }
        if !layout.keep_ends_of(&self.layout) {
            self.choose_ends(&mut layout, batch)?;
            if self.edges && !layout.is_end(2) {
                self.ratings = Ratings::of(batch);
            }
            self.check_titles(&layout)?;
            self.check_unproven_header(&layout, batch)?;
        }
        self.layout = layout;
        self.scan.widen(headings.len());
        self.fields.clear();
        Ok(())
    }

    fn choose_ends(&mut self, layout: &mut Layout, batch: &Batch) -> Result<()> {
        let info = &self.scan.info;
        let is_field = |title: &str| self.field_titles.contains(&&*names::fold(title));
        let choice =
            ends::choose(layout, batch, &info.type_names[0], &mut self.findings.types, &is_field)?;
        let Some(choice) = choice else { return Ok(()) };
        if let Some(doubt) = choice.doubt(layout) {
            return Err(info.ambiguous_header(doubt));
        }
        let flags = ends::flags(layout, choice.columns);
        if matches!(choice.confidence, Confidence::NoEvidence) {
            self.warn(&format!("nothing shows which columns hold the ends of its edges, so it was read as with {flags}"));
        } else if !choice.is_leading || !self.field_titles.is_empty() {
            self.warn(&format!(
                "by the titles and values of its columns, it was read as with {flags}"
            ));
        }
        layout.set_ends(choice.columns);
        Ok(())
    }

    /// Refuses a header whose titles for the ends are keys of nodes, as import would.
    fn check_titles(&mut self, layout: &Layout) -> Result<()> {
        let Some(titles) = layout.doubtful_end_titles(&self.scan.input.dialect, &self.scan.info)
        else {
            return Ok(());
        };
        let types = &mut self.findings.types;
        if types.has_key(Cell::Text(titles[0]))? && types.has_key(Cell::Text(titles[1]))? {
            return Err(self.scan.info.ambiguous_header(layout::keys_as_titles(titles)));
        }
        Ok(())
    }

    /// Asks about a header for which nothing speaks. For a file of nodes the question waits, since
    /// the edges may yet answer it.
    fn check_unproven_header(&mut self, layout: &Layout, batch: &Batch) -> Result<()> {
        let info = &self.scan.info;
        if !info.is_header_unproven
            || unproven_header::is_supported(layout, batch, info, &mut self.findings.types)?
        {
            return Ok(());
        }
        let question = unproven_header::question(info);
        if self.edges {
            return Err(question);
        }
        let node = self.row_type("")?;
        self.findings.unproven_headers.push((node, question));
        Ok(())
    }

    fn add_batch(&mut self, batch: &Batch) -> Result<()> {
        let only_type = self.layout.type_column.is_none().then(|| self.row_type("")).transpose()?;
        only_type.inspect(|ty| self.bind(*ty));
        for row in batch.rows().filter(|row| row.fault().is_none()) {
            let ty = match (only_type, self.layout.type_column) {
                (Some(ty), _) => ty,
                (None, column) => {
                    let ty = self.row_type(&row.get(column.unwrap_or(0)).spelling())?;
                    self.bind(ty);
                    ty
                }
            };
            self.add_values(ty, row, batch)?;
            if let Some((column, group)) = &self.layout.id {
                self.findings.ids.insert(id_hash(group, row.get(*column)), ty);
            }
            for side in 0..if self.edges { 2 } else { 0 } {
                self.add_end(ty, side, row)?;
            }
        }
        for (ty, node) in
            only_type.iter().flat_map(|ty| batch.declared_nodes.iter().map(move |node| (*ty, node)))
        {
            let key = Cell::of(&node.key);
            if let Some(at) = self.end_column(ty, node.side, None)
                && !self.findings.types.has_key(key)?
            {
                self.add_unmatched(at, node.side, key)?;
            }
        }
        Ok(())
    }

    /// The type of the rows that have this in their type column.
    fn row_type(&mut self, cell: &str) -> Result<usize> {
        if let Some(known) = self.row_types.get(cell) {
            return Ok(*known);
        }
        let types = &mut self.findings.types;
        let labels = layout::labels(cell);
        let group =
            self.layout.id.as_ref().map(|(_, group)| group).filter(|group| !group.is_empty());
        let ty = match self.scan.input.type_name.as_ref().or(labels.first()).or(group) {
            Some(label) => types.named(self.edges, label),
            None => types.of_stem(self.edges, &self.scan.info.type_names[0]),
        };
        if types.all.len() > MAX_TYPES {
            let problem = format!(
                "it has more than {MAX_TYPES} types, which is the limit; pass it as TYPE=FILE"
            );
            return Err(FileError::unreadable(&self.scan.info.name, problem));
        }
        self.row_types.insert(cell.into(), ty);
        Ok(ty)
    }

    /// The title from which a column's field gets its name, if the column has a field.
    fn field_title(layout: &Layout, at: usize) -> Option<&str> {
        let column = &layout.columns[at];
        let is_called_id = |column: &Column| names::fold(&column.name) == "id";
        let is_edge_list = layout.is_end(0) && layout.is_end(1) && layout.columns.len() == 3;
        match (&column.role, column.origin) {
            _ if layout.is_end(at) => None,
            (_, Origin::Format(Structure::InternalId(""))) => None,
            (Role::Id(_), _) if column.name.is_empty() => {
                (layout.ends.is_none() && !layout.columns.iter().any(is_called_id)).then_some("id")
            }
            (Role::Data(_), Origin::Position) if layout.columns.len() == 1 => Some("id"),
            (Role::Data(_), Origin::Position) if is_edge_list => Some("weight"),
            (Role::Data(_) | Role::Id(_), _) => Some(&column.name),
            _ => None,
        }
    }

    /// Gives the type a field for each of the file's columns of data.
    fn bind(&mut self, at: usize) {
        if self.fields.contains_key(&at) {
            return;
        }
        let layout = &self.layout;
        let ty = &mut self.findings.types.all[at];
        let titles: Vec<_> =
            (0..layout.columns.len()).map(|column| Self::field_title(layout, column)).collect();
        let known = ty.members.0.len();
        let found = ty.members.bind(&titles);
        for (column, field) in layout.columns.iter().zip(&found) {
            ty.open |= column.role == Role::Properties;
            let Some(field) = field.filter(|field| *field >= known) else { continue };
            // A column that other types share, or that has no title, must earn its field.
            ty.members.0[field].is_used =
                column.origin != Origin::Blank && layout.type_column.is_none();
            if let Role::Data(Some(hint)) = column.role {
                ty.members.0[field].evidence.declare(hint);
            }
            let rank = match (&column.role, column.origin, &self.scan.info.keys) {
                (.., Some(keys)) if keys.get(&ty.name) == Some(&column.name) => Rank::Id,
                (.., Some(_)) => continue,
                // Another file from the same database may name nodes by this id.
                (_, Origin::Format(Structure::InternalId(NEO4J_ID)), _) => Rank::UnnamedId,
                (_, Origin::Format(Structure::InternalId(_)), _) => Rank::InternalId,
                (Role::Id(_), ..) if column.name.is_empty() => Rank::UnnamedId,
                (Role::Id(_), ..) => Rank::Id,
                (_, Origin::Position, _) if field == 0 && layout.columns.len() > 1 => Rank::First,
                _ => ty.rank_by_title(field),
            };
            let may_be_data = column.origin == Origin::Header && self.scan.info.is_header_presumed;
            ty.add_candidate(field, rank, may_be_data);
        }
        self.fields.insert(at, found);
    }

    fn add_values(&mut self, at: usize, row: Row<'_>, batch: &Batch) -> Result<()> {
        let scan = &self.scan;
        let fields = &self.fields[&at];
        let ty = &mut self.findings.types.all[at];
        let members = &mut ty.members.0;
        for (column, cell) in row.cells() {
            let Some(field) = fields[column] else { continue };
            members[field].is_used |=
                !cell.is_blank() || self.layout.columns[column].origin == Origin::Exported;
            let mut evidence = std::mem::take(&mut members[field].evidence);
            let settle = |ambiguity: Ambiguity| {
                let may_answer = |other: &usize| {
                    fields[*other].is_some_and(|field| {
                        members[field].evidence.may_answer(ambiguity.convention)
                    })
                };
                let alike: Vec<_> = (0..fields.len()).filter(may_answer).collect();
                scan.settle(ambiguity, column, &alike, batch)
            };
            evidence.observe(cell, CellReader::new(scan, &self.model, row, column, &settle), 0)?;
            members[field].evidence = evidence;
        }
        let column_of = |field| fields.iter().position(|other| *other == Some(field));
        ty.add_row(|field| column_of(field).map(|column| row.get(column)));
        Ok(())
    }

    /// The position among the findings of one end of an edge type. `row_type` is the node type that
    /// the row gives for that end.
    fn end_column(
        &mut self,
        edge_type: usize,
        side: usize,
        row_type: Option<&str>,
    ) -> Option<usize> {
        let end = &self.layout.ends.as_ref()?[side];
        let given = row_type.or(end.type_name.as_deref());
        if self.end_columns.len() <= edge_type {
            self.end_columns.resize_with(edge_type + 1, Default::default);
        }
        let known = &mut self.end_columns[edge_type][side];
        if let Some((_, at)) = known.iter().find(|(other, _)| other.as_deref() == given) {
            return Some(*at);
        }
        let all = &mut self.findings.ends;
        known.push((given.map(String::from), all.len()));
        let mut column = EndColumn::new(
            edge_type,
            side,
            &self.scan.info,
            &self.layout,
            end,
            given,
            self.missing_nodes,
        );
        column.ratings = self.ratings;
        all.push(column);
        Some(all.len() - 1)
    }

    fn add_end(&mut self, edge_type: usize, side: usize, row: Row<'_>) -> Result<()> {
        let Some(end) = self.layout.ends.as_ref().map(|ends| &ends[side]) else { return Ok(()) };
        let cell = row.get(end.column);
        let Findings { types, ids, .. } = &mut *self.findings;
        if let Some(node) = end.group.as_ref().and_then(|group| ids.get(&id_hash(group, cell))) {
            types.all[edge_type].ends[side].insert(*node);
            return Ok(());
        }
        let row_type = end.type_column.and_then(|column| row.get(column).text());
        let Some(at) = self.end_column(edge_type, side, row_type) else { return Ok(()) };
        if self.findings.ends.len() > 4 * MAX_TYPES {
            let problem = format!("its ends have more than {MAX_TYPES} types, which is the limit");
            return Err(FileError::unreadable(&self.scan.info.name, problem));
        }
        let Findings { types, ends, .. } = &mut *self.findings;
        if ends[at].add(types, cell, &mut self.holders) {
            for (node, candidate) in &self.holders {
                types.all[*node].candidates[*candidate].note_named(cell);
            }
            Ok(())
        } else {
            self.add_unmatched(at, side, cell)
        }
    }

    /// Notes a key that no node has, since a node may be created for it.
    fn add_unmatched(&mut self, at: usize, side: usize, key: Cell<'_>) -> Result<()> {
        let column = self.layout.ends.as_ref().map_or(0, |ends| ends[side].column);
        let converter = Converter {
            model: &self.model,
            dialect: &self.scan.input.dialect,
            notation: &self.scan.notations[column],
        };
        let reader = CellReader {
            converter,
            settle: &|_| Ok(false),
            is_marked_as_text: false,
            has_strict_text: false,
        };
        self.findings.ends[at].unmatched.observe(key, reader, 0)
    }
}
