// SPDX-License-Identifier: GPL-2.0

//! `hosts = "paper"`: the conditions of the papers' authors, under which a run measures a law and
//! not our scheduler.

use mptcp_cc_laws::overshoot;
use mptcp_cc_laws::schedule::policies::Minrtt;
use mptcp_cc_laws::schedule::Policy;

use super::Scenario;

/// Send buffers are left to grow, as a sender fills all that it is given.
const BUFFERS: [(&str, &str); 2] = [
    ("net.ipv4.tcp_rmem", "4096 67108864 67108864"),
    ("net.ipv4.tcp_wmem", "4096 16384 67108864"),
];
/// The default of the kernel that they used.
const SCHEDULER: (&str, &str) = ("net.mptcp.scheduler", Minrtt::NAME);

/// What the scenario says itself stays. Routers are left alone, as real ones need not have our modules.
pub(super) fn impose(scenario: &mut Scenario) {
    for flow in scenario.flows.clone() {
        let ends = match &scenario.fabric {
            Some(fabric) => (0..fabric.hosts()).collect(),
            None => vec![scenario.sender(&flow), scenario.receiver(&flow)],
        };
        for node in ends {
            for (key, value) in BUFFERS.into_iter().chain(flow.mptcp.then_some(SCHEDULER)) {
                let sysctls = &mut scenario.nodes[node].sysctls;
                sysctls.entry(key.into()).or_insert(value.into());
            }
        }
    }
    for flow in &mut scenario.flows {
        let switch = flow.parameters.entry(overshoot::SWITCH.name.into());
        switch.or_insert(vec!["0".into()]);
    }
}
