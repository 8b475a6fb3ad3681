// SPDX-License-Identifier: GPL-2.0

//! HOLNET's alpha-fair family (Singhal, section 2.3), for the utility weight * x^(1 - alpha).
//!
//! The source gives a rate equation with a free factor z, which moves no equilibrium. This window
//! form is ours: it is Reno at the reference window B, and never cuts more than Reno does.
//!
//! ```text
//! V    = W * X/x, the window that would carry the whole connection on this path
//! y    = (2 weight/B) (B/V)^alpha
//! z    = (W/2) min(1, (V/B)^(alpha - 1))
//! r    = r_max while X < min_rate, else 1
//! gain = z (r - e^-y)
//! cut  = z e^-y
//! ```

use super::service;
use crate::params::{Kind, Parameter, Value, Values};
use crate::{Cause, Cut, Fixed, Growth, Law, Paths, Progress, Rate, View};

const ALPHA: usize = 0;
const WEIGHT: usize = 1;
const REFERENCE: usize = 2;
const MIN_RATE: usize = 3;
const R_MAX: usize = 4;
const SCATTER: usize = 5;

/// Rates in proportion to weight^(1/alpha).
#[derive(Default)]
pub struct Alphafair;

impl Law for Alphafair {
    const NAME: &'static str = "alphafair";
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::per_path(
            "alpha",
            Kind::Between(Fixed::ZERO, Fixed::whole(4)),
            Value::whole(1),
        ),
        service::WEIGHT,
        Parameter::global(
            "reference",
            Kind::Within(Fixed::whole(2), Fixed::whole(10_000)),
            Value::whole(100),
        ),
        service::MIN_RATE,
        service::R_MAX,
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
        let Terms {
            y,
            tilt,
            weighted_share,
        } = Terms::of(view);
        // z * y, in a form that keeps its precision where y is tiny.
        let gain = damped(weighted_share, tilt) * service::saturation(y);
        if view.total_rate >= view.parameters.get(MIN_RATE).rate() {
            return Growth::gain(gain);
        }
        let z = damped(Fixed::whole(view.own.window) * Fixed::HALF, -tilt);
        Growth::gain(gain + (view.number(R_MAX) - Fixed::ONE) * z)
    }

    fn cut(&mut self, view: &View<'_, impl Paths>, _cause: Cause) -> Cut {
        // A cut of a few segments would not undo the overshoot of Reno's slow start.
        if view.slow_start {
            return Cut::share(Fixed::HALF);
        }
        let Terms { y, tilt, .. } = Terms::of(view);
        Cut::share(damped(Fixed::HALF, -tilt) * y.exp_neg())
    }
}

struct Terms {
    y: Fixed,
    /// (alpha - 1) ln(V/B).
    tilt: Fixed,
    /// weight * x/X.
    weighted_share: Fixed,
}

impl Terms {
    #[inline(always)]
    fn of(view: &View<'_, impl Paths>) -> Self {
        let (alpha, window) = (view.number(ALPHA), Fixed::whole(view.own.window));
        let weight = view.number(WEIGHT);
        let weighted_share = weight * view.share();
        // The default needs no logarithm.
        if alpha == Fixed::ONE {
            return Self {
                y: (weighted_share + weighted_share) / window,
                tilt: Fixed::ZERO,
                weighted_share,
            };
        }
        let times = |number: Fixed, rate: Rate| {
            u128::from(number.to_bits() as u64).wrapping_mul(rate.0.max(1).into())
        };
        let reference = view.number(REFERENCE);
        let size = Fixed::ln_ratio(
            times(window, view.total_rate),
            times(reference, view.own.rate),
        );
        Self {
            y: (weight + weight) / reference * (-alpha * size).exp(),
            tilt: (alpha - Fixed::ONE) * size,
            weighted_share,
        }
    }
}

/// `number` times min(1, e^-x), which at the default alpha costs nothing.
#[inline]
fn damped(number: Fixed, x: Fixed) -> Fixed {
    match x > Fixed::ZERO {
        true => number * x.exp_neg(),
        false => number,
    }
}
