// SPDX-License-Identifier: GPL-2.0

//! Sending rates.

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
    #[inline]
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
