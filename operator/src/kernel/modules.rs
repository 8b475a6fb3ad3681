// SPDX-License-Identifier: GPL-2.0

//! Kernel modules, which all namespaces share.

use std::path::Path;
use std::process::Command;

use anyhow::{ensure, Context, Result};
use mptcp_cc_laws::schedule::Policy;
use mptcp_cc_laws::{for_each_law, for_each_policy, for_each_rate_law, Law, RateLaw};

pub fn our_laws() -> Vec<&'static str> {
    fn law<L: Law>() -> &'static str {
        L::NAME
    }
    fn rate_law<L: RateLaw>() -> &'static str {
        L::NAME
    }
    [&for_each_rate_law!(rate_law())[..], &for_each_law!(law())].concat()
}

pub fn our_schedulers() -> Vec<&'static str> {
    fn policy<P: Policy>() -> &'static str {
        P::NAME
    }
    for_each_policy!(policy()).into()
}

fn modprobe(arguments: &[&str]) -> Result<()> {
    let output = Command::new("/sbin/modprobe").args(arguments).output();
    let output = output.context("cannot run modprobe; install kmod")?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(())
}

pub fn is_loaded(name: &str) -> bool {
    Path::new("/sys/module").join(name).exists()
}

pub fn is_installed(name: &str) -> bool {
    is_loaded(name) || modprobe(&["--dry-run", "--", name]).is_ok()
}

pub fn set_loaded(name: &str, loaded: bool) -> Result<()> {
    match loaded {
        true => modprobe(&["--", name]),
        false => modprobe(&["--remove", "--", name]),
    }
}

/// What to do about a module of ours that is not installed.
pub fn how_to_install() -> String {
    "install mptcp-cc-dkms and linux-headers-$(uname -r), and see `dkms status`".into()
}
