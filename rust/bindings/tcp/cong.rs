// SPDX-License-Identifier: GPL-2.0

//! `struct tcp_congestion_ops`, filled in from an [`Algorithm`].
//!
//! The callbacks run with the subflow's own socket lock held, often in softirq, unless noted. None
//! takes the MPTCP socket's lock or walks its list of subflows. Each must allow for this:
//!
//! - `init`: `TCP_CONGESTION` can bring it before the SYN is sent, and it does not come again. A
//!   route's `congctl` can then swap the algorithm with no `release`. So a connecting socket gets
//!   no state until its first ACK.
//! - `release` (or the socket is dying): 6.12 calls it without `init`, and for the MPTCP socket,
//!   which is no `tcp_sock`.
//! - `cong_avoid`, `in_ack_event`: They come during the handshake too.
//! - `ssthresh`: It comes from timers and from a transmit that a full queue dropped, so sending an
//!   ACK can re-enter the module.
//! - `set_state`: `tcp_disconnect` calls it after zeroing the state, and a child gets it with a
//!   copy of its listener's. A smaller path MTU enters the state of a timeout, but with the timer
//!   still armed.
//! - `cwnd_event`: It sends DCTCP's extra ACK, so it holds no reference to the state.
//! - `min_tso_segs`: It comes before every burst, also from inside other callbacks, so it holds no
//!   reference to the state. Only laws that scatter have it.
//! - `cong_control`: It replaces `cong_avoid` under a rate-based law, and comes during recovery
//!   too. The sample lives for the call.
//! - `undo_cwnd`: A window law has Reno's own.
//! - `get_info` (unlocked): It reads only atomics, for which any bits are valid.
//!
//! C header: `include/net/tcp.h`

use core::marker::PhantomData;
use core::sync::atomic::Ordering::Relaxed;

use kernel::error::to_result;
use kernel::ffi::c_int;
use kernel::prelude::*;

use super::algorithm::{Algorithm, State};
use super::echo;
use super::private::{Private, Shared};
use super::sock::Sock;
use crate::once::Once;
use crate::{ffi, text};

pub(super) type Table = Once<ffi::tcp_congestion_ops>;

pub(super) static REGISTERED: Table = Once::new();

/// For sockets whose peer refused ECN. The kernel sends ECN-capable packets whenever the table in
/// use asks for ECN, so those sockets move to this copy, which does not.
static WITHOUT_ECN: Table = Once::new();

/// Offers an algorithm to sockets.
///
/// # Invariants
///
/// [`REGISTERED`] is registered.
pub struct Registration(());

impl Registration {
    /// Succeeds at most once in a module.
    pub fn new<A: Algorithm>(module: &'static ThisModule) -> Result<Self> {
        let plain = Callbacks::<A>::table(module);
        let mut ops = plain;
        if A::ECN {
            ops.flags = ffi::MPTCP_CC_NEEDS_ECN;
            // Marks keep a socket out of `cong_avoid`, so `in_ack_event` counts the round trips.
            ops.cong_avoid = Some(Callbacks::<A>::cong_avoid::<false>);
            ops.in_ack_event = Some(Callbacks::<A>::in_ack_event);
            ops.cwnd_event = Some(Callbacks::<A>::cwnd_event);
        }
        WITHOUT_ECN.fill(plain)?;
        Self::register(ops)
    }

    /// `ops` must be from [`Callbacks::table`].
    pub(super) fn register(ops: ffi::tcp_congestion_ops) -> Result<Self> {
        let ops = REGISTERED.fill(ops)?;
        // SAFETY: The tables are static, and each socket that uses them holds a reference to
        // their owner.
        to_result(unsafe { ffi::tcp_register_congestion_control(ops) })?;
        Ok(Self(()))
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: The table is registered. The call waits for readers that hold no reference.
        unsafe { ffi::tcp_unregister_congestion_control(REGISTERED.get()) }
    }
}

/// The C entry points.
pub(super) struct Callbacks<A>(PhantomData<A>);

impl<A: Algorithm> Callbacks<A> {
    pub(super) fn table(module: &'static ThisModule) -> ffi::tcp_congestion_ops {
        const { assert!(A::NAME.len() < 16, "a name has at most 15 bytes") };
        let mut ops = ffi::tcp_congestion_ops {
            owner: module.as_ptr().cast(),
            init: Some(Self::init),
            release: Some(Self::release),
            cong_avoid: Some(Self::cong_avoid::<true>),
            ssthresh: Some(Self::ssthresh),
            set_state: Some(Self::set_state),
            undo_cwnd: Some(ffi::tcp_reno_undo_cwnd),
            ..Default::default()
        };
        if A::ECN {
            ops.get_info = Some(Self::get_info);
        }
        if A::SCATTERS {
            ops.min_tso_segs = Some(Self::min_tso_segs);
        }
        text::copy_name(A::NAME, &mut ops.name);
        ops
    }

    /// # Safety
    ///
    /// `sk` must be a callback's locked socket, and the results must not outlive the callback.
    #[inline]
    pub(super) unsafe fn enter<'a>(sk: *mut ffi::sock) -> (&'a Sock, Option<&'a mut A>) {
        // SAFETY: The socket is locked, and nothing that an `Algorithm` can do with a `Sock` calls
        // back, so the reference to the state is the only one.
        unsafe { (Sock::from_raw(sk), Private::<A>::of(sk).value()) }
    }

    /// # Safety
    ///
    /// `sk` must be an `inet_connection_sock`. It need not be locked.
    pub(super) unsafe fn uses_table(sk: *mut ffi::sock, table: &'static Table) -> bool {
        let icsk = sk.cast::<ffi::inet_connection_sock>();
        // SAFETY: The caller vouches for `icsk`, and the pointer that is read is only compared.
        let current = unsafe { (&raw const (*icsk).icsk_ca_ops).read_volatile() };
        core::ptr::eq(current, table.get())
    }

    /// # Safety
    ///
    /// `sk` must use one of our tables, and the caller must be its only user.
    unsafe fn switch_table(sk: *mut ffi::sock, table: &'static Table) {
        let icsk = sk.cast::<ffi::inet_connection_sock>();
        // SAFETY: Both tables have the same owner, so the socket's module reference covers either.
        unsafe { (&raw mut (*icsk).icsk_ca_ops).write_volatile(table.get()) }
    }

    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses one of our tables.
    unsafe extern "C" fn init(sk: *mut ffi::sock) {
        // SAFETY: The socket is locked, and no reference to the state is alive.
        unsafe {
            Self::release(sk);
            // `TCP_CONGESTION` can bring the one `init` before the handshake. Sequence numbers and
            // ECN are unknown then, and a route may yet swap the algorithm without a release.
            if !ffi::mptcp_cc_is_connecting(sk) {
                Self::start(sk);
            }
        }
    }

    /// Makes up for an `init` that came too early.
    ///
    /// # Safety
    ///
    /// As for [`Self::start`].
    #[cold]
    pub(super) unsafe fn start_late(sk: *mut ffi::sock) {
        // SAFETY: The caller vouches for `sk`. Once the kernel has called `init`, it will call
        // `release`.
        unsafe {
            if !ffi::mptcp_cc_is_initialised(sk) {
                return;
            }
            if !ffi::mptcp_cc_is_connecting(sk) {
                Self::start(sk);
            } else if A::ECN && !ffi::mptcp_cc_ecn_negotiated(sk) {
                // This is the SYN-ACK, and the first data leaves before the next ACK comes.
                ffi::mptcp_cc_ecn_dontxmit(sk);
            }
        }
    }

    /// # Safety
    ///
    /// `sk` must be a callback's locked socket, and have no state.
    #[inline(never)]
    unsafe fn start(sk: *mut ffi::sock) {
        // SAFETY: The caller vouches for `sk`, and without a state there is no reference to one.
        let sock = unsafe {
            let sock = Sock::from_raw(sk);
            Private::<A>::of(sk).put(|| A::new(sock));
            sock
        };
        if !A::ECN {
            return;
        }
        if !sock.ecn_negotiated() {
            // SAFETY: The socket is locked and uses our table.
            unsafe {
                Self::switch_table(sk, &WITHOUT_ECN);
                ffi::mptcp_cc_ecn_dontxmit(sk);
            }
        } else {
            echo::start(sock);
        }
    }

    /// # Safety
    ///
    /// `sk` must be locked or dying. It may have had no `init`, and may be an MPTCP socket, which
    /// is no `tcp_sock`.
    unsafe extern "C" fn release(sk: *mut ffi::sock) {
        // SAFETY: Any `sk` here is an `inet_connection_sock` that is locked or being destroyed.
        // Only `start` makes the area live, so with a state it is a `tcp_sock` with our table.
        unsafe {
            if let Some(state) = Private::<A>::of(sk).take() {
                drop(state);
                if A::SCATTERS {
                    Sock::from_raw(sk).scatter(false);
                }
                // The socket may connect again, to a peer that has ECN.
                if Self::uses_table(sk, &WITHOUT_ECN) {
                    Self::switch_table(sk, &REGISTERED);
                }
            }
        }
    }

    /// Every call from here is a tail call, so that an ordinary ACK needs no stack frame.
    ///
    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses one of our tables.
    unsafe extern "C" fn cong_avoid<const ROUNDS: bool>(sk: *mut ffi::sock, ack: u32, acked: u32) {
        // SAFETY: This is a callback, with its socket.
        match unsafe { Self::enter(sk) } {
            (sock, Some(state)) if !(ROUNDS && state.ends_round(ack)) => {
                state.cong_avoid(sock, ack, acked);
            }
            // SAFETY: The reference to the state is not used again.
            _ => unsafe { Self::cong_avoid_slow(sk, ack, acked) },
        }
    }

    /// # Safety
    ///
    /// As for [`Self::end_round`].
    #[cold]
    #[inline(never)]
    unsafe fn cong_avoid_slow(sk: *mut ffi::sock, ack: u32, acked: u32) {
        // SAFETY: The caller vouches for `sk`.
        match unsafe {
            Self::end_round(sk);
            Self::enter(sk)
        } {
            (sock, Some(state)) => state.cong_avoid(sock, ack, acked),
            (sock, None) => sock.reno_cong_avoid(ack, acked),
        }
    }

    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses one of our tables.
    unsafe extern "C" fn ssthresh(sk: *mut ffi::sock) -> u32 {
        // SAFETY: This is a callback, with its socket.
        match unsafe { Self::enter(sk) } {
            (sock, Some(state)) => state.ssthresh(sock),
            (sock, None) => sock.reno_ssthresh(),
        }
    }

    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses one of our tables.
    unsafe extern "C" fn set_state(sk: *mut ffi::sock, new: u8) {
        // SAFETY: This is a callback, with its socket.
        if let (sock, Some(state)) = unsafe { Self::enter(sk) } {
            let new = match u32::from(new) {
                ffi::TCP_CA_CWR => State::Reducing,
                ffi::TCP_CA_Recovery => State::Recovery,
                ffi::TCP_CA_Loss if sock.timer_is_armed() => State::Resending,
                ffi::TCP_CA_Loss => State::Timeout,
                _ => State::Open,
            };
            state.set_state(sock, new);
        }
    }

    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses one of our tables.
    unsafe extern "C" fn in_ack_event(sk: *mut ffi::sock, flags: u32) {
        // SAFETY: This is a callback, with its socket.
        if let (sock, Some(state)) = unsafe { Self::enter(sk) } {
            state.on_ack(echo::is_on_ack(sock, flags));
            if !state.ends_round(sock.snd_una()) {
                return;
            }
        }
        // SAFETY: The reference to the state has ended.
        unsafe { Self::end_round(sk) };
    }

    /// Ends a round trip, or starts the algorithm if the socket has no state.
    ///
    /// # Safety
    ///
    /// `sk` must be a callback's locked socket, with no reference to its state alive.
    #[cold]
    #[inline(never)]
    unsafe fn end_round(sk: *mut ffi::sock) {
        // SAFETY: The caller vouches for `sk`, and each reference to the state ends in its turn.
        unsafe {
            match Self::enter(sk) {
                (sock, Some(state)) => state.end_round(sock),
                (_, None) => Self::start_late(sk),
            }
        }
    }

    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses one of our tables.
    unsafe extern "C" fn cwnd_event(sk: *mut ffi::sock, event: ffi::tcp_ca_event) {
        let marked = match event.0 {
            ffi::MPTCP_CC_EVENT_IS_CE => true,
            ffi::MPTCP_CC_EVENT_NO_CE => false,
            _ => return,
        };
        // SAFETY: This is a callback, with its socket, and takes no reference to the state.
        unsafe {
            if Shared::of(sk).is_none() {
                Self::start_late(sk);
            }
            if Shared::of(sk).is_some() {
                echo::on_segment(Sock::from_raw(sk), marked);
            }
        }
    }

    /// The one callback that comes before data is sent. It answers as the kernel would without it.
    ///
    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses one of our tables.
    unsafe extern "C" fn min_tso_segs(sk: *mut ffi::sock) -> u32 {
        // SAFETY: This is a callback, with its socket, and takes no reference to the state.
        unsafe {
            if Shared::of(sk).is_some() {
                Sock::from_raw(sk).before_burst();
            }
            ffi::mptcp_cc_min_tso_segs(sk)
        }
    }

    /// # Safety
    ///
    /// The pointers must be valid. `sk` need not be locked.
    unsafe extern "C" fn get_info(
        sk: *mut ffi::sock,
        extensions: u32,
        attribute: *mut c_int,
        info: *mut ffi::tcp_cc_info,
    ) -> usize {
        // Requests have eight bits for extensions, so `ss` asks for Vegas's in place of DCTCP's.
        const WANTED: u32 =
            (1 << (ffi::INET_DIAG_DCTCPINFO - 1)) | (1 << (ffi::INET_DIAG_VEGASINFO - 1));
        if extensions & WANTED == 0 {
            return 0;
        }
        // SAFETY: The caller holds a reference to `sk`. Only single words and atomics are read.
        let (shared, enabled) = unsafe { (Shared::of(sk), Self::uses_table(sk, &REGISTERED)) };
        let mut report = ffi::tcp_dctcp_info::default();
        if let Some(shared) = shared {
            report.dctcp_enabled = enabled.into();
            report.dctcp_ce_state = shared.ce.load(Relaxed).into();
            report.dctcp_alpha = shared.alpha.load(Relaxed).into();
        }
        // SAFETY: The caller gave both pointers for us to fill.
        unsafe {
            (&raw mut (*info).dctcp).write(report);
            attribute.write(ffi::INET_DIAG_DCTCPINFO as c_int);
        }
        size_of::<ffi::tcp_dctcp_info>()
    }
}
