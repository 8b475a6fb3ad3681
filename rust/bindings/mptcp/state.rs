// SPDX-License-Identifier: GPL-2.0

//! A scheduler's state for one socket.
//!
//! Its pointer is the MPTCP socket's `icsk_ulp_data`, which only subflows use. `icsk_ca_priv` will
//! not do, as a `disconnect` clears that with no word to the scheduler.

use core::ptr;

use kernel::alloc::KBox;

use crate::ffi;

/// Null, or what [`put`] stored.
///
/// # Safety
///
/// `msk` must be valid.
#[inline]
unsafe fn slot<T>(msk: *mut ffi::mptcp_sock) -> *mut *mut T {
    // SAFETY: The caller vouches for `msk`.
    unsafe { (&raw mut (*msk).sk.icsk_ulp_data).cast() }
}

/// Forgets what the socket had from its listener or from another scheduler.
///
/// # Safety
///
/// The caller must have the socket to itself, and be giving it our scheduler.
pub(super) unsafe fn clear(msk: *mut ffi::mptcp_sock) {
    // SAFETY: The caller vouches for `msk`.
    unsafe { slot::<()>(msk).write(ptr::null_mut()) }
}

/// # Safety
///
/// The socket must have our scheduler, whose state is a `T`, and be locked for `'a`. No other
/// reference to the state may be alive.
#[inline]
pub(super) unsafe fn get<'a, T>(msk: *mut ffi::mptcp_sock) -> Option<&'a mut T> {
    // SAFETY: The pointer is null or a box's, and the caller rules out other users.
    unsafe { slot::<T>(msk).read().as_mut() }
}

/// # Safety
///
/// As for [`get`].
pub(super) unsafe fn take<T>(msk: *mut ffi::mptcp_sock) -> Option<KBox<T>> {
    // SAFETY: The pointer is null or from `KBox::into_raw`, and the socket no longer has it.
    unsafe {
        let state = slot::<T>(msk).replace(ptr::null_mut());
        (!state.is_null()).then(|| KBox::from_raw(state))
    }
}

/// # Safety
///
/// As for [`get`], and the socket must have no state.
pub(super) unsafe fn put<T>(msk: *mut ffi::mptcp_sock, state: Option<KBox<T>>) {
    // SAFETY: The caller vouches for `msk`.
    unsafe { slot::<T>(msk).write(state.map_or(ptr::null_mut(), KBox::into_raw)) }
}
