// SPDX-License-Identifier: GPL-2.0

//! Rate samples and pacing.
//!
//! C header: `include/net/tcp.h`

use core::sync::atomic::{AtomicU16, AtomicU32, AtomicU64, Ordering::Relaxed};

use super::private::Shared;
use super::sock::{get, set, Sock};
use crate::ffi::{self, read_once};

/// What the kernel learnt from one ACK. Amounts are in segments, and times in microseconds.
#[repr(transparent)]
pub struct RateSample(ffi::rate_sample);

#[inline]
fn time(micros: isize) -> u32 {
    micros.clamp(0, i32::MAX as isize) as u32
}

impl RateSample {
    /// # Safety
    ///
    /// `sample` must be valid and unchanged for `'a`.
    #[inline]
    pub(super) unsafe fn from_raw<'a>(sample: *const ffi::rate_sample) -> &'a Self {
        // SAFETY: The caller vouches for `sample`, and `Self` is transparent over it.
        unsafe { &*sample.cast() }
    }

    /// What it newly acknowledges, in order or not.
    #[inline]
    pub fn acked(&self) -> u32 {
        self.0.acked_sacked
    }

    /// What was in flight before it.
    #[inline]
    pub fn prior_in_flight(&self) -> u32 {
        self.0.prior_in_flight
    }

    /// What had been delivered when the newest of those segments was sent.
    #[inline]
    pub fn prior_delivered(&self) -> u32 {
        self.0.prior_delivered
    }

    /// How long the deliveries since then took, or 0 if they give no rate.
    #[inline]
    pub fn interval(&self) -> u32 {
        time(self.0.interval_us)
    }

    /// That segment's round trip, or 0 if it is not known.
    #[inline]
    pub fn rtt(&self) -> u32 {
        time(self.0.rtt_us)
    }

    /// Whether the sender had too little to send at the time.
    #[inline]
    pub fn is_app_limited(&self) -> bool {
        self.0.is_app_limited
    }
}

/// What `ss -ti` shows of a path.
pub struct Model {
    /// In bytes a second.
    pub rate: u64,
    /// In microseconds.
    pub rtt: u32,
    /// The gains of the pacing rate and of the window, in 256ths.
    pub gains: [u16; 2],
}

/// A [`Model`] that can be read without the lock, at the end of the socket's private area. Any bits
/// are valid.
#[repr(C)]
pub(super) struct Shown {
    rate: AtomicU64,
    rtt: AtomicU32,
    gains: [AtomicU16; 2],
}

impl Shown {
    /// # Safety
    ///
    /// `sk` must be an `inet_connection_sock` that outlives `'a`. It need not be locked.
    #[inline]
    pub(super) unsafe fn of<'a>(sk: *mut ffi::sock) -> Option<&'a Self> {
        const AT: usize = ffi::MPTCP_CC_PRIVATE_SIZE as usize - size_of::<Shown>();
        const { assert!(AT % align_of::<Shown>() == 0) };
        // SAFETY: The caller vouches for `sk`. The place is aligned and within the area.
        unsafe {
            let area = &raw const (*sk.cast::<ffi::inet_connection_sock>()).icsk_ca_priv;
            Shared::of(sk).map(|_| &*area.byte_add(AT).cast())
        }
    }

    pub(super) fn to_diagnostics(&self) -> ffi::tcp_bbr_info {
        let (rate, [pacing, window]) = (self.rate.load(Relaxed), &self.gains);
        ffi::tcp_bbr_info {
            bbr_bw_lo: rate as u32,
            bbr_bw_hi: (rate >> 32) as u32,
            bbr_min_rtt: self.rtt.load(Relaxed),
            bbr_pacing_gain: pacing.load(Relaxed).into(),
            bbr_cwnd_gain: window.load(Relaxed).into(),
        }
    }
}

impl Sock {
    /// The data in a full segment. [`Self::mss`] leaves out MPTCP's option, and a rate worked out
    /// from that would be too high by more than a controller's margin.
    #[inline]
    pub fn payload(&self) -> u32 {
        /// A DSS option with a mapping and a short ACK.
        const OPTION: u32 = 24;
        // SAFETY: The socket is valid and locked.
        let is_subflow = unsafe { (*self.tp()).is_mptcp };
        self.mss()
            .saturating_sub(if is_subflow { OPTION } else { 0 })
    }

    /// Segments that are thought to be in the network.
    #[inline]
    pub fn in_flight(&self) -> u32 {
        let gone = get!(self, sacked_out).wrapping_add(get!(self, lost_out));
        let sent = get!(self, packets_out).wrapping_add(get!(self, retrans_out));
        sent.wrapping_sub(gone)
    }

    /// Segments that have ever been marked lost. Wraps.
    #[inline]
    pub fn lost(&self) -> u32 {
        get!(self, lost)
    }

    /// Whether all that it has sent is acknowledged.
    #[inline]
    pub fn is_idle(&self) -> bool {
        get!(self, packets_out) == 0
    }

    /// Whether it could send a segment, and has none.
    #[inline]
    pub fn has_run_dry(&self) -> bool {
        get!(self, write_seq).wrapping_sub(self.snd_nxt()) < self.payload()
            && self.in_flight() < self.window()
            && get!(self, lost_out) <= get!(self, retrans_out)
    }

    /// Whether what it sends now will give samples that are limited by the application.
    #[inline]
    pub fn is_app_limited(&self) -> bool {
        let tp = self.tp();
        // SAFETY: The socket is valid. Our scheduler writes the word without the lock.
        unsafe { read_once!(tp, app_limited) != 0 }
    }

    /// Makes that so until what is in flight has been delivered.
    #[inline]
    pub fn mark_app_limited(&self) {
        let until = get!(self, delivered).wrapping_add(self.in_flight());
        set!(self, app_limited = until.max(1));
    }

    /// Has TCP keep to the pacing rate, unless its qdisc does.
    pub fn start_pacing(&self) {
        // SAFETY: The socket is valid.
        unsafe { ffi::mptcp_cc_start_pacing(self.as_raw()) }
    }

    /// In bytes a second. It is held to the application's limit, and above zero.
    #[inline]
    pub fn set_pacing_rate(&self, rate: u64) {
        let sk = self.as_raw();
        // SAFETY: The socket is valid. Others use both words with `READ_ONCE` and `WRITE_ONCE`.
        unsafe {
            let rate = (rate.max(1) as usize).min(read_once!(sk, sk_max_pacing_rate));
            (&raw mut (*sk).sk_pacing_rate).write_volatile(rate);
        }
    }

    /// Whether the kernel is reducing the window or repairing a loss, short of a timeout.
    #[inline]
    pub fn is_reducing(&self) -> bool {
        // SAFETY: The socket is valid and locked.
        unsafe { ffi::mptcp_cc_is_reducing(self.as_raw()) }
    }

    /// Sets what diagnostics show, if the algorithm is a [`Controller`](super::Controller).
    #[inline]
    pub fn show_model(&self, model: &Model) {
        let ops = get!(self, inet_conn.icsk_ca_ops);
        // SAFETY: The socket keeps its table. A controller's state leaves that place free.
        let shown = unsafe { (*ops).cong_control.and_then(|_| Shown::of(self.as_raw())) };
        if let Some(shown) = shown {
            shown.rate.store(model.rate, Relaxed);
            shown.rtt.store(model.rtt, Relaxed);
            for (word, gain) in shown.gains.iter().zip(model.gains) {
                word.store(gain, Relaxed);
            }
        }
    }
}
