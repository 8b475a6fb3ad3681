// SPDX-License-Identifier: GPL-2.0

//! The addresses of a fabric's hosts.
//!
//! A host has a block of 16 addresses: a source for each subflow, and then the one that connections
//! go to. A rack has a block of 64 of those.

use std::net::Ipv4Addr;

use crate::scenario::{Fabric, MAX_PATHS};

pub(super) const HOSTS: Ipv4Addr = Ipv4Addr::new(198, 19, 0, 0);

pub(super) fn source(fabric: &Fabric, host: usize, path: usize) -> Ipv4Addr {
    let (rack, place) = (host / fabric.hosts_per_rack, host % fabric.hosts_per_rack);
    Ipv4Addr::from(u32::from(HOSTS) + (rack * 1024 + place * 16 + path) as u32)
}

pub(super) fn destination(fabric: &Fabric, host: usize) -> Ipv4Addr {
    source(fabric, host, MAX_PATHS)
}
