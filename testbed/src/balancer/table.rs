// SPDX-License-Identifier: GPL-2.0

//! The router's routes, and the weights that we have given the multipath ones.

use std::net::IpAddr;

use anyhow::{bail, Result};

use super::shares::{Path, Shares};
use crate::netlink::{self, Hop, Netlink, Prefix, Route, Watch};

struct Balanced {
    original: Route,
    /// What it was last known to be.
    current: Route,
    is_changed: bool,
    shares: Shares,
}

pub(super) struct Table {
    netlink: Netlink,
    watch: Watch,
    /// The destination and the hops of every route.
    pub all: Vec<(Prefix, Vec<Hop>)>,
    balanced: Vec<Balanced>,
}

impl Table {
    pub fn open() -> Result<Self> {
        let netlink = netlink::routing()?;
        let mut table = Self {
            watch: Watch::open(&netlink)?,
            netlink,
            all: Vec::new(),
            balanced: Vec::new(),
        };
        table.read()?;
        Ok(table)
    }

    /// A route that someone else has changed starts afresh, and theirs is the one to restore.
    fn read(&mut self) -> Result<()> {
        let routes = Route::all(&mut self.netlink)?;
        self.all = routes
            .iter()
            .map(|route| (route.destination(), route.hops()))
            .collect();
        let mut known = std::mem::take(&mut self.balanced);
        for route in routes.into_iter().filter(|route| route.hops().len() > 1) {
            let hops = route.hops();
            let is_same =
                |old: &Balanced| old.current.is_in_place_of(&route) && old.current.hops() == hops;
            self.balanced.push(match known.iter().position(is_same) {
                Some(index) => known.swap_remove(index),
                None => Balanced {
                    shares: Shares::new(hops.iter().map(|hop| hop.weight.into())),
                    original: route.as_found(),
                    current: route,
                    is_changed: false,
                },
            });
        }
        Ok(())
    }

    pub fn catch_up(&mut self) -> Result<()> {
        match self.watch.has_news() {
            true => self.read(),
            false => Ok(()),
        }
    }

    /// Those of the multipath routes.
    pub fn hops(&self) -> impl Iterator<Item = Hop> + '_ {
        self.balanced.iter().flat_map(|route| route.current.hops())
    }

    pub fn is_next_hop(&self, address: IpAddr) -> bool {
        self.hops().any(|hop| hop.gateway == Some(address))
    }

    /// Moves each multipath route one step.
    pub fn update(&mut self, state: impl Fn(&Hop, Prefix) -> Path) {
        for route in &mut self.balanced {
            let (hops, destination) = (route.current.hops(), route.current.destination());
            let paths: Vec<Path> = hops.iter().map(|hop| state(hop, destination)).collect();
            if !route.shares.update(&paths) {
                continue;
            }
            let next = route.current.weighted(&route.shares.weights());
            // The kernel refuses a route with a hop that is down, and itself avoids that hop.
            if next.hops() != hops && next.replace(&mut self.netlink).is_ok() {
                (route.current, route.is_changed) = (next, true);
            }
        }
    }

    /// Tries every route, whatever becomes of the others.
    pub fn restore(mut self) -> Result<()> {
        let mut failures: Vec<String> = self
            .catch_up()
            .err()
            .iter()
            .map(ToString::to_string)
            .collect();
        for route in self.balanced.iter().filter(|route| route.is_changed) {
            if let Err(error) = route.original.replace(&mut self.netlink) {
                let Prefix(address, length) = route.original.destination();
                failures.push(format!(
                    "cannot restore the route to {address}/{length}: {error}"
                ));
            }
        }
        if !failures.is_empty() {
            bail!(failures.join("; "));
        }
        Ok(())
    }
}
