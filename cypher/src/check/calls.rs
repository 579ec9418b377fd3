//! Checks calls of functions and procedures.

use std::ops::RangeInclusive;

use super::Checker;
use super::clauses::Column;
use super::expressions::{Checked, Typed, null};
use super::typing::shallow;
use crate::error::{Class, Code, Error, Result, Span};
use crate::functions::Function;
use crate::ir::{Call, Clause, Expr, ExprKind, ValueType};
use crate::report::{closest, quoted};
use crate::schema::ProcedureSignature;
use crate::syntax::tree::{self, Name, Yields};
use crate::types::Type;

fn check_count(name: &str, arity: RangeInclusive<usize>, given: usize, span: Span) -> Result<()> {
    if arity.contains(&given) {
        return Ok(());
    }
    let expected = match arity.into_inner() {
        (0, 0) => "no arguments".into(),
        (1, 1) => "1 argument".into(),
        (least, usize::MAX) => format!("{least} or more arguments"),
        (least, most) if least == most => format!("{least} arguments"),
        (least, most) => format!("{least} to {most} arguments"),
    };
    let message = format!("{name}() takes {expected}, but has {given}");
    Err(Error::syntax(Code::InvalidNumberOfArguments, message, span))
}

/// The checked arguments of a function, as three lists.
#[derive(Default)]
pub(super) struct Arguments {
    pub exprs: Vec<Expr>,
    pub types: Vec<Type>,
    pub nullable: Vec<bool>,
}

impl<'a> Checker<'a> {
    pub(super) fn arguments(
        &mut self,
        name: &str,
        arity: RangeInclusive<usize>,
        accepts: impl Fn(usize) -> Option<Vec<Type>>,
        syntax: &'a [tree::Expr<'a>],
        span: Span,
    ) -> Result<Arguments> {
        check_count(name, arity, syntax.len(), span)?;
        let mut arguments = Arguments::default();
        for (position, argument) in self.exprs(syntax)?.into_iter().enumerate() {
            if let Some(types) = accepts(position) {
                self.require(&argument, &types, || format!("{name}() needs"))?;
            }
            arguments.exprs.push(argument.expr);
            arguments.types.push(argument.value.ty);
            arguments.nullable.push(argument.value.nullable);
        }
        Ok(arguments)
    }

    pub(super) fn function(
        &mut self,
        function: Function,
        syntax: &'a [tree::Expr<'a>],
        span: Span,
    ) -> Result<Checked> {
        if function == Function::Rand && self.grouping.is_in_aggregate() {
            let message = "rand() cannot be aggregated; compute it in an earlier WITH";
            return Err(Error::syntax(Code::NonConstantExpression, message, span));
        }
        let accepts = |position| function.accepts(position);
        let arguments = self.arguments(function.name(), function.arity(), accepts, syntax, span)?;
        if function == Function::Range {
            for bound in &arguments.exprs {
                self.note_use(bound, || ValueType::present(Type::Int));
            }
        }
        let ty = shallow(function.result(&arguments.types));
        let value = ValueType::new(ty, function.may_be_null(&arguments.nullable));
        Ok((ExprKind::Function(function, arguments.exprs), value))
    }

    /// Checks a `CALL` of a procedure, and gives what it yields. It gives `None` if the procedure
    /// has no outputs.
    pub(super) fn procedure_call(
        &mut self,
        call: &'a tree::Call<'a>,
        is_standalone: bool,
        clauses: &mut Vec<Clause>,
    ) -> Result<Option<Vec<Column<'a>>>> {
        let span = call.name.span;
        let mark = self.scope.mark();
        let (procedure, signature) = self.procedure(&call.name)?;
        let arguments = self.procedure_arguments(call, signature, is_standalone)?;
        let every_output = || {
            let outputs = signature.outputs.iter().enumerate();
            outputs.map(|(position, (name, _))| (position, name.as_str(), span)).collect()
        };
        let yielded: Vec<(usize, &'a str, Span)> = match &call.yields {
            Yields::Shown => every_output(),
            Yields::Unstated | Yields::Star if is_standalone => every_output(),
            Yields::Unstated => Vec::new(),
            Yields::Star => {
                let message = "YIELD * needs the call to be the whole statement; list the outputs";
                return Err(Error::syntax(Code::UnexpectedSyntax, message, span));
            }
            Yields::Listed(items) => items
                .iter()
                .map(|(output, name)| {
                    Ok((output_position(signature, output)?, &*name.value, name.span))
                })
                .collect::<Result<_>>()?,
        };

        let mut outputs = Vec::new();
        let mut columns = Vec::new();
        for (position, name, span) in yielded {
            self.scope.require_unbound(name, span)?;
            let value = ValueType::new(signature.outputs[position].1.clone(), true);
            let slot = self.scope.shadow(name, value.clone());
            outputs.push((position, slot));
            columns.push(Column { name, span, slot, value });
        }
        let optional = call.optional && call.filter.is_none();
        let mut called = vec![Clause::Call(Call { procedure, optional, arguments, outputs, span })];
        if let Some(filter) = &call.filter {
            called.push(Clause::Filter(self.condition(filter)?.expr));
        }
        if call.optional && !optional {
            // The condition is part of what is optional, as it is in an `OPTIONAL MATCH`.
            let imports = self.scope.leave_subquery(mark);
            let outputs = columns.iter().map(|column| column.slot).collect();
            clauses.push(Clause::Subquery { optional: true, clauses: called, imports, outputs });
        } else {
            clauses.extend(called);
        }
        Ok((!signature.outputs.is_empty()).then_some(columns))
    }

    fn procedure(&self, name: &Name<'_>) -> Result<(usize, &'a ProcedureSignature)> {
        let known = self.environment.procedures();
        let exact = known.iter().find(|(_, signature)| signature.name == name.value);
        let found = exact.or_else(|| {
            known.iter().find(|(_, signature)| signature.name.eq_ignore_ascii_case(&name.value))
        });
        found.copied().ok_or_else(|| {
            let message = format!(
                "there is no procedure {}; SHOW PROCEDURES lists them",
                quoted(&name.value)
            );
            let suggestion =
                closest(&name.value, known.iter().map(|(_, signature)| &signature.name));
            Error::new(Class::ProcedureError, Code::ProcedureNotFound, message, name.span)
                .suggesting(suggestion)
        })
    }

    fn procedure_arguments(
        &mut self,
        call: &'a tree::Call<'a>,
        signature: &'a ProcedureSignature,
        is_standalone: bool,
    ) -> Result<Vec<Expr>> {
        let span = call.name.span;
        let name = &signature.name;
        let required = signature.required_inputs;
        let given = match &call.arguments {
            Some(arguments) => {
                check_count(name, required..=signature.inputs.len(), arguments.len(), span)?;
                self.exprs(arguments)?
            }
            None if is_standalone || required == 0 => {
                let as_parameter = |(input, _): &'a (String, Type)| Typed {
                    expr: Expr { kind: self.parameter(input, span), span },
                    value: ValueType::unknown(),
                };
                signature.inputs.iter().take(required).map(as_parameter).collect()
            }
            None => {
                let message = format!("within a query, {name} needs its arguments in brackets");
                return Err(Error::syntax(Code::InvalidArgumentPassingMode, message, span));
            }
        };
        for (argument, (input, ty)) in given.iter().zip(&signature.inputs) {
            if (&argument.value.ty, ty) != (&Type::Int, &Type::Float) {
                let lead = || format!("`{input}` of {name}() must be");
                self.require(argument, std::slice::from_ref(ty), lead)?;
            }
        }
        let mut arguments: Vec<_> = given.into_iter().map(|argument| argument.expr).collect();
        arguments.resize(signature.inputs.len(), null(span));
        Ok(arguments)
    }
}

fn output_position(signature: &ProcedureSignature, output: &Name<'_>) -> Result<usize> {
    let names = || signature.outputs.iter().map(|(name, _)| name.as_str());
    names().position(|name| name == output.value).ok_or_else(|| {
        let known = match names().collect::<Vec<_>>().join(", ") {
            listed if listed.is_empty() => "nothing".into(),
            listed => listed,
        };
        let message = format!(
            "{} has no output {}; it yields {known}",
            signature.name,
            quoted(&output.value)
        );
        Error::syntax(Code::UndefinedVariable, message, output.span)
            .suggesting(closest(&output.value, names()))
    })
}
