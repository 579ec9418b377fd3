//! `capngraph search`

use anyhow::{Context, Result, anyhow, bail};
use capngraph::files::Lookup;
use capngraph::{Error, TextSpan, Value};

use crate::arguments::Db;
use crate::output::{Output, Records, object};

/// List the nodes or edges whose text best matches some words, best first
#[derive(clap::Args)]
#[command(after_help = "\
The score is BM25. Any of the words may match, and punctuation means nothing without --syntax.
The field needs a text index, which the first example creates.

Examples:
  capngraph query books.db 'CREATE FULLTEXT INDEX FOR (p:Passage) ON EACH [p.text]'
  capngraph search books.db Passage text 'the white whale'
  capngraph search books.db Passage text 'whales' -k 3 'year<1900'
  capngraph search books.db Book title+summary --syntax '\"white whale\" harpoon* -squid'")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// A node type, an edge type or a label
    #[arg(value_name = "TYPE")]
    type_name: String,
    /// The field of a text index, its several fields joined by +, or its name
    field: String,
    /// The words to look for, as one argument
    #[arg(allow_hyphen_values = true)]
    words: String,
    /// Consider only the records that meet these, written as for `find`
    #[arg(value_name = "CONDITION")]
    conditions: Vec<String>,
    /// How many to list
    #[arg(short, value_name = "N", default_value_t = 10)]
    k: usize,
    /// Read "a phrase", a prefix*, +required and -excluded in the words
    #[arg(long)]
    syntax: bool,
    /// Also list where each text matches, as offsets in its characters
    #[arg(long)]
    spans: bool,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let is_plain_word = |text: &&String| text.chars().all(char::is_alphanumeric);
        if let Some(word) = self.conditions.iter().find(is_plain_word) {
            bail!(
                "{word:?} is not a condition like year=1851; to search for several words, put \
                 them in one pair of quotes"
            );
        }
        let graph = self.db.open()?;
        let txn = graph.read()?;
        let lookup = Lookup::new(&txn);
        let mut search = lookup
            .search(&self.type_name, &self.field, &self.words, self.k, &self.conditions)
            .map_err(with_index_hint)?;
        if self.syntax {
            search = search.syntax();
        }
        if self.spans {
            search = search.with_spans();
        }
        let hits = search.hits()?;
        let mut records = Records::new(out, &txn);
        for hit in hits {
            let record = txn.get(hit.id)?;
            let record = record.context("indexed text has no record; run `capngraph check`")?;
            let mut extras = vec![("score", hit.score.into())];
            if self.spans {
                extras.push(("spans", hit.spans.into_iter().map(span_value).collect()));
            }
            records.add_with(&record, &extras)?;
        }
        records.finish()
    }
}

/// Where the library advises creating a text index, adds where to find the command for that.
fn with_index_hint(error: Error) -> anyhow::Error {
    match error {
        Error::InvalidRequest(message) if message.contains("create a text index") => {
            anyhow!("{message}; `capngraph search --help` shows how")
        }
        error => error.into(),
    }
}

fn span_value(span: TextSpan) -> Value<'static> {
    let number = |number: usize| Value::from(number as u64);
    object([
        ("field", span.field.into()),
        ("item", number(span.item)),
        ("start", number(span.characters.start)),
        ("end", number(span.characters.end)),
    ])
}
