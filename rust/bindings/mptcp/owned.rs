// SPDX-License-Identifier: GPL-2.0

//! What can be done to a connection only where sleeping is allowed.

use core::ops::{Deref, Range};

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

    /// Rules out a fallback to TCP. Fails if one has begun.
    pub fn forbid_fallback(&self) -> bool {
        // SAFETY: The socket is valid, and we hold no spinlock.
        unsafe { ffi::mptcp_cc_forbid_fallback(self.msk()) }
    }

    /// Lets ACKs pass fragments that are queued again. Returns the data ACK, unless nothing
    /// may be sent twice: after a fallback to TCP the peer would take a copy for new data.
    fn enter_recovery(&self) -> Option<u64> {
        let msk = self.msk();
        if !self.forbid_fallback() {
            return None;
        }
        // SAFETY: We own the socket and hold no spinlock. Both fields belong to the data lock.
        unsafe {
            ffi::mptcp_cc_data_lock(msk);
            let (first, end) = (read_once!(msk, snd_una), (*msk).snd_nxt);
            ((*msk).recovery_snd_nxt, (*msk).recovery) = (end, true);
            ffi::mptcp_cc_data_unlock(msk);
            Some(first)
        }
    }

    /// Queues the outstanding fragments that hold these data sequence numbers to be sent again.
    pub fn requeue_range(&self, bytes: Range<u64>) {
        if self.enter_recovery().is_some() {
            // SAFETY: The connection is in recovery.
            unsafe { self.queue().mark_unsent(bytes.start, bytes.end) };
        }
    }

    /// Keeps a fallback to TCP from ending the stream early.
    ///
    /// If the application has closed, a fallback sends the FIN at once, ahead of all that the subflow
    /// has not been given. It spares a subflow that is marked as shut down. The FIN then follows the
    /// last byte, unless that had been sent already. So this is only for when data may be held back.
    pub fn guard_against_early_fin(&self) {
        // A second subflow forbids a fallback.
        if let Some(first) = self.subflows().next() {
            // SAFETY: We may sleep, and a subflow's lock nests inside its connection's.
            unsafe { ffi::mptcp_cc_mark_shut_down(first.sk()) }
        }
    }

    /// Queues what `subflow` holds to be sent again. It keeps its own copy, as TCP must.
    pub fn requeue(&self, subflow: &Subflow) {
        let Some(first) = self.enter_recovery() else {
            return;
        };
        let mut queue = self.queue();
        self.find_mapping(subflow, |start, end| {
            if before(first, end) {
                // SAFETY: The connection is in recovery.
                unsafe { queue.mark_unsent(start, end) };
            }
            false
        });
    }

    /// Whether `subflow` has yet to deliver the oldest outstanding byte.
    pub fn oldest_is_on(&self, subflow: &Subflow) -> bool {
        let oldest = self.snd_una();
        self.find_mapping(subflow, |start, end| {
            !before(oldest, start) && before(oldest, end)
        })
    }

    /// Whether any range of data sequence numbers that `subflow` holds is `wanted`.
    fn find_mapping(&self, subflow: &Subflow, mut wanted: impl FnMut(u64, u64) -> bool) -> bool {
        let sk = subflow.sk();
        let is_wanted = |skb: *mut ffi::sk_buff| {
            // SAFETY: The packet is in a queue of the locked subflow, and keeps its mapping.
            let mapping = unsafe { ffi::mptcp_cc_mapping(skb).as_ref() };
            mapping
                .is_some_and(|it| wanted(it.data_seq, it.data_seq.wrapping_add(it.data_len.into())))
        };
        // SAFETY: We may sleep, and a subflow's lock nests inside its connection's. It keeps both
        // of TCP's queues still.
        unsafe {
            ffi::mptcp_cc_lock_sock(sk);
            let sent = packets(ffi::mptcp_cc_first_sent(sk), |skb| {
                ffi::mptcp_cc_next_sent(skb)
            });
            let unsent = packets(ffi::mptcp_cc_first_unsent(sk), |skb| {
                ffi::mptcp_cc_next_unsent(sk, skb)
            });
            let found = sent.chain(unsent).any(is_wanted);
            ffi::release_sock(sk);
            found
        }
    }
}

/// Walks a queue that ends with null.
fn packets(
    first: *mut ffi::sk_buff,
    next: impl Fn(*mut ffi::sk_buff) -> *mut ffi::sk_buff,
) -> impl Iterator<Item = *mut ffi::sk_buff> {
    let non_null = |skb: *mut ffi::sk_buff| (!skb.is_null()).then_some(skb);
    core::iter::successors(non_null(first), move |&skb| non_null(next(skb)))
}

impl Deref for Owned {
    type Target = Connection;

    #[inline]
    fn deref(&self) -> &Connection {
        &self.0
    }
}
