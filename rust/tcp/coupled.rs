// SPDX-License-Identifier: GPL-2.0

//! Drives a [`Law`] from the kernel's callbacks.
//!
//! An ordinary ACK adds a step to the window's fraction. Once per round trip, and on congestion,
//! the subflow publishes its own state, reads its siblings', and asks the law.

use mptcp_cc_bindings::tcp::{Algorithm, Sock, State};
use mptcp_cc_laws::bottleneck::TICK_BITS;
use mptcp_cc_laws::params::{Parameter, Values};
use mptcp_cc_laws::signal::Signals;
use mptcp_cc_laws::window::{Fraction, Whole, MIN_WINDOW};
use mptcp_cc_laws::{overshoot, Ack, Cause, Cut, Fixed, Growth, Law, Path, Progress, View};

use crate::declared::Declared;
use crate::membership::Membership;
use crate::round::Round;
use crate::{detection, tuning};

/// From the 32 binary places of a `Fixed` to the 10 of DCTCP's diagnostics.
const ALPHA_SHIFT: u32 = 22;

/// One socket under the law `L`.
pub(crate) struct Coupled<L> {
    fraction: Fraction,
    membership: Membership,
    law: L,
    round: Round,
    /// Whether the kernel's Reno code grows the window in this round trip.
    reno: bool,
    /// Whether the law or the detector wants to see ACKs in this round trip.
    watched: bool,
    /// The detector's last tick.
    tick: u8,
    /// Whether the law needs ECN and the connection has none.
    lacks_ecn: bool,
    signals: Signals,
}

#[inline]
fn whole_of(sock: &Sock) -> Whole {
    Whole {
        window: sock.window(),
        threshold: sock.threshold(),
    }
}

#[inline]
fn set_whole(sock: &Sock, whole: Whole) {
    sock.set_window(whole.window);
    sock.set_threshold(whole.threshold);
}

impl<L: Law> Declared for Coupled<L> {
    const NAME: &'static str = L::NAME;
    const PARAMETERS: &'static [Parameter] = L::PARAMETERS;
    const EXITS_SLOW_START: bool = !L::TIMED;
}

impl<L: Law> Coupled<L> {
    const DETECTS: bool = detection::group_index::<Self>().is_some();

    /// Whether there is nothing to ask the law, or to tell a sibling.
    #[inline]
    fn is_plain_reno(&self) -> bool {
        self.membership.member().is_none() && (!L::SINGLE_PATH || self.lacks_ecn)
    }

    /// Whether the law, rather than Reno, decides with `count` active subflows.
    #[inline]
    fn governs(&self, count: u32) -> bool {
        (L::SINGLE_PATH || count > 1) && !(L::ECN && self.lacks_ecn)
    }

    /// Brings the law up to date, and describes the subflow as it is with the window `now`. It is
    /// inlined so that what a law does not read is not worked out.
    #[inline(always)]
    fn observe(
        &mut self,
        sock: &Sock,
        values: &Values,
        now: Whole,
        round_ended: bool,
    ) -> (Path, Progress) {
        let (delivered, marked) = sock.delivered();
        let progress = Progress {
            window: now.window,
            fraction: self.fraction.credit(),
            threshold: now.threshold,
            rtt: sock.rtt(),
            min_rtt: sock.min_rtt(),
            bytes_acked: sock.bytes_acked(),
            delivered,
            marked,
            round_ended,
            now: sock.now() as u32,
            window_limited: L::TIMED && sock.is_window_limited(),
            opens: L::SCATTERS && !sock.is_join(),
        };
        self.law.observe(&progress, values);
        sock.advise(self.law.advice(&progress, values).0);
        if L::SCATTERS {
            sock.scatter(self.law.scatters(&progress, values));
        }
        if L::ECN {
            sock.show_alpha((self.law.alpha().to_bits() >> ALPHA_SHIFT) as u16);
        }
        let path = Path {
            note: self.law.note(&progress, values),
            ..Path::new(now.window, sock.mss(), progress.rtt)
        };
        (path, progress)
    }

    /// Ends slow start if it is about to stall a sibling.
    #[cold]
    fn forestall_overshoot(&self, sock: &Sock) {
        let rtt = sock.rtt().min(sock.latest_rtt());
        if overshoot::is_imminent(sock.window(), rtt, sock.min_rtt())
            && self.membership.siblings(sock.now()).next().is_some()
            && tuning::exits_slow_start(sock)
        {
            sock.set_threshold(sock.window());
        }
    }

    /// Decides how the window grows from here.
    #[inline(never)]
    fn refresh(&mut self, sock: &Sock, round_ended: bool) {
        if round_ended {
            self.round = Round::until(sock.snd_nxt());
            self.membership.try_join::<Self>(sock);
        }
        if self.is_plain_reno() {
            return;
        }
        let (now, values) = (whole_of(sock), self.membership.values::<Self>(sock));
        let (mut own, progress) = self.observe(sock, &values, now, round_ended);
        let others = self.membership.siblings(sock.now());
        let view = View::new(own, now.window < now.threshold, &values, others).at(progress);
        let growth = match self.governs(view.count) {
            true => self.law.growth(&view),
            false => Growth::Reno,
        };

        self.reno = growth == Growth::Reno;
        self.watched = (L::TIMED && view.slow_start)
            || (view.count > 1 && detection::is_wanted::<Self>(&values));
        if L::TIMED {
            own.note = self.law.note(&progress, &values);
        }
        let mut gain = Fixed::ONE;
        if let Growth::Slope(slope) = &growth {
            self.fraction.follow(slope, now);
            gain = slope.gain;
        }
        if let Some(member) = self.membership.member() {
            member.own().set_path(&own);
            member.own().set_gain(gain);
            if round_ended && sock.rtt() != 0 {
                member.own().activate(sock.now(), own.rtt);
            }
        }
    }

    #[inline]
    fn grow(&mut self, sock: &Sock, ack: u32, acked: u32) {
        if self.reno {
            sock.reno_cong_avoid(ack, acked);
        } else if self.fraction.add(acked) {
            self.carry(sock);
        }
    }

    /// Shows an ACK to the detector and to the law, before it counts.
    #[inline(never)]
    fn watch_and_grow(&mut self, sock: &Sock, ack: u32, acked: u32) {
        let rtt = sock.latest_rtt();
        let sent = sock.now().wrapping_sub(rtt.into());
        let tick = (sent >> TICK_BITS) as u8;
        if Self::DETECTS && core::mem::replace(&mut self.tick, tick) != tick {
            if let Some(member) = self.membership.member() {
                detection::sample::<Self>(member, sent, rtt);
            }
        }
        if L::TIMED && sock.window() < sock.threshold() {
            let ack = Ack {
                now: sock.now() as u32,
                rtt,
                min_rtt: sock.min_rtt(),
                window: sock.window(),
                paced: sock.is_paced(),
            };
            if self.law.ends_slow_start(&ack) {
                sock.set_threshold(ack.window);
                self.refresh(sock, false);
            }
        }
        self.grow(sock, ack, acked);
    }

    /// Moves whole segments from the fraction to the window.
    #[cold]
    #[inline(never)]
    fn carry(&mut self, sock: &Sock) {
        let mut whole = whole_of(sock);
        let slow_start_ended = self.fraction.carry(&mut whole);
        // An unused window forfeits them. Asking here samples that, and spares the other ACKs.
        if !sock.is_window_limited() {
            return;
        }
        set_whole(sock, whole);
        if slow_start_ended {
            self.refresh(sock, false);
        }
    }

    /// The window to fall to from `now`.
    #[inline(never)]
    fn cut(&mut self, sock: &Sock, now: Whole, cause: Cause) -> u32 {
        let values = self.membership.values::<Self>(sock);
        let (own, progress) = self.observe(sock, &values, now, false);
        let others = self.membership.siblings(sock.now());
        let view = View::new(own, now.window < now.threshold, &values, others).at(progress);
        // The law hears of every event, so that its memory is right when a sibling turns up.
        let cut = self.law.cut(&view, cause);
        let window = match cut {
            _ if !self.governs(view.count) => sock.reno_ssthresh(),
            Cut::Reno => sock.reno_ssthresh(),
            Cut::Share { share, floor } => self.fraction.cut(now.window, share, floor),
            // The kernel suspends growth for a round trip all the same, but ends it at this window.
            Cut::Ignore => match self.law.growth(&view) {
                _ if !sock.is_window_limited() => now.window,
                Growth::Slope(slope) => self.fraction.advance(now.window, slope.gain),
                Growth::Reno => self.fraction.advance(now.window, Fixed::ONE),
            },
        };
        if let Some(member) = self.membership.member() {
            member.own().set_path(&Path {
                note: self.law.note(&progress, &values),
                ..Path::new(window, sock.mss(), own.rtt)
            });
            // No round trip ends while one reduction follows another.
            if sock.rtt() != 0 {
                member.own().activate(sock.now(), own.rtt);
            }
        }
        window
    }
}

impl<L: Law + Send> Algorithm for Coupled<L> {
    const NAME: &'static str = L::NAME;
    const ECN: bool = L::ECN;
    const SCATTERS: bool = L::SCATTERS;

    fn new(sock: &Sock) -> Self {
        let mut this = Self {
            fraction: Fraction::default(),
            membership: Membership::default(),
            law: L::default(),
            round: Round::until(sock.snd_una()),
            reno: true,
            watched: false,
            tick: 0,
            lacks_ecn: L::ECN && !sock.ecn_negotiated(),
            signals: Signals::default(),
        };
        this.membership.try_join::<Self>(sock);
        this.refresh(sock, false);
        this
    }

    #[inline]
    fn ends_round(&self, ack: u32) -> bool {
        self.round.is_ended_by(ack)
    }

    #[inline]
    fn end_round(&mut self, sock: &Sock) {
        if !L::TIMED && sock.is_in_first_slow_start() {
            self.forestall_overshoot(sock);
        }
        self.refresh(sock, true);
    }

    #[inline]
    fn on_ack(&mut self, echo: bool) {
        self.signals.on_ack(echo);
    }

    #[inline]
    fn cong_avoid(&mut self, sock: &Sock, ack: u32, acked: u32) {
        match (L::TIMED || Self::DETECTS) && self.watched {
            true => self.watch_and_grow(sock, ack, acked),
            false => self.grow(sock, ack, acked),
        }
    }

    fn ssthresh(&mut self, sock: &Sock) -> u32 {
        if self.is_plain_reno() {
            return sock.reno_ssthresh();
        }
        let Some(cause) = self.signals.on_cut() else {
            return sock.window();
        };
        // The kernel makes this the window without looking at the route's limit.
        self.cut(sock, whole_of(sock), cause)
            .min(sock.max_window().max(MIN_WINDOW))
    }

    fn set_state(&mut self, sock: &Sock, state: State) {
        let hidden_loss = match state {
            State::Reducing | State::Resending => return,
            State::Open => self.signals.on_open(),
            State::Recovery | State::Timeout => self.signals.on_loss(),
        };
        if hidden_loss {
            let before = Whole {
                window: sock.prior_window(),
                threshold: 0,
            };
            let mut whole = whole_of(sock);
            whole.threshold = whole.threshold.min(self.cut(sock, before, Cause::Loss));
            if state == State::Open {
                whole.window = whole.window.min(whole.threshold);
            }
            set_whole(sock, whole);
        }
        if state == State::Timeout {
            self.law.time_out();
        }
        if state != State::Recovery {
            self.refresh(sock, false);
        }
        if let (State::Timeout, Some(member)) = (state, self.membership.member()) {
            member.own().deactivate(sock.now());
        }
    }
}
