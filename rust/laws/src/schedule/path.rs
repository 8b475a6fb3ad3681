// SPDX-License-Identifier: GPL-2.0

//! A subflow, with all that is remembered of it.
//!
//! ```text
//!          two round trips         TCP's timer            and expires
//!          without an ACK          expires                again
//!   Alive ----------------> Silent ----------> TimedOut -------------> Dead
//!     ^                       |                   |                     |
//!     +-----------------------+-------------------+---------------------+
//!                                    an ACK
//! ```
//!
//! Behind a shut window no data can be delivered, and TCP's timer backs off to minutes. There only
//! overdue news of that window counts, as the timer's first expiry.
//!
//! In any of these states its data may be *rescued*: given to the other paths too. It then gets no more
//! until it has delivered its own copy.

use core::num::NonZeroU64;
use core::ops::Range;

use super::coverage::Coverage;
use super::estimate::DELAYED_ACK;
use super::{scale, Advice, Estimate, ReceiveWindow, Role, Subflow, MAX_PARAMETERS, SECOND};
use crate::params::Value;

/// Radio links and busy hosts delay an ACK by this much in good health.
pub(super) const JITTER: u32 = 20_000;
/// The kernel's shortest retransmission timeout.
pub(super) const MIN_TIMEOUT: u32 = 200_000;
/// Unsent data that a subflow holds beyond its window, as a time. It must last while the
/// application has the socket locked, when no ACK can ask for more.
const STOCK: u64 = 2_000;

/// How well a path answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Life {
    /// In time, or it has nothing to answer.
    #[default]
    Alive,
    /// It is overdue.
    Silent,
    /// TCP thinks so too.
    TimedOut,
    /// For about a second, which is when the kernel would give it up.
    Dead,
}

/// Only paths of the best standing that a connection has get data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    Opening,
    #[default]
    Good,
    Doubtful,
    Reserve,
    Failed,
}

/// What has happened on a path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// Bytes that it was given.
    pub bytes: u64,
    /// Those of them that had been sent before.
    pub resent: u64,
    /// How often its data was rescued because it was silent.
    pub silences: u32,
    /// How often for any reason.
    pub rescues: u32,
}

/// One subflow of a connection.
#[derive(Clone, Copy, Debug, Default)]
pub struct Path {
    /// The subflow's number, which its connection gives to no other. None has 0.
    pub id: u32,
    /// The latest look at it.
    pub seen: Subflow,
    /// What those looks have taught.
    pub estimate: Estimate,
    /// How well it answers.
    pub life: Life,
    /// Whether what it holds has been given to others.
    pub rescued: bool,
    /// Whether it has had no data for half a second while others have.
    pub parked: bool,
    /// Whether the operator made it an overflow path.
    pub overflow: bool,
    /// The policy's parameters on it, as [`Value::pack`] gives them.
    pub parameters: [u64; MAX_PARAMETERS],
    /// What has happened on it.
    pub counters: Counters,
    /// The part of that which has been added to the totals.
    pub reported: Counters,
    /// The row of the totals that it is added to.
    pub row: Option<u8>,
    pub(super) advice: Advice,
    pub(super) standing: Standing,
    /// What it may send in one `estimate.delay`.
    window: u32,
    pub(super) coverage: Coverage,
    /// When it was last given data, and for how long its link then had work.
    pub(super) fed_at: u64,
    busy_for: u32,
    /// How much of that time is left.
    queue: u32,
    /// Since when its receive window has been [`ReceiveWindow::Awaited`].
    awaited_since: Option<NonZeroU64>,
}

impl Path {
    /// A subflow that has just joined.
    pub fn new(id: u32, now: u64) -> Self {
        Self {
            id,
            fed_at: now,
            ..Self::default()
        }
    }

    /// Takes a new look at it.
    #[inline]
    pub fn observe(&mut self, mut seen: Subflow, now: u64) {
        // Until TCP sends again, it keeps the count of probes that were no fault of the path.
        let has_opened = self.seen.receive_window != ReceiveWindow::Open
            && seen.receive_window == ReceiveWindow::Open;
        if has_opened && seen.in_flight == 0 && seen.timeouts != 0 {
            (seen.receive_window, seen.timeouts) = (ReceiveWindow::Awaited, 0);
        }
        self.seen = seen;
        self.counters.bytes = seen.given;
        self.estimate.update(&seen, now);
        if self.rescued && seen.held == 0 {
            self.rescued = false;
            // What is known of the path dates from its trouble.
            self.estimate.expire();
        }
        let left = u64::from(self.busy_for).saturating_sub(now.saturating_sub(self.fed_at));
        self.queue = left.min(scale(self.load(), SECOND, self.estimate.capacity)) as u32;
        // BBR keeps its window well above what it lets out.
        self.window = match seen.pacing_rate {
            0 => seen.window,
            rate => scale(rate, self.estimate.delay.into(), SECOND).min(seen.window.into()) as u32,
        }
        .max(seen.mss);
        self.awaited_since = match seen.receive_window {
            ReceiveWindow::Awaited => self.awaited_since.or(NonZeroU64::new(now)),
            _ => None,
        };
        self.life = match seen.timeouts {
            _ if self.misses_window(now) => Life::TimedOut,
            _ if seen.receive_window != ReceiveWindow::Open => Life::Alive,
            0 if seen.silence <= self.patience() => Life::Alive,
            0 => Life::Silent,
            1 => Life::TimedOut,
            _ => Life::Dead,
        };
        let role = match (seen.backup, self.overflow) {
            (true, _) => Role::Backup,
            (false, true) => Role::Overflow,
            (false, false) => Role::Regular,
        };
        self.advice = seen.advice.applied(role, || seen.given);
        self.standing = match (self.role() == Role::Backup, self.is_sound()) {
            (false, true) if self.advice.is_opening() => Standing::Opening,
            (false, true) => Standing::Good,
            (false, false) if self.life < Life::TimedOut => Standing::Doubtful,
            (true, true) => Standing::Reserve,
            _ => Standing::Failed,
        };
    }

    /// Notes that it is being given these `bytes`, of which some are sent `again`.
    #[inline]
    pub(super) fn feed(&mut self, bytes: Range<u64>, again: u64, now: u64) {
        let size = bytes.end.saturating_sub(bytes.start);
        self.counters.bytes = self.counters.bytes.saturating_add(size);
        self.counters.resent = self.counters.resent.saturating_add(again);
        self.seen.held = self.seen.held.saturating_add(size as u32);
        self.busy_for = self.link_time(size).min(u32::MAX.into()) as u32;
        self.coverage.add(bytes);
        (self.rescued, self.fed_at) = (false, now);
    }

    /// When its narrowest link would have passed `bytes` more.
    #[inline]
    fn link_time(&self, bytes: u64) -> u64 {
        scale(bytes, SECOND, self.estimate.capacity).saturating_add(self.queue.into())
    }

    /// How long it may go without an ACK: healthy paths answer within a round trip, and this allows two.
    #[inline]
    pub(super) fn patience(&self) -> u32 {
        let rtt = self.seen.smoothed_rtt.max(self.seen.latest_rtt);
        let delay = if self.seen.may_await_delayed_ack() {
            DELAYED_ACK
        } else {
            0
        };
        rtt.saturating_mul(2).max(JITTER).saturating_add(delay)
    }

    #[inline]
    fn misses_window(&self, now: u64) -> bool {
        self.awaited_since.is_some_and(|since| {
            now.saturating_sub(since.get()) > self.patience().saturating_add(MIN_TIMEOUT).into()
        })
    }

    /// Whether it answers, and is relied on for what it holds.
    #[inline]
    pub fn is_sound(&self) -> bool {
        self.life == Life::Alive && !self.rescued
    }

    /// The more restrictive of the roles that its law and the operator gave it.
    #[inline]
    pub fn role(&self) -> Role {
        self.advice.role()
    }

    /// Whether it is only for what the regular paths cannot keep up with.
    #[inline]
    pub fn is_overflow(&self) -> bool {
        self.role() == Role::Overflow
    }

    /// The value on this path of the policy's parameter with this index.
    #[inline]
    pub fn parameter(&self, index: usize) -> Value {
        self.parameters
            .get(index)
            .map_or(Value::whole(0), |&word| Value::unpack(word))
    }

    /// What it has yet to deliver.
    #[inline]
    pub fn load(&self) -> u64 {
        u64::from(self.seen.in_flight).wrapping_add(self.seen.waiting.into())
    }

    /// The part of its window that is not in flight.
    #[inline]
    pub fn open(&self) -> u64 {
        self.window.saturating_sub(self.seen.in_flight).into()
    }

    /// What its congestion control lets it send in a second.
    #[inline]
    pub fn allowance(&self) -> u64 {
        scale(self.window.into(), SECOND, self.estimate.delay.into())
    }

    /// What that and its link let it deliver.
    #[inline]
    pub fn rate(&self) -> u64 {
        self.allowance().min(self.estimate.capacity)
    }

    /// What it delivers in `time`.
    #[inline]
    pub fn carries(&self, time: u64) -> u64 {
        scale(self.rate(), time, SECOND)
    }

    /// When `bytes` more would be acknowledged.
    #[inline]
    pub fn completion(&self, bytes: u64) -> u64 {
        let (delay, load) = (
            u64::from(self.estimate.delay),
            self.load().saturating_add(bytes),
        );
        let let_out = match self.seen.pacing_rate {
            // What exceeds the window waits for the flight's first ACK.
            0 if load > self.window.into() && self.estimate.awaits_first_ack() => {
                let wait = delay.saturating_sub(self.seen.silence.into());
                scale(load, delay, self.window.into()).max(wait.saturating_add(delay))
            }
            0 => scale(load, delay, self.window.into()),
            // A pacer cannot make up for the part of its window that it left unused.
            _ => scale(load.saturating_add(self.open()), delay, self.window.into()),
        };
        let passed = self
            .link_time(bytes)
            .saturating_add(self.seen.min_rtt.into());
        let_out.max(passed).max(delay)
    }

    /// When they would arrive.
    #[inline]
    pub fn arrival(&self, bytes: u64) -> u64 {
        self.completion(bytes).saturating_sub(self.way_back())
    }

    /// How many bytes more would arrive within `time`: the inverse of [`Self::arrival`], roughly.
    #[inline]
    pub fn spare(&self, time: u64) -> u64 {
        let acknowledged = time.saturating_add(self.way_back());
        let unused = if self.seen.pacing_rate != 0 {
            self.open()
        } else {
            0
        };
        let let_out = scale(self.allowance(), acknowledged, SECOND)
            .saturating_sub(self.load().saturating_add(unused));
        let on_the_link =
            acknowledged.saturating_sub(self.link_time(0).saturating_add(self.seen.min_rtt.into()));
        let_out.min(scale(self.estimate.capacity, on_the_link, SECOND))
    }

    /// The time that an ACK takes, if the path is symmetric.
    #[inline]
    pub fn way_back(&self) -> u64 {
        // Only a queue of our own is known to be on the way out.
        let round_trip = match self.seen.held {
            0 => self.estimate.delay,
            _ => self.seen.min_rtt,
        };
        (round_trip / 2).into()
    }

    /// Whether it would run short without another fragment.
    #[inline]
    pub fn has_room(&self) -> bool {
        // A pacer goes on sending between ACKs, however unevenly those come.
        let gaps = if self.seen.pacing_rate != 0 {
            self.seen.jitter
        } else {
            0
        };
        let stock = self.carries(STOCK.saturating_add(u64::from(gaps).saturating_mul(2)));
        self.seen.held == 0
            || (!self.seen.out_of_memory
                && u64::from(self.seen.waiting) <= self.open().saturating_add(stock))
    }
}
