//! Reads the statements about indexes and constraints, and `SHOW`.

use super::lexer::Kind;
use super::parser::{Parser, unsupported};
use super::tree::{
    Body, Call, ClauseKind, Expr, ExprKind, LabelsKind, Name, Projection, Query, Rule, Spanned,
    StarOrder, Yields,
};
use crate::error::{Code, Error, Result, Span};
use crate::ir::{NewRuleKind, TextTest};
use crate::report::quoted;

/// What Neo4j manages with `CREATE`, `DROP` and `SHOW`, and a store does not have.
const SERVER_OBJECTS: &[&str] = &[
    "DATABASE",
    "DATABASES",
    "USER",
    "USERS",
    "ROLE",
    "ROLES",
    "ALIAS",
    "ALIASES",
    "COMPOSITE",
    "TRANSACTION",
    "TRANSACTIONS",
    "SETTINGS",
    "PRIVILEGES",
    "SERVERS",
    "CURRENT",
];

/// The words that can narrow a `SHOW`, each with a part of the `type` of the rows that it keeps.
const SHOWN_KINDS: &[(&str, &str)] = &[
    ("RANGE", "RANGE"),
    ("BTREE", "RANGE"),
    ("VECTOR", "VECTOR"),
    ("FULLTEXT", "FULLTEXT"),
    ("TEXT", "TEXT"),
    ("POINT", "POINT"),
    ("LOOKUP", "LOOKUP"),
    ("UNIQUE", "UNIQUENESS"),
    ("UNIQUENESS", "UNIQUENESS"),
    ("KEY", "KEY"),
    ("EXIST", "EXISTENCE"),
    ("EXISTENCE", "EXISTENCE"),
    ("TYPE", "TYPE"),
];

/// The `(n:Label)` or `()-[r:TYPE]-()` of a rule.
struct Target<'a> {
    variable: Name<'a>,
    label: Name<'a>,
    is_on_edges: bool,
}

impl<'a> Parser<'a> {
    pub fn body(&mut self) -> Result<Body<'a>> {
        let start = self.span();
        let creates_rule = self.at_word("CREATE")
            && self.kind(2) != Kind::Equal
            && (self.is_any_word(1, &["INDEX", "CONSTRAINT"])
                || self.is_word(2, "INDEX") && self.is_name(1));
        let manages_server = self
            .is_any_word(0, &["ALTER", "GRANT", "DENY", "REVOKE", "TERMINATE"])
            || (self.is_any_word(0, &["CREATE", "DROP", "SHOW"])
                && self.is_any_word(1, SERVER_OBJECTS)
                && self.kind(2) != Kind::Equal);
        if manages_server {
            let message =
                "commands that manage a server, its databases or its users are not supported";
            return Err(unsupported(message, start.to(self.token(1).span)));
        }
        if self.eat_word("SHOW") {
            return self.show(start).map(Body::Query);
        }
        if !creates_rule && !self.at_word("DROP") {
            return self.query().map(Body::Query);
        }
        self.first_write = Some(start);
        self.skip(1);
        if creates_rule { self.create_rule(start) } else { self.drop_rule() }
    }

    fn drop_rule(&mut self) -> Result<Body<'a>> {
        let is_index = self.eat_word("INDEX");
        if !is_index && !self.eat_word("CONSTRAINT") {
            return Err(self.unexpected("INDEX or CONSTRAINT"));
        }
        if self.at_word("ON") && matches!(self.kind(1), Kind::Colon | Kind::OpenParen) {
            let message = "an index or a constraint is dropped by its name, which SHOW INDEXES and \
                SHOW CONSTRAINTS give";
            return Err(unsupported(message, self.span()));
        }
        let name = self.name("a name")?;
        Ok(Body::DropRule { name, is_index, if_exists: self.eat_words(&["IF", "EXISTS"]) })
    }

    fn create_rule(&mut self, start: Span) -> Result<Body<'a>> {
        let is_index = !self.eat_word("CONSTRAINT");
        let is_fulltext = is_index && self.eat_words(&["FULLTEXT", "INDEX"]);
        if is_index && !is_fulltext {
            self.index_kind()?;
        }
        let is_unnamed = (self.at_word("IF") && self.is_word(1, "NOT"))
            || (self.is_any_word(0, &["FOR", "ON"]) && !self.is_name(1));
        let name = (!is_unnamed).then(|| self.name("a name, or FOR")).transpose()?;
        let if_not_exists = self.eat_word("IF");
        if if_not_exists {
            self.expect_word("NOT")?;
            self.expect_word("EXISTS")?;
        }

        let (label, is_on_edges, properties) = if is_index && self.eat_word("ON") {
            self.expect(Kind::Colon, "`:`")?;
            let label = self.label_name()?;
            self.expect(Kind::OpenParen, "`(`")?;
            let properties = self.separated(|parser| parser.name("the name of a property"))?;
            self.expect(Kind::CloseParen, "`,` or `)`")?;
            (label, false, properties)
        } else {
            if !self.eat_word("ON") {
                self.expect_word("FOR")?;
            }
            let target = self.rule_target()?;
            if is_index || !self.eat_word("ASSERT") {
                self.expect_word(if is_index { "ON" } else { "REQUIRE" })?;
            }
            let properties = self.rule_properties(&target.variable, is_fulltext)?;
            (target.label, target.is_on_edges, properties)
        };
        let kind = if is_fulltext {
            self.fulltext_options()?
        } else if is_index {
            NewRuleKind::Index
        } else {
            self.requirement(is_on_edges)?
        };
        if properties.len() > 1 && matches!(kind, NewRuleKind::Present | NewRuleKind::OfType(_)) {
            let message = "this kind of constraint takes one property";
            return Err(Error::syntax(Code::UnexpectedSyntax, message, properties[1].span));
        }
        if self.at_word("OPTIONS") {
            return Err(unsupported("only a FULLTEXT index takes OPTIONS", self.span()));
        }
        let span = self.since(start);
        let rule = Rule { name, if_not_exists, kind, is_on_edges, label, properties, span };
        Ok(Body::CreateRule(Box::new(rule)))
    }

    /// Reads `INDEX`, and the kind before it. One kind of index serves for ranges and for texts.
    fn index_kind(&mut self) -> Result<()> {
        let problem = if self.at_word("VECTOR") {
            "a vector index is declared in the schema, with the `vector` annotation"
        } else if self.at_word("POINT") {
            "this kind of index is not supported"
        } else if self.at_word("LOOKUP") {
            "a lookup index is not needed, because labels and edge types are always indexed"
        } else {
            self.eat_any_word(&["RANGE", "BTREE", "TEXT"]);
            return self.expect_word("INDEX");
        };
        Err(unsupported(problem, self.span()))
    }

    fn rule_target(&mut self) -> Result<Target<'a>> {
        let start = self.span();
        let mut path = self.path()?;
        let edge = path.edges.pop();
        let is_on_edges = edge.is_some();
        let element = match edge {
            Some(edge) => edge.length.is_none().then_some(edge.element),
            None => path.nodes.pop(),
        };
        let is_alone = path.edges.is_empty()
            && path.variable.is_none()
            && path.nodes.iter().all(|node| node.value == Default::default());
        if let Some(Spanned { value: filler, .. }) = element
            && is_alone
            && filler.properties.is_none()
            && filler.filters.is_empty()
            && let Some(variable) = filler.variable
            && let Some(Spanned { value: LabelsKind::Name(label), .. }) = filler.labels
        {
            return Ok(Target { variable, label, is_on_edges });
        }
        let message = "expected `(n:Label)` or `()-[r:TYPE]-()`";
        Err(Error::syntax(Code::UnexpectedSyntax, message, self.since(start)))
    }

    fn rule_properties(&mut self, variable: &Name<'a>, is_fulltext: bool) -> Result<Vec<Name<'a>>> {
        let property = |parser: &mut Self| {
            let used = parser.name("a property, such as `n.name`")?;
            if used != *variable {
                let message = format!("the variable {} is not defined", quoted(&used.value));
                let error = Error::syntax(Code::UndefinedVariable, message, used.span);
                return Err(error.suggesting(Some(variable.value.to_string())));
            }
            parser.expect(Kind::Dot, "`.`")?;
            parser.name("the name of a property")
        };
        if is_fulltext && self.at_word("EACH") && self.kind(1) == Kind::OpenBracket {
            self.skip(2);
            let properties = self.separated(property)?;
            self.expect(Kind::CloseBracket, "`,` or `]`")?;
            return Ok(properties);
        }
        if !self.eat(Kind::OpenParen) {
            return Ok(vec![property(self)?]);
        }
        let properties = self.separated(property)?;
        self.expect(Kind::CloseParen, "`,` or `)`")?;
        Ok(properties)
    }

    fn requirement(&mut self, is_on_edges: bool) -> Result<NewRuleKind> {
        if !self.at(Kind::DoubleColon) {
            self.expect_word("IS")?;
        }
        if self.eat(Kind::DoubleColon) || self.eat_word("TYPED") {
            return self.constrained_type().map(NewRuleKind::OfType);
        }
        if self.eat_word("NOT") {
            return self.expect_word("NULL").map(|()| NewRuleKind::Present);
        }
        self.eat_any_word(if is_on_edges { &["RELATIONSHIP", "REL"] } else { &["NODE"] });
        if self.eat_word("UNIQUE") {
            Ok(NewRuleKind::Unique)
        } else if self.eat_word("KEY") {
            Ok(NewRuleKind::Key)
        } else {
            Err(self.unexpected("UNIQUE, KEY, NOT NULL or `::`"))
        }
    }

    /// Reads a `SHOW` as a call of the procedure that lists the same things.
    fn show(&mut self, span: Span) -> Result<Query<'a>> {
        let name = |value: &'static str| Spanned { value: value.into(), span };
        let text_test = |test, column, part: &str| {
            let column = Expr::new(ExprKind::Variable(name(column)), span);
            let part = Expr::new(ExprKind::Text(part.into()), span);
            Expr::new(ExprKind::TextTest(test, column, part), span)
        };
        let everything = |filter| {
            Box::new(Projection { star: Some(StarOrder::ByBinding), filter, ..Default::default() })
        };

        let mut filters = Vec::new();
        _ = self.eat_word("ALL") || self.eat_words(&["BUILT", "IN"]);
        if self.eat_word("NODE") {
            filters.push(text_test(TextTest::StartsWith, "entityType", "NODE"));
        } else if self.eat_any_word(&["RELATIONSHIP", "REL"]) {
            filters.push(text_test(TextTest::StartsWith, "entityType", "RELATIONSHIP"));
        }
        self.eat_word("PROPERTY");
        let kind = SHOWN_KINDS.iter().find(|(word, _)| self.eat_word(word));
        let (procedure, test) = if self.eat_any_word(&["INDEXES", "INDEX"]) {
            ("db.indexes", TextTest::StartsWith)
        } else if self.eat_any_word(&["CONSTRAINTS", "CONSTRAINT"]) {
            ("db.constraints", TextTest::EndsWith)
        } else if self.eat_any_word(&["PROCEDURES", "PROCEDURE"]) {
            ("dbms.procedures", TextTest::StartsWith)
        } else if self.eat_any_word(&["FUNCTIONS", "FUNCTION"]) {
            ("dbms.functions", TextTest::StartsWith)
        } else {
            return Err(self.unexpected("INDEXES, CONSTRAINTS, PROCEDURES or FUNCTIONS"));
        };
        filters.extend(kind.map(|(_, part)| text_test(test, "type", part)));

        let mut clauses = vec![ClauseKind::Call(Box::new(Call {
            optional: false,
            name: name(procedure),
            arguments: Some(Vec::new()),
            yields: Yields::Shown,
            filter: None,
        }))];
        clauses
            .extend(filters.into_iter().map(|filter| ClauseKind::With(everything(Some(filter)))));
        let mut shown = if self.eat_word("YIELD") { self.projection()? } else { everything(None) };
        shown.star = shown.star.and(Some(StarOrder::ByBinding));
        shown.filter = self.expression_after("WHERE")?;
        if self.eat_word("RETURN") {
            clauses.push(ClauseKind::With(shown));
            shown = self.projection()?;
        }
        clauses.push(ClauseKind::Return(shown));
        let clauses = clauses.into_iter().map(|value| Spanned { value, span }).collect();
        Ok(Query { parts: vec![clauses], distinct: false })
    }
}
