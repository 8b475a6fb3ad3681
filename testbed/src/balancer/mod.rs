// SPDX-License-Identifier: GPL-2.0

//! HOLNET's in-network load balancer (Singhal, section 2.3), for the router that it runs on.
//!
//! At each interval it looks at the queues of the ports, and shifts the weights of each multipath
//! route away from the congested ones.

mod reports;
mod shares;
mod table;

use std::collections::HashMap;
use std::net::IpAddr;
use std::thread;
use std::time::Duration;

use anyhow::{bail, ensure, Result};
use nix::net::if_::if_indextoname;
use serde::{Deserialize, Serialize};

use crate::netlink::{self, Hop, Netlink, Prefix, Qdisc};
use crate::scenario::bounds;
use reports::Reports;
use shares::Path;
use table::Table;

/// A port is congested when this much of its buffer is taken.
const FULL: f64 = 0.8;
const TESTBED_PORT: u16 = 9198;

#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
pub struct Settings {
    /// The time between updates; a quarter of a round trip suits
    #[arg(long, default_value = "4ms", value_parser = bounds::balancer_interval, value_name = "TIME")]
    interval: f64,
    /// A port is congested from this many queued packets [default: 80% of its qdisc's limit]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..), value_name = "PACKETS")]
    backlog: Option<u32>,
    /// Exchange reports of congestion with other balancers, on this UDP port
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    port: Option<u16>,
    /// The routers that have this one as a next hop, and are to get its reports
    #[arg(
        long,
        value_delimiter = ',',
        requires = "port",
        value_name = "ADDRESS,..."
    )]
    tell: Vec<IpAddr>,
}

impl Settings {
    /// For a switch of a fabric.
    pub fn new(interval: f64, tell: Vec<IpAddr>) -> Self {
        Self {
            interval,
            backlog: None,
            port: Some(TESTBED_PORT),
            tell,
        }
    }

    /// Whether each interface is congested, where that can be told.
    fn ports(&self, netlink: &mut Netlink) -> Result<HashMap<u32, bool>> {
        let (qdiscs, mut ports) = (Qdisc::all(netlink)?, HashMap::new());
        let is_leaf = |qdisc: &&Qdisc| !qdiscs.iter().any(|other| other.is_child_of(qdisc));
        for qdisc in qdiscs
            .iter()
            .filter(is_leaf)
            .filter(|qdisc| qdisc.kind != "noqueue")
        {
            let congested = match self.backlog {
                Some(backlog) => qdisc.statistics.map(|held| held.qlen >= backlog),
                None => qdisc.fullness().map(|fullness| fullness >= FULL),
            };
            if let Some(congested) = congested {
                *ports.entry(qdisc.interface()).or_default() |= congested;
            }
        }
        Ok(ports)
    }
}

/// Balances until `is_done`, and then restores the routes.
pub fn run(settings: &Settings, is_done: impl Fn() -> bool) -> Result<()> {
    ensure!(
        nix::unistd::geteuid().is_root(),
        "changing routes needs root"
    );
    let (mut netlink, mut table) = (netlink::routing()?, Table::open()?);
    let ports = settings.ports(&mut netlink)?;
    if let Some(hop) = table.hops().find(|hop| !ports.contains_key(&hop.interface)) {
        let name = if_indextoname(hop.interface)?;
        bail!("{name:?} has no qdisc that tells how full it is; give it one such as pfifo, or give --backlog");
    }
    let mut reports = Reports::open(settings)?;
    let mut balance = || -> Result<()> {
        while !is_done() {
            table.catch_up()?;
            step(&mut table, &settings.ports(&mut netlink)?, &mut reports)?;
            thread::sleep(Duration::from_secs_f64(settings.interval));
        }
        Ok(())
    };
    let outcome = balance();
    table.restore().and(outcome)
}

/// The same for a user, who must have something to balance or someone to tell.
pub fn run_alone(settings: &Settings) -> Result<()> {
    let has_work = Table::open()?.hops().next().is_some() || !settings.tell.is_empty();
    ensure!(
        has_work,
        "this router has no multipath route, and no one to --tell"
    );
    crate::interrupt::install()?;
    run(settings, crate::interrupt::requested)
}

fn step(
    table: &mut Table,
    ports: &HashMap<u32, bool>,
    reports: &mut Option<Reports>,
) -> Result<()> {
    let is_full = |hop: &Hop| ports.get(&hop.interface) == Some(&true);
    if let Some(reports) = reports {
        let blocked = table
            .all
            .iter()
            .filter(|(_, hops)| !hops.is_empty() && hops.iter().all(is_full));
        reports.tell(&blocked.map(|route| route.0).collect::<Vec<Prefix>>())?;
        reports.listen(|sender| table.is_next_hop(sender));
    }
    table.update(|hop, destination| match reports.as_ref().zip(hop.gateway) {
        _ if is_full(hop) => Path::Port,
        Some((reports, gateway)) if reports.is_congested(gateway, destination) => Path::NextHop,
        _ => Path::Clear,
    });
    Ok(())
}
