// SPDX-License-Identifier: GPL-2.0

//! The kernel, the modules and the buffers.

use anyhow::Result;

use super::Findings;
use crate::enable::{BUFFERS, DEFAULT_LAW};
use crate::kernel::{self, modules, sysctl};

const OLDEST: [u32; 2] = [6, 12];
const ENABLE: &str = "mptcp-cc enable";

/// Returns whether there is any MPTCP to look further into.
pub fn kernel(findings: &mut Findings) -> Result<bool> {
    let release = nix::sys::utsname::uname()?
        .release()
        .to_string_lossy()
        .into_owned();
    let version = release
        .split(|c: char| !c.is_ascii_digit())
        .map_while(|it| it.parse::<u32>().ok());
    let fault = match kernel::has_mptcp() {
        false => kernel::NO_MPTCP.into(),
        true if version.take(2).lt(OLDEST) => format!("Linux {release} is too old for the modules"),
        true if sysctl::get(sysctl::ENABLED)? == "0" => {
            findings.fault("kernel", "MPTCP is switched off", ENABLE);
            return Ok(true);
        }
        true => return Ok(true),
    };
    findings.fault(
        "kernel",
        fault,
        "boot Linux 6.12 or later with MPTCP, as Debian 13 has",
    );
    Ok(false)
}

pub fn modules(findings: &mut Findings) -> Result<()> {
    let (control, scheduler) = (
        sysctl::get(sysctl::CONTROL)?,
        sysctl::get(sysctl::SCHEDULER)?,
    );
    let assist = sysctl::get(&format!("net.mptcp_cc.{control}.scheduler_assist")).ok();
    if !sysctl::lists("net.mptcp.available_schedulers", &scheduler) {
        let what = format!(
            "the scheduler {scheduler} is selected but not loaded, so no MPTCP socket can open"
        );
        findings.fault("module", what, format!("modprobe mptcp_{scheduler}"));
    } else if scheduler == "default" && assist.is_none_or(|switch| switch == "0") {
        let what = format!("connections get {control} and the kernel's scheduler, so a slow link holds up a fast one");
        match modules::is_installed(&format!("tcp_{DEFAULT_LAW}")) {
            true => findings.fault("module", what, ENABLE),
            false => findings.fault(
                "module",
                what + ", and our modules are not installed",
                modules::how_to_install(),
            ),
        }
    }
    if sysctl::get("net.mptcp.pm_type").is_ok_and(|kind| kind == "1") {
        findings.note(
            "kernel",
            "a program such as mptcpd opens the subflows, and endpoints have no effect",
        );
    }
    Ok(())
}

pub fn buffers(findings: &mut Findings) -> Result<()> {
    for (name, [.., wanted]) in BUFFERS {
        let most = sysctl::numbers(name)?.last().copied().unwrap_or(0);
        if most < wanted / 2 {
            // A buffer must cover the slowest round trip at the sum of the rates, and half of it is overhead.
            let mbit = most as f64 / 2.0 * 8.0 / 0.2 / 1e6;
            let what = format!(
                "{name} allows {most} bytes, or about {mbit:.0} Mbit/s if one link takes 200 ms"
            );
            findings.fault("buffers", what, ENABLE);
        }
    }
    Ok(())
}
