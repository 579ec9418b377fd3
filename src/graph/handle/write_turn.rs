//! Runs a write in its turn: in a transaction of its own, or in one that shares a commit.

use std::panic::Location;

use super::Graph;
use super::caller_history::Caller;
use crate::error::Error;
use crate::graph::WriteTxn;
use crate::storage::meta::{Item, Versions};
use crate::storage::{Durability, Role, Terms, runner};

impl Graph {
    pub(super) fn write_in_turn<R, E: From<Error>, F>(
        &self,
        location: &'static Location<'static>,
        body: F,
    ) -> Result<R, E>
    where
        F: FnOnce(&mut WriteTxn<'_>) -> Result<R, E>,
    {
        let options = self.options();
        if options.read_only {
            return Err(Error::ReadOnly.into());
        }
        self.store().refuse_if_inherited()?;
        // A commit that is not flushed costs too little to be worth sharing.
        let shares = options.share_commits != Some(false)
            && options.durability != Durability::MayCorruptOnPowerLoss;
        let beside_readers = options.share_commits == Some(true);
        let terms = Terms { durability: options.durability, beside_readers };
        let call: fn(F, &mut WriteTxn<'_>) -> Result<R, E> = |body, txn| body(txn);
        let caller = Caller { location, code: call as usize };
        let history = &self.0.callers;
        let may_follow = shares && history.may_follow(caller);
        let whole_body = |txn: &mut WriteTxn<'_>| -> Result<R, E> {
            let versions = txn.cx.catalog.versions;
            if shares {
                txn.read.cx.txn.allow_followers();
            }
            let run = shares.then(|| history.watch(caller, self.store().tuning.quick_body_time));
            let outcome = call(body, txn)?;
            drop(run);
            txn.check_usable()?;
            let txn = &mut txn.read.cx.txn;
            runner::invalidate(txn)?;
            // Followers work by the catalog of the last commit.
            if shares && Item::Versions.read::<Versions>(txn)? != versions {
                txn.refuse_followers();
            }
            Ok(outcome)
        };

        match self.store().queue_to_write(terms, may_follow)? {
            Role::Leader(mut writer) => {
                let (txn, outcome) = self.within(writer.begin()?, whole_body)?;
                let committed = txn.commit_with_followers(&writer, terms);
                // Converting the error and dropping the outcome run the caller's code, which may read,
                // and a read may wait for this turn to end.
                drop(writer);
                Ok(committed.map(|()| outcome)?)
            }
            Role::Follower(follower, txn) => match self.within(txn, whole_body) {
                Ok((txn, outcome)) => Ok(follower.commit(txn).map(|()| outcome)?),
                // A refusal may rest on the changes of earlier writes, so it stands only if they do.
                Err(error) => Err(follower.abort().map_or_else(E::from, |()| error)),
            },
        }
    }
}
