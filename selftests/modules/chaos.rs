// SPDX-License-Identifier: GPL-2.0

//! A policy that answers at random, to show that the engine keeps any policy safe.

use mptcp_cc_laws::schedule::{Path, Policy, Situation};

#[derive(Default)]
pub(crate) struct Chaos(u64);

impl Chaos {
    /// Nothing, any path, or an index that no path has.
    fn any(&mut self, situation: &Situation<'_>) -> Option<usize> {
        self.0 = self
            .0
            .wrapping_add(situation.connection.now)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(31);
        (self.0 as usize)
            .checked_rem(situation.paths.len().wrapping_add(2))?
            .checked_sub(1)
    }
}

impl Policy for Chaos {
    const NAME: &'static str = "chaos";

    fn place(&mut self, situation: &Situation<'_>) -> Option<usize> {
        self.any(situation)
    }

    fn duplicates(&self, path: &Path) -> bool {
        self.0.rotate_right(path.id) & 1 == 1
    }

    fn probe(&mut self, situation: &Situation<'_>, _chosen: &Path) -> Option<usize> {
        self.any(situation)
    }

    fn rescue(&mut self, situation: &Situation<'_>) -> Option<usize> {
        self.any(situation)
    }
}
