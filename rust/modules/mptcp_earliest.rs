// SPDX-License-Identifier: GPL-2.0

//! The `earliest` packet scheduler, for any congestion control.

mptcp_cc_tcp::module_scheduler! {
    policy: mptcp_cc_laws::schedule::policies::Earliest,
    name: "mptcp_earliest",
    description: "Earliest-arrival packet scheduler for MPTCP",
}
