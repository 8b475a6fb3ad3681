// SPDX-License-Identifier: GPL-2.0

//! The left side of a rule: which paths it applies to.

use core::fmt::{self, Write};
use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::address::{self, End, Shown};
use super::decimal::integer;
use super::{parts, split_once, split_while, Problem};

/// An interface name, padded with zeros as the kernel stores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DeviceName(pub [u8; 16]);

impl DeviceName {
    /// Checks and copies a name.
    pub fn new(text: &[u8]) -> Option<Self> {
        let mut name = Self::default();
        let usable = |byte: &u8| byte.is_ascii_graphic() && !b"/:".contains(byte);
        if text.is_empty() || text.len() >= name.0.len() || !text.iter().all(usable) {
            return None;
        }
        name.0
            .iter_mut()
            .zip(text)
            .for_each(|(to, from)| *to = *from);
        Some(name)
    }
}

impl fmt::Display for DeviceName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, _) = split_while(&self.0, |byte| byte != 0);
        name.iter().try_for_each(|&byte| f.write_char(byte.into()))
    }
}

/// The two ends of a path, seen from this host. IPv4-mapped addresses are given as IPv4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Endpoints {
    /// The local address.
    pub src: IpAddr,
    /// The remote address.
    pub dst: IpAddr,
    /// The local port.
    pub sport: u16,
    /// The remote port.
    pub dport: u16,
}

/// The local end, a space, and the remote end.
impl fmt::Display for Endpoints {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let local = End(self.src, self.sport);
        write!(f, "{local} {}", End(self.dst, self.dport))
    }
}

/// Everything about a path that a rule can ask for.
#[derive(Clone, Copy, Debug)]
pub struct Identity {
    /// Its addresses and ports.
    pub endpoints: Endpoints,
    /// The interface that its route leaves by; empty while it has no route.
    pub device: DeviceName,
    /// Its socket's mark.
    pub mark: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Prefix {
    address: IpAddr,
    length: u8,
}

impl Prefix {
    /// Bits past the prefix are dropped, so `192.0.2.7/24` means its network.
    fn parse(text: &[u8]) -> Option<Self> {
        let (address, length) = match split_once(text, b'/') {
            Some((address, length)) => (address, Some(integer::<u8>(length)?)),
            None => (text, None),
        };
        let written = address::parse(address)?;
        let host_bits = width(written).checked_sub(length.unwrap_or(width(written)))?;
        let address = written.to_canonical();
        let length = width(address).checked_sub(host_bits)?;
        Some(Self {
            address: network(address, length),
            length,
        })
    }

    fn contains(&self, address: IpAddr) -> bool {
        network(address, self.length) == self.address
    }
}

fn width(address: IpAddr) -> u8 {
    match address {
        IpAddr::V4(_) => 32,
        IpAddr::V6(_) => 128,
    }
}

fn network(address: IpAddr, length: u8) -> IpAddr {
    let mask = |bits: u32| !u64::MAX.checked_shr(bits).unwrap_or(0);
    let (high, low) = (mask(length.into()), mask(length.saturating_sub(64).into()));
    match address {
        IpAddr::V4(v4) => Ipv4Addr::from(u32::from(v4) & (high >> 32) as u32).into(),
        IpAddr::V6(v6) => {
            Ipv6Addr::from(u128::from(v6) & ((u128::from(high) << 64) | u128::from(low))).into()
        }
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Shown(self.address).fmt(f)?;
        if self.length < width(self.address) {
            write!(f, "/{}", self.length)?;
        }
        Ok(())
    }
}

/// Matches joined by `+`, all of which must hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Selector {
    src: Option<Prefix>,
    dst: Option<Prefix>,
    dev: Option<DeviceName>,
    mark: Option<u32>,
    sport: Option<u16>,
    dport: Option<u16>,
}

impl Selector {
    pub(super) fn parse(text: &[u8]) -> Result<Self, Problem> {
        let mut selector = Self::default();
        for part in parts(text, |byte| byte == b'+') {
            let (key, value) = split_once(part, b':').ok_or(Problem::UnknownMatch)?;
            let is = |word: &str| key.eq_ignore_ascii_case(word.as_bytes());
            if is("src") {
                set(&mut selector.src, Prefix::parse(value), Problem::Prefix)
            } else if is("dst") {
                set(&mut selector.dst, Prefix::parse(value), Problem::Prefix)
            } else if is("dev") {
                set(&mut selector.dev, DeviceName::new(value), Problem::Device)
            } else if is("mark") {
                set(&mut selector.mark, integer(value), Problem::Mark)
            } else if is("sport") {
                set(&mut selector.sport, integer(value), Problem::Port)
            } else if is("dport") {
                set(&mut selector.dport, integer(value), Problem::Port)
            } else {
                Err(Problem::UnknownMatch)
            }?;
        }
        if selector == Self::default() {
            return Err(Problem::UnknownMatch);
        }
        Ok(selector)
    }

    /// Whether the rule applies to `path`.
    pub fn matches(&self, path: &Identity) -> bool {
        let ends = &path.endpoints;
        !(self.src.is_some_and(|prefix| !prefix.contains(ends.src))
            || self.dst.is_some_and(|prefix| !prefix.contains(ends.dst))
            || self.dev.is_some_and(|name| name != path.device)
            || self.mark.is_some_and(|mark| mark != path.mark)
            || self.sport.is_some_and(|port| port != ends.sport)
            || self.dport.is_some_and(|port| port != ends.dport))
    }
}

fn set<T>(field: &mut Option<T>, value: Option<T>, malformed: Problem) -> Result<(), Problem> {
    match field.replace(value.ok_or(malformed)?) {
        Some(_) => Err(Problem::RepeatedMatch),
        None => Ok(()),
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn shown<T: fmt::Display>(field: &Option<T>) -> Option<&dyn fmt::Display> {
            field.as_ref().map(|value| value as &dyn fmt::Display)
        }
        let mut joint = "";
        for (key, value) in [
            ("src", shown(&self.src)),
            ("dst", shown(&self.dst)),
            ("dev", shown(&self.dev)),
            ("mark", shown(&self.mark)),
            ("sport", shown(&self.sport)),
            ("dport", shown(&self.dport)),
        ] {
            if let Some(value) = value {
                write!(f, "{joint}{key}:{value}")?;
                joint = "+";
            }
        }
        Ok(())
    }
}
