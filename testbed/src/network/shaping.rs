// SPDX-License-Identifier: GPL-2.0

//! The `tc` commands that give a wire its link's properties.
//!
//! Data passes netem for loss and delay, then a token bucket and its queue. Jitter is on the way
//! back, and so is all the delay unless the scenario [delays data](Scenario::delays_data).
//! In a fabric the way back is a link of its own.

use fastrand::Rng;

use crate::agent::protocol::Change;
use crate::scenario::{bounds::MIN_RATE, Link, LinkState, Queue, Scenario, HEADERS, PACKET};

use super::layout::End;

/// The token bucket's handle, `2:`, by which the queue is sampled.
pub const SHAPER_HANDLE: u32 = 2 << 16;

const NO_LIMIT: u32 = 10_000_000;
/// A late timer must not cost tokens, so a bucket holds this many seconds of them.
const SLACK: f64 = 100e-6;
/// A bucket that waits for tokens does not notice a new rate. One that may wait longer than this
/// is woken.
const LONG_WAIT: f64 = 0.002;

fn micros(seconds: f64) -> String {
    format!("{:.0}us", seconds * 1e6)
}

fn queue(link: &Link, rate: f64) -> String {
    let (packets, threshold) = (link.buffer_at(rate).ceil(), micros(link.threshold_at(rate)));
    let codel = format!("fq_codel limit {packets} memory_limit 2000mb drop_batch 1");
    match link.queue {
        Queue::Droptail => format!("pfifo limit {packets}"),
        // CoDel's own target is out of reach, which leaves its plain threshold.
        Queue::Ecn => {
            format!("{codel} flows 1 target 1000s interval 1000s ce_threshold {threshold}")
        }
        Queue::FqCodel => format!("{codel} target {threshold} noecn"),
        Queue::Red => {
            let low = (link.threshold_at(rate) * rate / 8.0).max(2.0 * PACKET);
            format!(
                "red limit {:.0} min {low:.0} max {:.0} avpkt {PACKET} burst {:.0} \
                 bandwidth {rate:.0}bit probability 0.1",
                packets * PACKET,
                3.0 * low,
                (5.0 * low / (3.0 * PACKET)).ceil() + 1.0,
            )
        }
    }
}

/// What one end of a wire does: at first, and then at given times.
#[derive(Default)]
pub(super) struct Shaping {
    pub setup: Vec<String>,
    pub changes: Vec<(f64, Change)>,
}

/// A link on its wire.
pub(super) struct Shaper<'a> {
    pub scenario: &'a Scenario,
    pub index: usize,
    pub ends: [&'a End; 2],
}

impl Shaper<'_> {
    /// For the end that sends data, and for the other.
    pub fn shape(&self, random: &mut Rng) -> [Shaping; 2] {
        let [mut forward, mut backward] = [Shaping::default(), Shaping::default()];
        let (times, mut before) = (self.times(), self.scenario.link_at(self.index, 0.0));
        let length =
            |step: usize| times.get(step + 1).unwrap_or(&self.scenario.duration) - times[step];
        backward
            .setup
            .extend(self.way_back("replace", before, random.u32(..)));
        backward.setup.extend(self.reverse_bucket());
        forward.setup.extend(self.netem("replace", before, random));
        forward
            .setup
            .extend(self.bucket("replace", before, length(0)));

        for (step, &at) in times.iter().enumerate().skip(1) {
            let state = self.scenario.link_at(self.index, at);
            let change = |command: String| (at, Change::Tc(command));
            if self.link().trace.is_none()
                || (LinkState {
                    rate: before.rate,
                    ..state
                }) != before
            {
                forward
                    .changes
                    .extend(self.netem("change", state, random).map(change));
            }
            if state.delay != before.delay {
                backward
                    .changes
                    .extend(self.way_back("change", state, random.u32(..)).map(change));
            }
            if let Some(old) = before.rate.filter(|_| state.rate != before.rate) {
                forward.changes.extend(
                    self.bucket("change", state, length(step))
                        .into_iter()
                        .map(change),
                );
                if self.follows_rates() && PACKET * 8.0 > old * LONG_WAIT {
                    forward
                        .changes
                        .push((at + LONG_WAIT / 2.0, Change::Wake(self.ends[1].address)));
                }
            }
            before = state;
        }
        [forward, backward]
    }

    fn link(&self) -> &Link {
        &self.scenario.links[self.index]
    }

    fn follows_rates(&self) -> bool {
        self.link().step_at(0.0).rate.is_some()
    }

    /// The start, and each time at which the link changes.
    fn times(&self) -> Vec<f64> {
        let events = self
            .scenario
            .events
            .iter()
            .filter(|event| event.link == self.index && event.at > 0.0);
        let steps = self
            .link()
            .trace
            .iter()
            .flat_map(|trace| trace.changes(self.scenario.duration));
        let mut times: Vec<f64> = events
            .map(|event| event.at)
            .chain(steps)
            .chain([0.0])
            .collect();
        times.sort_by(f64::total_cmp);
        times
    }

    fn delays_data(&self) -> bool {
        self.scenario.delays_data() && self.scenario.is_delayed(self.index)
    }

    fn has_netem(&self) -> bool {
        self.scenario.is_lossy(self.index) || self.delays_data()
    }

    fn root(&self) -> String {
        match self.link().wire_rate {
            true => "root".into(),
            false => format!("root stab overhead -{HEADERS}"),
        }
    }

    /// With a rate, netem keeps packets in order when their delay varies.
    fn netem(&self, verb: &str, state: LinkState, random: &mut Rng) -> Option<String> {
        let (device, loss) = (
            &self.ends[0].device,
            if state.up { state.loss * 100.0 } else { 100.0 },
        );
        let jitter = match self.scenario.fabric {
            Some(_) => format!(" {}", micros(self.link().jitter.min(state.delay))),
            None => String::new(),
        };
        let order = match self.link().access.reorder {
            0.0 => format!("{jitter} rate 1000gbit"),
            reorder => format!(" {}", micros(reorder)),
        };
        let delay = self
            .delays_data()
            .then(|| format!(" delay {}{order}{}", micros(state.delay), self.slots()));
        self.has_netem().then(|| {
            format!(
                "qdisc {verb} dev {device} handle 1: {} netem limit {NO_LIMIT} loss {loss:.8}% seed {}{}",
                self.root(),
                random.u32(..),
                delay.unwrap_or_default()
            )
        })
    }

    /// The bucket and its queue, for a state that lasts for `length`.
    fn bucket(&self, verb: &str, state: LinkState, length: f64) -> Vec<String> {
        let (link, device) = (self.link(), &self.ends[0].device);
        let (Some(mut rate), Some(mean)) = (state.rate, link.rate) else {
            return Vec::new();
        };
        let (mut burst, mut sized_for) = ((rate / 8.0 * SLACK).max(2.0 * (PACKET + HEADERS)), rate);
        if self.follows_rates() {
            // Each change fills the bucket. With room for one packet, that gives away half of one.
            (burst, sized_for) = (1600.0 + rate / 8.0 * SLACK, mean);
            rate = (rate - 4.0 * link.packet() / length)
                .max(rate / 2.0)
                .max(MIN_RATE);
        }
        burst = burst.max(rate / 8.0 * link.access.bucket.unwrap_or(0.0));
        let parent = if self.has_netem() {
            "parent 1:1".into()
        } else {
            self.root()
        };
        // The bucket passes its limit on to a FIFO below it, in that FIFO's own unit.
        let limit = link.buffer_at(sized_for).ceil();
        let bucket = format!("qdisc {verb} dev {device} handle 2: {parent} tbf rate {rate:.0}bit burst {burst:.0} limit {limit}");
        let queue = match verb {
            "change" if self.follows_rates() => return vec![bucket],
            // The number of flows is fixed once a queue exists.
            "change" => queue(link, sized_for).replace(" flows 1", ""),
            _ => queue(link, sized_for),
        };
        vec![
            bucket,
            format!("qdisc {verb} dev {device} handle 3: parent 2:1 {queue}"),
        ]
    }

    fn way_back(&self, verb: &str, state: LinkState, seed: u32) -> Option<String> {
        let delay = if self.delays_data() {
            state.delay
        } else {
            2.0 * state.delay
        };
        let (delay, jitter) = (micros(delay), micros(delay.min(2.0 * self.link().jitter)));
        (self.scenario.is_delayed(self.index) && self.scenario.fabric.is_none()).then(|| {
            format!(
                "qdisc {verb} dev {} handle 1: root netem limit {NO_LIMIT} \
                 delay {delay} {jitter} rate 1000gbit{} seed {seed}",
                self.ends[1].device,
                self.slots()
            )
        })
    }

    fn slots(&self) -> String {
        let slots = |(least, most): (f64, f64)| format!(" slot {} {}", micros(least), micros(most));
        self.link().access.bursts.map(slots).unwrap_or_default()
    }

    /// Its queue is as long in time as that of the data.
    fn reverse_bucket(&self) -> Option<String> {
        let link = self.link();
        let rate = link.access.reverse_rate?;
        let burst = (rate / 8.0 * SLACK).max(2.0 * (PACKET + HEADERS));
        let packets = link
            .rate
            .map_or(f64::from(NO_LIMIT), |_| link.buffer_at(rate));
        let limit = (packets * (PACKET + HEADERS)).clamp(burst, f64::from(i32::MAX));
        Some(format!(
            "qdisc replace dev {} handle 4: parent 1:1 tbf rate {rate:.0}bit burst {burst:.0} limit {limit:.0}",
            self.ends[1].device
        ))
    }
}
