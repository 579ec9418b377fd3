//! Searches of public collections.

use std::collections::HashSet;

use capngraph::{Fields, Result, Rule, Schema};
use capngraph_tests::{Scratch, data, quick, scratch_with};

fn indexed(texts: &[&str], language: &str) -> Result<Scratch> {
    let graph = scratch_with(quick(), &Schema::open_graph());
    let rule = Rule::fulltext("Doc", &["text"]).on_label().with_language(language);
    graph.write(|txn| txn.create_rule(rule))?;
    graph.load(|loader| {
        let mut insert = |text| loader.insert_by_name("Doc", &Fields::new().set("text", text));
        texts.iter().try_for_each(|text| insert(*text).map(drop))
    })?;
    Ok(graph)
}

fn read(path: &str) -> String {
    std::fs::read_to_string(data(path)).unwrap()
}

fn between<'a>(text: &'a str, open: &str, close: &str) -> Vec<&'a str> {
    text.split(open).skip(1).filter_map(|rest| rest.split(close).next()).collect()
}

#[test]
#[ignore = "needs the public data"]
fn vaswanis_queries_rank_the_judged_documents_high() -> Result<()> {
    let graph = indexed(&between(&read("vaswani/doc-text.trec"), "</DOCNO>", "</DOC>"), "english")?;
    let queries = read("vaswani/query-text.trec");
    let queries = between(&queries, "<title>", "</title>");
    let mut relevant = vec![HashSet::new(); queries.len()];
    for line in read("vaswani/qrels").lines() {
        let numbers: Vec<u64> = line.split_whitespace().map(|it| it.parse().unwrap()).collect();
        relevant[numbers[0] as usize - 1].insert(numbers[2]);
    }
    let txn = graph.read()?;
    let gain = |rank: usize| 1.0 / (rank as f64 + 2.0).log2();
    let mut total = 0.0;
    for (words, relevant) in queries.iter().zip(&relevant) {
        let hits = txn.search_by_name("Doc", "text", words, 10).hits()?;
        let ranks = (0..hits.len()).filter(|rank| relevant.contains(&hits[*rank].id.sequence()));
        total += ranks.map(gain).sum::<f64>() / (0..relevant.len().min(10)).map(gain).sum::<f64>();
    }
    assert_eq!(queries.len(), 93);
    assert!(total / 93.0 >= 0.43, "nDCG@10 is {}", total / 93.0);
    Ok(())
}

#[test]
#[ignore = "needs the public data"]
fn chinese_names_are_found_by_any_part() -> Result<()> {
    let file = read("neo4j-stock/stock.csv");
    let names: Vec<_> = file.lines().skip(1).filter_map(|line| line.split(',').nth(1)).collect();
    let graph = indexed(&names, "")?;
    let txn = graph.read()?;
    for part in ["银行", "酒", "+国际", "+金枫酒业"] {
        let hits = txn.search_by_name("Doc", "text", part, usize::MAX).syntax().hits()?;
        let mut found: Vec<_> = hits.iter().map(|hit| hit.id.sequence() as usize - 1).collect();
        found.sort();
        let expected =
            (0..names.len()).filter(|at| names[*at].contains(part.trim_start_matches('+')));
        assert_eq!(found, Vec::from_iter(expected));
        assert!(!found.is_empty());
    }
    Ok(())
}
