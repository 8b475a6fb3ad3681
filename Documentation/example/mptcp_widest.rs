// SPDX-License-Identifier: GPL-2.0

//! An example of a packet scheduler: the widest path that has room.

use mptcp_cc_laws::schedule::{Policy, Situation};

#[derive(Default)]
struct Widest;

impl Policy for Widest {
    const NAME: &'static str = "widest";

    fn place(&mut self, situation: &Situation<'_>) -> Option<usize> {
        let widest = situation.ready().max_by_key(|(_, path)| path.rate());
        widest.map(|(index, _)| index)
    }
}

mptcp_cc_tcp::module_scheduler! {
    policy: Widest,
    name: "mptcp_widest",
    description: "An example of a packet scheduler",
}
