// SPDX-License-Identifier: GPL-2.0

//! A real-valued window on top of the kernel's whole one.
//!
//! A law's [`Slope`] becomes a step per acknowledged segment, so that an ordinary ACK costs one
//! multiplication and one comparison.

use crate::{Fixed, Slope};

pub use crate::law::MIN_WINDOW;

/// A step is a gain over a window, so it needs more places than a [`Fixed`] has.
const STEP_BITS: u32 = 40;
const EXTRA_BITS: u32 = STEP_BITS - 32;
const SEGMENT: i64 = 1 << STEP_BITS;
/// With steps this small, one ACK may cover [`MAX_ACKED`] segments without overflow.
const MAX_STEP: i64 = 64 * SEGMENT;
const MAX_ACKED: u32 = 1 << 16;
/// The kernel treats windows as signed.
const MAX_WINDOW: u32 = i32::MAX as u32;

/// The kernel's side of a window, in segments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Whole {
    /// `snd_cwnd`.
    pub window: u32,
    /// `snd_ssthresh`.
    pub threshold: u32,
}

/// The part of a window below one segment, and the pace at which it fills.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fraction {
    credit: i64,
    step: i64,
    /// The window at which slow start ends; 0 in congestion avoidance.
    slow_start_end: u32,
}

impl Fraction {
    /// Adopts `slope` for the coming round trip.
    #[inline]
    pub fn follow(&mut self, slope: &Slope, now: Whole) {
        let end = slow_start_end(now.threshold, slope.slow_start_until);
        let (growth, segments) = if now.window < end {
            self.slow_start_end = end;
            (slope.slow_start, 1)
        } else {
            self.slow_start_end = 0;
            (slope.gain, now.window)
        };
        let growth = growth.to_bits().saturating_mul(1 << EXTRA_BITS);
        let step = growth.checked_div(segments.into()).unwrap_or(0);
        self.step = step.clamp(-MAX_STEP, MAX_STEP);
    }

    /// Counts `acked` segments. Returns whether [`Self::carry`] is due.
    #[inline]
    pub fn add(&mut self, acked: u32) -> bool {
        let growth = self.step.wrapping_mul(acked.min(MAX_ACKED).into());
        self.credit = self.credit.wrapping_add(growth);
        // One unsigned comparison catches a negative credit too.
        self.credit as u64 >= SEGMENT as u64
    }

    /// Moves whole segments into `now`. Returns whether that ended slow start, which calls for a
    /// new slope.
    #[inline]
    pub fn carry(&mut self, now: &mut Whole) -> bool {
        let wanted = i64::from(now.window).saturating_add(self.credit >> STEP_BITS);
        self.credit &= SEGMENT - 1;
        let floor = now.window.clamp(1, MIN_WINDOW);
        let window = wanted.max(floor.into()).min(MAX_WINDOW.into()) as u32;

        if self.slow_start_end == 0 {
            // A window that the law shrinks must not slip back into slow start.
            if window < now.window {
                now.threshold = now.threshold.min(window);
            }
            now.window = window;
            return false;
        }
        let ended = window >= self.slow_start_end;
        now.window = window.min(self.slow_start_end.max(now.window));
        ended
    }

    /// Takes `share` of the window but leaves `floor`. Returns the whole segments that remain.
    pub fn cut(&mut self, window: u32, share: Fixed, floor: u32) -> u32 {
        let kept = (Fixed::ONE - share).clamp(Fixed::ZERO, Fixed::ONE);
        self.settle((self.real(window) * kept).max(Fixed::whole(floor.max(1))))
    }

    /// Adds a whole round trip's `gain` at once. Returns the whole segments that makes.
    pub fn advance(&mut self, window: u32, gain: Fixed) -> u32 {
        self.settle((self.real(window) + gain).max(Fixed::whole(MIN_WINDOW)))
    }

    /// The part of a segment that is in hand.
    #[inline]
    pub fn credit(&self) -> Fixed {
        Fixed::from_bits(self.credit >> EXTRA_BITS)
    }

    fn real(&self, window: u32) -> Fixed {
        Fixed::whole(window) + self.credit()
    }

    fn settle(&mut self, real: Fixed) -> u32 {
        self.credit = (real.to_bits() << EXTRA_BITS) & (SEGMENT - 1);
        real.floor()
    }
}

/// The window at which slow start ends if it lasts for `share` of `threshold`.
#[inline]
pub fn slow_start_end(threshold: u32, share: Fixed) -> u32 {
    if share >= Fixed::ONE {
        return threshold;
    }
    (Fixed::whole(threshold) * share).floor()
}
