// SPDX-License-Identifier: GPL-2.0

//! BBR's numbers. Amounts are in segments, and times in microseconds.

use crate::{Fixed, Rate};

/// A factor, in units of 2^-10.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Gain(u16);

impl Gain {
    const BITS: u32 = 10;
    pub(super) const ONE: Self = Self(1 << Self::BITS);

    pub(super) const fn percent(percent: u16) -> Self {
        Self((((percent as u32) << Self::BITS).div_ceil(100)) as u16)
    }

    #[inline]
    pub(super) fn to_fixed(self) -> Fixed {
        Fixed::from_bits(i64::from(self.0) << (32 - Self::BITS))
    }

    /// So much of `amount`, rounded up.
    #[inline]
    pub(super) fn of(self, amount: u32) -> u32 {
        let product = u64::from(amount).wrapping_mul(self.0.into());
        narrow(product.div_ceil(1 << Self::BITS))
    }
}

/// Segments in 2^24 microseconds. That spans one in 17 s to 256 million a second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bandwidth(u32);

impl Bandwidth {
    const BITS: u32 = 24;
    pub(super) const ZERO: Self = Self(0);
    /// Two segments a second. A flow that paced more slowly could take minutes to learn better.
    pub(super) const SLOWEST: Self = Self(34);
    pub(super) const UNLIMITED: Self = Self(u32::MAX);

    /// Zero if the `time` is.
    #[inline]
    pub(super) fn new(segments: u32, time: u32) -> Self {
        let rate = (u64::from(segments) << Self::BITS).checked_div(time.into());
        Self(narrow(rate.unwrap_or(0)))
    }

    #[inline]
    pub(super) fn times(self, gain: Gain) -> Self {
        Self(gain.of(self.0))
    }

    /// What it delivers in `time`, rounded up.
    #[inline]
    pub(super) fn over(self, time: u32) -> u32 {
        narrow(
            u64::from(self.0)
                .wrapping_mul(time.into())
                .div_ceil(1 << Self::BITS),
        )
    }

    /// How long so many `segments` take.
    #[inline]
    pub(super) fn time_for(self, segments: u32) -> u32 {
        let time = (u64::from(segments) << Self::BITS).checked_div(self.0.into());
        narrow(time.unwrap_or(0))
    }

    #[inline]
    pub(super) fn to_rate(self, mss: u32) -> Rate {
        Rate(u64::from(self.0).wrapping_mul(mss.into()))
    }

    /// The bytes that it carries in `time`.
    #[inline]
    pub(super) fn bytes_over(self, time: u32, mss: u32) -> u64 {
        let scaled = u64::from(self.0).wrapping_mul(time.into()) >> (Self::BITS / 2);
        scaled.saturating_mul(mss.into()) >> (Self::BITS / 2)
    }
}

#[inline]
pub(super) fn narrow(number: u64) -> u32 {
    number.min(u32::MAX.into()) as u32
}

/// Counts round trips by what has been delivered (section 5.5.1).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Round(u32);

impl Round {
    #[inline]
    pub(super) fn starting_at(delivered: u32) -> Self {
        Self(delivered)
    }

    /// Whether a segment that was sent when so much had been delivered belongs to a later round.
    #[inline]
    pub(super) fn is_ended_by(self, prior_delivered: u32) -> bool {
        prior_delivered.wrapping_sub(self.0) as i32 >= 0
    }
}
