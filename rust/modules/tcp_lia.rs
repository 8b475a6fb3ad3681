// SPDX-License-Identifier: GPL-2.0

//! The `lia` congestion control module.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Lia,
    name: "tcp_lia",
    description: "LIA: linked increases for MPTCP (RFC 6356)",
}
