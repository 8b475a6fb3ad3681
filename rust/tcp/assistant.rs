// SPDX-License-Identifier: GPL-2.0

//! Applies [`mptcp_cc_laws::assist`] to one subflow, once per round trip.

#![forbid(unsafe_code)]

use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use mptcp_cc_laws::assist::{self, Capacity, Debt, Pace, Round, Thin, USUAL_BUFFER};
use mptcp_cc_laws::{Path, Rate};

use crate::group::Member;
use crate::net::Namespace;
use crate::record::Record;
use crate::sock::Sock;
use crate::steering::{Bell, Steering};

/// No path is thin at this rate.
const UNKNOWN: Rate = Rate((u32::MAX as u64) << 8);

/// The assistant's part of a [`Record`].
#[derive(Default)]
pub(crate) struct Ledger {
    bell: Bell,
    debt: AtomicU32,
    pace: AtomicU32,
    /// 0 until a round trip has been measured.
    capacity: AtomicU64,
    /// The same less its low byte, but [`UNKNOWN`] while the first slow start still finds more.
    ceiling: AtomicU32,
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
        self.set_ceiling(UNKNOWN);
        self.delay.store(0, Relaxed);
    }

    #[inline]
    fn set_ceiling(&self, rate: Rate) {
        self.ceiling
            .store((rate.min(UNKNOWN).0 >> 8) as u32, Relaxed);
    }

    #[inline]
    fn capacity(&self) -> Rate {
        Rate(self.capacity.load(Relaxed))
    }

    #[inline]
    fn ceiling(&self) -> Rate {
        Rate(u64::from(self.ceiling.load(Relaxed)) << 8)
    }

    /// Takes in a round trip, and describes the path by its capacity.
    #[inline]
    fn measure(&self, sock: &Sock, own: &Path, round: Option<Round>) -> Path {
        let (earlier, now) = (Capacity(self.capacity()), sock.whole());
        let capacity = match round {
            _ if now.window >= now.threshold => earlier.after_avoidance(own.rate),
            Some(round) => earlier.after_slow_start(round.rate(sock.mss())),
            // The handshake's round trip says nothing of a thin link.
            None if sock.is_in_first_slow_start() => earlier,
            None => Capacity(own.rate.max(earlier.0)),
        };
        let climbing =
            sock.is_in_first_slow_start() && (round.is_none() || capacity.outgrows(earlier));
        let path = Path {
            rate: capacity.0,
            ..*own
        };
        self.capacity.store(path.rate.0, Relaxed);
        self.set_ceiling(if climbing { UNKNOWN } else { path.rate });
        let delay = assist::delay(if path.rate.0 == 0 { own } else { &path });
        self.delay.store(delay, Relaxed);
        path
    }
}

/// A starving subflow looks inactive, so its debt stands for this long after, in microseconds.
const DEBT_LIFE: u64 = 5_000_000;

/// Pacing outlasts the first slow start by this many round trips.
const PACED_ROUNDS: u8 = 4;

/// What one subflow finds in the others' records.
#[derive(Default)]
struct Siblings {
    longest_delay: u32,
    /// The lowest ceiling.
    slowest: Rate,
    thin: Thin,
    parked: bool,
    /// Whether a parked one is no longer thin beside us, as when our own path has slowed.
    parked_equal: bool,
    /// Whether one has a debt that is due.
    due: bool,
    /// Whether we are thin beside such a one.
    park_us: bool,
}

impl Siblings {
    /// Counts those that were active at any time `since`.
    #[inline]
    fn survey(member: &Member<Record>, own: Rate, since: u64) -> Self {
        let mut found = Self {
            slowest: UNKNOWN,
            ..Self::default()
        };
        let thin_below = assist::thin_below(own);
        for record in member.others() {
            let (ledger, ceiling) = (&record.ledger, record.ledger.ceiling());
            if ledger.is_parked() || Debt(ledger.debt.load(Relaxed)).is_due() {
                found.add_troubled(
                    record,
                    member.own().ledger.ceiling(),
                    ceiling < thin_below,
                    since,
                );
            }
            if record.is_active(since) {
                let delay = ledger.delay.load(Relaxed);
                found.longest_delay = found.longest_delay.max(delay);
                found.slowest = found.slowest.min(ceiling);
                if ceiling < thin_below {
                    found.thin.rate = found.thin.rate.saturating_add(ceiling.0);
                    found.thin.delay = found.thin.delay.max(delay);
                }
            }
        }
        found
    }

    /// Notes a sibling that is parked, or whose debt is due.
    #[cold]
    fn add_troubled(&mut self, record: &Record, own_ceiling: Rate, is_thin: bool, since: u64) {
        let ledger = &record.ledger;
        if ledger.is_parked() {
            self.parked = true;
            self.parked_equal |= !is_thin;
        }
        let is_due = Debt(ledger.debt.load(Relaxed)).is_due();
        if is_due && record.is_active(since.saturating_sub(DEBT_LIFE)) {
            self.due = true;
            self.park_us |= own_ceiling < assist::thin_below(ledger.capacity());
        }
    }
}

pub(crate) struct Assistant {
    steering: Steering,
    buffer_multiple: u16,
    /// The round trips for which the subflow is still paced on our account.
    paced_rounds: u8,
}

impl Default for Assistant {
    fn default() -> Self {
        Self {
            steering: Steering::default(),
            buffer_multiple: USUAL_BUFFER as u16,
            paced_rounds: 0,
        }
    }
}

impl Assistant {
    /// The send buffer that the subflow should have, as a multiple of its window.
    #[inline]
    pub(crate) fn buffer_multiple(&self) -> u32 {
        self.buffer_multiple.into()
    }

    #[inline]
    pub(crate) fn end_round(&mut self, sock: &Sock, member: &Member<Record>, own: &Path) {
        if !Namespace::of(sock).assists() {
            return self.stand_down(sock, member);
        }
        let (ledger, now) = (&member.own().ledger, sock.now());
        let round = Self::turn_round(sock, ledger);
        let own = &ledger.measure(sock, own, round);
        // A sibling that timed out in this round is no longer active, but may be what stalled it.
        let since = now.saturating_sub(round.map_or(0, |round| round.duration.into()));
        let siblings = Siblings::survey(member, own.rate, since);

        let earlier = Debt(ledger.debt.load(Relaxed));
        let mut debt = earlier;
        if let Some(round) = round.filter(|_| siblings.thin.delay != 0 || earlier.0 != 0) {
            let pace = Pace(ledger.pace.load(Relaxed)).after(round);
            // An application's pause is no one's fault.
            let lost = match sock.writer_is_blocked() {
                true => pace.starvation(own, round),
                false => 0,
            };
            debt = earlier.after(own, siblings.thin, round.duration, lost);
            ledger.pace.store(pace.0, Relaxed);
            ledger.debt.store(debt.0, Relaxed);
        }
        if siblings.parked && !siblings.due && (debt.wakes(earlier) || siblings.parked_equal) {
            wake_siblings(member);
        }
        if siblings.park_us {
            self.steering.park(sock, &ledger.bell);
        } else {
            let rate = sock.pacing_rate().max(own.rate.bytes_in(1_000_000));
            let boost = assist::boost(own.rate, siblings.slowest);
            self.steering
                .run(sock, &ledger.bell, rate.saturating_mul(boost));
        }
        let window = u64::from(own.window).wrapping_mul(sock.mss().into());
        self.buffer_multiple = assist::buffer_multiple(own.rate, siblings.longest_delay, window);
        if (siblings.thin.delay != 0 || siblings.parked) && sock.is_in_first_slow_start() {
            self.pace(sock);
        } else {
            self.pace_for(sock, self.paced_rounds.saturating_sub(1));
        }
    }

    /// Slow start overshoots into the larger buffers, and the repair stalls the connection. Unpaced,
    /// the window would then leave in one burst and be cut again.
    #[cold]
    fn pace(&mut self, sock: &Sock) {
        if self.paced_rounds != 0 || sock.start_pacing() {
            self.paced_rounds = PACED_ROUNDS;
        }
    }

    #[inline]
    fn pace_for(&mut self, sock: &Sock, rounds: u8) {
        if core::mem::replace(&mut self.paced_rounds, rounds) != 0 && rounds == 0 {
            sock.stop_pacing();
        }
    }

    /// Starts a round trip, and returns the one that ends, unless it was skipped.
    #[inline]
    fn turn_round(sock: &Sock, ledger: &Ledger) -> Option<Round> {
        let (now, (delivered, _)) = (sock.now() as u32, sock.delivered());
        let (began, before) = (ledger.began.load(Relaxed), ledger.delivered.load(Relaxed));
        ledger.began.store(now, Relaxed);
        ledger.delivered.store(delivered, Relaxed);
        (began != 0).then_some(Round {
            duration: now.wrapping_sub(began),
            delivered: delivered.wrapping_sub(before),
        })
    }

    /// Leaves the round trip under way out of the accounts: a cut makes it look starved.
    pub(crate) fn skip_round(member: &Member<Record>) {
        member.own().ledger.began.store(0, Relaxed);
    }

    /// Gives the scheduler its head again, for this subflow and for those parked on its account.
    #[cold]
    pub(crate) fn stand_down(&mut self, sock: &Sock, member: &Member<Record>) {
        let ledger = &member.own().ledger;
        self.steering.release(sock, &ledger.bell);
        ledger.forget_path();
        self.buffer_multiple = USUAL_BUFFER as u16;
        self.pace_for(sock, 0);
        Self::excuse_siblings(member);
    }

    /// Forgives the debt, and wakes those that were parked for it.
    pub(crate) fn excuse_siblings(member: &Member<Record>) {
        Self::skip_round(member);
        member.own().ledger.pace.store(0, Relaxed);
        member.own().ledger.capacity.store(0, Relaxed);
        if member.own().ledger.debt.swap(0, Relaxed) != 0 {
            wake_siblings(member);
        }
    }
}

#[cold]
fn wake_siblings(member: &Member<Record>) {
    for record in member.others() {
        // A timeout forgets the capacity, and a rate of nothing would leave the subflow parked.
        let rate = record.ledger.capacity().max(record.path().rate);
        record.ledger.bell.ring(rate.bytes_in(1_000_000));
    }
}
