// SPDX-License-Identifier: GPL-2.0

//! The `odctcp` congestion control module.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Odctcp,
    name: "tcp_odctcp",
    description: "O-DCTCP: optimal data center TCP",
}
