// SPDX-License-Identifier: GPL-2.0

//! Routes, and news of their changes.

use std::mem::discriminant;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::time::{Duration, Instant};

use anyhow::Result;
use netlink_packet_core::{NetlinkBuffer, NLM_F_REPLACE};
use netlink_packet_route::route::{
    RouteAddress, RouteAttribute as Attribute, RouteFlags, RouteMessage, RouteNextHop,
    RouteNextHopFlags, RouteType, RouteVia,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Message};
use netlink_sys::{protocols::NETLINK_ROUTE, Socket, SocketAddr};
use nix::libc;
use serde::{Deserialize, Serialize};

use super::Netlink;

/// The unit in which the kernel says how long a route has left.
const TICK: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Prefix(pub IpAddr, pub u8);

impl Prefix {
    pub fn overlaps(self, other: Self) -> bool {
        let apart = match (self.0, other.0) {
            (IpAddr::V4(a), IpAddr::V4(b)) => (u32::from(a) ^ u32::from(b)).leading_zeros(),
            (IpAddr::V6(a), IpAddr::V6(b)) => (u128::from(a) ^ u128::from(b)).leading_zeros(),
            _ => return false,
        };
        apart >= self.1.min(other.1).into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    pub interface: u32,
    pub gateway: Option<IpAddr>,
    /// From 1 to 256.
    pub weight: u16,
}

#[derive(Clone)]
pub struct Route {
    message: RouteMessage,
    expires: Option<Instant>,
}

fn address(address: &RouteAddress) -> Option<IpAddr> {
    match *address {
        RouteAddress::Inet(address) => Some(address.into()),
        RouteAddress::Inet6(address) => Some(address.into()),
        _ => None,
    }
}

fn gateway(attributes: &[Attribute]) -> Option<IpAddr> {
    attributes.iter().find_map(|attribute| match attribute {
        Attribute::Gateway(gateway) => address(gateway),
        &Attribute::Via(RouteVia::Inet6(gateway)) => Some(gateway.into()),
        _ => None,
    })
}

impl Route {
    /// Those of IPv4 and IPv6 that forward packets, in all tables.
    pub fn all(netlink: &mut Netlink) -> Result<Vec<Self>> {
        let now = Instant::now();
        let route = |answer: Message| {
            let Message::NewRoute(message) = answer else {
                return None;
            };
            let expires = message
                .attributes
                .iter()
                .find_map(|attribute| match attribute {
                    Attribute::CacheInfo(info) if info.expires as i32 > 0 => {
                        Some(now + TICK * info.expires)
                    }
                    _ => None,
                });
            let is_ip = matches!(
                message.header.address_family,
                AddressFamily::Inet | AddressFamily::Inet6
            );
            (is_ip && message.header.kind == RouteType::Unicast)
                .then_some(Self { message, expires })
        };
        let answers = netlink.dump(Message::GetRoute(RouteMessage::default()))?;
        Ok(answers.into_iter().filter_map(route).collect())
    }

    pub fn destination(&self) -> Prefix {
        let header = &self.message.header;
        let any = match header.address_family {
            AddressFamily::Inet => Ipv4Addr::UNSPECIFIED.into(),
            _ => Ipv6Addr::UNSPECIFIED.into(),
        };
        let named = self
            .message
            .attributes
            .iter()
            .find_map(|attribute| match attribute {
                Attribute::Destination(destination) => address(destination),
                _ => None,
            });
        Prefix(named.unwrap_or(any), header.destination_prefix_length)
    }

    /// Whether one would replace the other.
    pub fn is_in_place_of(&self, other: &Self) -> bool {
        let key = |route: &Self| {
            let is_key = |it: &&Attribute| {
                matches!(
                    it,
                    Attribute::Source(_) | Attribute::Table(_) | Attribute::Priority(_)
                )
            };
            let RouteMessage {
                header, attributes, ..
            } = &route.message;
            let attributes: Vec<Attribute> = attributes.iter().filter(is_key).cloned().collect();
            (
                route.destination(),
                header.source_prefix_length,
                header.tos,
                attributes,
            )
        };
        key(self) == key(other)
    }

    pub fn hops(&self) -> Vec<Hop> {
        let of_many = |hop: &RouteNextHop| Hop {
            interface: hop.interface_index,
            gateway: gateway(&hop.attributes),
            weight: u16::from(hop.hops) + 1,
        };
        let attributes = &self.message.attributes;
        let hops = |attribute: &Attribute| match attribute {
            Attribute::MultiPath(hops) => hops.iter().map(of_many).collect(),
            &Attribute::Oif(interface) => vec![Hop {
                interface,
                gateway: gateway(attributes),
                weight: 1,
            }],
            _ => Vec::new(),
        };
        attributes.iter().flat_map(hops).collect()
    }

    fn without(&self, like: &Attribute) -> Self {
        let mut route = self.clone();
        route
            .message
            .attributes
            .retain(|it| discriminant(it) != discriminant(like));
        route
    }

    /// The same with other weights. A nexthop group, which other routes may share, is left alone.
    pub fn weighted(&self, weights: &[u16]) -> Self {
        let mut route = self.without(&Attribute::NhId(0));
        for attribute in &mut route.message.attributes {
            if let Attribute::MultiPath(hops) = attribute {
                hops.iter_mut()
                    .zip(weights)
                    .for_each(|(hop, weight)| hop.hops = (weight - 1) as u8);
            }
        }
        route
    }

    /// The same, in the form that the kernel accepts back.
    pub fn as_found(&self) -> Self {
        match self
            .message
            .attributes
            .iter()
            .any(|it| matches!(it, Attribute::NhId(_)))
        {
            true => self.without(&Attribute::MultiPath(Vec::new())),
            false => self.clone(),
        }
    }

    /// Fails if there is no route in its place. It expires when the one that was read would have.
    pub fn replace(&self, netlink: &mut Netlink) -> Result<()> {
        let mut message = self.message.clone();
        // Of the flags that the kernel shows, it accepts only this one back.
        message.header.flags = RouteFlags::empty();
        message.attributes.retain_mut(|attribute| {
            if let Attribute::MultiPath(hops) = attribute {
                hops.iter_mut()
                    .for_each(|hop| hop.flags &= RouteNextHopFlags::Onlink);
            }
            !matches!(attribute, Attribute::CacheInfo(_))
        });
        let left = |at: Instant| {
            at.saturating_duration_since(Instant::now())
                .as_secs_f64()
                .ceil() as u32
        };
        message
            .attributes
            .extend(self.expires.map(left).map(Attribute::Expires));
        netlink.ask::<Message>(Message::NewRoute(message), NLM_F_REPLACE)?;
        Ok(())
    }
}

/// Hears of the changes to routes and links that others make.
pub struct Watch {
    socket: Socket,
    own_port: u32,
}

impl Watch {
    /// `own` is the socket whose changes are no news.
    pub fn open(own: &Netlink) -> Result<Self> {
        let groups = libc::RTMGRP_LINK | libc::RTMGRP_IPV4_ROUTE | libc::RTMGRP_IPV6_ROUTE;
        let mut socket = Socket::new(NETLINK_ROUTE)?;
        socket.bind(&SocketAddr::new(0, groups as u32))?;
        socket.set_non_blocking(true)?;
        Ok(Self {
            socket,
            own_port: own.port(),
        })
    }

    /// Whether there were any since the last call.
    pub fn has_news(&mut self) -> bool {
        let mut news = false;
        loop {
            match self.socket.recv_from_full() {
                Ok((bytes, _)) => {
                    news |= !NetlinkBuffer::new_checked(bytes)
                        .is_ok_and(|it| it.port_number() == self.own_port);
                }
                // Some were lost.
                Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => news = true,
                Err(_) => return news,
            }
        }
    }
}
