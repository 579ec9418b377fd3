//! The `meta` table: the format version, counters, and the stored schema's parts.

use zerocopy::big_endian::U64;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::error::{Error, Result};
use crate::id::MAX_SEQUENCE;
use crate::storage::codec::checksum;
use crate::storage::lmdb::Table;
use crate::storage::transaction::{ORIGIN_KEY, Txn};

/// The numbers by which a process knows whether its cached catalog is still current.
#[derive(Clone, Copy, Default, PartialEq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Versions {
    /// Counts changes of the schema, from 1.
    pub schema: U64,
    /// Counts changes of the schema or of the rules.
    pub catalog: U64,
}

/// The counts that are kept for each type and each label, and for the ids of names and rules.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Counter {
    /// The last number given out. For a label, how often it has been taken off a node.
    pub last: U64,
    /// How many records there are.
    pub live: U64,
}

/// The snapshot that a replica equals.
#[cfg(feature = "snapshots")]
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Origin {
    pub series: U64,
    pub id: U64,
    pub version: U64,
}

impl Counter {
    /// A counter that has given out the numbers up to `last`, all of which are in use.
    pub fn full(last: u64) -> Self {
        Self { last: last.into(), live: last.into() }
    }

    /// Gives out the next sequence number to a new record.
    pub fn allocate(&mut self) -> Result<u64> {
        if self.last.get() >= MAX_SEQUENCE - 1 {
            return Err(Error::Limit(format!("a type has at most {} ids", MAX_SEQUENCE - 1)));
        }
        self.last += 1;
        self.adjust(1);
        Ok(self.last.get())
    }

    /// Adds `change` to the number of live records.
    pub fn adjust(&mut self, change: i64) {
        self.live.set(self.live.get().saturating_add_signed(change));
    }
}

/// An entry of the table.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Item {
    Format,
    /// A random number that a store keeps for good, and passes on to its backups and replicas.
    Identity,
    Versions,
    Schema,
    Sources,
    /// The digest of each schema that the store has had.
    History,
    Rules,
    /// The conversions and migrations that have run.
    Applied,
    /// How far an unfinished upgrade or evolution has come.
    Progress,
    /// The snapshot that a replica equals. Any commit that does not set this entry deletes it.
    Origin,
    /// The [`Counter`] of rule ids.
    RuleIds,
    /// The [`Counter`] of a type.
    Type(u16),
    /// The [`Counter`] of a label.
    Label(u32),
    /// The [`Counter`] of one kind of dictionary name.
    Names(u8),
}

impl Item {
    fn key(self) -> smallvec::SmallVec<[u8; 16]> {
        let (name, number) = match self {
            Self::Format => ("format", None),
            Self::Identity => ("identity", None),
            Self::Versions => ("versions", None),
            Self::Schema => ("schema", None),
            Self::Sources => ("sources", None),
            Self::History => ("history", None),
            Self::Progress => ("progress", None),
            Self::Origin => (ORIGIN_KEY, None),
            Self::Applied => ("applied", None),
            Self::Rules => ("rules", None),
            Self::RuleIds => ("rule-ids", None),
            Self::Type(id) => ("type", Some(id.into())),
            Self::Label(id) => ("label", Some(id)),
            Self::Names(kind) => ("names", Some(kind.into())),
        };
        name.bytes().chain(number.into_iter().flat_map(u32::to_be_bytes)).collect()
    }

    pub fn damaged(self) -> Error {
        Error::corrupt(format_args!("the metadata entry {self:?} is missing or malformed"))
    }

    pub fn get<'t>(self, txn: &'t Txn<'_>) -> Result<Option<&'t [u8]>> {
        txn.get(Table::Meta, &self.key())
    }

    fn bytes<'t>(self, txn: &'t Txn<'_>) -> Result<&'t [u8]> {
        self.get(txn)?.ok_or_else(|| self.damaged())
    }

    /// Reads an entry of a fixed size, which must exist.
    pub fn read<T: FromBytes>(self, txn: &Txn<'_>) -> Result<T> {
        T::read_from_bytes(self.bytes(txn)?).map_err(|_| self.damaged())
    }

    /// Reads the entry as a counter. A counter that was never written is zero.
    pub fn counter(self, txn: &Txn<'_>) -> Result<Counter> {
        let parse = |bytes| Counter::read_from_bytes(bytes).map_err(|_| self.damaged());
        self.get(txn)?.map_or(Ok(Counter::default()), parse)
    }

    pub fn put<T: IntoBytes + Immutable + ?Sized>(
        self,
        txn: &mut Txn<'_>,
        value: &T,
    ) -> Result<()> {
        txn.put(Table::Meta, &self.key(), value.as_bytes())
    }

    /// Stores a long entry, with a checksum before it.
    pub fn put_checked(self, txn: &mut Txn<'_>, bytes: &[u8]) -> Result<()> {
        self.put(txn, &checksum::sealed(bytes)[..])
    }

    /// Reads an entry that [`put_checked`](Self::put_checked) stored, and verifies its checksum.
    pub fn checked<'t>(self, txn: &'t Txn<'_>) -> Result<&'t [u8]> {
        let sealed = Some(self.bytes(txn)?).filter(|sealed| checksum::is_intact(sealed));
        Ok(&sealed.ok_or_else(|| self.damaged())?[checksum::CHECKSUM_BYTES..])
    }

    pub fn delete(self, txn: &mut Txn<'_>) -> Result<()> {
        txn.delete(Table::Meta, &self.key())
    }

    /// Adds `change` to the number of live records in a stored counter.
    pub fn adjust(self, txn: &mut Txn<'_>, change: i64) -> Result<()> {
        let mut counter = self.counter(txn)?;
        counter.adjust(change);
        self.put(txn, &counter)
    }
}

#[cfg(feature = "snapshots")]
impl Txn<'_> {
    /// The snapshot that the store equals, if it is a replica that has not been written to since.
    pub fn origin(&self) -> Result<Option<Origin>> {
        Item::Origin.get(self)?.map(|_| Item::Origin.read(self)).transpose()
    }

    /// Records that the store will equal a snapshot once this transaction commits.
    pub fn set_origin(&mut self, origin: Origin) -> Result<()> {
        self.keeps_origin = true;
        Item::Origin.put(self, &origin)
    }
}
