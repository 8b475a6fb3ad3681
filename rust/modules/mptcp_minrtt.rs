// SPDX-License-Identifier: GPL-2.0

//! The `minrtt` packet scheduler, for any congestion control.

mptcp_cc_tcp::module_scheduler! {
    policy: mptcp_cc_laws::schedule::policies::Minrtt,
    name: "mptcp_minrtt",
    description: "Lowest-RTT-first packet scheduler for MPTCP",
}
