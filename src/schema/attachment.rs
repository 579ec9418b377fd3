//! A place in a catalog for what a higher layer derives from it.

use std::any::Any;
use std::panic::AssertUnwindSafe;
use std::sync::OnceLock;

/// One value, made at its first use. A copy of a catalog is about to change, so a clone is empty.
#[derive(Default)]
pub(crate) struct Attachment(OnceLock<AssertUnwindSafe<Box<dyn Any + Send + Sync>>>);

impl Attachment {
    #[inline]
    pub fn get_or_init<T: Any + Send + Sync>(&self, init: impl FnOnce() -> T) -> &T {
        let value = self.0.get_or_init(|| AssertUnwindSafe(Box::new(init())));
        value.0.downcast_ref().expect("an attachment is always read as one type")
    }
}

impl Clone for Attachment {
    fn clone(&self) -> Self {
        Self::default()
    }
}
