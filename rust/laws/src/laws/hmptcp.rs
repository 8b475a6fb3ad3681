// SPDX-License-Identifier: GPL-2.0

//! H-MPTCP (Singhal, section 4.3, eqs. 4.4 and 4.5).
//!
//! ```text
//! gain = max(omega, x/X)
//! cut  = W/2
//! ```

use super::weighted;
use crate::params::{Parameter, Values};
use crate::schedule::Advice;
use crate::{Growth, Law, Paths, Progress, View};

const OMEGA: usize = 0;

/// Hybrid MPTCP: the larger of WUTCP's and EUTCP's gains.
#[derive(Default)]
pub struct Hmptcp;

impl Law for Hmptcp {
    const NAME: &'static str = "hmptcp";
    const PARAMETERS: &'static [Parameter] = &[weighted::OMEGA];

    fn advice(&self, _progress: &Progress, parameters: &Values) -> Advice {
        weighted::advice(parameters.get(OMEGA))
    }

    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        Growth::gain(view.number(OMEGA).max(view.share()))
    }
}
