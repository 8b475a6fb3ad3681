// SPDX-License-Identifier: GPL-2.0

//! An early end to a subflow's first slow start, for the laws that have none of their own.
//!
//! Reno's slow start overflows a deep queue by a whole window, and every sibling stalls while that
//! is repaired.

use crate::params::Parameter;

/// Whether a law's module does so. It is no part of any paper's law.
pub const SWITCH: Parameter = Parameter::switch("slow_start_exit", true);

/// A smaller window overshoots by little.
const MIN_WINDOW: u32 = 64;
/// On a longer path a false alarm costs Reno's growth more than the overshoot would.
const MAX_PATH: u32 = 64_000;
/// The most that HyStart asks for, in microseconds.
const QUEUE: u32 = 16_000;

/// Whether a round trip that ended with this `rtt` has found the path full.
#[inline]
pub fn is_imminent(window: u32, rtt: u32, min_rtt: u32) -> bool {
    window >= MIN_WINDOW && min_rtt < MAX_PATH && rtt.saturating_sub(min_rtt) >= QUEUE
}
