//! A transaction together with the catalog that is true in it.

use std::sync::Arc;

use super::Catalog;
use crate::storage::Txn;

pub(crate) struct Context<'e> {
    pub txn: Txn<'e>,
    pub catalog: Arc<Catalog>,
}
