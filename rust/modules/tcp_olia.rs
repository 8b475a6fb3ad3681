// SPDX-License-Identifier: GPL-2.0

//! The `olia` congestion control module.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Olia,
    name: "tcp_olia",
    description: "OLIA: opportunistic linked increases for MPTCP",
}
