// SPDX-License-Identifier: GPL-2.0

//! Endpoints, their routes, and the limits on subflows.

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::Result;
use nix::net::if_::InterfaceFlags;

use super::Findings;
use crate::enable::SUBFLOWS;
use crate::kernel::path_manager::Endpoint;
use crate::kernel::routing::{Address, Device};
use crate::kernel::sockets::Sockets;
use crate::kernel::{sysctl, Kernel};

/// Routes to these, which are kept for documentation, stand for those to the Internet. Nothing is sent.
const ANYWHERE: [IpAddr; 2] = [
    IpAddr::V4(Ipv4Addr::new(203, 0, 113, 77)),
    IpAddr::V6(Ipv6Addr::new(0x3fff, 0, 0, 0, 0, 0, 0, 0x77)),
];

pub fn check(findings: &mut Findings, kernel: &mut Kernel, peers: &[SocketAddr]) -> Result<()> {
    let (addresses, endpoints) = (kernel.routing.addresses()?, kernel.paths.endpoints()?);
    let holder = |endpoint: &Endpoint| addresses.iter().find(|it| it.address == endpoint.address);
    let with_endpoints: BTreeSet<Device> = endpoints
        .iter()
        .filter_map(holder)
        .map(|it| it.device)
        .collect();
    let routes = kernel.routing.default_routes()?;
    let uplinks: BTreeSet<Device> = routes
        .iter()
        .map(|it| it.hop.device)
        .chain(with_endpoints.clone())
        .collect();
    let names: Vec<String> = uplinks.iter().map(Device::to_string).collect();
    // Without its option, the cure would put bulk data on a metered link.
    let backups = endpoints
        .iter()
        .filter(|it| it.is_backup())
        .filter_map(holder);
    let metered: BTreeSet<String> = backups
        .map(|it| format!(" --metered {}", it.device))
        .collect();
    let cure = format!(
        "mptcp-cc links {}{}",
        names.join(" "),
        String::from_iter(metered)
    );

    // The link that opens a connection needs no endpoint for that.
    let first = routes
        .iter()
        .find(|it| it.table == crate::kernel::routing::MAIN)
        .map(|it| it.hop.device);
    for device in uplinks
        .difference(&with_endpoints)
        .filter(|&&it| Some(it) != first && uplinks.len() > 1)
    {
        findings.fault(
            "endpoint",
            format!("{device} has no endpoint, so it gets no subflows; `links --watch` leaves a dead link so"),
            &cure,
        );
    }
    for endpoint in &endpoints {
        let Some(address) = holder(endpoint) else {
            let what = format!("no interface has the address {} any more", endpoint.address);
            findings.fault(
                "endpoint",
                what,
                "delete it with `ip mptcp endpoint`; `links --watch` follows addresses",
            );
            continue;
        };
        if !address.device.has(InterfaceFlags::IFF_LOWER_UP) {
            let what = format!("{} is down, or has no carrier", address.device);
            findings.fault("link", what, "bring it up, and check its cable or modem");
            continue;
        }
        let mut targets = peers.iter().map(SocketAddr::ip).chain(ANYWHERE);
        if let Some(target) = targets
            .find(|it| it.is_ipv6() == address.address.is_ipv6())
            .filter(|_| endpoint.opens_subflows())
        {
            route(findings, kernel, (endpoint, address), target, &cure)?;
        }
    }

    let (limit, further) = (
        kernel.paths.limits()?.subflows,
        uplinks.len().saturating_sub(1),
    );
    let serves = Sockets::read()?.listeners().next().is_some();
    if (limit as usize) < further || (serves && limit < SUBFLOWS) {
        let what = format!(
            "a connection may have only {} subflows, so further links go unused",
            limit + 1
        );
        findings.fault("limits", what, "mptcp-cc enable");
    }
    Ok(())
}

fn route(
    findings: &mut Findings,
    kernel: &mut Kernel,
    (
        endpoint,
        &Address {
            address, device, ..
        },
    ): (&Endpoint, &Address),
    target: IpAddr,
    cure: &str,
) -> Result<()> {
    let mut leaves_by = |bound: Option<Device>| {
        kernel
            .routing
            .look_up(address, target, bound)
            .map(|hop| hop.device)
    };
    let (outwards, unbound) = (leaves_by(endpoint.device), leaves_by(None));
    if outwards != Some(device) {
        let what = match outwards {
            Some(other) => format!("packets from {address} leave by {other}, and not by {device}"),
            None => format!("packets from {address} on {device} have no route"),
        };
        findings.fault("route", what, cure);
    }
    // The filter looks for the way back with no regard to the device that a socket is bound to.
    let mode = |name: &str| {
        sysctl::numbers(&format!(
            "net.ipv4.conf.{}.rp_filter",
            name.replace('.', "/")
        ))
    };
    if address.is_ipv4()
        && unbound != Some(device)
        && mode("all")?.max(mode(&device.to_string())?) == [1]
    {
        let what =
            format!("strict reverse-path filtering drops the replies that come in on {device}");
        findings.fault(
            "rp_filter",
            what,
            format!("{cure}, or sysctl net.ipv4.conf.all.rp_filter=2"),
        );
    }
    Ok(())
}
