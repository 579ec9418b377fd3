//! A transaction together with the catalog of its own snapshot.

use super::Catalog;
use crate::storage::{Lease, Txn};

pub(crate) struct Context<'e> {
    pub txn: Txn<'e>,
    pub catalog: Lease<Catalog>,
}
