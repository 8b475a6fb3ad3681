// SPDX-License-Identifier: GPL-2.0

//! CUBIC's window function, by Sangtae Ha, Injong Rhee and Lisong Xu (RFC 9438).
//!
//! ```text
//! W_cubic(t) = C (t - K)^3 + W_max
//! K          = cbrt((W_max - W_epoch) / C)
//! W_est      = W_epoch + alpha for each round trip
//! ```
//!
//! What is kept is y = cbrt(C) (t - K), so that W_cubic = y^3 + W_max, and C can change at any time
//! without a jump.

use crate::Fixed;

/// What a cut leaves of the window (section 4.6). It is rounded up, so that ten segments leave seven.
pub const BETA: Fixed = Fixed::from_bits(Fixed::fraction(7, 10).to_bits() + 1);
/// The cube root of C = 0.4 segments per second cubed (section 5.1).
const ROOT_OF_C: Fixed = Fixed::fraction(736_806_300, 1_000_000_000);
/// 3 (1 - beta) / (1 + beta), which gives Reno's mean rate (section 4.3). The RFC would raise it
/// to 1 past the window of the last cut. Linux does not, and we would take more than its flows.
const ALPHA: Fixed = Fixed::fraction(9, 17);
/// (1 + beta) / 2 (section 4.7).
const FAST_CONVERGENCE: Fixed = Fixed::fraction(17, 20);
/// The least growth in a round trip until the first cut. The RFC has none, but Linux does, as slow
/// start may end far too soon on a long path.
const UNTESTED_GROWTH: Fixed = Fixed::fraction(1, 20);

/// A [`Fixed`] in half the room, with `PLACES` binary places.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Short<const PLACES: u32>(i32);

impl<const PLACES: u32> Short<PLACES> {
    const LOST: u32 = 32 - PLACES;

    #[inline]
    fn new(number: Fixed) -> Self {
        let bits = number.to_bits().wrapping_shr(Self::LOST);
        Self(bits.max(i32::MIN.into()).min(i32::MAX.into()) as i32)
    }

    #[inline]
    fn get(self) -> Fixed {
        Fixed::from_bits(i64::from(self.0).wrapping_shl(Self::LOST))
    }
}

/// Up to a million segments.
type Segments = Short<11>;

/// How much of one CUBIC flow's growth a subflow takes.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    /// The cube root of its share of C.
    pub cubic: Fixed,
    /// Its share of alpha.
    pub reno: Fixed,
}

impl Share {
    /// All of it.
    pub const WHOLE: Self = Self {
        cubic: Fixed::ONE,
        reno: Fixed::ONE,
    };
}

/// What outlasts a congestion event.
#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    /// W_max.
    plateau: Segments,
    /// What the last cut was to leave, or 0 if there was none.
    kept: Segments,
}

impl Memory {
    /// Notes a congestion event at `window`, which is to leave `kept`. That is beta times the
    /// window, unless subflows pass some of theirs to each other.
    #[inline]
    pub fn cut(&mut self, window: Fixed, kept: Fixed) {
        // A flow that is losing ground makes room for newcomers.
        let is_losing = self.is_tested() && window + Fixed::HALF < self.plateau.get();
        let peak = kept / BETA;
        self.plateau = Segments::new(if is_losing {
            peak * FAST_CONVERGENCE
        } else {
            peak
        });
        self.kept = Segments::new(kept.max(Fixed::ONE));
    }

    /// What the last cut was to leave.
    #[inline]
    pub fn kept(&self) -> Fixed {
        self.kept.get()
    }

    #[inline]
    fn is_tested(&self) -> bool {
        self.kept.0 != 0
    }
}

/// One epoch of congestion avoidance.
#[derive(Clone, Copy, Debug)]
pub struct Curve {
    /// y.
    position: Short<23>,
    /// W_est.
    estimate: Segments,
}

impl Curve {
    /// Begins an epoch at `window`.
    pub fn begin(memory: &mut Memory, window: Fixed) -> Self {
        let plateau = memory.plateau.get().max(window);
        memory.plateau = Segments::new(plateau);
        Self {
            position: Short::new(Fixed::ZERO - (plateau - window).cbrt()),
            estimate: Segments::new(window),
        }
    }

    /// Moves on by `elapsed` microseconds, in which the window was in use.
    #[inline]
    pub fn advance(&mut self, share: Share, elapsed: u32, rtt: u32) {
        self.position = Short::new(self.position_after(share, elapsed));
        let rounds = Fixed::ratio(elapsed.into(), rtt.into());
        self.estimate = Segments::new(self.estimate.get() + ALPHA * share.reno * rounds);
    }

    /// The segments that `window` should gain in the next round trip (sections 4.3 to 4.5).
    #[inline]
    pub fn gain(&self, memory: &Memory, share: Share, window: Fixed, rtt: u32) -> Fixed {
        let y = self.position_after(share, rtt);
        let cubic = y * y * y + memory.plateau.get();
        let reno = self.estimate.get() + ALPHA * share.reno;
        let least = if memory.is_tested() {
            Fixed::ZERO
        } else {
            window * UNTESTED_GROWTH
        };
        (cubic.max(reno) - window).clamp(least, window * Fixed::HALF)
    }

    #[inline]
    fn position_after(&self, share: Share, micros: u32) -> Fixed {
        self.position.get() + ROOT_OF_C * share.cubic * Fixed::ratio(micros.into(), 1_000_000)
    }
}
