//! Reads the names and options that the arguments of built-in procedures hold.

use capngraph_cypher::{Class, Code};

use crate::error::Error;
use crate::graph::via::{Direction, Via};
use crate::marker::AnyEdge;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;
use crate::record::Field;
use crate::schema::model::is_same_name;
use crate::schema::{Catalog, TypeInfo};
use crate::storage::Table;

/// The error for an argument or an option that is not what it must be.
#[cold]
pub(super) fn invalid(name: &str, wanted: &str, found: &Value<'_>) -> Failure {
    let message = format!("`{name}` must be {wanted}, not {}", found.described());
    Failure::new(Class::ArgumentError, Code::InvalidArgumentValue, message)
}

/// The integer in an argument or an option, which must fit `T` and must not be negative.
#[cfg(any(feature = "algorithms", feature = "fulltext", feature = "vectors"))]
pub(super) fn count<T: TryFrom<u64>>(name: &str, value: &Value<'_>) -> Outcome<T> {
    let count = value.as_i64().and_then(|int| u64::try_from(int).ok());
    let count = count.ok_or_else(|| invalid(name, "an integer, zero or more", value))?;
    T::try_from(count).map_err(|_| invalid(name, "a smaller integer", value))
}

/// A map of options, or null for none. Their names match whatever their case and underscores.
pub(super) struct Options<'a, 't>(Vec<(&'a str, &'a Value<'t>)>);

impl<'a, 't> Options<'a, 't> {
    /// Fails if the map has an option that is not `known`.
    pub fn new(argument: &'a Value<'t>, known: &[&'static str]) -> Outcome<Self> {
        let mut options = Vec::new();
        let Value::Map(map) = argument else { return Ok(Self(options)) };
        for (name, value) in map.iter() {
            let name: &str = name;
            let Some(option) = known.iter().find(|option| is_same_name(option, name)) else {
                let missing = format!("there is no option `{name}`");
                let message = Error::unknown(missing, name, known.iter().copied()).to_string();
                return Err(Failure::new(
                    Class::ArgumentError,
                    Code::InvalidArgumentValue,
                    message,
                ));
            };
            options.push((*option, value));
        }
        Ok(Self(options))
    }

    /// `None` if the option is absent or null.
    pub fn get(&self, name: &str) -> Option<&'a Value<'t>> {
        let given = self.0.iter().find(|(option, value)| *option == name && !value.is_null());
        given.map(|(_, value)| *value)
    }

    /// An option that is false by default.
    #[cfg(any(feature = "algorithms", feature = "fulltext", feature = "vectors"))]
    pub fn flag(&self, name: &str) -> Outcome<bool> {
        let Some(value) = self.get(name) else { return Ok(false) };
        value.as_bool().ok_or_else(|| invalid(name, "true or false", value))
    }

    fn direction(&self) -> Outcome<Direction> {
        let Some(value) = self.get("direction") else { return Ok(Direction::Out) };
        match value.as_str().map(str::to_lowercase).as_deref() {
            Some("out" | "outgoing") => Ok(Direction::Out),
            Some("in" | "incoming") => Ok(Direction::In),
            Some("both") => Ok(Direction::Both),
            _ => Err(invalid("direction", "'out', 'in' or 'both'", value)),
        }
    }
}

/// The type that a query means by `name`. The error suggests the closest name.
pub(super) fn type_named<'t>(
    catalog: &'t Catalog,
    table: Table,
    name: &str,
) -> Outcome<&'t TypeInfo> {
    let found = catalog.type_in(table, name).or_else(|| catalog.spelled(table, name));
    Ok(found.map_or_else(|| catalog.named_in(table, name), Ok)?)
}

/// The edges that an algorithm or a search follows.
pub(super) struct Followed<'t> {
    pub types: Vec<&'t TypeInfo>,
    #[cfg_attr(not(feature = "algorithms"), allow(dead_code))]
    pub direction: Direction,
    pub via: Via,
}

impl<'t> Followed<'t> {
    /// `names` is the name of an edge type, a list of them, or null for every type.
    pub fn new(
        catalog: &'t Catalog,
        names: &Value<'_>,
        options: &Options<'_, '_>,
    ) -> Outcome<Self> {
        let direction = options.direction()?;
        let wrong = |found: &Value<'_>| {
            invalid("edgeTypes", "the name of an edge type, or a list of one or more", found)
        };
        let names = match names {
            Value::Null => {
                let types = catalog.types().filter(|info| info.is_edge()).collect();
                return Ok(Self { types, direction, via: Via::any(direction) });
            }
            Value::List(list) => &list[..],
            one => std::slice::from_ref(one),
        };
        let mut types = Vec::new();
        for name in names {
            let name = name.as_str().ok_or_else(|| wrong(name))?;
            types.push(type_named(catalog, Table::Edges, name)?);
        }
        types.sort_by_key(|info| info.id);
        types.dedup_by_key(|info| info.id);
        let via = types.iter().map(|info| Via::new(&info.name, direction)).reduce(Via::and);
        let via = via.ok_or_else(|| wrong(&Value::list([])))?;
        Ok(Self { types, direction, via })
    }

    /// The field or open property of these edges that a query means by `name`.
    pub fn weight(&self, name: &Value<'_>) -> Outcome<Field<AnyEdge>> {
        let name = name.as_str().ok_or_else(|| invalid("weight", "a property's name", name))?;
        let declared = |info: &&'t TypeInfo| Some(&*info.columns[info.column_spelled(name)?].name);
        Ok(Field::named(self.types.iter().find_map(declared).unwrap_or(name).to_owned()))
    }
}
