// SPDX-License-Identifier: GPL-2.0

//! Programs that do not get what the settings offer.

use anyhow::Result;

use super::Findings;
use crate::enable::OldListeners;
use crate::kernel::programs::Programs;
use crate::kernel::sockets::{Mptcp, Sockets, Tcp};
use crate::kernel::{modules, schedulers, sysctl};

pub fn check(findings: &mut Findings) -> Result<()> {
    let (sockets, programs) = (Sockets::read()?, Programs::read());
    plain_tcp(findings, &sockets, &programs);
    old_scheduler(findings, &sockets, &programs)?;
    let fallen = sockets.connections().filter(|it| it.has_fallen_back());
    if let Some(names) = programs.list(fallen.map(|it| &it.common)) {
        findings.note(
            "fallback",
            format!("these have connections that fell back to TCP: {names}"),
        );
    }
    Ok(())
}

/// Every machine has some, such as sshd. It is a fault only if nothing uses MPTCP.
fn plain_tcp(findings: &mut Findings, sockets: &Sockets, programs: &Programs) {
    let uses_mptcp = |name: Option<&str>| {
        sockets
            .mptcp
            .iter()
            .any(|it| programs.of(&it.common) == name)
    };
    let is_plain = |it: &&Tcp| {
        !it.is_subflow
            && !it.common.local.ip().is_loopback()
            && !uses_mptcp(programs.of(&it.common))
    };
    let Some(names) = programs.list(sockets.tcp.iter().filter(is_plain).map(|it| &it.common))
    else {
        return;
    };
    let what = format!("these use plain TCP: {names}");
    match sockets.mptcp.is_empty() {
        true => findings.fault(
            "programs",
            what,
            "start a program with `mptcpize run`, or a service with `mptcpize enable`",
        ),
        false => findings.note("programs", what),
    }
}

/// A socket keeps the scheduler that it opened with, and an accepted one gets its listener's.
fn old_scheduler(findings: &mut Findings, sockets: &Sockets, programs: &Programs) -> Result<()> {
    let (selected, scheduled) = (sysctl::get(sysctl::SCHEDULER)?, schedulers::subflows());
    let is_old = |it: &&Mptcp| {
        let module = scheduled.get(&it.common.cookie).map(|(module, _)| module);
        !it.has_fallen_back() && sockets.subflows(it).next().is_some() && module != Some(&selected)
    };
    // Only our schedulers list their connections.
    let old = sockets
        .connections()
        .filter(|_| modules::our_schedulers().contains(&selected.as_str()))
        .filter(is_old);
    if let Some(names) =
        OldListeners::programs(sockets)?.or(programs.list(old.map(|it| &it.common)))
    {
        findings.fault(
            "scheduler",
            format!("these have an older one than {selected}: {names}"),
            "restart them; a reload is not enough",
        );
    }
    Ok(())
}
