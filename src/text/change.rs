//! Keeps text indexes in step with the one write path and with bulk writes.

use std::ops::Range;

use super::record_text::RecordText;
use crate::error::{Error, Result};
use crate::record::{Stored, Values};
use crate::schema::{Context, TextIndex, TypeInfo};
use crate::storage::{Txn, records};

/// A record's text before and after one operation, for each text index of its type.
#[derive(Default)]
pub(crate) struct TextChange {
    versions: Vec<Versions>,
    /// One for each language that the transaction has met.
    #[cfg(feature = "fulltext")]
    caches: Vec<super::term_cache::TermCache>,
}

#[derive(Default)]
struct Versions {
    old: RecordText,
    new: RecordText,
}

impl TextChange {
    /// Starts a new record.
    #[inline]
    pub fn start(&mut self, info: &TypeInfo) {
        self.versions.resize_with(info.text_indexes.len(), Versions::default);
        for versions in &mut self.versions {
            versions.old.clear();
            versions.new.clear();
        }
    }

    /// Starts from a stored record.
    pub fn start_from(&mut self, info: &TypeInfo, stored: &Stored<'_>) -> Result<()> {
        self.start(info);
        for (index, versions) in info.text_indexes.iter().zip(&mut self.versions) {
            versions.old.read(info, index, stored)?;
        }
        Ok(())
    }

    /// Takes the record's new version.
    #[inline]
    pub fn prepare<'a>(&mut self, info: &TypeInfo, record: &impl Values<'a>) -> Result<()> {
        for (index, versions) in info.text_indexes.iter().zip(&mut self.versions) {
            versions.new.read(info, index, record)?;
        }
        self.check_writable(info)
    }

    /// Fails if indexed text would change, and this build cannot index it.
    #[inline]
    pub fn check_writable(&self, info: &TypeInfo) -> Result<()> {
        match changed(info, &self.versions).next() {
            Some((index, _)) if !cfg!(feature = "fulltext") => Err(needs_feature(index)),
            _ => Ok(()),
        }
    }

    #[inline]
    pub fn store(&mut self, txn: &mut Txn<'_>, info: &TypeInfo, id: u64) -> Result<()> {
        for (index, Versions { old, new }) in changed(info, &self.versions) {
            #[cfg(feature = "fulltext")]
            super::write::change(txn, index, id, old, new, &mut self.caches)?;
            #[cfg(not(feature = "fulltext"))]
            let _ = (&txn, index, id, old, new);
        }
        Ok(())
    }
}

#[inline]
fn changed<'a>(
    info: &'a TypeInfo,
    versions: &'a [Versions],
) -> impl Iterator<Item = (&'a TextIndex, &'a Versions)> {
    let all = info.text_indexes.iter().zip(versions);
    all.filter(|(_, versions)| versions.old != versions.new)
}

#[cold]
fn needs_feature(index: &TextIndex) -> Error {
    Error::InvalidRequest(format!(
        "this write would change the text index `{}`, which needs a build with the `fulltext` feature",
        index.name
    ))
}

/// Adds the stored records within `ids` to the text indexes of `info` whose rule ids are `wanted`.
/// None of those records may be in such an index already.
pub(crate) fn index_records(
    cx: &mut Context<'_>,
    info: &TypeInfo,
    ids: Range<u64>,
    wanted: impl Fn(u32) -> bool,
) -> Result<()> {
    for index in info.text_indexes.iter().filter(|index| wanted(index.id)) {
        add_records(cx, info, index, ids.clone(), Err)?;
    }
    Ok(())
}

/// Fills the type's text indexes, which have none of its records, with all that can be read. A build
/// without the `fulltext` feature does nothing.
pub(crate) fn index_readable_records(cx: &mut Context<'_>, info: &TypeInfo) -> Result<()> {
    for index in info.text_indexes.iter().filter(|_| cfg!(feature = "fulltext")) {
        add_records(cx, info, index, records::ids_of(info.id), |_| Ok(()))?;
    }
    Ok(())
}

#[cfg(feature = "fulltext")]
fn add_records(
    cx: &mut Context<'_>,
    info: &TypeInfo,
    index: &TextIndex,
    ids: Range<u64>,
    on_unreadable: fn(Error) -> Result<()>,
) -> Result<()> {
    let mut text = RecordText::default();
    let mut rest = ids;
    super::write::add_in_bulk(cx, index, |cx, builder| {
        for entry in records::scan(&cx.txn, info.table, rest.clone(), false)? {
            let entry = entry?;
            if builder.is_full() {
                rest.start = entry.id;
                return Ok(true);
            }
            match Stored::new(cx, entry.id, entry.bytes).and_then(|it| text.read(info, index, &it))
            {
                Ok(()) => builder.add_text(entry.id, &text),
                Err(error) => on_unreadable(error)?,
            }
        }
        Ok(false)
    })
}

/// Succeeds only if there is nothing to index.
#[cfg(not(feature = "fulltext"))]
fn add_records(
    cx: &mut Context<'_>,
    info: &TypeInfo,
    index: &TextIndex,
    ids: Range<u64>,
    on_unreadable: fn(Error) -> Result<()>,
) -> Result<()> {
    let mut text = RecordText::default();
    for entry in records::scan(&cx.txn, info.table, ids, false)? {
        let entry = entry?;
        text.read(info, index, &Stored::new(cx, entry.id, entry.bytes)?).or_else(on_unreadable)?;
        if text.iter().next().is_some() {
            return Err(needs_feature(index));
        }
    }
    Ok(())
}
