//! What the functions that `capngraph-build` generates from `.cypher` files call.

mod column;

use std::fmt;

pub use self::column::Enumeration;
use self::column::FromColumn;
use super::changes::Changes;
use super::options::QueryOptions;
use super::params::Params;
use super::row::Row;
use super::rows::Rows;
use super::value::Value;
use crate::error::{Error, Result};
use crate::graph::{ReadTxn, WriteTxn};

/// Fills a query's row struct.
type Convert<'t, R> = fn(&Columns<'t>) -> Result<R>;

/// The rows of a checked query, each as its struct `R`.
///
/// `capngraph-build` makes a function of each query in the `.cypher` files beside a schema.
///
/// ```
/// # let graph = flights::sample()?;
/// let txn = graph.read()?;
/// let row = flights::nonstop(&txn, "AUS", 5000)?.single()?;
/// assert_eq!((row.city, row.elev, row.dist), ("London", None, 4901));
/// # Ok::<(), capngraph::Error>(())
/// ```
///
/// A query that only reads does its work as its rows are taken, so an error can come at any row.
pub struct TypedRows<'t, R> {
    rows: Rows<'t>,
    convert: Convert<'t, R>,
}

impl<'t, R> TypedRows<'t, R> {
    /// What the statement changed.
    pub fn changes(&self) -> &Changes {
        self.rows.changes()
    }

    /// The transaction that the query runs in.
    pub fn txn(&self) -> &'t ReadTxn<'t> {
        self.rows.txn()
    }

    /// Runs the query to its end, and says what it changed.
    ///
    /// # Errors
    ///
    /// The query's own errors.
    pub fn finish(mut self) -> Result<Changes> {
        self.rows.try_for_each(|row| row.map(drop))?;
        Ok(*self.changes())
    }

    /// The one row of a result that must have exactly one.
    ///
    /// # Errors
    ///
    /// [`InvalidRequest`](Error::InvalidRequest) if there is no row or more than one, and the
    /// query's own errors.
    pub fn single(self) -> Result<R> {
        let txn = self.txn();
        (self.convert)(&Columns { txn, row: self.rows.single()? })
    }
}

impl<R> Iterator for TypedRows<'_, R> {
    type Item = Result<R>;

    #[inline]
    fn next(&mut self) -> Option<Result<R>> {
        let txn = self.txn();
        Some(self.rows.next()?.and_then(|row| (self.convert)(&Columns { txn, row })))
    }
}

impl<R> fmt::Debug for TypedRows<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TypedRows").field("columns", &self.rows.columns()).finish_non_exhaustive()
    }
}

/// A row whose values are being converted to the fields of a struct.
#[derive(Debug)]
pub struct Columns<'t> {
    txn: &'t ReadTxn<'t>,
    row: Row<'t>,
}

impl<'t> Columns<'t> {
    /// Converts the value in a column.
    #[inline]
    pub fn get<T: FromColumn<'t>>(&self, position: usize) -> Result<T> {
        let converted = self.row.value(position).map(|value| T::from_column(value, self.txn));
        converted
            .transpose()?
            .flatten()
            .ok_or_else(|| self.mismatch(position, std::any::type_name::<T>()))
    }

    #[cold]
    fn mismatch(&self, position: usize, wanted: &str) -> Error {
        let name = self.row.columns().get(position).map_or("", String::as_str);
        let found = self.row.value(position).map_or("NULL", Value::type_name);
        Error::InvalidValue {
            place: format!("column `{name}`"),
            problem: format!(
                "a value of type {found} does not fit `{wanted}`, which the query was compiled to give"
            ),
        }
    }
}

/// Runs a query that only reads.
#[inline]
pub fn read<'t, R>(
    txn: &'t ReadTxn<'_>,
    text: &str,
    params: Params<'_>,
    options: &QueryOptions,
    convert: Convert<'t, R>,
) -> Result<TypedRows<'t, R>> {
    Ok(TypedRows { rows: txn.query_with(text, params, options)?, convert })
}

/// Runs a query that writes.
#[inline]
pub fn write<'t, R>(
    txn: &'t mut WriteTxn<'_>,
    text: &str,
    params: Params<'_>,
    options: &QueryOptions,
    convert: Convert<'t, R>,
) -> Result<TypedRows<'t, R>> {
    // The exclusive borrow proves that no earlier row is still in use.
    txn.read.copies.reset();
    Ok(TypedRows { rows: txn.query_with(text, params, options)?, convert })
}

/// An enumerant as a parameter. Queries know enumerants by their names.
pub fn enum_value<E: Enumeration>(enumerant: E) -> Value<'static> {
    E::NAMES[usize::from(enumerant.into())].into()
}
