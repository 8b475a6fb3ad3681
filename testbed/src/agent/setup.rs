// SPDX-License-Identifier: GPL-2.0

//! Configuring a node, and putting it back.

use std::fs;

use anyhow::{bail, Context, Result};

use super::command::{self, batch, ip_json};
use super::protocol::{Change, Plan};
use super::qdisc::Qdiscs;
use super::sockets;
use crate::netlink::Qdisc;

/// What the node was like. Each part is noted before it is changed.
#[derive(Default)]
pub struct Undo {
    sysctls: Vec<(String, String)>,
    qdiscs: Vec<(String, Vec<Qdisc>)>,
    ip: Vec<String>,
}

/// Arguments for `ip` that ready the interfaces and the path manager.
fn preamble(plan: &Plan) -> Vec<String> {
    // One segment to a packet, so that queues drop and mark single packets. A host that batches
    // segments does so only where they are split before any queue, and a router joins none.
    let ready = |(device, _): &(String, _)| match (
        plan.offloads,
        shaped(plan).any(|shaped| shaped == device),
    ) {
        (false, _) => format!("link set dev {device} up gso_max_segs 1"),
        (true, shaped) => {
            let segments = if shaped { " gso_max_segs 1" } else { "" };
            let forwards = plan
                .sysctls
                .contains_key(&format!("net/ipv4/conf/{device}/forwarding"));
            format!(
                "link set dev {device} up{segments}{}",
                if forwards { " gro_max_size 0" } else { "" }
            )
        }
    };
    let limits = plan
        .mptcp
        .then(|| "mptcp limits set subflows 8 add_addr_accepted 0".into());
    plan.interfaces.iter().map(ready).chain(limits).collect()
}

/// The interfaces whose qdiscs the plan replaces.
pub fn shaped(plan: &Plan) -> impl Iterator<Item = &String> {
    let devices = plan.interfaces.iter().map(|(device, _)| device);
    devices.filter(|device| {
        plan.tc
            .iter()
            .any(|line| line.contains(&format!(" dev {device} ")))
    })
}

/// The commands that [`apply`] and the run's events amount to.
pub fn describe(plan: &Plan) -> Vec<String> {
    let ip = preamble(plan)
        .into_iter()
        .chain(plan.ip.iter().map(|step| step.0.clone()));
    let mut lines: Vec<String> = ip.map(|arguments| format!("ip {arguments}")).collect();
    lines.extend(plan.tc.iter().map(|arguments| format!("tc {arguments}")));
    lines.extend(
        plan.sysctls
            .iter()
            .map(|(key, value)| format!("sysctl {key}={value:?}")),
    );
    for (at, change) in &plan.events {
        if let Change::Tc(arguments) = change {
            lines.push(format!("tc {arguments}  # at {at} s"));
        }
    }
    lines
}

/// Whether the running kernel has the packet scheduler, or a module for it.
pub fn can_schedule(name: &str) -> bool {
    has_scheduler(name)
        || command::output("modprobe", &["--dry-run", &format!("mptcp_{name}")]).is_ok()
}

fn has_scheduler(name: &str) -> bool {
    let available = fs::read_to_string("/proc/sys/net/mptcp/available_schedulers");
    available
        .unwrap_or_default()
        .split_whitespace()
        .any(|other| other == name)
}

/// Without `undo` the node is a namespace that will simply be deleted.
pub fn apply(plan: &Plan, mut undo: Option<&mut Undo>) -> Result<()> {
    // Asking for an algorithm loads its module, and with it come its sysctls.
    for cc in plan.algorithms() {
        sockets::open(false, cc)?;
    }
    if let Some(name) = plan.scheduler().filter(|name| !has_scheduler(name)) {
        let loaded = command::output("modprobe", &[&format!("mptcp_{name}")]);
        loaded.with_context(|| format!("this kernel has no packet scheduler `{name}`"))?;
    }
    if plan.offloads && undo.is_none() && !plan.outgoing.is_empty() {
        // A veth would pass a batch on whole, where a wire carries packets.
        for (device, _) in &plan.interfaces {
            command::output("ethtool", &["--offload", device, "tso", "off"])?;
        }
    }
    if let Some(undo) = undo.as_deref_mut() {
        undo.note_links(plan)?;
        for device in shaped(plan) {
            let mut qdiscs = Qdiscs::open()?;
            undo.qdiscs.push((device.clone(), qdiscs.save(device)?));
            qdiscs.clear(device)?;
        }
    }

    batch("ip", &preamble(plan))?;
    match undo.as_deref_mut() {
        // One at a time, so that only what was really added is ever deleted.
        Some(undo) => plan.ip.iter().try_for_each(|(step, back)| {
            batch("ip", std::slice::from_ref(step)).map(|()| undo.ip.push(back.clone()))
        }),
        None => batch(
            "ip",
            &plan
                .ip
                .iter()
                .map(|step| step.0.clone())
                .collect::<Vec<_>>(),
        ),
    }?;
    batch("tc", &plan.tc)?;

    for (key, value) in &plan.sysctls {
        let path = format!("/proc/sys/{key}");
        let failed = || {
            let name = key.replace('/', ".");
            match std::path::Path::new(&path).exists() {
                true => format!("cannot set {name} to `{value}`"),
                false => format!("cannot set {name}: this kernel has no such setting"),
            }
        };
        if let Some(undo) = undo.as_deref_mut() {
            undo.sysctls.push((
                path.clone(),
                fs::read_to_string(&path).with_context(failed)?,
            ));
        }
        fs::write(&path, format!("{value}\n")).with_context(failed)?;
    }
    Ok(())
}

impl Undo {
    fn note_links(&mut self, plan: &Plan) -> Result<()> {
        for (device, _) in &plan.interfaces {
            let link = &ip_json(&["-details", "link", "show", "dev", device])?[0];
            let up = link["flags"]
                .as_array()
                .is_some_and(|flags| flags.iter().any(|f| f == "UP"));
            let segments = link["gso_max_segs"]
                .as_u64()
                .context("ip does not show gso_max_segs")?;
            let state = if up { "up" } else { "down" };
            let joined = link["gro_max_size"].as_u64().filter(|_| plan.offloads);
            let joined = joined
                .map(|size| format!(" gro_max_size {size}"))
                .unwrap_or_default();
            self.ip.push(format!(
                "link set dev {device} {state} gso_max_segs {segments}{joined}"
            ));
        }
        if plan.mptcp {
            // Not every iproute2 gives this as JSON.
            let limits = command::output("ip", &["mptcp", "limits", "show"])?;
            self.ip.push(format!("mptcp limits set {}", limits.trim()));
        }
        Ok(())
    }

    /// Tries every step, whatever becomes of the others.
    pub fn restore(self) -> Result<()> {
        let mut results: Vec<Result<()>> = Vec::new();
        for (path, value) in self.sysctls.iter().rev() {
            results.push(fs::write(path, value).with_context(|| path.clone()));
        }
        for (device, saved) in &self.qdiscs {
            results.push(Qdiscs::open().and_then(|mut qdiscs| qdiscs.restore(device, saved)));
        }
        results.extend(
            self.ip
                .iter()
                .rev()
                .map(|step| batch("ip", std::slice::from_ref(step))),
        );
        let failures = results.into_iter().filter_map(Result::err);
        match failures
            .map(|error| format!("{error:#}"))
            .collect::<Vec<_>>()
        {
            none if none.is_empty() => Ok(()),
            failures => bail!("{}", failures.join("; ")),
        }
    }
}
