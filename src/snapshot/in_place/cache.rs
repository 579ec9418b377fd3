//! A cache of opened files, shared between threads.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::snapshot::error::Result;
use crate::storage::lock;

/// Opened files of one sort, by path. Published files never change, so entries never expire.
pub(super) struct Cache<T>(Mutex<HashMap<String, Arc<T>>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    /// Returns the cached entry, or calls `open` to make it. The lock is released during `open`, so
    /// a slow request blocks no other lookup.
    pub fn get(&self, path: &str, open: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let all = || lock(&self.0);
        if let Some(known) = all().get(path) {
            return Ok(known.clone());
        }
        let opened = Arc::new(open()?);
        Ok(all().entry(path.into()).or_insert(opened).clone())
    }
}
