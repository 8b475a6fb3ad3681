// SPDX-License-Identifier: GPL-2.0

//! What groups need of the kernel. The model checker in `rust/check` supplies its own.

use core::cell::UnsafeCell;
use core::ptr::NonNull;
pub(super) use core::sync::atomic::{AtomicBool, AtomicPtr};

use kernel::alloc::flags::{GFP_ATOMIC, __GFP_NOWARN};
use kernel::alloc::KBox;
use kernel::types::Opaque;

use crate::ffi;

/// Never sleeps, and so may fail.
pub(super) fn allocate<T>(value: T) -> Option<NonNull<T>> {
    let boxed = KBox::new(value, GFP_ATOMIC | __GFP_NOWARN).ok()?;
    NonNull::new(KBox::into_raw(boxed))
}

/// # Safety
///
/// `pointer` must come from [`allocate`], and no one may use it again.
pub(super) unsafe fn free<T>(pointer: NonNull<T>) {
    // SAFETY: `allocate` got it from `KBox::into_raw`.
    drop(unsafe { KBox::from_raw(pointer.as_ptr()) });
}

/// A spinlock that also keeps softirqs out, which the `kernel` crate's does not.
pub(crate) struct Lock<T> {
    lock: Opaque<ffi::spinlock_t>,
    data: UnsafeCell<T>,
}

// SAFETY: `with` is the only way to the data, and holds the lock.
unsafe impl<T: Send> Sync for Lock<T> {}

impl<T> Lock<T> {
    /// # Safety
    ///
    /// [`Self::init`] must be called before [`Self::with`].
    pub(super) const unsafe fn uninit(data: T) -> Self {
        Self {
            lock: Opaque::uninit(),
            data: UnsafeCell::new(data),
        }
    }

    /// # Safety
    ///
    /// No one may be using the lock.
    pub(super) unsafe fn init(&'static self) {
        // SAFETY: The lock is unused and, being static, never moves.
        unsafe { ffi::mptcp_cc_spin_lock_init(self.lock.get()) }
    }

    pub(super) fn with<R>(&self, critical: impl FnOnce(&mut T) -> R) -> R {
        // SAFETY: The lock is initialised, and makes the reference to the data the only one.
        unsafe {
            ffi::mptcp_cc_spin_lock_bh(self.lock.get());
            let result = critical(&mut *self.data.get());
            ffi::mptcp_cc_spin_unlock_bh(self.lock.get());
            result
        }
    }
}
