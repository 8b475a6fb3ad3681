// SPDX-License-Identifier: GPL-2.0

//! Asks a connection's worker for a retransmission, which calls the scheduler.
//!
//! The request is a flag whose number is a macro, so a kernel's BTF lacks it. It is found by
//! watching the retransmission timer set it on a socket of our own.

use core::ptr;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use kernel::error::to_result;
use kernel::prelude::*;

use super::connection::Connection;
use crate::net::Net;
use crate::{ffi, log};

/// `BIT(MPTCP_WORK_RTX)`, or 0 until it is known.
static REQUEST: AtomicUsize = AtomicUsize::new(0);

/// Shows `look` a new MPTCP socket that no one else can reach. Sleeps.
pub(super) fn with_spare_socket<R>(
    net: &Net,
    look: impl FnOnce(*mut ffi::mptcp_sock) -> R,
) -> Result<R> {
    let mut socket = ptr::null_mut();
    // SAFETY: We may sleep, `socket` is writable, and the namespace outlasts it.
    unsafe {
        to_result(ffi::mptcp_cc_create_socket(net.as_raw(), &mut socket))?;
        let result = look((*socket).sk.cast());
        ffi::sock_release(socket);
        Ok(result)
    }
}

/// Must succeed before a connection gets our scheduler. Sleeps.
pub(super) fn prepare(net: &Net) -> Result {
    if REQUEST.load(Relaxed) != 0 {
        return Ok(());
    }
    // SAFETY: The socket is valid and not locked. As it is closed, no work is queued for it.
    let flags = with_spare_socket(net, |msk| unsafe { ffi::mptcp_cc_expire_rtx_timer(msk) })?;
    if !flags.is_power_of_two() {
        log::warn_limited(format_args!(
            "this kernel's MPTCP retransmission timer is not one that the scheduler knows"
        ));
        return Err(EINVAL);
    }
    REQUEST.store(flags, Relaxed);
    Ok(())
}

impl Connection {
    /// Asks for a review as soon as the kernel's worker runs.
    pub fn request_review(&self) {
        if let Some(flag) = REQUEST.load(Relaxed).checked_ilog2() {
            // SAFETY: The socket is valid and locked, as for the kernel's own requests.
            unsafe { ffi::mptcp_cc_schedule_work(self.msk(), flag) }
        }
    }
}
