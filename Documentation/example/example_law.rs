// SPDX-License-Identifier: GPL-2.0

//! Each subflow grows at an equal part of a chosen pace.
//!
//! ```text
//! gain = pace / m
//! cut  = W/2
//! ```

use mptcp_cc_laws::params::{Kind, Parameter, Value};
use mptcp_cc_laws::{Fixed, Growth, Law, Paths, View};

const PACE: usize = 0;

#[derive(Default)]
pub(crate) struct Example;

impl Law for Example {
    const NAME: &'static str = "example";
    const PARAMETERS: &'static [Parameter] = &[Parameter::per_path(
        "pace",
        Kind::POSITIVE,
        Value::Number(Fixed::HALF),
    )];

    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        Growth::gain(view.number(PACE) / Fixed::whole(view.count))
    }
}
