// SPDX-License-Identifier: GPL-2.0

//! The kernel's log.

use core::fmt::Arguments;

use crate::ffi;

/// Logs a warning. Newer print macros want the `kernel` crate's own `Display`, which `Arguments`
/// has on every version.
pub fn warn(message: Arguments<'_>) {
    kernel::pr_warn!("{}\n", message);
}

/// Logs what the network did, unless there has been much of late. Never sleeps.
pub fn inform_limited(message: Arguments<'_>) {
    // SAFETY: Always allowed.
    if unsafe { ffi::net_ratelimit() } != 0 {
        kernel::pr_info!("{}\n", message);
    }
}

/// Logs a warning that users can cause at will, unless there have been many of late.
pub fn warn_limited(message: Arguments<'_>) {
    // SAFETY: Always allowed.
    if unsafe { ffi::net_ratelimit() } != 0 {
        warn(message);
    }
}
