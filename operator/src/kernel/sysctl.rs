// SPDX-License-Identifier: GPL-2.0

use std::fs;

use anyhow::{Context, Result};

pub const ENABLED: &str = "net.mptcp.enabled";
pub const SCHEDULER: &str = "net.mptcp.scheduler";
pub const CONTROL: &str = "net.ipv4.tcp_congestion_control";
pub const ALLOWED_CONTROLS: &str = "net.ipv4.tcp_allowed_congestion_control";
pub const AVAILABLE_CONTROLS: &str = "net.ipv4.tcp_available_congestion_control";

/// As for sysctl(8), a slash stands for a dot in the name of an interface.
fn path(name: &str) -> String {
    let parts: Vec<String> = name.split('.').map(|part| part.replace('/', ".")).collect();
    format!("/proc/sys/{}", parts.join("/"))
}

/// With one space between its words.
pub fn get(name: &str) -> Result<String> {
    let text = fs::read_to_string(path(name)).with_context(|| format!("cannot read {name}"))?;
    Ok(text.split_whitespace().collect::<Vec<&str>>().join(" "))
}

pub fn numbers(name: &str) -> Result<Vec<u64>> {
    let numbers: Result<_, _> = get(name)?.split(' ').map(str::parse).collect();
    numbers.with_context(|| format!("{name} holds no numbers"))
}

pub fn lists(name: &str, word: &str) -> bool {
    get(name).is_ok_and(|list| list.split(' ').any(|listed| listed == word))
}

pub fn set(name: &str, value: &str) -> Result<()> {
    Ok(fs::write(path(name), value)?)
}
