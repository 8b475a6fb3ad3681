// SPDX-License-Identifier: GPL-2.0

//! The `mpbbr` congestion control module.

mptcp_cc_tcp::module_law! {
    rate_law: mptcp_cc_laws::laws::Mpbbr,
    name: "tcp_mpbbr",
    description: "BBR version 3, coupled for MPTCP",
}
