// SPDX-License-Identifier: GPL-2.0

//! Every difference between kernel versions that Rust code can see.
//!
//! Kbuild sets the `cfg`s by looking at the kernel's source, as distributions backport freely.

use kernel::ffi::c_int;

use crate::ffi;

/// `module!`, with the one key whose name changed.
#[cfg(module_has_authors)]
#[doc(hidden)]
#[macro_export]
macro_rules! declare_module {
    ($module:ident, $name:tt, $description:tt) => {
        ::kernel::macros::module! {
            type: $module,
            name: $name,
            authors: ["The mptcp-cc developers"],
            description: $description,
            license: "GPL",
        }
    };
}

/// `module!`, with the one key whose name changed.
#[cfg(not(module_has_authors))]
#[doc(hidden)]
#[macro_export]
macro_rules! declare_module {
    ($module:ident, $name:tt, $description:tt) => {
        ::kernel::macros::module! {
            type: $module,
            name: $name,
            author: "The mptcp-cc developers",
            description: $description,
            license: "GPL",
        }
    };
}

/// A congestion control's entry point for the first segment after a pause.
pub(crate) trait Restart {
    /// # Safety
    ///
    /// `sk` must be a locked `tcp_sock` that uses the table which has this.
    unsafe extern "C" fn restart(sk: *mut ffi::sock);
}

#[cfg(has_tx_start)]
pub(crate) fn hook_restart<R: Restart>(ops: &mut ffi::tcp_congestion_ops) {
    ops.cwnd_event_tx_start = Some(R::restart);
}

#[cfg(not(has_tx_start))]
pub(crate) fn hook_restart<R: Restart>(ops: &mut ffi::tcp_congestion_ops) {
    /// # Safety
    ///
    /// Only the kernel may call this.
    unsafe extern "C" fn cwnd_event<R: Restart>(sk: *mut ffi::sock, event: ffi::tcp_ca_event) {
        if event.0 == ffi::MPTCP_CC_EVENT_TX_START {
            // SAFETY: The kernel passes what that takes.
            unsafe { R::restart(sk) }
        }
    }
    ops.cwnd_event = Some(cwnd_event::<R>);
}

/// A packet scheduler's entry points, as newer kernels have them.
pub(crate) trait Hooks {
    /// # Safety
    ///
    /// Only the kernel may call this, to place new data.
    unsafe extern "C" fn send(msk: *mut ffi::mptcp_sock) -> c_int;

    /// # Safety
    ///
    /// Only the kernel may call this, to place a retransmission.
    unsafe extern "C" fn resend(msk: *mut ffi::mptcp_sock) -> c_int;
}

/// A table with nothing but the hooks.
#[cfg(sched_has_get_send)]
pub(crate) fn scheduler_ops<H: Hooks>() -> ffi::mptcp_sched_ops {
    ffi::mptcp_sched_ops {
        get_send: Some(H::send),
        get_retrans: Some(H::resend),
        ..Default::default()
    }
}

/// A table with nothing but the hooks.
#[cfg(not(sched_has_get_send))]
pub(crate) fn scheduler_ops<H: Hooks>() -> ffi::mptcp_sched_ops {
    /// # Safety
    ///
    /// Only the kernel may call this.
    unsafe extern "C" fn get_subflow<H: Hooks>(
        msk: *mut ffi::mptcp_sock,
        data: *mut ffi::mptcp_sched_data,
    ) -> c_int {
        // SAFETY: Of `data` the kernel sets this one field, which says why.
        unsafe {
            match (*data).reinject {
                true => H::resend(msk),
                false => H::send(msk),
            }
        }
    }
    ffi::mptcp_sched_ops {
        get_subflow: Some(get_subflow::<H>),
        ..Default::default()
    }
}

/// Calls a hook of another scheduler.
///
/// # Safety
///
/// `ops` must be valid, and the caller in the same hook for `msk`.
pub(crate) unsafe fn call_scheduler(
    ops: *const ffi::mptcp_sched_ops,
    msk: *mut ffi::mptcp_sock,
    resending: bool,
) -> c_int {
    // SAFETY: The caller vouches for the table and the context.
    #[cfg(sched_has_get_send)]
    let result = unsafe {
        let hook = if resending {
            (*ops).get_retrans
        } else {
            (*ops).get_send
        };
        hook.map(|hook| hook(msk))
    };
    // SAFETY: The caller vouches for the table and the context.
    #[cfg(not(sched_has_get_send))]
    let result = unsafe {
        let mut data = ffi::mptcp_sched_data {
            reinject: resending,
            ..Default::default()
        };
        (*ops).get_subflow.map(|hook| hook(msk, &mut data))
    };
    result.unwrap_or(kernel::error::code::EINVAL.to_errno())
}

/// Adds a scheduler to the kernel's list, after `default` if the kernel has no call for it.
///
/// # Safety
///
/// `ops` must be static and filled in, `default` in the list, and the RTNL held.
pub(crate) unsafe fn list_scheduler(
    ops: *mut ffi::mptcp_sched_ops,
    default: *mut ffi::mptcp_sched_ops,
) -> c_int {
    // SAFETY: The caller vouches for both. The list's lock is private, but a kernel that exports no
    // way to change the list does not change it after boot, and our modules share the RTNL.
    unsafe {
        #[cfg(sched_is_exported)]
        let (result, _) = (ffi::mptcp_register_scheduler(ops), default);
        #[cfg(not(sched_is_exported))]
        let (result, ()) = (
            0,
            ffi::mptcp_cc_list_add_rcu(&raw mut (*ops).list, &raw mut (*default).list),
        );
        result
    }
}

/// Undoes [`list_scheduler`]. Readers may have `ops` until a grace period ends.
///
/// # Safety
///
/// `ops` must be in the list, and the RTNL held.
pub(crate) unsafe fn unlist_scheduler(ops: *mut ffi::mptcp_sched_ops) {
    // SAFETY: As in `list_scheduler`.
    unsafe {
        #[cfg(sched_is_exported)]
        ffi::mptcp_unregister_scheduler(ops);
        #[cfg(not(sched_is_exported))]
        ffi::mptcp_cc_list_del_rcu(&raw mut (*ops).list);
    }
}
