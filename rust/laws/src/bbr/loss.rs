// SPDX-License-Identifier: GPL-2.0

//! What loss does to the model (sections 5.5.10 and 5.5.11).
//!
//! Linux does not note, for each segment, what was in flight and lost when it left. So losses are
//! counted over a round trip that begins with the first of them.

use super::state::State;
use super::units::{Bandwidth, Gain, Round};
use super::{Bbr, MIN_WINDOW};
use crate::{Flow, Sample};

/// A probe has gone too far if it loses one segment in this many.
const LOSS_THRESHOLD: u32 = 50;
/// No round takes away more than CUBIC's cut does.
const BETA: Gain = Gain::percent(70);
/// The part of the long-term bound that is left to other flows while cruising.
const HEADROOM: Gain = Gain::percent(15);
/// Startup ends on loss only if it came in this many separate places.
const STARTUP_LOSS_EVENTS: u8 = 6;

/// The limits that loss has set. None at first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    /// What was in flight when a probe lost too much.
    pub(super) long_term: u32,
    /// What was delivered in the last lossy round. A probe lifts both.
    pub(super) short_term: u32,
    pub(super) bandwidth: Bandwidth,
}

impl Bounds {
    pub(super) const NONE: Self = Self {
        long_term: u32::MAX,
        short_term: u32::MAX,
        bandwidth: Bandwidth::UNLIMITED,
    };

    #[inline]
    pub(super) fn lift_short_term(&mut self) {
        *self = Self {
            long_term: self.long_term,
            ..Self::NONE
        };
    }

    #[inline]
    pub(super) fn with_headroom(&self) -> u32 {
        match self.long_term {
            u32::MAX => u32::MAX,
            bound => bound.saturating_sub(HEADROOM.of(bound)).max(MIN_WINDOW),
        }
    }
}

/// What a round trip has brought so far.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Signals {
    round: Round,
    lost: u32,
    /// The ACKs that revealed those.
    events: u8,
    /// Whether there was more loss than the path has by itself.
    is_congested: bool,
    /// The highest rate, and the most that one sample delivered.
    bandwidth: Bandwidth,
    delivered: u32,
}

impl Signals {
    #[inline]
    pub(super) fn starting_at(flow: &Flow) -> Self {
        Self {
            round: Round::starting_at(flow.delivered),
            ..Self::default()
        }
    }
}

/// What to go back to if a loss turns out to be none.
#[derive(Clone, Copy, Debug)]
pub(super) struct Undo {
    pub(super) bounds: Bounds,
    /// The probe that the loss ended.
    pub(super) probe: Option<Probe>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Probe {
    Startup,
    Up,
}

impl Bbr {
    /// Takes the segments that have been marked lost since the last ACK.
    #[cold]
    pub(super) fn on_losses(&mut self, flow: &Flow, sample: &Sample, lost: u32) {
        if self.signals.lost == 0 {
            self.signals.round = Round::starting_at(flow.delivered);
        }
        self.signals.lost = self.signals.lost.saturating_add(lost);
        self.signals.events = self.signals.events.saturating_add(1);
        // All that was in flight with the acknowledged segment has since arrived or been lost.
        let arrived = match sample.interval {
            0 => sample.prior_in_flight,
            _ => flow.delivered.wrapping_sub(sample.prior_delivered),
        };
        let flight = arrived.saturating_add(self.signals.lost);
        let excess = (self.signals.lost).saturating_sub(self.background.explains(flight));
        self.signals.is_congested |= excess > 0;
        if self.is_probe_in_flight && excess > flight / LOSS_THRESHOLD {
            // What exceeds the threshold did not fit in the path.
            let fitted = flight.saturating_sub(excess.saturating_sub(flight / LOSS_THRESHOLD));
            self.on_probe_too_high(flow, (!sample.is_app_limited).then_some(fitted));
        }
    }

    /// The draft leaves the answer to ECN open. Here a mark counts as too much loss.
    pub(super) fn on_mark(&mut self, flow: &Flow) {
        self.signals.is_congested = true;
        if self.is_probe_in_flight || matches!(self.state, State::Startup) {
            self.on_probe_too_high(flow, Some(flow.in_flight));
        }
    }

    /// Section 5.5.10.2.
    fn on_probe_too_high(&mut self, flow: &Flow, fitted: Option<u32>) {
        (self.was_too_high, self.is_probe_in_flight) = (true, false);
        if let Some(fitted) = fitted {
            self.bounds.long_term = fitted.max(BETA.of(self.target(flow)));
        }
        match self.state {
            State::Startup => self.start_drain(),
            State::Up { .. } => {
                self.undo.probe = Some(Probe::Up);
                self.start_down(flow);
            }
            _ => (),
        }
    }

    /// Takes a sample of the delivery rate, which may end the round of losses.
    #[inline]
    pub(super) fn update_signals(&mut self, flow: &Flow, sample: &Sample, rate: Bandwidth) {
        let delivered = flow.delivered.wrapping_sub(sample.prior_delivered);
        self.signals.bandwidth = self.signals.bandwidth.max(rate);
        self.signals.delivered = self.signals.delivered.max(delivered);
        if self.signals.round.is_ended_by(sample.prior_delivered) {
            if self.signals.is_congested {
                self.end_congested_round(flow);
            }
            self.signals = Signals {
                bandwidth: rate,
                delivered,
                ..Signals::starting_at(flow)
            };
        }
    }

    #[cold]
    fn end_congested_round(&mut self, flow: &Flow) {
        let signals = self.signals;
        match self.state {
            // Section 5.3.1.3.
            State::Startup => {
                let flight = signals.delivered.saturating_add(signals.lost);
                let excess = signals
                    .lost
                    .saturating_sub(self.background.explains(flight));
                if signals.events >= STARTUP_LOSS_EVENTS && excess > flight / LOSS_THRESHOLD {
                    self.undo.probe = Some(Probe::Startup);
                    self.bounds.long_term = self.bdp().max(signals.delivered);
                    self.start_drain();
                }
            }
            State::Refill | State::Up { .. } => (),
            // Section 5.5.10.3.
            _ => {
                let window = match self.bounds.short_term {
                    u32::MAX => flow.window,
                    bound => bound,
                };
                self.bounds.bandwidth = signals.bandwidth.max(self.bandwidth().times(BETA));
                self.bounds.short_term = signals.delivered.max(BETA.of(window));
            }
        }
    }

    /// Section 5.5.11.2.
    pub(super) fn undo_losses(&mut self, flow: &Flow) {
        let (now, before) = (self.bounds, self.undo.bounds);
        self.bounds = Bounds {
            long_term: now.long_term.max(before.long_term),
            short_term: now.short_term.max(before.short_term),
            bandwidth: now.bandwidth.max(before.bandwidth),
        };
        self.signals = Signals::starting_at(flow);
        self.plateau = Default::default();
        match (self.undo.probe.take(), self.state) {
            (Some(Probe::Startup), State::ProbeRtt { .. }) => self.has_filled_pipe = false,
            (Some(Probe::Startup), _) => self.start_over(),
            (None, _) | (_, State::ProbeRtt { .. } | State::Up { .. }) => (),
            (Some(Probe::Up), _) => self.start_refill(flow),
        }
    }
}
