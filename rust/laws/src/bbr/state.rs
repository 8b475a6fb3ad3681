// SPDX-License-Identifier: GPL-2.0

//! The states, and what leads from each to the next (section 5.3).

use super::loss::Signals;
use super::model::Plateau;
use super::units::{Bandwidth, Gain, Round};
use super::{Bbr, MIN_WINDOW, NOISE};
use crate::{Flow, Sample};

/// Drain gives up after this many rounds, as the bandwidth may have been overestimated.
const DRAIN_ROUNDS: u8 = 3;
/// Probes for bandwidth are this far apart, and up to a second more (section 5.3.3.8.2).
const LEAST_WAIT: u32 = 2_000_000;
/// Or as many rounds as Reno needs to regain its window, but at most this many.
const RENO_ROUNDS: u32 = 63;
/// The draft waits all that time even for a radio link that has long regained its rate. We wait only
/// this many rounds with no queue, which is how often BBR's first version probes.
const EMPTY_ROUNDS: u8 = 8;
/// ProbeRTT lasts this long, so that those of different flows overlap.
const PROBE_RTT_TIME: u64 = 200_000;

/// What a flow is doing. The diagram is at the top of [the module](super).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// Doubling its rate in each round.
    Startup,
    /// Emptying the queue which that built.
    Drain {
        /// The rounds so far.
        rounds: u8,
    },
    /// Emptying the queue of a probe.
    Down,
    /// Sending at the estimate.
    Cruise,
    /// Filling the path for one round, so that the probe begins from there.
    Refill,
    /// Probing for bandwidth.
    Up {
        /// The rounds in which the long-term bound was in the way.
        bounded_rounds: u8,
        /// Segments acknowledged towards raising it.
        credit: u32,
    },
    /// Holding back, to see the round trip without a queue.
    ProbeRtt {
        /// When it may end, once little enough is in flight.
        until: Option<u64>,
        /// Whether a round has passed since then.
        has_had_round: bool,
    },
}

impl State {
    /// The gains for the pacing rate and the window (section 5.6.1).
    #[inline]
    pub(super) fn gains(self) -> (Gain, Gain) {
        const TWICE: Gain = Gain::percent(200);
        match self {
            Self::Startup => (const { Gain::percent(277) }, TWICE),
            Self::Drain { .. } => (const { Gain::percent(50) }, TWICE),
            Self::Down => (const { Gain::percent(90) }, TWICE),
            Self::Cruise | Self::Refill => (Gain::ONE, TWICE),
            Self::Up { .. } => const { (Gain::percent(125), Gain::percent(225)) },
            Self::ProbeRtt { .. } => (Gain::ONE, const { Gain::percent(50) }),
        }
    }

    #[inline]
    pub(super) fn is_in_cycle(self) -> bool {
        matches!(
            self,
            Self::Down | Self::Cruise | Self::Refill | Self::Up { .. }
        )
    }
}

/// The wait for the next probe for bandwidth.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wait {
    since: u64,
    time: u32,
    rounds: u32,
    /// The latest rounds in which loss held it back from a path that had no queue.
    empty_rounds: u8,
    /// The round before which no probe is due for Reno's sake.
    rests_until: u32,
}

impl Wait {
    fn starting_at(now: u64) -> Self {
        // Flows must only differ, and the clock's low bits do. This spreads them (Knuth's constant).
        let random = (now as u32).wrapping_mul(0x9e37_79b9);
        Self {
            since: now,
            time: LEAST_WAIT.wrapping_add((random >> 12) % 1_000_000),
            rounds: (random >> 11) & 1,
            empty_rounds: 0,
            rests_until: 0,
        }
    }

    /// Puts the next probe off for at least as long as the smallest window would wait.
    pub(super) fn rest(&mut self) {
        self.rests_until = self.rounds.saturating_add(MIN_WINDOW);
    }

    /// Whether it is over, for a flow with so much in flight.
    #[inline]
    fn has_passed(&self, now: u64, target: u32) -> bool {
        now.wrapping_sub(self.since) > self.time.into()
            || self.rounds >= target.min(RENO_ROUNDS).max(self.rests_until)
            || self.empty_rounds >= EMPTY_ROUNDS
    }
}

impl Bbr {
    /// What only the end of a round can bring.
    #[cold]
    pub(super) fn end_round(&mut self, flow: &Flow, sample: &Sample, rate: Bandwidth) {
        self.round = Round::starting_at(flow.delivered);
        self.wait.rounds = self.wait.rounds.saturating_add(1);
        let min_rtt = self.min_rtt.get().unwrap_or(u32::MAX);
        self.queue
            .end_round(min_rtt, self.bandwidth(), self.quantum);
        self.aggregation.end_round(!self.has_filled_pipe);
        let was_window_limited = core::mem::take(&mut self.is_window_limited);
        if core::mem::take(&mut self.is_probe_ending) && self.end_cycle(flow, sample) {
            return;
        }
        let mut is_flat = || !sample.is_app_limited && self.plateau.is_reached(rate);
        match &mut self.state {
            State::Startup if is_flat() => self.start_drain(),
            State::Drain { rounds } => *rounds = rounds.saturating_add(1),
            State::Refill => self.start_up(rate),
            State::Up { bounded_rounds, .. } => {
                if was_window_limited && flow.window >= self.bounds.long_term {
                    // The bound hides whether there is more to be had.
                    *bounded_rounds = bounded_rounds.saturating_add(1);
                    self.plateau = Plateau::above(rate);
                } else if is_flat() {
                    self.was_too_high = false;
                    self.start_down(flow);
                }
            }
            State::ProbeRtt {
                until,
                has_had_round,
            } => *has_had_round = until.is_some(),
            State::Down | State::Cruise => {
                self.wait.empty_rounds = match self.is_held_back_in_vain() {
                    true => self.wait.empty_rounds.saturating_add(1),
                    false => 0,
                };
                if self.wait.has_passed(flow.now, self.target(flow)) {
                    self.start_refill(flow);
                }
            }
            State::Startup => (),
        }
    }

    #[inline]
    fn is_held_back_in_vain(&self) -> bool {
        self.bounds.bandwidth < self.max_bandwidth.get()
            && self.queue.delay() <= self.min_rtt.get().unwrap_or(0) / NOISE
    }

    /// The last ACK of a probe is in. Returns whether another begins at once (section 5.3.3.6).
    fn end_cycle(&mut self, flow: &Flow, sample: &Sample) -> bool {
        self.is_probe_in_flight = false;
        if !self.state.is_in_cycle() {
            return false;
        }
        if !sample.is_app_limited {
            self.max_bandwidth.end_cycle();
        }
        let goes_on = self.was_precaution && !self.was_too_high;
        if goes_on {
            self.start_refill(flow);
        }
        goes_on
    }

    /// What any ACK can bring.
    #[inline]
    pub(super) fn advance(&mut self, flow: &Flow, sample: &Sample) {
        match self.state {
            State::Startup | State::Cruise | State::Refill => (),
            State::Drain { rounds } => {
                if flow.in_flight <= self.padded(self.bdp()) || rounds > DRAIN_ROUNDS {
                    self.start_down(flow);
                }
            }
            State::Down => {
                let drained = self.padded(self.bdp_at(self.max_bandwidth.get()));
                if flow.in_flight <= drained.min(self.bounds.with_headroom()) {
                    self.state = State::Cruise;
                }
            }
            State::Up { .. } => self.probe_upwards(flow, sample),
            State::ProbeRtt { .. } => self.probe_rtt(flow),
        }
    }

    /// Sections 5.3.3.5 and 5.3.3.6.
    #[inline]
    fn probe_upwards(&mut self, flow: &Flow, sample: &Sample) {
        let bound = self.bounds.long_term;
        // A batch waits until all of it fits in the window.
        let pressure = sample.prior_in_flight.saturating_add(self.quantum);
        if self.was_too_high && pressure > bound {
            (self.was_precaution, self.was_too_high) = (true, false);
            return self.start_down(flow);
        }
        self.is_window_limited |= pressure > flow.window;
        let State::Up {
            bounded_rounds,
            credit,
            ..
        } = &mut self.state
        else {
            return;
        };
        if self.is_window_limited && flow.window >= bound {
            // A round adds 1 segment, the next 2, and so on.
            let price = flow
                .window
                .checked_shr((*bounded_rounds).into())
                .unwrap_or(0)
                .max(1);
            let earned = credit.saturating_add(sample.acked);
            *credit = earned.checked_rem(price).unwrap_or(0);
            self.bounds.long_term = bound.saturating_add(earned.checked_div(price).unwrap_or(0));
        }
    }

    #[inline]
    fn probe_rtt(&mut self, flow: &Flow) {
        let is_low = flow.in_flight <= self.probe_rtt_window();
        match &mut self.state {
            State::ProbeRtt {
                until: until @ None,
                ..
            } if is_low => {
                *until = Some(flow.now.wrapping_add(PROBE_RTT_TIME));
                self.round = Round::starting_at(flow.delivered);
            }
            State::ProbeRtt {
                has_had_round: true,
                ..
            } => self.end_probe_rtt_if_due(flow),
            _ => (),
        }
    }

    /// Section 5.3.4.4.
    pub(super) fn end_probe_rtt_if_due(&mut self, flow: &Flow) {
        if !matches!(self.state, State::ProbeRtt { until: Some(end), .. } if flow.now > end) {
            return;
        }
        self.min_rtt.note_probe(flow.now);
        self.restores_window = true;
        self.bounds.lift_short_term();
        if self.has_filled_pipe {
            self.start_down(flow);
            self.state = State::Cruise;
        } else {
            self.start_over();
        }
    }

    pub(super) fn start_over(&mut self) {
        (self.state, self.has_filled_pipe) = (State::Startup, false);
    }

    pub(super) fn start_drain(&mut self) {
        (self.state, self.has_filled_pipe) = (State::Drain { rounds: 0 }, true);
    }

    #[cold]
    pub(super) fn start_down(&mut self, flow: &Flow) {
        (self.state, self.is_probe_ending) = (State::Down, true);
        self.signals = Signals::starting_at(flow);
        self.wait = Wait::starting_at(flow.now);
        self.round = Round::starting_at(flow.delivered);
    }

    pub(super) fn start_refill(&mut self, flow: &Flow) {
        (self.state, self.was_precaution, self.is_probe_ending) = (State::Refill, false, false);
        self.bounds.lift_short_term();
        self.round = Round::starting_at(flow.delivered);
    }

    fn start_up(&mut self, rate: Bandwidth) {
        self.state = State::Up {
            bounded_rounds: 0,
            credit: 0,
        };
        (self.plateau, self.is_probe_in_flight) = (Plateau::above(rate), true);
    }

    #[cold]
    pub(super) fn start_probe_rtt(&mut self, flow: &Flow) {
        self.save_window(flow.window);
        self.state = State::ProbeRtt {
            until: None,
            has_had_round: false,
        };
        self.is_probe_ending = true;
        self.round = Round::starting_at(flow.delivered);
    }
}
