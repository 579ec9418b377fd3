//! A transaction together with the catalog that is true in it.

use super::Catalog;
use crate::storage::{Lease, Txn};

pub(crate) struct Context<'e> {
    pub txn: Txn<'e>,
    pub catalog: Lease<Catalog>,
}
