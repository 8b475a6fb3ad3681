// SPDX-License-Identifier: GPL-2.0

//! Offers a scheduler by name, for `net.mptcp.scheduler`.
//!
//! The kernel does not export its list of schedulers, but every MPTCP socket points into it. The
//! list's lock is private too, so our modules take the RTNL instead. `default` is always first.

use core::mem::offset_of;

use kernel::error::to_result;
use kernel::prelude::*;

use super::ops::{self, OURS};
use super::scheduler::Scheduler;
use super::worker;
use crate::net::Net;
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
        // SAFETY: The initial namespace is static.
        let net = unsafe { Net::from_raw(&raw const ffi::init_net) };
        let default = find_default(net)?;
        worker::prepare(net)?;
        let ours = ops::fill::<S>(module)?;
        // SAFETY: Our table is static, the kernel's own never leaves the list, and the RTNL is held.
        with_rtnl(|| unsafe {
            if is_listed(&(*ours).name, default) {
                log::warn(format_args!(
                    "there is a packet scheduler named {} already",
                    S::NAME
                ));
                return Err(EEXIST);
            }
            to_result(compat::list_scheduler(ours, default))
        })?;
        Ok(Self(()))
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        // SAFETY: The table is in the list. Sockets that use it hold the module, and the wait is
        // for those that are looking it up.
        unsafe {
            with_rtnl(|| compat::unlist_scheduler(OURS.get()));
            ffi::synchronize_rcu();
        }
    }
}

fn with_rtnl<R>(critical: impl FnOnce() -> R) -> R {
    // SAFETY: A module may sleep while it loads and unloads, and holds no lock.
    unsafe { ffi::rtnl_lock() };
    let result = critical();
    // SAFETY: It was taken above.
    unsafe { ffi::rtnl_unlock() };
    result
}

fn table_of(link: *mut ffi::list_head) -> *mut ffi::mptcp_sched_ops {
    link.wrapping_byte_sub(offset_of!(ffi::mptcp_sched_ops, list))
        .cast()
}

/// # Safety
///
/// `default` must be the kernel's own table, and the RTNL held.
unsafe fn is_listed(name: &[u8; 16], default: *mut ffi::mptcp_sched_ops) -> bool {
    // SAFETY: The list holds still, and every link but its head is a table's.
    unsafe {
        let (head, mut link) = ((*default).list.prev, &raw mut (*default).list);
        while link != head && (*table_of(link)).name != *name {
            link = (*link).next;
        }
        link != head
    }
}

fn find_default(net: &Net) -> Result<*mut ffi::mptcp_sched_ops> {
    // SAFETY: The socket keeps its scheduler in the list, and going back from there meets `default`
    // before the list's head.
    let walk_back = |msk: *mut ffi::mptcp_sock| unsafe {
        let mut ops = (*msk).sched;
        while !ops::recognise_default(ops) {
            ops = table_of((*ops).list.prev);
        }
        ops
    };
    worker::with_spare_socket(net, |msk| with_rtnl(|| walk_back(msk))).inspect_err(|_| {
        log::warn(format_args!(
            "cannot open an MPTCP socket: net.mptcp.enabled must be 1 in the initial namespace while this module loads"
        ));
    })
}
