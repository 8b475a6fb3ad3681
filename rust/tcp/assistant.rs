// SPDX-License-Identifier: GPL-2.0

//! Applies [`mptcp_cc_laws::assist`] to one subflow, once per round trip.

#![forbid(unsafe_code)]

use mptcp_cc_laws::assist::{self, Thin, USUAL_BUFFER};
use mptcp_cc_laws::overshoot::{self, Remedy, Signs};
use mptcp_cc_laws::window::Whole;
use mptcp_cc_laws::{Path, Rate};

use crate::group::Member;
use crate::ledger::UNKNOWN;
use crate::net::Namespace;
use crate::record::Record;
use crate::sock::Sock;
use crate::steering::Steering;

/// A starving subflow looks inactive, so its debt stands for this long after, in microseconds.
const DEBT_LIFE: u64 = 5_000_000;

/// Pacing outlasts its cause by this many round trips, as stalls come and go.
const PACED_ROUNDS: u8 = 16;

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
            if ledger.is_parked() || ledger.debt().is_due() {
                found.add_troubled(
                    record,
                    member.own().ledger.ceiling(),
                    ceiling < thin_below,
                    since,
                );
            }
            if record.is_active(since) {
                let delay = ledger.delay();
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
        let is_due = ledger.debt().is_due();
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
        let round = ledger.turn_round(sock);
        let own = &ledger.measure(sock, own, round);
        // A sibling that timed out in this round is no longer active, but may be what stalled it.
        let since = now.saturating_sub(round.map_or(0, |round| round.duration.into()));
        let siblings = Siblings::survey(member, own.rate, since);

        let earlier = ledger.debt();
        if let Some(round) = round.filter(|_| siblings.thin.delay != 0 || earlier.0 != 0) {
            ledger.charge(sock, own, siblings.thin, round);
        }
        if siblings.parked
            && !siblings.due
            && (ledger.debt().wakes(earlier) || siblings.parked_equal)
        {
            wake_siblings(member);
        }
        if siblings.park_us {
            self.steering.park(sock, &ledger.bell);
        } else {
            let boost = assist::boost(own.rate, siblings.slowest);
            let rate = own.rate.bytes_in(1_000_000).saturating_mul(boost);
            self.steering
                .run(sock, &ledger.bell, rate.max(sock.pacing_rate()));
        }
        let window = u64::from(own.window).wrapping_mul(sock.mss().into());
        self.buffer_multiple = assist::buffer_multiple(own.rate, siblings.longest_delay, window);
        self.pace_for(sock, self.paced_rounds.saturating_sub(1));
        if overshoot::is_possible(own, sock.is_in_first_slow_start())
            && (siblings.longest_delay != 0 || siblings.parked)
        {
            self.limit_overshoot(sock, own);
        }
    }

    #[cold]
    fn limit_overshoot(&mut self, sock: &Sock, own: &Path) {
        let signs = Signs {
            first_slow_start: sock.is_in_first_slow_start(),
            window_limited: sock.is_window_limited(),
            min_rtt: sock.min_rtt(),
            first_rtt: sock.latest_rtt(),
        };
        match overshoot::remedy(own, signs) {
            Remedy::Stop => sock.set_whole(Whole {
                window: own.window,
                threshold: own.window,
            }),
            Remedy::Pace if self.paced_rounds != 0 || sock.start_pacing() => {
                self.paced_rounds = PACED_ROUNDS
            }
            _ => {}
        }
    }

    #[inline]
    fn pace_for(&mut self, sock: &Sock, rounds: u8) {
        if core::mem::replace(&mut self.paced_rounds, rounds) != 0 && rounds == 0 {
            sock.stop_pacing();
        }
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
        if member.own().ledger.forgive() {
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
