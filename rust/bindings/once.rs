// SPDX-License-Identifier: GPL-2.0

//! Statics that are filled in once, at load.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use kernel::prelude::*;
use kernel::types::Opaque;

/// A C structure in a `static`, which the kernel may go on to change.
pub(crate) struct Once<T> {
    claimed: AtomicBool,
    value: Opaque<T>,
}

// SAFETY: `fill` lets one caller write the value. All other access is through a raw pointer.
unsafe impl<T> Sync for Once<T> {}

impl<T> Once<T> {
    pub(crate) const fn new() -> Self {
        Self {
            claimed: AtomicBool::new(false),
            value: Opaque::uninit(),
        }
    }

    /// Stores `value`, for the first caller alone.
    pub(crate) fn fill(&self, value: T) -> Result<*mut T> {
        if self.claimed.swap(true, Relaxed) {
            return Err(EBUSY);
        }
        // SAFETY: Only this call gets here, and no one may use the value before it returns.
        unsafe { self.get().write(value) };
        Ok(self.get())
    }

    /// The value's address, which may be read once [`Self::fill`] has succeeded.
    #[inline]
    pub(crate) fn get(&self) -> *mut T {
        self.value.get()
    }
}
