// SPDX-License-Identifier: GPL-2.0

//! Values that are read without a lock and replaced whole.

use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering};

use kernel::sync::{Arc, ArcBorrow};

use crate::ffi;

/// An RCU read-side section. The 6.12 `kernel` crate has none.
pub struct ReadGuard(PhantomData<*mut ()>);

impl ReadGuard {
    /// Begins a section, in which the caller may not sleep.
    #[inline]
    pub fn lock() -> Self {
        // SAFETY: Always allowed; `drop` unlocks in the same task, as the guard is not `Send`.
        unsafe { ffi::mptcp_cc_rcu_read_lock() };
        Self(PhantomData)
    }
}

impl Drop for ReadGuard {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: Pairs with the lock in `lock`.
        unsafe { ffi::mptcp_cc_rcu_read_unlock() }
    }
}

/// An `Option<Arc<T>>` under RCU.
///
/// # Invariants
///
/// The pointer is null or from [`Arc::into_raw`]. Its reference outlives every read-side section
/// that saw it.
pub struct RcuArc<T: Send + Sync>(AtomicPtr<T>);

impl<T: Send + Sync> RcuArc<T> {
    /// A cell with no value.
    pub const fn empty() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// The value, for as long as the section lasts.
    #[inline]
    pub fn read<'a>(&'a self, _rcu: &'a ReadGuard) -> Option<&'a T> {
        // SAFETY: By the invariant the value outlives the read-side section.
        unsafe { self.0.load(Ordering::Acquire).as_ref() }
    }

    /// A reference of the caller's own, with which it may sleep.
    pub fn share(&self) -> Option<Arc<T>> {
        let _rcu = ReadGuard::lock();
        let value = self.0.load(Ordering::Acquire);
        // SAFETY: It came from `Arc::into_raw`, and that reference outlives the section.
        (!value.is_null()).then(|| unsafe { ArcBorrow::from_raw(value) }.into())
    }

    /// Stores `new`. Sleeps if there was a value.
    pub fn replace(&self, new: Option<Arc<T>>) {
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

impl<T: Send + Sync> Drop for RcuArc<T> {
    fn drop(&mut self) {
        let old = *self.0.get_mut();
        if !old.is_null() {
            // SAFETY: The reference is ours. Readers borrow the cell, so there are none.
            drop(unsafe { Arc::from_raw(old) });
        }
    }
}
