// SPDX-License-Identifier: GPL-2.0

//! HyStart, by Sangtae Ha and Injong Rhee (*Taming the Elephants: New TCP Slow Start*), with the
//! thresholds that Linux gives it. It ends slow start before a loss has to.

use crate::Ack;

/// Below this many segments an overshoot costs little.
const LOW_WINDOW: u32 = 16;
/// ACKs that are this many microseconds apart, or fewer, form a train.
const TRAIN_GAP: u32 = 2_000;
/// Offloads can stretch a train by this much.
const BATCHING: u32 = 1_000;
/// A round trip's delay is the least of at least this many samples.
const SAMPLES: u8 = 8;
/// A queue counts from an eighth of the path's delay, but within these bounds.
const QUEUE_BOUNDS: (u32, u32) = (4_000, 16_000);

/// What has been seen of one round trip.
#[derive(Clone, Copy, Debug)]
pub struct HyStart {
    /// The last ACK of the train that began the round trip.
    train_end: u32,
    least_rtt: u32,
    samples: u8,
}

impl HyStart {
    /// For a round trip that begins `now`.
    #[inline]
    pub fn new(now: u32) -> Self {
        Self {
            train_end: now,
            least_rtt: u32::MAX,
            samples: 0,
        }
    }

    /// Whether the path is full, as of this ACK in the round trip that began at `start`.
    #[inline]
    pub fn is_full(&mut self, ack: &Ack, start: u32) -> bool {
        ack.window >= LOW_WINDOW && (self.train_fills_path(ack, start) || self.queue_stands(ack))
    }

    /// The next window is twice this one, so a train of half the path's delay will fill it. A pacer
    /// has spread the train out already.
    #[inline]
    fn train_fills_path(&mut self, ack: &Ack, start: u32) -> bool {
        if ack.now.wrapping_sub(self.train_end) > TRAIN_GAP {
            return false;
        }
        self.train_end = ack.now;
        let path = ack.min_rtt.saturating_add(BATCHING);
        ack.now.wrapping_sub(start) > if ack.paced { path } else { path / 2 }
    }

    #[inline]
    fn queue_stands(&mut self, ack: &Ack) -> bool {
        self.least_rtt = self.least_rtt.min(ack.rtt);
        self.samples = self.samples.saturating_add(1);
        let queue = (ack.min_rtt / 8).clamp(QUEUE_BOUNDS.0, QUEUE_BOUNDS.1);
        self.samples > SAMPLES && self.least_rtt > ack.min_rtt.saturating_add(queue)
    }
}
