// SPDX-License-Identifier: GPL-2.0

//! The further entries of `struct tcp_congestion_ops` that a [`Controller`] has.

use core::marker::PhantomData;
use core::sync::atomic::{fence, Ordering::Acquire};

use kernel::ffi::c_int;
use kernel::prelude::*;

use super::algorithm::Controller;
use super::cong::{Callbacks, Registration, REGISTERED};
use super::private::Private;
use super::rate::{RateSample, Shown};
use crate::compat::{self, Restart};
use crate::ffi;

impl Registration {
    /// Succeeds at most once in a module.
    pub fn controlling<A: Controller>(module: &'static ThisModule) -> Result<Self> {
        const { assert!(!A::ECN && Private::<A>::leaves(size_of::<Shown>())) };
        let mut ops = ffi::tcp_congestion_ops {
            cong_avoid: None,
            cong_control: Some(Entries::<A>::cong_control),
            undo_cwnd: Some(Entries::<A>::undo_cwnd),
            sndbuf_expand: Some(sndbuf_expand),
            get_info: Some(get_info::<A>),
            ..Callbacks::<A>::table(module)
        };
        compat::hook_restart::<Entries<A>>(&mut ops);
        Self::register(ops)
    }
}

struct Entries<A>(PhantomData<A>);

impl<A: Controller> Entries<A> {
    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses our table, and `sample` valid.
    unsafe extern "C" fn cong_control(
        sk: *mut ffi::sock,
        ack: u32,
        _flags: c_int,
        sample: *const ffi::rate_sample,
    ) {
        // SAFETY: This is a callback, with its socket. The sample is the caller's own, and whole.
        // Without a state there is no reference to one.
        unsafe {
            match Callbacks::<A>::enter(sk) {
                (sock, Some(state)) => state.control(sock, ack, RateSample::from_raw(sample)),
                (_, None) => Callbacks::<A>::start_late(sk),
            }
        }
    }

    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses our table.
    unsafe extern "C" fn undo_cwnd(sk: *mut ffi::sock) -> u32 {
        // SAFETY: This is a callback, with its socket.
        match unsafe { Callbacks::<A>::enter(sk) } {
            (sock, Some(state)) => state.undo(sock).max(1),
            (sock, None) => sock.window(),
        }
    }
}

impl<A: Controller> Restart for Entries<A> {
    unsafe extern "C" fn restart(sk: *mut ffi::sock) {
        // SAFETY: This is a callback, with its socket. None of ours sends data, so none is under way.
        unsafe {
            match Callbacks::<A>::enter(sk) {
                (sock, Some(state)) => state.restart(sock),
                (_, None) => Callbacks::<A>::start_late(sk),
            }
        }
    }
}

/// A window may double in a round trip even during recovery, so it gets a buffer of three times its size.
extern "C" fn sndbuf_expand(_: *mut ffi::sock) -> u32 {
    3
}

/// # Safety
///
/// The pointers must be valid. `sk` need not be locked.
unsafe extern "C" fn get_info<A: Controller>(
    sk: *mut ffi::sock,
    extensions: u32,
    attribute: *mut c_int,
    info: *mut ffi::tcp_cc_info,
) -> usize {
    // Requests have eight bits for extensions, so `ss` asks for Vegas's in place of BBR's.
    const WANTED: u32 = (1 << (ffi::INET_DIAG_BBRINFO - 1)) | (1 << (ffi::INET_DIAG_VEGASINFO - 1));
    // SAFETY: The caller holds a reference to `sk`, and gave both pointers for us to fill.
    unsafe {
        let Some(shown) = Shown::of(sk).filter(|_| extensions & WANTED != 0) else {
            return 0;
        };
        let report = shown.to_diagnostics();
        // Another algorithm may have had the area meanwhile, and its state is not for users' eyes.
        fence(Acquire);
        if !Callbacks::<A>::uses_table(sk, &REGISTERED) {
            return 0;
        }
        (&raw mut (*info).bbr).write(report);
        attribute.write(ffi::INET_DIAG_BBRINFO as c_int);
    }
    size_of::<ffi::tcp_bbr_info>()
}
