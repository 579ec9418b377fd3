//! The version of the storage format, and the one-way upgrades between versions.

use std::path::Path;

use zerocopy::big_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::dictionary::Kind;
use super::meta::Item;
use super::records;
use super::runner::{self, Advance, Progress, Step};
use crate::error::{Error, Result, advice};
use crate::id::{sequence_of, type_of};
use crate::storage::lmdb::Table;
use crate::storage::transaction::{Txn, Writer};

/// The environment variable that allows upgrades when it is `1`.
pub(crate) const ALLOW_UPGRADE: &str = "CAPNGRAPH_ALLOW_UPGRADE";
/// The required feature that an upgrade sets while it runs, so that older releases refuse the
/// half-upgraded store.
const UPGRADING: u64 = 1;

/// Something that the first release would damage or misread. A store gains the feature's bit when
/// it first uses the feature, and keeps it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Feature {
    /// Untyped nodes and undeclared edge types.
    OpenGraph = 1 << 1,
    /// Labels that the schema gives to every node of a type.
    DeclaredLabels = 1 << 2,
    /// Rules on labels, and keys on edge types.
    LabelRules = 1 << 3,
    /// Times of day with an offset, as values or in rules.
    ZonedTimes = 1 << 4,
    /// Text indexes.
    TextIndexes = 1 << 5,
}

impl Feature {
    /// The bits of all the features that this release knows.
    const KNOWN: u64 = Self::OpenGraph as u64
        | Self::DeclaredLabels as u64
        | Self::LabelRules as u64
        | Self::ZonedTimes as u64
        | Self::TextIndexes as u64;

    /// Sets the feature's bit, so that releases without the feature refuse the store.
    pub fn require(self, txn: &mut Txn<'_>) -> Result<()> {
        let (mut header, rest) = Header::read(txn)?;
        if header.required_features.get() & self as u64 != 0 {
            return Ok(());
        }
        header.required_features |= self as u64;
        let entry = [header.as_bytes(), rest].concat();
        Item::Format.put(txn, &entry[..])
    }
}

/// The start of the `format` entry in `meta`.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Header {
    version: U32,
    /// One bit for each feature that a release must know to open the store.
    required_features: U64,
}

impl Header {
    /// The store's header, and the bytes of the entry that follow it.
    fn read<'t>(txn: &'t Txn<'_>) -> Result<(Self, &'t [u8])> {
        let entry = Item::Format.get(txn)?.unwrap_or_default();
        Self::read_from_prefix(entry).map_err(|_| Item::Format.damaged())
    }
}

/// Takes a store from one format to the next, by rewriting each record's bytes.
#[derive(Debug)]
pub struct Upgrade {
    /// What it does, for progress reports.
    pub description: &'static str,
    /// The new bytes of a record, or why the old cannot be read.
    pub rewrite: fn(&[u8]) -> Result<Vec<u8>, String>,
}

/// The formats that a release knows: format 1, and one more for each upgrade.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Formats(pub &'static [Upgrade]);

impl Formats {
    pub fn current(self) -> u32 {
        self.0.len() as u32 + 1
    }

    /// Marks a new store as being in the current format.
    pub fn stamp(self, txn: &mut Txn<'_>) -> Result<()> {
        Item::Format
            .put(txn, &Header { version: self.current().into(), required_features: U64::ZERO })
    }

    /// Returns the store's format version. Fails if this release can neither read nor upgrade that
    /// format.
    pub fn version(self, txn: &Txn<'_>, path: &Path) -> Result<u32> {
        let header = Item::Format.get(txn)?.and_then(|bytes| Header::read_from_prefix(bytes).ok());
        let Some((header, _)) = header.filter(|(header, _)| header.version != 0) else {
            return Err(Error::NotAStore {
                path: path.into(),
                problem: "it has no format version".into(),
            });
        };
        let version = header.version.get();
        let current = self.current();
        let problem = match header.required_features.get() & !Feature::KNOWN {
            _ if version > current => {
                format!("has format {version}, and this release knows only up to {current}")
            }
            0 => return Ok(version),
            UPGRADING if version < current => return Ok(version),
            UPGRADING => "is being upgraded to a format that this release does not know".into(),
            features => format!("needs features ({features:#x}) that this release lacks"),
        };
        Err(Error::Format(format!("{} {problem}; use a newer capngraph", path.display())))
    }

    /// Refuses a store that is not in the current format.
    pub fn check(self, txn: &Txn<'_>, path: &Path) -> Result<()> {
        let version = self.version(txn, path)?;
        let current = self.current();
        let place = path.display();
        if version == current {
            return Ok(());
        }
        Err(Error::Format(format!(
            "{place} has format {version}, and this release needs {current}. An upgrade cannot be undone, \
             so back the store up first. Then run `capngraph upgrade {place}`, set {ALLOW_UPGRADE}=1, \
             or open it with `Options::allow_upgrade`"
        )))
    }

    /// Brings the store to the current format. Each upgrade writes its version last.
    pub fn upgrade<'e>(
        self,
        writer: &mut Writer<'e>,
        path: &Path,
        report: &mut dyn FnMut(Progress<'_>),
    ) -> Result<()> {
        loop {
            let version = self.version(&writer.begin()?, path)?;
            let Some(upgrade) = self.0.get(version as usize - 1) else { return Ok(()) };
            // A step with a table rewrites that table's records. The last step has no table, and
            // writes the new version.
            let step = |table: Option<Table>| Step {
                description: format!("format {}: {}", version + 1, upgrade.description),
                batch: Box::new(move |mut txn: Txn<'e>, from| {
                    if self.version(&txn, path)? != version {
                        return Err(Error::Busy(format!(
                            "another process has upgraded {}; {}",
                            path.display(),
                            advice::REOPEN
                        )));
                    }
                    let version = if table.is_some() { version } else { version + 1 };
                    let in_use = Header::read(&txn)?.0.required_features.get() & !UPGRADING;
                    let features = if table.is_some() { in_use | UPGRADING } else { in_use };
                    Item::Format.put(
                        &mut txn,
                        &Header { version: version.into(), required_features: features.into() },
                    )?;
                    let advance =
                        table.map(|table| rewrite(&mut txn, table, from, upgrade)).transpose()?;
                    Ok((txn, advance.unwrap_or_default()))
                }),
            };
            let mut steps = [Some(Table::Nodes), Some(Table::Edges), None].map(step);
            runner::run(writer, u64::from(version) << 1, &mut steps, false, report)?;
        }
    }
}

/// Whether a store has no record, so that an upgrade can lose nothing.
pub(crate) fn is_empty(txn: &Txn<'_>) -> Result<bool> {
    Ok(txn.size(Table::Nodes)?.0 == 0)
}

/// Upgrades one batch of a table's records, starting at the id `from`.
fn rewrite(txn: &mut Txn<'_>, table: Table, from: u64, upgrade: &Upgrade) -> Result<Advance> {
    let mut rewritten = Vec::new();
    let mut next = None;
    for entry in records::scan(txn, table, from..u64::MAX, false)? {
        let entry = entry?;
        if rewritten.len() == txn.records_per_batch() {
            next = Some(entry.id);
            break;
        }
        let fits = |bytes: &Vec<u8>| {
            bytes.len() <= records::MAX_RECORD_BYTES && bytes.len().is_multiple_of(8)
        };
        let bytes = (upgrade.rewrite)(entry.bytes)
            .and_then(|bytes| Some(bytes).filter(fits).ok_or("it would not fit a block".into()));
        let bytes = bytes.map_err(|why| {
            let name = Kind::Type.name(txn, type_of(entry.id).into()).unwrap_or("?");
            Error::corrupt(format_args!(
                "{name}:{} cannot be upgraded: {why}",
                sequence_of(entry.id)
            ))
        })?;
        rewritten.push((entry.id, bytes));
    }
    rewritten.iter().try_for_each(|(id, bytes)| records::rewrite(txn, table, *id, Some(bytes)))?;
    Ok(Advance { records: rewritten.len(), next })
}
