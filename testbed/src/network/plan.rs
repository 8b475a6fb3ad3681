// SPDX-License-Identifier: GPL-2.0

//! Each node's part in one run.

use anyhow::{ensure, Result};

use super::layout::End;
use super::shaping::Shaper;
use super::{parameters, Layout, ADDRESS_BLOCK, FIRST_ENDPOINT_ID, FIRST_TABLE};
use crate::agent::protocol::{Incoming, Load, Outgoing, Plan};
use crate::scenario::{Algorithm, Flow, Scenario, PACKET};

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
        read_pause: read_pause(scenario),
        offloads: scenario.default_hosts,
        ..Plan::default()
    };
    let mut planner = Planner {
        scenario,
        layout,
        plans: vec![blank; layout.nodes.len()],
        random: fastrand::Rng::with_seed(seed),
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

fn is_mptcp(flow: &Flow, cc: &Algorithm) -> bool {
    flow.mptcp && flow.confined_to(cc).is_none()
}

/// The scheduler that a node's MPTCP flows name, or `None` if it sends none.
fn scheduler<'a>(
    scenario: &'a Scenario,
    cc: &'a Algorithm,
    node: usize,
) -> Result<Option<Option<&'a String>>> {
    let sent = |flow: &&Flow| is_mptcp(flow, cc) && flow.count > 0 && scenario.sender(flow) == node;
    let mut named = scenario
        .flows
        .iter()
        .filter(sent)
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
            let Some(index) = wire.link else { continue };
            let shaper = Shaper {
                scenario,
                index,
                ends: &wire.ends,
            };
            for (end, shaping) in wire.ends.iter().zip(shaper.shape(&mut self.random)) {
                self.plans[end.node].tc.extend(shaping.setup);
                self.plans[end.node].events.extend(shaping.changes);
            }
            let sampled = scenario.links[index]
                .rate
                .map(|_| (index, near.device.clone()));
            self.plans[near.node].queues.extend(sampled);
        }
        for plan in &mut self.plans {
            plan.events.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
    }

    fn routes(&mut self) {
        let layout = self.layout;
        let mut receivers = Vec::new();
        for (table, route) in (FIRST_TABLE..).zip(&layout.routes) {
            let source = route.source;
            let first = &layout.wires[route.wires[0]].ends[0];
            let last = &layout.wires[route.wires[route.wires.len() - 1]].ends[1];
            let destination = Layout::destination(last.node);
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
                    &format!("{destination} {onward} table {table}"),
                );
                self.add(
                    near.node,
                    "rule",
                    &format!("from {source} table {table} priority {table}"),
                );
                // Without quickack, a receiver that reads in batches also acknowledges in batches.
                let quickack = if self.scenario.default_hosts {
                    ""
                } else {
                    " quickack 1"
                };
                let back = format!("{source} via {} dev {}{quickack}", near.address, far.device);
                self.add(far.node, "route", &back);
            }
        }
    }

    fn endpoints(&mut self, cc: &Algorithm) {
        let (scenario, mut senders) = (self.scenario, Vec::new());
        for (index, flow) in scenario
            .flows
            .iter()
            .enumerate()
            .filter(|(_, f)| is_mptcp(f, cc) && f.count > 0)
        {
            let sender = scenario.sender(flow);
            self.plans[sender].mptcp = true;
            self.plans[scenario.receiver(flow)].mptcp = true;
            if senders.contains(&sender) {
                continue;
            }
            senders.push(sender);
            for (path, source) in self.layout.sources(index).into_iter().enumerate().skip(1) {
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
        for (connection, index) in connections(scenario).into_iter().enumerate() {
            let flow = &scenario.flows[index];
            let (mptcp, first_path) = (is_mptcp(flow, cc), flow.confined_to(cc).unwrap_or(0));
            let (cc, receiver) = (&flow.algorithm(cc).name, scenario.receiver(flow));
            let load = Load {
                start: flow.start + scenario.start_jitter * self.random.f64(),
                stop: flow.stop,
                size: flow.size,
                application: flow.application.clone(),
            };
            self.plans[scenario.sender(flow)].outgoing.push(Outgoing {
                connection,
                mptcp,
                cc: cc.clone(),
                mark: parameters::mark(index),
                sources: self.layout.sources(index),
                first_path,
                destination: Layout::destination(receiver),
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
                address: Layout::destination(receiver),
                load,
                rcvbuf: flow.socket.rcvbuf,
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
            let mut sysctls = parameters::sysctls(scenario, layout, cc, node)?;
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
            if let Some(scheduler) = scheduler(scenario, cc, node)? {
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
