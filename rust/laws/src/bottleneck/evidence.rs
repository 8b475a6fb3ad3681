// SPDX-License-Identifier: GPL-2.0

//! Whether two histories tell of one queue.

use super::history::{History, BINS};

const MIN_BINS: i64 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Evidence {
    Shared,
    Apart,
    /// Too little has happened to tell.
    Unclear,
}

/// The variances of two series and of their difference, each times the count squared.
#[derive(Default)]
struct Moments {
    count: i64,
    sums: [i64; 2],
    squares: i64,
    products: i64,
}

impl Moments {
    #[inline]
    fn add(&mut self, a: i64, b: i64) {
        self.count = self.count.wrapping_add(1);
        self.sums = [self.sums[0].wrapping_add(a), self.sums[1].wrapping_add(b)];
        self.squares = self.squares.wrapping_add(a.wrapping_mul(a)).wrapping_add(b.wrapping_mul(b));
        self.products = self.products.wrapping_add(a.wrapping_mul(b));
    }

    /// var(a) + var(b), and var(a - b).
    fn variances(&self) -> (i64, i64) {
        let [a, b] = self.sums;
        let total = self.squares.wrapping_mul(self.count).wrapping_sub(a.wrapping_mul(a)).wrapping_sub(b.wrapping_mul(b));
        let common = self.products.wrapping_mul(self.count).wrapping_sub(a.wrapping_mul(b));
        (total, total.wrapping_sub(common.wrapping_mul(2)))
    }
}

pub(super) fn weigh(own: &History, other: &History) -> Evidence {
    let (mut levels, mut steps) = (Moments::default(), Moments::default());
    let mut last = None;
    for age in 1..=BINS {
        let bin = own.current().wrapping_sub(age);
        let (Some(a), Some(b)) = (own.get(bin), other.get(bin)) else {
            continue;
        };
        let (a, b) = (i64::from(a), i64::from(b));
        levels.add(a, b);
        if let Some((last_a, last_b)) = last.replace((a, b)) {
            steps.add(a.wrapping_sub(last_a), b.wrapping_sub(last_b));
        }
    }
    let ((level_total, level_apart), (step_total, step_apart)) = (levels.variances(), steps.variances());
    if levels.count < MIN_BINS {
        Evidence::Unclear
    } else if level_apart < level_total / 4 && step_apart < step_total / 2 {
        Evidence::Shared
    } else if level_apart > level_total / 2 {
        Evidence::Apart
    } else {
        Evidence::Unclear
    }
}
