// SPDX-License-Identifier: GPL-2.0

//! CUBIC, coupled where subflows share a bottleneck.

mptcp_cc_tcp::module_law! {
    law: mptcp_cc_laws::laws::Mpcubic,
    name: "tcp_mpcubic",
    description: "CUBIC for MPTCP, coupled where subflows share a bottleneck",
}
