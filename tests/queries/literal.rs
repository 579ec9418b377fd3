//! Values in the TCK's notation. They are read and compared without the engine's help.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use capngraph::query::{self, Map, Value};
use capngraph::{EdgeId, Fields, NodeId, ReadTxn};

pub type Entries = BTreeMap<String, Literal>;

/// A value, with nodes and edges given by their contents. A temporal value is its text.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Literal {
    Null,
    Bool(bool),
    Int(i128),
    /// The bits of the float, with one zero and one NaN.
    Float(u64),
    Text(String),
    List(Vec<Literal>),
    Map(Entries),
    Node(BTreeSet<String>, Entries),
    Edge(String, Entries),
    /// The first node, and then each step.
    Path(Box<Literal>, Vec<PathStep>),
    /// A node or edge that the statement deleted.
    Deleted,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct PathStep {
    edge: Literal,
    forward: bool,
    node: Literal,
}

impl Literal {
    /// Panics if the text is not one value.
    pub fn parse(text: &str) -> Self {
        let mut reader = Reader { rest: text };
        let literal = reader.value();
        assert!(reader.rest.trim().is_empty(), "{text:?} goes on after its value");
        literal
    }

    pub fn float(float: f64) -> Self {
        // Adding zero makes a negative zero positive.
        Self::Float(if float.is_nan() { f64::NAN } else { float + 0.0 }.to_bits())
    }

    /// A value of a query's result.
    pub fn of(txn: &ReadTxn<'_>, value: &Value<'_>) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(bool) => Self::Bool(*bool),
            Value::Int(int) => Self::Int((*int).into()),
            Value::UInt(int) => Self::Int((*int).into()),
            Value::Float(float) => Self::float(*float),
            Value::Text(text) => Self::Text(String::from(&**text)),
            Value::List(list) => Self::List(list.iter().map(|item| Self::of(txn, item)).collect()),
            Value::Map(map) => Self::Map(entries(txn, map)),
            Value::Node(node) => Self::node(txn, *node),
            Value::Edge(edge) => Self::edge(txn, *edge),
            Value::Path(path) => Self::path(txn, path.nodes(), path.edges()),
            other => Self::Text(other.to_string()),
        }
    }

    pub fn node(txn: &ReadTxn<'_>, id: NodeId) -> Self {
        let Some(node) = txn.get(id).unwrap() else { return Self::Deleted };
        let labels = query::labels(&node).unwrap().into_iter().map(String::from).collect();
        Self::Node(labels, entries(txn, &query::properties(&node).unwrap()))
    }

    pub fn edge(txn: &ReadTxn<'_>, id: EdgeId) -> Self {
        let Some(edge) = txn.get(id).unwrap() else { return Self::Deleted };
        let name = query::labels(&edge).unwrap()[0];
        Self::Edge(name.into(), entries(txn, &query::properties(&edge).unwrap()))
    }

    fn path(txn: &ReadTxn<'_>, nodes: &[NodeId], edges: &[EdgeId]) -> Self {
        assert_eq!(nodes.len(), edges.len() + 1);
        let mut steps = Vec::new();
        for (&id, ends) in edges.iter().zip(nodes.windows(2)) {
            let Some(edge) = txn.get(id).unwrap() else { return Self::Deleted };
            let forward = ends == [edge.source(), edge.target()];
            assert!(forward || ends == [edge.target(), edge.source()], "the path has a gap");
            let node = Self::node(txn, ends[1]);
            steps.push(PathStep { edge: Self::edge(txn, id), forward, node });
        }
        Self::Path(Box::new(Self::node(txn, nodes[0])), steps)
    }

    /// The value as a parameter. Panics for nodes, edges and paths.
    pub fn to_value(&self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Bool(bool) => Value::Bool(*bool),
            Self::Int(int) => Value::Int((*int).try_into().unwrap()),
            Self::Float(bits) => Value::Float(f64::from_bits(*bits)),
            Self::Text(text) => text.clone().into(),
            Self::List(items) => Value::list(items.iter().map(Self::to_value)),
            Self::Map(entries) => {
                Value::map(entries.iter().map(|(key, item)| (key.clone(), item.to_value())))
            }
            _ => panic!("{self:?} cannot be a parameter"),
        }
    }

    /// The value as a stored property. Panics for maps, nodes, edges and paths.
    pub fn to_stored(&self) -> capngraph::Value<'_> {
        match self {
            Self::Null => capngraph::Value::Null,
            Self::Bool(bool) => (*bool).into(),
            Self::Int(int) => capngraph::Value::Int(*int),
            Self::Float(bits) => f64::from_bits(*bits).into(),
            Self::Text(text) => text.as_str().into(),
            Self::List(items) => items.iter().map(Self::to_stored).collect(),
            _ => panic!("{self:?} cannot be stored"),
        }
    }

    /// Panics if the value is not an integer.
    pub fn int(&self) -> i64 {
        let Self::Int(int) = self else { panic!("{self:?} is not an integer") };
        *int as i64
    }

    /// Sorts every list in the value, so that their order does not count in a comparison.
    pub fn sort_lists(&mut self) {
        match self {
            Self::List(items) => {
                items.iter_mut().for_each(Self::sort_lists);
                items.sort();
            }
            Self::Map(entries) | Self::Node(_, entries) | Self::Edge(_, entries) => {
                entries.values_mut().for_each(Self::sort_lists);
            }
            _ => {}
        }
    }
}

impl From<i64> for Literal {
    fn from(int: i64) -> Self {
        Self::Int(int.into())
    }
}

impl From<usize> for Literal {
    fn from(count: usize) -> Self {
        Self::Int(count as i128)
    }
}

impl From<bool> for Literal {
    fn from(bool: bool) -> Self {
        Self::Bool(bool)
    }
}

impl From<&str> for Literal {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// Properties and labels, to be written.
pub fn fields<'a>(properties: &'a Entries, labels: &[&'a str]) -> Fields<'a> {
    let mut fields = Fields::new();
    for (name, value) in properties {
        fields = fields.set(name.as_str(), value.to_stored());
    }
    labels.iter().fold(fields, |fields, label| fields.label(*label))
}

fn entries(txn: &ReadTxn<'_>, properties: &Map<'_>) -> Entries {
    properties.iter().map(|(key, value)| (key.to_string(), Literal::of(txn, value))).collect()
}

impl fmt::Debug for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let braces = |entries: &Entries| {
            let entries = entries.iter().map(|(key, value)| format!("{key}: {value:?}"));
            format!("{{{}}}", entries.collect::<Vec<_>>().join(", "))
        };
        match self {
            Self::Null => write!(f, "null"),
            Self::Bool(bool) => write!(f, "{bool}"),
            Self::Int(int) => write!(f, "{int}"),
            Self::Float(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
            Self::Text(text) => write!(f, "'{}'", text.escape_debug()),
            Self::List(items) => write!(f, "{items:?}"),
            Self::Map(entries) => write!(f, "{}", braces(entries)),
            Self::Node(labels, entries) => {
                write!(f, "(")?;
                labels.iter().try_for_each(|label| write!(f, ":{label}"))?;
                write!(f, " {})", braces(entries))
            }
            Self::Edge(name, entries) => write!(f, "[:{name} {}]", braces(entries)),
            Self::Path(first, steps) => {
                write!(f, "<{first:?}")?;
                for PathStep { edge, forward, node } in steps {
                    match forward {
                        true => write!(f, "-{edge:?}->{node:?}")?,
                        false => write!(f, "<-{edge:?}-{node:?}")?,
                    }
                }
                write!(f, ">")
            }
            Self::Deleted => write!(f, "deleted"),
        }
    }
}

struct Reader<'a> {
    rest: &'a str,
}

impl<'a> Reader<'a> {
    fn is_at(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.starts_with(token)
    }

    fn take(&mut self, token: &str) -> bool {
        let found = self.is_at(token);
        if found {
            self.rest = &self.rest[token.len()..];
        }
        found
    }

    fn expect(&mut self, token: &str) {
        assert!(self.take(token), "expected {token} at {:?}", self.rest);
    }

    /// A name, a number or a keyword.
    fn word(&mut self) -> &'a str {
        if self.take("`") {
            let (name, rest) = self.rest.split_once('`').unwrap();
            self.rest = rest;
            return name;
        }
        let is_part = |character: char| character.is_alphanumeric() || "_.+-".contains(character);
        let end = self.rest.find(|character| !is_part(character)).unwrap_or(self.rest.len());
        let (word, rest) = self.rest.split_at(end);
        self.rest = rest;
        word
    }

    fn value(&mut self) -> Literal {
        if self.take("'") {
            Literal::Text(self.text())
        } else if self.is_at("{") {
            Literal::Map(self.entries())
        } else if self.take("(") {
            self.node()
        } else if self.take("<") {
            self.path()
        } else if self.take("[") {
            if self.take(":") { self.edge() } else { Literal::List(self.until("]", Self::value)) }
        } else {
            match self.word() {
                "null" => Literal::Null,
                "true" => Literal::Bool(true),
                "false" => Literal::Bool(false),
                word => match (word.parse(), word.parse()) {
                    (Ok(int), _) => Literal::Int(int),
                    (_, Ok(float)) => Literal::float(float),
                    _ => panic!("expected a value at {word:?}{:?}", self.rest),
                },
            }
        }
    }

    fn text(&mut self) -> String {
        let mut text = String::new();
        let mut characters = self.rest.chars();
        loop {
            match characters.next().expect("a closing quote") {
                '\'' => break,
                '\\' => match characters.next().unwrap() {
                    escaped @ ('\'' | '\\') => text.push(escaped),
                    other => panic!("unknown escape \\{other}"),
                },
                character => text.push(character),
            }
        }
        self.rest = characters.as_str();
        text
    }

    /// Items between commas, up to a closing bracket.
    fn until<T>(&mut self, close: &str, item: fn(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.take(close) {
            if !items.is_empty() {
                self.expect(",");
            }
            items.push(item(self));
        }
        items
    }

    /// The entries in braces, or none if there are no braces.
    fn entries(&mut self) -> Entries {
        if !self.take("{") {
            return Entries::new();
        }
        let entries = self.until("}", |reader| {
            let key = reader.word().to_owned();
            reader.expect(":");
            (key, reader.value())
        });
        entries.into_iter().collect()
    }

    fn node(&mut self) -> Literal {
        let mut labels = BTreeSet::new();
        while self.take(":") {
            labels.insert(self.word().into());
        }
        let entries = self.entries();
        self.expect(")");
        Literal::Node(labels, entries)
    }

    fn edge(&mut self) -> Literal {
        let name = self.word().into();
        let entries = self.entries();
        self.expect("]");
        Literal::Edge(name, entries)
    }

    fn path(&mut self) -> Literal {
        let first = self.value();
        let mut steps = Vec::new();
        while !self.take(">") {
            let forward = !self.take("<");
            self.expect("-");
            let edge = self.value();
            self.expect(if forward { "->" } else { "-" });
            steps.push(PathStep { edge, forward, node: self.value() });
        }
        Literal::Path(Box::new(first), steps)
    }
}
