//! Reads label expressions, such as `A:B`, `A|B` and `!(A&B)`.

use super::lexer::Kind;
use super::parser::{Parser, unsupported};
use super::tree::{Labels, LabelsKind, Name, Spanned};
use crate::error::Result;

impl<'a> Parser<'a> {
    /// Whether the current token can start a label expression.
    pub fn at_labels(&self) -> bool {
        self.is_name(0) || matches!(self.kind(0), Kind::Bang | Kind::Percent | Kind::OpenParen)
    }

    /// Reads what follows `:` or `IS`. With `is_before_pipe`, one `|` is left for a comprehension.
    pub fn labels(&mut self, is_before_pipe: bool) -> Result<Labels<'a>> {
        let start = self.span();
        let first = self.label_conjunction()?;
        if !self.at_label_pipe(is_before_pipe) {
            return Ok(first);
        }
        let mut options = vec![first];
        while self.at_label_pipe(is_before_pipe) {
            self.skip(1);
            self.eat(Kind::Colon);
            options.push(self.label_conjunction()?);
        }
        Ok(Spanned { value: LabelsKind::Any(options), span: self.since(start) })
    }

    fn at_label_pipe(&self, is_before_pipe: bool) -> bool {
        // In `[x IN list WHERE x:A | x:B|C]`, the first `|` is the comprehension's.
        let starts_expression = self.is_name(1) && matches!(self.kind(2), Kind::Colon | Kind::Dot);
        self.at(Kind::Pipe) && (!is_before_pipe || (self.token(0).has_pipe && !starts_expression))
    }

    fn label_conjunction(&mut self) -> Result<Labels<'a>> {
        let start = self.span();
        let first = self.label_operand()?;
        if !self.at(Kind::Ampersand) && !self.at(Kind::Colon) {
            return Ok(first);
        }
        let mut all = vec![first];
        while self.eat(Kind::Ampersand) || self.eat(Kind::Colon) {
            all.push(self.label_operand()?);
        }
        Ok(Spanned { value: LabelsKind::All(all), span: self.since(start) })
    }

    fn label_operand(&mut self) -> Result<Labels<'a>> {
        let start = self.span();
        let value = if self.eat(Kind::Bang) {
            LabelsKind::Not(Box::new(self.nested(Self::label_operand)?))
        } else if self.eat(Kind::Percent) {
            LabelsKind::Wildcard
        } else if self.eat(Kind::OpenParen) {
            let inner = self.nested(|parser| parser.labels(false))?;
            self.expect(Kind::CloseParen, "`)`")?;
            return Ok(inner);
        } else {
            LabelsKind::Name(self.label_name()?)
        };
        Ok(Spanned { value, span: self.since(start) })
    }

    pub fn label_name(&mut self) -> Result<Name<'a>> {
        if self.at(Kind::Dollar) {
            let message = "a label or an edge type cannot come from a parameter or an expression; \
                to test for one, use `$label IN labels(n)` or `type(r) = $type`";
            return Err(unsupported(message, self.span()));
        }
        if self.source(self.span()) == "``" {
            return Err(self.unexpected("a label or an edge type that is not empty"));
        }
        self.name("a label or an edge type")
    }
}
