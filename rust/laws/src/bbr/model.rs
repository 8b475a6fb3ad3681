// SPDX-License-Identifier: GPL-2.0

//! The filters that make up the model of a path.

use super::units::{narrow, Bandwidth, Gain};
use crate::Flow;

/// The highest delivery rate of this cycle of probing and the last (sections 5.5.3 to 5.5.6).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MaxBandwidth {
    this_cycle: Bandwidth,
    last_cycle: Bandwidth,
}

impl MaxBandwidth {
    #[inline]
    pub(super) fn get(&self) -> Bandwidth {
        self.this_cycle.max(self.last_cycle)
    }

    #[inline]
    pub(super) fn update(&mut self, rate: Bandwidth, is_app_limited: bool) {
        if !is_app_limited || rate >= self.get() {
            self.this_cycle = self.this_cycle.max(rate);
        }
    }

    #[inline]
    pub(super) fn limit(&mut self, most: Bandwidth) {
        self.this_cycle = self.this_cycle.min(most);
        self.last_cycle = self.last_cycle.min(most);
    }

    /// A cycle with no sample is not counted.
    #[inline]
    pub(super) fn end_cycle(&mut self) {
        if self.this_cycle != Bandwidth::ZERO {
            self.last_cycle = core::mem::take(&mut self.this_cycle);
        }
    }
}

/// The shortest round trip, and when to measure it afresh (section 5.3.4.3).
#[derive(Clone, Copy, Debug)]
pub(super) struct MinRtt {
    /// The least of the last ten seconds, or `u32::MAX`.
    least: u32,
    least_at: u64,
    /// The least of the last five.
    recent: u32,
    recent_at: u64,
}

impl MinRtt {
    /// All BBR flows must use this, so that they drain a queue together.
    const PROBE_INTERVAL: u64 = 5_000_000;
    const LIFETIME: u64 = 2 * Self::PROBE_INTERVAL;

    pub(super) fn new(rtt: u32, now: u64) -> Self {
        let rtt = if rtt == 0 { u32::MAX } else { rtt };
        Self {
            least: rtt,
            least_at: now,
            recent: rtt,
            recent_at: now,
        }
    }

    #[inline]
    pub(super) fn get(&self) -> Option<u32> {
        Some(self.least).filter(|&rtt| rtt != u32::MAX)
    }

    /// The time since the path was last found empty.
    #[inline]
    fn age(&self, now: u64) -> u64 {
        now.wrapping_sub(self.recent_at)
    }

    /// Returns whether a probe is due.
    #[inline]
    pub(super) fn update(&mut self, rtt: u32, now: u64) -> bool {
        let is_due = self.age(now) > Self::PROBE_INTERVAL;
        if rtt != 0 && (rtt < self.recent || is_due) {
            (self.recent, self.recent_at) = (rtt, now);
        }
        if self.recent < self.least || now.wrapping_sub(self.least_at) > Self::LIFETIME {
            (self.least, self.least_at) = (self.recent, self.recent_at);
        }
        is_due
    }

    #[inline]
    pub(super) fn note_probe(&mut self, now: u64) {
        self.recent_at = now;
    }
}

/// How far ACKs have lately run ahead of the bandwidth (section 5.5.9).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Aggregation {
    since: u64,
    acked: u32,
    /// The most in this half of the filter's rounds, and in the last.
    this_half: u32,
    last_half: u32,
    rounds: u8,
}

impl Aggregation {
    /// Half of the draft's ten.
    const ROUNDS: u8 = 5;

    #[inline]
    pub(super) fn get(&self) -> u32 {
        self.this_half.max(self.last_half)
    }

    #[inline]
    pub(super) fn update(&mut self, flow: &Flow, acked: u32, bandwidth: Bandwidth) {
        let mut expected = bandwidth.over(narrow(flow.now.wrapping_sub(self.since)));
        if self.acked <= expected {
            self.restart(flow.now);
            expected = 0;
        }
        self.acked = self.acked.saturating_add(acked);
        let extra = self.acked.wrapping_sub(expected).min(flow.window);
        self.this_half = self.this_half.max(extra);
    }

    #[inline]
    pub(super) fn restart(&mut self, now: u64) {
        (self.since, self.acked) = (now, 0);
    }

    /// Startup remembers only one round.
    #[inline]
    pub(super) fn end_round(&mut self, in_startup: bool) {
        self.rounds = self.rounds.wrapping_add(1);
        if in_startup || self.rounds >= Self::ROUNDS {
            (self.last_half, self.this_half, self.rounds) = (self.this_half, 0, 0);
        }
    }
}

/// Finds that sending faster no longer delivers more (section 5.3.1.2).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Plateau {
    baseline: Bandwidth,
    flat_rounds: u8,
}

impl Plateau {
    const GROWTH: Gain = Gain::percent(125);
    /// Enough for a receiver to grow its window.
    const ROUNDS: u8 = 3;

    #[inline]
    pub(super) fn above(baseline: Bandwidth) -> Self {
        Self {
            baseline,
            flat_rounds: 0,
        }
    }

    /// Takes the rate at the end of a round that the application did not limit.
    #[inline]
    pub(super) fn is_reached(&mut self, rate: Bandwidth) -> bool {
        if rate >= self.baseline.times(Self::GROWTH) {
            *self = Self::above(rate);
        } else {
            self.flat_rounds = self.flat_rounds.saturating_add(1);
        }
        self.flat_rounds >= Self::ROUNDS
    }
}
