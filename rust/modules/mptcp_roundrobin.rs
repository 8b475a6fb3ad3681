// SPDX-License-Identifier: GPL-2.0

//! The `roundrobin` packet scheduler, for any congestion control.

mptcp_cc_tcp::module_scheduler! {
    policy: mptcp_cc_laws::schedule::policies::Roundrobin,
    name: "mptcp_roundrobin",
    description: "Round-robin packet scheduler for MPTCP",
}
