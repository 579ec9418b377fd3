//! Tells from their titles which columns hold ids, types, labels, the ends of edges, and data.

use super::Dialect;
use super::error::{FileError, quoted};
use super::names::{field_name, fold};
use super::read::{FileInfo, Heading, Origin, Structure};
use super::titles::Title;
use crate::value::ValueKind;

/// The titles that export gives to what is not a field.
pub(super) const ID: &str = "~id";
pub(super) const TYPE: &str = "~type";
pub(super) const LABELS: &str = "~labels";
pub(super) const PROPERTIES: &str = "~properties";
/// The active member of a type's own union, where that has no value to show it by.
pub(super) const MEMBER: &str = "~member";
pub(super) const END_KEYS: [&str; 2] = ["~from_key", "~to_key"];
pub(super) const END_TYPES: [&str; 2] = ["~from_type", "~to_type"];

/// The field for the id that Neo4j gave a node, if that has to serve as the key.
pub(super) const NEO4J_ID: &str = "neo4jId";

/// The XML attributes with which export adds to GraphML what GraphML cannot say.
pub(crate) mod graphml {
    pub const NAMESPACE: &str = r#"xmlns:capngraph="urn:capngraph:graphml""#;
    /// On a value or a key: the exact value or name as JSON. If it is empty, the text is that JSON.
    pub const JSON: &str = "capngraph:json";
    /// On the root: a JSON object with the key field of each node type that has one.
    pub const KEYS: &str = "capngraph:keys";
}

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
    ActiveMember,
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
    /// The node type that a flag or the format gives.
    pub type_name: Option<String>,
    /// Whether the column was chosen, for want of a title or a flag that marks it.
    pub by_place: bool,
    /// Whether only a plain title like `source` marks the column.
    pub by_title: bool,
}

#[derive(Default)]
pub(super) struct Layout {
    pub columns: Vec<Column>,
    /// A node's id, and its group.
    pub id: Option<(usize, String)>,
    pub type_column: Option<usize>,
    /// `None` in a file of nodes.
    pub ends: Option<[End; 2]>,
    /// Whether an end had to be chosen. Until it is weighed, it is among the first two columns.
    pub positional: bool,
    /// Whether the ends have been weighed against the other columns.
    is_weighed: bool,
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
        MEMBER => Some(Role::ActiveMember),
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
            Origin::Format(Structure::Id) => (title.as_str(), Role::Id(String::new())),
            Origin::Format(Structure::InternalId(name)) => (*name, Role::Id(String::new())),
            Origin::Format(Structure::Labels) => ("", Role::TypeAndLabels),
            Origin::Format(Structure::Type) => ("", Role::Type),
            Origin::Format(Structure::EndId(side)) => ("", Role::EndId(*side, String::new())),
            Origin::Format(Structure::EndKey(side)) => ("", Role::EndKey(*side)),
            Origin::Format(Structure::Unused) => ("", Role::Ignored),
            _ => (title.as_str(), Role::Data(None)),
        };
        let column = Self { title: title.clone(), name: name.into(), origin: *origin, role };
        if !dialect.ignore.iter().any(|ignored| column.is_called(ignored)) {
            return column;
        }
        match origin {
            // The id is not stored, but it still links the edges to their nodes.
            Origin::Format(Structure::Id) => Self {
                name: String::new(),
                origin: Origin::Format(Structure::InternalId("")),
                ..column
            },
            Origin::Format(_) => column,
            _ => Self { role: Role::Ignored, ..column },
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
        file: &FileInfo,
        is_field: &dyn Fn(&str) -> bool,
    ) -> Result<Self, FileError> {
        let columns: Vec<_> =
            headings.iter().map(|heading| Column::new(heading, dialect)).collect();
        let mut layout = Self { columns, ..Self::default() };
        let of_type = |role: &Role| matches!(role, Role::Type | Role::TypeAndLabels);
        layout.type_column = layout.columns.iter().position(|column| of_type(&column.role));
        let found = if edges { layout.find_ends(dialect, is_field) } else { layout.find_id() };
        found.map_err(|problem| FileError::unreadable(&file.name, problem))?;
        for (side, end) in layout.ends.iter_mut().flatten().enumerate() {
            end.type_name = dialect
                .end_type(side)
                .or(file.end_types.map(|types| types[side]))
                .map(String::from);
        }
        Ok(layout)
    }

    fn find_id(&mut self) -> Result<(), String> {
        for (at, column) in self.columns.iter().enumerate() {
            match &column.role {
                Role::Id(_) if self.id.is_some() && !matches!(column.origin, Origin::Format(_)) => {
                    return Err("it has two id columns; keep one, and make the other plain".into());
                }
                Role::Id(_) if self.id.is_some() => {
                    return Err(
                        "only some of its nodes have an id or labels; give them to all".into()
                    );
                }
                Role::Id(group) => self.id = Some((at, group.clone())),
                Role::EndId(..) | Role::EndKey(_) => {
                    return Err("it holds edges; pass it with --edges".into());
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The columns that could hold an end, though no title marks them.
    pub fn possible_ends(&self) -> impl Iterator<Item = usize> {
        let could_be = |column: &Column| {
            column.is_data() && matches!(column.origin, Origin::Header | Origin::Position)
        };
        (0..self.columns.len()).filter(move |at| could_be(&self.columns[*at]))
    }

    /// Two columns as source and target. They stay in their order unless their titles say otherwise.
    pub fn oriented(&self, pair: [usize; 2]) -> [usize; 2] {
        let columns = pair.map(|at| &self.columns[at]);
        let is_called_opposite =
            |side: usize| END_TITLES.iter().any(|titles| columns[side].is_called(titles[1 - side]));
        let directions = columns.map(|column| Title::parse(&column.name).direction);
        let is_backward =
            directions == [Some(1), Some(0)] || is_called_opposite(0) || is_called_opposite(1);
        if is_backward { [pair[1], pair[0]] } else { pair }
    }

    /// Moves the ends to the columns that were chosen for them.
    pub fn set_ends(&mut self, columns: [usize; 2]) {
        self.is_weighed = true;
        for (end, column) in self.ends.iter_mut().flatten().zip(columns) {
            end.column = column;
        }
    }

    /// Takes over the ends that were chosen before the file showed more columns, and says whether
    /// there were any.
    pub fn keep_ends_of(&mut self, earlier: &Self) -> bool {
        let were_chosen = if earlier.positional { self.positional } else { earlier.is_weighed };
        let chosen = earlier.ends.as_ref().filter(|_| were_chosen);
        chosen.inspect(|ends| self.set_ends([ends[0].column, ends[1].column])).is_some()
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
        // A pair that the type declares as fields is taken only if there is no other, and no two
        // columns are left without a field.
        let pairs = END_TITLES.iter().filter_map(|&[from, to]| {
            let pair = [found[0].or(called(from))?, found[1].or(called(to))?];
            Some((is_field(from) && is_field(to), pair))
        });
        let has_no_field = |at: &usize| !is_field(&fold(&field_name(&columns[*at].name)));
        let has_spare_pair =
            found == [None; 2] && self.possible_ends().filter(has_no_field).count() > 1;
        let pairs = pairs.filter(|(declared, _)| !(*declared && has_spare_pair));
        let pair = pairs.min_by_key(|(declared, _)| *declared).map(|(_, pair)| pair);
        self.positional = pair.is_none();
        let pair = pair.or_else(|| {
            let mut free = self.possible_ends().filter(|at| !found.contains(&Some(*at)));
            let pair = [found[0].or_else(|| free.next())?, found[1].or_else(|| free.next())?];
            Some(if found == [None; 2] { self.oriented(pair) } else { pair })
        });
        let pair = pair.ok_or(
            "it has no two columns for the ends of its edges; call them from and to, or check \
             --delimiter",
        )?;
        self.ends = Some([0, 1].map(|side| End {
            column: pair[side],
            by_place: self.positional && found[side].is_none(),
            by_title: !self.positional && found[side].is_none(),
            group: match &columns[pair[side]].role {
                Role::EndId(_, group) => Some(group.clone()),
                _ => None,
            },
            type_column: columns.iter().position(|column| column.role == Role::EndType(side)),
            type_name: None,
        }));
        Ok(())
    }

    /// The titles of the ends, unless something shows that their row is a header and not an edge.
    pub fn doubtful_end_titles(&self, dialect: &Dialect, file: &FileInfo) -> Option<[&str; 2]> {
        let columns = self.ends.as_ref()?.each_ref().map(|end| &self.columns[end.column]);
        let is_settled =
            dialect.columns.is_some() || dialect.header.is_some() || file.delimiter.is_none();
        let is_doubtful = self.positional && !is_settled && columns[0].origin == Origin::Header;
        is_doubtful.then(|| columns.map(|column| column.title.as_str()))
    }

    /// Whether the rows name their types as our own export does. Its ids are then no data.
    pub fn is_export(&self) -> bool {
        self.type_column.is_some_and(|column| self.columns[column].title == TYPE)
    }

    pub fn is_end(&self, column: usize) -> bool {
        self.ends.iter().flatten().any(|end| end.column == column)
    }

    /// The name by which an end's column may point to a node type: its id group, or the `Person`
    /// of `Person.id` and `person_id`.
    pub fn type_prefix<'l>(&'l self, end: &'l End) -> &'l str {
        let name = self.columns[end.column].name.as_str();
        let before_id = name.len().checked_sub(2).and_then(|at| name.split_at_checked(at));
        let before_id = before_id.filter(|(_, id)| id.eq_ignore_ascii_case("id"));
        let before = name.split_once('.').or(before_id).map_or(name, |(before, _)| before);
        end.group.as_deref().unwrap_or(before)
    }
}

/// What to say of a header that is an edge.
pub(super) fn keys_as_titles(titles: [&str; 2]) -> String {
    let [from, to] = titles.map(quoted);
    format!(
        "{from} and {to} are keys of nodes, not titles; if the file has no header, pass --no-header or \
         --columns from,to, and otherwise --header"
    )
}

/// The labels in a cell: a JSON list, names between semicolons, or names after colons as in
/// `:Actor:Person`.
pub(super) fn labels(text: &str) -> Vec<String> {
    let listed = text.starts_with('[').then(|| serde_json::from_str(text).ok()).flatten();
    listed.unwrap_or_else(|| {
        let separator = if text.starts_with(':') && !text.contains(';') { ':' } else { ';' };
        let labels = text.split(separator).map(str::trim).filter(|label| !label.is_empty());
        labels.map(String::from).collect()
    })
}
