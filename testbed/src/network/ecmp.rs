// SPDX-License-Identifier: GPL-2.0

//! A fabric's routes.

use super::blocks::{source, HOSTS};
use super::layout::{End, Layout};
use crate::agent::protocol::Plan;
use crate::balancer;
use crate::scenario::{Fabric, Shape, MAX_PATHS};

/// A node's own end of a cable, and the other.
type Port<'a> = (&'a End, &'a End);

fn via((own, peer): &Port) -> String {
    format!("via {} dev {}", peer.address, own.device)
}

/// Adds a node's addresses, routes and routing sysctls to its plan. A fabric is never built on real
/// hosts, so nothing is undone.
pub(super) fn route(fabric: &Fabric, layout: &Layout, node: usize, metrics: &str, plan: &mut Plan) {
    let ends = layout.wires.iter().map(|wire| &wire.ends);
    let ports = ends.flat_map(|[lower, upper]| [(lower, upper), (upper, lower)]);
    let ports: Vec<Port> = ports.filter(|port| port.0.node == node).collect();
    let (down, up) = ports.split_at(ports.partition_point(|port| port.1.node < node));

    let mut set = |key: &str, value: &str| plan.sysctls.insert(format!("net/{key}"), value.into());
    set("ipv4/conf/all/rp_filter", "0");
    for (own, _) in &ports {
        set(&format!("ipv4/conf/{}/rp_filter", own.device), "0");
        if node >= fabric.hosts() {
            set(&format!("ipv4/conf/{}/forwarding", own.device), "1");
        }
    }
    let commands = if node < fabric.hosts() {
        // Or each timeout would move a flow to another path.
        set("core/txrehash", "0");
        of_host(fabric, node, &up[0], metrics)
    } else {
        // This policy goes by the sending socket's hash, which a veth passes on.
        set("ipv4/fib_multipath_hash_policy", "1");
        let switches = down.iter().filter(|port| port.1.node >= fabric.hosts());
        plan.balancer = fabric.balancer.map(|interval| {
            balancer::Settings::new(
                interval,
                switches.map(|port| port.1.address.into()).collect(),
            )
        });
        of_switch(fabric, node, down, up)
    };
    plan.ip
        .extend(commands.into_iter().map(|command| (command, String::new())));
}

fn of_host(fabric: &Fabric, host: usize, port: &Port, metrics: &str) -> Vec<String> {
    let (first, device) = (source(fabric, host, 0), &port.0.device);
    let address =
        |path: usize| format!("address add {}/32 dev {device}", source(fabric, host, path));
    let routes = [
        format!("route add {HOSTS}/16 {} src {first}{metrics}", via(port)),
        // A host's endpoints would also open subflows towards those who connect to it.
        format!("rule add from {first}/29 ipproto tcp dport 32768-65534 unreachable"),
    ];
    (0..=MAX_PATHS).map(address).chain(routes).collect()
}

fn of_switch(fabric: &Fabric, switch: usize, down: &[Port], up: &[Port]) -> Vec<String> {
    // Every tier cuts the range of one hash into equal parts. An aggregation switch sees only the
    // part that its edge gave it, so each such part must hold all of its cores.
    let laps = match (fabric.shape, fabric.place(switch)) {
        (Shape::FatTree { k }, (2, _)) => k / 2,
        _ => 1,
    };
    let upward = up
        .iter()
        .map(|port| " nexthop ".to_owned() + &via(port))
        .collect::<String>()
        .repeat(laps);
    let mut routes = Vec::new();
    for host in (0..fabric.hosts()).step_by(fabric.hosts_per_rack) {
        let rack = source(fabric, host, 0);
        match down
            .iter()
            .find(|port| fabric.beneath(port.1.node).contains(&host))
        {
            None => routes.push(format!("route add {rack}/22{upward}")),
            Some(port) if port.1.node != host => {
                routes.push(format!("route add {rack}/22 {}", via(port)))
            }
            Some(_) => routes.extend(down.iter().map(|port| {
                format!(
                    "route add {}/28 {}",
                    source(fabric, port.1.node, 0),
                    via(port)
                )
            })),
        }
    }
    routes
}
