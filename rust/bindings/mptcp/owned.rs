// SPDX-License-Identifier: GPL-2.0

//! What can be done to a connection only where sleeping is allowed.

use core::ops::Deref;

use super::connection::Connection;
use super::queue::before;
use super::subflow::Subflow;
use crate::ffi::{self, read_once};

/// A connection in process context.
///
/// # Invariants
///
/// Whoever has a reference owns the socket, and holds no other socket lock and no spinlock.
#[repr(transparent)]
pub struct Owned(Connection);

impl Owned {
    /// # Safety
    ///
    /// `msk` must meet the type's invariant for all of `'a`.
    #[inline]
    pub(super) unsafe fn from_raw<'a>(msk: *mut ffi::mptcp_sock) -> &'a Self {
        // SAFETY: The caller vouches for `msk`, and `Self` is transparent over it.
        unsafe { &*msk.cast() }
    }

    /// Lets ACKs pass fragments that are queued again. Returns the outstanding range.
    fn enter_recovery(&self) -> (u64, u64) {
        let msk = self.msk();
        // SAFETY: We own the socket and hold no spinlock. Both fields belong to the data lock.
        unsafe {
            ffi::mptcp_cc_data_lock(msk);
            let (first, end) = (read_once!(msk, snd_una), (*msk).snd_nxt);
            ((*msk).recovery_snd_nxt, (*msk).recovery) = (end, true);
            ffi::mptcp_cc_data_unlock(msk);
            (first, end)
        }
    }

    /// Queues all that is outstanding to be sent again.
    pub fn requeue_all(&self) {
        let (first, end) = self.enter_recovery();
        // SAFETY: The connection is in recovery.
        unsafe { self.queue().mark_unsent(first, end) };
    }

    /// Queues what `subflow` holds to be sent again. It keeps its own copy, as TCP must.
    pub fn requeue(&self, subflow: &Subflow) {
        let (first, _) = self.enter_recovery();
        let (sk, mut queue) = (subflow.sk(), self.queue());
        let mut mark = |skb: *mut ffi::sk_buff| {
            // SAFETY: The packet is in a queue of the locked subflow, and keeps its mapping.
            let Some(mapping) = (unsafe { ffi::mptcp_cc_mapping(skb).as_ref() }) else {
                return;
            };
            let start = mapping.data_seq;
            let end = start.wrapping_add(mapping.data_len.into());
            if before(first, end) {
                // SAFETY: The connection is in recovery.
                unsafe { queue.mark_unsent(start, end) };
            }
        };
        // SAFETY: We may sleep, and a subflow's lock nests inside its connection's. It keeps both
        // of TCP's queues still.
        unsafe {
            ffi::mptcp_cc_lock_sock(sk);
            let mut sent = ffi::mptcp_cc_first_sent(sk);
            while !sent.is_null() {
                mark(sent);
                sent = ffi::mptcp_cc_next_sent(sent);
            }
            let mut unsent = ffi::mptcp_cc_first_unsent(sk);
            while !unsent.is_null() {
                mark(unsent);
                unsent = ffi::mptcp_cc_next_unsent(sk, unsent);
            }
            ffi::release_sock(sk);
        }
    }
}

impl Deref for Owned {
    type Target = Connection;

    #[inline]
    fn deref(&self) -> &Connection {
        &self.0
    }
}
