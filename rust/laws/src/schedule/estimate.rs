// SPDX-License-Identifier: GPL-2.0

//! What has been learnt of a path: its delay, and the rate of its narrowest link.
//!
//! The ACK that ends a flight may have been delayed, and then proves only a range of times. The
//! estimate moves just as far as it must to lie in that range.

use super::{scale, Subflow, SECOND};

/// Linux holds back an ACK for this long, give or take a tick.
pub(super) const DELAYED_ACK: u32 = 40_000;
const LONGEST_TICK: u32 = 10_000;
/// An estimate counts as old after this, and gives way to any new sample.
const SHELF_LIFE: u64 = SECOND;
/// A flight has met a queue if it spent this part of its time there. Less is jitter.
const QUEUED: u32 = 8;
/// A receiver's read can send its ACK after any delay, which swamps a flight of less than the initial window.
const FEW: u32 = 10;
/// A sample of the delivery rate takes about one round trip. One of this many spans an outage.
const LONGEST_SAMPLE: u32 = 4;

/// The one estimate of a path.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    /// The round trip that a small segment would have now.
    pub delay: u32,
    /// The rate at which its queue drains. It is `u64::MAX` while none has been seen.
    pub capacity: u64,
    /// The segments in the sample behind `capacity`, and its time.
    evidence: u32,
    measured: u64,
    /// When anything was last delivered.
    renewed: u64,
    /// [`Subflow::delivered`] then, and when the subflow was last found empty.
    delivered: u32,
    delivered_before_flight: u32,
}

impl Estimate {
    /// Whether the path may well have changed since it was last used.
    #[inline]
    pub fn is_old(&self, now: u64) -> bool {
        now.saturating_sub(self.renewed) > SHELF_LIFE
    }

    /// Whether nothing has been acknowledged since the subflow was last empty.
    #[inline]
    pub(super) fn awaits_first_ack(&self) -> bool {
        self.delivered == self.delivered_before_flight
    }

    /// Has it count as old.
    #[inline]
    pub(super) fn expire(&mut self) {
        (self.renewed, self.measured) = (0, 0);
    }

    /// Takes in the subflow's latest samples, if they are new.
    #[inline]
    pub(super) fn update(&mut self, seen: &Subflow, now: u64) {
        if seen.delivered != self.delivered || self.delay == 0 {
            self.delivered = seen.delivered;
            if self.delay == 0 {
                self.capacity = u64::MAX;
            }
            self.update_delay(seen, now);
            self.update_capacity(seen, now);
            self.renewed = now;
        }
        if seen.held == 0 {
            self.delivered_before_flight = seen.delivered;
        }
    }

    #[inline]
    fn update_delay(&mut self, seen: &Subflow, now: u64) {
        let delay = if seen.held == 0 && seen.sample_segments > 1 {
            // The flight waited behind itself, which is the capacity's part, and it has gone.
            seen.min_rtt
        } else {
            let before = if self.is_old(now) { 0 } else { self.delay };
            before
                .min(seen.latest_rtt)
                .max(without_delayed_ack(seen, seen.latest_rtt))
        };
        self.delay = delay.max(seen.min_rtt.min(seen.smoothed_rtt)).max(1);
    }

    #[inline]
    fn update_capacity(&mut self, seen: &Subflow, now: u64) {
        let (segments, time) = (seen.sample_segments, seen.sample_time);
        let is_outweighed =
            segments < self.evidence / 2 && now.saturating_sub(self.measured) <= SHELF_LIFE;
        if segments < 2
            || is_outweighed
            || time / LONGEST_SAMPLE > seen.smoothed_rtt.max(seen.latest_rtt)
        {
            return;
        }
        // A flight into an empty path keeps its link busy only for what it takes beyond a round trip.
        let is_first_flight = segments >= seen.delivered.wrapping_sub(self.delivered_before_flight);
        let bytes = u64::from(segments).saturating_mul(seen.mss.into());
        let bounds = |time: u32| {
            let (queued, jitter) = (time.saturating_sub(seen.min_rtt), time / QUEUED);
            let rate = |busy: u32| scale(bytes, SECOND, busy.into());
            // A later sample also spans the gaps between fragments, which say nothing of the link.
            let waited = seen.latest_rtt.saturating_sub(seen.min_rtt);
            let has_queued =
                queued > jitter && (is_first_flight || waited > seen.latest_rtt / QUEUED);
            match (has_queued, is_first_flight) {
                (true, true) => (rate(queued), rate(queued)),
                (true, false) => (rate(time), rate(time)),
                (false, true) => (rate(jitter), u64::MAX),
                (false, false) => (rate(time.saturating_sub(jitter)), u64::MAX),
            }
        };
        let shortest = match segments < FEW && seen.may_await_delayed_ack() {
            true => time.saturating_sub(DELAYED_ACK + LONGEST_TICK),
            false => without_delayed_ack(seen, time),
        };
        let ((least, _), (_, most)) = (bounds(time), bounds(shortest));
        // Its first segments may pass in a shaper's burst.
        if is_first_flight && seen.held != 0 && least >= self.capacity {
            return;
        }
        self.capacity = self.capacity.max(least).min(most);
        (self.evidence, self.measured) = (segments, now);
    }
}

/// The least that a sample of this `time` can have owed to the path.
#[inline]
fn without_delayed_ack(seen: &Subflow, time: u32) -> u32 {
    match seen.may_await_delayed_ack()
        && time.saturating_sub(seen.min_rtt) >= DELAYED_ACK - LONGEST_TICK
    {
        true => time
            .saturating_sub(DELAYED_ACK + LONGEST_TICK)
            .max(seen.min_rtt),
        false => time,
    }
}

impl Subflow {
    /// A receiver answers every second full segment at once.
    #[inline]
    pub(super) fn may_await_delayed_ack(&self) -> bool {
        self.held / 2 < self.mss
    }
}
