// SPDX-License-Identifier: GPL-2.0

//! Help for the kernel's packet scheduler on unequal paths. No window is touched.
//!
//! The scheduler hands out bursts of 64 KB. Until a burst on a slow path is acknowledged, all that
//! the fast path sends after it stays in the connection's buffers, and when they fill, the fast path
//! starves. So send buffers grow until they cover the slowest path's delay. Where no buffer is
//! enough, the fast path counts the time that it loses, and has the thin paths *parked* until that
//! debt is worked off.

use crate::params::Parameter;
use crate::Path;

/// The sysctl that every algorithm has.
pub const SWITCH: Parameter = Parameter::switch("scheduler_assist", true);

/// What the scheduler gives a subflow at a time, in bytes.
const BURST: u32 = 64 << 10;
/// A path is thin beside one that is this many times as fast. Others are always worth their cost.
const THIN_RATIO: u64 = 6;
/// Starvation that is put up with, in microseconds: a receiver's window needs some to grow.
const ALLOWANCE: u32 = 250_000;
/// A debt is worked off at one part in this many of the time that passes.
const REPAYMENT: u32 = 64;
/// The most delay that counts toward a debt, which bounds parking at about two minutes.
const MAX_DELAY: u32 = 2_000_000;
/// The kernel's own multiple of the window for a send buffer.
pub const USUAL_BUFFER: u32 = 2;

/// How long a burst on `path` holds up the data behind it, in microseconds. A loss on the way costs
/// a second round trip.
#[inline]
pub fn delay(path: &Path) -> u32 {
    path.rate.time_for(BURST).saturating_add(path.rtt.saturating_mul(2))
}

/// Whether `path` adds so little to `other` that it may be parked.
#[inline]
pub fn is_thin(path: &Path, other: &Path) -> bool {
    path.rate.0.saturating_mul(THIN_RATIO) < other.rate.0
}

/// The multiple of its window that a subflow needs to keep sending for `delay` microseconds.
#[inline]
pub fn buffer_multiple(own: &Path, delay: u32) -> u32 {
    delay.checked_div(own.rtt).unwrap_or(0).max(USUAL_BUFFER)
}

/// The time that a subflow lost in a round trip of `duration` with `delivered` segments.
#[inline]
pub fn starvation(own: &Path, duration: u32, delivered: u32) -> u32 {
    let busy = u64::from(delivered).wrapping_mul(own.rtt.into());
    let busy = busy.checked_div(own.window.into()).unwrap_or(0);
    // The smoothed round trip lags, and the window grew on the way.
    let allowed = busy.saturating_add(busy / 8);
    u64::from(duration).saturating_sub(allowed) as u32
}

/// What a subflow's thin siblings amount to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Thin {
    /// The sum of their rates, in the unit of [`Rate`](crate::Rate).
    pub rate: u64,
    /// The longest of their delays; 0 if there are none.
    pub delay: u32,
}

/// The time that thin siblings have cost a subflow, less what they gave, in microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Debt(pub u32);

impl Debt {
    /// The debt after a round trip of `duration`, of which the subflow `lost` some.
    #[inline]
    pub fn after(self, own: &Path, thin: Thin, duration: u32, lost: u32) -> Self {
        let repaid = duration / REPAYMENT;
        if thin.delay == 0 {
            return Self(self.0.saturating_sub(repaid));
        }
        let given = crate::Rate(thin.rate).over(own.rate) * crate::Fixed::whole(duration);
        let owed = self.0.saturating_add(lost).saturating_sub(repaid.saturating_add(given.floor()));
        // A stall that was the network's doing must not park a path for longer than a retry costs.
        let limit = ALLOWANCE.saturating_add(thin.delay.min(MAX_DELAY));
        Self(owed.min(limit.max(self.0)))
    }

    /// Whether thin siblings should be parked.
    #[inline]
    pub fn is_due(self) -> bool {
        self.0 > ALLOWANCE
    }
}
