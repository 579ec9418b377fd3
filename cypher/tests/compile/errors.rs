//! What errors say, and where they point.

use capngraph_cypher::Code::*;
use capngraph_cypher::{Span, line_and_column, render};

use crate::{graphs, refused};

#[test]
fn an_error_has_its_code_its_place_and_the_closest_name() {
    // The place is between « and ».
    for (marked, code, suggestion) in [
        ("«MACTH» (n) RETURN n", UnexpectedSyntax, Some("MATCH")),
        ("MATCH (n) «WERE» n.x RETURN n", UnexpectedSyntax, Some("WHERE")),
        ("MATCH (n) WHERE «RETURN» n", UnexpectedSyntax, None),
        ("MATCH (n «RETURN» n", UnexpectedSyntax, None),
        ("MATCH (n)-«>»(m) RETURN n", UnexpectedSyntax, None),
        ("RETURN 1 «!»= 2", UnexpectedSyntax, Some("<>")),
        ("RETURN 1 =«=» 2", UnexpectedSyntax, Some("=")),
        ("RETURN «{name}»", UnexpectedSyntax, Some("$name")),
        ("RETURN 1 +«» // nothing", UnexpectedSyntax, None),
        ("RETURN «'abc»", UnexpectedSyntax, None),
        ("RETURN 1 «/* abc»", UnexpectedSyntax, None),
        ("RETURN 1; «RETURN» 2", UnexpectedSyntax, None),
        ("RETURN 1 IS :: «INTGER»", UnexpectedSyntax, Some("INTEGER")),
        ("RETURN «“»a”", InvalidUnicodeCharacter, None),
        ("RETURN 'é«\\u»D83D'", InvalidUnicodeLiteral, None),
        ("RETURN «010»", InvalidNumberLiteral, None),
        ("RETURN «toUper»('a')", UnknownFunction, Some("toUpper")),
        ("RETURN «left('a')»", InvalidNumberOfArguments, None),
        ("RETURN left('a', «'b'»)", InvalidArgumentType, None),
        ("RETURN abs(«DISTINCT» 1)", InvalidAggregation, None),
        ("CALL «text.word»('a')", ProcedureNotFound, Some("text.words")),
        ("CALL text.words('a') YIELD «words»", UndefinedVariable, Some("word")),
        ("MATCH (friend) RETURN «freind».x", UndefinedVariable, Some("friend")),
        ("MATCH (a) CALL { RETURN «a» AS b } RETURN b", UndefinedVariable, None),
        ("MATCH (a), (b) CALL (a) { RETURN «b» AS c } RETURN c", UndefinedVariable, None),
        ("MATCH (a) CALL { WITH a WITH 1 AS x RETURN «a» AS b } RETURN b", UndefinedVariable, None),
        ("MATCH (a) WHERE EXISTS { (a)--(b) } RETURN «b»", UndefinedVariable, None),
        ("MATCH (a) RETURN DISTINCT a.x ORDER BY COUNT { («a»)--() }", UndefinedVariable, None),
        (
            "MATCH (a) RETURN count(*) + COUNT { RETURN max(«a».x) }",
            AmbiguousAggregationExpression,
            None,
        ),
        ("MATCH (a) CALL { RETURN 1 AS «a» } RETURN a", VariableAlreadyBound, None),
        ("CALL { RETURN «1» } RETURN 2", NoExpressionAlias, None),
        ("«MATCH» (n)", InvalidClauseComposition, None),
        ("RETURN 1 «MATCH» (n) RETURN n", InvalidClauseComposition, None),
        ("FOREACH (x IN [1] | «MATCH» (n) DELETE n)", InvalidClauseComposition, None),
        ("RETURN «COLLECT { RETURN 1, 2 }»", InvalidClauseComposition, None),
        ("MATCH ()-[*1..«$»n]-() RETURN 1", InvalidRelationshipPattern, None),
        ("«LOAD» CSV FROM 'file:///a.csv' AS row RETURN row", Unsupported, None),
        ("«USE» other RETURN 1", Unsupported, None),
        ("«SHOW DATABASES»", Unsupported, None),
        ("CALL { CREATE () } «IN» TRANSACTIONS", Unsupported, None),
        ("CREATE «VECTOR» INDEX v FOR (n:A) ON n.v", Unsupported, None),
        ("MATCH (n:«$»($label)) RETURN n", Unsupported, None),
        ("MATCH «SHORTEST 2» ()--+() RETURN 1", Unsupported, None),
        ("MATCH (a) «((b)--()--()){2}» RETURN 1", Unsupported, None),
    ] {
        let start = marked.find('«').unwrap();
        let end = marked.find('»').unwrap() - '«'.len_utf8();
        let error = refused(&graphs::social(true), &marked.replace(['«', '»'], ""));
        let span = Span { start: start as u32, end: end as u32 };
        assert_eq!(
            (error.code, error.span, error.suggestion.as_deref()),
            (code, span, suggestion),
            "{marked}"
        );
    }
}

#[test]
fn an_error_is_shown_under_its_line() {
    let text = "MATCH (é:Person)\r\nRETURN é.nmae\nLIMIT 1";
    let error = refused(&graphs::social(false), text);
    let expected = "\
Person has no property `nmae` (line 2, column 10); did you mean `name`?
  |
2 | RETURN é.nmae
  |          ^^^^";
    assert_eq!(render(text, error.span, &error.message, error.suggestion.as_deref()), expected);
    assert_eq!(line_and_column(text, usize::MAX), (3, 8));
}

#[test]
fn only_the_nearby_part_of_a_long_line_is_shown() {
    let text = format!("RETURN [{0}oops, {0}1]", "'é', ".repeat(10_000));
    let error = refused(&graphs::open(), &text);
    let shown = render(&text, error.span, &error.message, None);
    assert!(
        shown.len() < 400 && shown.contains("'é', oops, 'é'") && shown.ends_with(" ^^^^"),
        "{shown}"
    );
}
