// SPDX-License-Identifier: GPL-2.0

//! Finds connections through the kernel's table of tokens.

use core::any::TypeId;
use core::fmt;
use core::ptr::{self, NonNull};

use super::connection::{memory, Connection, Memory};
use super::ops::{OURS, STATE_TYPE};
use super::state;
use crate::ffi::{self, read_once};
use crate::net::proc::SeqFile;
use crate::net::Net;

/// An MPTCP socket that stays allocated, though it may be closed.
///
/// # Invariants
///
/// We own a reference to the socket.
pub(super) struct Held(NonNull<ffi::mptcp_sock>);

impl Held {
    /// Never sleeps.
    pub(super) fn find(net: &Net, token: u32) -> Option<Self> {
        // SAFETY: The namespace is only compared. The result comes with a reference.
        NonNull::new(unsafe { ffi::mptcp_token_get_sock(net.as_raw(), token) }).map(Self)
    }

    pub(super) fn msk(&self) -> *mut ffi::mptcp_sock {
        self.0.as_ptr()
    }

    /// An MPTCP socket that a program made holds a reference to its namespace.
    pub(super) fn net(&self) -> &Net {
        // SAFETY: The socket is allocated, and so is its namespace, which never changes.
        unsafe { Net::from_raw(ffi::mptcp_cc_sock_net(self.msk().cast())) }
    }

    /// Runs `critical` with the socket owned. Sleeps.
    pub(super) fn with_lock<R>(&self, critical: impl FnOnce(&Connection) -> R) -> R {
        // SAFETY: The socket is allocated, and is locked while the reference lives.
        unsafe {
            ffi::mptcp_cc_lock_sock(self.msk().cast());
            let result = critical(Connection::from_raw(self.msk()));
            ffi::release_sock(self.msk().cast());
            result
        }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        // SAFETY: The reference is ours.
        unsafe { ffi::mptcp_cc_sock_put(self.msk().cast()) }
    }
}

/// The number that `ss -e` shows for a connection. Never sleeps.
pub fn cookie(net: &Net, token: u32) -> Option<u64> {
    let held = Held::find(net, token)?;
    // SAFETY: The socket is allocated, and its cookie is an atomic.
    Some(unsafe { ffi::mptcp_cc_cookie(held.msk().cast()) })
}

/// Shows `look` the scheduler's memory of a connection, without its lock. Never sleeps.
pub fn peek<R>(net: &Net, token: u32, look: impl FnOnce(&Memory) -> R) -> Option<R> {
    let held = Held::find(net, token)?;
    // SAFETY: `held` outlives the call.
    Some(look(unsafe { memory(held.msk()) }))
}

/// Shows `visit` each accepted connection that this module schedules, until it fails. It gets the
/// state too, if that is a `T`.
///
/// It takes their locks, which only a reader of `/proc` may do.
pub fn each_connection<T: 'static>(
    net: &Net,
    file: &mut SeqFile,
    mut visit: impl FnMut(&mut SeqFile, &Connection, Option<&T>) -> fmt::Result,
) -> fmt::Result {
    let (mut slot, mut position) = (0, 0);
    // SAFETY: The namespace is only compared, and the two numbers are the walk's own.
    let mut next = || unsafe { ffi::mptcp_token_iter_next(net.as_raw(), &mut slot, &mut position) };
    while let Some(held) = NonNull::new(next()).map(Held) {
        let msk = held.msk();
        // SAFETY: The socket is allocated, and the pointer that is read is only compared.
        if unsafe {
            ptr::eq(read_once!(msk, sched), OURS.get()) && !ffi::mptcp_cc_awaits_accept(msk)
        } {
            held.with_lock(|connection| {
                // SAFETY: `sched` belongs to the lock, which keeps the hooks out. While it is ours
                // the type has been filled in, and the state is of that type.
                let state = unsafe {
                    let is_ours =
                        ptr::eq((*msk).sched, OURS.get()) && *STATE_TYPE.get() == TypeId::of::<T>();
                    is_ours.then(|| state::get::<T>(msk)).flatten()
                };
                visit(file, connection, state.as_deref())
            })?;
        }
    }
    Ok(())
}
