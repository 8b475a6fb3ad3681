// SPDX-License-Identifier: GPL-2.0

//! Windows that are larger than their path.
//!
//! The first slow start ends in the loss of up to half a window, and the whole connection stalls
//! while that is repaired. After any stall a window leaves in one burst, which can cost a second
//! cut. CUBIC has HyStart against the first and grows back fast from the second; the laws do neither.

use crate::Path;

/// Below this window an overshoot is soon repaired.
const LARGE_WINDOW: u32 = 64;
/// From this round trip on, a window that is too small takes minutes to grow.
const LONG_PATH: u32 = 64_000;
/// The delay that shows a standing queue. It is the most that RFC 9406 asks for.
const STANDING_QUEUE: u32 = 16_000;

/// Whether there can be anything to remedy. Most round trips need ask no more.
#[inline]
pub fn is_possible(path: &Path, first_slow_start: bool) -> bool {
    (first_slow_start || path.rtt >= LONG_PATH) && path.window >= LARGE_WINDOW
}

/// What a subflow knows of its path. Times are in microseconds.
#[derive(Clone, Copy, Debug)]
pub struct Signs {
    /// Whether it has yet to meet congestion.
    pub first_slow_start: bool,
    /// Whether its window held it back, rather than the connection's buffers.
    pub window_limited: bool,
    /// The path's own round trip.
    pub min_rtt: u32,
    /// That of the newest segment acknowledged.
    pub latest_rtt: u32,
}

impl Signs {
    /// One ACK may be late, so the mean must agree.
    fn queue_exceeds(self, path: &Path, limit: u32) -> bool {
        let queue = |rtt: u32| rtt.saturating_sub(self.min_rtt);
        queue(self.latest_rtt) > limit && queue(path.rtt) > limit / 2
    }
}

/// What to do for the next round trip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Nothing.
    None,
    /// Make the window the slow-start threshold, as the path is full.
    Stop,
    /// Spread the segments out.
    Pace,
}

/// The remedy for a path on which an overshoot [`is_possible`], at the end of a round trip.
pub fn remedy(path: &Path, signs: Signs) -> Remedy {
    // The newest segment was the round's first, and met only the queue that the last round left.
    let is_full = signs.queue_exceeds(path, STANDING_QUEUE);
    match signs.min_rtt >= LONG_PATH {
        true if signs.first_slow_start || !signs.window_limited => Remedy::Pace,
        false if signs.first_slow_start && is_full => Remedy::Stop,
        _ => Remedy::None,
    }
}

/// Whether a first slow start should stop now, as the round's end may be a doubling away.
///
/// Here the queue may be the window's own burst. But a burst that waits for half a round trip is
/// half of what the path holds, and its ACKs have doubled it.
pub fn stops_within_round(path: &Path, signs: Signs) -> bool {
    signs.first_slow_start
        && path.window >= LARGE_WINDOW
        && signs.min_rtt < LONG_PATH
        && signs.queue_exceeds(path, STANDING_QUEUE.max(signs.min_rtt / 2))
}
