//! Reads calls of functions, and the forms that look like them.

use super::atoms::iteration;
use super::lexer::Kind;
use super::parser::Parser;
use super::tree::{ExprKind, IterationKind, Name};
use crate::error::{Code, Error, Result};
use crate::functions::{AggregateFunction, Function};
use crate::ir::Quantifier;
use crate::report::{closest, quoted};

const QUANTIFIERS: [(&str, Quantifier); 4] = [
    ("all", Quantifier::All),
    ("any", Quantifier::Any),
    ("none", Quantifier::None),
    ("single", Quantifier::Single),
];

impl<'a> Parser<'a> {
    /// Reads a call of a function, or one of the forms that look like one.
    pub fn call(&mut self) -> Result<ExprKind<'a>> {
        if self.at_shortest_function() {
            return Ok(ExprKind::Pattern(Box::new(self.path_value()?)));
        }
        let name = self.dotted_name("a function")?;
        let is_named = |word: &str| name.value.eq_ignore_ascii_case(word);
        self.skip(1);
        let kind =
            if let Some(&(_, quantifier)) = QUANTIFIERS.iter().find(|(word, _)| is_named(word)) {
                let (variable, list) = self.variable_in_list()?;
                self.expect_word("WHERE")?;
                iteration(variable, list, IterationKind::Quantified(quantifier, self.expression()?))
            } else if is_named("reduce") {
                self.reduce()?
            } else if is_named("exists") {
                let operand = self.expression()?;
                match *operand.kind {
                    ExprKind::Pattern(_) => ExprKind::Exists(operand),
                    _ => ExprKind::Not(self.finish(name.span, ExprKind::IsNull(operand))),
                }
            } else if is_named("count") && self.eat(Kind::Star) {
                self.aggregates += 1;
                let function = AggregateFunction::Count;
                ExprKind::Aggregate { function, distinct: false, arguments: Vec::new() }
            } else if let Some(kind) = if is_named("trim") { self.trim_from()? } else { None } {
                kind
            } else {
                return self.function(&name);
            };
        self.expect(Kind::CloseParen, "`)`")?;
        Ok(kind)
    }

    fn reduce(&mut self) -> Result<ExprKind<'a>> {
        let accumulator = self.name("a variable")?;
        self.expect(Kind::Equal, "`=`")?;
        let initial = self.expression()?;
        self.expect(Kind::Comma, "`,`")?;
        let (variable, list) = self.variable_in_list()?;
        self.expect(Kind::Pipe, "`|`")?;
        let step = self.expression()?;
        Ok(iteration(variable, list, IterationKind::Reduce { accumulator, initial, step }))
    }

    /// Reads the arguments of `trim(LEADING 'x' FROM text)`, if they have that form.
    fn trim_from(&mut self) -> Result<Option<ExprKind<'a>>> {
        let sides =
            [("BOTH", Function::Trim), ("LEADING", Function::LTrim), ("TRAILING", Function::RTrim)];
        let side = sides.iter().find(|(word, _)| self.at_word(word) && self.can_start_operand(1));
        let Some(&(_, function)) = side else { return Ok(None) };
        self.skip(1);
        let characters = (!self.at_word("FROM")).then(|| self.expression()).transpose()?;
        self.expect_word("FROM")?;
        let arguments = std::iter::once(self.expression()?).chain(characters).collect();
        Ok(Some(ExprKind::Function(function, arguments)))
    }

    fn function(&mut self, name: &Name<'a>) -> Result<ExprKind<'a>> {
        if let Some(function) = AggregateFunction::named(&name.value) {
            let distinct = self.set_quantifier().unwrap_or(false);
            let arguments = self.separated(Self::expression)?;
            self.expect(Kind::CloseParen, "`,` or `)`")?;
            self.aggregates += 1;
            return Ok(ExprKind::Aggregate { function, distinct, arguments });
        }
        let Some(function) = Function::named(&name.value) else {
            let plain = Function::ALL.iter().map(|function| function.name());
            let aggregates = AggregateFunction::ALL.iter().map(|function| function.name());
            let forms = ["exists", "reduce", "shortestPath", "allShortestPaths"];
            let suggestion = closest(&name.value, plain.chain(aggregates).chain(forms));
            let message = format!("there is no function {}", quoted(&name.value));
            return Err(
                Error::syntax(Code::UnknownFunction, message, name.span).suggesting(suggestion)
            );
        };
        if self.at_word("DISTINCT") && self.can_start_operand(1) {
            let message = format!(
                "DISTINCT needs an aggregate function, and {}() is not one",
                function.name()
            );
            return Err(Error::syntax(Code::InvalidAggregation, message, self.span()));
        }
        Ok(ExprKind::Function(function, self.separated_until(Kind::CloseParen, Self::expression)?))
    }
}
