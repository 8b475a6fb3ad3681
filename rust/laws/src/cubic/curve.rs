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

/// What a cut leaves of the window (section 4.6).
pub const BETA: Fixed = Fixed::fraction(7, 10);
/// The cube root of C = 0.4 segments per second cubed (section 5.1).
const ROOT_OF_C: Fixed = Fixed::fraction(736_806_300, 1_000_000_000);
/// 3 (1 - beta) / (1 + beta), which gives Reno's mean rate (section 4.3).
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
    /// The window before the last cut, or 0 if there was none.
    prior: u32,
}

impl Memory {
    /// Notes a congestion event at `window`.
    #[inline]
    pub fn cut(&mut self, window: u32) {
        let real = Fixed::whole(window);
        // A flow that is losing ground makes room for newcomers.
        let is_losing = self.prior != 0 && window < self.plateau.get().floor();
        self.plateau = Segments::new(if is_losing { real * FAST_CONVERGENCE } else { real });
        self.prior = window;
    }

    /// The window that the last cut aimed for.
    #[inline]
    pub fn after_cut(&self) -> Fixed {
        Fixed::whole(self.prior) * BETA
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
    pub fn begin(memory: &mut Memory, window: u32) -> Self {
        let window = Fixed::whole(window);
        let plateau = memory.plateau.get().max(window);
        memory.plateau = Segments::new(plateau);
        Self {
            position: Short::new(Fixed::ZERO - (plateau - window).cbrt()),
            estimate: Segments::new(window),
        }
    }

    /// Moves on by `elapsed` microseconds, in which the window was in use.
    #[inline]
    pub fn advance(&mut self, memory: &Memory, share: Share, elapsed: u32, rtt: u32) {
        self.position = Short::new(self.position_after(share, elapsed));
        let rounds = Fixed::ratio(elapsed.into(), rtt.into());
        self.estimate = Segments::new(self.estimate.get() + self.alpha(memory, share) * rounds);
    }

    /// The segments that `window` should gain in the next round trip (sections 4.3 to 4.5).
    #[inline]
    pub fn gain(&self, memory: &Memory, share: Share, window: u32, rtt: u32) -> Fixed {
        let (window, y) = (Fixed::whole(window), self.position_after(share, rtt));
        let cubic = y * y * y + memory.plateau.get();
        let reno = self.estimate.get() + self.alpha(memory, share);
        let least = if memory.prior == 0 { window * UNTESTED_GROWTH } else { Fixed::ZERO };
        (cubic.max(reno) - window).clamp(least, window * Fixed::HALF)
    }

    #[inline]
    fn position_after(&self, share: Share, micros: u32) -> Fixed {
        self.position.get() + ROOT_OF_C * share.cubic * Fixed::ratio(micros.into(), 1_000_000)
    }

    /// Past the window of the last cut, Reno would not have been held back by a deeper one.
    #[inline]
    fn alpha(&self, memory: &Memory, share: Share) -> Fixed {
        match self.estimate.get().floor() >= memory.prior {
            true => share.reno,
            false => share.reno * ALPHA,
        }
    }
}
