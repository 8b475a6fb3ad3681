// SPDX-License-Identifier: GPL-2.0

//! A locked MPTCP socket.

use core::mem::offset_of;
use core::ops::Deref;
use core::ptr;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use kernel::types::Opaque;

use super::queue::{before, Queue};
use super::subflow::Subflow;
use crate::ffi::{self, read_once};
use crate::net::Socket;

/// What can be read of a scheduler without the lock. It starts as zeros, also after a `disconnect`.
///
/// It lies in the MPTCP socket's own `icsk_ca_priv`, which the kernel only ever zeroes: congestion
/// control belongs to the subflows.
pub type Memory = [AtomicU32; 26];

/// # Safety
///
/// `msk` must stay allocated for `'a`.
#[inline]
pub(super) unsafe fn memory<'a>(msk: *mut ffi::mptcp_sock) -> &'a Memory {
    const { assert!(size_of::<Memory>() <= ffi::MPTCP_CC_PRIVATE_SIZE as usize) };
    // SAFETY: The area is large enough and aligned, and any bits will do for atomics.
    unsafe { &*(&raw const (*msk).sk.icsk_ca_priv).cast() }
}

/// A `struct mptcp_sock`.
///
/// # Invariants
///
/// Whoever has a reference owns the socket, or holds its spinlock while no one does. A subflow's
/// lock may be held as well.
#[repr(transparent)]
pub struct Connection(Opaque<ffi::mptcp_sock>);

/// Reads a field, which ACKs may be changing.
macro_rules! get {
    ($connection:expr, $($field:ident).+) => {{
        let msk = $connection.msk();
        // SAFETY: The socket is valid, and the field is a plain number.
        unsafe { read_once!(msk, $($field).+) }
    }};
}

/// How far `to` is ahead of `from`, if it is.
#[inline]
fn distance(from: u64, to: u64) -> u32 {
    (to.wrapping_sub(from) as i64).clamp(0, u32::MAX.into()) as u32
}

impl Connection {
    /// # Safety
    ///
    /// `msk` must meet the type's invariant for all of `'a`.
    #[inline]
    pub(super) unsafe fn from_raw<'a>(msk: *mut ffi::mptcp_sock) -> &'a Self {
        // SAFETY: The caller vouches for `msk`, and `Self` is transparent over it.
        unsafe { &*msk.cast() }
    }

    #[inline]
    pub(super) fn msk(&self) -> *mut ffi::mptcp_sock {
        self.0.get()
    }

    /// The result must not be kept across a call into the kernel, which may free fragments.
    #[inline]
    pub(super) fn queue(&self) -> Queue<'_> {
        // SAFETY: The lock is held, and ACKs leave the queue alone until it is released.
        unsafe { Queue::of(self.msk()) }
    }

    /// Its subflows, oldest first.
    #[inline]
    pub fn subflows(&self) -> impl Iterator<Item = &Subflow> + Clone {
        // SAFETY: The socket is valid.
        let head = unsafe { &raw mut (*self.msk()).conn_list };
        let mut link = head;
        core::iter::from_fn(move || {
            // SAFETY: The list belongs to the lock, and every link but its head is a subflow's.
            unsafe {
                let next = (*link).next;
                if ptr::eq(next, head) {
                    return None;
                }
                link = next;
                let context = next.byte_sub(offset_of!(ffi::mptcp_subflow_context, node));
                Some(Subflow::from_raw(context.cast()))
            }
        })
    }

    /// The scheduler's memory.
    #[inline]
    pub fn memory(&self) -> &Memory {
        // SAFETY: The socket is valid for as long as `self`.
        unsafe { memory(self.msk()) }
    }

    pub(super) fn clear_memory(&self) {
        for word in self.memory() {
            word.store(0, Relaxed);
        }
    }

    /// The size of the fragment that is to be sent next, or 0.
    #[inline]
    pub fn next_fragment(&self) -> u32 {
        self.queue().pending().map_or(0, |(_, length)| length)
    }

    /// Where that fragment starts.
    #[inline]
    pub fn next_sequence(&self) -> u64 {
        self.queue()
            .pending()
            .map_or(self.snd_nxt(), |(start, _)| start)
    }

    /// The first data sequence number that no subflow has been given.
    #[inline]
    pub fn snd_nxt(&self) -> u64 {
        get!(self, snd_nxt)
    }

    /// The number that `ss -e` shows for the socket.
    pub fn cookie(&self) -> u64 {
        // SAFETY: The socket is valid.
        unsafe { ffi::mptcp_cc_cookie(self.as_raw()) }
    }

    /// Counts the next fragment in `bytes_retrans`, if it has been sent before.
    #[inline]
    pub(super) fn count_if_resent(&self) {
        match self.queue().pending() {
            Some((start, length)) if before(start, get!(self, snd_nxt)) => {
                let again = length.min(distance(start, self.snd_nxt()));
                let total = self.bytes_resent().wrapping_add(again.into());
                // SAFETY: The count belongs to the lock.
                unsafe { (*self.msk()).bytes_retrans = total };
            }
            _ => (),
        }
    }

    /// Bytes that were given to a subflow once more.
    #[inline]
    pub fn bytes_resent(&self) -> u64 {
        get!(self, bytes_retrans)
    }

    /// Bytes that no subflow has been given yet, and one for a DATA_FIN.
    #[inline]
    pub fn unsent(&self) -> u32 {
        distance(get!(self, snd_nxt), get!(self, write_seq))
    }

    /// The first data sequence number that is not acknowledged.
    #[inline]
    pub fn snd_una(&self) -> u64 {
        get!(self, snd_una)
    }

    /// The receiver's window, in bytes.
    #[inline]
    pub fn peer_window(&self) -> u32 {
        distance(self.snd_una(), get!(self, wnd_end))
    }

    /// Whether the peer has shown, after the SYNs, that MPTCP's options get through.
    #[inline]
    pub fn is_fully_established(&self) -> bool {
        get!(self, fully_established)
    }

    /// Whether a damaged checksum could still cause a fallback to TCP that loses data.
    ///
    /// After a fallback the peer numbers the data by the subflow's sequence. A probe of a shut window
    /// advances that with no new data, so the peer would wait for a byte that never comes.
    /// This holds from when the window shuts, so that there is time to act before it opens.
    #[inline]
    pub fn fallback_would_lose_data(&self) -> bool {
        let has_probed = |first: &Subflow| {
            first.implied_sequence().wrapping_sub(self.snd_nxt() as u32) as i32 > 0
        };
        get!(self, csum_enabled)
            && get!(self, allow_infinite_fallback)
            && (self.peer_window() == 0 || self.subflows().next().is_some_and(has_probed))
    }

    /// Whether the application has more to send than the buffer takes.
    #[inline]
    pub fn writer_is_blocked(&self) -> bool {
        // SAFETY: The lock keeps the `struct socket` attached.
        !get!(self, snd_data_fin_enable) && unsafe { ffi::mptcp_cc_has_no_space(self.as_raw()) }
    }

    /// The size of the send buffer.
    #[inline]
    pub fn send_buffer(&self) -> u32 {
        get!(self, sk.icsk_inet.sk.sk_sndbuf).max(0) as u32
    }

    /// The most that the kernel's own tuning would make it, with this many subflows.
    #[inline]
    pub fn max_send_buffer(&self, subflows: u32) -> u32 {
        // SAFETY: The socket is valid.
        if unsafe { ffi::mptcp_cc_sndbuf_is_locked(self.as_raw()) } {
            return self.send_buffer();
        }
        let net = self.net().as_raw();
        // SAFETY: The namespace is valid, and the sysctl is a plain number.
        let [_, _, each] = unsafe { read_once!(net, ipv4.sysctl_tcp_wmem) };
        (each.max(0) as u32)
            .saturating_mul(subflows)
            .min(i32::MAX as u32)
    }

    /// Makes the send buffer `extra` bytes larger than the kernel would, within its limit. The kernel
    /// sets it anew when a subflow's changes.
    #[inline]
    pub fn extend_send_buffer(&self, extra: u32, limit: u32) {
        // SAFETY: The socket is valid.
        if unsafe {
            ffi::mptcp_cc_sndbuf_is_locked(self.as_raw())
                || ffi::mptcp_cc_lacks_memory(self.as_raw())
        } {
            return;
        }
        let usual = self
            .subflows()
            .map(Subflow::send_buffer)
            .fold(0, u32::saturating_add);
        let bytes = usual
            .saturating_add(extra)
            .min(limit)
            .max(usual)
            .min(i32::MAX as u32);
        // SAFETY: The size belongs to the lock, and others read it with `READ_ONCE`.
        unsafe { (&raw mut (*self.as_raw()).sk_sndbuf).write_volatile(bytes as i32) };
    }

    /// Whether the application has closed the socket, and the kernel is counting down to its reset.
    #[inline]
    pub fn is_orphan(&self) -> bool {
        // SAFETY: The socket is valid.
        unsafe { ffi::mptcp_cc_is_orphan(self.msk()) }
    }

    /// Has that count start `micros` ago, unless it started later.
    pub fn postpone_reset(&self, micros: u32) {
        // SAFETY: The socket is valid and locked, as for the kernel's own use of the timer.
        unsafe { ffi::mptcp_cc_postpone_reset(self.msk(), micros) }
    }

    /// Sets how long the data ACK may stand still before a review, from its next move on.
    #[inline]
    pub fn set_review_interval(&self, micros: u32) {
        // SAFETY: The interval belongs to the lock.
        unsafe { (*self.msk()).timer_ival = ffi::mptcp_cc_usecs_to_jiffies(micros) };
    }

    /// Makes sure that a review will come.
    #[inline]
    pub(super) fn keep_timer_running(&self) {
        // SAFETY: The socket is valid and locked, as for the kernel's own use of the timer.
        unsafe { ffi::mptcp_cc_start_rtx_timer(self.msk()) }
    }
}

impl Deref for Connection {
    type Target = Socket;

    #[inline]
    fn deref(&self) -> &Socket {
        // SAFETY: An `mptcp_sock` starts with its `inet_sock`, and is valid while `self` is.
        unsafe { Socket::from_raw(self.msk().cast()) }
    }
}
