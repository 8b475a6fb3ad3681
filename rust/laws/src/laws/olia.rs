// SPDX-License-Identifier: GPL-2.0

//! OLIA, by Ramin Khalili, Nicolas Gast, Miroslav Popovic and Jean-Yves Le Boudec.
//!
//! ```text
//! gain = (x/X)^2 + e
//! cut  = W/2
//! ```
//!
//! With l the larger of the bytes acknowledged between the last two losses and since the last, the
//! *best* paths maximise l/t^2. C holds the best paths that lack the largest window, and M the
//! paths that have it. While C is not empty, e is 1/(m|C|) in C and -1/(m|M|) in M; otherwise 0.

use crate::params::Values;
use crate::{Cause, Cut, Fixed, Growth, Law, Note, Path, Paths, Progress, View};

/// The opportunistic linked increases algorithm.
#[derive(Default)]
pub struct Olia {
    bytes_acked: u64,
    acked_at_last_loss: u64,
    between_last_losses: u64,
}

impl Olia {
    fn since_last_loss(&self) -> u64 {
        self.bytes_acked.saturating_sub(self.acked_at_last_loss)
    }
}

impl Law for Olia {
    const NAME: &'static str = "olia";

    fn observe(&mut self, progress: &Progress, _parameters: &Values) {
        self.bytes_acked = progress.bytes_acked;
    }

    fn note(&self, progress: &Progress, _parameters: &Values) -> Note {
        let rtt = u64::from(progress.rtt.max(1));
        let bytes = self.since_last_loss().max(self.between_last_losses);
        Note(rank(bytes, rtt.wrapping_mul(rtt)))
    }

    #[inline(always)]
    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        let own = view.own;
        let mut census = Census::of(own);
        view.siblings().for_each(|path: Path| census.add(path));

        let collected = census.collected();
        let part = |set: u32| Fixed::ratio(1, u64::from(view.count).wrapping_mul(set.into()));
        let e = if collected == 0 {
            Fixed::ZERO
        } else if own.window == census.largest.window {
            -part(census.largest.count)
        } else if own.note.0 == census.best_rank {
            part(collected)
        } else {
            Fixed::ZERO
        };
        Growth::gain(view.share() * view.share() + e)
    }

    fn cut(&mut self, _view: &View<'_, impl Paths>, _cause: Cause) -> Cut {
        self.between_last_losses = self.since_last_loss();
        self.acked_at_last_loss = self.bytes_acked;
        Cut::share(Fixed::HALF)
    }
}

/// The largest window among some paths, and how many of them have it.
#[derive(Clone, Copy)]
struct Largest {
    window: u32,
    count: u32,
}

impl Largest {
    #[inline]
    fn of(window: u32) -> Self {
        Self { window, count: 1 }
    }

    #[inline]
    fn add(&mut self, window: u32) {
        if window > self.window {
            *self = Self::of(window);
        } else {
            self.count = self.count.wrapping_add((window == self.window).into());
        }
    }
}

/// The sizes of M and C from a single walk, so that both describe the same moment.
struct Census {
    largest: Largest,
    best_rank: u64,
    best_count: u32,
    largest_of_best: Largest,
}

impl Census {
    #[inline]
    fn of(path: Path) -> Self {
        Self {
            largest: Largest::of(path.window),
            best_rank: path.note.0,
            best_count: 1,
            largest_of_best: Largest::of(path.window),
        }
    }

    #[inline]
    fn add(&mut self, path: Path) {
        self.largest.add(path.window);
        if path.note.0 < self.best_rank {
            return;
        }
        if path.note.0 == self.best_rank {
            self.best_count = self.best_count.wrapping_add(1);
            self.largest_of_best.add(path.window);
        } else {
            *self = Self {
                largest: self.largest,
                ..Self::of(path)
            };
        }
    }

    /// |C|.
    #[inline]
    fn collected(&self) -> u32 {
        if self.largest_of_best.window == self.largest.window {
            self.best_count.wrapping_sub(self.largest_of_best.count)
        } else {
            self.best_count
        }
    }
}

/// A number that sorts as `numerator / denominator` does: an exponent above 32 bits of mantissa.
/// The quotient's range is too wide for fixed point.
fn rank(numerator: u64, denominator: u64) -> u64 {
    let (up, down) = (numerator.leading_zeros(), denominator.leading_zeros());
    let divisor = denominator.wrapping_shl(down) >> 32;
    let quotient = numerator.wrapping_shl(up).checked_div(divisor).unwrap_or(0);
    if quotient == 0 {
        return 0;
    }
    let spare = quotient.leading_zeros();
    let exponent = down.wrapping_add(128).wrapping_sub(up).wrapping_sub(spare);
    (u64::from(exponent) << 32) | (quotient.wrapping_shl(spare) >> 32)
}
