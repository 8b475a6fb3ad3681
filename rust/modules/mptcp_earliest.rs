// SPDX-License-Identifier: GPL-2.0

//! The `earliest` packet scheduler, for any congestion control.

mptcp_cc_tcp::module_scheduler! {
    name: "mptcp_earliest",
    description: "Earliest-arrival packet scheduler for MPTCP",
}
