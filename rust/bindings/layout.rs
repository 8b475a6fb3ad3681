// SPDX-License-Identifier: GPL-2.0

//! A check that libclang lays structures out as the kernel's compiler does.

use kernel::prelude::*;

use crate::{ffi, log};

/// Fails, with the reason in the log, if Rust has a wrong idea of the sockets.
pub fn check() -> Result {
    let ours = size_of::<ffi::tcp_sock>()
        .wrapping_add(size_of::<ffi::mptcp_sock>())
        .wrapping_add(size_of::<ffi::mptcp_subflow_context>());
    // SAFETY: The helper only returns a constant.
    if unsafe { ffi::mptcp_cc_socket_sizes() } == ours {
        return Ok(());
    }
    log::warn(format_args!(
        "bindgen and the C compiler disagree on the layout of sockets"
    ));
    Err(EINVAL)
}
