// SPDX-License-Identifier: GPL-2.0

//! The queue that stood throughout a round. BBR itself has no use for it.

use super::units::Bandwidth;

/// ACKs within one tick of 2^10 microseconds count as a burst.
const TICK_BITS: u32 = 10;
/// A flow that slows down sees no more bursts, though the link still holds its segments back. So
/// what it saw fades over about this many rounds.
const JITTER_MEMORY: u32 = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Queue {
    /// The shortest round trip of this round, or `u32::MAX`.
    least_rtt: u32,
    tick: u32,
    /// The segments acknowledged in that tick, and the most in any of this round.
    burst: u32,
    longest_burst: u32,
    delay: u32,
    jitter: u32,
    recent_jitter: u32,
}

impl Queue {
    pub(super) const EMPTY: Self = Self {
        least_rtt: u32::MAX,
        tick: 0,
        burst: 0,
        longest_burst: 0,
        delay: 0,
        jitter: 0,
        recent_jitter: 0,
    };

    #[inline]
    pub(super) fn update(&mut self, acked: u32, rtt: u32, now: u64) {
        if rtt != 0 {
            self.least_rtt = self.least_rtt.min(rtt);
        }
        let tick = (now >> TICK_BITS) as u32;
        if core::mem::replace(&mut self.tick, tick) != tick {
            self.burst = 0;
        }
        self.burst = self.burst.saturating_add(acked);
        self.longest_burst = self.longest_burst.max(self.burst);
    }

    /// A radio link holds segments back and delivers them together, which is no queue. Two batches
    /// may meet by chance.
    #[inline]
    pub(super) fn end_round(&mut self, min_rtt: u32, bandwidth: Bandwidth, quantum: u32) {
        let delay = self.least_rtt.saturating_sub(min_rtt);
        let held_back = self.longest_burst.saturating_sub(quantum.saturating_mul(2));
        let jitter = bandwidth.time_for(held_back);
        let before = self.recent_jitter;
        let faded = before.saturating_sub(before.div_ceil(JITTER_MEMORY));
        // More than a round trip would hide no more, and only take longer to fade.
        let recent_jitter = jitter.max(faded).min(self.least_rtt);
        let is_queue = self.least_rtt != u32::MAX && delay > recent_jitter;
        *self = Self {
            delay: if is_queue { delay } else { 0 },
            jitter,
            recent_jitter,
            ..Self::EMPTY
        };
    }

    /// For how long the link held segments back in the last round.
    #[inline]
    pub(super) fn jitter(&self) -> u32 {
        self.jitter
    }

    /// The least time that a segment of the last round waited.
    #[inline]
    pub(super) fn delay(&self) -> u32 {
        self.delay
    }
}
