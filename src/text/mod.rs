//! Full-text indexes, which lie in the `index` table under the id of their rule.
//!
//! A change is stored as one small entry. Once a few have gathered they become an immutable
//! *segment*, and segments of similar size are merged. All of it is in the LMDB transaction, and
//! nothing is kept between operations. A build without the `fulltext` feature refuses to change
//! indexed text.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `record_text` | The texts that an index sees in a record |
//! | `words`, `analyzer`, `term_cache` | Splits text into words; folds and stems those into terms |
//! | `bm25` | Scores, and their upper bounds |
//! | `header`, `documents`, `postings`, `terms`, `recent` | The bytes of an index |
//! | `segment`, `builder`, `merge`, `write` | Reads, builds and merges segments; applies changes |
//! | `query`, `matching` | Parses a search; finds its phrases and spans in a record |
//! | `cursor`, `top_k`, `parts`, `search` | Finds the best documents |
//! | `audit` | Compares an index with the records |
//! | `change` | The hook of the write path |
//! | `testing` | A hook for the fuzzer |

#[cfg(feature = "fulltext")]
mod analyzer;
#[cfg(feature = "fulltext")]
pub(crate) mod audit;
#[cfg(feature = "fulltext")]
mod bm25;
#[cfg(feature = "fulltext")]
mod builder;
mod change;
#[cfg(feature = "fulltext")]
mod cursor;
#[cfg(feature = "fulltext")]
mod documents;
#[cfg(feature = "fulltext")]
mod header;
#[cfg(feature = "fulltext")]
pub(crate) mod matching;
#[cfg(feature = "fulltext")]
mod merge;
#[cfg(feature = "fulltext")]
mod parts;
#[cfg(feature = "fulltext")]
mod postings;
#[cfg(feature = "fulltext")]
pub(crate) mod query;
#[cfg(feature = "fulltext")]
mod recent;
mod record_text;
#[cfg(feature = "fulltext")]
pub(crate) mod search;
#[cfg(feature = "fulltext")]
mod segment;
#[cfg(feature = "fulltext")]
pub(crate) mod term_cache;
#[cfg(feature = "fulltext")]
mod terms;
#[cfg(all(feature = "fulltext", feature = "testing"))]
pub(crate) mod testing;
#[cfg(feature = "fulltext")]
mod top_k;
#[cfg(feature = "fulltext")]
mod words;
#[cfg(feature = "fulltext")]
mod write;

pub(crate) use change::{TextChange, index_readable_records, index_records};
