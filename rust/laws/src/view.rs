// SPDX-License-Identifier: GPL-2.0

//! What a law sees of its connection.

use crate::params::Values;
use crate::{Fixed, Progress, Rate};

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
    /// What [`Law::observe`](crate::Law::observe) was last given.
    pub progress: Progress,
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
            progress: Progress::default(),
            siblings,
        }
    }

    /// The same view, with [`Self::progress`] filled in.
    #[inline]
    pub fn at(self, progress: Progress) -> Self {
        Self { progress, ..self }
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
