// SPDX-License-Identifier: GPL-2.0

//! `hosts = "paper"`: the conditions of the papers' authors, under which a run measures a law and
//! not our scheduler.

use mptcp_cc_laws::overshoot;
use mptcp_cc_laws::schedule::policies::Minrtt;
use mptcp_cc_laws::schedule::Policy;

use super::Scenario;

/// The scheduler is the default one of the kernel that they used. Send buffers are left to grow, as
/// a sender fills all that it is given.
const SYSCTLS: [(&str, &str); 3] = [
    ("net.mptcp.scheduler", Minrtt::NAME),
    ("net.ipv4.tcp_rmem", "4096 67108864 67108864"),
    ("net.ipv4.tcp_wmem", "4096 16384 67108864"),
];

/// What the scenario says itself stays.
pub(super) fn impose(scenario: &mut Scenario) {
    for node in &mut scenario.nodes {
        for (key, value) in SYSCTLS {
            node.sysctls.entry(key.into()).or_insert(value.into());
        }
    }
    for flow in &mut scenario.flows {
        let switch = flow.parameters.entry(overshoot::SWITCH.name.into());
        switch.or_insert(vec!["0".into()]);
    }
}
