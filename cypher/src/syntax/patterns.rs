//! Reads patterns of nodes and edges.

use super::lexer::Kind;
use super::literals;
use super::parser::{Parser, unsupported};
use super::tree::{Edge, Element, ExprKind, Filler, Path, Spanned};
use crate::error::{Code, Error, Result, Span};
use crate::ir::{Direction, Shortest};

/// The least and the most edges of a path.
type Bounds = (u32, Option<u32>);

impl<'a> Parser<'a> {
    /// Whether the tokens from `ahead` are a node, an edge and a node, and so are no arithmetic.
    pub fn is_pattern(&self, ahead: usize) -> bool {
        self.after_edge(ahead).is_some_and(|next| self.is_node(next))
    }

    /// How far ahead the token is that follows a node at `ahead` and its edge.
    fn after_edge(&self, ahead: usize) -> Option<usize> {
        let past = |at: usize, kind| (self.kind(at) == kind).then_some(at + 1);
        let mut at = self.after_brackets(ahead).filter(|_| self.is_node(ahead))?;
        at = past(past(at, Kind::Less).unwrap_or(at), Kind::Minus)?;
        if self.kind(at) == Kind::OpenBracket {
            at = self.after_brackets(at)?;
        }
        at = past(at, Kind::Minus)?;
        at = past(at, Kind::Greater).unwrap_or(at);
        match self.kind(at) {
            Kind::Plus | Kind::Star => Some(at + 1),
            Kind::OpenBrace => self.after_brackets(at),
            _ => Some(at),
        }
    }

    fn is_node(&self, ahead: usize) -> bool {
        let continues = |at| {
            matches!(self.kind(at), Kind::CloseParen | Kind::Colon | Kind::OpenBrace)
                || self.is_any_word(at, &["WHERE", "IS"])
        };
        self.kind(ahead) == Kind::OpenParen
            && (continues(ahead + 1) || (self.is_name(ahead + 1) && continues(ahead + 2)))
    }

    pub fn at_shortest_function(&self) -> bool {
        self.kind(1) == Kind::OpenParen
            && self.is_any_word(0, &["shortestPath", "allShortestPaths"])
    }

    /// Reads a path of a clause.
    pub fn path(&mut self) -> Result<Path<'a>> {
        self.named_path(false)
    }

    /// Reads a path in an expression, where a `-` or `<` after it may be an operator.
    pub fn path_value(&mut self) -> Result<Path<'a>> {
        self.named_path(true)
    }

    fn named_path(&mut self, is_value: bool) -> Result<Path<'a>> {
        let start = self.span();
        let mut path =
            Path { variable: None, shortest: None, nodes: Vec::new(), edges: Vec::new() };
        if self.is_name(0) && self.kind(1) == Kind::Equal {
            path.variable = Some(self.name("a variable")?);
            self.skip(1);
        }
        if self.at_shortest_function() {
            path.shortest =
                Some(if self.at_word("shortestPath") { Shortest::One } else { Shortest::All });
            self.skip(2);
            self.elements(&mut path, false)?;
            self.expect(Kind::CloseParen, "`)`")?;
        } else {
            path.shortest = self.selector()?;
            self.elements(&mut path, is_value)?;
        }
        match &path.edges[..] {
            _ if path.shortest.is_none() => Ok(path),
            [Edge { length: None | Some((0 | 1, _)), .. }] => Ok(path),
            [edge] => {
                let message = "the least length of a shortest path must be 0 or 1";
                Err(unsupported(message, edge.element.span))
            }
            _ => {
                let message = "a shortest path needs a pattern of one edge, such as (a)-[*]->(b)";
                Err(unsupported(message, self.since(start)))
            }
        }
    }

    /// Reads `ANY SHORTEST` and its like.
    fn selector(&mut self) -> Result<Option<Shortest>> {
        let start = self.span();
        if !self.is_any_word(0, &["ALL", "ANY", "SHORTEST"]) {
            return Ok(None);
        }
        let all = self.eat_word("ALL");
        let any = !all && self.eat_word("ANY");
        let shortest = self.eat_word("SHORTEST");
        if self.at(Kind::Dollar) || self.bound()?.is_some_and(|count| count != 1) {
            let message = "only one path, or all of the shortest, can be selected";
            return Err(unsupported(message, self.since(start)));
        }
        self.eat_any_word(&["PATH", "PATHS"]);
        let groups = self.eat_any_word(&["GROUP", "GROUPS"]);
        Ok((any || shortest).then_some(if all || groups { Shortest::All } else { Shortest::One }))
    }

    /// Reads nodes and edges onto the end of `path`.
    fn elements(&mut self, path: &mut Path<'a>, is_value: bool) -> Result<()> {
        if self.at_group() {
            let after = self.after_brackets(0).map(|at| self.kind(at));
            if !matches!(after, Some(Kind::Plus | Kind::Star | Kind::OpenBrace)) {
                return self.group(path);
            }
            path.nodes.push(Spanned { value: Filler::default(), span: self.span() });
        } else {
            path.nodes.push(self.node()?);
        }
        loop {
            let at_edge = self.at(Kind::Minus) || self.at(Kind::Less);
            let after_dash = self.kind(if self.at(Kind::Less) { 2 } else { 1 });
            let is_operator = is_value && !matches!(after_dash, Kind::OpenBracket | Kind::Minus);
            if at_edge && !is_operator {
                path.edges.push(self.edge()?);
                path.nodes.push(self.node()?);
            } else if self.at_group() {
                path.edges.push(self.repeated_group()?);
                let implied = Spanned { value: Filler::default(), span: self.span() };
                let is_written = self.at(Kind::OpenParen) && !self.at_group();
                path.nodes.push(if is_written { self.node()? } else { implied });
            } else {
                return Ok(());
            }
        }
    }

    fn at_group(&self) -> bool {
        self.at(Kind::OpenParen) && self.kind(1) == Kind::OpenParen
    }

    /// Reads a path in brackets, which may have a `WHERE`.
    fn group(&mut self, path: &mut Path<'a>) -> Result<()> {
        self.skip(1);
        self.nested(|parser| parser.elements(path, false))?;
        let filter = self.expression_after("WHERE")?;
        if let Some(node) = path.nodes.last_mut() {
            node.value.filters.extend(filter);
        }
        self.expect(Kind::CloseParen, "`)`")
    }

    /// Reads `(()-[r]->() WHERE ...){1,3}`, which is the same as a quantified edge.
    fn repeated_group(&mut self) -> Result<Edge<'a>> {
        let start = self.span();
        self.skip(1);
        let mut inner =
            Path { variable: None, shortest: None, nodes: Vec::new(), edges: Vec::new() };
        self.nested(|parser| parser.elements(&mut inner, false))?;
        let filter = self.expression_after("WHERE")?;
        self.expect(Kind::CloseParen, "`)`")?;
        let length = self.quantifier()?;
        let is_plain = inner.nodes.iter().all(|node| node.value == Filler::default());
        match inner.edges.pop() {
            Some(mut edge) if is_plain && inner.edges.is_empty() && edge.length.is_none() => {
                edge.length = length;
                edge.element.value.filters.extend(filter);
                Ok(edge)
            }
            _ => {
                let message = "only one edge between empty nodes can be repeated, as in \
                    (a)-[:KNOWS]->{1,3}(b); test the nodes with all(n IN nodes(path) WHERE ...)";
                Err(unsupported(message, self.since(start)))
            }
        }
    }

    fn node(&mut self) -> Result<Element<'a>> {
        let start = self.span();
        self.expect(Kind::OpenParen, "a node, such as `(n:Label)`")?;
        let mut filler = self.variable_and_labels()?;
        self.conditions(&mut filler)?;
        self.expect(Kind::CloseParen, "`)` to close the node")?;
        Ok(Spanned { value: filler, span: self.since(start) })
    }

    fn variable_and_labels(&mut self) -> Result<Filler<'a>> {
        let mut filler = Filler::default();
        let is_keyword = self.is_any_word(0, &["WHERE", "IS"])
            && !matches!(self.kind(1), Kind::CloseParen | Kind::CloseBracket | Kind::Colon);
        if self.is_name(0) && !is_keyword {
            filler.variable = Some(self.name("a variable")?);
        }
        if self.eat(Kind::Colon) || self.eat_word("IS") {
            filler.labels = Some(self.labels(false)?);
        }
        Ok(filler)
    }

    fn conditions(&mut self, filler: &mut Filler<'a>) -> Result<()> {
        if self.at(Kind::OpenBrace) || self.at(Kind::Dollar) {
            filler.properties = Some(self.atom()?);
        }
        filler.filters.extend(self.expression_after("WHERE")?);
        Ok(())
    }

    fn edge(&mut self) -> Result<Edge<'a>> {
        let start = self.span();
        let points_left = self.eat(Kind::Less);
        self.expect(Kind::Minus, "`-`")?;
        let mut filler = Filler::default();
        let mut length = None;
        if self.eat(Kind::OpenBracket) {
            filler = self.variable_and_labels()?;
            length = self.length()?;
            self.conditions(&mut filler)?;
            self.expect(Kind::CloseBracket, "`]` to close the edge")?;
            self.expect(Kind::Minus, "`-` or `->`")?;
        } else {
            self.expect(Kind::Minus, "an edge, such as `-->` or `-[:TYPE]->`")?;
        }
        let direction = match (points_left, self.eat(Kind::Greater)) {
            (false, true) => Direction::LeftToRight,
            (true, false) => Direction::RightToLeft,
            _ => Direction::Either,
        };
        if length.is_none() {
            length = self.quantifier()?;
        }
        Ok(Edge { element: Spanned { value: filler, span: self.since(start) }, direction, length })
    }

    /// Reads `*1..3` and its shorter forms.
    fn length(&mut self) -> Result<Option<Bounds>> {
        if !self.eat(Kind::Star) {
            return match self.kind(0) {
                Kind::DoubleDot | Kind::Number => {
                    Err(bad_length("a length starts with `*`", self.span()))
                }
                _ => Ok(None),
            };
        }
        let least = self.bound()?;
        let most = if self.eat(Kind::DoubleDot) { self.bound()? } else { least };
        Ok(Some((least.unwrap_or(1), most)))
    }

    /// Reads `+`, `*`, `{2}` or `{1,3}`.
    fn quantifier(&mut self) -> Result<Option<Bounds>> {
        if self.eat(Kind::Plus) {
            return Ok(Some((1, None)));
        }
        if self.eat(Kind::Star) {
            return Ok(Some((0, None)));
        }
        if !self.eat(Kind::OpenBrace) {
            return Ok(None);
        }
        let least = self.bound()?;
        if least.is_none() && !self.at(Kind::Comma) {
            return Err(self.unexpected("a number of edges"));
        }
        let most = if self.eat(Kind::Comma) { self.bound()? } else { least };
        self.expect(Kind::CloseBrace, "`}`")?;
        Ok(Some((least.unwrap_or(0), most)))
    }

    fn bound(&mut self) -> Result<Option<u32>> {
        let span = self.span();
        let problem = match self.kind(0) {
            Kind::Minus => "a length cannot be negative",
            Kind::Dollar => "a length must be a number in the text, and not a parameter",
            Kind::Number => match literals::number(self.source(span), false, span)? {
                ExprKind::Int(count) => {
                    self.skip(1);
                    // No path that fits in memory is as long as the greatest `u32`.
                    return Ok(Some(u32::try_from(count).unwrap_or(u32::MAX)));
                }
                _ => "a length must be a whole number",
            },
            _ => return Ok(None),
        };
        Err(bad_length(problem, span))
    }
}

fn bad_length(problem: &str, span: Span) -> Error {
    Error::syntax(Code::InvalidRelationshipPattern, problem, span)
}
