// SPDX-License-Identifier: GPL-2.0

//! Shared ownership, counted by a `refcount_t`, which saturates rather than wraps.

use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::mem::{offset_of, ManuallyDrop};
use core::ops::Deref;

use crate::alloc::{AllocError, Flags, KBox};
use crate::ffi::c_int;
use crate::helpers;

struct Counted<T> {
    count: UnsafeCell<c_int>,
    value: T,
}

/// One reference to a shared value.
///
/// # Invariants
///
/// The pointer is from [`KBox::into_raw`], and the count includes this reference.
pub struct Arc<T>(*mut Counted<T>, PhantomData<T>);

// SAFETY: The receiver shares the value with other threads, and may be the one to drop it.
unsafe impl<T: Send + Sync> Send for Arc<T> {}
// SAFETY: As above. The count is changed only by atomic operations.
unsafe impl<T: Send + Sync> Sync for Arc<T> {}

impl<T> Arc<T> {
    /// The first reference to `value`.
    pub fn new(value: T, flags: Flags) -> Result<Self, AllocError> {
        let count = UnsafeCell::new(1);
        let counted = KBox::new(Counted { count, value }, flags)?;
        Ok(Self(KBox::into_raw(counted), PhantomData))
    }

    /// Hands the reference to the caller.
    pub fn into_raw(self) -> *const T {
        let counted = ManuallyDrop::new(self).0;
        // SAFETY: By the invariant the allocation is valid.
        unsafe { &raw const (*counted).value }
    }

    /// # Safety
    ///
    /// `raw` must come from [`Self::into_raw`], and its reference is taken over.
    pub unsafe fn from_raw(raw: *const T) -> Self {
        // SAFETY: `raw` points at that field of a `Counted`.
        let counted = unsafe { raw.byte_sub(offset_of!(Counted<T>, value)) };
        Self(counted.cast_mut().cast(), PhantomData)
    }

    fn count(&self) -> *mut c_int {
        // SAFETY: By the invariant the allocation is valid.
        unsafe { (*self.0).count.get() }
    }
}

impl<T> Deref for Arc<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: Our reference keeps the value, and no one can change it.
        unsafe { &(*self.0).value }
    }
}

impl<T> Drop for Arc<T> {
    fn drop(&mut self) {
        // SAFETY: The reference is ours. The last one's drop is ordered after all other use.
        unsafe {
            if helpers::mptcp_cc_refcount_dec_and_test(self.count()) {
                drop(KBox::from_raw(self.0));
            }
        }
    }
}

/// A reference that someone else holds for all of `'a`.
pub struct ArcBorrow<'a, T>(ManuallyDrop<Arc<T>>, PhantomData<&'a T>);

impl<T> ArcBorrow<'_, T> {
    /// # Safety
    ///
    /// `raw` must come from [`Arc::into_raw`], and that reference must outlast the result.
    pub unsafe fn from_raw(raw: *const T) -> Self {
        // SAFETY: The caller vouches for `raw`, and the reference is never dropped.
        let arc = unsafe { Arc::from_raw(raw) };
        Self(ManuallyDrop::new(arc), PhantomData)
    }
}

impl<T> From<ArcBorrow<'_, T>> for Arc<T> {
    fn from(ArcBorrow(borrowed, _): ArcBorrow<'_, T>) -> Self {
        // SAFETY: The lender's reference keeps the count above zero.
        unsafe { helpers::mptcp_cc_refcount_inc(borrowed.count()) };
        ManuallyDrop::into_inner(borrowed)
    }
}
