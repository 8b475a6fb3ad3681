// SPDX-License-Identifier: GPL-2.0

//! Offers a scheduler by name, for `net.mptcp.scheduler`.
//!
//! The kernel does not export its list of schedulers, but every MPTCP socket points into it.

use core::ptr;

use kernel::error::to_result;
use kernel::prelude::*;

use super::ops::{self, OURS};
use super::scheduler::Scheduler;
use crate::{compat, ffi, log};

/// Keeps a scheduler in the kernel's list.
///
/// # Invariants
///
/// [`OURS`] is in the list.
pub struct Listing(());

impl Listing {
    /// Succeeds at most once in a module. It must be the last step of loading that can fail, as
    /// sockets may have the scheduler from then on.
    pub fn new<S: Scheduler>(module: &'static ThisModule) -> Result<Self> {
        let default = find_default()?;
        let ours = ops::fill::<S>(module)?;
        // SAFETY: Our table is static, and the kernel's own never leaves the list.
        to_result(unsafe { compat::list_scheduler(ours, default) })?;
        Ok(Self(()))
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        // SAFETY: The table is in the list. Sockets that use it hold the module, and the wait is
        // for those that are looking it up.
        unsafe {
            compat::unlist_scheduler(OURS.get());
            ffi::synchronize_rcu();
        }
    }
}

fn find_default() -> Result<*mut ffi::mptcp_sched_ops> {
    let mut socket = ptr::null_mut();
    // SAFETY: We may sleep, and `socket` is writable.
    to_result(unsafe { ffi::mptcp_cc_create_socket(&mut socket) }).inspect_err(|_| {
        log::warn(format_args!(
            "cannot open an MPTCP socket: net.mptcp.enabled must be 1 in the initial namespace while this module loads"
        ));
    })?;
    // SAFETY: The socket is ours alone and is an MPTCP one. It holds its scheduler until released.
    let found = unsafe {
        let ops = (*(*socket).sk.cast::<ffi::mptcp_sock>()).sched;
        let found = ops::recognise_default(ops).then_some(ops);
        ffi::sock_release(socket);
        found
    };
    found.ok_or(EBUSY).inspect_err(|_| {
        log::warn(format_args!(
            "net.mptcp.scheduler must be default in the initial namespace while this module loads"
        ));
    })
}
