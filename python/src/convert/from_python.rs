//! Python objects as the values of queries. `capngraph._values.plain` handles the rarer types.

use std::sync::Arc;

use capngraph::Point;
use capngraph::files::NamedValues;
use capngraph::query::{Map, Params, Text, Value};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple};

use super::elements::{Element, Path};
use super::{PLAIN, POINT, temporal};
use crate::failure::{Failure, inconvertible};

/// The library's limit on lists and maps inside each other. It also ends a list that contains itself.
const MAX_DEPTH: usize = 128;
/// The library's limit on one value. Lists that share their items can stand for far more than fits in
/// memory, so it is applied while they are converted.
const MAX_BYTES: usize = 4 << 30;
const VALUES_PER_SIGNAL_CHECK: usize = 1 << 16;

type Entry<'py> = (Bound<'py, PyAny>, Bound<'py, PyAny>);

pub fn parameters(mapping: &Bound<'_, PyAny>) -> PyResult<Params<'static>> {
    let mut params = Params::new();
    for (name, object) in entries(mapping, "the parameters")? {
        let name = key(&name)?;
        let value = Converter::default().value(&object, 0);
        let value = value.map_err(|error| placed(object.py(), error, format!("${name}")))?;
        params = params.with(name.to_owned(), value);
    }
    Ok(params)
}

pub fn map(mapping: &Bound<'_, PyAny>) -> PyResult<Map<'static>> {
    Converter::default().map(entries(mapping, "properties")?, 0)
}

/// The rows of a load, from an iterable of mappings. `name` stands for them in messages.
pub fn rows(name: &str, rows: &Bound<'_, PyAny>) -> PyResult<Vec<NamedValues>> {
    let py = rows.py();
    let mut converted = Vec::new();
    for row in rows.try_iter()? {
        py.check_signals()?;
        let mut cells = Vec::new();
        for (title, object) in entries(&row?, "each row")? {
            let title = key(&title)?;
            let value = Converter::default().value(&object, 0).and_then(|value| {
                value.to_property().map_err(|error| inconvertible(error.to_string()))
            });
            let place = || format!("{name} row {}, column \"{title}\"", converted.len() + 1);
            cells.push((title.into(), value.map_err(|error| placed(py, error, place()))?));
        }
        converted.push(cells);
    }
    Ok(converted)
}

/// Puts a place before the message of a `ConversionError`. Other exceptions stay as they are.
fn placed(py: Python<'_>, error: PyErr, place: String) -> PyErr {
    let kind = error.value(py).getattr("kind").and_then(|kind| kind.extract::<String>());
    match kind.as_deref() {
        Ok("conversion") => {
            Failure::own("Conversion", format!("{place}: {}", error.value(py))).into()
        }
        _ => error,
    }
}

/// A copy of a mapping's entries. Converting them may run Python code, which could change the mapping.
fn entries<'py>(mapping: &Bound<'py, PyAny>, what: &str) -> PyResult<Vec<Entry<'py>>> {
    if let Ok(dict) = mapping.cast_exact::<PyDict>() {
        return Ok(dict.iter().collect());
    }
    let Ok(mapping) = mapping.cast::<PyMapping>() else {
        let found = mapping.get_type().name()?;
        return Err(PyTypeError::new_err(format!("{what} must be a dict, not {found}")));
    };
    mapping.items()?.extract()
}

fn key<'a>(key: &'a Bound<'_, PyAny>) -> PyResult<&'a str> {
    match key.cast::<PyString>() {
        Ok(key) => text(key),
        Err(_) => Err(inconvertible(format!("the key {} is not a str", key.repr()?))),
    }
}

fn text<'a>(text: &'a Bound<'_, PyString>) -> PyResult<&'a str> {
    text.to_str().map_err(|_| inconvertible("a str with a lone surrogate is not Unicode text"))
}

fn integer(int: &Bound<'_, PyAny>) -> PyResult<Value<'static>> {
    let value = int.extract().map(Value::Int).or_else(|_| int.extract().map(Value::UInt));
    value.map_err(|_| inconvertible("an int must be from -2**63 to 2**64 - 1"))
}

#[derive(Default)]
struct Converter {
    values: usize,
    /// Those of the texts, keys and bytes so far.
    bytes: usize,
}

impl Converter {
    fn value(&mut self, object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value<'static>> {
        self.count(object.py(), depth)?;
        if object.is_exact_instance_of::<PyInt>() {
            integer(object)
        } else if let Ok(string) = object.cast::<PyString>() {
            Ok(Value::Text(self.shared(text(string)?)))
        } else if let Ok(float) = object.cast::<PyFloat>() {
            Ok(Value::Float(float.value()))
        } else if object.is_none() {
            Ok(Value::Null)
        } else if let Ok(truth) = object.cast::<PyBool>() {
            Ok(Value::Bool(truth.is_true()))
        } else if let Ok(list) = object.cast::<PyList>() {
            self.list(list.iter(), depth)
        } else if let Ok(tuple) = object.cast::<PyTuple>() {
            self.list(tuple.iter(), depth)
        } else if object.is_instance_of::<PyDict>() {
            self.map(entries(object, "a map")?, depth).map(Value::Map)
        } else {
            self.rarer_value(object, depth)
        }
    }

    fn rarer_value(&mut self, object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value<'static>> {
        let py = object.py();
        if let Ok(bytes) = object.cast::<PyBytes>() {
            self.bytes += bytes.as_bytes().len();
            Ok(Value::Bytes(bytes.as_bytes().to_vec().into()))
        } else if object.is_instance_of::<PyInt>() {
            integer(object)
        } else if let Ok(element) = object.cast::<Element>() {
            Ok(element.get().value())
        } else if let Ok(path) = object.cast::<Path>() {
            Ok(path.get().value())
        } else if let Some(value) = temporal::from_python(object)? {
            Ok(value)
        } else if object.is_instance(POINT.get(py)?)? {
            let x = object.getattr("x")?.extract()?;
            let y = object.getattr("y")?.extract()?;
            let z = object.getattr("z")?.extract()?;
            Ok(Point { srid: object.getattr("srid")?.extract()?, x, y, z }.into())
        } else {
            // The depth grows, so that objects which keep giving each other come to an end.
            self.value(&PLAIN.get(py)?.call1((object,))?, depth + 1)
        }
    }

    fn list<'py>(
        &mut self,
        items: impl Iterator<Item = Bound<'py, PyAny>>,
        depth: usize,
    ) -> PyResult<Value<'static>> {
        let items = items.map(|item| self.value(&item, depth + 1)).collect::<PyResult<Vec<_>>>()?;
        Ok(Value::List(items.into()))
    }

    fn map(&mut self, entries: Vec<Entry<'_>>, depth: usize) -> PyResult<Map<'static>> {
        let entry =
            |(name, item): Entry<'_>| Ok((self.shared(key(&name)?), self.value(&item, depth + 1)?));
        entries.into_iter().map(entry).collect()
    }

    fn shared(&mut self, text: &str) -> Text<'static> {
        self.bytes += text.len();
        Arc::<str>::from(text).into()
    }

    fn count(&mut self, py: Python<'_>, depth: usize) -> PyResult<()> {
        self.values += 1;
        if depth > MAX_DEPTH {
            return Err(inconvertible(format!(
                "lists and dicts may nest at most {MAX_DEPTH} deep"
            )));
        }
        if self.values * size_of::<Value<'_>>() + self.bytes > MAX_BYTES {
            return Err(inconvertible("a value must be smaller than 4 GiB"));
        }
        if self.values.is_multiple_of(VALUES_PER_SIGNAL_CHECK) {
            py.check_signals()
        } else {
            Ok(())
        }
    }
}
