// SPDX-License-Identifier: GPL-2.0

//! What our modules show under `/proc/net`.

use std::collections::HashMap;
use std::fs;
use std::net::SocketAddrV4;

/// The bytes that each connection has sent twice, by its peer, from the `modules` that are loaded.
pub fn resent<'a>(modules: impl Iterator<Item = &'a str>) -> HashMap<SocketAddrV4, u64> {
    let read = |module: &str| fs::read_to_string(format!("/proc/thread-self/net/mptcp_sched_{module}")).ok();
    let mut resent = HashMap::new();
    for text in modules.filter_map(read) {
        let rows = column(&text, "remote").zip(column(&text, "resent"));
        resent.extend(rows.filter_map(|(peer, bytes)| Some((peer.parse::<SocketAddrV4>().ok()?, bytes.parse::<u64>().ok()?))));
    }
    resent
}

/// The cells under a heading.
fn column<'a>(text: &'a str, heading: &str) -> impl Iterator<Item = &'a str> {
    let mut lines = text.lines();
    let at = lines.next().and_then(|first| first.split(' ').position(|name| name == heading));
    lines.filter_map(move |line| line.split(' ').nth(at?))
}
