//! Keeps a value together with the owner that it borrows from, so that the pair is `'static`.
#![allow(unsafe_code)]

use std::sync::Arc;

/// Names a type that borrows from an owner, for any lifetime of the borrow.
pub(crate) trait Borrower {
    type Owner: 'static;
    type Value<'owner>;
}

pub(crate) struct SelfBorrow<B: Borrower> {
    /// Declared first, so that it is dropped before the owner. It is boxed so that passing `Self`
    /// to a function does not promise that its references outlive the call.
    value: Box<B::Value<'static>>,
    /// An `Arc` keeps the owner at one address, and unlike a `Box` it claims no exclusive access.
    _owner: Arc<B::Owner>,
}

impl<B: Borrower> SelfBorrow<B> {
    pub fn try_new<E>(
        owner: B::Owner,
        borrow: impl for<'owner> FnOnce(&'owner B::Owner) -> Result<B::Value<'owner>, E>,
    ) -> Result<Self, E> {
        let owner = Arc::new(owner);
        // SAFETY: the owner stays at this address, unchanged, until `_owner` is dropped, which is
        // after `value`. `borrow` must accept any lifetime, so it can keep the reference nowhere
        // but in its result. `get` lends that result only for as long as `self` is borrowed.
        let reference: &'static B::Owner = unsafe { &*Arc::as_ptr(&owner) };
        Ok(Self { value: Box::new(borrow(reference)?), _owner: owner })
    }

    /// The `'static` here is a stand-in for the life of `self`. So `B::Value` must never hand out a
    /// reference with its own lifetime parameter, only with that of the borrow of itself.
    pub fn get(&self) -> &B::Value<'static> {
        &self.value
    }
}
