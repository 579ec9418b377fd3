//! The three engines. Each indexes text that is stored elsewhere, with an English stemmer.
//!
//! FTS5 has only Porter's stemmer, and the others use its successor in Snowball. FTS5 keeps
//! positions, as it does by default. The others keep none.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use capngraph::{Fields, Graph, NodeId, Rule, Schema};
use rusqlite::Connection;
use tantivy::collector::TopDocs;
use tantivy::query::QueryParser;
use tantivy::schema::{Field, IndexRecordOption, TextFieldIndexing, TextOptions};
use tantivy::{Index, IndexWriter, Searcher};

use crate::collection::Collection;

pub trait Engine {
    /// Builds the index, and makes it durable.
    fn build(&mut self, collection: &Collection) -> Result<()>;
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

    pub fn insert(&self, text: &str) -> Result<NodeId> {
        Ok(self.graph.write(|txn| txn.insert_by_name("Doc", &Fields::new().set("text", text)))?)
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
    path: PathBuf,
    bytes_without_index: u64,
}

impl Fts5 {
    pub fn load(path: &Path, collection: &Collection) -> Result<Self> {
        std::fs::create_dir(path)?;
        let connection = Connection::open(path.join("db"))?;
        connection.execute_batch(
            "PRAGMA mmap_size = 2000000000; PRAGMA cache_size = -200000;
             CREATE TABLE doc (id INTEGER PRIMARY KEY, text); BEGIN",
        )?;
        for (id, text) in collection.documents.iter().enumerate() {
            connection.prepare_cached("INSERT INTO doc VALUES (?, ?)")?.execute((id, text))?;
        }
        connection.execute_batch("COMMIT")?;
        Ok(Self { connection, path: path.into(), bytes_without_index: directory_bytes(path)? })
    }
}

impl Engine for Fts5 {
    fn build(&mut self, _: &Collection) -> Result<()> {
        Ok(self.connection.execute_batch(
            "CREATE VIRTUAL TABLE words USING fts5(text, content = doc, content_rowid = id, tokenize = porter);
             INSERT INTO words (words) VALUES ('rebuild')",
        )?)
    }

    fn index_bytes(&self) -> Result<u64> {
        Ok(directory_bytes(&self.path)? - self.bytes_without_index)
    }

    fn best_ten(&mut self, words: &str) -> Result<Vec<usize>> {
        let sql = "SELECT rowid FROM words WHERE words MATCH ? ORDER BY bm25(words) LIMIT 10";
        let mut statement = self.connection.prepare_cached(sql)?;
        let rows = statement.query_map([words.replace(' ', " OR ")], |row| row.get(0))?;
        Ok(rows.collect::<Result<_, _>>()?)
    }
}

pub struct Tantivy {
    index: Index,
    text: Field,
    path: PathBuf,
    parser: QueryParser,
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
        let parser = QueryParser::for_index(&index, vec![text]);
        Ok(Self { index, text, path: path.into(), parser, searcher: None })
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
        self.searcher = Some(self.index.reader()?.searcher());
        Ok(())
    }

    fn index_bytes(&self) -> Result<u64> {
        directory_bytes(&self.path)
    }

    fn best_ten(&mut self, words: &str) -> Result<Vec<usize>> {
        let searcher = self.searcher.as_ref().context("the index is not built")?;
        let query = self.parser.parse_query(words)?;
        let hits = searcher.search(&query, &TopDocs::with_limit(10).order_by_score())?;
        Ok(hits.iter().map(|(_, address)| address.doc_id as usize).collect())
    }
}
