//! Reads the operands of expressions: literals, calls, comprehensions and subqueries.

use super::lexer::{Kind, Token};
use super::literals;
use super::operators::Level;
use super::parser::Parser;
use super::tree::{
    Case, Expr, ExprKind, Iteration, IterationKind, Name, Query, Spanned, SubqueryKind, When,
};
use crate::error::{Code, Error, Result};

const SUBQUERIES: [(&str, SubqueryKind); 3] = [
    ("EXISTS", SubqueryKind::Exists),
    ("COUNT", SubqueryKind::Count),
    ("COLLECT", SubqueryKind::Collect),
];

impl<'a> Parser<'a> {
    pub fn atom(&mut self) -> Result<Expr<'a>> {
        let start = self.span();
        let kind = match self.kind(0) {
            Kind::Number => {
                self.skip(1);
                literals::number(self.source(start), false, start)?
            }
            Kind::Text => {
                self.skip(1);
                ExprKind::Text(literals::text(self.source(start), start)?)
            }
            Kind::Dollar => self.parameter()?,
            Kind::OpenBrace => self.map()?,
            Kind::OpenBracket => self.bracketed()?,
            Kind::OpenParen if self.is_pattern(0) => {
                ExprKind::Pattern(Box::new(self.path_value()?))
            }
            Kind::OpenParen => {
                self.skip(1);
                let inner = self.expression()?;
                self.expect(Kind::CloseParen, "`)`")?;
                return Ok(inner);
            }
            Kind::Word | Kind::QuotedName => self.named()?,
            _ => return Err(self.unexpected("an expression")),
        };
        Ok(self.finish(start, kind))
    }

    fn parameter(&mut self) -> Result<ExprKind<'a>> {
        self.skip(1);
        let span = self.span();
        let source = self.source(span);
        if !source.contains(['.', '+', '-']) && self.eat(Kind::Number) {
            return Ok(ExprKind::Parameter(Spanned { value: source.into(), span }));
        }
        Ok(ExprKind::Parameter(self.name("the name of a parameter")?))
    }

    fn map(&mut self) -> Result<ExprKind<'a>> {
        let start = self.span();
        if self.is_name(1) && self.kind(2) == Kind::CloseBrace {
            let as_parameter = format!("${}", self.source(self.token(1).span));
            let message = "a map's key needs a `:` and a value";
            let error =
                Error::syntax(Code::UnexpectedSyntax, message, start.to(self.token(2).span));
            return Err(error.suggesting(Some(as_parameter)));
        }
        self.skip(1);
        let entries = self.separated_until(Kind::CloseBrace, |parser| {
            let key = parser.name("a key")?;
            parser.expect(Kind::Colon, "`:`")?;
            Ok((key, parser.expression()?))
        })?;
        Ok(ExprKind::Map(entries))
    }

    /// Reads a list, or a comprehension of a list or a pattern.
    fn bracketed(&mut self) -> Result<ExprKind<'a>> {
        let Token { has_pipe, has_comma, .. } = self.token(0);
        self.skip(1);
        let is_named_path = self.is_name(0) && self.kind(1) == Kind::Equal;
        if has_pipe && self.is_pattern(if is_named_path { 2 } else { 0 }) {
            let path = Box::new(self.path_value()?);
            let filter =
                self.eat_word("WHERE").then(|| self.expression_before_pipe()).transpose()?;
            self.expect(Kind::Pipe, "WHERE or `|`")?;
            let map = self.expression()?;
            self.expect(Kind::CloseBracket, "`]`")?;
            return Ok(ExprKind::PatternComprehension { path, filter, map });
        }
        let is_iteration = self.is_name(0)
            && self.is_word(1, "IN")
            && (has_pipe || !has_comma)
            && !self.is_any_word(0, &["TRUE", "FALSE", "NULL"]);
        if !is_iteration {
            return Ok(ExprKind::List(self.separated_until(Kind::CloseBracket, Self::expression)?));
        }
        let (variable, list) = self.variable_in_list()?;
        let filter = self.eat_word("WHERE").then(|| self.expression_before_pipe()).transpose()?;
        let map = self.eat(Kind::Pipe).then(|| self.expression()).transpose()?;
        self.expect(Kind::CloseBracket, "`]`")?;
        Ok(iteration(variable, list, IterationKind::Comprehension { filter, map }))
    }

    pub fn variable_in_list(&mut self) -> Result<(Name<'a>, Expr<'a>)> {
        let variable = self.name("a variable")?;
        self.expect_word("IN")?;
        Ok((variable, self.expression_before_pipe()?))
    }

    /// Reads an atom that starts with a name or a keyword.
    fn named(&mut self) -> Result<ExprKind<'a>> {
        if self.eat_word("NULL") {
            return Ok(ExprKind::Null);
        }
        if self.at_word("TRUE") || self.at_word("FALSE") {
            let value = self.at_word("TRUE");
            self.skip(1);
            return Ok(ExprKind::Bool(value));
        }
        if self.at_word("CASE") && self.can_start_operand(1) && !self.is_case_a_variable() {
            return self.case();
        }
        // These can be variables, but before an operand they show that an expression is missing.
        let keywords = ["RETURN", "WHERE", "WITH", "MATCH", "AND", "OR", "NOT", "THEN", "AS"];
        if self.is_any_word(0, &keywords)
            && self.can_start_operand(1)
            && !self.at_word_after_operand(1)
        {
            return Err(self.unexpected("an expression"));
        }
        if self.kind(1) == Kind::OpenBrace {
            return match SUBQUERIES.iter().find(|(word, _)| self.at_word(word)) {
                Some(&(_, kind)) => self.subquery_expression(kind),
                None => self.map_projection(),
            };
        }
        let mut last = 0;
        while self.kind(last + 1) == Kind::Dot && self.is_name(last + 2) {
            last += 2;
        }
        if self.kind(last + 1) == Kind::OpenParen {
            return self.call();
        }
        Ok(ExprKind::Variable(self.name("a variable")?))
    }

    /// Whether the token can start an expression, and cannot continue one.
    pub fn can_start_operand(&self, ahead: usize) -> bool {
        use Kind::*;
        match self.kind(ahead) {
            Word => !self.is_word(ahead, "AS"),
            QuotedName | Number | Text | Dollar | OpenParen => true,
            OpenBracket | OpenBrace | Minus | Plus => !self.is_any_word(0, &["MATCH", "AS"]),
            _ => false,
        }
    }

    /// Whether the token is a keyword that can follow a whole operand.
    fn at_word_after_operand(&self, ahead: usize) -> bool {
        let words = "AND OR XOR IN IS STARTS ENDS CONTAINS ORDER SKIP LIMIT WHERE ASC DESC UNION \
            WHEN THEN ELSE END MATCH OPTIONAL UNWIND WITH RETURN CALL CREATE MERGE SET REMOVE \
            DELETE DETACH FOREACH";
        words.split(' ').any(|word| self.is_word(ahead, word))
    }

    /// Tells `WITH case WHERE x` from `CASE order.state WHEN` and `CASE limit WHEN`.
    fn is_case_a_variable(&self) -> bool {
        !self.is_word(1, "WHEN")
            && self.at_word_after_operand(1)
            && (self.is_name(2) || self.kind(2) == Kind::OpenParen)
            && !self.at_word_after_operand(2)
    }

    fn case(&mut self) -> Result<ExprKind<'a>> {
        self.skip(1);
        let subject = (!self.at_word("WHEN")).then(|| self.expression()).transpose()?;
        let mut branches = Vec::new();
        while branches.is_empty() || self.at_word("WHEN") {
            self.expect_word("WHEN")?;
            let tests = match subject {
                Some(_) => self.separated(Self::when_operand)?,
                None => vec![When::Condition(self.expression()?)],
            };
            self.expect_word("THEN")?;
            branches.push((tests, self.expression()?));
        }
        let otherwise = self.expression_after("ELSE")?;
        if !self.eat_word("END") {
            return Err(self.unexpected(if otherwise.is_some() {
                "END"
            } else {
                "WHEN, ELSE or END"
            }));
        }
        Ok(ExprKind::Case(Box::new(Case { subject, branches, otherwise })))
    }

    fn when_operand(&mut self) -> Result<When<'a>> {
        if !matches!(self.operator_level(), Some(Level::Comparison | Level::Test)) {
            return Ok(When::Value(self.expression()?));
        }
        let start = self.span();
        let subject = Expr::new(ExprKind::CaseSubject, start);
        let test = self.nested(|parser| parser.operators_after(start, subject, Level::Comparison));
        Ok(When::Condition(test?))
    }

    fn subquery_expression(&mut self, kind: SubqueryKind) -> Result<ExprKind<'a>> {
        let aggregates = self.aggregates;
        self.skip(2);
        let is_pattern = self.at(Kind::OpenParen) || self.kind(1) == Kind::Equal;
        let query = if is_pattern && kind != SubqueryKind::Collect {
            let span = self.span();
            let value = self.match_clause(false)?;
            Query { parts: vec![vec![Spanned { value, span }]], distinct: false }
        } else {
            self.query()?
        };
        self.expect(Kind::CloseBrace, "another clause or `}`")?;
        self.aggregates = aggregates;
        Ok(ExprKind::Subquery(kind, query))
    }

    fn map_projection(&mut self) -> Result<ExprKind<'a>> {
        let base = self.name("a variable")?;
        let variable = |name: &Name<'a>| Expr::new(ExprKind::Variable(name.clone()), name.span);
        self.skip(1);
        let mut all = false;
        let entries = self.separated_until(Kind::CloseBrace, |parser| {
            let is_property = parser.eat(Kind::Dot);
            if is_property && parser.eat(Kind::Star) {
                all = true;
                return Ok(None);
            }
            let key = parser.name("`.property`, `.*`, a variable or `key: value`")?;
            let value = if is_property {
                Expr::new(ExprKind::Property(variable(&base), key.clone()), key.span)
            } else if parser.eat(Kind::Colon) {
                parser.expression()?
            } else {
                variable(&key)
            };
            Ok(Some((key, value)))
        })?;
        Ok(ExprKind::MapProjection { base, all, entries: entries.into_iter().flatten().collect() })
    }

    /// Reads `DISTINCT` or `ALL`, unless it is a variable or a function. True means `DISTINCT`.
    pub fn set_quantifier(&mut self) -> Option<bool> {
        let distinct = self.at_word("DISTINCT");
        let is_quantifier = if distinct {
            self.can_start_operand(1) || self.kind(1) == Kind::Star
        } else {
            self.at_word("ALL")
                && self.is_name(1)
                && self.can_start_operand(1)
                && !self.at_word_after_operand(1)
        };
        self.skip(usize::from(is_quantifier));
        is_quantifier.then_some(distinct)
    }
}

pub(super) fn iteration<'a>(
    variable: Name<'a>,
    list: Expr<'a>,
    kind: IterationKind<'a>,
) -> ExprKind<'a> {
    ExprKind::Iteration(Box::new(Iteration { variable, list, kind }))
}
