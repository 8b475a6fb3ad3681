// SPDX-License-Identifier: GPL-2.0

//! From what is there and what is wanted, the changes between them.

use std::net::IpAddr;

use anyhow::{bail, Result};
use nix::net::if_::InterfaceFlags;

use crate::change::{Change, Item};
use crate::kernel::path_manager::Endpoint;
use crate::kernel::programs;
use crate::kernel::routing::{Address, DefaultRoute, Device, Hop, Rule, MAIN};

/// A link's table is this plus the index of its interface, so that it does not depend on the others.
const FIRST_TABLE: u32 = 77_000;

pub struct Uplink {
    pub name: String,
    /// `None` while there is no such interface.
    pub device: Option<Device>,
    pub is_metered: bool,
    /// Whether it is to have no endpoint for now, and so no subflows.
    pub is_withdrawn: bool,
    pub gateways: Vec<IpAddr>,
}

pub struct Found {
    pub addresses: Vec<Address>,
    pub routes: Vec<DefaultRoute>,
    pub rules: Vec<Rule>,
    pub our_endpoints: Vec<Endpoint>,
    pub other_endpoints: Vec<Endpoint>,
}

impl Found {
    /// The one that lasts longest comes first, and a global one before a unique local one.
    fn addresses(&self, device: Device, is_ipv6: bool) -> Vec<IpAddr> {
        let is_wanted = |it: &&Address| it.device == device && it.address.is_ipv6() == is_ipv6;
        let mut all: Vec<&Address> = self.addresses.iter().filter(is_wanted).collect();
        all.sort_by_key(|it| {
            (
                it.is_minor,
                matches!(it.address, IpAddr::V6(v6) if v6.is_unique_local()),
            )
        });
        all.iter().map(|it| it.address).collect()
    }

    /// The way out that the operator named, or someone else's route has, or ours had.
    fn hop(&self, device: Device, is_ipv6: bool, named: &[IpAddr]) -> Option<Hop> {
        let by = |gateway: Option<IpAddr>| Hop { device, gateway };
        let routes = self
            .routes
            .iter()
            .filter(|it| it.hop.device == device && it.is_ipv6 == is_ipv6);
        let named = named.iter().find(|gateway| gateway.is_ipv6() == is_ipv6);
        (named.map(|&gateway| by(Some(gateway))))
            .or_else(|| Some(routes.min_by_key(|it| (it.is_ours, it.table != MAIN))?.hop))
            .or_else(|| {
                device
                    .has(InterfaceFlags::IFF_POINTOPOINT)
                    .then_some(by(None))
            })
    }

    fn main_routes(&self) -> impl Iterator<Item = &DefaultRoute> {
        self.routes.iter().filter(|route| route.table == MAIN)
    }
}

#[derive(Default)]
pub struct Plan {
    pub changes: Vec<Change>,
    /// Why some links are left out.
    pub problems: Vec<String>,
    pub remarks: Vec<String>,
    /// What will be ours.
    pub endpoints: Vec<Endpoint>,
    routes: Vec<DefaultRoute>,
    rules: Vec<Rule>,
}

impl Plan {
    pub fn new(found: &Found, uplinks: &[Uplink], openers: &[usize]) -> Result<Self> {
        let mut plan = Self::default();
        for uplink in uplinks {
            let problem = plan.add_uplink(found, uplink).err();
            plan.problems
                .extend(problem.map(|problem| problem.to_string()));
        }
        for is_ipv6 in [false, true] {
            let way = |&index: &usize| {
                let is_its = |it: &&DefaultRoute| {
                    Some(it.hop.device) == uplinks[index].device && it.is_ipv6 == is_ipv6
                };
                plan.routes.iter().find(is_its).copied()
            };
            if let Some(route) = openers.iter().find_map(way) {
                plan.move_default(found, route);
            }
            if plan.rules.iter().any(|rule| rule.is_ipv6 == is_ipv6) {
                plan.rules.insert(
                    0,
                    Rule {
                        is_ipv6,
                        source: None,
                        table: MAIN,
                    },
                );
            }
        }
        let is_metered = |device: Device| {
            uplinks
                .iter()
                .any(|it| it.is_metered && it.device == Some(device))
        };
        let first = found
            .main_routes()
            .find(|route| !route.is_ours)
            .map(|route| route.hop.device);
        if let Some(device) = first.filter(|&device| openers.is_empty() && is_metered(device)) {
            plan.remarks.push(format!(
                "{device} is metered, but has the default route. Name another with --opener."
            ));
        }
        let is_taken = |it: &&DefaultRoute| {
            !it.is_ours && it.table != MAIN && plan.routes.iter().any(|ours| ours.table == it.table)
        };
        if let Some(route) = found.routes.iter().find(is_taken) {
            bail!("routing table {} is in use by something else", route.table);
        }
        plan.compare(found);
        Ok(plan)
    }

    fn add_uplink(&mut self, found: &Found, uplink: &Uplink) -> Result<()> {
        let name = &uplink.name;
        let Some(device) = uplink.device else {
            bail!("there is no interface named `{name}`");
        };
        if !device.has(InterfaceFlags::IFF_UP) {
            bail!("{name} is down");
        }
        let known = self.routes.len();
        for is_ipv6 in [false, true] {
            let first = found.addresses(device, is_ipv6).first().copied();
            if let Some((address, hop)) = first.zip(found.hop(device, is_ipv6, &uplink.gateways)) {
                self.add_table(found, hop, is_ipv6);
                let endpoint = Endpoint::opening_subflows(address, device);
                if !uplink.is_withdrawn {
                    self.add_endpoint(found, endpoint.with_backup(uplink.is_metered));
                }
            }
        }
        match found.addresses.iter().any(|it| it.device == device) {
            _ if self.routes.len() > known => Ok(()),
            true => {
                bail!("{name} has no default route; name its gateway with --gateway {name}=ADDRESS")
            }
            false => bail!("{name} has no address"),
        }
    }

    /// Has packets from a link's addresses leave by that link.
    fn add_table(&mut self, found: &Found, hop: Hop, is_ipv6: bool) {
        let table = FIRST_TABLE + hop.device.0;
        self.routes.push(DefaultRoute {
            is_ipv6,
            table,
            hop,
            is_ours: true,
        });
        let sources = found.addresses(hop.device, is_ipv6).into_iter().map(Some);
        self.rules.extend(sources.map(|source| Rule {
            is_ipv6,
            source,
            table,
        }));
    }

    fn add_endpoint(&mut self, found: &Found, endpoint: Endpoint) {
        let own = found.addresses(
            endpoint.device.unwrap_or(Device(0)),
            endpoint.address.is_ipv6(),
        );
        let Some(other) = found
            .other_endpoints
            .iter()
            .find(|it| own.contains(&it.address))
        else {
            return self.endpoints.push(endpoint);
        };
        let owner = programs::endpoint_manager().unwrap_or("someone else".into());
        let wish = match (
            other.opens_subflows(),
            endpoint.is_backup() && !other.is_backup(),
        ) {
            (false, _) => " It opens no subflows; give it the flag `subflow` there.",
            (_, true) => " It is not metered; give it the flag `backup` there.",
            (true, false) => "",
        };
        self.remarks.push(format!(
            "The endpoint {} is left alone, as {owner} manages it.{wish}",
            other.address
        ));
    }

    /// Connections that use the old default route's interface keep their way out, named or not.
    fn move_default(&mut self, found: &Found, route: DefaultRoute) {
        for old in found
            .main_routes()
            .filter(|it| !it.is_ours && it.is_ipv6 == route.is_ipv6)
        {
            if !self
                .routes
                .iter()
                .any(|it| it.hop.device == old.hop.device && it.is_ipv6 == old.is_ipv6)
            {
                self.add_table(found, old.hop, old.is_ipv6);
            }
        }
        self.routes.push(DefaultRoute {
            table: MAIN,
            ..route
        });
    }

    fn compare(&mut self, found: &Found) {
        let items =
            |routes: &[DefaultRoute], rules: &[Rule], endpoints: &[Endpoint]| -> Vec<Item> {
                let routes = routes
                    .iter()
                    .filter(|it| it.is_ours)
                    .copied()
                    .map(Item::Route);
                let rules = rules.iter().copied().map(Item::Rule);
                routes
                    .chain(rules)
                    .chain(endpoints.iter().copied().map(Item::Endpoint))
                    .collect()
            };
        // Removing an endpoint would close its subflows, so its flag is changed in place.
        let mut endpoints = found.our_endpoints.clone();
        for endpoint in &mut endpoints {
            let flipped = endpoint.with_backup(!endpoint.is_backup());
            if self.endpoints.contains(&flipped) {
                *endpoint = flipped;
                self.changes.push(Change::Flag(flipped));
            }
        }
        let mut old = items(&found.routes, &found.rules, &endpoints);
        let new = items(&self.routes, &self.rules, &self.endpoints);
        // Someone may have put a default route before ours.
        for is_ipv6 in [false, true] {
            let main = found.main_routes().filter(|it| it.is_ipv6 == is_ipv6);
            for &hidden in main.skip(1).filter(|it| it.is_ours) {
                old.retain(|item| *item != Item::Route(hidden));
                self.changes.push(Change::Remove(Item::Route(hidden)));
            }
        }
        let gone = old.iter().rev().filter(|item| !new.contains(item));
        self.changes.extend(gone.cloned().map(Change::Remove));
        let added = new.iter().filter(|item| !old.contains(item));
        self.changes.extend(added.cloned().map(Change::Add));
    }
}
