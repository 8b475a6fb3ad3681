// SPDX-License-Identifier: GPL-2.0

//! The host side of HOLNET-UTA (Singhal, sections 2.3 to 2.5, eqs. 2.14, 2.24 and 2.25).
//!
//! ```text
//! q    = (W / (W + 2))^weight
//! r    = r_max while X < min_rate, r_min while X > max_rate, else 1
//! gain = (r - q)(1 + W/2) * x/X
//! cut  = q (1 + W/2)
//! ```
//!
//! Slow start is WUTCP's, with r in place of 1. Eq. 2.24 prints its cut with 2^(1 - weight), but
//! the derivation gives 3^(1 - weight), as in eq. 3.13.

use super::service;
use super::weighted::{slow_start_cut, slow_start_growth};
use crate::params::{Kind, Parameter, Value, Values};
use crate::{Cause, Cut, Fixed, Growth, Law, Paths, Progress, Slope, View};

const WEIGHT: usize = 0;
const MIN_RATE: usize = 1;
const MAX_RATE: usize = 2;
const R_MAX: usize = 3;
const R_MIN: usize = 4;
const SCATTER: usize = 5;

/// Reno's utility with a weight, a guaranteed rate and a cap.
#[derive(Default)]
pub struct Holnet;

impl Law for Holnet {
    const NAME: &'static str = "holnet";
    const PARAMETERS: &'static [Parameter] = &[
        service::WEIGHT,
        service::MIN_RATE,
        Parameter::per_path("max_rate", Kind::Rate, Value::BitsPerSecond(0)),
        service::R_MAX,
        Parameter::global(
            "r_min",
            Kind::Within(Fixed::ZERO, Fixed::ONE),
            Value::Number(Fixed::fraction(7, 10)),
        ),
        service::SCATTER,
    ];
    const SINGLE_PATH: bool = true;
    const SCATTERS: bool = true;

    #[inline]
    fn scatters(&self, _progress: &Progress, parameters: &Values) -> bool {
        parameters.get(SCATTER).is_on()
    }

    #[inline(always)]
    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        let (weight, r) = (view.number(WEIGHT), class_of_service(view));
        let span = Fixed::ONE + Fixed::whole(view.own.window) * Fixed::HALF;
        // With Reno's weight q is 1/(1 + 2/W), and the series would only approach 1.
        let elastic = match weight == Fixed::ONE {
            true => Fixed::ONE,
            false => Power::new(view.own.window, weight).elastic_gain(),
        };
        let gain = (elastic + (r - Fixed::ONE) * span) * view.share();
        if r < Fixed::ONE {
            // Slow start would carry the window on past the cap, until something is lost.
            Growth::Slope(Slope {
                gain,
                slow_start: Fixed::ZERO,
                slow_start_until: Fixed::ZERO,
            })
        } else if view.slow_start {
            Growth::with_slow_start(gain, slow_start_growth(weight, r))
        } else {
            Growth::gain(gain)
        }
    }

    fn cut(&mut self, view: &View<'_, impl Paths>, _cause: Cause) -> Cut {
        let weight = view.number(WEIGHT);
        if view.slow_start {
            return Cut::share(slow_start_cut(weight));
        }
        let q = Power::new(view.own.window, weight).exponent.exp_neg();
        Cut::share(q * (Fixed::HALF + Fixed::ratio(1, view.own.window.into())))
    }
}

/// r. A `max_rate` of 0 is no cap, and a cap wins over a guarantee that exceeds it.
fn class_of_service(view: &View<'_, impl Paths>) -> Fixed {
    let cap = view.parameters.get(MAX_RATE).rate();
    if cap.0 != 0 && view.total_rate > cap {
        view.number(R_MIN)
    } else if view.total_rate < view.parameters.get(MIN_RATE).rate() {
        view.number(R_MAX)
    } else {
        Fixed::ONE
    }
}

/// q, as e^-exponent.
///
/// For a large window 1 - q is too small to take by subtraction, so it is kept in factors near 1.
struct Power {
    /// weight * ln(1 + 2/W).
    exponent: Fixed,
    /// exponent * (1 + W/2).
    scaled: Fixed,
}

impl Power {
    fn new(window: u32, weight: Fixed) -> Self {
        // ln(1 + 2/W) = 2u (1 + u^2/3 + u^4/5 + ...) with u = 1/(W + 1), and 2u (1 + W/2) = 1 + u.
        let u = Fixed::ratio(1, u64::from(window.max(1)).wrapping_add(1));
        let (mut series, mut power) = (Fixed::ONE, u * u);
        for odd in [3, 5, 7, 9, 11, 13] {
            if power < Fixed::fraction(1, 1 << 16) {
                break;
            }
            series = series + power * Fixed::fraction(1, odd);
            power = power * u * u;
        }
        Self {
            exponent: weight * series * (u + u),
            scaled: weight * series * (Fixed::ONE + u),
        }
    }

    /// (1 - q)(1 + W/2).
    fn elastic_gain(&self) -> Fixed {
        self.scaled * service::saturation(self.exponent)
    }
}
