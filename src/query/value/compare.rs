//! The four ways to compare values: `=`, `<`, the order of `ORDER BY`, and the sameness of `DISTINCT`.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::Value;
use crate::value::Point;

/// How two values stand to each other under `<`.
#[derive(Clone, Copy)]
pub(super) enum Relation {
    Ordered(Ordering),
    /// Both are numbers and one is NaN, so every inequality is false.
    Unordered,
    /// Every inequality is null.
    Unknown,
}

impl Value<'_> {
    /// `=`, where `None` is null.
    #[inline]
    pub(crate) fn equals(&self, other: &Value<'_>) -> Option<bool> {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => Some(a == b),
            (Value::Text(a), Value::Text(b)) => Some(**a == **b),
            (Value::Node(a), Value::Node(b)) => Some(a == b),
            (Value::Null, _) | (_, Value::Null) => None,
            _ => self.equals_otherwise(other),
        }
    }

    fn equals_otherwise(&self, other: &Value<'_>) -> Option<bool> {
        match (self, other) {
            (Value::List(a), Value::List(b)) if a.len() == b.len() => all_equal(a.iter().zip(b)),
            (Value::Map(a), Value::Map(b)) if a.iter().map(key).eq(b.iter().map(key)) => {
                all_equal(a.iter().zip(b.iter()).map(|(a, b)| (a.1, b.1)))
            }
            (Value::List(_) | Value::Map(_), _) => Some(false),
            _ => Some(!self.is_nan() && self.order(other).is_eq()),
        }
    }

    pub(super) fn relation(&self, other: &Value<'_>) -> Relation {
        match (self, other) {
            _ if self.rank() != other.rank() => Relation::Unknown,
            _ if self.is_nan() || other.is_nan() => Relation::Unordered,
            (Value::List(a), Value::List(b)) => {
                let differing = a.iter().zip(b).map(|(a, b)| a.item_relation(b));
                let mut differing =
                    differing.filter(|found| !matches!(found, Relation::Ordered(Ordering::Equal)));
                differing.next().unwrap_or(Relation::Ordered(a.len().cmp(&b.len())))
            }
            (Value::Null | Value::Map(_) | Value::Duration(_) | Value::Point(_), _)
            | (Value::Node(_) | Value::Edge(_) | Value::Path(_), _) => Relation::Unknown,
            _ => Relation::Ordered(self.order(other)),
        }
    }

    /// Within lists, equal items are passed over even if their type has no order.
    fn item_relation(&self, other: &Value<'_>) -> Relation {
        match self.relation(other) {
            Relation::Unknown if self.as_list().is_none() && self.equals(other) == Some(true) => {
                Relation::Ordered(Ordering::Equal)
            }
            relation => relation,
        }
    }

    /// The total order of `ORDER BY`, `min` and `max`.
    #[inline]
    pub(crate) fn order(&self, other: &Value<'_>) -> Ordering {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Text(a), Value::Text(b)) => str::cmp(a, b),
            (Value::Node(a), Value::Node(b)) => a.cmp(b),
            _ => self.order_otherwise(other),
        }
    }

    fn order_otherwise(&self, other: &Value<'_>) -> Ordering {
        match (self, other) {
            (Value::Float(a), Value::Float(b)) => order_floats(*a, *b),
            (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
            (Value::Bytes(a), Value::Bytes(b)) => <[u8]>::cmp(a, b),
            (Value::List(a), Value::List(b)) => {
                first_difference(a.iter().zip(b)).then(a.len().cmp(&b.len()))
            }
            (Value::Map(a), Value::Map(b)) => (a.len().cmp(&b.len()))
                .then_with(|| a.iter().map(key).cmp(b.iter().map(key)))
                .then_with(|| first_difference(a.iter().zip(b.iter()).map(|(a, b)| (a.1, b.1)))),
            (Value::Edge(a), Value::Edge(b)) => a.cmp(b),
            (Value::Path(a), Value::Path(b)) => a.ids().cmp(b.ids()),
            (Value::Date(a), Value::Date(b)) => a.cmp(b),
            (Value::LocalTime(a), Value::LocalTime(b)) => a.cmp(b),
            (Value::Time(a), Value::Time(b)) => a.sort_key().cmp(&b.sort_key()),
            (Value::LocalDateTime(a), Value::LocalDateTime(b)) => a.cmp(b),
            // As in an index, the zone plays no part.
            (Value::DateTime(a), Value::DateTime(b)) => a.utc().cmp(&b.utc()),
            (Value::Duration(a), Value::Duration(b)) => a.sort_key().cmp(&b.sort_key()),
            (Value::Point(a), Value::Point(b)) => order_points(a, b),
            _ => match (self, self.as_i128(), other, other.as_i128()) {
                (_, Some(a), _, Some(b)) => a.cmp(&b),
                (_, Some(a), Value::Float(b), _) => order_int_and_float(a, *b),
                (Value::Float(a), _, _, Some(b)) => order_int_and_float(b, *a).reverse(),
                _ => self.rank().cmp(&other.rank()),
            },
        }
    }

    /// The sameness of `DISTINCT` and of grouping.
    #[inline]
    pub(crate) fn equivalent(&self, other: &Value<'_>) -> bool {
        match (self, other) {
            (Value::Text(a), Value::Text(b)) => **a == **b,
            _ => self.order(other).is_eq(),
        }
    }

    /// Equivalent values hash alike.
    pub(crate) fn hash_into(&self, state: &mut impl Hasher) {
        match self {
            Self::Null => state.write_u8(2),
            Self::Bool(truth) => truth.hash(state),
            Self::Int(int) => state.write_u64(*int as u64),
            Self::UInt(int) => state.write_u64(*int),
            Self::Float(float) => hash_float(*float, state),
            Self::Text(text) => str::hash(text, state),
            Self::Bytes(bytes) => <[u8]>::hash(bytes, state),
            Self::List(items) => {
                state.write_usize(items.len());
                items.iter().for_each(|item| item.hash_into(state));
            }
            Self::Map(map) => {
                for (key, value) in map.iter() {
                    key.hash(state);
                    value.hash_into(state);
                }
            }
            Self::Node(id) => id.hash(state),
            Self::Edge(id) => id.hash(state),
            Self::Path(path) => path.ids().for_each(|id| state.write_u64(id)),
            Self::Date(date) => date.hash(state),
            Self::LocalTime(time) => time.hash(state),
            Self::Time(time) => time.hash(state),
            Self::LocalDateTime(local) => local.hash(state),
            Self::DateTime(instant) => instant.utc().hash(state),
            Self::Duration(duration) => duration.hash(state),
            Self::Point(point) => {
                hash_float(point.x, state);
                hash_float(point.y, state);
            }
        }
    }

    #[inline]
    pub(crate) fn is_nan(&self) -> bool {
        matches!(self, Self::Float(float) if float.is_nan())
    }

    /// The place of the value's type in the order of `ORDER BY`.
    fn rank(&self) -> u8 {
        match self {
            Self::Map(_) => 0,
            Self::Node(_) => 1,
            Self::Edge(_) => 2,
            Self::List(_) => 3,
            Self::Bytes(_) => 4,
            Self::Path(_) => 5,
            Self::Point(_) => 6,
            Self::DateTime(_) => 7,
            Self::LocalDateTime(_) => 8,
            Self::Date(_) => 9,
            Self::Time(_) => 10,
            Self::LocalTime(_) => 11,
            Self::Duration(_) => 12,
            Self::Text(_) => 13,
            Self::Bool(_) => 14,
            Self::Int(_) | Self::UInt(_) | Self::Float(_) => 15,
            Self::Null => 16,
        }
    }
}

impl PartialEq<Value<'_>> for Value<'_> {
    #[inline]
    fn eq(&self, other: &Value<'_>) -> bool {
        self.equivalent(other)
    }
}

impl Eq for Value<'_> {}

impl Hash for Value<'_> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.hash_into(state);
    }
}

fn key<'a>(entry: (&'a str, &Value<'_>)) -> &'a str {
    entry.0
}

/// False if any pair differs, and otherwise null if any pair might.
fn all_equal<'a>(pairs: impl Iterator<Item = (&'a Value<'a>, &'a Value<'a>)>) -> Option<bool> {
    let mut result = Some(true);
    for (a, b) in pairs {
        match a.equals(b) {
            Some(true) => {}
            Some(false) => return Some(false),
            None => result = None,
        }
    }
    result
}

fn first_difference<'a>(pairs: impl Iterator<Item = (&'a Value<'a>, &'a Value<'a>)>) -> Ordering {
    pairs.map(|(a, b)| a.order(b)).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// NaN comes after every number, and the two zeros are equal.
fn order_floats(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
}

/// Exact even where the integer has no float of its own.
fn order_int_and_float(int: i128, float: f64) -> Ordering {
    order_floats(int as f64, float).then_with(|| int.cmp(&(float as i128)))
}

fn order_points(a: &Point, b: &Point) -> Ordering {
    (a.srid, a.z.is_some())
        .cmp(&(b.srid, b.z.is_some()))
        .then(order_floats(a.x, b.x))
        .then(order_floats(a.y, b.y))
        .then(order_floats(a.z.unwrap_or(0.0), b.z.unwrap_or(0.0)))
}

/// A whole float hashes as the integer that it equals.
fn hash_float(float: f64, state: &mut impl Hasher) {
    state.write_u64(if float.is_nan() {
        f64::NAN.to_bits()
    } else if float.fract() == 0.0 && float.abs() <= u64::MAX as f64 {
        float as i128 as u64
    } else {
        float.to_bits()
    });
}
