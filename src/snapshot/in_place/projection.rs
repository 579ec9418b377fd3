//! The fields that a search returns, and the columns that hold them.

use super::place::Place;
use super::row::Row;
use crate::error::Result;
use crate::id::Id;
use crate::schema::model::Model;
use crate::snapshot::chain::RecordType;
use crate::snapshot::format::columns::Content;
use crate::snapshot::format::rows;
use crate::value::Value;

/// What to return of the records of one type.
pub(super) struct Projection<'c> {
    record_type: &'c RecordType,
    /// The chosen fields and properties, or `None` for all of them.
    places: Option<Vec<Place>>,
    /// The positions of the columns to fetch, ascending.
    pub columns: Vec<usize>,
}

impl<'c> Projection<'c> {
    /// Every field, label and property.
    pub fn whole(record_type: &'c RecordType) -> Self {
        let columns = (0..record_type.column_set.columns.len()).collect();
        Self { record_type, places: None, columns }
    }

    /// For each of `types`, those of the fields `names` that it has, and perhaps its labels. Fails
    /// if no type has one of the names.
    pub fn of_fields(
        model: &Model,
        types: &[&'c RecordType],
        names: &[String],
        with_labels: bool,
    ) -> Result<Vec<Self>> {
        let mut places: Vec<Vec<Place>> = types.iter().map(|_| Vec::new()).collect();
        for name in names {
            let mut is_known = false;
            let mut mismatch = None;
            for (record_type, places) in types.iter().zip(&mut places) {
                match Place::new(model, record_type, name, None) {
                    Ok(place) if places.iter().any(|other| other.name == place.name) => {
                        is_known = true;
                    }
                    Ok(place) => {
                        is_known = true;
                        places.push(place);
                    }
                    Err(error) => _ = mismatch.get_or_insert(error),
                }
            }
            mismatch.filter(|_| !is_known).map_or(Ok(()), Err)?;
        }
        let projection = |(record_type, places): (&&'c RecordType, Vec<Place>)| {
            let labels = record_type.column_set.position(Content::Labels).filter(|_| with_labels);
            let mut columns: Vec<_> =
                places.iter().map(|place| place.column).chain(labels).collect();
            columns.sort_unstable();
            columns.dedup();
            Self { record_type, places: Some(places), columns }
        };
        Ok(types.iter().zip(places).map(projection).collect())
    }

    /// Builds the result from a row that has the values of [`columns`](Self::columns).
    pub fn row(&self, found: rows::Row<'_>) -> Row {
        let record_type = self.record_type;
        let key = found.key;
        let id = if record_type.is_edge { key.edge } else { key.node };
        let ends = record_type.is_edge.then(|| [key.node, key.far].map(Id::from_raw));
        let Some(places) = &self.places else {
            return Row { ends, ..Row::new(record_type, id, found.values()) };
        };
        let cell = |column: usize| found.values().nth(self.columns.binary_search(&column).ok()?);
        let mut row = Row { ends, ..Row::new(record_type, id, std::iter::empty()) };
        for place in places {
            let value = cell(place.column).and_then(|cell| place.within(cell)).cloned();
            match place.field {
                Some(_) => row.fields.push((place.name.clone(), value.unwrap_or_default())),
                None => row.properties.extend(value.map(|value| (place.name.clone(), value))),
            }
        }
        let labels = record_type.column_set.position(Content::Labels).and_then(cell);
        if let Some(Value::List(labels)) = labels {
            row.labels.extend(labels.iter().map(Value::to_string));
        }
        row
    }
}
