// SPDX-License-Identifier: GPL-2.0

//! One value of a parameter.

use core::fmt;

use super::decimal::Decimal;
use super::{split_once, split_while};
use crate::{Fixed, Rate};

const MAX_WEIGHT: Fixed = Fixed::whole(1000);
/// The highest number of a group of paths.
pub const MAX_GROUP: u32 = 65_535;
const MAX_BITS_PER_SECOND: u64 = 1_000_000_000_000;
const TAGGED: u64 = 1 << 63;

/// Units of rate, largest first. `bps` is bits, as people mean it; `tc` takes it for bytes.
const PREFIXES: [(&str, u64); 4] = [("g", 1_000_000_000), ("m", 1_000_000), ("k", 1000), ("", 1)];
const BIT_RATE_SUFFIXES: [&str; 6] = ["bit", "bit/s", "bits", "bps", "b/s", ""];

/// The values that a parameter accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A decimal strictly between the two.
    Between(Fixed, Fixed),
    /// A decimal from the first to the second.
    Within(Fixed, Fixed),
    /// [`Kind::POSITIVE`], `1/m`, `1/m^2` or `1/sqrt(m)`.
    Weight,
    /// A whole number from 0 to this.
    UpTo(u32),
    /// The name of a group of paths that share a bottleneck: a whole number, or `detect`. A law
    /// that declares one gets the [detector](crate::bottleneck).
    Group,
    /// 0 or 1.
    Switch,
    /// Bits per second, with a unit.
    Rate,
}

impl Kind {
    /// A decimal above 0 and below 1000.
    pub const POSITIVE: Self = Self::Between(Fixed::ZERO, MAX_WEIGHT);

    /// Reads one value.
    pub fn parse(self, text: &[u8]) -> Option<Value> {
        let is = |word: &str| text.eq_ignore_ascii_case(word.as_bytes());
        let accepted = match self {
            Self::Rate => return parse_rate(text),
            Self::Weight if is("1/m") => return Some(Value::OverCount),
            Self::Weight if is("1/m^2") => return Some(Value::OverCountSquared),
            Self::Weight if is("1/sqrt(m)") => return Some(Value::OverRootOfCount),
            Self::Group if is("detect") => return Some(Value::DETECT),
            Self::Switch if is("on") || is("yes") || is("true") => Fixed::ONE,
            Self::Switch if is("off") || is("no") || is("false") => Fixed::ZERO,
            _ => parse_number(text).filter(|&number| self.accepts(number))?,
        };
        Some(Value::Number(accepted))
    }

    fn accepts(self, number: Fixed) -> bool {
        let whole_up_to = |max: u32| number == Fixed::whole(number.floor().min(max));
        match self {
            Self::Between(low, high) => low < number && number < high,
            Self::Within(low, high) => low <= number && number <= high,
            Self::Weight => Fixed::ZERO < number && number < MAX_WEIGHT,
            Self::UpTo(max) => whole_up_to(max),
            Self::Group => whole_up_to(MAX_GROUP),
            Self::Switch => whole_up_to(1),
            Self::Rate => false,
        }
    }
}

/// Completes "expected ...".
impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Between(low, high) => write!(f, "a decimal above {low} and below {high}"),
            Self::Within(low, high) => write!(f, "a decimal from {low} to {high}"),
            Self::Weight => write!(f, "{}, 1/m, 1/m^2 or 1/sqrt(m)", Self::POSITIVE),
            Self::UpTo(max) => write!(f, "a whole number from 0 to {max}"),
            Self::Group => write!(f, "{}, or detect", Self::UpTo(MAX_GROUP)),
            Self::Switch => f.write_str("0 or 1"),
            Self::Rate => f.write_str("0, or a bit rate such as 20mbit, up to 1000gbit"),
        }
    }
}

/// A decimal, or a quotient of two such as `1/4`.
fn parse_number(text: &[u8]) -> Option<Fixed> {
    let Some((above, below)) = split_once(text, b'/') else {
        return Some(Decimal::parse(text)?.to_fixed());
    };
    let (above, below) = (Decimal::parse(above)?, Decimal::parse(below)?);
    if above.to_fixed().max(below.to_fixed()) == Fixed::MAX || below.to_fixed() == Fixed::ZERO {
        return None;
    }
    // Round to what reading the parameter shows.
    Some(Decimal::from_fixed(above.to_fixed() / below.to_fixed()).to_fixed())
}

fn parse_rate(text: &[u8]) -> Option<Value> {
    let (number, unit) = split_while(text, |byte| !byte.is_ascii_alphabetic());
    let number = Decimal::parse(number)?;
    let bits = PREFIXES.iter().find_map(|&(prefix, scale)| {
        let (head, suffix) = (unit.get(..prefix.len())?, unit.get(prefix.len()..)?);
        let is_suffix = |known: &&str| suffix.eq_ignore_ascii_case(known.as_bytes());
        // "MB/s" and "MBps" are bytes to most people: better refused than misread by a factor of 8.
        let is_bytes = suffix == b"B/s" || suffix == b"Bps";
        let known = BIT_RATE_SUFFIXES.iter().any(is_suffix) && !is_bytes;
        (known && head.eq_ignore_ascii_case(prefix.as_bytes())).then_some(number.times(scale))
    })?;
    let rounded_away = bits == 0 && number.billionths != 0;
    (bits <= MAX_BITS_PER_SECOND && !rounded_away).then_some(Value::BitsPerSecond(bits))
}

/// The value of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// A non-negative number.
    Number(Fixed),
    /// A rate.
    BitsPerSecond(u64),
    /// 1/m.
    OverCount,
    /// 1/m^2.
    OverCountSquared,
    /// 1/sqrt(m).
    OverRootOfCount,
    /// The group that the detector found, named after its first subflow.
    Detected(u32),
}

impl Value {
    /// A group that is left to the detector.
    pub const DETECT: Self = Self::Detected(0);

    /// A whole number.
    #[inline]
    pub const fn whole(number: u32) -> Self {
        Self::Number(Fixed::whole(number))
    }

    /// The value as a number, with `count` for m. A rate gives 0.
    #[inline]
    pub fn number(self, count: u32) -> Fixed {
        let m = u64::from(count);
        match self {
            Self::Number(number) => number,
            Self::BitsPerSecond(_) | Self::Detected(_) => Fixed::ZERO,
            Self::OverCount => Fixed::ratio(1, m),
            Self::OverCountSquared => Fixed::ratio(1, m.wrapping_mul(m)),
            Self::OverRootOfCount => Fixed::ratio(1, m).sqrt(),
        }
    }

    /// The value of a [`Kind::UpTo`] or a [`Kind::Group`]. Detected groups come after all others.
    #[inline]
    pub fn to_whole(self) -> u32 {
        match self {
            Self::Number(number) => number.floor(),
            Self::Detected(first) => first.saturating_add(MAX_GROUP + 1),
            _ => 0,
        }
    }

    /// The value of a [`Kind::Switch`].
    #[inline]
    pub fn is_on(self) -> bool {
        self.to_whole() != 0
    }

    /// The value of a [`Kind::Rate`].
    #[inline]
    pub fn rate(self) -> Rate {
        match self {
            Self::BitsPerSecond(bits) => Rate::from_bits_per_second(bits),
            _ => Rate(0),
        }
    }

    /// The value in one word, to store in an atomic. A number needs all bits but its sign, so that
    /// marks the other values, which have a tag in the lowest three.
    pub fn pack(self) -> u64 {
        let (tag, payload): (u64, u64) = match self {
            Self::Number(number) => return number.to_bits().max(0) as u64,
            Self::BitsPerSecond(bits) => (0, bits),
            Self::OverCount => (1, 0),
            Self::OverCountSquared => (2, 0),
            Self::OverRootOfCount => (3, 0),
            Self::Detected(first) => (4, first.into()),
        };
        TAGGED | (payload << 3) | tag
    }

    /// The inverse of [`Self::pack`].
    #[inline]
    pub fn unpack(word: u64) -> Self {
        if word & TAGGED == 0 {
            return Self::Number(Fixed::from_bits(word as i64));
        }
        let payload = (word & !TAGGED) >> 3;
        match word & 7 {
            0 => Self::BitsPerSecond(payload),
            1 => Self::OverCount,
            2 => Self::OverCountSquared,
            3 => Self::OverRootOfCount,
            _ => Self::Detected(payload as u32),
        }
    }
}

/// The shortest form that reads back the same.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number(number) => number.fmt(f),
            Self::BitsPerSecond(0) => f.write_str("0"),
            Self::BitsPerSecond(bits) => {
                let unit = PREFIXES.iter().find(|(_, scale)| bits >= *scale);
                let &(prefix, scale) = unit.unwrap_or(&("", 1));
                let rest = bits.checked_rem(scale).unwrap_or(0);
                let billionths = rest.wrapping_mul(1_000_000_000).checked_div(scale);
                let number = Decimal {
                    whole: bits.checked_div(scale).unwrap_or(0),
                    billionths: billionths.unwrap_or(0) as u32,
                };
                write!(f, "{number}{prefix}bit")
            }
            Self::OverCount => f.write_str("1/m"),
            Self::OverCountSquared => f.write_str("1/m^2"),
            Self::OverRootOfCount => f.write_str("1/sqrt(m)"),
            Self::DETECT => f.write_str("detect"),
            Self::Detected(first) => write!(f, "detect:{first}"),
        }
    }
}

/// The values of a law's parameters on one path, in the order of their declaration.
#[derive(Clone, Copy, Debug)]
pub struct Values(pub [Value; Self::CAPACITY]);

impl Values {
    /// The most parameters that a law may declare.
    pub const CAPACITY: usize = 6;

    /// The values that `value` gives for each index.
    #[inline]
    pub fn from_fn(value: impl FnMut(usize) -> Value) -> Self {
        Self(core::array::from_fn(value))
    }

    /// The value at `index`, or 0 past the end.
    #[inline]
    pub fn get(&self, index: usize) -> Value {
        self.0.get(index).copied().unwrap_or(Value::whole(0))
    }
}
