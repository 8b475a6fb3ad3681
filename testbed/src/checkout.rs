// SPDX-License-Identifier: GPL-2.0

//! The source checkout that `scripts/testbed` runs from. An installed testbed has none.

use std::path::PathBuf;
use std::{env, fs};

/// `scripts/vm`, which boots the test kernels.
pub fn vm() -> Option<PathBuf> {
    Some(root()?.join("scripts/vm"))
}

fn root() -> Option<PathBuf> {
    env::var_os("MPTCP_CC_PROJECT").map(PathBuf::from)
}

/// The commit, with `-dirty` after it if the checkout had changes.
pub fn commit() -> String {
    let packaged = || fs::read_to_string("/usr/share/mptcp-cc/commit").ok();
    let commit = env::var("MPTCP_CC_COMMIT").ok().or_else(packaged);
    commit.as_deref().map_or("unknown", str::trim).into()
}

/// What follows `prefix` in the names of the checkout's modules, and the words of `variable`.
fn added(prefix: &str, variable: &str) -> Vec<String> {
    let files = root().and_then(|root| root.join("rust/modules").read_dir().ok());
    let modules = files.into_iter().flatten().filter_map(|file| {
        let name = file.ok()?.file_name().into_string().ok()?;
        Some(name.strip_prefix(prefix)?.strip_suffix(".rs")?.to_owned())
    });
    let listed = env::var(variable).unwrap_or_default();
    let listed = listed.split([',', ' ']).filter(|name| !name.is_empty());
    let mut names: Vec<String> = modules.chain(listed.map(str::to_owned)).collect();
    names.sort();
    names
}

/// The algorithms that have a module in the checkout, or that `MPTCP_CC_ALGORITHMS` lists.
pub fn added_algorithms() -> impl Iterator<Item = String> {
    added("tcp_", "MPTCP_CC_ALGORITHMS").into_iter()
}

/// The packet schedulers that have a module in the checkout, or that `MPTCP_CC_SCHEDULERS` lists.
pub fn added_schedulers() -> Vec<String> {
    added("mptcp_", "MPTCP_CC_SCHEDULERS")
}

/// This program, as its user calls it.
pub fn program() -> &'static str {
    root().map_or("mptcp-testbed", |_| "scripts/testbed")
}
