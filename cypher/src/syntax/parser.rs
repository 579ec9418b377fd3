//! The parser's position among the tokens, and the steps that every rule takes.

use std::borrow::Cow;

use super::lexer::{self, Kind, Token};
use super::tree::{Expr, ExprKind, Name, Spanned, Statement};
use crate::error::{Class, Code, Error, Result, Span};
use crate::ir::Mode;
use crate::limits::{self, MAX_NESTING, with_stack};
use crate::report::{closest, quoted};

/// The words that a misspelt one may have been meant as.
const KEYWORDS: &str = "ALL AND AS ASC ASCENDING BY CALL CASE CONSTRAINT CONSTRAINTS CONTAINS \
    CREATE DELETE DESC DESCENDING DETACH DISTINCT DROP ELSE END ENDS EXISTS EXPLAIN FOR FOREACH \
    FUNCTIONS IN INDEX INDEXES IS KEY LIMIT MATCH MERGE NOT NULL ON OPTIONAL OR ORDER PROCEDURES \
    PROFILE REMOVE REQUIRE RETURN SET SHOW SKIP STARTS THEN UNION UNIQUE UNWIND WHEN WHERE WITH \
    XOR YIELD";

pub(super) struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    position: usize,
    /// How many levels enclose the current token.
    pub depth: usize,
    /// How many aggregate functions have been read, outside subqueries.
    pub aggregates: usize,
    /// Whether the current expression may be followed by the `|` of a comprehension.
    pub is_before_pipe: bool,
    pub first_write: Option<Span>,
    pub written_labels: Vec<Cow<'a, str>>,
}

/// Reads one statement, which may end with a `;`.
pub(crate) fn parse(text: &str) -> Result<Statement<'_>> {
    let mut parser = Parser {
        text,
        tokens: lexer::tokenize(text)?,
        position: 0,
        depth: 0,
        aggregates: 0,
        is_before_pipe: false,
        first_write: None,
        written_labels: Vec::new(),
    };
    let mode = parser.options()?;
    let body = parser.body()?;
    if !parser.at(Kind::End) && !parser.at(Kind::Semicolon) {
        return Err(parser.unexpected("another clause or the end of the statement"));
    }
    while parser.eat(Kind::Semicolon) {}
    if !parser.at(Kind::End) {
        return Err(parser.unexpected("only one statement"));
    }
    let Parser { first_write, written_labels, .. } = parser;
    Ok(Statement { mode, body, first_write, written_labels })
}

impl<'a> Parser<'a> {
    /// Reads `EXPLAIN` or `PROFILE`, and passes over `CYPHER 5 runtime=slotted` and its like.
    fn options(&mut self) -> Result<Mode> {
        let mut mode = Mode::Run;
        loop {
            if mode == Mode::Run && self.eat_word("EXPLAIN") {
                mode = Mode::Explain;
            } else if mode == Mode::Run && self.eat_word("PROFILE") {
                mode = Mode::Profile;
            } else if self.eat_word("CYPHER") {
                self.eat(Kind::Number);
                while self.at(Kind::Word) && self.kind(1) == Kind::Equal {
                    self.skip(2);
                    self.name("the option's value")?;
                }
            } else {
                return Ok(mode);
            }
        }
    }

    /// The token that is `ahead` places after the current one.
    pub fn token(&self, ahead: usize) -> Token {
        self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub fn kind(&self, ahead: usize) -> Kind {
        self.token(ahead).kind
    }

    pub fn span(&self) -> Span {
        self.token(0).span
    }

    pub fn source(&self, span: Span) -> &'a str {
        &self.text[span.start as usize..span.end as usize]
    }

    /// The span from `start` to the end of the last token read.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.saturating_sub(1)].span)
    }

    /// How far ahead the token is that follows the brackets which open at `ahead`.
    pub fn after_brackets(&self, ahead: usize) -> Option<usize> {
        let close = self.token(ahead).close as usize;
        (close > self.position).then(|| close - self.position + 1)
    }

    pub fn skip(&mut self, count: usize) {
        self.position = (self.position + count).min(self.tokens.len() - 1);
    }

    pub fn at(&self, kind: Kind) -> bool {
        self.kind(0) == kind
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        let found = self.at(kind);
        self.skip(usize::from(found));
        found
    }

    pub fn expect(&mut self, kind: Kind, expected: &str) -> Result<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    pub fn is_word(&self, ahead: usize, word: &str) -> bool {
        let Token { kind, span, .. } = self.token(ahead);
        kind == Kind::Word
            && (span.end - span.start) as usize == word.len()
            && self.source(span).eq_ignore_ascii_case(word)
    }

    pub fn is_any_word(&self, ahead: usize, words: &[&str]) -> bool {
        words.iter().any(|word| self.is_word(ahead, word))
    }

    pub fn at_word(&self, word: &str) -> bool {
        self.is_word(0, word)
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.eat_words(&[word])
    }

    pub fn eat_any_word(&mut self, words: &[&str]) -> bool {
        words.iter().any(|word| self.eat_word(word))
    }

    /// Reads all of the words, or none.
    pub fn eat_words(&mut self, words: &[&str]) -> bool {
        let found = words.iter().enumerate().all(|(ahead, word)| self.is_word(ahead, word));
        if found {
            self.skip(words.len());
        }
        found
    }

    pub fn expect_word(&mut self, word: &str) -> Result<()> {
        if self.eat_word(word) { Ok(()) } else { Err(self.unexpected(word)) }
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        matches!(self.kind(ahead), Kind::Word | Kind::QuotedName)
    }

    pub fn name(&mut self, expected: &str) -> Result<Name<'a>> {
        let span = self.span();
        let source = self.source(span);
        let value = match self.kind(0) {
            Kind::Word => source.into(),
            Kind::QuotedName => match &source[1..source.len() - 1] {
                inner if inner.contains('`') => inner.replace("``", "`").into(),
                inner => inner.into(),
            },
            _ => return Err(self.unexpected(expected)),
        };
        self.skip(1);
        Ok(Spanned { value, span })
    }

    /// Reads a name with dots in it, like that of a procedure.
    pub fn dotted_name(&mut self, expected: &str) -> Result<Name<'a>> {
        let mut name = self.name(expected)?;
        while self.eat(Kind::Dot) {
            let part = self.name("a name")?;
            name.value.to_mut().extend([".", &part.value]);
            name.span = name.span.to(part.span);
        }
        Ok(name)
    }

    /// Reads one or more items with commas between them.
    pub fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(Kind::Comma) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads any number of items with commas between them, and then the closing bracket.
    pub fn separated_until<T>(
        &mut self,
        close: Kind,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let items = if self.at(close) { Vec::new() } else { self.separated(item)? };
        let expected = match close {
            Kind::CloseParen => "`,` or `)`",
            Kind::CloseBracket => "`,` or `]`",
            _ => "`,` or `}`",
        };
        self.expect(close, expected)?;
        Ok(items)
    }

    /// Counts one more level of nesting.
    pub fn descend(&mut self) -> Result<()> {
        // An outermost expression is counted as a level, although nothing encloses it.
        if self.depth > MAX_NESTING {
            return Err(limits::too_deep(self.span()));
        }
        self.depth += 1;
        Ok(())
    }

    /// Applies a rule one level further in.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.depth;
        self.descend()?;
        let result = with_stack(|| rule(self));
        self.depth = outer;
        result
    }

    /// An expression that runs from `start` to the last token read.
    pub fn finish(&self, start: Span, kind: ExprKind<'a>) -> Expr<'a> {
        Expr::new(kind, self.since(start))
    }

    /// The error for a current token that is not what the grammar needs.
    #[cold]
    pub fn unexpected(&self, expected: &str) -> Error {
        let Token { kind, span, .. } = self.token(0);
        let source = self.source(span);
        let is_doubled_equal =
            kind == Kind::Equal && self.text[..span.start as usize].ends_with('=');
        let found = match kind {
            _ if is_doubled_equal => quoted("=="),
            Kind::Unclosed | Kind::Invalid => return lexer::bad_token(source, span),
            Kind::End => "the end of the text".into(),
            _ => quoted(source),
        };
        let suggestion = match kind {
            Kind::Word if !KEYWORDS.split(' ').any(|word| self.at_word(word)) => {
                // A word of two letters is close to too many others.
                closest(source, KEYWORDS.split(' ')).filter(|_| source.len() > 2)
            }
            Kind::Bang if self.kind(1) == Kind::Equal => Some("<>".into()),
            _ if is_doubled_equal => Some("=".into()),
            _ => None,
        };
        let message = format!("expected {expected}, but found {found}");
        Error::syntax(Code::UnexpectedSyntax, message, span).suggesting(suggestion)
    }
}

/// The error for syntax that Neo4j has and this parser lacks.
#[cold]
pub(super) fn unsupported(message: impl Into<String>, span: Span) -> Error {
    Error::new(Class::SyntaxError, Code::Unsupported, message, span)
}
