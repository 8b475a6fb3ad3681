// SPDX-License-Identifier: GPL-2.0

//! The functions of `helpers.c`.

use crate::ffi::{c_int, c_void};

unsafe extern "C" {
    pub(crate) safe static mptcp_cc_gfp_atomic: u32;
    pub(crate) safe static mptcp_cc_gfp_kernel_account: u32;
    pub(crate) safe static mptcp_cc_gfp_nowarn: u32;

    pub(crate) safe fn mptcp_cc_kmalloc(size: usize, flags: u32) -> *mut c_void;
    pub(crate) fn mptcp_cc_kfree(memory: *mut c_void);
    pub(crate) fn mptcp_cc_refcount_inc(count: *mut c_int);
    pub(crate) fn mptcp_cc_refcount_dec_and_test(count: *mut c_int) -> bool;
    pub(crate) fn mptcp_cc_printk(warning: bool, text: *const u8, length: c_int);
    pub(crate) safe fn mptcp_cc_bug() -> !;
}
