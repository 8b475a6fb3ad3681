// SPDX-License-Identifier: GPL-2.0

//! IP addresses as text. `core::net` reads and writes the same, but with paths that panic, which a
//! module that brings its own `core` would contain.

use core::fmt::{self, Display};
use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::decimal::digits;
use super::split_once;

/// An address as `core::net` takes it.
pub(super) fn parse(text: &[u8]) -> Option<IpAddr> {
    if let Some(v4) = dotted(text) {
        return Some(Ipv4Addr::from(v4).into());
    }
    let mut bytes = [0; 16];
    let (head, tail) = match around_gap(text) {
        Some((head, tail)) if split_once(head, b'.').is_none() => (head, Some(tail)),
        _ => (text, None),
    };
    let length = groups(head, &mut bytes)?;
    let Some(tail) = tail else {
        return (length == bytes.len()).then(|| Ipv6Addr::from(bytes).into());
    };
    // The gap is at least one group.
    let mut last = [0; 14];
    let count = groups(tail, last.get_mut(length..)?)?;
    let mut from = last.get(length..)?.get(..count)?.iter();
    for to in bytes.iter_mut().rev() {
        *to = from.next_back().copied().unwrap_or(*to);
    }
    Some(Ipv6Addr::from(bytes).into())
}

fn around_gap(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let at = (0..text.len()).find(|&at| matches!(text.get(at..), Some([b':', b':', ..])))?;
    Some((text.get(..at)?, text.get(at..)?.get(2..)?))
}

fn dotted(text: &[u8]) -> Option<[u8; 4]> {
    let octet = |text: &[u8]| match text {
        [] | [b'0', _, ..] => None,
        _ => u8::try_from(digits(text.iter(), 10)?).ok(),
    };
    let (a, rest) = split_once(text, b'.')?;
    let (b, rest) = split_once(rest, b'.')?;
    let (c, d) = split_once(rest, b'.')?;
    Some([octet(a)?, octet(b)?, octet(c)?, octet(d)?])
}

/// Reads groups of hexadecimal digits, of which the last two may be dotted. Returns the bytes filled.
fn groups(text: &[u8], into: &mut [u8]) -> Option<usize> {
    let (size, mut room) = (into.len(), into.iter_mut());
    let mut put = |bytes: &[u8]| (bytes.iter()).try_for_each(|&it| room.next().map(|to| *to = it));
    let mut rest = Some(text).filter(|text| !text.is_empty());
    while let Some(text) = rest {
        let group;
        (group, rest) = split_once(text, b':').map_or((text, None), |(it, rest)| (it, Some(rest)));
        match (dotted(group), group.len()) {
            (Some(v4), _) if rest.is_none() => put(&v4)?,
            (None, 1..=4) => put(&(digits(group.iter(), 16)? as u16).to_be_bytes())?,
            _ => return None,
        }
    }
    Some(size.wrapping_sub(room.len()))
}

/// An address in the form of RFC 5952.
pub(super) struct Shown(pub(super) IpAddr);

impl Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let groups = match self.0.to_canonical() {
            IpAddr::V6(v6) => v6.segments(),
            IpAddr::V4(v4) => {
                let [a, b, c, d] = v4.octets();
                let prefix = if self.0.is_ipv6() { "::ffff:" } else { "" };
                return write!(f, "{prefix}{a}.{b}.{c}.{d}");
            }
        };
        let from = |start: usize| groups.get(start..).unwrap_or_default();
        let zeros = |start: usize| from(start).iter().take_while(|&&it| it == 0).count();
        // Of equal runs the first is left out, and `max_by_key` gives the last.
        let longest = (0..groups.len()).rev().max_by_key(|&start| zeros(start));
        let Some(gap) = longest.filter(|&start| zeros(start) > 1) else {
            return write_groups(f, &groups);
        };
        write_groups(f, groups.get(..gap).unwrap_or_default())?;
        f.write_str("::")?;
        write_groups(f, from(gap.wrapping_add(zeros(gap))))
    }
}

fn write_groups(f: &mut fmt::Formatter<'_>, groups: &[u16]) -> fmt::Result {
    let mut joint = "";
    (groups.iter())
        .try_for_each(|group| write!(f, "{}{group:x}", core::mem::replace(&mut joint, ":")))
}

/// An address and a port.
pub(super) struct End(pub(super) IpAddr, pub(super) u16);

impl Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            IpAddr::V4(_) => write!(f, "{}:{}", Shown(self.0), self.1),
            IpAddr::V6(_) => write!(f, "[{}]:{}", Shown(self.0), self.1),
        }
    }
}
