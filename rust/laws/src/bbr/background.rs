// SPDX-License-Identifier: GPL-2.0

//! The loss that a path has when it is empty. The draft has no such thing, and takes any loss for
//! congestion.
//!
//! A drop from a full queue is revealed by the next segment, which waited in that queue. So losses
//! that come to light with no delay are the link's own, as long as we were not pressing on it: a
//! policer drops without a queue.

use super::NOISE;

/// The counts are halved when this many segments have been seen. That has about ten losses at 0.5%.
const MEMORY: u32 = 2048;
/// One in this many is the most that is put down to the link. Beyond that, slowing down is wiser.
const WORST: u64 = 20;
/// A count of losses this many standard deviations over its mean is no chance.
const DEVIATIONS: u32 = 2;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Background {
    delivered: u32,
    /// In units of 1/16, so that halving keeps a rare loss in mind.
    lost: u32,
}

impl Background {
    const UNIT: u32 = 16;

    /// Takes an ACK that came back after `rtt`.
    #[inline]
    pub(super) fn update(&mut self, acked: u32, lost: u32, rtt: u32, min_rtt: u32) {
        if rtt == 0 || rtt.saturating_sub(min_rtt) > min_rtt / NOISE {
            return;
        }
        self.delivered = self.delivered.saturating_add(acked);
        self.lost = self.lost.saturating_add(lost.saturating_mul(Self::UNIT));
        if self.delivered > MEMORY {
            (self.delivered, self.lost) = (self.delivered / 2, self.lost / 2);
        }
    }

    /// How many losses among so many `segments` it would explain.
    #[inline]
    pub(super) fn explains(&self, segments: u32) -> u32 {
        let (unit, segments) = (u64::from(Self::UNIT), u64::from(segments));
        let mean = (segments.wrapping_mul(self.lost.into()))
            .checked_div(self.delivered.into())
            .unwrap_or(0)
            .min(segments.wrapping_mul(unit) / WORST);
        // Losses come by Poisson's law, whose variance is its mean.
        let deviation = square_root(mean.wrapping_mul(unit));
        let most = mean.wrapping_add(deviation.wrapping_mul(DEVIATIONS.into()));
        most.div_ceil(Self::UNIT.into()) as u32
    }
}

#[inline]
fn square_root(number: u64) -> u64 {
    let mut root = 0u64;
    for bit in (0..=number.checked_ilog2().unwrap_or(0) / 2).rev() {
        let trial = root | 1u64.wrapping_shl(bit);
        if trial.saturating_mul(trial) <= number {
            root = trial;
        }
    }
    root
}
