//! The three engines. Each indexes text that is stored elsewhere, with Snowball's English stemmer.
//!
//! FTS5 lacks that stemmer, so it is given words that are already stemmed, and is not charged for
//! that. It keeps positions, without which it would rank by reading each match's text again. The
//! others keep none.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use capngraph::{Fields, Graph, NodeId, Rule, Schema};
use rusqlite::Connection;
use rust_stemmers::{Algorithm, Stemmer};
use tantivy::collector::TopDocs;
use tantivy::query::BooleanQuery;
use tantivy::schema::{Field, IndexRecordOption, TextFieldIndexing, TextOptions};
use tantivy::tokenizer::TextAnalyzer;
use tantivy::{Index, IndexWriter, Searcher, Term};

use crate::collection::Collection;

const DATA_FILE: &str = "data.mdb";

pub trait Engine {
    /// Builds the index, and makes it durable.
    fn build(&mut self, collection: &Collection) -> Result<()>;
    /// Work that speeds searches up, and that is not counted in the build.
    fn optimize(&mut self) -> Result<()> {
        Ok(())
    }
    /// What the index has added to the files.
    fn index_bytes(&self) -> Result<u64>;
    /// The positions of the documents.
    fn best_ten(&mut self, words: &str) -> Result<Vec<usize>>;
}

fn directory_bytes(path: &Path) -> Result<u64> {
    std::fs::read_dir(path)?.map(|entry| Ok(entry?.metadata()?.len())).sum()
}

pub struct Ours {
    graph: Graph,
    ids: Vec<NodeId>,
    bytes_without_index: u64,
}

impl Ours {
    pub fn load(path: &Path, collection: &Collection) -> Result<Self> {
        let graph = Graph::open(path, &Schema::open_graph())?;
        let ids = graph.load(|loader| {
            let texts = collection.documents.iter();
            texts
                .map(|text| loader.insert_by_name("Doc", &Fields::new().set("text", text)))
                .collect()
        })?;
        Ok(Self { graph, ids, bytes_without_index: directory_bytes(path)? })
    }

    /// A copy of the store, page for page.
    pub fn copy(&self, path: &Path) -> Result<Self> {
        std::fs::create_dir(path)?;
        std::fs::copy(self.graph.path().join(DATA_FILE), path.join(DATA_FILE))?;
        std::fs::File::open(path.join(DATA_FILE))?.sync_all()?;
        let graph = Graph::open(path, &Schema::open_graph())?;
        Ok(Self { graph, ids: self.ids.clone(), bytes_without_index: self.bytes_without_index })
    }

    pub fn insert(&self, text: &str) -> Result<()> {
        self.graph.write(|txn| txn.insert_by_name("Doc", &Fields::new().set("text", text)))?;
        Ok(())
    }

    pub fn replace<'a>(&self, mut texts: impl Iterator<Item = (usize, &'a str)>) -> Result<()> {
        Ok(self.graph.write(|txn| {
            texts.try_for_each(|(at, text)| {
                txn.update_by_name(self.ids[at], &Fields::new().set("text", text))
            })
        })?)
    }
}

impl Engine for Ours {
    fn build(&mut self, _: &Collection) -> Result<()> {
        let rule = Rule::fulltext("Doc", &["text"]).on_label().with_language("english");
        Ok(self.graph.write(|txn| txn.create_rule(rule))?)
    }

    fn index_bytes(&self) -> Result<u64> {
        Ok(directory_bytes(self.graph.path())? - self.bytes_without_index)
    }

    fn best_ten(&mut self, words: &str) -> Result<Vec<usize>> {
        let hits = self.graph.read()?.search_by_name("Doc", "text", words, 10).hits()?;
        Ok(hits.iter().map(|hit| hit.id.sequence() as usize - 1).collect())
    }
}

pub struct Fts5 {
    connection: Connection,
    stems: HashMap<String, String>,
    bytes_without_index: u64,
}

impl Fts5 {
    pub fn load(path: &Path, collection: &Collection) -> Result<Self> {
        let connection = Connection::open(path)?;
        connection.execute_batch(
            "PRAGMA mmap_size = 2000000000; PRAGMA cache_size = -200000;
             CREATE TABLE doc (id INTEGER PRIMARY KEY, text); BEGIN",
        )?;
        let mut engine = Self { connection, stems: HashMap::new(), bytes_without_index: 0 };
        for (id, text) in collection.documents.iter().enumerate() {
            let row = (id, engine.stem(text, " "));
            engine.connection.prepare_cached("INSERT INTO doc VALUES (?, ?)")?.execute(row)?;
        }
        engine.connection.execute_batch("COMMIT")?;
        engine.bytes_without_index = engine.index_bytes()?;
        Ok(engine)
    }

    fn stem(&mut self, text: &str, separator: &str) -> String {
        let mut stemmed = String::new();
        for word in text.split_ascii_whitespace() {
            if !stemmed.is_empty() {
                stemmed.push_str(separator);
            }
            match self.stems.get(word) {
                Some(stem) => stemmed.push_str(stem),
                None => {
                    let stem = Stemmer::create(Algorithm::English).stem(word);
                    stemmed.push_str(&stem);
                    self.stems.insert(word.into(), stem.into());
                }
            }
        }
        stemmed
    }
}

impl Engine for Fts5 {
    /// It gathers 200 MB of postings before it writes them, as capngraph does.
    fn build(&mut self, _: &Collection) -> Result<()> {
        Ok(self.connection.execute_batch(
            "BEGIN;
             CREATE VIRTUAL TABLE words USING fts5(text, content = doc, content_rowid = id, tokenize = ascii);
             INSERT INTO words (words, rank) VALUES ('hashsize', 200000000);
             INSERT INTO words (words) VALUES ('rebuild');
             COMMIT",
        )?)
    }

    fn optimize(&mut self) -> Result<()> {
        Ok(self.connection.execute_batch("INSERT INTO words (words) VALUES ('optimize')")?)
    }

    /// Free pages are not counted.
    fn index_bytes(&self) -> Result<u64> {
        let sql = "SELECT (page_count - freelist_count) * page_size
                   FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
        let bytes: u64 = self.connection.query_row(sql, [], |row| row.get(0))?;
        Ok(bytes - self.bytes_without_index)
    }

    fn best_ten(&mut self, words: &str) -> Result<Vec<usize>> {
        let words = self.stem(words, " OR ");
        let sql = "SELECT rowid FROM words WHERE words MATCH ? ORDER BY bm25(words) LIMIT 10";
        let mut statement = self.connection.prepare_cached(sql)?;
        let rows = statement.query_map([words], |row| row.get(0))?;
        Ok(rows.collect::<Result<_, _>>()?)
    }
}

pub struct Tantivy {
    index: Index,
    text: Field,
    path: PathBuf,
    analyzer: TextAnalyzer,
    searcher: Option<Searcher>,
}

impl Tantivy {
    pub fn new(path: &Path) -> Result<Self> {
        std::fs::create_dir(path)?;
        let indexing = TextFieldIndexing::default().set_tokenizer("en_stem");
        let indexing = indexing.set_index_option(IndexRecordOption::WithFreqs);
        let mut schema = tantivy::schema::Schema::builder();
        let text =
            schema.add_text_field("text", TextOptions::default().set_indexing_options(indexing));
        let index = Index::create_in_dir(path, schema.build())?;
        let analyzer = index.tokenizer_for_field(text)?;
        Ok(Self { index, text, path: path.into(), analyzer, searcher: None })
    }
}

impl Engine for Tantivy {
    /// It has memory enough for one segment, in which a document's number is its position.
    fn build(&mut self, collection: &Collection) -> Result<()> {
        let mut writer: IndexWriter = self.index.writer_with_num_threads(1, 1_000_000_000)?;
        for text in &collection.documents {
            writer.add_document(tantivy::doc!(self.text => text.as_str()))?;
        }
        writer.commit()?;
        writer.wait_merging_threads()?;
        let searcher = self.searcher.insert(self.index.reader()?.searcher());
        anyhow::ensure!(searcher.segment_readers().len() == 1, "tantivy made several segments");
        Ok(())
    }

    fn index_bytes(&self) -> Result<u64> {
        directory_bytes(&self.path)
    }

    fn best_ten(&mut self, words: &str) -> Result<Vec<usize>> {
        let searcher = self.searcher.as_ref().context("the index is not built")?;
        let mut terms = Vec::new();
        let mut tokens = self.analyzer.token_stream(words);
        tokens.process(&mut |token| terms.push(Term::from_field_text(self.text, &token.text)));
        let query = BooleanQuery::new_multiterms_query(terms);
        let hits = searcher.search(&query, &TopDocs::with_limit(10).order_by_score())?;
        Ok(hits.iter().map(|(_, address)| address.doc_id as usize).collect())
    }
}
