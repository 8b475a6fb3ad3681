// SPDX-License-Identifier: GPL-2.0

//! Help for the kernel's packet scheduler on unequal paths.
//!
//! The scheduler hands out bursts of 64 KB. Until a burst on a slow path is acknowledged, all that
//! the fast path sends after it stays in the connection's buffers, and when they fill, the fast path
//! starves. So send buffers grow until they cover the slowest path's delay, and the fast path takes
//! most of the backlog. Where that is not enough, it counts the time that it loses, and has the thin
//! paths *parked* until that debt is worked off. A path that *crawls* would cost seconds before the
//! count showed it, so it is parked on the forecast.

use crate::params::Parameter;
use crate::{Fixed, Path, Rate};

/// The sysctl that every algorithm has.
pub const SWITCH: Parameter = Parameter::switch("scheduler_assist", true);

/// What the scheduler gives a subflow at a time, in bytes.
const BURST: u32 = 64 << 10;
/// A path is thin beside one that is this many times as fast. Others are always worth their cost.
const THIN_RATIO: u64 = 6;
/// Starvation that is put up with, in microseconds.
const ALLOWANCE: u32 = 250_000;
/// Where the usual buffers could cover the delay, this many times as much is: a receiver's window
/// needs some stalls to grow.
const PATIENCE: u32 = 8;
/// The default limit of `tcp_wmem`.
const USUAL_MAX_BUFFER: u64 = 4 << 20;
/// This much before a debt is worked off, parked paths get one burst to show what they would cost.
const TRIAL: u32 = 10_000;
/// A debt is worked off at one part in this many of the time that passes.
const REPAYMENT: u32 = 50;
/// A subflow that stalls for this long goes through slow start again.
const RESTART_AFTER: u32 = 200_000;
/// That takes about this many round trips.
const RESTART_ROUNDS: u32 = 8;
/// The highest price for a retry, which bounds parking at two minutes.
const MAX_PRICE: u32 = 2_400_000;
/// A path crawls below this rate, 700 kbit/s, at which a burst takes three quarters of a second.
const CRAWL: Rate = Rate::from_bits_per_second(700_000);
/// Beside a path this many times as fast, one loss makes that burst outlast the usual buffers.
const HOPELESS_RATIO: u64 = 24;
/// A queue of this many microseconds shows that a path is full, as a loss does.
const TELLING_QUEUE: u32 = 100_000;
/// The most that a fast path overstates its rate by. See [`boost`].
const MAX_BOOST: u64 = 4;
/// The kernel's own multiple of the window for a send buffer.
pub const USUAL_BUFFER: u32 = 2;

/// How long a burst on `path` holds up the data behind it, in microseconds. A loss on the way costs
/// a second round trip.
#[inline]
pub fn delay(path: &Path) -> u32 {
    let sending = path.rate.time_for(BURST).max(path.rtt);
    sending.saturating_add(path.rtt)
}

/// Whether a path of this rate crawls.
#[inline]
pub fn crawls(rate: Rate) -> bool {
    rate < CRAWL
}

/// Whether a path of this `rate` is bound to cost one of `sibling` more than it gives.
#[inline]
pub fn is_hopeless(rate: Rate, sibling: Rate) -> bool {
    crawls(rate) && rate.0 < sibling.0 / HOPELESS_RATIO
}

/// Whether a path's round trip shows that it has been given all that it can carry.
#[inline]
pub fn is_queueing(rtt: u32, min_rtt: u32) -> bool {
    rtt.saturating_sub(min_rtt) > TELLING_QUEUE
}

/// The rate below which a path adds so little to one of `rate` that it may be parked.
#[inline]
pub fn thin_below(rate: Rate) -> Rate {
    Rate(rate.0 / THIN_RATIO)
}

/// The multiple of a window of `bytes` that lasts for `delay` microseconds at `rate`.
#[inline]
pub fn buffer_multiple(rate: Rate, delay: u32, bytes: u64) -> u16 {
    let multiple = rate.bytes_in(delay).checked_div(bytes).unwrap_or(0);
    multiple.clamp(USUAL_BUFFER.into(), u16::MAX.into()) as u16
}

/// The factor by which a path overstates its rate to the scheduler, beside the `slowest` one.
///
/// The scheduler gives each path the same time's worth of backlog. On a thin path that is a
/// liability, as one loss can double the time. Paths of like rates need it to stay full.
#[inline]
pub fn boost(own: Rate, slowest: Rate) -> u64 {
    let ratio = own.0.checked_div(slowest.0).unwrap_or(u64::MAX);
    (ratio / (THIN_RATIO / 2)).clamp(1, MAX_BOOST)
}

/// What a path can carry. Its window tells that too, but not in slow start, which follows each stall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Capacity(pub Rate);

impl Capacity {
    /// Takes in a round trip of slow start that `delivered` this rate.
    #[inline]
    pub fn after_slow_start(self, delivered: Rate) -> Self {
        let Rate(old) = self.0;
        Self(delivered.max(Rate(old.wrapping_sub(old / 32))))
    }

    /// Takes in the rate of the window. It evens out the sawtooth, but follows a collapse at once.
    #[inline]
    pub fn after_avoidance(self, Rate(rate): Rate) -> Self {
        let Rate(old) = self.0;
        let mean = old.wrapping_sub(old / 8).saturating_add(rate / 8);
        Self(Rate(mean.max(rate / 2).min(rate.saturating_mul(2))))
    }

    /// Whether slow start is still finding more of it.
    #[inline]
    pub fn outgrows(self, earlier: Self) -> bool {
        self.0 .0.wrapping_sub(self.0 .0 / 8) > earlier.0 .0
    }
}

/// What a subflow did in one round trip.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    /// In microseconds.
    pub duration: u32,
    /// In segments.
    pub delivered: u32,
}

impl Round {
    /// The rate that it delivered, in segments of `mss` bytes.
    #[inline]
    pub fn rate(self, mss: u32) -> Rate {
        let bytes = u64::from(self.delivered).wrapping_mul(mss.into());
        Rate::new(bytes, self.duration)
    }
}

/// The least time that a path has lately taken for a segment, in nanoseconds; 0 if unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pace(pub u32);

impl Pace {
    /// Takes in a round trip. An old record fades, as the path may have slowed.
    #[inline]
    pub fn after(self, round: Round) -> Self {
        let nanos = u64::from(round.duration).wrapping_mul(1000);
        let pace = nanos
            .checked_div(round.delivered.into())
            .unwrap_or(u64::MAX);
        let faded = match self.0 {
            0 => u32::MAX,
            old => old.saturating_add((old >> 8).wrapping_add(1)),
        };
        Self(pace.min(faded.into()) as u32)
    }

    /// The time in a round trip for which neither the window nor the path was the limit.
    #[inline]
    pub fn starvation(self, own: &Path, round: Round) -> u32 {
        let delivered = u64::from(round.delivered);
        let by_window = delivered
            .wrapping_mul(own.rtt.into())
            .checked_div(own.window.into());
        let busy = by_window
            .unwrap_or(0)
            .max(delivered.wrapping_mul(self.0.into()) / 1000);
        // Both estimates wander by a few percent.
        u64::from(round.duration).saturating_sub(busy.saturating_add(busy / 16)) as u32
    }
}

/// What a subflow's thin siblings amount to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Thin {
    /// The sum of their rates, in the unit of [`Rate`].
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
        let given = Rate(thin.rate).over(own.rate) * Fixed::whole(duration);
        let (mut lost, mut repaid) = (lost, repaid.saturating_add(given.floor()));
        let coverable = own.rate.bytes_in(thin.delay) < USUAL_MAX_BUFFER;
        if coverable && !self.is_due() {
            (lost, repaid) = (lost / PATIENCE, repaid / PATIENCE);
        }
        let mut owed = self.0.saturating_add(lost).saturating_sub(repaid);
        // A debt that is due lies between the least and the most that a retry can cost, however
        // long the stall was. So retries take one part in `REPAYMENT` of the time.
        let most = retry_price(own, thin.delay);
        let least = if coverable { most / PATIENCE } else { most };
        if owed > self.0.max(ALLOWANCE) {
            owed = owed.max((ALLOWANCE + TRIAL).saturating_add(least));
        }
        Self(owed.min((ALLOWANCE + TRIAL).saturating_add(most)))
    }

    /// The debt, with the next burst of a hopeless sibling of this `delay` owed in advance.
    pub fn foreseeing(self, own: &Path, delay: u32) -> Self {
        match self.is_due() {
            true => self,
            false => Self((ALLOWANCE + TRIAL).saturating_add(retry_price(own, delay))),
        }
    }

    /// Whether the step from `earlier` to this debt calls for waking parked siblings.
    #[inline]
    pub fn wakes(self, earlier: Self) -> bool {
        !self.is_due() || self.starts_trial(earlier)
    }

    /// Whether that step nearly or wholly works the debt off, so that they are due a trial.
    #[inline]
    pub fn starts_trial(self, earlier: Self) -> bool {
        self.0 <= ALLOWANCE + TRIAL && earlier.0 > ALLOWANCE + TRIAL
    }

    /// Whether thin siblings should be parked.
    #[inline]
    pub fn is_due(self) -> bool {
        self.0 > ALLOWANCE
    }
}

/// The time that `own` loses to one burst that holds it up for `delay`, if no buffer helps.
#[inline]
fn retry_price(own: &Path, delay: u32) -> u32 {
    let restart = match delay > RESTART_AFTER {
        true => own.rtt.saturating_mul(RESTART_ROUNDS),
        false => 0,
    };
    delay.saturating_add(restart).min(MAX_PRICE)
}
