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

/// The algorithms that have a module in the checkout, or that `MPTCP_CC_ALGORITHMS` lists.
pub fn added_algorithms() -> impl Iterator<Item = String> {
    let files = root().and_then(|root| root.join("rust/modules").read_dir().ok());
    let modules = files.into_iter().flatten().filter_map(|file| {
        let name = file.ok()?.file_name().into_string().ok()?;
        Some(name.strip_prefix("tcp_")?.strip_suffix(".rs")?.to_owned())
    });
    let listed = env::var("MPTCP_CC_ALGORITHMS").unwrap_or_default();
    modules.chain(
        listed
            .split([',', ' '])
            .filter(|name| !name.is_empty())
            .map(str::to_owned)
            .collect::<Vec<_>>(),
    )
}
