//! Binds a file to the schema: which type each row is of, and whether the header fits it.

mod row_types;

use foldhash::HashMap;

use super::Import;
use super::ends::EndLookup;
use super::open::{OpenFile, RowDefault};
use super::plan::{Plan, Target};
use crate::files::cell::Convention;
use crate::files::error::{FileError, Result};
use crate::files::layout::{Layout, Role};
use crate::files::names::named_type;
use crate::files::read::{FileInfo, Heading, Origin};
use crate::files::{Input, names, titles};
use crate::schema::model::{Ty, Unit};
use crate::schema::{Catalog, Source, TypeInfo};
use crate::storage::Table;

/// What one cell of a type column says.
#[derive(Clone)]
pub(super) struct RowType {
    pub plan: usize,
    pub labels: Option<std::rc::Rc<[String]>>,
    /// Whether the row names no type, so that the column of labels was read for one.
    pub is_by_labels: bool,
}

impl RowType {
    /// That of every row in a file of one declared type.
    pub const ONLY: Self = Self { plan: 0, labels: None, is_by_labels: false };
}

pub(super) struct Binding<'c> {
    pub layout: Layout,
    pub plans: Vec<Plan<'c>>,
    /// The type of every row, if the file has no type column.
    pub only: RowType,
    catalog: &'c Catalog,
    /// Set in an open graph.
    open: Option<&'c OpenFile>,
    /// The label that the user gave for every row.
    given_label: Option<String>,
    edges: bool,
    rectangular: bool,
    /// The type that the user gave, and that of rows which name none.
    given: Option<&'c TypeInfo>,
    fallback: Option<&'c TypeInfo>,
    /// The file's name without its extension, which may mention the types of its ends.
    file_name: String,
    kinds: HashMap<String, RowType>,
}

impl<'c> Binding<'c> {
    /// `choose_ends` may move the ends of the layout. It is told which titles have a field.
    pub fn new(
        (catalog, open): (&'c Catalog, Option<&'c OpenFile>),
        input: &Input,
        file_info: &FileInfo,
        edges: bool,
        headings: &[Heading],
        choose_ends: impl FnOnce(&mut Layout, &dyn Fn(&str) -> bool) -> Result<()>,
    ) -> Result<Self> {
        let undeclared = match open.map(|open| &open.default) {
            Some(RowDefault::Undeclared(name)) => Some(name),
            _ => None,
        };
        let given = input.type_name.as_ref().filter(|_| undeclared.is_none());
        let given = given.map(|name| named_type(catalog, edges, name)).transpose()?;
        let by_file_name = || {
            file_info.type_names.iter().find_map(|name| names::type_of_stem(catalog, edges, name))
        };
        let named = match open.map(|open| &open.default) {
            None => given.or_else(by_file_name),
            Some(RowDefault::Declared(id)) => catalog.numbered(*id),
            Some(RowDefault::Undeclared(name)) if edges => catalog.type_in(Table::Edges, name),
            Some(RowDefault::Undeclared(_)) => catalog.untyped_nodes(),
        };
        let types = || catalog.types().filter(move |info| info.is_edge() == edges);
        let possible = || types().filter(|info| named.is_none_or(|named| named.id == info.id));
        let is_field = |name: &str| {
            possible().flat_map(|info| &info.columns).any(|field| names::fold(&field.name) == name)
        };
        let mut layout = Layout::new(headings, edges, &input.dialect, file_info, &is_field)?;
        for name in [0, 1]
            .into_iter()
            .filter_map(|side| input.dialect.end_type(side))
            .filter(|_| edges && open.is_none())
        {
            named_type(catalog, false, name)?;
        }
        open.inspect(|open| open.apply_hints(&mut layout));
        // An open type has a place for any column, so its fields do not show which are the ends.
        let is_closed = undeclared.is_none() && possible().all(|info| !info.open);
        let has_field =
            |title: &str| is_closed && is_field(&names::fold(&names::field_name(title)));
        choose_ends(&mut layout, &has_field)?;
        // A predicate for which no type has a field can only be the name of the type.
        if edges && is_closed && named.is_none() && layout.type_column.is_none() {
            let is_kind = |at: &usize| {
                let column = &layout.columns[*at];
                column.is_data()
                    && !layout.is_end(*at)
                    && titles::names_edge_kind(&column.name)
                    && !has_field(&column.name)
            };
            layout.type_column = (0..layout.columns.len()).find(is_kind);
            layout.type_column.inspect(|at| layout.columns[*at].role = Role::Type);
        }
        let by_group = || names::match_type(catalog, edges, &layout.id.as_ref()?.1);
        let fallback = if open.is_some() { named } else { given.or_else(by_group).or(named) };
        let rectangular = file_info.rectangular;
        let mut binding = Self {
            layout,
            plans: Vec::new(),
            only: RowType::ONLY,
            catalog,
            open,
            given_label: undeclared.filter(|_| !edges && input.type_name.is_some()).cloned(),
            edges,
            rectangular,
            given,
            fallback,
            file_name: file_info.type_names[0].clone(),
            kinds: HashMap::default(),
        };
        if binding.layout.type_column.is_some() {
            return Ok(binding);
        }
        if let Some(name) = undeclared {
            let info = named.ok_or_else(|| binding.refused_type(name));
            binding
                .plan_for(info.map_err(|problem| FileError::unreadable(&file_info.name, problem))?);
            binding.only.labels = (!edges).then(|| [name.clone()].into());
            return Ok(binding);
        }
        let fits = |info: &&TypeInfo| {
            let plan = Plan::new(info, &binding.layout, rectangular);
            let fields: Vec<_> = (0..headings.len()).filter_map(|at| plan.field(at)).collect();
            types().count() == 1
                || (!info.open
                    && binding.stray(&plan).is_none()
                    && plan.unfilled(&fields).is_none())
        };
        let fitting: Vec<_> = types().filter(fits).collect();
        let Some(info) = fallback.or(fitting.first().copied().filter(|_| fitting.len() == 1))
        else {
            let known: Vec<_> = types().map(|info| info.name.as_str()).collect();
            let kind = if edges { "edge" } else { "node" };
            let problem = match known.first() {
                None => format!("the schema has no {kind} type"),
                Some(first) => format!(
                    "neither its name nor its header tells its type; give one of {}, as in \
                     --{kind}s {first}={}",
                    known.join(", "),
                    input.path.as_ref().map_or("-", |_| &file_info.name)
                ),
            };
            return Err(FileError::unreadable(&file_info.name, problem));
        };
        binding.plan_for(info);
        Ok(binding)
    }

    /// The first column that has a title and no place.
    fn stray(&self, plan: &Plan<'_>) -> Option<usize> {
        let mut columns = plan.targets.iter().zip(&self.layout.columns);
        columns
            .position(|(target, c)| matches!(target, Target::Unknown) && c.origin != Origin::Blank)
    }

    /// Whether the rows are edges that an untyped node may be an end of.
    pub fn may_end_at_untyped_nodes(&self) -> bool {
        let ends = self.plans.iter().flat_map(|plan| plan.ends.iter().flatten());
        let mut types = ends.flat_map(|lookup| &lookup.types);
        self.edges && (self.layout.type_column.is_some() || types.any(|info| info.is_untyped()))
    }

    /// Whether the title of some column names a field.
    pub fn has_titled_field(&self) -> bool {
        self.plans.iter().any(|plan| (0..plan.targets.len()).any(|at| plan.field(at).is_some()))
    }

    /// Refuses a header with which every row would fail.
    pub fn validate(&self, import: &Import, file_info: &FileInfo) -> Result<()> {
        let ([plan], true) = (&self.plans[..], self.rectangular) else { return Ok(()) };
        let columns = &self.layout.columns;
        let fields: Vec<_> = (0..columns.len()).filter_map(|at| plan.field(at)).collect();
        if let Some(stray) = self.stray(plan) {
            let mut problem = plan.unknown(&columns[stray]);
            if fields.is_empty() && columns[stray].origin == Origin::Header {
                problem += ". If the file has no header, name its columns with --columns a,b,c";
            }
            return Err(file_info.bad_header(Some(&columns[stray].title), problem));
        }
        let lacks = |name: &&String| plan.column_for(&self.layout, name).is_none();
        let key = plan.info.key().and_then(|key| key.fields.iter().find(lacks));
        let problem = match (key, plan.unfilled(&fields).filter(|_| !import.upsert)) {
            (Some(key), _) => {
                format!("there is no column for `{key}`, the key of {}", plan.info.name)
            }
            (_, Some(field)) if plan.info.columns[field].cases.is_empty() => format!(
                "there is no column for {}.{}; add one, or make the field optional or give it a \
                 default in the schema",
                plan.info.name, plan.info.columns[field].name
            ),
            _ => return Ok(()),
        };
        Err(file_info.bad_header(None, problem))
    }

    fn plan_for(&mut self, info: &'c TypeInfo) -> usize {
        self.plans.iter().position(|plan| plan.info.id == info.id).unwrap_or_else(|| {
            let ends = EndLookup::both(self.catalog, info, &self.layout, &self.file_name);
            self.plans.push(Plan { ends, ..Plan::new(info, &self.layout, self.rectangular) });
            self.plans.len() - 1
        })
    }

    /// The types whose key is filled from the column of ids.
    pub fn types_keyed_by_id(&self) -> impl Iterator<Item = u16> {
        let is_keyed = |plan: &&Plan<'_>| {
            let field = self.layout.id.as_ref().and_then(|(column, _)| plan.field(*column));
            field
                .zip(plan.info.key())
                .is_some_and(|(field, key)| key.sources[..] == [Source::Column(field)])
        };
        self.plans.iter().filter(is_keyed).map(|plan| plan.info.id)
    }

    /// The columns whose cells may answer a convention.
    pub fn alike(&self, convention: Convention) -> Vec<usize> {
        let is_alike = |target: &Target<'_>| {
            let ty = match target {
                Target::Field(_, ty) => ty,
                Target::Property(Some(ty)) => ty,
                _ => return false,
            };
            let dated = matches!(ty, Ty::Int(int) if int.unit != Unit::Number);
            matches!(ty, Ty::Int(_) | Ty::Float32 | Ty::Float64)
                && dated == (convention == Convention::DateOrder)
        };
        let columns = 0..self.layout.columns.len();
        columns.filter(|&at| self.plans.iter().any(|plan| is_alike(&plan.targets[at]))).collect()
    }
}
