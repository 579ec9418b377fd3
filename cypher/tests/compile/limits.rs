//! Long and deep statements, on a thread with a small stack.

use capngraph_cypher::{Code, MAX_NESTING, MAX_TEXT_BYTES, compile};

use crate::{clauses_of, graphs, refused};

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

/// Compiles, copies, describes and drops a statement, and gives its depth.
fn exercise(text: &str) -> Result<usize, Code> {
    let statement = compile(text, &graphs::social(true)).map_err(|error| error.code)?;
    let copy = statement.clone();
    for clause in clauses_of(&copy) {
        clause.for_each_expr(|expr| assert!(!copy.describe(expr).is_empty()));
        assert!(!clause.writes() || copy.first_write.is_some());
    }
    Ok(statement.depth)
}

#[test]
fn every_kind_of_nesting_works_up_to_the_limit_and_is_refused_past_it() {
    on_small_stack(|| {
        for (start, open, core, close, end) in [
            ("RETURN ", "(", "1", ")", ""),
            ("RETURN ", "[", "1", "]", ""),
            ("RETURN ", "{a: ", "1", "}", ""),
            ("RETURN ", "abs(", "1", ")", ""),
            ("RETURN ", "NOT ", "true", "", ""),
            ("RETURN ", "- ", "$a", "", ""),
            ("RETURN ", "", "$a", ".b", ""),
            ("RETURN ", "", "$a", " IS NULL", ""),
            ("RETURN ", "$a OR $b AND $c = $d + (", "$a", ")[0]", ""),
            ("RETURN ", "CASE rand() WHEN 1, 2 THEN ", "1", " END", ""),
            ("RETURN ", "[x IN $a | ", "x", "]", ""),
            ("RETURN ", "[()--({a: ", "1", "}) | 1]", ""),
            ("RETURN ", "EXISTS { MATCH (n) WHERE ", "true", "}", ""),
            ("", "CALL { ", "CREATE ()", " UNION CREATE () }", ""),
            ("", "FOREACH (x IN $a | ", "CREATE ()", ")", ""),
            ("MATCH (n:", "(A|B&", "C", ")", ") RETURN n"),
            ("MATCH ", "(", "()", ")", " RETURN 1"),
        ] {
            let nest = |levels| {
                format!("{start}{}{core}{}{end}", open.repeat(levels), close.repeat(levels))
            };
            // These two shapes take two levels, or six operators, each time.
            let levels = match open {
                "[()--({a: " => MAX_NESTING / 2,
                _ if close == ")[0]" => MAX_NESTING / 2,
                _ => MAX_NESTING,
            };
            assert_eq!(exercise(&nest(levels)).err(), None, "{open}{close}");
            assert_eq!(exercise(&nest(MAX_NESTING + 3)), Err(Code::LimitExceeded), "{open}{close}");
            assert_eq!(exercise(&nest(20_000)), Err(Code::LimitExceeded), "{open}{close}");
        }
    });
}

#[test]
fn a_tall_tree_within_the_nesting_limit_is_refused() {
    on_small_stack(|| {
        let text =
            format!("RETURN {}$a{}", "(".repeat(200), format!("{})", ".b".repeat(200)).repeat(200));
        assert_eq!(exercise(&text), Err(Code::LimitExceeded));
    });
}

#[test]
fn the_length_of_a_chain_adds_nothing_to_the_depth() {
    on_small_stack(|| {
        for (start, link, end) in [
            ("RETURN true", " OR $a = #", ""),
            ("RETURN 0", " + # - 1", ""),
            ("RETURN 0", " < #", ""),
            ("RETURN [0", ", {a#: '#'}", "]"),
            ("RETURN CASE $a", " WHEN #, > # THEN #", " END"),
            ("RETURN 0 AS a", " UNION RETURN # AS a", ""),
            ("MATCH (n:A", "|L#", ") RETURN n"),
            ("MATCH (n)", "-->(n#)", " RETURN *"),
            ("MATCH (n)", ", (n)-[:KNOWS]->(n# {p#: $p#})", " RETURN n"),
            ("CREATE (n)", " CREATE (n)-[:T#]->(n#:L#) WITH *", " RETURN n"),
            ("WITH 1 AS a", " WITH [a] AS a WITH collect(a) AS a", " RETURN a"),
            ("MATCH (n) RETURN count(*)", ", n.p#, sum(n.q#) + n.p#", ""),
            ("RETURN 1", " /* # */ // #\n", ""),
        ] {
            let links: String =
                (0..5_000).map(|number| link.replace('#', &number.to_string())).collect();
            let depth = exercise(&format!("{start}{links}{end}"));
            assert!(depth.is_ok_and(|depth| depth < 6), "{link}: {depth:?}");
        }
    });
}

#[test]
fn long_texts_and_names_are_refused() {
    let of_length = |bytes: usize| format!("RETURN '{}' AS a", "a".repeat(bytes - 14));
    assert!(exercise(&of_length(1 << 20)).is_ok());
    assert_eq!(refused(&graphs::open(), &of_length(MAX_TEXT_BYTES + 1)).code, Code::LimitExceeded);
    assert_eq!(exercise(&format!("RETURN 1 AS {}", "a".repeat(1025))), Err(Code::LimitExceeded));
}
