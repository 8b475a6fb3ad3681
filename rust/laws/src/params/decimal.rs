// SPDX-License-Identifier: GPL-2.0

//! Decimal numbers as text, exact to nine places.

use core::fmt;

use super::split_once;
use crate::Fixed;

const BILLION: u32 = 1_000_000_000;

/// A non-negative number as users write it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Decimal {
    pub(super) whole: u64,
    pub(super) billionths: u32,
}

impl Decimal {
    /// Reads `1`, `1.05`, `.5`, `1.` or `+2`. Digits past the ninth place are dropped.
    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        let text = text.strip_prefix(b"+").unwrap_or(text);
        let (whole, places) = split_once(text, b'.').unwrap_or((text, b""));
        if (whole.is_empty() && places.is_empty()) || !places.iter().all(u8::is_ascii_digit) {
            return None;
        }
        let padded = places.iter().chain(core::iter::repeat(&b'0')).take(9);
        Some(Self {
            whole: digits(whole.iter(), 10)?,
            billionths: digits(padded, 10)? as u32,
        })
    }

    /// The nearest decimal. Nine places survive the trip through [`Fixed`] and back.
    pub(super) fn from_fixed(number: Fixed) -> Self {
        let fraction = u64::from(number.to_bits() as u32);
        let billionths = (fraction.wrapping_mul(BILLION.into()).wrapping_add(1 << 31) >> 32) as u32;
        Self {
            whole: u64::from(number.floor()).wrapping_add((billionths == BILLION).into()),
            billionths: billionths % BILLION,
        }
    }

    pub(super) fn to_fixed(self) -> Fixed {
        let whole = u32::try_from(self.whole).unwrap_or(u32::MAX);
        Fixed::whole(whole) + Fixed::fraction(self.billionths, BILLION)
    }

    /// This number times `unit`, rounded down and saturating.
    pub(super) fn times(self, unit: u64) -> u64 {
        let part = u64::from(self.billionths).saturating_mul(unit) / 1_000_000_000;
        self.whole.saturating_mul(unit).saturating_add(part)
    }
}

/// The shortest form.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.whole)?;
        let (mut places, mut width) = (self.billionths, 9usize);
        if places == 0 {
            return Ok(());
        }
        while places % 10 == 0 {
            (places, width) = (places / 10, width.wrapping_sub(1));
        }
        f.write_str(".")?;
        // A run-time `width` in a format string can panic.
        for _ in places.checked_ilog10().unwrap_or(0) as usize..width.wrapping_sub(1) {
            f.write_str("0")?;
        }
        write!(f, "{places}")
    }
}

/// A whole number in decimal or, after `0x`, in hexadecimal.
pub(super) fn integer<T: TryFrom<u64>>(text: &[u8]) -> Option<T> {
    let (text, radix) = match text {
        [b'0', b'x' | b'X', rest @ ..] => (rest, 16),
        _ => (text, 10),
    };
    text.first()?;
    digits(text.iter(), radix)?.try_into().ok()
}

/// Saturates, so that a huge number is out of range rather than malformed.
pub(super) fn digits<'a>(mut text: impl Iterator<Item = &'a u8>, radix: u8) -> Option<u64> {
    text.try_fold(0u64, |number, &byte| {
        let digit = char::from(byte).to_digit(16)?;
        let shifted = number.saturating_mul(radix.into());
        (digit < radix.into()).then_some(shifted.saturating_add(digit.into()))
    })
}

/// The shortest decimal that reads back as this number.
impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self < Fixed::ZERO {
            f.write_str("-")?;
        }
        Decimal::from_fixed((*self).max(-*self)).fmt(f)
    }
}
