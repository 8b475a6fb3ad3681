// SPDX-License-Identifier: GPL-2.0

//! BBR version 3, by Cardwell, Swett, Beshay and others. Sections are those of
//! draft-ietf-ccwg-bbr-06, and `Documentation/mpbbr.md` lists where we depart from it.
//!
//! BBR estimates a path's bandwidth and its round trip with no queue. It paces at about that
//! bandwidth, and keeps at most about twice their product, the BDP, in flight. Loss sets further bounds.
//!
//! ```text
//!   Startup --> Drain --> Down --> Cruise --> Refill --> Up
//!      ^                   ^         ^                    |
//!      |                   +---------|--------------------+
//!      |                             |
//!      +--------- ProbeRtt ----------+     from any state, when the round trip is 5 s old
//! ```

mod background;
mod loss;
mod model;
mod queue;
mod state;
mod units;

pub use state::State;

use crate::{Control, Estimate, Event, Flow, Sample};
use background::Background;
use loss::{Bounds, Signals, Undo};
use model::{Aggregation, MaxBandwidth, MinRtt, Plateau};
use queue::Queue;
use state::Wait;
use units::{Bandwidth, Gain, Round};

/// A delay below this part of the round trip is not taken for a queue.
pub const NOISE: u32 = 16;
/// Enough for a receiver that acknowledges every second segment (section 5.6.4.3).
const MIN_WINDOW: u32 = 4;
/// Stands for the BDP until there is a round trip.
const INITIAL_WINDOW: u32 = 10;
/// Pacing at 99% lets a queue drain (section 5.6.2).
const PACED_PART_OF_A_SECOND: u32 = 990_000;
/// A batch is what is paced out in this time, within these sizes (section 5.6.3).
const QUANTUM_TIME: u32 = 1000;
const QUANTUM_BYTES: u32 = 64 * 1024;
const QUANTUM_SEGMENTS: u32 = 2;
/// Offloads hold one batch in the qdisc, one in the sender's card and one in the receiver (5.5.8.1).
const HELD_BATCHES: u32 = 3;

/// One flow's state.
#[derive(Clone, Debug)]
pub struct Bbr {
    state: State,
    round: Round,
    max_bandwidth: MaxBandwidth,
    min_rtt: MinRtt,
    aggregation: Aggregation,
    plateau: Plateau,
    bounds: Bounds,
    signals: Signals,
    background: Background,
    undo: Undo,
    wait: Wait,
    pacing: Bandwidth,
    /// The segments in a batch.
    quantum: u32,
    /// [`Flow::lost`] at the last ACK.
    lost: u32,
    /// The window before a recovery or ProbeRTT, and whether to go back to it.
    prior_window: u32,
    restores_window: bool,
    is_recovering: bool,
    has_filled_pipe: bool,
    /// Whether it has sent after a pause, and had no ACK since.
    is_restarting: bool,
    /// Whether the window has held it back in this round of a probe.
    is_window_limited: bool,
    /// Whether ACKs are for a probe's segments, and whether this round has the last of those.
    is_probe_in_flight: bool,
    is_probe_ending: bool,
    /// Whether the last probe lost too much, or stopped short because the one before it had.
    was_too_high: bool,
    was_precaution: bool,
    queue: Queue,
}

impl Bbr {
    /// Section 5.2.1.
    pub fn new(flow: &Flow, rtt: u32) -> Self {
        let nominal = Bandwidth::new(flow.window, if rtt == 0 { QUANTUM_TIME } else { rtt });
        let (gain, _) = State::Startup.gains();
        Self {
            state: State::Startup,
            round: Round::starting_at(flow.delivered),
            max_bandwidth: MaxBandwidth::default(),
            min_rtt: MinRtt::new(rtt, flow.now),
            aggregation: Aggregation::default(),
            plateau: Plateau::default(),
            bounds: Bounds::NONE,
            signals: Signals::starting_at(flow),
            background: Background::default(),
            undo: Undo {
                bounds: Bounds::NONE,
                probe: None,
            },
            wait: Wait::default(),
            pacing: nominal.times(gain).max(Bandwidth::SLOWEST),
            quantum: QUANTUM_SEGMENTS,
            lost: flow.lost,
            prior_window: 0,
            restores_window: false,
            is_recovering: false,
            has_filled_pipe: false,
            is_restarting: false,
            is_window_limited: false,
            is_probe_in_flight: false,
            is_probe_ending: false,
            was_too_high: false,
            was_precaution: false,
            queue: Queue::EMPTY,
        }
    }

    /// What it is doing.
    #[inline]
    pub fn state(&self) -> State {
        self.state
    }

    /// Section 5.2.3.
    #[inline]
    pub fn on_ack(&mut self, flow: &Flow, sample: &Sample) -> Control {
        let lost = flow
            .lost
            .wrapping_sub(core::mem::replace(&mut self.lost, flow.lost));
        if !matches!(self.state, State::Up { .. }) {
            let min_rtt = self
                .min_rtt
                .get()
                .unwrap_or(0)
                .saturating_add(self.queue.jitter());
            self.background
                .update(sample.acked, lost, sample.rtt, min_rtt);
        }
        self.queue.update(sample.acked, sample.rtt, flow.now);
        if lost != 0 {
            self.on_losses(flow, sample, lost);
        }
        let ends_round = sample.interval != 0 && self.take_rate(flow, sample);
        self.advance(flow, sample);
        let is_rtt_old = self.min_rtt.update(sample.rtt, flow.now);
        // A pause has drained the queue as well as a probe would.
        if is_rtt_old && !self.is_restarting && !matches!(self.state, State::ProbeRtt { .. }) {
            self.start_probe_rtt(flow);
        }
        self.is_restarting &= sample.acked == 0;
        self.pace(self.state.gains().0);
        Control {
            window: self.next_window(flow, sample.acked),
            confers: ends_round,
            ..self.unchanged(flow)
        }
    }

    /// Returns whether the sample ends a round.
    #[inline]
    fn take_rate(&mut self, flow: &Flow, sample: &Sample) -> bool {
        let delivered = flow.delivered.wrapping_sub(sample.prior_delivered);
        let rate = Bandwidth::new(delivered, sample.interval);
        self.max_bandwidth.update(rate, sample.is_app_limited);
        self.update_signals(flow, sample, rate);
        self.aggregation
            .update(flow, sample.acked, self.bandwidth());
        // That much has just been in flight and arrived (section 5.3.3.9).
        self.bounds.long_term = self.bounds.long_term.max(delivered);
        let ends_round = self.round.is_ended_by(sample.prior_delivered);
        if ends_round {
            self.end_round(flow, sample, rate);
            let most = QUANTUM_BYTES.checked_div(flow.mss).unwrap_or(0);
            self.quantum = self
                .pacing
                .over(QUANTUM_TIME)
                .min(most)
                .max(QUANTUM_SEGMENTS);
        }
        ends_round
    }

    /// Sections 5.4.1, 5.5.11 and 5.6.4.4.
    pub fn on_event(&mut self, flow: &Flow, event: Event) -> Control {
        match event {
            Event::Restart => {
                self.is_restarting = true;
                self.aggregation.restart(flow.now);
                if self.state.is_in_cycle() {
                    self.pace(Gain::ONE);
                }
                self.end_probe_rtt_if_due(flow);
            }
            Event::Congestion => self.on_mark(flow),
            Event::Loss => self.start_recovery(flow.window),
            Event::Timeout { window } => {
                self.start_recovery(window);
                // The rate must grow again before it can be found to have stopped.
                self.plateau = Plateau::default();
            }
            Event::Recovered => self.restores_window |= core::mem::take(&mut self.is_recovering),
            Event::Undo => {
                self.restores_window = true;
                self.undo_losses(flow);
            }
        }
        let mut control = self.unchanged(flow);
        if event == Event::Restart && self.restores_window {
            control.window = self.next_window(flow, 0);
        }
        control
    }

    /// The least time that a segment of the last round waited in a queue, or 0 if uneven ACKs
    /// explain that.
    #[inline]
    pub fn queue(&self) -> u32 {
        self.queue.delay()
    }

    /// Ends any probe, and gives up for good what [`State::Down`] gives up for a while. It keeps a
    /// segment in each round trip, with which to see the queue go.
    #[cold]
    pub fn give_way(&mut self, flow: &Flow) {
        match self.state {
            State::Startup => self.start_drain(),
            State::Refill | State::Up { .. } => self.start_down(flow),
            _ => (),
        }
        // With a BDP of a segment or two it would probe in every round, which lifts the bound below.
        self.wait.rest();
        let (gain, _) = State::Down.gains();
        let least = Bandwidth::new(1, self.min_rtt.get().unwrap_or(0));
        // The samples of the next round are still of the old rate, and would undo the second alone.
        self.bounds.bandwidth = self.bandwidth().times(gain).max(least);
        self.max_bandwidth.limit(self.bounds.bandwidth);
        // Against the new rate, all that the old one delivered would pass for a burst.
        self.aggregation.restart(flow.now);
    }

    /// What it believes of the path.
    #[inline]
    pub fn estimate(&self, flow: &Flow) -> Estimate {
        let (pacing_gain, window_gain) = self.state.gains();
        Estimate {
            rate: self.bandwidth().to_rate(flow.mss),
            rtt: self.min_rtt.get().unwrap_or(0),
            pacing_gain: pacing_gain.to_fixed(),
            window_gain: window_gain.to_fixed(),
        }
    }

    #[inline]
    fn unchanged(&self, flow: &Flow) -> Control {
        Control {
            window: flow.window,
            pacing_rate: self.pacing.bytes_over(PACED_PART_OF_A_SECOND, flow.mss),
            holds_back: matches!(self.state, State::ProbeRtt { .. }),
            confers: false,
        }
    }

    /// Until the pipe is full, a low estimate says more of the application (section 5.6.2).
    #[inline]
    fn pace(&mut self, gain: Gain) {
        let rate = self.bandwidth().times(gain);
        if self.has_filled_pipe || rate > self.pacing {
            self.pacing = rate.max(Bandwidth::SLOWEST);
        }
    }

    /// Sections 5.6.4.2 and 5.6.4.5 to 5.6.4.7.
    #[inline]
    fn next_window(&mut self, flow: &Flow, acked: u32) -> u32 {
        let before = match core::mem::take(&mut self.restores_window) {
            true => flow.window.max(self.prior_window),
            false => flow.window,
        };
        let (_, gain) = self.state.gains();
        let extra = self.aggregation.get();
        let most = self.padded(gain.of(self.bdp()).saturating_add(extra));
        let window = match before.saturating_add(acked) {
            grown if self.has_filled_pipe => grown.min(most),
            grown if before < most || flow.delivered < INITIAL_WINDOW => grown,
            _ => before,
        };
        let cap = match self.state {
            State::Startup | State::Drain { .. } => u32::MAX,
            State::Down | State::Refill | State::Up { .. } => self.bounds.long_term,
            State::Cruise => self.bounds.with_headroom(),
            State::ProbeRtt { .. } => self.bounds.with_headroom().min(self.probe_rtt_window()),
        };
        window.min(cap).min(self.bounds.short_term).max(MIN_WINDOW)
    }

    fn start_recovery(&mut self, window: u32) {
        self.save_window(window);
        if !core::mem::replace(&mut self.is_recovering, true) {
            self.undo = Undo {
                bounds: self.bounds,
                probe: None,
            };
        }
    }

    fn save_window(&mut self, window: u32) {
        let is_reduced = self.is_recovering || matches!(self.state, State::ProbeRtt { .. });
        self.prior_window = window.max(if is_reduced { self.prior_window } else { 0 });
    }

    #[inline]
    fn bandwidth(&self) -> Bandwidth {
        self.max_bandwidth.get().min(self.bounds.bandwidth)
    }

    #[inline]
    fn bdp_at(&self, bandwidth: Bandwidth) -> u32 {
        (self.min_rtt.get()).map_or(INITIAL_WINDOW, |rtt| bandwidth.over(rtt))
    }

    #[inline]
    fn bdp(&self) -> u32 {
        self.bdp_at(self.bandwidth())
    }

    /// What it means to have in flight.
    #[inline]
    fn target(&self, flow: &Flow) -> u32 {
        self.bdp().min(flow.window)
    }

    #[inline]
    fn probe_rtt_window(&self) -> u32 {
        (self.bdp() / 2).max(MIN_WINDOW)
    }

    /// Allows for offloads, and lets even a small probe add something.
    #[inline]
    fn padded(&self, segments: u32) -> u32 {
        let padded = segments.max(self.quantum.saturating_mul(HELD_BATCHES));
        match self.state {
            State::Up { .. } => padded.saturating_add(QUANTUM_SEGMENTS),
            _ => padded,
        }
    }
}
