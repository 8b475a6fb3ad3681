// SPDX-License-Identifier: GPL-2.0

//! The `redundant` packet scheduler, for any congestion control.

mptcp_cc_tcp::module_scheduler! {
    policy: mptcp_cc_laws::schedule::policies::Redundant,
    name: "mptcp_redundant",
    description: "Redundant packet scheduler for MPTCP",
}
