//! Indexes and constraints, which are together called rules.

use super::model::{IndexKind, TextOptions, TypeDef};
use crate::storage::varint::{self, Input};
use crate::value::ValueKind;

/// An index or a constraint on one type, or [on a label](Self::on_label).
///
/// Annotations declare rules, and [`WriteTxn::create_rule`](crate::WriteTxn::create_rule) adds more
/// to a live store. Unless it is [`named`](Self::named), a rule is called after its type, fields
/// and kind, like `Airport.country+runways:index`.
///
/// ```
/// use capngraph::Rule;
///
/// # let graph = flights::sample()?;
/// let rule = Rule::index("Airport", &["runways"]);
/// assert_eq!(rule.name, "Airport.runways:index");
/// graph.write(|txn| txn.create_rule(rule))?;
/// # Ok::<(), capngraph::Error>(())
/// ```
///
/// # Errors
///
/// The constructors check nothing. [`create_rule`](crate::WriteTxn::create_rule) refuses a rule
/// with [`UnknownName`](crate::Error::UnknownName) if its type or field does not exist, with
/// [`InvalidRequest`](crate::Error::InvalidRequest) if the type cannot have it or already does, and
/// with [`Violation`](crate::Error::Violation) if a record breaks it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rule {
    /// The rule's name, which is unique within the store.
    pub name: String,
    /// The node or edge type that it applies to, or the label.
    pub type_name: String,
    /// Whether [`type_name`](Self::type_name) is a label.
    pub on_label: bool,
    /// Which index or constraint it is.
    pub kind: RuleKind,
    /// The fields or open properties that it covers.
    pub fields: Vec<String>,
    /// Whether it comes from the schema. Such a rule is dropped by changing the schema.
    pub declared: bool,
    /// The language and weights of a text index.
    pub(crate) text: TextOptions,
}

/// What a [`Rule`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RuleKind {
    /// An ordered index.
    Index,
    /// An index in which no two records have the same values. Absent values never collide.
    Unique,
    /// A unique index whose fields must be present. Nodes are looked up and upserted by it.
    Key,
    /// The field or property must be present.
    Required,
    /// At most one edge of the type for each source and target.
    UniqueEdge,
    /// Where the open property is present, its value must be of this kind.
    PropertyType(ValueKind),
    /// A text index, by which records are searched for words.
    FullText,
}

impl RuleKind {
    /// The kind of index that the rule keeps, or `None` if it keeps no index.
    pub(crate) fn index_kind(self) -> Option<IndexKind> {
        match self {
            Self::Index => Some(IndexKind::Plain),
            Self::Unique => Some(IndexKind::Unique),
            Self::Key => Some(IndexKind::Key),
            _ => None,
        }
    }

    /// The word for this kind in a rule's default name, and the two bytes that encode it in the
    /// store.
    fn name_and_code(self) -> (&'static str, [u8; 2]) {
        match self {
            Self::Index => ("index", [1, 0]),
            Self::Unique => ("unique", [2, 0]),
            Self::Key => ("key", [3, 0]),
            Self::Required => ("required", [4, 0]),
            Self::UniqueEdge => ("unique", [5, 0]),
            Self::PropertyType(kind) => ("type", [6, kind as u8]),
            Self::FullText => ("fulltext", [7, 0]),
        }
    }

    fn from_bytes(bytes: [u8; 2]) -> Option<Self> {
        let typed = ValueKind::from_number(bytes[1]).map(Self::PropertyType);
        let simple = [
            Self::Index,
            Self::Unique,
            Self::Key,
            Self::Required,
            Self::UniqueEdge,
            Self::FullText,
        ];
        simple.into_iter().chain(typed).find(|kind| kind.name_and_code().1 == bytes)
    }
}

impl Rule {
    /// A rule with the default name.
    pub(crate) fn new(type_name: &str, kind: RuleKind, fields: &[impl AsRef<str>]) -> Self {
        let fields: Vec<String> = fields.iter().map(|field| field.as_ref().into()).collect();
        let dot = if fields.is_empty() { "" } else { "." };
        let name = format!("{type_name}{dot}{}:{}", fields.join("+"), kind.name_and_code().0);
        Self {
            name,
            type_name: type_name.into(),
            on_label: false,
            kind,
            fields,
            declared: false,
            text: TextOptions::default(),
        }
    }

    /// An ordered index over one or more fields.
    ///
    /// ```
    /// # use capngraph::Rule;
    /// # let graph = flights::sample()?;
    /// graph.write(|txn| txn.create_rule(Rule::index("Airport", &["country", "city"])))?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn index(type_name: &str, fields: &[&str]) -> Self {
        Self::new(type_name, RuleKind::Index, fields)
    }

    /// An index in which no two records have the same values.
    ///
    /// ```
    /// # use capngraph::{Error, Rule};
    /// # let graph = flights::sample()?;
    /// graph.write(|txn| txn.create_rule(Rule::unique("Airport", &["city"])))?;
    ///
    /// // Two airports have the same number of runways.
    /// let refused = graph.write(|txn| txn.create_rule(Rule::unique("Airport", &["runways"])));
    /// assert!(matches!(refused, Err(Error::Violation(_))));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn unique(type_name: &str, fields: &[&str]) -> Self {
        Self::new(type_name, RuleKind::Unique, fields)
    }

    /// A unique index whose fields must be present.
    ///
    /// A node type has at most one key, of declared fields. A label or an edge type may have
    /// several, of open properties too.
    ///
    /// ```
    /// # use capngraph::Rule;
    /// # let graph = capngraph::Graph::temporary(&flights::passages::SCHEMA)?;
    /// graph.write(|txn| txn.create_rule(Rule::key("Passage", &["text"])))?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn key(type_name: &str, fields: &[&str]) -> Self {
        Self::new(type_name, RuleKind::Key, fields)
    }

    /// The field or open property must be present.
    ///
    /// ```
    /// # use capngraph::Rule;
    /// # let graph = flights::sample()?;
    /// graph.write(|txn| txn.create_rule(Rule::required("Airport", "country")))?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn required(type_name: &str, field: &str) -> Self {
        Self::new(type_name, RuleKind::Required, &[field])
    }

    /// At most one edge of the type for each source and target.
    ///
    /// ```
    /// # use capngraph::Rule;
    /// # let graph = flights::sample()?;
    /// graph.write(|txn| txn.create_rule(Rule::unique_edge("Route")))?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn unique_edge(type_name: &str) -> Self {
        Self::new(type_name, RuleKind::UniqueEdge, &[""; 0])
    }

    /// Where the open property is present, its value must be of this kind.
    ///
    /// ```
    /// # use capngraph::{Rule, ValueKind};
    /// # let graph = flights::sample()?;
    /// let rule = Rule::property_type("Country", "population", ValueKind::Int);
    /// graph.write(|txn| txn.create_rule(rule))?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn property_type(type_name: &str, property: &str, kind: ValueKind) -> Self {
        Self::new(type_name, RuleKind::PropertyType(kind), &[property])
    }

    /// Gives the rule a name of your own.
    ///
    /// ```
    /// # use capngraph::Rule;
    /// # let graph = flights::sample()?;
    /// graph.write(|txn| txn.create_rule(Rule::index("Route", &["dist"]).named("by distance")))?;
    /// graph.write(|txn| txn.drop_rule("by distance"))?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Puts the rule on the label [`type_name`](Self::type_name), and starts its default name with
    /// a colon, like `:Hub.code:unique`.
    ///
    /// The rule covers every node that has the label, whatever its type, and follows a node as its
    /// labels change. A type's own name counts as a label of its nodes here.
    ///
    /// ```
    /// use capngraph::{Error, Fields, Graph, Rule, Schema};
    ///
    /// let graph = Graph::temporary(&Schema::open_graph())?;
    /// graph.write(|txn| {
    ///     txn.create_rule(Rule::unique("Person", &["email"]).on_label())?;
    ///     let email = Fields::new().set("email", "ann@example.com");
    ///     txn.insert_by_name("Person", &email)?;
    ///     let company = txn.insert_by_name("Company", &email)?;
    ///     assert!(matches!(txn.add_label(company, "Person"), Err(Error::Violation(_))));
    ///     Ok(())
    /// })?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    #[must_use]
    pub fn on_label(self) -> Self {
        let has_default_name =
            self.name == Self::new(&self.type_name, self.kind, &self.fields).name;
        let name = if has_default_name { format!(":{}", self.name) } else { self.name };
        Self { name, on_label: true, ..self }
    }

    /// The rules that a type's annotations ask for.
    pub(crate) fn declared_by(def: &TypeDef) -> impl Iterator<Item = Self> {
        let indexes = def.indexes.iter().map(|index| {
            let kind = match index.kind {
                IndexKind::Plain => RuleKind::Index,
                IndexKind::Unique => RuleKind::Unique,
                IndexKind::Key => RuleKind::Key,
            };
            Self::new(&def.name, kind, &index.fields)
        });
        let required = def.required.iter().map(|field| Self::required(&def.name, field));
        let edge = def.edge.iter().filter(|edge| edge.unique).map(|_| Self::unique_edge(&def.name));
        let texts = def.text_indexes.iter().map(|index| Self {
            text: index.options.clone(),
            ..Self::new(&def.name, RuleKind::FullText, &index.fields)
        });
        indexes.chain(required).chain(edge).chain(texts).map(|rule| Self { declared: true, ..rule })
    }
}

/// A rule and the id under which its index entries are kept.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StoredRule {
    pub id: u32,
    pub rule: Rule,
}

/// The bits of a stored rule's flags.
const DECLARED: u8 = 1;
const ON_LABEL: u8 = 2;

impl StoredRule {
    pub fn encode(&self, out: &mut Vec<u8>) {
        let Rule { name, type_name, on_label, kind, fields, declared, text } = &self.rule;
        let flags = (u8::from(*declared) * DECLARED) | (u8::from(*on_label) * ON_LABEL);
        varint::put(out, self.id);
        out.extend(kind.name_and_code().1.into_iter().chain([flags]));
        varint::put_text(out, name);
        varint::put_text(out, type_name);
        varint::put(out, fields.len() as u64);
        for field in fields {
            varint::put_text(out, field);
        }
        if *kind == RuleKind::FullText {
            varint::put_text(out, &text.language);
            varint::put(out, text.weights.len() as u64);
            text.weights.iter().for_each(|weight| varint::put(out, *weight));
        }
    }

    /// Consumes one rule that [`encode`](Self::encode) wrote. Returns `None` if it is malformed.
    pub fn decode(input: &mut Input<'_>) -> Option<Self> {
        let id = input.number()?;
        let &[kind, detail, flags] = input.bytes(3)? else { return None };
        let name = input.text()?.into();
        let type_name = input.text()?.into();
        let fields = (0..input.number::<u8>()?).map(|_| input.text().map(String::from));
        let kind = RuleKind::from_bytes([kind, detail])?;
        let fields = fields.collect::<Option<_>>()?;
        let mut text = TextOptions::default();
        if kind == RuleKind::FullText {
            text.language = input.text()?.into();
            text.weights =
                (0..input.number::<u8>()?).map(|_| input.number()).collect::<Option<_>>()?;
        }
        let declared = flags & DECLARED != 0;
        let on_label = flags & ON_LABEL != 0;
        Some(Self { id, rule: Rule { name, type_name, on_label, kind, fields, declared, text } })
    }
}
