// SPDX-License-Identifier: GPL-2.0

//! What our modules show under `/proc/net`.

use std::collections::HashMap;
use std::fs;
use std::net::{Ipv4Addr, SocketAddrV4};

/// The bytes that each connection has sent twice, by its peer, from the `modules` that are loaded.
pub fn resent<'a>(modules: impl Iterator<Item = &'a str>) -> HashMap<SocketAddrV4, u64> {
    let mut resent = HashMap::new();
    for text in modules.filter_map(|module| read("mptcp_sched_", module)) {
        let rows = column(&text, "remote").zip(column(&text, "resent"));
        resent.extend(rows.filter_map(|(peer, bytes)| {
            Some((
                peer.parse::<SocketAddrV4>().ok()?,
                bytes.parse::<u64>().ok()?,
            ))
        }));
    }
    resent
}

/// How many siblings each subflow has in its group, by its source and its peer, under those of the
/// `laws` that have groups.
pub fn sharing<'a>(laws: impl Iterator<Item = &'a str>) -> HashMap<(Ipv4Addr, SocketAddrV4), u32> {
    let mut sharing = HashMap::new();
    for text in laws.filter_map(|law| read("mptcp_cc/", law)) {
        let groups = || column(&text, "connection").zip(column(&text, "group"));
        let mut sizes = HashMap::<_, u32>::new();
        groups().for_each(|group| *sizes.entry(group).or_default() += 1);
        let ends = column(&text, "local").zip(column(&text, "remote"));
        sharing.extend(ends.zip(groups()).filter_map(|((local, peer), group)| {
            let source = *local.parse::<SocketAddrV4>().ok()?.ip();
            Some((
                (source, peer.parse::<SocketAddrV4>().ok()?),
                sizes[&group] - 1,
            ))
        }));
    }
    sharing
}

fn read(prefix: &str, module: &str) -> Option<String> {
    fs::read_to_string(format!("/proc/thread-self/net/{prefix}{module}")).ok()
}

/// The cells under a heading.
fn column<'a>(text: &'a str, heading: &str) -> impl Iterator<Item = &'a str> {
    let mut lines = text.lines();
    let at = lines
        .next()
        .and_then(|first| first.split(' ').position(|name| name == heading));
    lines.filter_map(move |line| line.split(' ').nth(at?))
}
