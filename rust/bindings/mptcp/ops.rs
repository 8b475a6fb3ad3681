// SPDX-License-Identifier: GPL-2.0

//! `struct mptcp_sched_ops`, filled in from a [`Scheduler`].
//!
//! The MPTCP socket is locked in the send and retransmit hooks, so its list of subflows and its
//! queue of fragments hold still. The subflows' TCP fields are racy reads. Each hook must allow for
//! this:
//!
//! - send (process context, or softirq with a subflow's lock): Success with no subflow, or with one
//!   that cannot send, makes the kernel spin. The bindings return success only after marking one
//!   that can. A refusal arms no timer. The engine waits only while a path holds data, and the
//!   bindings start the timer at every refusal.
//! - retransmit, our *review* (process context, with no subflow's lock): 7.3 asks again for as long
//!   as it gets a subflow, so a probe spends its budget first. The kernel's own hook may re-enter
//!   our send hook, so a review takes the state out of the socket while it runs, and keeps no
//!   reference to a fragment.
//! - `init`, `release` (the socket is new, or dying): A child starts as a copy of its listener, so
//!   `init` clears the pointer to the state. `release` frees it, once.
//!
//! C header: `include/net/mptcp.h`

use core::any::TypeId;
use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use kernel::ffi::c_int;
use kernel::prelude::*;

use super::connection::Connection;
use super::owned::Owned;
use super::scheduler::{Scheduler, Verdict};
use super::state;
use crate::compat::{self, Hooks};
use crate::net::Socket;
use crate::once::Once;
use crate::{ffi, text};

/// This module's table.
pub(super) static OURS: Once<ffi::mptcp_sched_ops> = Once::new();

/// The type of its state. It is filled in before the table.
pub(super) static STATE_TYPE: Once<TypeId> = Once::new();

/// The kernel's own, which is static. It is set before any connection gets [`OURS`].
static DEFAULT: AtomicPtr<ffi::mptcp_sched_ops> = AtomicPtr::new(ptr::null_mut());

/// Whether `ops` is the kernel's own table, which is then remembered.
///
/// # Safety
///
/// `ops` must be null or valid.
pub(super) unsafe fn recognise_default(ops: *mut ffi::mptcp_sched_ops) -> bool {
    if ops.is_null() {
        return false;
    }
    // SAFETY: The caller vouches for `ops`, and neither field changes.
    let (owner, name) = unsafe { ((*ops).owner, (*ops).name) };
    let is_default = owner.is_null() && name.starts_with(b"default\0");
    if is_default {
        DEFAULT.store(ops, Relaxed);
    }
    is_default
}

/// Whether a table that may be gone by now can be the kernel's own.
pub(super) fn may_be_default(ops: *mut ffi::mptcp_sched_ops) -> bool {
    let default = DEFAULT.load(Relaxed);
    default.is_null() || ptr::eq(ops, default)
}

/// Fills in [`OURS`]. Succeeds at most once in a module.
pub(super) fn fill<S: Scheduler>(module: &'static ThisModule) -> Result<*mut ffi::mptcp_sched_ops> {
    const { assert!(S::NAME.len() < 16, "a name has at most 15 bytes") };
    let mut ops = ffi::mptcp_sched_ops {
        owner: module.as_ptr().cast(),
        init: Some(init),
        release: Some(release::<S>),
        ..compat::scheduler_ops::<Callbacks<S>>()
    };
    text::copy_name(S::NAME, &mut ops.name);
    STATE_TYPE.fill(TypeId::of::<S::State>())?;
    OURS.fill(ops)
}

/// An accepted socket starts as a copy of its listener.
///
/// # Safety
///
/// `msk` must be a new socket.
unsafe extern "C" fn init(msk: *mut ffi::mptcp_sock) {
    // SAFETY: No one else can see the socket yet.
    unsafe {
        Connection::from_raw(msk).clear_memory();
        state::clear(msk);
    }
}

/// # Safety
///
/// Only the kernel may call this, through [`OURS`].
unsafe extern "C" fn release<S: Scheduler>(msk: *mut ffi::mptcp_sock) {
    // SAFETY: The kernel owns the socket, is in no other hook, and calls none after this.
    let (socket, state) = unsafe { (Socket::from_raw(msk.cast()), state::take::<S::State>(msk)) };
    if let Some(mut state) = state {
        S::release(socket, &mut state);
    }
}

/// Gives the kernel a verdict in its own terms.
///
/// # Safety
///
/// Must be called from the hook that `resending` names, with that hook's connection.
#[inline]
unsafe fn answer(connection: &Connection, verdict: Verdict<'_>, resending: bool) -> c_int {
    let defer = || {
        // SAFETY: The kernel's table is static, and its hook expects what ours was given.
        unsafe { compat::call_scheduler(DEFAULT.load(Relaxed), connection.msk(), resending) }
    };
    match verdict {
        // The kernel would ask for ever if it got a subflow that cannot send.
        Verdict::Use(subflow) if subflow.can_send() => {
            // SAFETY: The subflow is the connection's, and the flag belongs to its lock.
            unsafe { ffi::mptcp_cc_set_scheduled(subflow.context(), true) };
            return 0;
        }
        Verdict::Defer => return defer(),
        Verdict::Consult if defer() == 0 => {
            for subflow in connection.subflows() {
                // SAFETY: As above.
                unsafe { ffi::mptcp_cc_set_scheduled(subflow.context(), false) };
            }
        }
        _ => (),
    }
    EINVAL.to_errno()
}

struct Callbacks<S>(PhantomData<S>);

impl<S: Scheduler> Hooks for Callbacks<S> {
    unsafe extern "C" fn send(msk: *mut ffi::mptcp_sock) -> c_int {
        // SAFETY: The kernel holds the lock during the call.
        let connection = unsafe { Connection::from_raw(msk) };
        connection.queue().skip_sent();
        if connection.next_fragment() == 0 {
            return EINVAL.to_errno();
        }
        // SAFETY: The socket has our table. Nothing that a `Connection` offers calls a hook, and the
        // verdict does not borrow the state.
        let verdict = S::send(connection, unsafe { state::get(msk) });
        if let Verdict::Use(_) = verdict {
            // The kernel asks again once the burst is spent, but never splits a fragment for it.
            // SAFETY: The burst belongs to the lock.
            unsafe { (*msk).snd_burst = 1 };
            connection.count_if_resent();
        }
        // SAFETY: This is the send hook.
        let result = unsafe { answer(connection, verdict, false) };
        // The kernel starts no timer for a refusal, nor for the probe of a shut window.
        if result != 0 || connection.peer_window() == 0 {
            connection.keep_timer_running();
        }
        result
    }

    unsafe extern "C" fn resend(msk: *mut ffi::mptcp_sock) -> c_int {
        // SAFETY: The kernel calls this hook in process context, owning the socket and no subflow.
        // The state is back in its place before `answer`, from which the send hook may be called.
        unsafe {
            let (connection, mut state) = (Owned::from_raw(msk), state::take(msk));
            let verdict = S::review(connection, &mut state);
            state::put(msk, state);
            answer(connection, verdict, true)
        }
    }
}
