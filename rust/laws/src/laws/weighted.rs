// SPDX-License-Identifier: GPL-2.0

//! What the laws that weight Reno's utility have in common.

use crate::params::{Kind, Parameter, Value};
use crate::schedule::Advice;
use crate::Fixed;

const LN_3: Fixed = Fixed::fraction(1_098_612_289, 1_000_000_000);
const THREE_HALVES: Fixed = Fixed::fraction(3, 2);

/// The weight of a subflow under WUTCP and H-MPTCP.
pub(super) const OMEGA: Parameter = Parameter::per_path("omega", Kind::Weight, Value::OverCount);

/// Where the application is the limit, the sum of omega ln x is greatest with rates in proportion to
/// the weights. A weight such as 1/m prefers no path.
#[inline]
pub(super) fn advice(omega: Value) -> Advice {
    match omega {
        Value::Number(weight) => Advice::default().with_weight(weight),
        _ => Advice::default(),
    }
}

/// Windows added per round trip in slow start: 1.5 (r - 3^-weight). Singhal, eqs. 2.24 and 3.16.
pub(super) fn slow_start_growth(weight: Fixed, r: Fixed) -> Fixed {
    THREE_HALVES * (r - (weight * LN_3).exp_neg())
}

/// The share of the window cut in slow start: 3^(1 - weight) / 2.
///
/// That is more than the window for weights below 0.37; the minimum window then applies.
pub(super) fn slow_start_cut(weight: Fixed) -> Fixed {
    THREE_HALVES * (weight * LN_3).exp_neg()
}
