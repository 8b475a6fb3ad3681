// SPDX-License-Identifier: GPL-2.0

//! Values that are read without a lock and replaced whole.

use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering};

use kernel::sync::{Arc, ArcBorrow};

use crate::ffi;

/// An RCU read-side section. The 6.12 `kernel` crate has none.
pub(crate) struct ReadGuard(PhantomData<*mut ()>);

impl ReadGuard {
    #[inline]
    pub(crate) fn new() -> Self {
        // SAFETY: Always allowed; `drop` unlocks in the same task, as the guard is not `Send`.
        unsafe { ffi::mptcp_cc_rcu_read_lock() };
        Self(PhantomData)
    }
}

impl Drop for ReadGuard {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: Pairs with the lock in `new`.
        unsafe { ffi::mptcp_cc_rcu_read_unlock() }
    }
}

/// An `Option<Arc<T>>` under RCU.
///
/// # Invariants
///
/// The pointer is null or from [`Arc::into_raw`]. Its reference outlives every read-side section
/// that saw it.
pub(crate) struct RcuArc<T: Send + Sync>(AtomicPtr<T>);

impl<T: Send + Sync> RcuArc<T> {
    pub(crate) const fn empty() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    #[inline]
    pub(crate) fn read<'a>(&'a self, _rcu: &'a ReadGuard) -> Option<&'a T> {
        // SAFETY: By the invariant the value outlives the read-side section.
        unsafe { self.0.load(Ordering::Acquire).as_ref() }
    }

    /// A reference of the caller's own, with which it may sleep.
    pub(crate) fn share(&self) -> Option<Arc<T>> {
        let _rcu = ReadGuard::new();
        let value = self.0.load(Ordering::Acquire);
        // SAFETY: It came from `Arc::into_raw`, and that reference outlives the section.
        (!value.is_null()).then(|| unsafe { ArcBorrow::from_raw(value) }.into())
    }

    /// Empties the cell without waiting for a grace period.
    ///
    /// # Safety
    ///
    /// No one may be reading it.
    pub(crate) unsafe fn clear(&self) {
        let old = self.0.swap(ptr::null_mut(), Ordering::Acquire);
        if !old.is_null() {
            // SAFETY: The swap gave us the reference, and the caller rules out readers.
            drop(unsafe { Arc::from_raw(old) });
        }
    }

    /// Sleeps if there was a value.
    pub(crate) fn replace(&self, new: Option<Arc<T>>) {
        let new = new.map_or(ptr::null(), Arc::into_raw);
        let old = self.0.swap(new.cast_mut(), Ordering::AcqRel);
        if !old.is_null() {
            // SAFETY: The swap gave us the reference, and after the wait no reader has the value.
            unsafe {
                ffi::synchronize_rcu();
                drop(Arc::from_raw(old));
            }
        }
    }
}
