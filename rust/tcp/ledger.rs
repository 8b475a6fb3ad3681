// SPDX-License-Identifier: GPL-2.0

//! What the assistant measures of one subflow, and its siblings read. Only that subflow writes it.

#![forbid(unsafe_code)]

use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU8, Ordering::Relaxed};

use mptcp_cc_laws::assist::{self, Capacity, Debt, Pace, Round, Thin};
use mptcp_cc_laws::{Path, Rate};

use crate::sock::Sock;
use crate::steering::Bell;

/// No path is thin at this rate.
pub(crate) const UNKNOWN: Rate = Rate((u32::MAX as u64) << 8);

/// A path that is untested for more round trips than this is not held back by a sibling.
const START_ROUNDS: u8 = 64;

/// A rate less its low byte, up to [`UNKNOWN`].
#[derive(Default)]
struct ShortRate(AtomicU32);

impl ShortRate {
    #[inline]
    fn get(&self) -> Rate {
        Rate(u64::from(self.0.load(Relaxed)) << 8)
    }

    #[inline]
    fn set(&self, rate: Rate) {
        self.0.store((rate.min(UNKNOWN).0 >> 8) as u32, Relaxed);
    }
}

/// The assistant's part of a [`Record`](crate::record::Record).
#[derive(Default)]
pub(crate) struct Ledger {
    pub(crate) bell: Bell,
    debt: AtomicU32,
    pace: AtomicU32,
    /// 0 until a round trip has been measured.
    capacity: ShortRate,
    /// The same, but [`UNKNOWN`] while the first slow start still finds more.
    ceiling: ShortRate,
    /// The round trips in a row for which it has been [untested](Self::is_untested).
    untested_rounds: AtomicU8,
    /// Whether it was woken, and has met neither a cut nor a queue since.
    on_trial: AtomicBool,
    /// [`assist::delay`] at that capacity.
    delay: AtomicU32,
    /// The clock and the count of delivered segments when the round trip began; 0 for no round.
    began: AtomicU32,
    delivered: AtomicU32,
}

impl Ledger {
    pub(crate) fn is_parked(&self) -> bool {
        self.bell.is_parked()
    }

    /// Makes the siblings take no account of this subflow until it is measured.
    pub(crate) fn forget_path(&self) {
        self.ceiling.set(UNKNOWN);
        self.delay.store(0, Relaxed);
    }

    /// Whether the path is on trial, or in slow start with no queue. It may then carry far more
    /// than it has.
    pub(crate) fn is_untested(&self) -> bool {
        self.untested_rounds.load(Relaxed) != 0
    }

    /// Whether it is untested, and crawling siblings should wait for the outcome.
    pub(crate) fn is_starting(&self) -> bool {
        (1..=START_ROUNDS).contains(&self.untested_rounds.load(Relaxed))
    }

    #[inline]
    pub(crate) fn capacity(&self) -> Rate {
        self.capacity.get()
    }

    #[inline]
    pub(crate) fn ceiling(&self) -> Rate {
        self.ceiling.get()
    }

    #[inline]
    pub(crate) fn delay(&self) -> u32 {
        self.delay.load(Relaxed)
    }

    #[inline]
    pub(crate) fn debt(&self) -> Debt {
        Debt(self.debt.load(Relaxed))
    }

    /// Starts a round trip, and returns the one that ends, unless it was skipped.
    #[inline]
    pub(crate) fn turn_round(&self, sock: &Sock) -> Option<Round> {
        let (now, (delivered, _)) = (sock.now() as u32, sock.delivered());
        let (began, before) = (self.began.load(Relaxed), self.delivered.load(Relaxed));
        self.began.store(now, Relaxed);
        self.delivered.store(delivered, Relaxed);
        (began != 0).then_some(Round {
            duration: now.wrapping_sub(began),
            delivered: delivered.wrapping_sub(before),
        })
    }

    /// Leaves the round trip under way out of the accounts: a cut makes it look starved.
    pub(crate) fn skip_round(&self) {
        self.began.store(0, Relaxed);
        self.on_trial.store(false, Relaxed);
    }

    /// The subflow was woken, and its window and round trip date from before it was parked.
    pub(crate) fn start_trial(&self) {
        self.on_trial.store(true, Relaxed);
    }

    /// Adds what `thin` siblings cost in a round trip to the debt.
    #[inline]
    pub(crate) fn charge(&self, sock: &Sock, own: &Path, thin: Thin, round: Round) {
        let pace = Pace(self.pace.load(Relaxed)).after(round);
        // An application's pause is no one's fault.
        let lost = match sock.writer_is_blocked() {
            true => pace.starvation(own, round),
            false => 0,
        };
        let debt = self.debt().after(own, thin, round.duration, lost);
        self.pace.store(pace.0, Relaxed);
        self.debt.store(debt.0, Relaxed);
    }

    /// See [`Debt::foreseeing`].
    pub(crate) fn charge_in_advance(&self, own: &Path, delay: u32) {
        self.debt
            .store(self.debt().foreseeing(own, delay).0, Relaxed);
    }

    /// Starts the accounts afresh. Returns whether there was a debt.
    pub(crate) fn forgive(&self) -> bool {
        self.skip_round();
        self.pace.store(0, Relaxed);
        self.capacity.set(Rate(0));
        self.untested_rounds.store(0, Relaxed);
        self.debt.swap(0, Relaxed) != 0
    }

    /// Takes in a round trip, and describes the path by its capacity.
    #[inline]
    pub(crate) fn measure(&self, sock: &Sock, own: &Path, round: Option<Round>) -> Path {
        let (earlier, now) = (Capacity(self.capacity()), sock.whole());
        let capacity = match round {
            _ if now.window >= now.threshold => match earlier.after_avoidance(own.rate) {
                mean if assist::crawls(mean.0.min(own.rate)) => near_crawl(mean, sock, own),
                mean => mean,
            },
            Some(round) => earlier.after_slow_start(round.rate(sock.mss())),
            // The handshake's round trip says nothing of a thin link.
            None if sock.is_in_first_slow_start() => earlier,
            None => Capacity(own.rate.max(earlier.0)),
        };
        let untested = (now.window < now.threshold || self.on_trial.load(Relaxed))
            && (capacity.0 == Rate(0) || !is_queueing(sock));
        let climbing = untested
            && sock.is_in_first_slow_start()
            && (round.is_none() || capacity.outgrows(earlier));
        let path = Path {
            rate: capacity.0,
            ..*own
        };
        let mut rounds = 0;
        match untested {
            true => rounds = self.untested_rounds.load(Relaxed).saturating_add(1),
            false => self.on_trial.store(false, Relaxed),
        }
        self.untested_rounds.store(rounds, Relaxed);
        self.capacity.set(path.rate);
        self.ceiling.set(if climbing { UNKNOWN } else { path.rate });
        let delay = assist::delay(if path.rate.0 == 0 { own } else { &path });
        self.delay.store(delay, Relaxed);
        path
    }
}

/// The mean may be old and one ACK may be late, so both must agree.
#[inline]
fn is_queueing(sock: &Sock) -> bool {
    assist::is_queueing(sock.rtt().min(sock.latest_rtt()), sock.min_rtt())
}

/// A crawl gets a path parked, so the window decides it and not the `mean`, which lags. The round
/// trip lags too, as it still holds the queue from before a cut.
#[cold]
fn near_crawl(mean: Capacity, sock: &Sock, own: &Path) -> Capacity {
    if !assist::crawls(own.rate) {
        return Capacity(own.rate);
    }
    let unqueued = Path::new(own.window, sock.mss(), sock.min_rtt()).rate;
    Capacity(mean.0.min(unqueued))
}
