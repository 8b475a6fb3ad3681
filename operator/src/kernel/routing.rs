// SPDX-License-Identifier: GPL-2.0

//! Addresses, default routes and rules.

use std::fmt;
use std::net::IpAddr;

use anyhow::{Context, Result};
use mptcp_cc_netlink::Netlink;
use netlink_packet_core::NLM_F_CREATE;
use netlink_packet_route::address::{AddressAttribute, AddressHeaderFlags, AddressScope};
use netlink_packet_route::route::{
    RouteAddress, RouteAttribute, RouteFlags, RouteMessage, RouteProtocol, RouteScope, RouteType,
};
use netlink_packet_route::rule::{RuleAction, RuleAttribute, RuleMessage};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Message};
use nix::ifaddrs::getifaddrs;
use nix::net::if_::{if_indextoname, if_nametoindex, InterfaceFlags};

pub const MAIN: u32 = 254;
/// Marks our routes and rules. No routing daemon has this number.
const PROTOCOL: u8 = 77;

/// An interface, by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Device(pub u32);

impl Device {
    pub fn named(name: &str) -> Result<Self> {
        let index = if_nametoindex(name).ok();
        index
            .map(Self)
            .with_context(|| format!("there is no interface named `{name}`"))
    }

    pub fn has(self, flag: InterfaceFlags) -> bool {
        let is_this = |name: &str| Self::named(name).is_ok_and(|device| device == self);
        let mut all = getifaddrs().into_iter().flatten();
        all.any(|it| it.flags.contains(flag) && is_this(&it.interface_name))
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match if_indextoname(self.0) {
            Ok(name) if !name.is_empty() => f.write_str(&name.to_string_lossy()),
            _ => write!(f, "if{}", self.0),
        }
    }
}

/// One that others can reach, and that is ready for use.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub device: Device,
    pub address: IpAddr,
    /// Whether it is secondary, temporary or deprecated.
    pub is_minor: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    pub device: Device,
    pub gateway: Option<IpAddr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DefaultRoute {
    pub is_ipv6: bool,
    pub table: u32,
    pub hop: Hop,
    pub is_ours: bool,
}

impl fmt::Display for DefaultRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("default")?;
        self.hop
            .gateway
            .iter()
            .try_for_each(|it| write!(f, " via {it}"))?;
        write!(
            f,
            " dev {} table {} proto {PROTOCOL}",
            self.hop.device, self.table
        )
    }
}

/// One of ours. Without a source, it has the main table's routes apply first, but for its default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    pub is_ipv6: bool,
    pub source: Option<IpAddr>,
    pub table: u32,
}

impl Rule {
    /// Before the main table's, with room between for those of VPNs.
    fn priority(&self) -> u32 {
        32_700 + u32::from(self.source.is_some())
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.source {
            Some(source) => write!(f, "from {source} table {}", self.table),
            None => f.write_str("table main suppress_prefixlength 0"),
        }?;
        write!(f, " priority {} proto {PROTOCOL}", self.priority())
    }
}

/// The value of the first attribute of a variant.
macro_rules! find {
    ($attributes:expr, $variant:path) => {
        $attributes.iter().find_map(|attribute| match attribute {
            $variant(value) => Some(value.clone()),
            _ => None,
        })
    };
}

fn family(is_ipv6: bool) -> AddressFamily {
    match is_ipv6 {
        true => AddressFamily::Inet6,
        false => AddressFamily::Inet,
    }
}

fn bits(address: IpAddr) -> u8 {
    if address.is_ipv6() {
        128
    } else {
        32
    }
}

fn hops(route: &RouteMessage) -> Vec<Hop> {
    let hop = |index: u32, attributes: &[RouteAttribute]| Hop {
        device: Device(index),
        gateway: match find!(attributes, RouteAttribute::Gateway) {
            Some(RouteAddress::Inet(address)) => Some(address.into()),
            Some(RouteAddress::Inet6(address)) => Some(address.into()),
            _ => None,
        },
    };
    let lone = find!(route.attributes, RouteAttribute::Oif).map(|it| hop(it, &route.attributes));
    let many = find!(route.attributes, RouteAttribute::MultiPath).unwrap_or_default();
    many.iter()
        .map(|it| hop(it.interface_index, &it.attributes))
        .chain(lone)
        .collect()
}

pub struct Routing(Netlink);

impl Routing {
    pub fn open() -> Result<Self> {
        Ok(Self(Netlink::open(netlink_sys::protocols::NETLINK_ROUTE)?))
    }

    pub fn addresses(&mut self) -> Result<Vec<Address>> {
        use AddressHeaderFlags as Flags;
        let usable = |answer: Message| {
            let Message::NewAddress(it) = answer else {
                return None;
            };
            let is_ready = !it
                .header
                .flags
                .intersects(Flags::Tentative | Flags::Dadfailed);
            let local = find!(it.attributes, AddressAttribute::Local);
            (is_ready && it.header.scope == AddressScope::Universe).then_some(Address {
                device: Device(it.header.index),
                address: local.or(find!(it.attributes, AddressAttribute::Address))?,
                is_minor: it
                    .header
                    .flags
                    .intersects(Flags::Secondary | Flags::Deprecated),
            })
        };
        let answers = self.0.dump(Message::GetAddress(Default::default()))?;
        Ok(answers.into_iter().filter_map(usable).collect())
    }

    /// Those of all tables, in the kernel's order of preference, and one for each next hop.
    pub fn default_routes(&mut self) -> Result<Vec<DefaultRoute>> {
        let mut all = Vec::new();
        for answer in self.0.dump(Message::GetRoute(Default::default()))? {
            let Message::NewRoute(route) = answer else {
                continue;
            };
            let header = &route.header;
            let is_ipv6 = header.address_family == AddressFamily::Inet6;
            if header.destination_prefix_length == 0
                && header.kind == RouteType::Unicast
                && header.address_family == family(is_ipv6)
            {
                let table = find!(route.attributes, RouteAttribute::Table).unwrap_or(MAIN);
                let is_ours = header.protocol == RouteProtocol::Other(PROTOCOL);
                all.extend(hops(&route).into_iter().map(|hop| DefaultRoute {
                    is_ipv6,
                    table,
                    hop,
                    is_ours,
                }));
            }
        }
        Ok(all)
    }

    pub fn our_rules(&mut self) -> Result<Vec<Rule>> {
        let ours = |answer: Message| {
            let Message::NewRule(it) = answer else {
                return None;
            };
            let protocol = find!(it.attributes, RuleAttribute::Protocol)?;
            (protocol == RouteProtocol::Other(PROTOCOL)).then_some(Rule {
                is_ipv6: it.header.family == AddressFamily::Inet6,
                source: find!(it.attributes, RuleAttribute::Source),
                table: find!(it.attributes, RuleAttribute::Table)?,
            })
        };
        let answers = self.0.dump(Message::GetRule(Default::default()))?;
        Ok(answers.into_iter().filter_map(ours).collect())
    }

    /// Where a packet would leave, from a socket that may be bound to a device. `None` if nowhere.
    pub fn look_up(&mut self, from: IpAddr, to: IpAddr, bound: Option<Device>) -> Option<Hop> {
        let mut request = RouteMessage::default();
        request.header.address_family = family(to.is_ipv6());
        request.header.destination_prefix_length = bits(to);
        request.header.source_prefix_length = bits(from);
        // Without this, a bound socket's destination is taken to be on the link if there is no route.
        request.header.flags = RouteFlags::FibMatch;
        request.attributes = vec![
            RouteAttribute::Destination(to.into()),
            RouteAttribute::Source(from.into()),
        ];
        request
            .attributes
            .extend(bound.map(|device| RouteAttribute::Oif(device.0)));
        let Message::NewRoute(route) = self.0.ask(Message::GetRoute(request), 0).ok()?.pop()?
        else {
            return None;
        };
        hops(&route)
            .into_iter()
            .min_by_key(|hop| Some(hop.device) != bound)
    }

    /// A new route goes before all others of its table, which stay as they are.
    pub fn set_route(&mut self, route: &DefaultRoute, present: bool) -> Result<()> {
        let mut message = RouteMessage::default();
        message.header.address_family = family(route.is_ipv6);
        message.header.protocol = RouteProtocol::Other(PROTOCOL);
        message.header.kind = RouteType::Unicast;
        message.attributes = vec![
            RouteAttribute::Table(route.table),
            RouteAttribute::Oif(route.hop.device.0),
            // IPv6 takes 0 for 1024.
            RouteAttribute::Priority(route.is_ipv6.into()),
        ];
        match route.hop.gateway {
            Some(gateway) => {
                message
                    .attributes
                    .push(RouteAttribute::Gateway(gateway.into()));
                // Modems give gateways outside their own subnets.
                message
                    .header
                    .flags
                    .set(RouteFlags::Onlink, gateway.is_ipv4());
            }
            None => message.header.scope = RouteScope::Link,
        }
        self.set(present, message, [Message::NewRoute, Message::DelRoute])
    }

    pub fn set_rule(&mut self, rule: &Rule, present: bool) -> Result<()> {
        let mut message = RuleMessage::default();
        message.header.family = family(rule.is_ipv6);
        message.header.action = RuleAction::ToTable;
        message.header.src_len = rule.source.map_or(0, bits);
        message.attributes = vec![
            RuleAttribute::Table(rule.table),
            RuleAttribute::Priority(rule.priority()),
            RuleAttribute::Protocol(RouteProtocol::Other(PROTOCOL)),
            rule.source
                .map_or(RuleAttribute::SuppressPrefixLen(0), RuleAttribute::Source),
        ];
        self.set(present, message, [Message::NewRule, Message::DelRule])
    }

    fn set<T>(
        &mut self,
        present: bool,
        body: T,
        [add, delete]: [fn(T) -> Message; 2],
    ) -> Result<()> {
        match present {
            true => self.0.ask::<Message>(add(body), NLM_F_CREATE),
            false => self.0.ask(delete(body), 0),
        }?;
        Ok(())
    }
}
