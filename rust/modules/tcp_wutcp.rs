// SPDX-License-Identifier: GPL-2.0

//! The `wutcp` congestion control module.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Wutcp,
    name: "tcp_wutcp",
    description: "WUTCP: weighted-utility congestion control for MPTCP",
}
