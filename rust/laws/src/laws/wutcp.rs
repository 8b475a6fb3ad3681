// SPDX-License-Identifier: GPL-2.0

//! WUTCP (Singhal, section 3.3.2, eqs. 3.16 and 3.17). With omega = 1/m^2 it is EWTCP.
//!
//! ```text
//! gain       = omega
//! cut        = W/2, or 3^(1 - omega) * W/2 in slow start
//! slow start = 1.5 (1 - 3^-omega) W per round trip
//! ```

use super::weighted::{self, slow_start_cut, slow_start_growth};
use crate::params::{Parameter, Values};
use crate::schedule::Advice;
use crate::{Cause, Cut, Fixed, Growth, Law, Paths, Progress, View};

const OMEGA: usize = 0;

/// Weighted-utility TCP: each subflow has omega times Reno's utility.
#[derive(Default)]
pub struct Wutcp;

impl Law for Wutcp {
    const NAME: &'static str = "wutcp";
    const PARAMETERS: &'static [Parameter] = &[weighted::OMEGA];

    fn advice(&self, _progress: &Progress, parameters: &Values) -> Advice {
        weighted::advice(parameters.get(OMEGA))
    }

    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        let omega = view.number(OMEGA);
        if view.slow_start {
            Growth::with_slow_start(omega, slow_start_growth(omega, Fixed::ONE))
        } else {
            Growth::gain(omega)
        }
    }

    fn cut(&mut self, view: &View<'_, impl Paths>, _cause: Cause) -> Cut {
        Cut::share(if view.slow_start {
            slow_start_cut(view.number(OMEGA))
        } else {
            Fixed::HALF
        })
    }
}
