// SPDX-License-Identifier: GPL-2.0

//! BBR for each subflow, but one BBR flow's share of a queue that several of them pass.
//!
//! Let x be a subflow's estimate of its bandwidth, t that of its round trip, and q the least delay
//! in a queue that it met in its last round. It compares itself with those of its group that have
//! a greater x/t, in each round in which either has a queue:
//!
//! ```text
//! agreement += 1   if one of them has a q within a factor of 2 of its own, up to 16
//! agreement -= 1   if none has
//! x = 0.9 x        if agreement > 8, and q is neither 0 nor falling
//! ```
//!
//! In a common queue all meet the same delay. So the best subflow stays a whole BBR flow, and the
//! others keep only what it and its rivals leave. On a link of its own a subflow's queue seldom
//! matches a sibling's. It also goes when the subflow slows down, so a wrong guess costs little.

use super::group;
use crate::bbr::{Bbr, State, NOISE};
use crate::params::{Kind, Parameter, Value, Values, MAX_GROUP};
use crate::{Control, Estimate, Event, Flow, Note, Path, Paths, RateLaw, Sample, View};

const GROUP: usize = 0;
/// The most agreement that is kept. Half of it is more rounds than two probes can overlap by chance.
const MEMORY: u8 = 16;
/// The segments that one ACK waits for.
const BATCH: u32 = 2;

/// Multipath BBR.
#[derive(Clone, Debug)]
pub struct Mpbbr {
    bbr: Bbr,
    /// The rounds in which its queue matched a better sibling's, less those in which it did not.
    agreement: u8,
    /// Its q in the round before.
    queue: u32,
}

impl Mpbbr {
    /// What the subflow is doing.
    pub fn state(&self) -> State {
        self.bbr.state()
    }
}

impl RateLaw for Mpbbr {
    const NAME: &'static str = "mpbbr";
    const PARAMETERS: &'static [Parameter] = &[Parameter::per_path(
        "group",
        Kind::UpTo(MAX_GROUP),
        Value::whole(0),
    )];

    #[inline]
    fn new(flow: &Flow, rtt: u32) -> Self {
        Self {
            bbr: Bbr::new(flow, rtt),
            agreement: 0,
            queue: 0,
        }
    }

    #[inline]
    fn on_ack(&mut self, flow: &Flow, sample: &Sample) -> Control {
        self.bbr.on_ack(flow, sample)
    }

    #[inline]
    fn on_event(&mut self, flow: &Flow, event: Event) -> Control {
        self.bbr.on_event(flow, event)
    }

    #[inline]
    fn confer(&mut self, view: &View<'_, impl Paths>, flow: &Flow) {
        let own = view.own;
        let leads = |other: &Path| {
            let merit = |rate: u64, rtt: u32| u128::from(rate).wrapping_mul(rtt.into());
            merit(other.rate.0, own.rtt) > merit(own.rate.0, other.rtt)
        };
        let ours = group::word(&own);
        let before = core::mem::replace(&mut self.queue, ours);
        let matches = |other: Path| {
            let longer = ours.max(group::word(&other));
            // Twin links take equally long to send a batch, and the handshake's round trip lacks that.
            let batch = other.rate.time_for(flow.mss.saturating_mul(BATCH));
            let is_queue = longer > batch.max(own.rtt.min(other.rtt) / NOISE);
            is_queue.then_some(ours.min(group::word(&other)) >= longer / 2)
        };
        self.agreement = match group::siblings(view)
            .filter(leads)
            .filter_map(matches)
            .max()
        {
            Some(true) => self.agreement.saturating_add(1).min(MEMORY),
            Some(false) => self.agreement.saturating_sub(1),
            None => return,
        };
        if self.agreement > MEMORY / 2 && ours > before.saturating_sub(own.rtt / NOISE) {
            self.bbr.give_way(flow);
        }
    }

    /// Its q.
    #[inline]
    fn note(&self, parameters: &Values) -> Note {
        group::note(parameters.get(GROUP), self.bbr.queue())
    }

    #[inline]
    fn estimate(&self, flow: &Flow) -> Estimate {
        self.bbr.estimate(flow)
    }
}
