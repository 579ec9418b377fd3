//! Tells from their titles which columns hold ids, types, labels, the ends of edges, and data.

use super::Dialect;
use super::error::quoted;
use super::names::fold;
use super::read::{Heading, Origin};
use crate::value::ValueKind;

/// The titles that export gives to what is not a field.
pub(super) const ID: &str = "~id";
pub(super) const TYPE: &str = "~type";
pub(super) const LABELS: &str = "~labels";
pub(super) const PROPERTIES: &str = "~properties";
pub(super) const END_KEYS: [&str; 2] = ["~from_key", "~to_key"];
pub(super) const END_TYPES: [&str; 2] = ["~from_type", "~to_type"];

/// Folded titles of the columns that hold the keys of an edge's ends, best first.
const END_TITLES: [[&str; 2]; 7] = [
    ["from", "to"],
    ["src", "dst"],
    ["source", "target"],
    ["fromid", "toid"],
    ["srcid", "dstid"],
    ["sourceid", "targetid"],
    ["source", "destination"],
];

/// The type that a title such as `runways:int` or `tags:string[]` declares.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Hint {
    pub kind: ValueKind,
    pub list: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Role {
    Data(Option<Hint>),
    Ignored,
    /// Links the rows of one import, within a group.
    Id(String),
    /// The type, and perhaps labels beside it.
    TypeAndLabels,
    Type,
    Labels,
    Properties,
    /// The id of the source (0) or target (1), within a group.
    EndId(usize, String),
    EndKey(usize),
    EndType(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub title: String,
    /// The title without its role or type.
    pub name: String,
    pub origin: Origin,
    pub role: Role,
}

/// The columns that name one end of each edge.
#[derive(Clone, Debug, Default)]
pub(super) struct End {
    pub column: usize,
    /// The group, if the column holds ids rather than keys.
    pub group: Option<String>,
    pub type_column: Option<usize>,
    /// Whether the column was taken for its place, and not for its title.
    pub by_place: bool,
}

#[derive(Default)]
pub(super) struct Layout {
    pub columns: Vec<Column>,
    /// A node's id, and its group.
    pub id: Option<(usize, String)>,
    pub type_column: Option<usize>,
    /// `None` in a file of nodes.
    pub ends: Option<[End; 2]>,
    /// Whether the ends are merely the first two columns.
    pub positional: bool,
}

/// Whether a title shows that its row is a header.
pub(super) fn is_role(title: &str) -> bool {
    parse(title).1 != Role::Data(None) || END_TITLES.as_flattened().contains(&&*fold(title))
}

/// Reads the titles of Neptune, of neo4j-admin, and of our own export.
fn parse(title: &str) -> (&str, Role) {
    let lower = title.to_ascii_lowercase();
    let side = |titles: [&str; 2]| titles.iter().position(|known| *known == lower);
    let own = match &*lower {
        ID => Some(Role::Id(String::new())),
        "~label" => Some(Role::TypeAndLabels),
        TYPE => Some(Role::Type),
        LABELS => Some(Role::Labels),
        PROPERTIES => Some(Role::Properties),
        _ => (side(["~from", "~to"]).map(|side| Role::EndId(side, String::new())))
            .or(side(END_KEYS).map(Role::EndKey))
            .or(side(END_TYPES).map(Role::EndType)),
    };
    let plain = title.split_once('{').map_or(title, |(before, _options)| before);
    let (None, Some((name, suffix))) = (&own, plain.rsplit_once(':')) else {
        return own.map_or((title, Role::Data(None)), |role| ("", role));
    };
    let list = suffix.contains("[]");
    let suffix = suffix.replace("[]", "");
    let (word, group) = suffix.split_once('(').unwrap_or((&suffix, ""));
    let group = group.trim().trim_end_matches(')').to_string();
    let data = |kind| Role::Data(Some(Hint { kind, list }));
    let role = match &*word.trim().to_ascii_lowercase() {
        "id" => Role::Id(group),
        "start_id" => Role::EndId(0, group),
        "end_id" => Role::EndId(1, group),
        "label" => Role::TypeAndLabels,
        "type" => Role::Type,
        "ignore" => Role::Ignored,
        "bool" | "boolean" => data(ValueKind::Bool),
        "byte" | "short" | "int" | "long" => data(ValueKind::Int),
        "float" | "double" => data(ValueKind::Float),
        "date" => data(ValueKind::Date),
        "datetime" | "localdatetime" => data(ValueKind::Timestamp),
        "string" | "char" | "time" | "localtime" | "duration" | "point" => data(ValueKind::Text),
        _ => return (title, Role::Data(None)),
    };
    (name.trim(), role)
}

impl Column {
    fn new(Heading { title, origin }: &Heading, dialect: &Dialect) -> Self {
        let (name, role) = match origin {
            Origin::Header => parse(title),
            _ => (title.as_str(), Role::Data(None)),
        };
        let column = Self { title: title.clone(), name: name.into(), origin: *origin, role };
        match dialect.ignore.iter().any(|ignored| column.is_called(ignored)) {
            true => Self { role: Role::Ignored, ..column },
            false => column,
        }
    }

    fn is_called(&self, name: &str) -> bool {
        self.title.eq_ignore_ascii_case(name)
            || (!fold(name).is_empty() && fold(&self.name) == fold(name))
    }

    pub fn is_data(&self) -> bool {
        matches!(self.role, Role::Data(_))
    }
}

impl Layout {
    /// `is_field` tells the names that the edge type declares.
    pub fn new(
        headings: &[Heading],
        edges: bool,
        dialect: &Dialect,
        is_field: &dyn Fn(&str) -> bool,
    ) -> Result<Self, String> {
        let columns: Vec<_> =
            headings.iter().map(|heading| Column::new(heading, dialect)).collect();
        let mut layout = Self { columns, ..Self::default() };
        let of_type = |role: &Role| matches!(role, Role::Type | Role::TypeAndLabels);
        layout.type_column = layout.columns.iter().position(|column| of_type(&column.role));
        if edges {
            return layout.find_ends(dialect, is_field).map(|()| layout);
        }
        for (at, column) in layout.columns.iter().enumerate() {
            match &column.role {
                Role::Id(_) if layout.id.is_some() => {
                    return Err("it has two id columns; keep one, and make the other plain".into());
                }
                Role::Id(group) => layout.id = Some((at, group.clone())),
                Role::EndId(..) | Role::EndKey(_) => {
                    return Err("it holds edges; pass it with --edges".into());
                }
                _ => {}
            }
        }
        Ok(layout)
    }

    fn find_ends(
        &mut self,
        dialect: &Dialect,
        is_field: &dyn Fn(&str) -> bool,
    ) -> Result<(), String> {
        let columns = &self.columns;
        let plain = |column: &Column| column.is_data() && column.origin != Origin::Exported;
        let called = |name: &str| columns.iter().position(|c| plain(c) && c.is_called(name));
        let mut found = [None; 2];
        for (side, name) in [&dialect.from, &dialect.to].into_iter().enumerate() {
            let marked = columns.iter().position(|column| {
                matches!(column.role, Role::EndId(end, _) | Role::EndKey(end) if end == side)
            });
            let missing =
                |name| format!("it has no column {} for --{}", quoted(name), END_TITLES[0][side]);
            found[side] = match name {
                Some(name) => Some(called(name).or(marked).ok_or_else(|| missing(name))?),
                None => marked,
            };
        }
        // A pair that the type declares as fields is taken only if there is no other.
        let pairs = END_TITLES.iter().filter_map(|&[from, to]| {
            let pair = [found[0].or(called(from))?, found[1].or(called(to))?];
            Some((is_field(from) && is_field(to), pair))
        });
        let pair = pairs.min_by_key(|(declared, _)| *declared).map(|(_, pair)| pair);
        self.positional = pair.is_none();
        let pair = pair.or_else(|| {
            let mut free = (0..columns.len()).filter(|&at| {
                plain(&columns[at])
                    && columns[at].origin != Origin::Blank
                    && !found.contains(&Some(at))
            });
            let pair = [found[0].or_else(|| free.next())?, found[1].or_else(|| free.next())?];
            let is_other = |side: usize| {
                END_TITLES.iter().any(|titles| columns[pair[side]].is_called(titles[1 - side]))
            };
            let backward = found == [None; 2] && (is_other(0) || is_other(1));
            Some(if backward { [pair[1], pair[0]] } else { pair })
        });
        let pair = pair.ok_or(
            "it has no two columns for the ends of its edges; call them from and to, or check \
             --delimiter",
        )?;
        self.ends = Some([0, 1].map(|side| End {
            column: pair[side],
            by_place: self.positional && found[side].is_none(),
            group: match &columns[pair[side]].role {
                Role::EndId(_, group) => Some(group.clone()),
                _ => None,
            },
            type_column: columns.iter().position(|column| column.role == Role::EndType(side)),
        }));
        Ok(())
    }

    pub fn is_end(&self, column: usize) -> bool {
        self.ends.iter().flatten().any(|end| end.column == column)
    }

    /// The names by which an end's column may point to a node type: its id group, or the `Person`
    /// of `Person.id` and `person_id`.
    pub fn type_clue<'l>(&'l self, end: &'l End) -> &'l str {
        let name = self.columns[end.column].name.as_str();
        let before_id = name.len().checked_sub(2).and_then(|at| name.split_at_checked(at));
        let before_id = before_id.filter(|(_, id)| id.eq_ignore_ascii_case("id"));
        let before = name.split_once('.').or(before_id).map_or(name, |(before, _)| before);
        end.group.as_deref().unwrap_or(before)
    }
}

/// The labels in a cell: a JSON list, or names between semicolons.
pub(super) fn labels(text: &str) -> Vec<String> {
    let listed = text.starts_with('[').then(|| serde_json::from_str(text).ok()).flatten();
    listed.unwrap_or_else(|| {
        let labels = text.split(';').map(str::trim).filter(|label| !label.is_empty());
        labels.map(String::from).collect()
    })
}
