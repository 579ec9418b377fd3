//! Serializes records, values and ids to a format of the user's choice, such as JSON.

use serde_core::ser::Error as _;
use serde_core::{Deserialize, Deserializer, Serialize, Serializer};

use super::numbers;
use crate::id::Id;
use crate::record::Record;
use crate::value::Value;

/// A map of the declared fields, with null for the absent ones, and then the open properties.
///
/// ```
/// # use flights::Route;
/// # let graph = flights::sample()?;
/// # let txn = graph.read()?;
/// let routes = txn.find(Route::DIST.gt(5000)).into_iter().collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(serde_json::to_string(&routes)?, r#"[{"dist":5074}]"#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl<T> Serialize for Record<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut entries = self.fields().map_err(S::Error::custom)?;
        entries.extend(self.properties().map_err(S::Error::custom)?);
        serializer.collect_map(entries)
    }
}

/// Dates, times, durations and points become the text that they display as. In a format for people,
/// floats that are not finite become `"NaN"`, `"Infinity"` and `"-Infinity"`, because JSON would
/// turn them into null.
impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable()
            && let Some(text) = self.as_f64().and_then(numbers::non_finite_text)
        {
            return serializer.serialize_str(text);
        }
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(truth) => serializer.serialize_bool(*truth),
            Self::Int(int) => match (i64::try_from(*int), u64::try_from(*int)) {
                (Ok(signed), _) => serializer.serialize_i64(signed),
                (_, Ok(unsigned)) => serializer.serialize_u64(unsigned),
                _ => serializer.serialize_i128(*int),
            },
            Self::Float(float) => serializer.serialize_f64(*float),
            Self::Float32(float) => serializer.serialize_f32(*float),
            Self::Text(text) => serializer.serialize_str(text),
            Self::Bytes(bytes) => serializer.serialize_bytes(bytes),
            Self::List(items) => serializer.collect_seq(items),
            Self::Map(entries) => {
                serializer.collect_map(entries.iter().map(|(name, value)| (&**name, value)))
            }
            other => serializer.collect_str(other),
        }
    }
}

/// The [`raw`](Id::raw) number. In a schema of 32 or more types it can pass 2^53, which is more
/// than JavaScript reads exactly.
impl<T> Serialize for Id<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.raw())
    }
}

impl<'de, T> Deserialize<'de> for Id<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        u64::deserialize(deserializer).map(Self::from_raw)
    }
}
