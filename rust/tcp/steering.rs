// SPDX-License-Identifier: GPL-2.0

//! The two numbers by which MPTCP's scheduler picks a subflow.
//!
//! It takes the one with the least `sk_wmem_queued / avg_pacing_rate`. A subflow is *parked* by a
//! rate of 1 and a few bytes of ballast, without which an empty queue would always win. It is then
//! picked only when all the others are closed, stale, or a minute behind.

use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering};

use kernel::ffi::c_int;

use crate::ffi;
use crate::rcu::ReadGuard;
use crate::sock::Sock;

/// At one byte per second, a minute's worth.
const BALLAST: c_int = 64;

/// Lets a sibling wake a parked subflow, which gets no callbacks of its own.
///
/// # Invariants
///
/// The pointer is null, or is the MPTCP context of the subflow that has the seat. The kernel frees
/// a context a grace period after it releases the algorithm, which clears the pointer.
#[derive(Default)]
pub(crate) struct Bell(AtomicPtr<ffi::mptcp_subflow_context>);

impl Bell {
    #[inline]
    pub(crate) fn is_parked(&self) -> bool {
        !self.0.load(Ordering::Relaxed).is_null()
    }

    /// Gives the subflow back to the scheduler at `rate` bytes per second, if it is parked.
    pub(crate) fn ring(&self, rate: u64) {
        let _rcu = ReadGuard::new();
        let context = self.0.swap(ptr::null_mut(), Ordering::Acquire);
        if !context.is_null() {
            // SAFETY: By the invariant the context outlives the read-side section.
            unsafe { set_rate(context, rate) };
        }
    }
}

/// # Safety
///
/// `context` must be valid.
#[inline]
unsafe fn set_rate(context: *mut ffi::mptcp_subflow_context, rate: u64) {
    // The scheduler divides by the low 32 bits. It also writes the word, under a lock that we
    // cannot take, but whichever write wins is a usable estimate.
    let rate = rate.clamp(1, u32::MAX.into()) as u32;
    // SAFETY: The caller vouches for the context.
    unsafe { ffi::mptcp_cc_set_scheduler_rate(context, rate) }
}

/// One subflow's hold on the scheduler. Its owner must call [`Self::release`] before it goes.
#[derive(Default)]
pub(crate) struct Steering {
    ballast: bool,
}

impl Steering {
    /// Whether a sibling has rung the bell since the subflow parked.
    #[inline]
    pub(crate) fn was_woken(&self, bell: &Bell) -> bool {
        self.ballast && !bell.is_parked()
    }

    /// Has the scheduler take `rate`, in bytes per second, in place of an average that can be a
    /// hundred times too high after slow start.
    #[inline]
    pub(crate) fn run(&mut self, sock: &Sock, bell: &Bell, rate: u64) {
        if self.ballast {
            self.release(sock, bell);
        }
        if let Some(context) = sock.subflow_context() {
            // SAFETY: The socket's lock keeps its context valid.
            unsafe { set_rate(context.as_ptr(), rate) };
        }
    }

    pub(crate) fn park(&mut self, sock: &Sock, bell: &Bell) {
        let Some(context) = sock.subflow_context() else {
            return;
        };
        // SAFETY: The socket is locked. `release` takes the ballast off before the kernel checks
        // that the queue is empty.
        unsafe {
            if !core::mem::replace(&mut self.ballast, true) {
                ffi::mptcp_cc_wmem_queued_add(sock.as_raw(), BALLAST);
            }
            set_rate(context.as_ptr(), 1);
        }
        // INVARIANT: The one context that is freed without a release is that of a connection which
        // was never accepted. Only a subflow that sends data is parked.
        bell.0.store(context.as_ptr(), Ordering::Release);
    }

    /// Undoes [`Self::park`].
    pub(crate) fn release(&mut self, sock: &Sock, bell: &Bell) {
        if core::mem::take(&mut self.ballast) {
            // SAFETY: No one else is using the socket, and `park` added this much.
            unsafe { ffi::mptcp_cc_wmem_queued_add(sock.as_raw(), -BALLAST) };
            bell.ring(sock.pacing_rate());
        }
    }
}
