// SPDX-License-Identifier: GPL-2.0

//! The `eutcp` congestion control module.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Eutcp,
    name: "tcp_eutcp",
    description: "EUTCP: equal-utility congestion control for MPTCP",
}
