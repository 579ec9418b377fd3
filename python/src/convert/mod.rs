//! Conversions between Python's values and those of queries. Each is exact, or raises.

pub mod elements;
pub mod from_python;
mod temporal;
pub mod to_python;

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

/// A class or a function of `capngraph._values`, which is looked up once.
struct Helper(&'static str, PyOnceLock<Py<PyAny>>);

static DURATION: Helper = Helper::named("Duration");
static POINT: Helper = Helper::named("Point");
static SPLIT_TIMEDELTA: Helper = Helper::named("SplitTimedelta");
static PLAIN: Helper = Helper::named("plain");

impl Helper {
    const fn named(name: &'static str) -> Self {
        Self(name, PyOnceLock::new())
    }

    fn get<'py>(&self, py: Python<'py>) -> PyResult<&Bound<'py, PyAny>> {
        self.1.import(py, "capngraph._values", self.0)
    }
}
