// SPDX-License-Identifier: GPL-2.0

//! Applies [`mptcp_cc_laws::assist`] to one subflow, once per round trip.

#![forbid(unsafe_code)]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use mptcp_cc_laws::assist::{self, Debt, Pace, Round, Thin, USUAL_BUFFER};
use mptcp_cc_laws::Path;

use crate::group::Member;
use crate::net::Namespace;
use crate::record::Record;
use crate::sock::Sock;
use crate::steering::{Bell, Steering};

/// The assistant's part of a [`Record`].
#[derive(Default)]
pub(crate) struct Ledger {
    bell: Bell,
    debt: AtomicU32,
    pace: AtomicU32,
    /// [`assist::delay`] of the published path.
    delay: AtomicU32,
    /// The clock and the count of delivered segments when the round trip began; 0 for no round.
    began: AtomicU32,
    delivered: AtomicU32,
}

impl Ledger {
    pub(crate) fn is_parked(&self) -> bool {
        self.bell.is_parked()
    }
}

/// A starving subflow looks inactive, so its debt stands for this long after, in microseconds.
const DEBT_LIFE: u64 = 5_000_000;

/// What one subflow finds in the others' records.
#[derive(Default)]
struct Siblings {
    longest_delay: u32,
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
    fn survey(member: &Member<Record>, own: &Path, since: u64) -> Self {
        let mut found = Self::default();
        for record in member.others() {
            let (ledger, path) = (&record.ledger, record.path());
            let is_thin = assist::is_thin(&path, own);
            if ledger.is_parked() {
                found.parked = true;
                found.parked_equal |= !is_thin;
            }
            let is_due = Debt(ledger.debt.load(Relaxed)).is_due();
            if is_due && record.is_active(since.saturating_sub(DEBT_LIFE)) {
                found.due = true;
                found.park_us |= assist::is_thin(own, &path);
            }
            if record.is_active(since) {
                let delay = ledger.delay.load(Relaxed);
                found.longest_delay = found.longest_delay.max(delay);
                if is_thin {
                    found.thin.rate = found.thin.rate.saturating_add(path.rate.0);
                    found.thin.delay = found.thin.delay.max(delay);
                }
            }
        }
        found
    }
}

pub(crate) struct Assistant {
    steering: Steering,
    buffer_multiple: u16,
}

impl Default for Assistant {
    fn default() -> Self {
        Self {
            steering: Steering::default(),
            buffer_multiple: USUAL_BUFFER as u16,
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
        let own_delay = assist::delay(own);
        ledger.delay.store(own_delay, Relaxed);

        let round = Self::turn_round(sock, ledger);
        // A sibling that timed out in this round is no longer active, but may be what stalled it.
        let since = now.saturating_sub(round.map_or(0, |round| round.duration.into()));
        let siblings = Siblings::survey(member, own, since);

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
            self.steering.run(sock, &ledger.bell);
        }
        let multiple = assist::buffer_multiple(own, siblings.longest_delay);
        self.buffer_multiple = multiple.min(u16::MAX.into()) as u16;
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
        self.buffer_multiple = USUAL_BUFFER as u16;
        Self::excuse_siblings(member);
    }

    /// Forgives the debt, and wakes those that were parked for it.
    pub(crate) fn excuse_siblings(member: &Member<Record>) {
        Self::skip_round(member);
        member.own().ledger.pace.store(0, Relaxed);
        if member.own().ledger.debt.swap(0, Relaxed) != 0 {
            wake_siblings(member);
        }
    }
}

#[cold]
fn wake_siblings(member: &Member<Record>) {
    for record in member.others() {
        record
            .ledger
            .bell
            .ring(record.path().rate.bytes_in(1_000_000));
    }
}
