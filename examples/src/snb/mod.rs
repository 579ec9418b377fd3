//! Reads of the Interactive workload of LDBC's Social Network Benchmark. They show the API at
//! work, and are not an LDBC benchmark.
//!
//! Times are microseconds, and birthdays are days, since 1970.

/// A result row of these values.
macro_rules! row {
    ($($value:expr),+ $(,)?) => { vec![$(capngraph::Value::from($value)),+] };
}

pub mod complex;
mod message;
pub mod short;

use std::path::Path;

use anyhow::{Context, Result};
use capngraph::files::{Dialect, Epoch, Import, Input};
use capngraph::{Element, Graph, Id, ReadTxn, Record, Value, Walk};

capngraph::include_schema!(
    /// The types of `schema/snb.capnp`.
    pub mod snb
);
use snb::Person;
pub use snb::SCHEMA;

/// One result, with the columns that the specification lists. Its text is borrowed from the map.
pub type Row<'t> = Vec<Value<'t>>;

/// Loads the data generator's `static` and `dynamic` directories.
pub fn load(graph: &Graph, directory: &Path) -> Result<()> {
    let mut dialect = Dialect::default();
    dialect.no_quotes = true;
    dialect.keep_spaces = true;
    dialect.epoch = Some(Epoch::Millis);
    let mut import = Import::new();
    for part in ["static", "dynamic"].map(|part| directory.join(part)) {
        for file in part.read_dir().with_context(|| part.display().to_string())? {
            let file = file?;
            let input = Input::new(file.path()).dialect(dialect.clone());
            // Names are like `person_0_0.csv` and `person_knows_person_0_0.csv`.
            import = match file.file_name().to_string_lossy().split('_').count() {
                3 => import.nodes(input),
                5 => import.edges(input),
                _ => import,
            };
        }
    }
    import.run(graph)?;
    Ok(())
}

fn person(txn: &ReadTxn<'_>, id: u64) -> Result<Id<Person>> {
    txn.id_of::<Person>(id)?.with_context(|| format!("there is no person {id}"))
}

/// The columns that name a person.
fn name<'t>(person: &Record<'t, Person>) -> Result<Row<'t>> {
    Ok(row![
        person.get(Person::ID)?,
        person.get(Person::FIRST_NAME)?,
        person.get(Person::LAST_NAME)?
    ])
}

/// Where a walk ends, when the data promises that it ends somewhere.
fn the<T: Element>(walk: Walk<'_, T>) -> Result<Record<'_, T>> {
    let missing = || format!("a {} is missing", std::any::type_name::<T>());
    Ok(walk.records().next().with_context(missing)??)
}

/// The rows in the order of their keys.
fn sorted<K: Ord>(mut rows: Vec<(K, Row<'_>)>) -> Vec<Row<'_>> {
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    rows.into_iter().map(|(_, row)| row).collect()
}
