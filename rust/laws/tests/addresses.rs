// SPDX-License-Identifier: GPL-2.0

//! Addresses in rules and in `/proc` are read and written as the standard library does it.

mod common;

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use mptcp_cc_laws::laws::Wutcp;
use mptcp_cc_laws::params::Endpoints;
use mptcp_cc_laws::Law;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

fn in_a_rule(address: &str) -> Option<String> {
    let text = format!("1 dst:{address}=1");
    let (_, mut rules) = Wutcp::PARAMETERS[0].parse(text.as_bytes()).ok()?;
    Some(rules.next()?.selector.to_string())
}

fn addresses() -> impl Strategy<Value = IpAddr> {
    let group = prop_oneof![3 => Just(0), 1 => Just(0xffff), 2 => any::<u16>()];
    let v6 = prop::array::uniform8(group).prop_map(|groups| Ipv6Addr::from(groups).into());
    prop_oneof![v6, any::<IpAddr>()]
}

proptest! {
    #![proptest_config(common::config(20_000))]

    #[test]
    fn written(src in addresses(), dst in addresses(), sport: u16, dport: u16) {
        let expected = format!("{} {}", SocketAddr::new(src, sport), SocketAddr::new(dst, dport));
        prop_assert_eq!(Endpoints { src, dst, sport, dport }.to_string(), expected);
        prop_assert_eq!(in_a_rule(&dst.to_string()), Some(format!("dst:{}", dst.to_canonical())));
    }

    #[test]
    fn read(pieces in vec(select(&[
        ":", "::", "1:", "0:", "aB0:", "1:2:3:", "ffff", "12345", "0", "g", ".", "1.2.3.4", "1.", "01.", "256",
    ][..]), 0..7)) {
        let text = pieces.concat();
        let expected = text.parse::<IpAddr>().ok().map(|it| format!("dst:{}", it.to_canonical()));
        prop_assert_eq!(in_a_rule(&text), expected);
    }
}
