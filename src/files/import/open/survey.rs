//! Reads a file before it is loaded, to learn what no schema says about it.

use foldhash::{HashMap, HashSet};

use crate::files::cell::Cell;
use crate::files::error::{FileError, Result, quoted};
use crate::files::infer::{ColumnTypes, name_for_stem};
use crate::files::layout::{Hint, Layout, Role};
use crate::files::notation_scan::NotationScan;
use crate::files::read::{self, Expected, FileInfo};
use crate::files::{Input, Reading, names};
use crate::graph::Loader;
use crate::schema::{Catalog, MAX_UNDECLARED_EDGE_TYPES, RuleKind};
use crate::storage::Table;

/// The most edge types that are gathered from one file. It is more than a graph can add.
const MAX_EDGE_TYPES: usize = 8192;

/// What the rows of a file are, where they do not say so themselves.
#[derive(Clone)]
pub(in crate::files::import) enum RowDefault {
    /// Of the declared type with this id.
    Declared(u16),
    /// Untyped nodes with this label, or edges of this undeclared type.
    Undeclared(String),
}

/// What is known of a file that is to be loaded into an open graph.
pub(in crate::files::import) struct OpenFile {
    pub default: RowDefault,
    /// By column, the type that keeps all its cells.
    hints: Vec<Option<Hint>>,
    /// The edge types that the file names and the graph cannot add, each with the reason.
    pub refused_types: HashMap<String, String>,
    pub warnings: Vec<String>,
}

impl OpenFile {
    /// Reads as much of the file as it must, and creates the edge types that its rows name. `labels`
    /// are those that the graph has. The result is `None` for a file with no columns.
    pub fn survey(
        loader: &mut Loader<'_, '_>,
        labels: &[String],
        input: &Input,
        expected: Expected<'_>,
        skips_bad_rows: bool,
        progress: &mut dyn FnMut(Reading<'_>),
    ) -> Result<Option<Self>> {
        let catalog = loader.cx().catalog.clone();
        let edges = expected.edges;
        let (info, mut batches) = read::open(input, expected)?;
        let mut scan = NotationScan::new(input, info.clone(), expected);
        let mut layout = Layout::default();
        let mut default = None;
        let mut columns = ColumnTypes::default();
        let mut edge_types = EdgeTypeNames::default();
        let mut rows = 0;
        while let Some(batch) = batches.next()? {
            if let Some(headings) = &batch.headings {
                scan.widen(headings.len());
                layout = Layout::new(headings, edges, &input.dialect, &info, &|_| false)?;
                let default = default
                    .get_or_insert_with(|| row_default(&catalog, labels, input, &info, &layout));
                let is_declared = matches!(default, RowDefault::Declared(_));
                let mut cells = batch.rows().flat_map(|row| row.cells());
                if !(is_declared && layout.type_column.is_none())
                    && cells.any(|(_, cell)| matches!(cell, Cell::Text(_)))
                {
                    watch_columns(&mut columns, &layout);
                }
            }
            if default.is_none() {
                continue;
            }
            columns.add_batch(&scan, &batch)?;
            match layout.type_column.filter(|_| edges) {
                Some(column) => {
                    batch.rows().for_each(|row| edge_types.add(&row.get(column).spelling()))
                }
                None => edge_types.add(""),
            }
            let may_name_types = edges && (layout.type_column.is_some() || !info.rectangular);
            if columns.is_empty() && !may_name_types {
                break;
            }
            rows += batch.len() as u64;
            progress(info.progress(rows));
        }

        let Some(default) = default else { return Ok(None) };
        let mut file = Self {
            default,
            hints: Vec::new(),
            refused_types: HashMap::default(),
            warnings: Vec::new(),
        };
        file.take_hints(&catalog, &columns, &layout);
        // Creating thousands of types is slow, so a file that must fail does so first.
        let is_new =
            |name: &&String| !name.is_empty() && catalog.type_in(Table::Edges, name).is_none();
        if !skips_bad_rows
            && edge_types.in_order.iter().filter(is_new).count() > MAX_UNDECLARED_EDGE_TYPES
        {
            let problem = format!(
                "it names more than {MAX_UNDECLARED_EDGE_TYPES} undeclared edge types, which is the \
                 limit; to store them as a property, rename their column"
            );
            return Err(FileError::unreadable(&info.name, problem));
        }
        if edges {
            file.create_edge_types(loader, edge_types.in_order)?;
        }
        Ok(Some(file))
    }

    /// A rule on the label of the whole file overrides what the cells suggest.
    fn take_hints(&mut self, catalog: &Catalog, columns: &ColumnTypes, layout: &Layout) {
        for (at, column) in layout.columns.iter().enumerate() {
            let ruled =
                catalog.rules.iter().find_map(|stored| match (&self.default, stored.rule.kind) {
                    (RowDefault::Undeclared(name), RuleKind::PropertyType(kind))
                        if stored.rule.type_name == *name
                            && stored.rule.fields == [&*column.name] =>
                    {
                        Some((Hint { kind, list: false }, None))
                    }
                    _ => None,
                });
            let found = columns.of(at).map(|inferred| match ruled {
                Some(ruled) if !inferred.0.list => ruled,
                _ => inferred,
            });
            let (hint, advice) = found.unzip();
            self.hints.push(hint);
            let title = quoted(&column.title);
            self.warnings
                .extend(advice.flatten().map(|advice| format!("column {title}: {advice}")));
        }
    }

    fn create_edge_types(&mut self, loader: &mut Loader<'_, '_>, names: Vec<String>) -> Result<()> {
        for name in names {
            let name = match &self.default {
                _ if !name.is_empty() => name,
                RowDefault::Undeclared(default) => default.clone(),
                RowDefault::Declared(_) => continue,
            };
            let cx = loader.cx();
            if cx.catalog.type_in(Table::Edges, &name).is_some() {
                continue;
            }
            match cx.catalog.new_edge_type(&cx.txn, &name) {
                Ok(_) => _ = loader.edge_type_or_create(&name)?,
                Err(error) => _ = self.refused_types.insert(name, error.to_string()),
            }
        }
        Ok(())
    }

    /// Gives the columns the types that were found for them.
    pub fn apply_hints(&self, layout: &mut Layout) {
        for (column, hint) in layout.columns.iter_mut().zip(&self.hints) {
            if column.role == Role::Data(None) {
                column.role = Role::Data(*hint);
            }
        }
    }
}

/// The distinct cells of a column of edge types.
#[derive(Default)]
struct EdgeTypeNames {
    in_order: Vec<String>,
    seen: HashSet<String>,
}

impl EdgeTypeNames {
    fn add(&mut self, name: &str) {
        if self.seen.len() < MAX_EDGE_TYPES && !self.seen.contains(name) {
            self.seen.insert(name.into());
            self.in_order.push(name.into());
        }
    }
}

/// Watches the columns that will be properties and have no type yet. Our own export gives a type to
/// every column that needs one.
fn watch_columns(columns: &mut ColumnTypes, layout: &Layout) {
    let ends_are_settled = !layout.positional || layout.columns.len() == 2;
    for (at, column) in layout.columns.iter().enumerate().filter(|_| !layout.is_export()) {
        if column.role == Role::Data(None) && !(layout.is_end(at) && ends_are_settled) {
            columns.watch(at, &column.name);
        }
    }
}

/// The type or label that was given, or that of the file's ids, or the one that its name stands for.
fn row_default(
    catalog: &Catalog,
    labels: &[String],
    input: &Input,
    info: &FileInfo,
    layout: &Layout,
) -> RowDefault {
    let edges = layout.ends.is_some();
    let table = if edges { Table::Edges } else { Table::Nodes };
    let group = layout.id.as_ref().map(|(_, group)| group).filter(|group| !group.is_empty());
    if let Some(name) = input.type_name.as_ref().or(group) {
        return match catalog.type_in(table, name).filter(|found| found.declared) {
            Some(declared) => RowDefault::Declared(declared.id),
            None => RowDefault::Undeclared(name.clone()),
        };
    }
    let mut stems = info.type_names.iter();
    let declared =
        stems.find_map(|stem| names::type_of_stem(catalog, edges, stem).filter(|it| it.declared));
    if let Some(declared) = declared {
        return RowDefault::Declared(declared.id);
    }
    let stem = &info.type_names[0];
    let node_types = catalog.types().filter(|found| found.declared && !found.is_edge());
    let node_types: Vec<_> =
        node_types.map(|found| found.name.clone()).chain(labels.to_vec()).collect();
    let name = name_for_stem(&node_types, edges, stem);
    let edge_types = catalog.types().filter(|found| found.is_edge()).map(|found| &found.name);
    let known: Vec<_> = if edges { edge_types.collect() } else { labels.iter().collect() };
    let like = |wanted: &str| known.iter().find(|other| names::fold(other) == names::fold(wanted));
    RowDefault::Undeclared(
        match known.iter().find(|other| **other == stem).or(like(stem)).or(like(&name)) {
            Some(known) => (*known).clone(),
            // A name that is written as an edge type already is taken as it is.
            None if edges && stem.chars().all(|c| c.is_ascii_uppercase() || c == '_') => {
                stem.clone()
            }
            None if edges => upper_snake_case(&name),
            None => name,
        },
    )
}

/// `HasCreator` as `HAS_CREATOR`, which is how queries write edge types by custom.
fn upper_snake_case(name: &str) -> String {
    let mut out = String::new();
    for (position, c) in name.char_indices() {
        if c.is_ascii_uppercase() && name[..position].ends_with(|it: char| it.is_ascii_lowercase())
        {
            out.push('_');
        }
        out.push(c.to_ascii_uppercase());
    }
    out
}
