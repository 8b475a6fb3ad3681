// SPDX-License-Identifier: GPL-2.0

//! Applies [`mptcp_cc_laws::assist`] to one subflow, once per round trip.

#![forbid(unsafe_code)]

use mptcp_cc_laws::assist::{self, USUAL_BUFFER};
use mptcp_cc_laws::overshoot::{self, Remedy, Signs};
use mptcp_cc_laws::window::Whole;
use mptcp_cc_laws::Path;

use crate::group::Member;
use crate::net::Namespace;
use crate::record::Record;
use crate::siblings::{self, review_parked, would_stall, Siblings};
use crate::sock::Sock;
use crate::steering::Steering;

/// Pacing outlasts its cause by this many round trips, as stalls come and go.
const PACED_ROUNDS: u8 = 16;

pub(crate) struct Assistant {
    steering: Steering,
    buffer_multiple: u16,
    /// The round trips for which the subflow is still paced on our account.
    paced_rounds: u8,
    /// Whether the round trip began in the first slow start, beside a sibling.
    watches_start: bool,
}

impl Default for Assistant {
    fn default() -> Self {
        Self {
            steering: Steering::default(),
            buffer_multiple: USUAL_BUFFER as u16,
            paced_rounds: 0,
            watches_start: false,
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
        if self.steering.was_woken(&ledger.bell) {
            ledger.start_trial();
        }
        let round = ledger.turn_round(sock);
        let own = &ledger.measure(sock, own, round);
        // A sibling that timed out in this round is no longer active, but may be what stalled it.
        let since = now.saturating_sub(round.map_or(0, |round| round.duration.into()));
        let siblings = Siblings::survey(member, own.rate, since);

        let earlier = ledger.debt();
        if let Some(round) = round.filter(|_| siblings.thin.delay != 0 || earlier.0 != 0) {
            ledger.charge(sock, own, siblings.thin, round);
        }
        if siblings.parked {
            review_parked(member, own, &siblings, earlier);
        }
        if siblings.park_us || (assist::crawls(own.rate) && would_stall(member, since)) {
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
        let accompanied = siblings.longest_delay != 0 || siblings.parked;
        self.watches_start = accompanied && sock.is_in_first_slow_start();
        if accompanied && overshoot::is_possible(own, self.watches_start) {
            self.limit_overshoot(sock, own);
        }
    }

    /// Whether a slow start that has just reached `window` should end there.
    #[inline]
    pub(crate) fn stops_at(&self, sock: &Sock, window: u32) -> bool {
        self.watches_start && has_overshot(sock, window)
    }

    #[cold]
    fn limit_overshoot(&mut self, sock: &Sock, own: &Path) {
        match overshoot::remedy(own, signs(sock)) {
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
        self.watches_start = false;
        siblings::excuse(member);
    }
}

fn signs(sock: &Sock) -> Signs {
    Signs {
        first_slow_start: sock.is_in_first_slow_start(),
        window_limited: sock.is_window_limited(),
        min_rtt: sock.min_rtt(),
        latest_rtt: sock.latest_rtt(),
    }
}

#[cold]
fn has_overshot(sock: &Sock, window: u32) -> bool {
    overshoot::stops_within_round(&Path::new(window, sock.mss(), sock.rtt()), signs(sock))
}
