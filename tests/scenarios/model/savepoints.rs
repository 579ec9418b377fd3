//! Random writes within nested savepoints, some of which are rolled back.

use capngraph::{Error, WriteTxn};
use fastrand::Rng;

use super::plain::Plain;
use super::writes;

/// Makes one write, or now and then several within a savepoint.
pub fn one_or_several(txn: &mut WriteTxn<'_>, plain: &mut Plain, rng: &mut Rng, shrinking: bool) {
    if rng.u8(..20) > 0 {
        return writes::one(txn, plain, rng, shrinking);
    }
    let before = plain.clone();
    let fails = rng.bool();
    let outcome = txn.all_or_nothing(|txn| {
        (0..rng.usize(..12)).for_each(|_| one_or_several(txn, plain, rng, shrinking));
        if fails { Err(Error::ReadOnly) } else { Ok(()) }
    });
    assert_eq!(outcome.is_err(), fails, "{outcome:?}");
    if fails {
        *plain = before;
    }
}
