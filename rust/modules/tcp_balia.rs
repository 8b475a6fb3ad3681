// SPDX-License-Identifier: GPL-2.0

//! The `balia` congestion control module.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Balia,
    name: "tcp_balia",
    description: "Balia: balanced linked adaptation for MPTCP",
}
