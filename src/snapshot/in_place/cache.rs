//! A cache of opened files, shared between threads.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::snapshot::error::Result;
use crate::storage::lock;

/// What was made of each file, by path.
pub(super) struct Cache<T>(Mutex<HashMap<String, Arc<T>>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    /// The lock is not held while a file is fetched, so one slow file holds up no other.
    pub fn get(&self, path: &str, open: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let all = || lock(&self.0);
        if let Some(known) = all().get(path) {
            return Ok(known.clone());
        }
        let opened = Arc::new(open()?);
        Ok(all().entry(path.into()).or_insert(opened).clone())
    }
}
