// SPDX-License-Identifier: GPL-2.0

//! Typed state in a socket's `icsk_ca_priv`.
//!
//! The kernel does not pair `init` with `release`. It zeroes the area, copies it from a listener to
//! its children, and calls back with whatever another algorithm left there. So the area starts with
//! its own address while it holds a value, which neither zeros nor a copy can imitate.

use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::sync::atomic::{AtomicU16, AtomicU32, AtomicU8};

use crate::ffi;

/// The part that needs no exclusive access. Any bits are valid, so it can be read
/// while another algorithm takes the area over.
#[derive(Default)]
pub(crate) struct Shared {
    /// The next byte that was expected when the last data segment arrived.
    pub(crate) prior_rcv_nxt: AtomicU32,
    /// The marked fraction, out of 1024.
    pub(crate) alpha: AtomicU16,
    /// 1 if the last data segment was marked.
    pub(crate) ce: AtomicU8,
}

#[repr(C)]
struct Layout<T> {
    home: *const Self,
    shared: Shared,
    value: MaybeUninit<T>,
}

/// The private area of one socket.
///
/// # Invariants
///
/// The pointer is valid. If `home` equals it, `shared` and `value` are initialised.
pub(crate) struct Private<T>(NonNull<Layout<T>>);

impl<T> Private<T> {
    /// # Safety
    ///
    /// `sk` must be an `inet_connection_sock` that outlives the result, and this module must always
    /// name the same `T`.
    #[inline]
    pub(crate) unsafe fn of(sk: *mut ffi::sock) -> Self {
        const {
            assert!(
                size_of::<Layout<T>>() <= ffi::MPTCP_CC_PRIVATE_SIZE as usize,
                "the law's state does not fit in a socket"
            );
            assert!(align_of::<Layout<T>>() <= align_of::<u64>());
        }
        let icsk = sk.cast::<ffi::inet_connection_sock>();
        // SAFETY: The caller vouches for `icsk`, and a field of it is not null.
        Self(unsafe { NonNull::new_unchecked((&raw mut (*icsk).icsk_ca_priv).cast()) })
    }

    #[inline]
    fn is_live(&self) -> bool {
        let area = self.0.as_ptr();
        // SAFETY: The area is valid. The read is volatile as diagnostics come without the lock.
        ptr::eq(unsafe { (&raw const (*area).home).read_volatile() }, area)
    }

    /// The shared part, if there is a value.
    #[inline]
    pub(crate) fn shared(&self) -> Option<&Shared> {
        if !self.is_live() {
            return None;
        }
        // SAFETY: The area is valid, and `Shared` is atomics for which any bits will do.
        Some(unsafe { &(*self.0.as_ptr()).shared })
    }

    /// # Safety
    ///
    /// The caller must hold the socket's lock, and must let the result go before anything that can
    /// call back into this module for the same socket.
    #[inline]
    pub(crate) unsafe fn value<'a>(&self) -> Option<&'a mut T> {
        let area = self.0.as_ptr();
        // SAFETY: Under the lock no one writes `home`. The value is initialised if that matches,
        // and the caller rules out any other reference.
        unsafe { ptr::eq((*area).home, area).then(|| (*area).value.assume_init_mut()) }
    }

    /// Stores `value`. Any earlier one is forgotten.
    ///
    /// # Safety
    ///
    /// The caller must hold the socket's lock, and no result of [`Self::value`] may be alive.
    pub(crate) unsafe fn put(&self, value: T) {
        let area = self.0.as_ptr();
        // SAFETY: The area is valid, and the caller has it to itself but for atomic reads.
        unsafe {
            (&raw mut (*area).shared).write_volatile(Shared::default());
            (*area).value.write(value);
            (&raw mut (*area).home).write_volatile(area);
        }
    }

    /// Moves the value out, if there is one.
    ///
    /// # Safety
    ///
    /// As for [`Self::put`], or the socket must be unreachable.
    pub(crate) unsafe fn take(&self) -> Option<T> {
        let area = self.0.as_ptr();
        // SAFETY: The value is initialised if live, and clearing `home` stops a second read.
        self.is_live().then(|| unsafe {
            (&raw mut (*area).home).write_volatile(ptr::null());
            (*area).value.assume_init_read()
        })
    }
}
