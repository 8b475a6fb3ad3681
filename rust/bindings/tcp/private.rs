// SPDX-License-Identifier: GPL-2.0

//! Typed state in a socket's `icsk_ca_priv`.
//!
//! The kernel does not pair `init` with `release`. It zeroes the area, copies it from a listener to
//! its children, and calls back with whatever another algorithm left there. So the area starts with
//! the socket's address while it holds a value, which neither zeros nor a copy can imitate.

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ptr;
use core::sync::atomic::{AtomicU16, AtomicU32, AtomicU8, Ordering::Relaxed};

use crate::ffi;

/// The part that needs no exclusive access. Any bits are valid, so it can be read while another
/// algorithm takes the area over. All our modules lay it out alike.
#[repr(C)]
pub(crate) struct Shared {
    /// For the packet scheduler, which may be another module's.
    pub(crate) advice: AtomicU32,
    /// The next byte that was expected when the last data segment arrived.
    pub(super) prior_rcv_nxt: AtomicU32,
    /// The marked fraction, out of 1024.
    pub(super) alpha: AtomicU16,
    /// 1 if the last data segment was marked.
    pub(super) ce: AtomicU8,
    /// 1 while each burst is to take a path of its own.
    pub(super) scatters: AtomicU8,
    /// The count of marked segments at the last ACK. Wraps.
    pub(super) marks: AtomicU16,
    /// The socket's limit on segments in a batch while that is held at 1, or else 0.
    pub(super) batch_limit: AtomicU16,
}

#[repr(C)]
struct Layout<T> {
    home: *const ffi::sock,
    shared: Shared,
    value: MaybeUninit<T>,
}

/// # Safety
///
/// `sk` must be an `inet_connection_sock`.
#[inline]
unsafe fn area<T>(sk: *mut ffi::sock) -> *mut Layout<T> {
    // SAFETY: The caller vouches for `sk`.
    unsafe { (&raw mut (*sk.cast::<ffi::inet_connection_sock>()).icsk_ca_priv).cast() }
}

impl Shared {
    /// The shared part, if one of our algorithms has a value in the socket.
    ///
    /// # Safety
    ///
    /// `sk` must be an `inet_connection_sock` that outlives `'a`. It need not be locked.
    #[inline]
    pub(crate) unsafe fn of<'a>(sk: *mut ffi::sock) -> Option<&'a Self> {
        // SAFETY: The caller vouches for `sk`. The read is volatile as it may race.
        unsafe {
            let home = (&raw const (*area::<()>(sk)).home).read_volatile();
            ptr::eq(home, sk).then(|| Self::unchecked(sk))
        }
    }

    /// # Safety
    ///
    /// As for [`Self::of`]. The result may be written only while the socket uses our algorithm.
    #[inline]
    pub(super) unsafe fn unchecked<'a>(sk: *mut ffi::sock) -> &'a Self {
        // SAFETY: The area is valid, and `Shared` is atomics for which any bits will do.
        unsafe { &(*area::<()>(sk)).shared }
    }

    fn reset(&self) {
        self.advice.store(0, Relaxed);
        self.prior_rcv_nxt.store(0, Relaxed);
        self.alpha.store(0, Relaxed);
        self.ce.store(0, Relaxed);
        self.scatters.store(0, Relaxed);
        self.marks.store(0, Relaxed);
        self.batch_limit.store(0, Relaxed);
    }
}

/// The private area of one socket.
///
/// # Invariants
///
/// The socket is valid. If `home` is its address, `value` is initialised.
pub(super) struct Private<T>(*mut ffi::sock, PhantomData<T>);

impl<T> Private<T> {
    /// Whether so many bytes at the end of the area stay unused.
    pub(super) const fn leaves(bytes: usize) -> bool {
        size_of::<Layout<T>>().saturating_add(bytes) <= ffi::MPTCP_CC_PRIVATE_SIZE as usize
    }

    /// # Safety
    ///
    /// `sk` must be an `inet_connection_sock` that outlives the result and uses this module's
    /// algorithm, and this module must always name the same `T`.
    #[inline]
    pub(super) unsafe fn of(sk: *mut ffi::sock) -> Self {
        const {
            assert!(
                size_of::<Layout<T>>() <= ffi::MPTCP_CC_PRIVATE_SIZE as usize,
                "the law's state does not fit in a socket"
            );
            assert!(align_of::<Layout<T>>() <= align_of::<u64>());
        }
        Self(sk, PhantomData)
    }

    /// # Safety
    ///
    /// The caller must hold the socket's lock, and must let the result go before anything that can
    /// call back into this module for the same socket.
    #[inline]
    pub(super) unsafe fn value<'a>(&self) -> Option<&'a mut T> {
        // SAFETY: Under the lock no one writes `home`. The value is initialised if that matches,
        // and the caller rules out any other reference.
        unsafe {
            let area = area::<T>(self.0);
            ptr::eq((*area).home, self.0).then(|| (*area).value.assume_init_mut())
        }
    }

    /// Clears the shared part, and then stores what `make` returns. Any earlier value is forgotten.
    ///
    /// # Safety
    ///
    /// The caller must hold the socket's lock, and no result of [`Self::value`] may be alive.
    pub(super) unsafe fn put(&self, make: impl FnOnce() -> T) {
        // SAFETY: The area is valid, and the caller has it to itself but for atomic reads.
        unsafe {
            let area = area::<T>(self.0);
            (*area).shared.reset();
            (*area).value.write(make());
            (&raw mut (*area).home).write_volatile(self.0);
        }
    }

    /// Moves the value out, if there is one.
    ///
    /// # Safety
    ///
    /// As for [`Self::put`], or the socket must be unreachable.
    pub(super) unsafe fn take(&self) -> Option<T> {
        // SAFETY: The value is initialised if `home` matches, and clearing that stops a second read.
        unsafe {
            let area = area::<T>(self.0);
            ptr::eq((*area).home, self.0).then(|| {
                (&raw mut (*area).home).write_volatile(ptr::null());
                (*area).value.assume_init_read()
            })
        }
    }
}
