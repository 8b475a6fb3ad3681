// SPDX-License-Identifier: GPL-2.0

//! What a law sees of its connection.

use crate::params::Values;
use crate::Fixed;

/// A sending rate, in units of 2^-24 bytes per microsecond.
///
/// The unit lets 64 paths of 2^20 of the largest segments per 10 us add up without overflow, and
/// still gives one small segment per 10 s three digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rate(pub u64);

impl Rate {
    const SCALE: u64 = 1 << 24;

    /// The rate of `bytes` per `micros`.
    #[inline]
    pub const fn new(bytes: u64, micros: u32) -> Self {
        let scaled = bytes.saturating_mul(Self::SCALE);
        match scaled.checked_div(micros as u64) {
            Some(rate) => Self(rate),
            None => Self(scaled),
        }
    }

    /// A rate as users give it.
    pub const fn from_bits_per_second(bits: u64) -> Self {
        Self::new(bits, 8_000_000)
    }

    /// The bytes sent in `micros`.
    pub fn bytes_in(self, micros: u32) -> u64 {
        let bytes = u128::from(self.0).wrapping_mul(micros.into()) >> Self::SCALE.trailing_zeros();
        u64::try_from(bytes).unwrap_or(u64::MAX)
    }

    /// The microseconds that `bytes` take.
    pub fn time_for(self, bytes: u32) -> u32 {
        let micros = u64::from(bytes)
            .wrapping_mul(Self::SCALE)
            .checked_div(self.0);
        micros.map_or(u32::MAX, |micros| micros.min(u32::MAX.into()) as u32)
    }

    /// This rate as a multiple of `other`.
    #[inline]
    pub fn over(self, other: Self) -> Fixed {
        Fixed::ratio(self.0, other.0)
    }
}

/// What a law tells the same law on the other subflows. Its meaning is the law's own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Note(pub u64);

/// One subflow, as it last described itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Path {
    /// W: the congestion window, in segments.
    pub window: u32,
    /// t: the smoothed round-trip time, in microseconds.
    pub rtt: u32,
    /// x = W * MSS / t.
    pub rate: Rate,
    /// See [`Law::note`](crate::Law::note).
    pub note: Note,
}

impl Path {
    /// A path with an empty note. A window or round trip of 0 counts as 1.
    #[inline]
    pub fn new(window: u32, mss: u32, rtt: u32) -> Self {
        let (window, rtt) = (window.max(1), rtt.max(1));
        Self {
            window,
            rtt,
            rate: Rate::new(u64::from(window).wrapping_mul(mss.into()), rtt),
            note: Note::default(),
        }
    }
}

/// A sequence of paths that can be walked again.
///
/// Siblings run on other CPUs, so two walks need not agree.
pub trait Paths: Iterator<Item = Path> + Clone {}

impl<T: Iterator<Item = Path> + Clone> Paths for T {}

/// A connection from the standpoint of one subflow.
pub struct View<'a, P> {
    /// The subflow that the law decides for.
    pub own: Path,
    /// Whether its window is below the slow-start threshold.
    pub slow_start: bool,
    /// The values of [`Law::PARAMETERS`](crate::Law::PARAMETERS) on its path.
    pub parameters: &'a Values,
    /// m: the number of active subflows, this one included.
    pub count: u32,
    /// X: the sum of their rates.
    pub total_rate: Rate,
    /// The highest of their rates.
    pub max_rate: Rate,
    siblings: P,
}

impl<'a, P: Paths> View<'a, P> {
    /// The view from `own`. `siblings` are the other active subflows.
    #[inline]
    pub fn new(own: Path, slow_start: bool, parameters: &'a Values, siblings: P) -> Self {
        let (mut count, mut total_rate, mut max_rate) = (1u32, own.rate, own.rate);
        for path in siblings.clone() {
            count = count.wrapping_add(1);
            total_rate.0 = total_rate.0.saturating_add(path.rate.0);
            max_rate = max_rate.max(path.rate);
        }
        Self {
            own,
            slow_start,
            parameters,
            count,
            total_rate,
            max_rate,
            siblings,
        }
    }

    /// The other active subflows.
    #[inline]
    pub fn siblings(&self) -> P {
        self.siblings.clone()
    }

    /// x/X: this subflow's share of the connection's rate.
    #[inline]
    pub fn share(&self) -> Fixed {
        if self.count == 1 {
            return Fixed::ONE;
        }
        self.own.rate.over(self.total_rate)
    }

    /// The parameter at `index` as a number, with forms such as `1/m` worked out.
    #[inline]
    pub fn number(&self, index: usize) -> Fixed {
        self.parameters.get(index).number(self.count)
    }
}
