// SPDX-License-Identifier: GPL-2.0

//! The `hmptcp` congestion control module.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Hmptcp,
    name: "tcp_hmptcp",
    description: "H-MPTCP: the hybrid of EUTCP and WUTCP",
}
