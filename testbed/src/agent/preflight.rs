// SPDX-License-Identifier: GPL-2.0

//! Whether a real host is fit for a plan.

use std::net::{IpAddr, Ipv4Addr, UdpSocket};
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, iter, process, thread};

use anyhow::{bail, ensure, Context, Result};
use serde_json::Value;

use super::command::{self, ip_json};
use super::links::DISCARD_PORT;
use super::protocol::Plan;
use super::qdisc::Qdiscs;
use super::setup;
use crate::network::{ADDRESS_BLOCK, FIRST_ENDPOINT_ID, FIRST_TABLE};

/// netem's `seed` came last of what the testbed needs.
const OLDEST_KERNEL: (u32, u32) = (6, 6);

/// Changes nothing.
pub fn check(plan: &Plan) -> Result<()> {
    ensure!(
        nix::unistd::geteuid().is_root(),
        "the agent needs root: log in as root, or set `sudo = true`"
    );
    check_kernel(plan)?;
    let control = control_interfaces()?;
    for (device, _) in &plan.interfaces {
        ensure!(
            nix::net::if_::if_nametoindex(device.as_str()).is_ok(),
            "it has no interface {device}"
        );
        ensure!(
            !control.contains(device),
            "{device} carries this ssh connection; use another interface"
        );
    }
    for device in setup::shaped(plan) {
        Qdiscs::open()?.save(device)?;
    }
    check_vacancy(plan)
}

fn check_kernel(plan: &Plan) -> Result<()> {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease")?;
    let mut numbers = release
        .split(['.', '-', '+'])
        .map(|part| part.trim().parse().unwrap_or(0));
    let version: (u32, u32) = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0));
    ensure!(
        version >= OLDEST_KERNEL,
        "its kernel, {}, is older than 6.6",
        release.trim()
    );
    ensure!(
        !plan.mptcp || Path::new("/proc/sys/net/mptcp").exists(),
        "its kernel lacks MPTCP"
    );
    command::output("tc", &["-V"])?;

    let loaded = fs::read_to_string("/proc/sys/net/ipv4/tcp_available_congestion_control")?;
    for cc in plan.algorithms() {
        let loadable = || command::output("modprobe", &["--dry-run", &format!("tcp_{cc}")]).is_ok();
        let available = loaded.split_whitespace().any(|name| name == cc) || loadable();
        ensure!(
            available,
            "it has no module for `{cc}`; install mptcp-cc-dkms"
        );
    }
    if let Some(name) = plan.scheduler() {
        ensure!(
            setup::can_schedule(name),
            "it has no packet scheduler `{name}`; install mptcp-cc-dkms"
        );
    }
    Ok(())
}

fn elements(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// sudo keeps the variable from us, unless its rules allow more than this one command. It has it
/// itself, though.
fn ssh_connection() -> Option<String> {
    let parent = |pid: &u32| {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
        status
            .lines()
            .find_map(|line| line.strip_prefix("PPid:")?.trim().parse().ok())
    };
    iter::successors(Some(process::id()), parent).find_map(|pid| {
        let environment = fs::read(format!("/proc/{pid}/environ")).ok()?;
        let mut entries = environment.split(|&byte| byte == 0);
        let value = entries.find_map(|entry| entry.strip_prefix(b"SSH_CONNECTION="))?;
        Some(String::from_utf8_lossy(value).into())
    })
}

/// The interfaces that the ssh connection comes in and goes out by, and those beneath them.
fn control_interfaces() -> Result<Vec<String>> {
    let connection = ssh_connection().unwrap_or_default();
    let [client, _, server, _] = connection.split(' ').collect::<Vec<_>>()[..] else {
        bail!("its ssh server does not set SSH_CONNECTION, so the control interface is unknown");
    };
    let address = |text: &str| -> Result<String> {
        let bare = text.split('%').next().unwrap_or(text);
        Ok(bare
            .parse::<IpAddr>()
            .context("SSH_CONNECTION")?
            .to_canonical()
            .to_string())
    };
    let (peer, own) = (address(client)?, address(server)?);

    let links = ip_json(&["address", "show"])?;
    let name = |link: &Value| link["ifname"].as_str().map(str::to_owned);
    let has_own = |link: &&Value| elements(&link["addr_info"]).any(|a| a["local"] == own.as_str());
    let mut control: Vec<String> = elements(&links).filter(has_own).filter_map(name).collect();
    match client.split_once('%') {
        Some((_, scope)) => control.push(scope.into()),
        None => {
            let route = ip_json(&["route", "get", &peer, "from", &own])?;
            control.extend(route[0]["dev"].as_str().map(str::to_owned));
        }
    }
    // A bridge's or bond's ports, and a VLAN's parent, carry its packets too.
    let mut next = 0;
    while let Some(upper) = control.get(next).cloned() {
        let ports = elements(&links)
            .filter(|link| link["master"] == upper.as_str())
            .filter_map(name);
        let this = elements(&links).filter(|link| link["ifname"] == upper.as_str());
        let parents = this.filter_map(|link| link["link"].as_str().map(str::to_owned));
        let lower: Vec<String> = ports
            .chain(parents)
            .filter(|l| !control.contains(l))
            .collect();
        control.extend(lower);
        next += 1;
    }
    Ok(control)
}

/// The addresses, tables and endpoint ids that the testbed takes must be free.
fn check_vacancy(plan: &Plan) -> Result<()> {
    let block = format!("{}/{}", ADDRESS_BLOCK.0, ADDRESS_BLOCK.1);
    let routes = command::output(
        "ip",
        &["-4", "route", "show", "table", "all", "root", &block],
    )?;
    ensure!(
        routes.trim().is_empty(),
        "{block} is in use there, perhaps by another run"
    );

    let ours = |number: u64| (FIRST_TABLE as u64..FIRST_TABLE as u64 + 2000).contains(&number);
    let rules = ip_json(&["rule", "show"])?;
    let table = |rule: &Value| rule["table"].as_str().and_then(|table| table.parse().ok());
    let clash = elements(&rules)
        .filter_map(table)
        .find(|&table| ours(table));
    ensure!(
        clash.is_none(),
        "routing table {} is in use there",
        clash.unwrap_or(0)
    );

    if plan.mptcp {
        let endpoints = command::output("ip", &["mptcp", "endpoint", "show"])?;
        let mut ids = FIRST_ENDPOINT_ID..FIRST_ENDPOINT_ID + 8;
        let clash = ids.find(|id| endpoints.contains(&format!(" id {id} ")));
        ensure!(
            clash.is_none(),
            "MPTCP endpoint id {} is in use there",
            clash.unwrap_or(0)
        );
    }
    Ok(())
}

/// Waits until the other end of every interface answers ARP.
pub fn probe_neighbours(plan: &Plan) -> Result<()> {
    const COMPLETE: &str = "0x2";
    // A port that has just come up can take seconds to negotiate.
    let deadline = Instant::now() + Duration::from_secs(15);
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?;
    for (device, peer) in &plan.interfaces {
        let is_entry = |line: &str| {
            let words: Vec<&str> = line.split_whitespace().collect();
            matches!(words[..], [address, _, COMPLETE, _, _, on] if address == peer.to_string() && on == device)
        };
        while !fs::read_to_string("/proc/net/arp")?.lines().any(is_entry) {
            ensure!(
                Instant::now() < deadline,
                "nothing answers on {device}; check the cable and the inventory"
            );
            // Only the lookup that this causes matters.
            let _ = socket.send_to(&[], (*peer, DISCARD_PORT));
            thread::sleep(Duration::from_millis(100));
        }
    }
    Ok(())
}
