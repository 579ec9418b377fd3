//! A procedure's signature and body, and the checks of what goes in and comes out.

use std::fmt;
use std::sync::Arc;

use capngraph_cypher::schema::ProcedureSignature;
use capngraph_cypher::types::Type as Inferred;
use capngraph_cypher::{Class, Code};

use super::type_names;
use super::value_type::Type;
use crate::error::Result;
use crate::graph::ReadTxn;
use crate::query::budget::Budget;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;

/// The rows of one call. Each has a value for every output.
pub(crate) type ProcedureRows<'t> = Box<dyn Iterator<Item = Outcome<Vec<Value<'t>>>> + 't>;

type BuiltInBody = for<'t> fn(&'t ReadTxn<'t>, &[Value<'t>], &Budget) -> Outcome<ProcedureRows<'t>>;
type UserBody =
    dyn for<'t> Fn(&'t ReadTxn<'t>, &[Value<'t>]) -> Result<Vec<Vec<Value<'t>>>> + Send + Sync;

#[derive(Clone)]
enum Body {
    BuiltIn { description: &'static str, run: BuiltInBody },
    User(Arc<UserBody>),
}

/// Rust code that a query can run with `CALL`. It displays as its signature.
///
/// ```
/// use capngraph::query::{Procedure, QueryOptions, Type};
///
/// let words = Procedure::new("text.words", |_txn, arguments| {
///     let text = arguments[0].as_str().unwrap_or_default();
///     Ok(text.split(' ').map(|word| vec![word.to_owned().into()]).collect())
/// });
/// let words = words.input("text", Type::Text).output("word", Type::Text);
/// let options = QueryOptions::new().procedure(words);
///
/// # let graph = flights::sample()?;
/// # let txn = graph.read()?;
/// assert_eq!(txn.query_with("CALL text.words('to be')", (), &options)?.count(), 2);
/// # Ok::<(), capngraph::Error>(())
/// ```
///
/// # Errors
///
/// A query that calls it fails if an argument or a returned value is not of its declared type, if a
/// row has too few or too many values, or if the body fails.
#[derive(Clone)]
pub struct Procedure {
    signature: ProcedureSignature,
    body: Body,
}

impl Procedure {
    /// A procedure with no inputs or outputs yet. Its name may have dots.
    ///
    /// `body` gets one argument for each input, any of which may be null. It returns rows with one
    /// value for each output. A query's deadline and cancel handle cannot interrupt it.
    pub fn new(
        name: impl Into<String>,
        body: impl for<'t> Fn(&'t ReadTxn<'t>, &[Value<'t>]) -> Result<Vec<Vec<Value<'t>>>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self::with_body(name.into(), Body::User(Arc::new(body)))
    }

    pub(super) fn built_in(name: &str, description: &'static str, run: BuiltInBody) -> Self {
        Self::with_body(name.into(), Body::BuiltIn { description, run })
    }

    fn with_body(name: String, body: Body) -> Self {
        let signature = ProcedureSignature {
            name,
            inputs: Vec::new(),
            required_inputs: 0,
            outputs: Vec::new(),
        };
        Self { signature, body }
    }

    /// Adds an input that a call must give, together with all those before it.
    #[must_use]
    pub fn input(mut self, name: impl Into<String>, ty: Type) -> Self {
        self.signature.inputs.push((name.into(), ty.inferred()));
        self.signature.required_inputs = self.signature.inputs.len();
        self
    }

    /// Adds an input that is null if a call leaves it out.
    #[must_use]
    pub fn optional_input(mut self, name: impl Into<String>, ty: Type) -> Self {
        self.signature.inputs.push((name.into(), ty.inferred()));
        self
    }

    /// Adds a column that `YIELD` can name.
    #[must_use]
    pub fn output(mut self, name: impl Into<String>, ty: Type) -> Self {
        self.signature.outputs.push((name.into(), ty.inferred()));
        self
    }

    pub(crate) fn signature(&self) -> &ProcedureSignature {
        &self.signature
    }

    pub(super) fn description(&self) -> &'static str {
        match self.body {
            Body::BuiltIn { description, .. } => description,
            Body::User(_) => "",
        }
    }

    /// Calls the procedure. Arguments that are left out are null.
    pub(crate) fn run<'t>(
        &self,
        txn: &'t ReadTxn<'t>,
        arguments: &[Value<'t>],
        budget: &Budget,
    ) -> Outcome<ProcedureRows<'t>> {
        let mut arguments = arguments.to_vec();
        arguments.resize(self.signature.inputs.len(), Value::Null);
        if let Err(problem) = conform(&mut arguments, &self.signature.inputs) {
            let message = format!("the argument {problem}, in a call of {}", self.signature.name);
            return Err(Failure::new(Class::TypeError, Code::InvalidArgumentType, message));
        }
        match &self.body {
            Body::BuiltIn { run, .. } => run(txn, &arguments, budget),
            Body::User(body) => {
                let mut returned = body(txn, &arguments)?;
                budget.check_now()?;
                self.check_rows(&mut returned, budget)?;
                Ok(rows(returned))
            }
        }
    }

    /// Checks what a program's own procedure returned. The planner relies on the declared types.
    fn check_rows(&self, rows: &mut [Vec<Value<'_>>], budget: &Budget) -> Outcome<()> {
        let ProcedureSignature { name, outputs, .. } = &self.signature;
        let failure = |problem: String| {
            let message = format!("{name} returned a row {problem}");
            Failure::new(Class::ProcedureError, Code::InvalidArgumentValue, message)
        };
        let mut bytes = size_of_val(rows);
        for row in rows {
            if row.len() != outputs.len() {
                return Err(failure(format!("of width {}, not {}", row.len(), outputs.len())));
            }
            for value in row.iter() {
                value.check_limits()?;
                bytes += size_of::<Value<'_>>() + value.heap_bytes();
            }
            conform(row, outputs).map_err(|problem| failure(format!("in which {problem}")))?;
            budget.work(1)?;
        }
        budget.fits(bytes)
    }
}

/// Turns integers into floats where those are declared. The error describes the first value that is
/// neither null nor of its declared type.
fn conform(values: &mut [Value<'_>], declared: &[(String, Inferred)]) -> Result<(), String> {
    for (value, (name, ty)) in values.iter_mut().zip(declared) {
        if *ty == Inferred::Float
            && let Some(float) = value.as_f64()
        {
            *value = Value::Float(float);
        }
        if !value.is_null() && !value.has_type(ty) {
            let wanted = type_names::of_type(ty);
            return Err(format!("`{name}` must be of type {wanted}, not {}", value.type_name()));
        }
    }
    Ok(())
}

/// The rows of a procedure that can no longer fail.
pub(super) fn rows<'t>(
    rows: impl IntoIterator<Item = Vec<Value<'t>>, IntoIter: 't>,
) -> ProcedureRows<'t> {
    Box::new(rows.into_iter().map(Ok))
}

impl fmt::Display for Procedure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ProcedureSignature { name, inputs, required_inputs, outputs } = &self.signature;
        let list = |columns: &[(String, Inferred)], required: usize| {
            let texts = columns.iter().enumerate().map(|(position, (name, ty))| {
                let default = if position < required { "" } else { " = null" };
                format!("{name}{default} :: {}", type_names::of_type(ty))
            });
            texts.collect::<Vec<_>>().join(", ")
        };
        write!(f, "{name}({})", list(inputs, *required_inputs))?;
        if !outputs.is_empty() {
            write!(f, " :: ({})", list(outputs, outputs.len()))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Procedure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Procedure").field(&format_args!("{self}")).finish()
    }
}
