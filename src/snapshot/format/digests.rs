//! The file of digests, by which the next publish tells which records may have changed.
//!
//! A type's keys are divided into ranges, and each range has a digest of its records as the store
//! held them. Only publishers read this file. `docs/snapshots.md` gives its bytes.

use std::collections::BTreeMap;
use std::io::Write;

use zerocopy::little_endian::U64;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::blob;
use super::compression::decompress;
use super::manifest::Object;
use super::rows::Key;
use crate::snapshot::error::{Fault, Result, temp_file_error};
use crate::snapshot::objects::client::Objects;

/// The largest decompressed file that a reader accepts. It covers over 25 billion records.
const MAX_BYTES: u64 = 1 << 30;
/// The Zstandard level.
const LEVEL: i32 = 3;

/// The digests of one type, each under the first key of its range. A range ends where the next
/// starts.
pub(in crate::snapshot) type TypeDigests = BTreeMap<Key, u64>;
/// The digests of each type, by the type's id.
pub(in crate::snapshot) type Digests = BTreeMap<u16, TypeDigests>;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Entry {
    type_id: U64,
    start: [U64; 3],
    digest: U64,
}

/// Uploads a file of digests, and returns its entry for the manifest.
pub(in crate::snapshot) fn upload(
    objects: &Objects,
    path: String,
    digests: &Digests,
) -> Result<Object> {
    let mut bytes = Vec::new();
    for (type_id, ranges) in digests {
        for (start, digest) in ranges {
            let type_id = u64::from(*type_id).into();
            let entry = Entry { type_id, start: start.map(U64::new), digest: (*digest).into() };
            bytes.extend_from_slice(entry.as_bytes());
        }
    }
    let write = || {
        let mut file = tempfile::tempfile()?;
        file.write_all(&zstd::bulk::compress(&bytes, LEVEL)?)?;
        Ok::<_, std::io::Error>(file)
    };
    blob::upload(objects, path, write().map_err(temp_file_error)?, false)
}

/// Downloads and verifies a file of digests, and adds them to `digests`, replacing those of the
/// same ranges.
pub(in crate::snapshot) fn fetch_into(
    objects: &Objects,
    object: &Object,
    digests: &mut Digests,
) -> Result<()> {
    let mut packed = Vec::new();
    blob::download(objects, object, |part| {
        packed.extend_from_slice(part);
        Ok(())
    })?;
    let malformed = || Fault::damaged("it is malformed").in_file(&objects.url_of(&object.path));
    let bytes = decompress(&packed, MAX_BYTES).map_err(|_| malformed())?;
    for entry in <[Entry]>::ref_from_bytes(&bytes).map_err(|_| malformed())? {
        let type_id = u16::try_from(entry.type_id.get()).map_err(|_| malformed())?;
        digests.entry(type_id).or_default().insert(entry.start.map(U64::get), entry.digest.get());
    }
    Ok(())
}
