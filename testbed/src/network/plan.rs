// SPDX-License-Identifier: GPL-2.0

//! Each node's part in one run.

use std::collections::BTreeSet;

use anyhow::{ensure, Result};

use super::layout::End;
use super::pairs::{pairs, Pair};
use super::shaping::Shaper;
use super::{ecmp, parameters, Layout, ADDRESS_BLOCK, FIRST_ENDPOINT_ID, FIRST_TABLE};
use crate::agent::protocol::{Incoming, Load, Outgoing, Plan, POLL_MILLIS};
use crate::scenario::{Algorithm, Scenario, PACKET};

/// The flow of each connection. A connection's number is its index here.
pub fn connections(scenario: &Scenario) -> Vec<usize> {
    let flows = scenario.flows.iter().enumerate();
    flows
        .flat_map(|(index, flow)| vec![index; flow.count])
        .collect()
}

/// One plan for each node of `layout`.
pub fn plans(scenario: &Scenario, layout: &Layout, cc: &Algorithm, seed: u64) -> Result<Vec<Plan>> {
    let blank = Plan {
        duration: scenario.duration,
        interval: scenario.interval,
        read_pause: scenario
            .fabric
            .as_ref()
            .map_or(read_pause(scenario), |_| 0.0),
        poll_above: poll_above(scenario),
        offloads: scenario.default_hosts,
        ..Plan::default()
    };
    let mut random = fastrand::Rng::with_seed(seed);
    let mut planner = Planner {
        scenario,
        layout,
        plans: vec![blank; layout.nodes.len()],
        connections: connections(scenario)
            .into_iter()
            .zip(pairs(scenario, &mut random))
            .collect(),
        random,
    };
    planner.wires();
    planner.routes();
    planner.endpoints(cc);
    planner.traffic(cc);
    planner.sysctls(cc)?;
    Ok(planner.plans)
}

/// How long a receiver lets data pile up. System calls are what a virtual machine is slow at, but a
/// pause near the round-trip time would close the receive window.
fn read_pause(scenario: &Scenario) -> f64 {
    const PACKETS_PER_READ: f64 = 200.0;
    let paths = scenario.flows.iter().flat_map(|flow| &flow.paths);
    let shortest = paths
        .map(|path| scenario.base_rtt(path))
        .fold(f64::INFINITY, f64::min);
    let fastest = scenario
        .links
        .iter()
        .filter_map(|link| link.rate)
        .fold(0.0, f64::max);
    // A receiver that delays its acknowledgements sends one when the application reads.
    let longest = if scenario.default_hosts {
        0.001
    } else {
        f64::INFINITY
    };
    (PACKETS_PER_READ * PACKET * 8.0 / fastest)
        .min(shortest / 2.0)
        .min(longest)
}

/// A fabric's round trips are too short to pause in. Its receivers poll a stream for as long as it
/// cannot end before they look again, and if a poll's worth fits their first receive window.
fn poll_above(scenario: &Scenario) -> Option<u64> {
    const FIRST_WINDOW: f64 = 65_536.0;
    let hosts = scenario.fabric.as_ref()?.hosts();
    let inward = scenario.links.iter().filter(|link| link.to < hosts);
    let fastest = inward.filter_map(|link| link.rate).fold(0.0, f64::max);
    (fastest / 8e3 * f64::from(POLL_MILLIS) < FIRST_WINDOW).then_some(2 * FIRST_WINDOW as u64)
}

/// The scheduler that the MPTCP flows among those that `node` has `sent` name, or `None` if there are none.
fn scheduler<'a>(
    scenario: &'a Scenario,
    cc: &'a Algorithm,
    (node, sent): (usize, &BTreeSet<usize>),
) -> Result<Option<Option<&'a String>>> {
    let flows = sent.iter().map(|&index| &scenario.flows[index]);
    let mut named = flows
        .filter(|flow| flow.is_mptcp_under(cc))
        .map(|flow| flow.algorithm(cc).scheduler.as_ref());
    let first = named.next();
    ensure!(
        named.all(|other| Some(other) == first),
        "the flows from `{}` differ in their packet scheduler, of which a node has one",
        scenario.nodes[node].name
    );
    Ok(first)
}

struct Planner<'a> {
    scenario: &'a Scenario,
    layout: &'a Layout,
    plans: Vec<Plan>,
    /// The flow and the ends of each.
    connections: Vec<(usize, Pair)>,
    random: fastrand::Rng,
}

impl Planner<'_> {
    /// Adds `ip OBJECT add ARGUMENTS`, which `del` undoes.
    fn add(&mut self, node: usize, object: &str, arguments: &str) {
        let step = (
            format!("{object} add {arguments}"),
            format!("{object} del {arguments}"),
        );
        self.plans[node].ip.push(step);
    }

    fn wires(&mut self) {
        let (scenario, layout) = (self.scenario, self.layout);
        for node in 0..layout.nodes.len() {
            // Nothing meant for the testbed may leave by a host's default route.
            self.add(
                node,
                "route",
                &format!("unreachable {}/{}", ADDRESS_BLOCK.0, ADDRESS_BLOCK.1),
            );
        }
        for wire in &layout.wires {
            let [near, far] = &wire.ends;
            for (
                End {
                    node,
                    device,
                    address,
                },
                peer,
            ) in [(near, far), (far, near)]
            {
                self.plans[*node]
                    .interfaces
                    .push((device.clone(), peer.address));
                self.add(*node, "address", &format!("{address}/30 dev {device}"));
            }
            for (link, ends) in [(wire.link, [near, far]), (wire.opposite, [far, near])] {
                let Some(index) = link else { continue };
                let shaper = Shaper {
                    scenario,
                    index,
                    ends,
                };
                for (end, shaping) in ends.iter().zip(shaper.shape(&mut self.random)) {
                    self.plans[end.node].tc.extend(shaping.setup);
                    self.plans[end.node].events.extend(shaping.changes);
                }
                let sampled = scenario.links[index]
                    .rate
                    .map(|_| (index, ends[0].device.clone()));
                self.plans[ends[0].node].queues.extend(sampled);
            }
        }
        for plan in &mut self.plans {
            plan.events.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
    }

    fn routes(&mut self) {
        let layout = self.layout;
        // Without quickack, a receiver that reads in batches also acknowledges in batches.
        let quickack = if self.scenario.default_hosts {
            ""
        } else {
            " quickack 1"
        };
        let window = self.scenario.initial_window;
        let window = window.map_or(String::new(), |size| format!(" initcwnd {size}"));
        if let Some(fabric) = &self.scenario.fabric {
            for (node, plan) in self.plans.iter_mut().enumerate() {
                ecmp::route(fabric, layout, node, &format!("{quickack}{window}"), plan);
            }
        }
        let mut receivers = Vec::new();
        for (table, route) in (FIRST_TABLE..).zip(&layout.routes) {
            let source = route.source;
            let first = &layout.wires[route.wires[0]].ends[0];
            let last = &layout.wires[route.wires[route.wires.len() - 1]].ends[1];
            let destination = layout.destination(last.node);
            self.add(
                first.node,
                "address",
                &format!("{source}/32 dev {}", first.device),
            );
            if !receivers.contains(&last.node) {
                receivers.push(last.node);
                self.add(
                    last.node,
                    "address",
                    &format!("{destination}/32 dev {}", last.device),
                );
            }
            for [near, far] in route.wires.iter().map(|&wire| &layout.wires[wire].ends) {
                let onward = format!("via {} dev {}", far.address, near.device);
                self.add(
                    near.node,
                    "route",
                    &format!("{destination} {onward} table {table}{window}"),
                );
                self.add(
                    near.node,
                    "rule",
                    &format!("from {source} table {table} priority {table}"),
                );
                let back = format!("{source} via {} dev {}{quickack}", near.address, far.device);
                self.add(far.node, "route", &back);
            }
        }
    }

    fn endpoints(&mut self, cc: &Algorithm) {
        let (scenario, mut senders) = (self.scenario, BTreeSet::new());
        for (index, (sender, receiver)) in self.connections.clone() {
            let flow = &scenario.flows[index];
            if !flow.is_mptcp_under(cc) {
                continue;
            }
            self.plans[sender].mptcp = true;
            self.plans[receiver].mptcp = true;
            if !senders.insert(sender) {
                continue;
            }
            let sources = self.layout.sources(scenario, index, sender);
            for (path, source) in sources.into_iter().enumerate().skip(1) {
                let id = FIRST_ENDPOINT_ID + path;
                let backup = if flow.backup.contains(&path) {
                    " backup"
                } else {
                    ""
                };
                self.plans[sender].ip.push((
                    format!("mptcp endpoint add {source} id {id} subflow{backup}"),
                    format!("mptcp endpoint delete id {id}"),
                ));
            }
        }
    }

    fn traffic(&mut self, cc: &Algorithm) {
        let scenario = self.scenario;
        for (connection, &(index, (sender, receiver))) in self.connections.iter().enumerate() {
            let flow = &scenario.flows[index];
            let (mptcp, first_path) = (flow.is_mptcp_under(cc), flow.confined_to(cc).unwrap_or(0));
            let cc = &flow.algorithm(cc).name;
            let load = Load {
                start: flow.start + scenario.start_jitter * self.random.f64(),
                stop: flow.stop,
                size: flow.size,
                application: flow.application.clone(),
            };
            self.plans[sender].outgoing.push(Outgoing {
                connection,
                mptcp,
                cc: cc.clone(),
                mark: parameters::mark(index),
                sources: self.layout.sources(scenario, index, sender),
                first_path,
                destination: self.layout.destination(receiver),
                connect: flow.connect,
                load: load.clone(),
                rate: flow.app_rate,
                socket: flow.socket,
                seed: if flow.is_series() {
                    self.random.u64(..)
                } else {
                    0
                },
            });
            let plan = &mut self.plans[receiver];
            if load.application.is_some() {
                plan.read_pause = 0.0;
            }
            plan.incoming.push(Incoming {
                connection,
                mptcp: mptcp && !flow.fallback,
                cc: flow.receiver_cc.as_ref().unwrap_or(cc).clone(),
                address: self.layout.destination(receiver),
                load,
                socket: flow.socket,
            });
        }
    }

    fn sysctls(&mut self, cc: &Algorithm) -> Result<()> {
        let (scenario, layout) = (self.scenario, self.layout);
        for pair in layout
            .routes
            .iter()
            .flat_map(|route| route.wires.windows(2))
        {
            for end in [
                &layout.wires[pair[0]].ends[1],
                &layout.wires[pair[1]].ends[0],
            ] {
                let key = format!("net/ipv4/conf/{}/forwarding", end.device);
                self.plans[end.node].sysctls.insert(key, "1".into());
            }
        }
        for (node, plan) in self.plans.iter_mut().enumerate().take(scenario.nodes.len()) {
            let outgoing = plan.outgoing.iter().map(|out| out.connection);
            let echoed = plan
                .incoming
                .iter()
                .filter(|into| into.load.is_echo() && into.mptcp);
            let sent = outgoing
                .chain(echoed.map(|into| into.connection))
                .map(|connection| self.connections[connection].0)
                .collect();
            let mut sysctls = parameters::sysctls(scenario, layout, cc, (node, &sent))?;
            if !(plan.outgoing.is_empty() && plan.incoming.is_empty()) {
                sysctls.insert("net.ipv4.tcp_no_metrics_save".into(), "1".into());
                sysctls.insert(
                    "net.ipv4.tcp_ecn".into(),
                    if scenario.marks() { "1" } else { "2" }.into(),
                );
            }
            if plan.mptcp {
                sysctls.insert("net.mptcp.enabled".into(), "1".into());
            }
            sysctls.extend(scenario.nodes[node].sysctls.clone());
            if let Some(scheduler) = scheduler(scenario, cc, (node, &sent))? {
                let chosen = sysctls
                    .entry("net.mptcp.scheduler".into())
                    .or_insert("default".into());
                scheduler.inspect(|name| chosen.clone_from(name));
            }
            plan.sysctls.extend(
                sysctls
                    .into_iter()
                    .map(|(key, value)| (key.replace('.', "/"), value)),
            );
        }
        Ok(())
    }
}
