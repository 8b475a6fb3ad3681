// SPDX-License-Identifier: GPL-2.0

//! A subflow, seen from its connection.

use core::ops::Deref;
use core::sync::atomic::Ordering::Relaxed;

use kernel::types::Opaque;

use crate::ffi::{self, read_once};
use crate::net::Socket;
use crate::tcp::private::Shared;

/// A `struct mptcp_subflow_context` with its TCP socket.
///
/// The TCP socket is not locked, so figures that are read one after another need not agree.
///
/// # Invariants
///
/// The subflow is in the list of a connection whose lock is held.
#[repr(transparent)]
pub struct Subflow(Opaque<ffi::mptcp_subflow_context>);

/// Reads a field of the TCP socket.
macro_rules! tcp {
    ($subflow:expr, $($field:ident).+) => {{
        let tp = $subflow.sk().cast::<ffi::tcp_sock>();
        // SAFETY: The list holds a reference to the socket, and the field is a plain number.
        unsafe { read_once!(tp, $($field).+) }
    }};
}

impl Subflow {
    /// # Safety
    ///
    /// `context` must meet the type's invariant for all of `'a`.
    #[inline]
    pub(super) unsafe fn from_raw<'a>(context: *mut ffi::mptcp_subflow_context) -> &'a Self {
        // SAFETY: The caller vouches for `context`, and `Self` is transparent over it.
        unsafe { &*context.cast() }
    }

    #[inline]
    pub(super) fn context(&self) -> *mut ffi::mptcp_subflow_context {
        self.0.get()
    }

    #[inline]
    pub(super) fn sk(&self) -> *mut ffi::sock {
        // SAFETY: The context is valid, and the field never changes.
        unsafe { (*self.context()).tcp_sock }
    }

    /// Its number, which its connection gives to no other.
    #[inline]
    pub fn id(&self) -> u32 {
        // SAFETY: The context is valid.
        unsafe { ffi::mptcp_cc_subflow_id(self.context()) }
    }

    /// The data sequence number of its next byte, if each of its bytes had been new data. Wraps.
    #[inline]
    pub(super) fn implied_sequence(&self) -> u32 {
        // SAFETY: The context is valid, and both fields are plain numbers. After the handshake
        // they change only under the connection's lock.
        unsafe { ffi::mptcp_cc_implied_sequence(self.context()) }
    }

    /// Whether it has joined and not begun to close.
    #[inline]
    pub fn can_send(&self) -> bool {
        // SAFETY: The context is valid.
        unsafe { ffi::mptcp_cc_can_send(self.context()) }
    }

    /// Whether either end made it a backup.
    #[inline]
    pub fn is_backup(&self) -> bool {
        // SAFETY: The context is valid.
        unsafe { ffi::mptcp_cc_is_backup(self.context()) }
    }

    /// Whether the kernel has given it up for dead.
    #[inline]
    pub fn is_stale(&self) -> bool {
        // SAFETY: The context is valid.
        unsafe { ffi::mptcp_cc_is_stale(self.context()) }
    }

    /// Keeps the kernel from counting the present review towards giving it up.
    pub fn vouch_for(&self) {
        // SAFETY: The context is valid, and the count belongs to the connection's lock.
        unsafe { ffi::mptcp_cc_clear_stale_count(self.context()) }
    }

    /// Whether its send buffer can take more.
    #[inline]
    pub fn has_memory(&self) -> bool {
        // SAFETY: The socket is valid. The kernel's scheduler makes the same call.
        unsafe { ffi::mptcp_cc_has_memory(self.sk()) }
    }

    /// What its congestion control, if it is one of ours, gave to `Sock::advise`.
    #[inline]
    pub fn advice(&self) -> u32 {
        // SAFETY: The socket is valid for as long as `self`.
        unsafe { Shared::of(self.sk()) }.map_or(0, |shared| shared.advice.load(Relaxed))
    }

    /// The size of a full segment, in bytes.
    #[inline]
    pub fn mss(&self) -> u32 {
        tcp!(self, mss_cache)
    }

    /// The congestion window, in segments.
    #[inline]
    pub fn window(&self) -> u32 {
        tcp!(self, snd_cwnd)
    }

    /// The slow-start threshold, in segments.
    #[inline]
    pub fn threshold(&self) -> u32 {
        tcp!(self, snd_ssthresh)
    }

    /// Whether TCP or its qdisc keeps to [`Self::pacing_rate`].
    #[inline]
    pub fn is_paced(&self) -> bool {
        tcp!(self, inet_conn.icsk_inet.sk.sk_pacing_status) != 0
    }

    /// In bytes per second.
    #[inline]
    pub fn pacing_rate(&self) -> u64 {
        tcp!(self, inet_conn.icsk_inet.sk.sk_pacing_rate) as u64
    }

    /// The segments in the latest sample of the delivery rate, and the microseconds they took.
    #[inline]
    pub fn rate_sample(&self) -> (u32, u32) {
        (tcp!(self, rate_delivered), tcp!(self, rate_interval_us))
    }

    /// The smoothed round trip, in microseconds.
    #[inline]
    pub fn rtt(&self) -> u32 {
        tcp!(self, srtt_us) / 8
    }

    /// Its mean deviation.
    #[inline]
    pub fn jitter(&self) -> u32 {
        tcp!(self, mdev_us) / 4
    }

    /// Segments that it has delivered. Wraps.
    #[inline]
    pub fn delivered(&self) -> u32 {
        tcp!(self, delivered)
    }

    /// The size of its own send buffer.
    #[inline]
    pub(super) fn send_buffer(&self) -> u32 {
        tcp!(self, inet_conn.icsk_inet.sk.sk_sndbuf).max(0) as u32
    }

    /// For how many microseconds its peer has not answered, up to two minutes. Between the answered
    /// probes of a closed window that is 0.
    pub fn unanswered_for(&self) -> u32 {
        // SAFETY: The socket is valid.
        unsafe { ffi::mptcp_cc_unanswered_for(self.sk()) }
    }

    /// The round trip of the newest segment that was acknowledged, in microseconds.
    #[inline]
    pub fn latest_rtt(&self) -> u32 {
        tcp!(self, rack.rtt_us)
    }

    /// The shortest recent round trip, in microseconds.
    #[inline]
    pub fn min_rtt(&self) -> u32 {
        let [least, ..] = tcp!(self, rtt_min.s);
        least.v
    }

    /// Segments sent and not yet acknowledged in order.
    #[inline]
    pub fn outstanding(&self) -> u32 {
        tcp!(self, packets_out)
    }

    /// Those of them that have arrived out of order.
    #[inline]
    pub fn sacked(&self) -> u32 {
        tcp!(self, sacked_out)
    }

    /// Those of them that are lost and not yet sent again.
    #[inline]
    pub fn to_repair(&self) -> u32 {
        tcp!(self, lost_out).saturating_sub(tcp!(self, retrans_out))
    }

    /// Those of them that are on their way.
    #[inline]
    pub fn in_flight(&self) -> u32 {
        self.outstanding()
            .saturating_sub(self.sacked())
            .saturating_sub(self.to_repair())
    }

    /// Whether any of them is lost.
    #[inline]
    pub fn has_losses(&self) -> bool {
        tcp!(self, lost_out) != 0
    }

    /// If it has run dry, says that what it delivers from here is no measure of its path.
    /// `tcp_sendmsg` does the same, and MPTCP leaves it out.
    #[inline]
    pub fn note_if_underfed(&self) {
        let in_flight = self.in_flight();
        if self.unsent() >= self.mss() || self.to_repair() != 0 || in_flight >= self.window() {
            return;
        }
        let until = tcp!(self, delivered).wrapping_add(in_flight).max(1);
        let tp = self.sk().cast::<ffi::tcp_sock>();
        // SAFETY: The list holds a reference to the socket. Its ACKs may race with this write, but
        // the word is a hint for which any value is valid, and they clear it once it is passed.
        unsafe { (&raw mut (*tp).app_limited).write_volatile(until) }
    }

    /// Bytes that it has yet to send for the first time.
    #[inline]
    pub fn unsent(&self) -> u32 {
        self.written_after(tcp!(self, snd_nxt))
    }

    /// Bytes that it was given and that are not acknowledged in order.
    #[inline]
    pub fn unacknowledged(&self) -> u32 {
        self.written_after(tcp!(self, snd_una))
    }

    /// The end of the queue moves only under the connection's lock, so it is never behind.
    #[inline]
    fn written_after(&self, sequence: u32) -> u32 {
        (tcp!(self, write_seq).wrapping_sub(sequence) as i32).max(0) as u32
    }

    /// Bytes that it has delivered.
    #[inline]
    pub fn bytes_acked(&self) -> u64 {
        tcp!(self, bytes_acked)
    }

    /// When it last had data delivered or began a flight, on the [`clock`](crate::net::clock).
    #[inline]
    pub fn last_progress(&self) -> u64 {
        tcp!(self, delivered_mstamp)
    }

    /// How often its timer has expired since it last made progress.
    #[inline]
    pub fn timeouts(&self) -> u8 {
        if self.outstanding() != 0 {
            return tcp!(self, inet_conn.icsk_retransmits);
        }
        // Without a route, or with a qdisc that drops all, TCP probes as it does a closed window.
        match self.unsent() != 0 && tcp!(self, snd_wnd) != 0 {
            true => self.probes(),
            false => 0,
        }
    }

    /// How often it has probed its peer's window since it could last send.
    #[inline]
    pub fn probes(&self) -> u8 {
        tcp!(self, inet_conn.icsk_backoff).max(tcp!(self, inet_conn.icsk_probes_out))
    }

    /// Whether it has sent a probe, or data, since its last ACK.
    #[inline]
    pub fn awaits_answer(&self) -> bool {
        tcp!(self, inet_conn.icsk_probes_out) != 0
            || tcp!(self, lsndtime).wrapping_sub(tcp!(self, rcv_tstamp)) as i32 > 0
    }

    /// Whether it holds data, and last heard that the receiver had no room.
    #[inline]
    pub fn is_shut_out(&self) -> bool {
        tcp!(self, snd_wnd) == 0 && self.unacknowledged() != 0
    }

    /// Whether its last ACK offered room, and came after that of `other`.
    #[inline]
    pub fn heard_of_room_after(&self, other: &Self) -> bool {
        tcp!(self, snd_wnd) != 0
            && tcp!(self, rcv_tstamp).wrapping_sub(tcp!(other, rcv_tstamp)) as i32 > 0
    }
}

impl Deref for Subflow {
    type Target = Socket;

    #[inline]
    fn deref(&self) -> &Socket {
        // SAFETY: The list holds a reference to the socket.
        unsafe { Socket::from_raw(self.sk()) }
    }
}
