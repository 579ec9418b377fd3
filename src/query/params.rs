//! The values of a query's parameters.

use std::borrow::Cow;

use capngraph_cypher::{Class, Code, closest};
use smallvec::SmallVec;

use super::prepare::Prepared;
use super::value::Value;
use crate::error::Result;

/// The values of a query's parameters, by their names without the `$`.
///
/// A query takes anything that converts to this: `()` for none, an array of pairs whose values have
/// one type, or [`params!`](crate::params) for values of several types. Values that the query does
/// not use are ignored.
#[derive(Clone, Debug, Default)]
pub struct Params<'p>(SmallVec<[(Cow<'p, str>, Value<'p>); 2]>);

/// Makes the [`Params`](crate::query::Params) of a query, with values of any types.
///
/// ```
/// # let graph = flights::sample()?;
/// let text = "MATCH (:Airport {code: $from})-[r:Route]->() WHERE r.dist > $least RETURN count(*)";
/// let txn = graph.read()?;
/// let row = txn.query(text, capngraph::params! {"from" => "AUS", "least" => 1_000_000})?.single()?;
/// assert_eq!(row.get::<i64>(0)?, 0);
/// # Ok::<(), capngraph::Error>(())
/// ```
#[macro_export]
macro_rules! params {
    ($($name:expr => $value:expr),* $(,)?) => {
        $crate::query::Params::new()$(.with($name, $value))*
    };
}

impl<'p> Params<'p> {
    /// No parameters.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a parameter. Of two with the same name, the later counts.
    #[must_use]
    pub fn with(mut self, name: impl Into<Cow<'p, str>>, value: impl Into<Value<'p>>) -> Self {
        self.0.push((name.into(), value.into()));
        self
    }

    /// The value of each of the statement's parameters, in its order.
    pub(super) fn bind(mut self, prepared: &Prepared) -> Result<Vec<Value<'static>>> {
        // The sort is stable, so the last of equal names stays last.
        self.0.sort_by(|(a, _), (b, _)| a.cmp(b));
        let parameters = &prepared.plan.statement.parameters;
        let mut values = Vec::with_capacity(parameters.len());
        for parameter in parameters {
            let end = self.0.partition_point(|(name, _)| **name <= *parameter.name);
            let Some((_, value)) =
                self.0[..end].last_mut().filter(|(name, _)| *name == parameter.name)
            else {
                let message = format!("the parameter `${}` was not given", parameter.name);
                let mut error = capngraph_cypher::Error::new(
                    Class::ParameterMissing,
                    Code::MissingParameter,
                    message,
                    parameter.span,
                );
                let unused = self.0.iter().map(|(name, _)| name);
                let unused =
                    unused.filter(|name| parameters.iter().all(|used| used.name != **name));
                error.0.suggestion = closest(&parameter.name, unused);
                return Err(prepared.refusal(error));
            };
            value.check_limits().map_err(|failure| prepared.error(failure.at(parameter.span)))?;
            values.push(std::mem::take(value).into_owned());
        }
        Ok(values)
    }
}

impl From<()> for Params<'_> {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl<'p> From<&Params<'p>> for Params<'p> {
    fn from(params: &Params<'p>) -> Self {
        params.clone()
    }
}

impl<'p, N: Into<Cow<'p, str>>, V: Into<Value<'p>>> FromIterator<(N, V)> for Params<'p> {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(pairs: I) -> Self {
        Self(pairs.into_iter().map(|(name, value)| (name.into(), value.into())).collect())
    }
}

impl<'p, N: Into<Cow<'p, str>>, V: Into<Value<'p>>, const COUNT: usize> From<[(N, V); COUNT]>
    for Params<'p>
{
    fn from(pairs: [(N, V); COUNT]) -> Self {
        pairs.into_iter().collect()
    }
}

impl<'p, N: Into<Cow<'p, str>>, V: Into<Value<'p>>> From<Vec<(N, V)>> for Params<'p> {
    fn from(pairs: Vec<(N, V)>) -> Self {
        pairs.into_iter().collect()
    }
}
