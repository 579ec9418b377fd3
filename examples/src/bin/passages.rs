//! Finds the passages that answer a question, and walks on to their authors: `passages [WORDS]`.

use capngraph::{Fields, Graph, Result};

capngraph::include_schema!(mod passages);
use passages::{Author, Passage, WrittenBy};

const PASSAGES: [(&str, u16, &str); 6] = [
    ("Samuel Taylor Coleridge", 1798, "Water, water, every where, nor any drop to drink."),
    ("Jane Austen", 1813, "Happiness in marriage is entirely a matter of chance."),
    ("Jane Austen", 1815, "One half of the world cannot understand the pleasures of the other."),
    ("Herman Melville", 1851, "Meditation and water are wedded for ever."),
    ("Herman Melville", 1851, "It is not down in any map; true places never are."),
    ("Charles Dickens", 1859, "It was the best of times, it was the worst of times."),
];

/// Stands in for a language model: it counts runs of three letters, hashed into 256 places.
fn embed(text: &str) -> [f32; 256] {
    let mut counts = [0.0; 256];
    for word in text.to_lowercase().split(|letter: char| !letter.is_alphabetic()) {
        for run in format!(" {word} ").as_bytes().windows(3) {
            let hash = run.iter().fold(0u8, |hash, byte| hash.wrapping_mul(31).wrapping_add(*byte));
            counts[usize::from(hash)] += 1.0;
        }
    }
    counts
}

fn main() -> anyhow::Result<()> {
    let directory = tempfile::tempdir()?;
    let graph = Graph::open(directory.path(), &passages::SCHEMA)?;
    graph.write(|txn| {
        for (name, year, text) in PASSAGES {
            let author = txn.upsert::<Author>(name, |_| ())?;
            let passage = txn.insert_with::<Passage>(&Fields::new(), |mut passage| {
                passage.set_text(text);
                passage.set_year(year);
                Ok(passage.set_embedding(&embed(text))?)
            })?;
            txn.link::<WrittenBy>(passage, author, |_| ())?;
        }
        Ok(())
    })?;

    let question = std::env::args().nth(1).unwrap_or("drinking water".into());
    let txn = graph.read()?;
    let query = embed(&question);

    // A whole retrieval: the best two passages by both words and vector, and then their authors.
    let by_vector = txn.nearest(Passage::EMBEDDING, &query, 20);
    let best = txn.search(Passage::TEXT, &question, 20).fuse(by_vector, 2)?;
    let authors = txn.walk_from(best.iter().map(|hit| hit.id)).out::<WrittenBy>().distinct();
    let names = authors.records().map(|author| author?.get(Author::NAME));
    println!("Ask {}.", names.collect::<Result<Vec<_>>>()?.join(" or "));

    // A walk narrows a search: the nearest of one author's passages.
    let melville = txn.walk_key::<Author>("Herman Melville").in_::<WrittenBy>();
    for passage in txn.nearest(Passage::EMBEDDING, &query, 1).among(melville).walk().records() {
        println!("Melville says: {}", passage?.reader()?.get_text()?.to_str()?);
    }

    // Spans say which words matched.
    for hit in txn.search(Passage::TEXT, &question, 1).with_spans().hits()? {
        let Some(passage) = txn.get(hit.id)? else { continue };
        let mut text = passage.reader()?.get_text()?.to_string()?;
        for span in hit.spans.iter().rev() {
            text.insert(span.range.end, ']');
            text.insert(span.range.start, '[');
        }
        println!("By words alone: {text}");
    }
    Ok(())
}
