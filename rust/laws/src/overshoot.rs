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

/// What a subflow knows at the end of a round trip. Times are in microseconds.
#[derive(Clone, Copy, Debug)]
pub struct Signs {
    /// Whether it has yet to meet congestion.
    pub first_slow_start: bool,
    /// Whether its window held it back, rather than the connection's buffers.
    pub window_limited: bool,
    /// The path's own round trip.
    pub min_rtt: u32,
    /// That of the round's first segment, which met only the queue that the last round left.
    pub first_rtt: u32,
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

/// The remedy for a path on which an overshoot [`is_possible`].
pub fn remedy(path: &Path, signs: Signs) -> Remedy {
    let queue = |rtt: u32| rtt.saturating_sub(signs.min_rtt);
    // One ACK may be late, so the mean must agree.
    let is_full = queue(signs.first_rtt) > STANDING_QUEUE && queue(path.rtt) > STANDING_QUEUE / 2;
    match signs.min_rtt >= LONG_PATH {
        true if signs.first_slow_start || !signs.window_limited => Remedy::Pace,
        false if signs.first_slow_start && is_full => Remedy::Stop,
        _ => Remedy::None,
    }
}
