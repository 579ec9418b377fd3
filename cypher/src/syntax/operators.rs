//! Reads the operators of expressions, by precedence climbing.

use super::lexer::Kind;
use super::literals;
use super::parser::{Parser, unsupported};
use super::tree::{Connective, Expr, ExprKind};
use crate::error::{Result, Span};
use crate::ir::{Comparison, Operator, TextTest};

/// How tightly operators bind, from the loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Level {
    Or,
    Xor,
    And,
    Not,
    Comparison,
    /// `IN`, `IS NULL`, `CONTAINS` and their like.
    Test,
    Sum,
    Product,
    Power,
    Sign,
}

impl<'a> Parser<'a> {
    pub fn expression(&mut self) -> Result<Expr<'a>> {
        self.whole_expression(false)
    }

    /// Reads an expression after which a `|` may start the next part of a comprehension.
    pub fn expression_before_pipe(&mut self) -> Result<Expr<'a>> {
        self.whole_expression(true)
    }

    fn whole_expression(&mut self, is_before_pipe: bool) -> Result<Expr<'a>> {
        let outer = std::mem::replace(&mut self.is_before_pipe, is_before_pipe);
        let expr = self.nested(|parser| parser.operators(Level::Or));
        self.is_before_pipe = outer;
        expr
    }

    /// Reads the expression after `word`, if that comes next.
    pub fn expression_after(&mut self, word: &str) -> Result<Option<Expr<'a>>> {
        self.eat_word(word).then(|| self.expression()).transpose()
    }

    /// Reads an expression whose operators bind at least as tightly as `least`.
    fn operators(&mut self, least: Level) -> Result<Expr<'a>> {
        let start = self.span();
        let first = if least <= Level::Not && self.eat_word("NOT") {
            let operand = self.nested(|parser| parser.operators(Level::Not))?;
            self.finish(start, ExprKind::Not(operand))
        } else {
            self.signed()?
        };
        self.operators_after(start, first, least)
    }

    /// Reads the rest of an expression whose first operand is known.
    pub fn operators_after(
        &mut self,
        start: Span,
        first: Expr<'a>,
        least: Level,
    ) -> Result<Expr<'a>> {
        let outer = self.depth;
        let mut left = first;
        let mut previous = None;
        while let Some(level) = self.operator_level().filter(|level| *level >= least) {
            // Only tests can follow one another without making a flat chain.
            if previous.replace(level).is_some_and(|previous| previous <= level) {
                self.descend()?;
            }
            let kind = match level {
                Level::Or => self.logic(left, Connective::Or, "OR", Level::Xor)?,
                Level::Xor => self.logic(left, Connective::Xor, "XOR", Level::And)?,
                Level::And => self.logic(left, Connective::And, "AND", Level::Not)?,
                Level::Comparison => ExprKind::Compare(left, self.chain(comparison, Level::Test)?),
                Level::Sum => ExprKind::Arithmetic(left, self.chain(sum, Level::Product)?),
                Level::Product => ExprKind::Arithmetic(left, self.chain(product, Level::Power)?),
                Level::Power => ExprKind::Arithmetic(left, self.chain(power, Level::Sign)?),
                Level::Test | Level::Not | Level::Sign => self.test(start, left)?,
            };
            left = self.finish(start, kind);
        }
        self.depth = outer;
        Ok(left)
    }

    /// The level of the current token, if it is an operator that follows an operand.
    pub fn operator_level(&self) -> Option<Level> {
        match self.kind(0) {
            Kind::Word if self.at_word("AND") => Some(Level::And),
            Kind::Word if self.at_word("OR") => Some(Level::Or),
            Kind::Word if self.at_word("XOR") => Some(Level::Xor),
            Kind::Word => self
                .is_any_word(0, &["IN", "IS", "STARTS", "ENDS", "CONTAINS"])
                .then_some(Level::Test),
            Kind::EqualTilde | Kind::DoubleColon => Some(Level::Test),
            kind if comparison(kind).is_some() => Some(Level::Comparison),
            kind if sum(kind).is_some() => Some(Level::Sum),
            kind if product(kind).is_some() => Some(Level::Product),
            kind => power(kind).map(|_| Level::Power),
        }
    }

    fn logic(
        &mut self,
        first: Expr<'a>,
        connective: Connective,
        word: &str,
        tighter: Level,
    ) -> Result<ExprKind<'a>> {
        let mut operands = vec![first];
        while self.eat_word(word) {
            operands.push(self.operators(tighter)?);
        }
        Ok(ExprKind::Logic(connective, operands))
    }

    fn chain<T>(
        &mut self,
        read: fn(Kind) -> Option<T>,
        tighter: Level,
    ) -> Result<Vec<(T, Expr<'a>)>> {
        let mut rest = Vec::new();
        while let Some(operator) = read(self.kind(0)) {
            self.skip(1);
            rest.push((operator, self.operators(tighter)?));
        }
        Ok(rest)
    }

    fn test(&mut self, start: Span, left: Expr<'a>) -> Result<ExprKind<'a>> {
        if self.eat_word("IN") {
            return Ok(ExprKind::In(left, self.operators(Level::Sum)?));
        }
        if self.at(Kind::DoubleColon) || self.eat_word("IS") {
            let negated = self.eat_word("NOT");
            let test = self.is_test(left)?;
            return Ok(if negated { ExprKind::Not(self.finish(start, test)) } else { test });
        }
        let test = if self.eat(Kind::EqualTilde) {
            TextTest::Matches
        } else if self.eat_word("CONTAINS") {
            TextTest::Contains
        } else {
            let test =
                if self.at_word("STARTS") { TextTest::StartsWith } else { TextTest::EndsWith };
            self.skip(1);
            self.expect_word("WITH")?;
            test
        };
        Ok(ExprKind::TextTest(test, left, self.operators(Level::Sum)?))
    }

    /// Reads what follows `IS` or `IS NOT`.
    fn is_test(&mut self, operand: Expr<'a>) -> Result<ExprKind<'a>> {
        if self.eat_word("NULL") {
            Ok(ExprKind::IsNull(operand))
        } else if self.eat(Kind::DoubleColon) || self.eat_word("TYPED") {
            let (types, nullable) = self.tested_types()?;
            Ok(ExprKind::IsType { operand, types, nullable })
        } else if self.is_any_word(0, &["NORMALIZED", "NFC", "NFD", "NFKC", "NFKD"]) {
            Err(unsupported("IS NORMALIZED is not supported", self.span()))
        } else if self.is_any_word(0, &["TRUE", "FALSE"]) || !self.at_labels() {
            Err(self.unexpected("NULL, `::` or a label"))
        } else {
            Ok(ExprKind::HasLabels(operand, Box::new(self.labels(self.is_before_pipe)?)))
        }
    }

    fn signed(&mut self) -> Result<Expr<'a>> {
        let start = self.span();
        let negative = self.at(Kind::Minus);
        if !negative && !self.at(Kind::Plus) {
            return self.postfix_with_labels();
        }
        self.skip(1);
        let kind = if self.at(Kind::Number) {
            let digits = self.span();
            self.skip(1);
            literals::number(self.source(digits), negative, start.to(digits))?
        } else {
            ExprKind::Sign { negative, operand: self.nested(Self::signed)? }
        };
        Ok(self.finish(start, kind))
    }

    fn postfix_with_labels(&mut self) -> Result<Expr<'a>> {
        let start = self.span();
        let operand = self.postfix()?;
        if !self.eat(Kind::Colon) {
            return Ok(operand);
        }
        let labels = Box::new(self.labels(self.is_before_pipe)?);
        Ok(self.finish(start, ExprKind::HasLabels(operand, labels)))
    }

    /// Reads an atom with its lookups of properties and items.
    pub fn postfix(&mut self) -> Result<Expr<'a>> {
        let start = self.span();
        let outer = self.depth;
        let mut expr = self.atom()?;
        loop {
            let kind = if self.eat(Kind::Dot) {
                ExprKind::Property(expr, self.name("the name of a property")?)
            } else if self.eat(Kind::OpenBracket) {
                self.subscript(expr)?
            } else {
                self.depth = outer;
                return Ok(expr);
            };
            expr = self.finish(start, kind);
            if self.at(Kind::Dot) || self.at(Kind::OpenBracket) {
                self.descend()?;
            }
        }
    }

    fn subscript(&mut self, base: Expr<'a>) -> Result<ExprKind<'a>> {
        let mut from = None;
        if !self.at(Kind::DoubleDot) {
            let index = self.expression()?;
            if self.eat(Kind::CloseBracket) {
                return Ok(ExprKind::Index(base, index));
            }
            from = Some(index);
        }
        self.expect(Kind::DoubleDot, "`]` or `..`")?;
        let to = (!self.at(Kind::CloseBracket)).then(|| self.expression()).transpose()?;
        self.expect(Kind::CloseBracket, "`]`")?;
        Ok(ExprKind::Slice(base, from, to))
    }
}

fn comparison(kind: Kind) -> Option<Comparison> {
    match kind {
        Kind::Equal => Some(Comparison::Equal),
        Kind::NotEqual => Some(Comparison::NotEqual),
        Kind::Less => Some(Comparison::Less),
        Kind::LessEqual => Some(Comparison::LessOrEqual),
        Kind::Greater => Some(Comparison::Greater),
        Kind::GreaterEqual => Some(Comparison::GreaterOrEqual),
        _ => None,
    }
}

fn sum(kind: Kind) -> Option<Operator> {
    match kind {
        Kind::Plus => Some(Operator::Add),
        Kind::Minus => Some(Operator::Subtract),
        Kind::DoublePipe => Some(Operator::Concatenate),
        _ => None,
    }
}

fn product(kind: Kind) -> Option<Operator> {
    match kind {
        Kind::Star => Some(Operator::Multiply),
        Kind::Slash => Some(Operator::Divide),
        Kind::Percent => Some(Operator::Modulo),
        _ => None,
    }
}

fn power(kind: Kind) -> Option<Operator> {
    (kind == Kind::Caret).then_some(Operator::Power)
}
