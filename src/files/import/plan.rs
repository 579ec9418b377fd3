//! Where each column of a file goes in one type. It is worked out once, not for each row.

use std::borrow::Cow;

use super::ends::EndLookup;
use crate::error::Error;
use crate::files::cell::{Converter, INT64, needs_value};
use crate::files::error::{argument, quoted};
use crate::files::layout::{Column, Hint, Layout, NEO4J_ID, Role};
use crate::files::names;
use crate::files::read::{Origin, Structure};
use crate::schema::model::{Case, Int, Shape, Ty, Unit};
use crate::schema::{Catalog, LabelScope, Source, TypeInfo};
use crate::value::{Value, ValueKind};

pub(super) enum Target<'c> {
    Skip,
    /// A position among the type's columns.
    Field(usize, Cow<'c, Ty>),
    /// Somewhere inside a struct field, at this path.
    Member(usize, Vec<String>),
    /// An open property, of this type if the title or a rule gives one.
    Property(Option<Ty>),
    Properties,
    Labels,
    /// Names a member of the type's own union, which is active though it has no value.
    ActiveMember,
    /// The type has no place for it.
    Unknown,
}

pub(super) struct Plan<'c> {
    pub info: &'c TypeInfo,
    /// By column of the file.
    pub targets: Vec<Target<'c>>,
    /// The scalars that have no default and are not optional.
    pub needed: Vec<usize>,
    /// Set where counting a row's values for those scalars does not show that it has them all.
    pub intricate: bool,
    /// By column of the file, whether it fills one of them.
    pub fills_needed: Vec<bool>,
    pub ends: Option<[EndLookup<'c>; 2]>,
    /// The column whose property is not called as the column is, and that property's name.
    pub renamed: Option<(usize, &'static str)>,
}

/// The type in which the cells of an open property are read.
fn hinted(Hint { kind, list }: Hint) -> Option<Ty> {
    let ty = match kind {
        ValueKind::Bool => Ty::Bool,
        ValueKind::Int => Ty::Int(INT64),
        ValueKind::Float => Ty::Float64,
        ValueKind::Text => Ty::Text,
        ValueKind::Bytes => Ty::Data,
        ValueKind::Date => Ty::Int(Int { unit: Unit::Date, ..INT64 }),
        ValueKind::Timestamp => Ty::Int(Int { unit: Unit::Timestamp, ..INT64 }),
        _ => return None,
    };
    Some(if list { Ty::List(ty.into()) } else { ty })
}

/// The field that each column fills, if any.
fn fields_of(info: &TypeInfo, layout: &Layout, rectangular: bool) -> Vec<Option<usize>> {
    let fields: Vec<_> = info.columns.iter().map(|column| column.name.as_str()).collect();
    let title = |(at, column): (usize, &'_ Column)| {
        let named_id = matches!(column.role, Role::Id(_)) && !column.name.is_empty();
        // In these cases a name that is merely like a field's is something else.
        let exact_only = (column.origin == Origin::Exported && info.open)
            || (layout.is_end(at) && layout.positional);
        (column.is_data() || named_id) && (!exact_only || info.column(&column.name).is_some())
    };
    let titles = layout.columns.iter().enumerate().map(|(at, column)| {
        let declared_name = info.column(&column.name).map_or(&*column.name, |field| fields[field]);
        title((at, column)).then_some(declared_name)
    });
    let titles: Vec<_> = titles.collect();
    let mut found = names::match_fields(&titles, &fields);
    for (at, column) in layout.columns.iter().enumerate() {
        if found[at].is_some() {
            continue;
        }
        let free = |field: &usize| !found.contains(&Some(*field));
        let key = || match info.key()?.sources[..] {
            [Source::Column(only)] => Some(only),
            _ => None,
        };
        found[at] = match (&column.role, column.origin) {
            (_, Origin::Format(Structure::InternalId(""))) => None,
            (Role::Id(_), _) if layout.is_export() => None,
            (_, Origin::Format(Structure::InternalId(_))) => key().filter(free),
            (Role::Id(_), _) => info.column("id").filter(free).or(key().filter(free)),
            // The columns of an edge list have a customary order, but those of a file of nodes do not.
            (Role::Data(_), Origin::Position)
                if !layout.is_end(at) && (layout.ends.is_some() || layout.columns.len() == 1) =>
            {
                let top = (0..fields.len()).filter(|&field| info.columns[field].path.len() == 1);
                key().into_iter().chain(top).find(free)
            }
            // Different objects may spell one key differently.
            _ if !rectangular => names::match_fields(&titles[at..=at], &fields)[0],
            _ => None,
        };
    }
    found
}

/// In an undeclared type: the column that has no name of its own and a customary one, with that name.
fn renamed_column(layout: &Layout) -> Option<(usize, &'static str)> {
    let columns = &layout.columns;
    if columns.first()?.origin == Origin::Position {
        return match layout.ends {
            None => Some((0, "id")),
            Some(_) => (columns.len() == 3 && !layout.is_end(2)).then_some((2, "weight")),
        };
    }
    // An id that only links rows is kept as `id`, if that name is free.
    let (at, _) = layout.id.as_ref().filter(|_| !layout.is_export())?;
    let is_unnamed = match columns[*at].origin {
        Origin::Format(Structure::InternalId(name)) => ![NEO4J_ID, ""].contains(&name),
        _ => columns[*at].name.is_empty(),
    };
    let has_id = columns.iter().any(|column| column.is_data() && names::fold(&column.name) == "id");
    (is_unnamed && !has_id).then_some((*at, "id"))
}

impl<'c> Plan<'c> {
    pub fn new(info: &'c TypeInfo, layout: &Layout, rectangular: bool) -> Self {
        let fields = fields_of(info, layout, rectangular);
        let renamed = if info.declared { None } else { renamed_column(layout) };
        let target = |(at, column): (usize, &Column)| match (&column.role, fields[at]) {
            (_, Some(field)) => {
                Target::Field(field, Converter::type_of(&info.columns[field].shape))
            }
            (Role::ActiveMember, _) => Target::ActiveMember,
            (Role::Labels, _) => Target::Labels,
            (Role::Properties, _) => Target::Properties,
            (Role::Data(hint), _) if !layout.is_end(at) => Self::undeclared(info, column, *hint),
            (Role::Id(_), _) if !info.declared => {
                let is_internal = matches!(column.origin, Origin::Format(Structure::InternalId(_)));
                let is_named = !column.name.is_empty() && !is_internal;
                let is_stored = is_named || renamed.is_some_and(|(renamed, _)| renamed == at);
                if is_stored { Target::Property(None) } else { Target::Skip }
            }
            _ => Target::Skip,
        };
        let targets: Vec<_> = layout.columns.iter().enumerate().map(target).collect();
        let needs = |field: &usize| needs_value(&info.columns[*field].shape);
        Self {
            info,
            targets,
            needed: (0..info.columns.len()).filter(needs).collect(),
            intricate: !rectangular
                || info.columns.iter().any(|c| c.path.len() > 1 || !c.cases.is_empty()),
            fills_needed: fields.iter().map(|field| field.as_ref().is_some_and(needs)).collect(),
            ends: None,
            renamed,
        }
    }

    fn undeclared(info: &TypeInfo, column: &Column, hint: Option<Hint>) -> Target<'c> {
        let member = column.name.split_once('.').filter(|_| column.origin == Origin::Header);
        let member = member.and_then(|(outer, path)| {
            let field = info.columns.iter().position(|field| {
                matches!(field.ty(), Some(Ty::Struct(_)))
                    && names::fold(&field.name) == names::fold(outer)
            })?;
            Some(Target::Member(field, path.split('.').map(String::from).collect()))
        });
        let named = match column.origin {
            _ if !info.declared => true,
            Origin::Blank => false,
            // Inference names such columns by their positions, in a schema that then has `column1`.
            Origin::Position => info.column("column1").or(info.column("column3")).is_some(),
            _ => true,
        };
        let ruled = || {
            info.value_constraints
                .iter()
                .filter(|rule| rule.field == column.name)
                .filter(|rule| !matches!(rule.label, Some(LabelScope::Stored(_))))
                .find_map(|r| r.kind)
        };
        match member {
            Some(member) => member,
            None if column.origin == Origin::Optional && !info.open => Target::Skip,
            None if !info.open || !named || info.column(&column.name).is_some() => Target::Unknown,
            None if column.origin == Origin::Exported => Target::Property(None),
            None => Target::Property(
                hint.or(ruled().map(|kind| Hint { kind, list: false })).and_then(hinted),
            ),
        }
    }

    /// The field that a column of the file fills.
    #[inline]
    pub fn field(&self, column: usize) -> Option<usize> {
        match self.targets[column] {
            Target::Field(field, _) | Target::Member(field, _) => Some(field),
            _ => None,
        }
    }

    /// The member of the type's own union that has this name, if it can be without a value.
    pub fn nullable_member(&self, name: &Value<'_>) -> Option<usize> {
        self.info.column(name.as_str()?).filter(|field| {
            let column = &self.info.columns[*field];
            let is_nullable = match &column.shape {
                Shape::Slot(slot) => slot.ty.bits().is_none(),
                Shape::Optional(..) => true,
                Shape::Group(_) => false,
            };
            is_nullable && column.path.len() == 1 && !column.cases.is_empty()
        })
    }

    /// The column of the file that fills the field or open property of this name.
    pub fn column_for(&self, layout: &Layout, name: &str) -> Option<usize> {
        (0..self.targets.len()).find(|&at| match self.field(at) {
            Some(field) => self.info.columns[field].name == name,
            None => layout.columns[at].name == name,
        })
    }

    /// The first field that would be a zero nobody wrote, if only these fields have values.
    pub fn unfilled(&self, given: &[usize]) -> Option<usize> {
        let columns = &self.info.columns;
        let cases = || given.iter().flat_map(|field| &columns[*field].cases);
        let is_active = |case: &Case| {
            cases().find(|other| other.offset == case.offset).map_or(0, |other| other.tag)
                == case.tag
        };
        self.needed.iter().copied().find(|&field| {
            let Self { info, .. } = self;
            !given.iter().any(|&other| columns[field].path.starts_with(&info.columns[other].path))
                && columns[field].cases.iter().all(is_active)
        })
    }

    /// Two of these fields that cannot both have a value.
    pub fn clash(&self, given: &[usize]) -> Option<[usize; 2]> {
        let columns = &self.info.columns;
        let clash = |a: usize, b: usize| {
            let differ = |x: &Case, y: &Case| x.offset == y.offset && x.tag != y.tag;
            a == b || columns[a].cases.iter().any(|x| columns[b].cases.iter().any(|y| differ(x, y)))
        };
        given
            .iter()
            .enumerate()
            .find_map(|(at, &a)| given[..at].iter().find(|&&b| clash(a, b)).map(|&b| [b, a]))
    }

    /// What to say of a column for which the type has no place.
    #[cold]
    pub fn unknown(&self, column: &Column) -> String {
        let name = &self.info.name;
        let title = &column.title;
        let fields = || self.info.columns.iter().map(|field| field.name.as_str());
        let ignore = format!("to leave it out, pass --ignore {}", argument(title));
        match column.origin {
            Origin::Blank => format!("the column has no title; give it one or, {ignore}"),
            Origin::Position if self.info.is_edge() => {
                format!("{name} has no field left for it; {ignore}")
            }
            Origin::Position => {
                "the file has no header; name its columns with --columns a,b,c, or pass --header"
                    .into()
            }
            _ if fields().any(|field| names::fold(field) == names::fold(&column.name)) => {
                format!("another column already fills that field of {name}; rename or remove one")
            }
            _ => {
                let missing = format!("{name} has no field for {}", quoted(&column.name));
                let said = Error::unknown(missing, &column.name, fields()).to_string();
                let stop = if said.ends_with('?') { "" } else { "." };
                format!("{said}{stop} Add the field to the schema or, {ignore}")
            }
        }
    }
}

/// Whether a title names a field of any of these types.
pub(super) fn field_test(catalog: &Catalog, edges: bool) -> impl Fn(&str) -> bool + use<> {
    let types = catalog.types().filter(|info| info.is_edge() == edges);
    let fields = types.flat_map(|info| &info.columns);
    let fields =
        fields.flat_map(|column| [&column.name, &column.shown_name]).map(|name| names::fold(name));
    let fields: foldhash::HashSet<_> = fields.collect();
    move |title| fields.contains(&names::fold(title))
}
