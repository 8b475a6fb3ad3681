// SPDX-License-Identifier: GPL-2.0

//! The released form of the macro, which names no policy. It is built for the test kernels only.

mptcp_cc_tcp::module_scheduler! {
    name: "mptcp_unnamed",
    description: "The earliest packet scheduler under another module name",
}
