//! Checks calls of functions and procedures.

use std::ops::RangeInclusive;

use super::Checker;
use super::clauses::Column;
use super::expressions::{Checked, Typed, null};
use super::typing::{is_number, is_unknown, shallow};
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

/// The checked arguments of a function, as two lists.
#[derive(Default)]
pub(super) struct Arguments {
    pub exprs: Vec<Expr>,
    pub values: Vec<ValueType>,
}

impl Arguments {
    pub fn types(&self) -> Vec<Type> {
        self.values.iter().map(|value| value.ty.clone()).collect()
    }

    pub fn nullable(&self) -> Vec<bool> {
        self.values.iter().map(|value| value.nullable).collect()
    }
}

/// What is known of a function's result.
fn result(function: Function, arguments: &Arguments) -> ValueType {
    use Function::{
        Coalesce, Head, Keys, Labels, Last, Nodes, NullIf, Range, Relationships, Reverse, Split,
        Tail,
    };
    let nullable = function.may_be_null(&arguments.nullable());
    let value = ValueType::new(shallow(function.result(&arguments.types())), nullable);
    match (function, &arguments.values[..]) {
        (Coalesce, [first, rest @ ..]) => rest
            .iter()
            .fold(first.clone(), |so_far, next| so_far.either(next))
            .with_nullable(nullable),
        // Only a text can fail to be a number.
        (Function::ToFloat, [number]) if is_number(&number.ty) => {
            value.with_nullable(number.nullable)
        }
        (Function::ToInteger, [int]) if int.ty == Type::Int => value.with_nullable(int.nullable),
        (NullIf, [first, _]) => first.with_nullable(true),
        (Head | Last, [list]) => list.item().with_nullable(true),
        (Tail | Reverse, [list]) if matches!(list.ty, Type::List(_)) => list.clone(),
        (Range | Nodes | Relationships | Labels | Keys | Split, _) => {
            ValueType { nullable_items: false, ..value }
        }
        _ => value,
    }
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
            arguments.values.push(argument.value);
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
        let value = result(function, &arguments);
        if let (Function::Coalesce, [tested @ .., _]) = (function, &arguments.exprs[..]) {
            tested.iter().for_each(|argument| self.note_null_test(argument));
            let typed = arguments.values.iter().find(|value| !is_unknown(&value.ty));
            if let Some(typed) = typed {
                arguments.exprs.iter().for_each(|argument| self.note_compared(argument, typed));
            }
        }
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
            let nullable_items = self.environment.may_yield_null(procedure, position);
            let ty = signature.outputs[position].1.clone();
            let value =
                ValueType { nullable_items, ..ValueType::new(ty, nullable_items || call.optional) };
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
                let as_parameter = |(input, _): &'a (String, Type)| {
                    let (kind, value) = self.parameter(input, span);
                    Typed { expr: Expr { kind, span }, value }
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
