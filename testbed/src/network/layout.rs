// SPDX-License-Identifier: GPL-2.0

//! Nodes, wires and addresses.
//!
//! Each path has a source address of its own. Data is routed by that source, and acknowledgements
//! by it as their destination, so any path can be told from any other at every hop.

use std::net::Ipv4Addr;

use super::blocks;
use crate::scenario::{Fabric, Scenario};

/// Reserved for benchmarks by RFC 2544, so it is unlikely to be in use on a real host.
pub const ADDRESS_BLOCK: (Ipv4Addr, u8) = (Ipv4Addr::new(198, 18, 0, 0), 15);
/// Routing tables, and the priorities of their rules, count up from here.
pub const FIRST_TABLE: usize = 19_800;
pub const FIRST_ENDPOINT_ID: usize = 200;

fn address(offset: usize) -> Ipv4Addr {
    Ipv4Addr::from(u32::from(ADDRESS_BLOCK.0) + offset as u32)
}

#[derive(Clone, Debug)]
pub struct End {
    pub node: usize,
    pub device: String,
    pub address: Ipv4Addr,
}

/// A pair of interfaces. Data goes from the first to the second.
#[derive(Clone, Debug)]
pub struct Wire {
    pub ends: [End; 2],
    /// The link whose rate, loss and delay it has; none for the lead to an added router.
    pub link: Option<usize>,
    /// In a fabric, the link that runs the other way.
    pub opposite: Option<usize>,
}

/// The way that packets from one source address take.
#[derive(Clone, Debug)]
pub struct Route {
    pub source: Ipv4Addr,
    pub wires: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Layout {
    /// The scenario's nodes, then the added routers.
    pub nodes: Vec<String>,
    pub wires: Vec<Wire>,
    pub routes: Vec<Route>,
    /// For each flow, the route of each of its paths.
    flow_routes: Vec<Vec<usize>>,
    /// A fabric has no `routes`, as its switches choose.
    fabric: Option<Fabric>,
}

impl Layout {
    /// Whether the link would queue or drop inside a sender, which TCP notices as it never would
    /// with a router.
    pub fn shapes_a_sender(scenario: &Scenario, link: usize) -> bool {
        let mut paths = scenario.flows.iter().flat_map(|flow| &flow.paths);
        let delays = scenario.delays_data() && scenario.is_delayed(link);
        (scenario.links[link].rate.is_some() || scenario.is_lossy(link) || delays)
            && paths.any(|path| path[0] == link)
    }

    /// For namespaces: a router is added to each link that would shape a sender.
    pub fn virtual_network(scenario: &Scenario) -> Self {
        if let Some(fabric) = &scenario.fabric {
            return Self::of_fabric(scenario, fabric);
        }
        let device = |link: usize, _| match scenario.links[link].name.as_str() {
            "lo" | "all" | "default" => format!("link.{link}"),
            name if name.len() > 12 || !name.is_ascii() => format!("link.{link}"),
            name => name.to_owned(),
        };
        Self::new(
            scenario,
            |link| Self::shapes_a_sender(scenario, link),
            device,
        )
    }

    /// For real hosts. `device` names the interface at end 0 or 1 of a link.
    pub fn physical(scenario: &Scenario, device: impl Fn(usize, usize) -> String) -> Self {
        Self::new(scenario, |_| false, device)
    }

    fn unwired(scenario: &Scenario) -> Self {
        Self {
            nodes: scenario
                .nodes
                .iter()
                .map(|node| node.name.clone())
                .collect(),
            wires: Vec::new(),
            routes: Vec::new(),
            flow_routes: Vec::new(),
            fabric: scenario.fabric.clone(),
        }
    }

    /// An interface is named after the node that it leads to.
    fn of_fabric(scenario: &Scenario, fabric: &Fabric) -> Self {
        let mut layout = Self::unwired(scenario);
        for (cable, (lower, upper)) in fabric.cables().into_iter().enumerate() {
            let ends = [(lower, upper), (upper, lower)]
                .map(|(own, peer)| (own, layout.nodes[peer].clone()));
            let wire = layout.add_wire(ends, Some(2 * cable));
            layout.wires[wire].opposite = Some(2 * cable + 1);
        }
        layout
    }

    fn new(
        scenario: &Scenario,
        needs_router: impl Fn(usize) -> bool,
        device: impl Fn(usize, usize) -> String,
    ) -> Self {
        let mut layout = Self::unwired(scenario);
        let mut link_wires: Vec<Vec<usize>> = Vec::new();
        for (index, link) in scenario.links.iter().enumerate() {
            let (mut from, mut wires) = ((link.from, device(index, 0)), Vec::new());
            if needs_router(index) {
                let router = layout.nodes.len();
                layout.nodes.push(format!("{}.router", link.name));
                wires.push(layout.add_wire([from, (router, "from.sender".into())], None));
                from = (router, device(index, 0));
            }
            wires.push(layout.add_wire([from, (link.to, device(index, 1))], Some(index)));
            link_wires.push(wires);
        }

        for (index, flow) in scenario.flows.iter().enumerate() {
            let twin = scenario.flows[..index]
                .iter()
                .position(|other| other.paths == flow.paths);
            let routes = match twin {
                Some(twin) => layout.flow_routes[twin].clone(),
                None => (flow.paths.iter())
                    .map(|path| layout.add_route(path.iter().flat_map(|&l| &link_wires[l])))
                    .collect(),
            };
            layout.flow_routes.push(routes);
        }
        layout
    }

    fn add_wire(&mut self, ends: [(usize, String); 2], link: Option<usize>) -> usize {
        let mut offset = 4 * self.wires.len();
        let ends = ends.map(|(node, device)| {
            offset += 1;
            End {
                node,
                device,
                address: address(offset),
            }
        });
        self.wires.push(Wire {
            ends,
            link,
            opposite: None,
        });
        self.wires.len() - 1
    }

    fn add_route<'a>(&mut self, wires: impl Iterator<Item = &'a usize>) -> usize {
        self.routes.push(Route {
            source: address((1 << 16) + 257 + self.routes.len()),
            wires: wires.copied().collect(),
        });
        self.routes.len() - 1
    }

    pub fn route(&self, flow: usize, path: usize) -> &Route {
        &self.routes[self.flow_routes[flow][path]]
    }

    /// The source address of each of the flow's paths from `sender`.
    pub fn sources(&self, scenario: &Scenario, flow: usize, sender: usize) -> Vec<Ipv4Addr> {
        let source = |path: usize| match &self.fabric {
            Some(fabric) => blocks::source(fabric, sender, path),
            None => self.route(flow, path).source,
        };
        (0..scenario.flows[flow].paths.len()).map(source).collect()
    }

    /// The address that connections to `node` go to.
    pub fn destination(&self, node: usize) -> Ipv4Addr {
        match &self.fabric {
            Some(fabric) => blocks::destination(fabric, node),
            None => address((1 << 16) + 1 + node),
        }
    }
}
