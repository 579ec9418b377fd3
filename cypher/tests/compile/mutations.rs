//! Statements with words dropped, repeated and swapped among them.

use capngraph_cypher::{compile, render};

use crate::clauses::STATEMENTS;
use crate::{graphs, invariants};

#[test]
fn a_mutated_statement_is_refused_or_is_sound() {
    let pieces = |text: &'static str| {
        let mut rest = text;
        std::iter::from_fn(move || {
            let length = rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len());
            let (piece, after) = rest.split_at_checked(length.max(1))?;
            rest = after;
            Some(piece)
        })
    };
    let samples: Vec<Vec<&str>> =
        STATEMENTS.iter().map(|(text, _)| pieces(text).collect()).collect();
    let graphs = [graphs::social(true), graphs::social(false)];
    let mut random = fastrand::Rng::with_seed(17);
    let mut sound = 0;
    for round in 0..20_000 {
        let mut words = random.choice(&samples).unwrap().clone();
        for _ in 0..random.usize(1..3) {
            let donor = random.choice(&samples).unwrap();
            let from = random.usize(..donor.len());
            let taken = donor[from..].iter().take(random.usize(..8)).copied();
            let at = random.usize(..=words.len());
            words.splice(at..words.len().min(at + random.usize(..4)), taken);
        }
        let text = words.concat();
        match compile(&text, &graphs[round % 2]) {
            Ok(statement) => {
                invariants::check(&statement, &text);
                sound += 1;
            }
            Err(error) => {
                assert!(
                    text.get(error.span.start as usize..error.span.end as usize).is_some(),
                    "{text}"
                );
                assert!(
                    render(&text, error.span, &error.message, None).starts_with(&error.message)
                );
            }
        }
    }
    assert!(sound > 200, "only {sound} compiled");
}
