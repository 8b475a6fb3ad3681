// SPDX-License-Identifier: GPL-2.0

//! The `nmcc` congestion control module.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Nmcc,
    name: "tcp_nmcc",
    description: "NMCC: normalised multiflow congestion control for MPTCP",
}
