//! Ways of choosing ids, tried on bare LMDB with one entry for each record.
#![allow(unsafe_code)]

use anyhow::Result;
use capngraph_benches::{scratch, timed};
use fastrand::Rng;
use heed::types::Bytes;
use heed::{Database, EnvFlags, EnvOpenOptions, PutFlags, RwTxn};
use xxhash_rust::xxh3::xxh3_64;

const RECORDS: u64 = 3_000_000;
const RECORDS_PER_COMMIT: u64 = 1000;

/// Makes an id from a record's number and a random one.
type Choose = fn(u64, u64) -> u64;
type Table = Database<'static, Bytes, Bytes>;

/// Calls `write` for each record, with a table of records and one of names. Nothing is flushed.
fn run(
    name: &str,
    mut write: impl FnMut(&mut RwTxn<'_>, [Table; 2], u64) -> Result<()>,
) -> Result<()> {
    let directory = scratch()?;
    let mut options = EnvOpenOptions::new();
    options.map_size(1 << 34).max_dbs(2);
    // SAFETY: nothing else knows the directory, and it is thrown away afterwards.
    let env = unsafe { options.flags(EnvFlags::NO_SYNC).open(directory.path()) }?;
    let created = env.create_databases_and_commit(env.write_txn()?, |opener, txn| {
        let records = opener.create_database::<Bytes, Bytes>(txn, Some("records"))?;
        let names = opener.create_database::<Bytes, Bytes>(txn, Some("names"))?;
        heed::Result::Ok(heed::CommitOrAbort::<_, ()>::Commit([records, names]))
    })?;
    let heed::CommitOrAbort::Commit(tables) = created else { anyhow::bail!("no tables") };
    let (written, nanos) = timed(|| {
        for first in (0..RECORDS).step_by(RECORDS_PER_COMMIT as usize) {
            let mut txn = env.write_txn()?;
            (first..first + RECORDS_PER_COMMIT).try_for_each(|at| write(&mut txn, tables, at))?;
            txn.commit()?;
        }
        anyhow::Ok(env.real_disk_size()?)
    });
    println!("{name}: {:.0} ns and {} bytes a record", nanos / RECORDS as f64, written? / RECORDS);
    Ok(())
}

/// Records of eight 4-byte properties, out of 100 names. Either way the dictionary is asked for each
/// name: a hash must be entered so that the name can be read back, and checked for a collision.
pub fn of_names() -> Result<()> {
    let names: Vec<_> = (0..100).map(|number| format!("property{number}")).collect();
    for (way, hashed) in [("counter", false), ("hash", true)] {
        let mut rng = Rng::with_seed(1);
        let mut record = Vec::new();
        run(way, |txn, [records, dictionary], at| {
            record.clear();
            for _ in 0..8 {
                let name = names[rng.usize(..names.len())].as_bytes();
                let hash = if hashed { xxh3_64(name).to_be_bytes() } else { [0; 8] };
                let key = if hashed { &hash } else { name };
                if let Some(found) = dictionary.get(txn, key)? {
                    anyhow::ensure!(!hashed || found == name, "a collision");
                    record.extend(if hashed { &hash } else { found });
                } else {
                    let next = [dictionary.len(txn)? as u8];
                    dictionary.put(txn, key, if hashed { name } else { &next })?;
                    record.extend(if hashed { &hash[..] } else { &next });
                }
                record.extend(rng.u32(..).to_le_bytes());
            }
            Ok(records.put_with_flags(txn, PutFlags::APPEND, &at.to_be_bytes(), &record)?)
        })?;
    }
    Ok(())
}

/// Records of 40 bytes. An id by time is a millisecond, in which 1,000 records arrive, above 22
/// random bits.
pub fn of_records() -> Result<()> {
    let ways: [(_, Choose); 3] = [
        ("counter", |at, _| at),
        ("time", |at, random| (at / 1000) << 22 | random >> 42),
        ("random", |_, random| random),
    ];
    for (way, id) in ways {
        let mut rng = Rng::with_seed(1);
        run(way, |txn, [records, _], at| {
            Ok(records.put(txn, &id(at, rng.u64(..)).to_be_bytes(), &[7; 40])?)
        })?;
    }
    Ok(())
}
