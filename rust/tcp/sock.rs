// SPDX-License-Identifier: GPL-2.0

//! A locked TCP socket.
//!
//! C header: `include/net/tcp.h`

use core::net::Ipv6Addr;
use core::ptr::NonNull;

use kernel::types::Opaque;
use mptcp_cc_laws::assist::USUAL_BUFFER;
use mptcp_cc_laws::params::{DeviceName, Endpoints, Identity};
use mptcp_cc_laws::window::Whole;

use crate::ffi;
use crate::group::Key;
use crate::rcu::ReadGuard;

/// A `struct tcp_sock`.
///
/// # Invariants
///
/// Whoever has a reference holds the socket's lock, or has a new socket that no one else can see.
/// The socket uses this module's algorithm.
#[repr(transparent)]
pub(crate) struct Sock(Opaque<ffi::tcp_sock>);

/// Reads a field that only the lock's holder writes.
macro_rules! get {
    ($sock:expr, $($field:ident).+) => {{
        let tp = $sock.tp();
        // SAFETY: By the type invariant the socket is valid and no one else writes the field.
        unsafe { (*tp).$($field).+ }
    }};
}

/// Writes a field as `WRITE_ONCE` does, since diagnostics read some without the lock.
macro_rules! set {
    ($sock:expr, $($field:ident).+ = $value:expr) => {{
        let (tp, value) = ($sock.tp(), $value);
        // SAFETY: By the type invariant the socket is valid and no one else writes the field.
        unsafe { (&raw mut (*tp).$($field).+).write_volatile(value) }
    }};
}

impl Sock {
    /// # Safety
    ///
    /// `sk` must meet the type's invariants for all of `'a`.
    #[inline]
    pub(crate) unsafe fn from_raw<'a>(sk: *mut ffi::sock) -> &'a Self {
        // SAFETY: A `tcp_sock` starts with its `sock`, and `Self` is transparent over it. `Opaque`
        // allows the kernel's own accesses while the reference lives.
        unsafe { &*sk.cast() }
    }

    #[inline]
    fn tp(&self) -> *mut ffi::tcp_sock {
        self.0.get()
    }

    #[inline]
    pub(crate) fn as_raw(&self) -> *mut ffi::sock {
        self.tp().cast()
    }

    /// The window and the slow-start threshold.
    #[inline]
    pub(crate) fn whole(&self) -> Whole {
        Whole {
            window: get!(self, snd_cwnd),
            threshold: get!(self, snd_ssthresh),
        }
    }

    /// Sets both, keeping the window between 1 and the route's limit.
    #[inline]
    pub(crate) fn set_whole(&self, whole: Whole) {
        let window = whole.window.min(self.max_window()).max(1);
        set!(self, snd_cwnd = window);
        set!(self, snd_ssthresh = whole.threshold);
    }

    /// Whether no congestion has been met yet.
    #[inline]
    pub(crate) fn is_in_first_slow_start(&self) -> bool {
        get!(self, snd_ssthresh) >= ffi::TCP_INFINITE_SSTHRESH
    }

    #[inline]
    pub(crate) fn max_window(&self) -> u32 {
        get!(self, snd_cwnd_clamp)
    }

    /// The window when the current reduction began.
    #[inline]
    pub(crate) fn prior_window(&self) -> u32 {
        get!(self, prior_cwnd)
    }

    /// Whether the window, not the application or the receiver, holds the sender back.
    #[inline]
    pub(crate) fn is_window_limited(&self) -> bool {
        // SAFETY: The socket is valid and locked.
        unsafe { ffi::mptcp_cc_is_cwnd_limited(self.as_raw()) }
    }

    #[inline]
    pub(crate) fn mss(&self) -> u32 {
        get!(self, mss_cache)
    }

    /// The smoothed round-trip time in microseconds; 0 before the first sample.
    #[inline]
    pub(crate) fn rtt(&self) -> u32 {
        get!(self, srtt_us).div_ceil(8)
    }

    /// The round trip of the newest segment that was acknowledged, in microseconds.
    pub(crate) fn latest_rtt(&self) -> u32 {
        get!(self, rack.rtt_us)
    }

    /// The shortest recent round trip, in microseconds.
    pub(crate) fn min_rtt(&self) -> u32 {
        // SAFETY: The socket is valid and locked.
        unsafe { ffi::mptcp_cc_min_rtt(self.as_raw()) }
    }

    /// When the kernel last looked at this socket, in microseconds on a clock common to all.
    #[inline]
    pub(crate) fn now(&self) -> u64 {
        get!(self, tcp_mstamp)
    }

    #[inline]
    pub(crate) fn snd_una(&self) -> u32 {
        get!(self, snd_una)
    }

    #[inline]
    pub(crate) fn snd_nxt(&self) -> u32 {
        get!(self, snd_nxt)
    }

    #[inline]
    pub(crate) fn rcv_nxt(&self) -> u32 {
        get!(self, rcv_nxt)
    }

    #[inline]
    pub(crate) fn bytes_acked(&self) -> u64 {
        get!(self, bytes_acked)
    }

    /// Segments delivered, and how many of them were marked. Both wrap.
    #[inline]
    pub(crate) fn delivered(&self) -> (u32, u32) {
        (get!(self, delivered), get!(self, delivered_ce))
    }

    #[inline]
    pub(crate) fn reno_cong_avoid(&self, ack: u32, acked: u32) {
        // SAFETY: The socket is valid and locked. Reno calls no congestion control callback.
        unsafe { ffi::tcp_reno_cong_avoid(self.as_raw(), ack, acked) }
    }

    #[inline]
    pub(crate) fn reno_ssthresh(&self) -> u32 {
        // SAFETY: The socket is valid and locked. Reno calls no congestion control callback.
        unsafe { ffi::tcp_reno_ssthresh(self.as_raw()) }
    }

    #[inline]
    pub(crate) fn ecn_negotiated(&self) -> bool {
        // SAFETY: The socket is valid and locked.
        unsafe { ffi::mptcp_cc_ecn_negotiated(self.as_raw()) }
    }

    /// Sets whether outgoing ACKs carry ECE.
    #[inline]
    pub(crate) fn echo_congestion(&self, on: bool) {
        let bit = ffi::MPTCP_CC_DEMAND_CWR as u8;
        let others = get!(self, ecn_flags) & !bit;
        set!(self, ecn_flags = others | if on { bit } else { 0 });
    }

    #[inline]
    pub(crate) fn has_delayed_ack(&self) -> bool {
        get!(self, inet_conn.icsk_ack.pending) & ffi::ICSK_ACK_TIMER as u8 != 0
    }

    /// Has the segment in hand acknowledged without delay.
    #[inline]
    pub(crate) fn ack_at_once(&self) {
        let pending = get!(self, inet_conn.icsk_ack.pending) | ffi::ICSK_ACK_NOW as u8;
        set!(self, inet_conn.icsk_ack.pending = pending);
    }

    /// Whether the application has more to send than the buffers take.
    #[inline]
    pub(crate) fn writer_is_blocked(&self) -> bool {
        // SAFETY: The socket is locked, under which TCP itself reads the same flag. A
        // `struct socket` is freed a grace period after it is detached.
        unsafe {
            let _rcu = ReadGuard::new();
            ffi::mptcp_cc_writer_is_blocked(self.as_raw())
        }
    }

    /// As much of the `wanted` multiple of the window as is safe for a send buffer. The kernel adds
    /// up those of as many as 64 subflows in an `int`.
    #[inline(never)]
    pub(crate) fn safe_buffer_multiple(&self, wanted: u32) -> u32 {
        const INITIAL_WINDOW: u32 = 10;
        // An upper bound on what the kernel charges for a segment.
        let mss = self.mss().max(get!(self, rx_opt.mss_clamp).into());
        let segment = mss.saturating_add(2048).saturating_mul(2);
        let segments = self.whole().window.max(INITIAL_WINDOW);
        let segments = segments.max(get!(self, reordering).saturating_add(1));
        let most = (i32::MAX as u32 / 64).checked_div(segment.saturating_mul(segments));
        wanted.min(most.unwrap_or(0)).max(USUAL_BUFFER)
    }

    /// In bytes per second.
    #[inline]
    pub(crate) fn pacing_rate(&self) -> u64 {
        get!(self, inet_conn.icsk_inet.sk.sk_pacing_rate) as u64
    }

    /// Has TCP spread its segments out. Returns whether it did not already.
    pub(crate) fn start_pacing(&self) -> bool {
        // SAFETY: The socket is valid.
        unsafe { ffi::mptcp_cc_start_pacing(self.as_raw()) }
    }

    /// Undoes [`Self::start_pacing`].
    pub(crate) fn stop_pacing(&self) {
        // SAFETY: The socket is valid.
        unsafe { ffi::mptcp_cc_stop_pacing(self.as_raw()) }
    }

    /// MPTCP's state, if the socket is or may yet become a subflow.
    #[inline]
    pub(crate) fn subflow_context(&self) -> Option<NonNull<ffi::mptcp_subflow_context>> {
        // SAFETY: The socket is valid and locked.
        NonNull::new(unsafe { ffi::mptcp_cc_subflow_context(self.as_raw()) })
    }

    /// What tells this subflow's connection from all others, once its handshake is done.
    pub(crate) fn connection(&self) -> Option<Key> {
        let mut token = 0;
        // SAFETY: The socket is locked, which keeps its subflow context in place. The result may
        // dangle, but only its address is used.
        let conn = unsafe { ffi::mptcp_cc_connection(self.as_raw(), &mut token) };
        (!conn.is_null()).then_some(Key {
            namespace: self.net() as usize,
            socket: conn as usize,
            token,
        })
    }

    #[inline]
    pub(crate) fn net(&self) -> *mut ffi::net {
        // SAFETY: The socket is valid.
        unsafe { ffi::mptcp_cc_sock_net(self.as_raw()) }
    }

    pub(crate) fn endpoints(&self) -> Endpoints {
        let sk = self.as_raw();
        let (mut src, mut dst) = ([0u32; 4], [0u32; 4]);
        let address = |words: [u32; 4]| {
            let join = |all: u128, word: &u32| (all << 32) | u128::from(u32::from_be(*word));
            Ipv6Addr::from(words.iter().fold(0, join)).to_canonical()
        };
        // SAFETY: The socket is valid and locked, and an `in6_addr` is four 32-bit words.
        unsafe {
            ffi::mptcp_cc_addresses(sk, src.as_mut_ptr().cast(), dst.as_mut_ptr().cast());
            Endpoints {
                src: address(src),
                dst: address(dst),
                sport: ffi::mptcp_cc_sport(sk),
                dport: ffi::mptcp_cc_dport(sk),
            }
        }
    }

    /// What per-path rules match on.
    pub(crate) fn identity(&self, _rcu: &ReadGuard) -> Identity {
        let mut device = DeviceName::default();
        // SAFETY: The socket is valid, and the guard proves an RCU read-side section.
        let name = unsafe { ffi::mptcp_cc_device_name_rcu(self.as_raw()) };
        if !name.is_null() {
            for (index, byte) in device.0.iter_mut().take(15).enumerate() {
                // SAFETY: The route keeps its device until a grace period ends, and a name has 16
                // bytes. A rename can race with this, and then only misleads the next match.
                *byte = unsafe { name.cast::<u8>().add(index).read_volatile() };
                if *byte == 0 {
                    break;
                }
            }
        }
        Identity {
            endpoints: self.endpoints(),
            device,
            mark: get!(self, inet_conn.icsk_inet.sk.sk_mark),
        }
    }
}
