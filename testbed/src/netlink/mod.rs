// SPDX-License-Identifier: GPL-2.0

//! Qdiscs and routes. Starting `tc` or `ip` for each sample would cost more than the traffic does.

mod qdisc;
mod route;

use anyhow::{Context, Result};
pub use mptcp_cc_netlink::Netlink;

pub use qdisc::Qdisc;
pub use route::{Hop, Prefix, Route, Watch};

pub fn routing() -> Result<Netlink> {
    Netlink::open(netlink_sys::protocols::NETLINK_ROUTE).context("cannot open a netlink socket")
}
