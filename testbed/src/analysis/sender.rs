// SPDX-License-Identifier: GPL-2.0

//! A connection, as the models of `theory` see it.

use mptcp_cc_model::{Law, Path};

/// The subflows of one connection that can send.
pub(super) struct Sender {
    pub count: f64,
    pub laws: Vec<Law>,
    pub paths: Vec<Path>,
    pub links: Vec<Vec<usize>>,
    /// The chance that a packet is lost other than from a queue.
    pub losses: Vec<f64>,
}
