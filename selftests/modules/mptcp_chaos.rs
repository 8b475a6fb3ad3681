// SPDX-License-Identifier: GPL-2.0

//! The `chaos` packet scheduler, which is built for the test kernels only.

mod chaos;

mptcp_cc_tcp::module_scheduler! {
    policy: chaos::Chaos,
    name: "mptcp_chaos",
    description: "A packet scheduler that chooses at random",
}
