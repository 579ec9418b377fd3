//! Binds a file to the schema: which type each row is of, and whether the header fits it.

use foldhash::HashMap;

use super::Import;
use super::ends::EndLookup;
use super::plan::{Plan, Target};
use crate::files::cell::{Cell, Convention};
use crate::files::error::{FileError, Result};
use crate::files::layout::{self, Layout, Role};
use crate::files::names::named_type;
use crate::files::read::{FileInfo, Heading, Origin, Row};
use crate::files::{Input, names, titles};
use crate::schema::model::{Ty, Unit};
use crate::schema::{Catalog, Source, TypeInfo};

/// How many different cells of a type column are remembered.
const MAX_KINDS: usize = 1 << 16;

/// What one cell of a type column says.
#[derive(Clone)]
pub(super) struct RowType {
    pub plan: usize,
    pub labels: Option<std::rc::Rc<[String]>>,
}

impl RowType {
    /// That of every row in a file with no type column.
    pub const ONLY: Self = Self { plan: 0, labels: None };
}

pub(super) struct Binding<'c> {
    pub layout: Layout,
    pub plans: Vec<Plan<'c>>,
    catalog: &'c Catalog,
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
        catalog: &'c Catalog,
        input: &Input,
        file_info: &FileInfo,
        edges: bool,
        headings: &[Heading],
        choose_ends: impl FnOnce(&mut Layout, &dyn Fn(&str) -> bool) -> Result<()>,
    ) -> Result<Self> {
        let given = input.type_name.as_ref().map(|name| named_type(catalog, edges, name));
        let given = given.transpose()?;
        let by_file_name = || {
            file_info.type_names.iter().find_map(|name| names::type_of_stem(catalog, edges, name))
        };
        let named = given.or_else(by_file_name);
        let types = || catalog.types().filter(move |info| info.is_edge() == edges);
        let possible = || types().filter(|info| named.is_none_or(|named| named.id == info.id));
        let is_field = |name: &str| {
            possible().flat_map(|info| &info.columns).any(|field| names::fold(&field.name) == name)
        };
        let mut layout = Layout::new(headings, edges, &input.dialect, file_info, &is_field)?;
        for name in
            [0, 1].into_iter().filter_map(|side| input.dialect.end_type(side)).filter(|_| edges)
        {
            named_type(catalog, false, name)?;
        }
        // An open type has a place for any column, so its fields do not show which are the ends.
        let is_closed = possible().all(|info| !info.open);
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
        let fallback = given.or_else(by_group).or(named);
        let rectangular = file_info.rectangular;
        let mut binding = Self {
            layout,
            plans: Vec::new(),
            catalog,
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

    /// The type and labels of a row, or what is wrong with its type column.
    #[inline]
    pub fn kind(&mut self, row: Row<'_>) -> Result<RowType, String> {
        match self.layout.type_column {
            None => Ok(RowType::ONLY),
            Some(column) => self.kind_in(column, row),
        }
    }

    fn kind_in(&mut self, column: usize, row: Row<'_>) -> Result<RowType, String> {
        let mut text = row.get(column).spelling();
        // neo4j-admin allows several label columns.
        for (at, other) in self.layout.columns.iter().enumerate().skip(column + 1) {
            if other.role == Role::TypeAndLabels {
                text = format!("{text};{}", row.get(at).spelling()).into();
            }
        }
        if let Some(kind) = self.kinds.get(&*text) {
            return Ok(kind.clone());
        }
        let mut labels = layout::labels(&text);
        let types: Vec<_> =
            labels.iter().map(|label| names::match_type(self.catalog, self.edges, label)).collect();
        let is_given = |info: &&TypeInfo| self.given.is_none_or(|given| given.id == info.id);
        let info = match types.iter().position(|info| info.as_ref().is_some_and(is_given)) {
            Some(at) => types[at].inspect(|_| drop(labels.remove(at))),
            None => self.fallback.filter(|_| types.iter().all(Option::is_none)),
        };
        let info = info.ok_or_else(|| match (self.given, labels.first()) {
            (Some(given), _) => format!(
                "{} names another type than {}, which was given for the file; give it none",
                Cell::Text(&text).brief(),
                given.name
            ),
            (_, Some(label)) => named_type(self.catalog, self.edges, label)
                .err()
                .map_or_else(String::new, |e| e.to_string()),
            _ => "the row names no type; give the file one, as TYPE=FILE".into(),
        })?;
        let labelled = !self.edges && self.layout.columns[column].role == Role::TypeAndLabels;
        let labels = (labelled && !labels.is_empty()).then(|| labels.into());
        let kind = RowType { plan: self.plan_for(info), labels };
        if self.kinds.len() < MAX_KINDS {
            self.kinds.insert(text.into(), kind.clone());
        }
        Ok(kind)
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
