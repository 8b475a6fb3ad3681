// SPDX-License-Identifier: GPL-2.0

//! The paths in turn, as Paasch, Ferlin, Alay and Bonaventure describe it (CSWS 2014).

use crate::schedule::{Policy, Situation};

/// Gives each fragment to the next path that has room.
#[derive(Debug, Default)]
pub struct Roundrobin {
    /// The number of the path that had the last turn.
    last: u32,
}

impl Policy for Roundrobin {
    const NAME: &'static str = "roundrobin";

    #[inline]
    fn place(&mut self, situation: &Situation<'_>) -> Option<usize> {
        let (index, path) = situation
            .ready()
            .min_by_key(|(_, path)| (path.id <= self.last, path.id))?;
        self.last = path.id;
        Some(index)
    }
}
