// SPDX-License-Identifier: GPL-2.0

//! The `holnet` congestion control module.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Holnet,
    name: "tcp_holnet",
    description: "HOLNET: Reno with weights, minimum rates and caps",
}
