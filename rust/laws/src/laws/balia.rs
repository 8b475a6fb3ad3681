// SPDX-License-Identifier: GPL-2.0

//! Balia, by Anwar Walid, Qiuyu Peng, Jaehyun Hwang and Steven Low
//! (draft-walid-mptcp-congestion-control-04, sections 2 and 4).
//!
//! ```text
//! gain = (x + xmax)(4x + xmax) / (10 X^2)
//! cut  = W/2 * min(xmax/x, 1.5), down to one segment
//! ```

use crate::{Cause, Cut, Fixed, Growth, Law, Paths, View};

/// Balanced linked adaptation.
#[derive(Default)]
pub struct Balia;

impl Law for Balia {
    const NAME: &'static str = "balia";

    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        // As shares of X the rates stay below 1, whatever the window.
        let own = view.share();
        let best = view.max_rate.over(view.total_rate);
        Growth::gain((own + best) * (Fixed::whole(4) * own + best) * Fixed::fraction(1, 10))
    }

    fn cut(&mut self, view: &View<'_, impl Paths>, _cause: Cause) -> Cut {
        let alpha = view.max_rate.over(view.own.rate);
        Cut::Share {
            share: Fixed::HALF * alpha.clamp(Fixed::ONE, Fixed::fraction(3, 2)),
            floor: 1,
        }
    }
}
