// SPDX-License-Identifier: GPL-2.0

//! C header: `include/net/net_namespace.h`

use kernel::types::Opaque;

use crate::ffi;

/// A network namespace.
///
/// # Invariants
///
/// The structure is allocated, though the namespace may be on its way out.
#[repr(transparent)]
pub struct Net(Opaque<ffi::net>);

impl Net {
    /// # Safety
    ///
    /// `net` must stay allocated for `'a`.
    #[inline]
    pub(crate) unsafe fn from_raw<'a>(net: *const ffi::net) -> &'a Self {
        // SAFETY: The caller vouches for `net`, and `Self` is transparent over it.
        unsafe { &*net.cast() }
    }

    #[inline]
    pub(crate) fn as_raw(&self) -> *mut ffi::net {
        self.0.get()
    }

    /// What tells it from all others that exist now.
    #[inline]
    pub fn address(&self) -> usize {
        self.as_raw() as usize
    }
}
