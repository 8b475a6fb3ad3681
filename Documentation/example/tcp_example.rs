// SPDX-License-Identifier: GPL-2.0

//! The `example` congestion control module.

mod example_law;

mptcp_cc_tcp::module_law! {
    law: example_law::Example,
    name: "tcp_example",
    description: "The example law",
}
