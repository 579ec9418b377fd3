//! Reads queries, and the clauses that do not write.

use super::lexer::Kind;
use super::parser::{Parser, unsupported};
use super::tree::{
    Call, Clause, ClauseKind, ExprKind, Imports, Item, Projection, Query, SortItem, Spanned,
    StarOrder, Yields,
};
use crate::error::{Code, Error, Result};

impl<'a> Parser<'a> {
    pub fn query(&mut self) -> Result<Query<'a>> {
        let mut query = Query { parts: vec![self.clauses()?], distinct: false };
        while self.at_word("UNION") {
            let start = self.span();
            self.skip(1);
            let distinct = self.eat_word("DISTINCT") || !self.eat_word("ALL");
            if query.parts.len() > 1 && distinct != query.distinct {
                let message = "UNION and UNION ALL cannot be mixed; put one of them in CALL { }";
                return Err(Error::syntax(
                    Code::InvalidClauseComposition,
                    message,
                    self.since(start),
                ));
            }
            query.distinct = distinct;
            query.parts.push(self.clauses()?);
        }
        Ok(query)
    }

    /// Reads one or more clauses.
    pub fn clauses(&mut self) -> Result<Vec<Clause<'a>>> {
        let mut clauses: Vec<Clause<'a>> = Vec::new();
        loop {
            let span = self.span();
            let is_first = clauses.is_empty();
            let last = clauses.last().map(|clause| &clause.value);
            let has_ended = matches!(last, Some(ClauseKind::Return(_) | ClauseKind::Finish));
            match self.clause()? {
                Some(_) if has_ended => {
                    let message = "no clause can follow RETURN or FINISH; use WITH to go on, or \
                        `;` to start another statement";
                    return Err(Error::syntax(Code::InvalidClauseComposition, message, span));
                }
                Some(value) => clauses.push(Spanned { value, span }),
                None if is_first => {
                    return Err(self.unexpected("a clause, such as MATCH, CREATE or RETURN"));
                }
                None => return Ok(clauses),
            }
        }
    }

    fn clause(&mut self) -> Result<Option<ClauseKind<'a>>> {
        if !self.at(Kind::Word) {
            return Ok(None);
        }
        let optional = self.eat_word("OPTIONAL");
        let clause = if self.eat_word("MATCH") {
            self.match_clause(optional)?
        } else if self.eat_word("CALL") {
            self.call_clause(optional)?
        } else if optional {
            return Err(self.unexpected("MATCH or CALL"));
        } else if self.eat_word("RETURN") {
            ClauseKind::Return(self.projection()?)
        } else if self.eat_word("WITH") {
            let mut projection = self.projection()?;
            projection.filter = self.expression_after("WHERE")?;
            ClauseKind::With(projection)
        } else if self.eat_word("UNWIND") {
            let list = self.expression()?;
            self.expect_word("AS")?;
            ClauseKind::Unwind(list, self.name("a variable")?)
        } else if self.is_any_word(0, &["ORDER", "SKIP", "OFFSET", "LIMIT"]) {
            let mut projection = Projection { star: Some(StarOrder::ByName), ..Default::default() };
            self.order_and_page(&mut projection)?;
            ClauseKind::With(Box::new(projection))
        } else if self.eat_word("FINISH") {
            ClauseKind::Finish
        } else {
            self.refuse_unsupported_clause()?;
            return self.writing_clause();
        };
        Ok(Some(clause))
    }

    fn refuse_unsupported_clause(&self) -> Result<()> {
        let message = if self.at_word("LOAD") {
            "LOAD CSV is not supported, because a query cannot read files; import the file, or \
                UNWIND a parameter"
        } else if self.at_word("USE") {
            "USE is not supported, because a store holds one graph"
        } else if self.at_word("START") {
            "START is not supported; use MATCH"
        } else if self.at_word("USING") && self.is_word(1, "PERIODIC") {
            "USING PERIODIC COMMIT is not supported, because a statement runs in one transaction"
        } else {
            return Ok(());
        };
        Err(unsupported(message, self.span()))
    }

    pub fn match_clause(&mut self, optional: bool) -> Result<ClauseKind<'a>> {
        let paths = self.separated(Self::path)?;
        while self.eat_word("USING") {
            self.hint()?;
        }
        Ok(ClauseKind::Match { optional, paths, filter: self.expression_after("WHERE")? })
    }

    /// Passes over a hint for Neo4j's planner, which cannot change a result.
    fn hint(&mut self) -> Result<()> {
        let variable = |parser: &mut Self| parser.name("a name");
        if self.eat_words(&["JOIN", "ON"]) {
            return self.separated(variable).map(drop);
        }
        self.eat_any_word(&["RANGE", "TEXT", "POINT", "BTREE"]);
        if !self.eat_any_word(&["INDEX", "SCAN"]) {
            return Err(self.unexpected("INDEX, SCAN or JOIN ON"));
        }
        if self.is_name(1) {
            self.expect_word("SEEK")?;
        }
        variable(self)?;
        self.expect(Kind::Colon, "`:`")?;
        self.label_name()?;
        if self.eat(Kind::OpenParen) {
            self.separated_until(Kind::CloseParen, variable)?;
        }
        Ok(())
    }

    pub fn projection(&mut self) -> Result<Box<Projection<'a>>> {
        let distinct = self.set_quantifier().unwrap_or(false);
        let star = self.eat(Kind::Star).then_some(StarOrder::ByName);
        let has_items = star.is_none() || self.eat(Kind::Comma);
        let items = if has_items { self.separated(Self::item)? } else { Vec::new() };
        let mut projection = Box::new(Projection { distinct, star, items, ..Default::default() });
        self.order_and_page(&mut projection)?;
        Ok(projection)
    }

    fn item(&mut self) -> Result<Item<'a>> {
        let start = self.span();
        let aggregates = self.aggregates;
        let expr = self.expression()?;
        let span = self.since(start);
        let has_alias = self.eat_word("AS");
        let name = match &*expr.kind {
            _ if has_alias => self.name("a name for the column")?,
            ExprKind::Variable(name) => name.clone(),
            _ => Spanned { value: self.source(span).into(), span },
        };
        Ok(Item { expr, name, has_alias, has_aggregate: self.aggregates > aggregates })
    }

    fn order_and_page(&mut self, projection: &mut Projection<'a>) -> Result<()> {
        if self.eat_word("ORDER") {
            self.expect_word("BY")?;
            projection.order = self.separated(Self::sort_item)?;
        }
        if self.eat_any_word(&["SKIP", "OFFSET"]) {
            projection.skip = Some(self.expression()?);
        }
        projection.limit = self.expression_after("LIMIT")?;
        Ok(())
    }

    fn sort_item(&mut self) -> Result<SortItem<'a>> {
        let aggregates = self.aggregates;
        let expr = self.expression()?;
        let ascending = self.eat_any_word(&["ASC", "ASCENDING"]);
        let descending = !ascending && self.eat_any_word(&["DESC", "DESCENDING"]);
        Ok(SortItem { expr, descending, has_aggregate: self.aggregates > aggregates })
    }

    fn call_clause(&mut self, optional: bool) -> Result<ClauseKind<'a>> {
        if self.at(Kind::OpenBrace) || self.at(Kind::OpenParen) {
            return self.subquery_clause(optional);
        }
        let name = self.dotted_name("the name of a procedure, or `{`")?;
        let arguments = self
            .eat(Kind::OpenParen)
            .then(|| self.separated_until(Kind::CloseParen, Self::expression))
            .transpose()?;
        let mut call = Call { optional, name, arguments, yields: Yields::Unstated, filter: None };
        if self.eat_word("YIELD") {
            call.yields = self.yields()?;
            call.filter = self.expression_after("WHERE")?;
        }
        Ok(ClauseKind::Call(Box::new(call)))
    }

    fn yields(&mut self) -> Result<Yields<'a>> {
        if self.eat(Kind::Star) {
            return Ok(Yields::Star);
        }
        let items = self.separated(|parser| {
            let output = parser.name("an output of the procedure")?;
            let has_alias = parser.eat_word("AS");
            let variable = if has_alias { parser.name("a variable")? } else { output.clone() };
            Ok((output, variable))
        })?;
        Ok(Yields::Listed(items))
    }

    fn subquery_clause(&mut self, optional: bool) -> Result<ClauseKind<'a>> {
        let imports = if !self.eat(Kind::OpenParen) {
            Imports::ByWith
        } else if self.eat(Kind::Star) {
            self.expect(Kind::CloseParen, "`)`")?;
            Imports::All
        } else {
            Imports::Listed(
                self.separated_until(Kind::CloseParen, |parser| parser.name("a variable"))?,
            )
        };
        self.expect(Kind::OpenBrace, "`{`")?;
        let query = self.nested(Self::query)?;
        self.expect(Kind::CloseBrace, "another clause or `}`")?;
        if self.at_word("IN") {
            let message = "IN TRANSACTIONS is not supported, because a statement runs in one \
                transaction; leave it out";
            return Err(unsupported(message, self.span()));
        }
        Ok(ClauseKind::Subquery { optional, imports, query })
    }
}
