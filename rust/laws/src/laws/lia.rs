// SPDX-License-Identifier: GPL-2.0

//! LIA, by Costin Raiciu, Mark Handley and Damon Wischik (RFC 6356, section 3).
//!
//! ```text
//! gain = min(1, W * max(W_i/t_i^2) / sum(W_i/t_i)^2), with windows in bytes
//! cut  = W/2
//! ```

use crate::{Fixed, Growth, Law, Path, Paths, Rate, View};

/// The linked increases algorithm.
#[derive(Default)]
pub struct Lia;

impl Law for Lia {
    const NAME: &'static str = "lia";

    #[inline(always)]
    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        // W/t^2 is x/t; cross-multiplying compares two of them without a division.
        let best = view.siblings().fold(view.own, |best: Path, path: Path| {
            if times(path.rate, best.rtt) > times(best.rate, path.rtt) {
                path
            } else {
                best
            }
        });
        let windows = Fixed::wide_ratio(
            times(view.own.rate, view.own.rtt),
            times(view.total_rate, best.rtt),
        );
        Growth::gain((windows * best.rate.over(view.total_rate)).min(Fixed::ONE))
    }
}

#[inline]
fn times(rate: Rate, micros: u32) -> u128 {
    u128::from(rate.0).wrapping_mul(micros.into())
}
