// SPDX-License-Identifier: GPL-2.0

//! The lowest smoothed round trip first: the default of the out-of-tree MPTCP kernel, which most
//! papers ran (Raiciu et al., NSDI 2012).

use crate::schedule::{Policy, Situation};

/// Fills the window of the nearest path, and then that of the next.
#[derive(Debug, Default)]
pub struct Minrtt;

impl Policy for Minrtt {
    const NAME: &'static str = "minrtt";

    #[inline]
    fn place(&mut self, situation: &Situation<'_>) -> Option<usize> {
        let nearest = situation
            .ready()
            .min_by_key(|(_, path)| path.seen.smoothed_rtt);
        nearest.map(|(index, _)| index)
    }
}
