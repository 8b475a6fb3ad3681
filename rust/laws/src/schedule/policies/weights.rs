// SPDX-License-Identifier: GPL-2.0

//! Sharing data out by the weights that a law gives its subflows.

use crate::schedule::advice::WEIGHT_BITS;
use crate::schedule::{sum, Path, Situation};

/// 2^32 over the golden ratio. Its multiples spread more evenly than any others.
const GOLDEN_STEP: u32 = 0x9e37_79b9;

/// Whether the laws prefer some of the paths to others.
#[inline]
pub(super) fn differ(paths: &[Path]) -> bool {
    let mut weights = paths.iter().map(|path| path.advice.weight());
    let first = weights.next();
    weights.any(|weight| Some(weight) != first)
}

/// The path whose `turn` it is, if it has room.
#[cold]
pub(super) fn pick(situation: &Situation<'_>, turn: u32) -> Option<usize> {
    let regular = situation.usable().filter(|(_, path)| !path.is_overflow());
    let even = (1u64 << WEIGHT_BITS).checked_div(sum(regular.clone().map(|_| 1)))?;
    let weight = |path: &Path| path.advice.weight().map_or(even, u64::from);
    let total = sum(regular.clone().map(|(_, path)| weight(path)));

    let mut point = u64::from(turn.wrapping_mul(GOLDEN_STEP)).saturating_mul(total) >> u32::BITS;
    for (index, path) in regular {
        match point.checked_sub(weight(path)) {
            Some(rest) => point = rest,
            None => return path.has_room().then_some(index),
        }
    }
    None
}
