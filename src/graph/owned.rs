//! Read transactions that keep their graph alive.

use super::{Graph, ReadTxn};
use crate::error::Result;
use crate::storage::self_borrow::{Borrower, SelfBorrow};

impl Graph {
    /// Like [`read`](Self::read), but the transaction is `'static` and `Send`. It can be kept in a
    /// struct, moved to a thread or held across an `await`.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// let snapshot = graph.read_owned()?;
    /// drop(graph);
    /// let counting = std::thread::spawn(move || snapshot.count::<Airport>());
    /// assert_eq!(counting.join().expect("it does not panic")?, 4);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`read`](Self::read).
    pub fn read_owned(&self) -> Result<OwnedReadTxn> {
        SelfBorrow::try_new(self.clone(), |graph: &Graph| graph.read()).map(OwnedReadTxn)
    }
}

/// A [`ReadTxn`] that holds a handle to its graph. [`Graph::read_owned`] begins one.
///
/// It has all the methods of a `ReadTxn`, and like one it can move between threads but not be
/// shared. Records and iterators borrow from it and are not `Send`, so finish with them before an
/// `await`. The `&str` and [`Value`](crate::Value)s that they gave may be kept across one.
pub struct OwnedReadTxn(SelfBorrow<ReadsGraph>);

struct ReadsGraph;

impl Borrower for ReadsGraph {
    type Owner = Graph;
    type Value<'g> = ReadTxn<'g>;
}

impl std::ops::Deref for OwnedReadTxn {
    type Target = ReadTxn<'static>;

    #[inline]
    fn deref(&self) -> &ReadTxn<'static> {
        self.0.get()
    }
}

impl std::fmt::Debug for OwnedReadTxn {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("OwnedReadTxn").field("commit", &self.commit_id()).finish_non_exhaustive()
    }
}
