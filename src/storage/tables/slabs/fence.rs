//! A fence that has every slab of a space, for threads that cannot use the transaction.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use super::access::Slabs;
use crate::error::Result;
use crate::storage::cache::slab_fences::Addresses;
use crate::storage::codec::slabs::{Layout, SlabArray};

/// The address of every slab of a space in one transaction. Unlike the transaction, it can be used
/// from any thread.
pub(crate) struct Fence<'t> {
    pub(super) layout: Layout,
    pub(super) addresses: Addresses,
    pub(super) txn: PhantomData<&'t [u8]>,
}

impl Slabs for Fence<'_> {
    #[inline]
    fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline(always)]
    fn slab(&self, array: SlabArray, number: u32) -> Result<&[u8]> {
        // SAFETY: the fence borrows the transaction that it was built from.
        Ok(unsafe { self.addresses.slab(&self.layout, array, number) }.unwrap_or_default())
    }
}
