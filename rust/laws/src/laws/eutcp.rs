// SPDX-License-Identifier: GPL-2.0

//! EUTCP (Singhal, section 3.3.1, eqs. 3.9 and 3.10). With gamma = 1 it is the Semicoupled law.
//!
//! ```text
//! gain       = x/X
//! cut        = gamma * W/2
//! slow start = gamma * W per round trip
//! ```

use crate::params::{Kind, Parameter, Value};
use crate::{Cause, Cut, Fixed, Growth, Law, Paths, View};

const GAMMA: usize = 0;

/// Equal-utility TCP: the connection as a whole has Reno's utility.
#[derive(Default)]
pub struct Eutcp;

impl Law for Eutcp {
    const NAME: &'static str = "eutcp";
    const PARAMETERS: &'static [Parameter] = &[Parameter::per_path(
        "gamma",
        Kind::Between(Fixed::ZERO, Fixed::whole(2)),
        Value::Number(Fixed::fraction(105, 100)),
    )];

    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        Growth::with_slow_start(view.share(), view.number(GAMMA))
    }

    fn cut(&mut self, view: &View<'_, impl Paths>, _cause: Cause) -> Cut {
        Cut::share(Fixed::HALF * view.number(GAMMA))
    }
}
