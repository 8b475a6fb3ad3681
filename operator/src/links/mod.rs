// SPDX-License-Identifier: GPL-2.0

//! `links`: a routing table, rules and an endpoint for each uplink.

mod plan;
mod watch;

use std::collections::BTreeSet;
use std::net::IpAddr;

use anyhow::{bail, ensure, Context, Result};
use serde::{Deserialize, Serialize};

use crate::change::{self, say};
use crate::kernel::path_manager::Endpoint;
use crate::kernel::routing::Device;
use crate::kernel::{programs, Kernel};
use crate::store::{self, Note};
use plan::{Found, Plan, Uplink};

/// A connection has no more subflows.
const MOST_LINKS: usize = 8;

#[derive(clap::Args)]
pub struct Options {
    /// All the uplinks; what an earlier run gave to others is removed
    #[arg(required_unless_present = "remove", value_name = "DEV")]
    devices: Vec<String>,
    /// Use this link only when the others have failed, in both directions
    #[arg(long, value_delimiter = ',', value_name = "DEV")]
    metered: Vec<String>,
    /// Put the default route on this link, so that it opens connections [default: leave the route,
    /// or with --watch the first link that is not metered]
    #[arg(long, value_name = "DEV")]
    opener: Option<String>,
    /// The gateway of a link that has no default route to tell it
    #[arg(long, value_parser = gateway, value_name = "DEV=ADDRESS")]
    gateway: Vec<(String, IpAddr)>,
    /// Keep running: follow addresses, move the default route off a dead link, and bring subflows back
    #[arg(long, requires = "check")]
    watch: bool,
    /// With --watch: the server that each link must reach by TCP; a refusal counts as an answer
    #[arg(long, requires = "watch", value_name = "HOST:PORT")]
    check: Option<String>,
    /// Remove all that this command has added
    #[arg(long, conflicts_with_all = ["devices", "metered", "opener", "gateway", "watch"])]
    remove: bool,
    /// Print the changes, and make none
    #[arg(long, short = 'n')]
    dry_run: bool,
}

fn gateway(text: &str) -> Result<(String, IpAddr)> {
    let (device, address) = text
        .rsplit_once('=')
        .context("write it as in eth1=192.0.2.1")?;
    Ok((device.into(), address.parse()?))
}

/// The endpoints that we added. The kernel has no room for a mark on them.
#[derive(Default, Serialize, Deserialize)]
struct Owned {
    addresses: BTreeSet<IpAddr>,
}

impl Options {
    fn validate(&self) -> Result<()> {
        ensure!(
            self.devices.len() <= MOST_LINKS,
            "there can be at most {MOST_LINKS} links"
        );
        for (index, name) in self.devices.iter().enumerate() {
            ensure!(
                !self.devices[..index].contains(name),
                "`{name}` is named twice"
            );
        }
        let gateways = self.gateway.iter().map(|(name, _)| name);
        for name in self.metered.iter().chain(&self.opener).chain(gateways) {
            ensure!(
                self.devices.contains(name),
                "`{name}` is not among the links"
            );
        }
        if let Some(name) = self
            .opener
            .as_ref()
            .filter(|name| self.metered.contains(name))
        {
            bail!("`{name}` is metered, so it cannot be the opener");
        }
        Ok(())
    }

    fn uplinks(&self) -> Vec<Uplink> {
        let uplink = |name: &String| Uplink {
            name: name.clone(),
            device: Device::named(name).ok(),
            is_metered: self.metered.contains(name),
            is_withdrawn: false,
            gateways: self
                .gateway
                .iter()
                .filter(|it| it.0 == *name)
                .map(|it| it.1)
                .collect(),
        };
        self.devices.iter().map(uplink).collect()
    }
}

/// The plan for these links, as things are now. `openers` are the numbers of those that may have the
/// default route, the best first.
fn survey(kernel: &mut Kernel, uplinks: &[Uplink], openers: &[usize]) -> Result<Plan> {
    let note = Note::until_reboot("endpoints")?;
    let Owned { addresses: owned } = note.read()?.unwrap_or_default();
    let is_ours = |endpoint: &Endpoint| owned.contains(&endpoint.address);
    let (our_endpoints, other_endpoints) = kernel.paths.endpoints()?.into_iter().partition(is_ours);
    let found = Found {
        addresses: kernel.routing.addresses()?,
        routes: kernel.routing.default_routes()?,
        rules: kernel.routing.our_rules()?,
        our_endpoints,
        other_endpoints,
    };
    let mut plan = Plan::new(&found, uplinks, openers)?;
    let addresses: BTreeSet<IpAddr> = plan.endpoints.iter().map(|it| it.address).collect();
    let note = note.set((!addresses.is_empty()).then_some(Owned { addresses }))?;
    plan.changes.push(note);
    Ok(plan)
}

/// A check that the ssh session which runs us still has its way out, or that of its own address.
fn keeps_session(kernel: &mut Kernel) -> impl FnOnce(&mut Kernel) -> Result<()> {
    let session = programs::ssh_session();
    let before = session.and_then(|(local, client)| kernel.routing.look_up(local, client, None));
    move |kernel: &mut Kernel| {
        let (Some((local, client)), Some(_)) = (session, before) else {
            return Ok(());
        };
        let after = kernel.routing.look_up(local, client, None);
        let addresses = kernel.routing.addresses()?;
        let is_own = |device: Device| {
            addresses
                .iter()
                .any(|it| (it.address, it.device) == (local, device))
        };
        ensure!(
            after == before || after.is_some_and(|hop| is_own(hop.device)),
            "this would cut off your ssh session from {client} to {local}; log in by another address"
        );
        Ok(())
    }
}

pub fn run(options: &Options) -> Result<()> {
    options.validate()?;
    let mut kernel = Kernel::open()?;
    if let Some(peer) = &options.check {
        return watch::run(&mut kernel, options, peer);
    }
    let _lock = store::lock(options.dry_run)?;
    let opener = options
        .devices
        .iter()
        .position(|name| Some(name) == options.opener.as_ref());
    let plan = survey(&mut kernel, &options.uplinks(), opener.as_slice())?;
    ensure!(plan.problems.is_empty(), "{}", plan.problems.join("; "));
    let confirm = keeps_session(&mut kernel);
    if !change::commit(&mut kernel, plan.changes, options.dry_run, confirm)? {
        say("All that was so already.");
    }
    plan.remarks.iter().for_each(say);
    Ok(())
}
