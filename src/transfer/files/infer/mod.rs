//! Works out a schema from files.

mod ends;
mod guess;
mod print;
mod types;

use foldhash::HashMap;
use guess::Probe;
use types::{Rank, Types};

use super::cell::{Cell, Converter, Doubt};
use super::clues::Clues;
use super::error::{FileError, Result};
use super::layout::{self, Layout, Role};
use super::read::{self, Batch, Expected, Origin, Row};
use super::{Import, Input, Reading, names};
use crate::schema::model::Model;

/// The most node and edge types. More are a sign that the type column holds something else.
const MAX_TYPES: usize = 1000;
const MAX_COLUMNS: usize = 4096;

/// What [`Import::infer`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inferred {
    /// The text of a `.capnp` file.
    pub schema: String,
    /// What was assumed, and which flags would settle it.
    pub warnings: Vec<String>,
}

impl Import {
    /// Reads every row of the files, and writes a schema with which they can be imported.
    pub fn infer(&self) -> Result<Inferred> {
        self.infer_with_progress(|_| {})
    }

    /// Like [`infer`](Self::infer), and calls `progress` after every few thousand rows.
    pub fn infer_with_progress(&self, mut progress: impl FnMut(Reading<'_>)) -> Result<Inferred> {
        let mut survey = Survey::default();
        for (input, edges) in self.inputs()? {
            survey.file(input, edges, &mut progress)?;
        }
        let Survey { mut types, ends, mut warnings, .. } = survey;
        ends.iter().for_each(|end| end.resolve(&mut types, self.create_nodes, &mut warnings));
        for node in types.all.iter_mut().filter(|ty| !ty.edge) {
            node.key = node.key.or(node.natural_key());
            let faulty = node.candidates.iter().find(|c| c.rank == Rank::Id && !node.is_unique(c));
            warnings.extend(faulty.map(|faulty| {
                let outcome = match node.key == Some(faulty.field) {
                    true => "edges need it as the key, so import with --skip-bad-rows",
                    false => "it is not the key",
                };
                let field = &node.members.0[faulty.field].name;
                format!("{}.{field} is repeated or empty in some rows; {outcome}", node.name)
            }));
        }
        types.separate_names();
        Ok(Inferred { schema: print::schema(&types, &mut warnings), warnings })
    }
}

#[derive(Default)]
struct Survey {
    types: Types,
    ends: Vec<ends::Column>,
    /// The node type for the hash of each id with its group.
    ids: HashMap<u64, usize>,
    warnings: Vec<String>,
    /// No guess refers to a struct or an enum, so it stays empty.
    model: Model,
    places: Vec<(usize, usize)>,
}

/// One file, once its columns are known.
struct File<'f> {
    clues: &'f Clues<'f>,
    edges: bool,
    layout: Layout,
    /// For each type that has rows here, the field of each column.
    fields: HashMap<usize, Vec<Option<usize>>>,
    /// The type for each cell of the type column.
    kinds: HashMap<String, usize>,
}

fn id_hash(group: &str, id: Cell<'_>) -> u64 {
    types::hash(id) ^ types::hash(Cell::Text(group)).rotate_left(1)
}

impl Survey {
    fn file(
        &mut self,
        input: &Input,
        edges: bool,
        progress: &mut dyn FnMut(Reading<'_>),
    ) -> Result<()> {
        let expected = Expected { edges, is_field: &|_| false };
        let (facts, mut batches) = read::open(input, expected)?;
        let (mut clues, mut headings) = (Clues::new(input, facts.clone(), expected), Vec::new());
        let (mut rows, mut faults, mut first_fault) = (0, 0, None);
        let (mut fields, mut kinds, mut layout) = (HashMap::default(), HashMap::default(), None);
        while let Some(mut batch) = batches.next()? {
            self.warnings
                .extend(batch.warnings.iter().map(|text| format!("{}: {text}", facts.name)));
            if let Some(new) = batch.headings.take() {
                headings = new;
                if headings.len() > MAX_COLUMNS {
                    let problem = format!(
                        "it has more than {MAX_COLUMNS} columns, which is the limit for inference; write the schema by hand, with `$G.open`"
                    );
                    return Err(FileError::unreadable(&facts.name, problem));
                }
                clues.widen(headings.len());
                fields.clear();
                let found = Layout::new(&headings, edges, &input.dialect, &|_| false);
                layout =
                    Some(found.map_err(|problem| FileError::unreadable(&facts.name, problem))?);
            }
            for (row, fault) in batch.rows().filter_map(|row| Some((row, row.fault()?))) {
                first_fault.get_or_insert_with(|| facts.bad_row(row.line(), None, fault.into()));
                faults += 1;
            }
            if let Some(known) = layout {
                let mut file = File { clues: &clues, edges, layout: known, fields, kinds };
                self.batch(&mut file, &batch)?;
                (layout, fields, kinds) = (Some(file.layout), file.fields, file.kinds);
            }
            rows += batch.len() as u64;
            progress(facts.progress(rows));
        }
        let advice = layout.and_then(|layout| ends::likelier_columns(&self.types, &layout));
        self.warnings.extend(advice.map(|advice| format!("{}: {advice}", facts.name)));
        match first_fault {
            // So many faults mean that the file has been misread, and a schema would mislead.
            Some(fault) if faults * 2 > rows => return Err(FileError::Row(fault)),
            Some(fault) => self.warnings.push(format!(
                "{faults} of {rows} rows cannot be read, so import with --skip-bad-rows; the first \
                 is {fault}"
            )),
            None if headings.is_empty() => {
                return Err(FileError::unreadable(&facts.name, "it has no columns"));
            }
            None => {}
        }
        Ok(())
    }

    fn batch(&mut self, file: &mut File<'_>, batch: &Batch) -> Result<()> {
        let whole_file = file.layout.type_column.is_none().then(|| self.type_of(file, ""));
        let whole_file = whole_file.transpose()?.inspect(|at| self.bind(file, *at));
        for row in batch.rows().filter(|row| row.fault().is_none()) {
            let at = match (whole_file, file.layout.type_column) {
                (Some(at), _) => at,
                (_, column) => self.type_of(file, &row.get(column.unwrap_or(0)).spelling())?,
            };
            self.bind(file, at);
            self.row(file, at, row, batch)?;
        }
        Ok(())
    }

    /// The type of the rows that have this in their type column.
    fn type_of(&mut self, file: &mut File<'_>, cell: &str) -> Result<usize> {
        if let Some(known) = file.kinds.get(cell) {
            return Ok(*known);
        }
        let (input, labels) = (file.clues.input, layout::labels(cell));
        let group = file.layout.id.as_ref().map(|(_, group)| group).filter(|g| !g.is_empty());
        let at = match input.type_name.as_ref().or(labels.first()).or(group) {
            Some(label) => self.types.named(file.edges, label),
            None => self.types.of_stem(file.edges, &input.stem_and_extension().0),
        };
        if self.types.all.len() > MAX_TYPES {
            let problem = format!(
                "it has more than {MAX_TYPES} types, which is the limit; pass it as TYPE=FILE"
            );
            return Err(FileError::unreadable(&input.name(), problem));
        }
        file.kinds.insert(cell.into(), at);
        Ok(at)
    }

    /// Gives the type a field for each of the file's columns of data.
    fn bind(&mut self, file: &mut File<'_>, at: usize) {
        let (File { layout, fields, .. }, ty) = (file, &mut self.types.all[at]);
        if fields.contains_key(&at) {
            return;
        }
        let has_id = layout.columns.iter().any(|column| names::fold(&column.name) == "id");
        let titles = layout.columns.iter().enumerate().map(|(at, column)| {
            match (&column.role, column.origin, layout.columns.len()) {
                _ if layout.is_end(at) => None,
                (Role::Id(_), ..) if column.name.is_empty() => {
                    (!has_id && !ty.edge).then_some("id")
                }
                (Role::Data(_), Origin::Position, 1) => Some("id"),
                (Role::Data(_), Origin::Position, 3) => Some("weight"),
                (Role::Data(_) | Role::Id(_), ..) => Some(column.name.as_str()),
                _ => None,
            }
        });
        let titles: Vec<_> = titles.collect();
        let (known, found) = (ty.members.0.len(), ty.members.bind(&titles));
        for (column, field) in layout.columns.iter().zip(&found) {
            ty.open |= column.role == Role::Properties;
            let Some(field) = field.filter(|field| *field >= known) else { continue };
            match column.role {
                Role::Data(Some(hint)) => ty.members.0[field].guess.declare(hint),
                Role::Id(_) if column.name.is_empty() => ty.link = Some(field),
                _ => {}
            }
            let is_blank = column.origin == Origin::Blank;
            if is_blank || (layout.type_column.is_some() && column.origin != Origin::Exported) {
                ty.shared.insert(field);
            }
            ty.consider(field, !column.is_data());
        }
        fields.insert(at, found);
    }

    fn row(&mut self, file: &File<'_>, at: usize, row: Row<'_>, batch: &Batch) -> Result<()> {
        let (clues, layout, fields) = (file.clues, &file.layout, &file.fields[&at]);
        let converter = |column: usize| Converter {
            model: &self.model,
            dialect: &clues.input.dialect,
            habit: &clues.habits[column],
        };
        let members = &mut self.types.all[at].members.0;
        for (column, cell) in row.cells() {
            let Some(field) = fields[column] else { continue };
            let mut guess = std::mem::take(&mut members[field].guess);
            let settle = |doubt: Doubt| {
                let alike = |at: &usize| {
                    fields[*at].is_some_and(|f| members[f].guess.may_answer(doubt.question))
                };
                clues.settle(
                    doubt,
                    column,
                    &(0..fields.len()).filter(alike).collect::<Vec<_>>(),
                    batch,
                )
            };
            guess.observe(cell, Probe { converter: converter(column), settle: &settle }, 0)?;
            members[field].guess = guess;
        }
        let column_of = |field| fields.iter().position(|other| *other == Some(field));
        self.types.all[at].add_row(|field| column_of(field).map(|column| row.get(column)));
        if let Some((column, group)) = &layout.id {
            self.ids.insert(id_hash(group, row.get(*column)), at);
        }
        for (side, end) in layout.ends.iter().flatten().enumerate() {
            let cell = row.get(end.column);
            if let Some(node) =
                end.group.as_ref().and_then(|group| self.ids.get(&id_hash(group, cell)))
            {
                self.types.all[at].ends[side].insert(*node);
                continue;
            }
            let named = end.type_column.and_then(|column| row.get(column).text());
            let (clue, name) = (named.unwrap_or(layout.type_clue(end)), &clues.facts.name);
            let known = self.ends.iter().rposition(|end| {
                (end.edge_type, end.side, &*end.clue.0, &end.file) == (at, side, clue, name)
            });
            let known = known.unwrap_or_else(|| {
                let column = &layout.columns[end.column];
                let titled = layout.positional && clue != column.name;
                let binding =
                    !clue.is_empty() && (named.is_some() || end.group.is_some() || titled);
                let (file, title, clue) =
                    (name.clone(), column.title.clone(), (clue.into(), binding));
                let (rows, strangers) = Default::default();
                self.ends.push(ends::Column {
                    edge_type: at,
                    side,
                    file,
                    title,
                    clue,
                    rows,
                    strangers,
                });
                self.ends.len() - 1
            });
            if !self.ends[known].add(&self.types, cell, &mut self.places) {
                let probe = Probe { converter: converter(end.column), settle: &|_| Ok(false) };
                self.ends[known].strangers.observe(cell, probe, 0)?;
            }
        }
        Ok(())
    }
}
