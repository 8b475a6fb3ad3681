// SPDX-License-Identifier: GPL-2.0

//! `[[link]]`.

use anyhow::{bail, ensure, Context, Result};
use serde::{Deserialize, Serialize};

use super::access::{self, Access};
use super::files::Files;
use super::trace::{Step, Trace};
use super::{bounds, is_default, Node, HEADERS, PACKET};
use crate::input::{suggest, units, Fields, Item};

const MIN_QUEUE: f64 = 16.0;
const MAX_QUEUE: f64 = 1e6;
/// Seconds. A link whose rate swings buffers deeply, so that it has something to send in a good moment.
const TRACED_BUFFER: f64 = 0.25;
/// Enough to stop flows from locking into one phase, and too little to move the round-trip time.
const DEFAULT_JITTER: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Queue {
    Droptail,
    Red,
    /// Marks every packet that waited longer than a threshold.
    Ecn,
    FqCodel,
}

impl Queue {
    const ALL: [Self; 4] = [Self::Droptail, Self::Red, Self::Ecn, Self::FqCodel];

    pub fn name(self) -> &'static str {
        match self {
            Self::Droptail => "droptail",
            Self::Red => "red",
            Self::Ecn => "ecn",
            Self::FqCodel => "fq_codel",
        }
    }

    pub(super) fn parse(text: &str) -> Result<Self> {
        Ok(
            match text.to_lowercase().replace(['-', '_', ' '], "").as_str() {
                "droptail" | "taildrop" | "fifo" | "pfifo" => Self::Droptail,
                "red" => Self::Red,
                "ecn" | "ecnstep" | "step" => Self::Ecn,
                "fqcodel" => Self::FqCodel,
                _ => bail!(
                    "unknown queue `{text}`; {}",
                    suggest(text, Self::ALL.map(Self::name))
                ),
            },
        )
    }
}

/// Carries data from one node to another, and its acknowledgements back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub name: String,
    pub from: usize,
    pub to: usize,
    /// `None` is no limit. What a trace sets, the link has the mean of.
    pub rate: Option<f64>,
    /// Whether the rate counts headers, and not just TCP payload.
    #[serde(default, skip_serializing_if = "is_default")]
    pub wire_rate: bool,
    /// One way.
    pub delay: f64,
    pub jitter: f64,
    pub loss: f64,
    pub queue: Queue,
    /// The queue's size in packets; 0 until the default is filled in.
    pub buffer: f64,
    /// The wait at which the queue starts to mark or drop; 0 until the default is filled in.
    pub threshold: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trace: Option<Trace>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub access: Access,
}

/// What a link takes from the top level of its scenario.
#[derive(Clone, Copy)]
pub(super) struct Defaults {
    pub queue: Queue,
    pub wire_rate: bool,
    pub duration: f64,
}

/// `delay`, or half of `rtt`.
pub(super) fn read_delay(fields: Fields) -> Result<Option<f64>> {
    match (
        fields.read("delay", bounds::delay)?,
        fields.read("rtt", bounds::half_rtt)?,
    ) {
        (Some(_), Some(_)) => Err(fields.at("rtt").error("give `delay` or `rtt`, not both")),
        (delay, half_rtt) => Ok(delay.or(half_rtt)),
    }
}

fn packet_size(wire_rate: bool) -> f64 {
    if wire_rate {
        PACKET + HEADERS
    } else {
        PACKET
    }
}

/// An amount of queue, given as packets, as a time at `rate`, or as a size.
fn packets(text: &str, rate: f64, packet: f64) -> Result<f64> {
    let packets = (units::packets(text))
        .or(units::time(text)
            .ok()
            .map(|time| time * rate / 8.0 / packet))
        .or(units::size(text).ok().map(|size| size / packet))
        .with_context(|| format!("`{text}` is not like \"100 packets\", \"5ms\" or \"64KB\""))?;
    ensure!(
        packets > 0.0 && packets <= MAX_QUEUE,
        "`{text}`: a queue is up to a million packets"
    );
    Ok(packets)
}

/// The keys that describe one direction of any link, a fabric's too.
pub(super) const PROPERTIES: [&str; 8] = [
    "rate",
    "delay",
    "jitter",
    "loss",
    "queue",
    "buffer",
    "threshold",
    "trace",
];

impl Link {
    pub(super) fn read(
        item: &Item,
        defaults: Defaults,
        files: &Files,
        mut node: impl FnMut(&Item) -> Result<usize>,
    ) -> Result<Self> {
        let keys = [
            &["name", "from", "to", "rtt"][..],
            &PROPERTIES,
            &access::KEYS,
        ]
        .concat();
        let fields = item.fields("a link", &keys)?;
        let (from, to) = (node(fields.need("from")?)?, node(fields.need("to")?)?);
        fields
            .at("to")
            .require(from != to, "a link joins two different nodes")?;

        let packet = packet_size(defaults.wire_rate);
        let trace = fields
            .get("trace")
            .map(|item| files.trace(item, packet, defaults.duration))
            .transpose()?;
        let traced = |of: fn(&Step) -> Option<f64>| trace.as_ref()?.mean(of);
        let delay = traced(|step| step.delay)
            .or(read_delay(fields)?)
            .unwrap_or(0.0);
        let jitter = fields
            .read("jitter", units::time)?
            .unwrap_or(delay * DEFAULT_JITTER);
        fields
            .at("jitter")
            .require(jitter <= delay, "the jitter exceeds the delay")?;

        let mean_rate = traced(|step| step.rate).map(|rate| rate.max(bounds::MIN_RATE));
        let rate = mean_rate.or(fields.read("rate", bounds::rate)?);
        if rate.is_none() {
            fields.forbid(
                &["queue", "buffer", "threshold"],
                "needs a `rate`: without one no queue forms",
            )?;
        }
        let speed = rate.unwrap_or(1.0);
        let amount = |key: &str| fields.read(key, |text| packets(text, speed, packet));
        let (mut buffer, threshold) = (amount("buffer")?, amount("threshold")?);
        let queue = fields
            .read("queue", Queue::parse)?
            .unwrap_or(defaults.queue);
        // A bare name keeps the default that scenarios of its day were written for.
        let is_described = fields.get("trace").is_some_and(|item| item.text().is_err());
        if let (None, Some(mean), true, Queue::Droptail) = (buffer, mean_rate, is_described, queue)
        {
            let time = TRACED_BUFFER.max(2.0 * delay);
            buffer = Some((time * mean / 8.0 / packet).clamp(MIN_QUEUE, MAX_QUEUE));
        }
        let unreachable = threshold
            .zip(buffer)
            .is_some_and(|(threshold, all)| threshold >= all);
        let cause = "the threshold must be below the buffer";
        fields
            .at("threshold")
            .require(queue == Queue::Droptail || !unreachable, cause)?;
        Ok(Self {
            name: fields.need("name")?.name()?,
            from,
            to,
            rate,
            wire_rate: defaults.wire_rate,
            delay,
            jitter,
            loss: traced(|step| step.loss)
                .or(fields.read("loss", bounds::loss)?)
                .unwrap_or(0.0),
            queue,
            buffer: buffer.unwrap_or(0.0),
            threshold: threshold.map_or(0.0, |packets| packets * packet * 8.0 / speed),
            trace,
            access: Access::read(fields)?,
        })
    }

    /// The bytes that a full packet takes of the rate.
    pub fn packet(&self) -> f64 {
        packet_size(self.wire_rate)
    }

    /// What its trace sets at `time`.
    pub fn step_at(&self, time: f64) -> Step {
        self.trace
            .as_ref()
            .map(|trace| trace.at(time))
            .unwrap_or_default()
    }

    /// Sizes the queue for `rtt`, the longest round trip of the paths through it.
    pub(super) fn fill_defaults(&mut self, rtt: f64) {
        let Some(rate) = self.rate else { return };
        let per_packet = self.packet() * 8.0 / rate;
        if self.threshold == 0.0 {
            let usual = match self.queue {
                Queue::FqCodel => 0.005f64.max(2.0 * per_packet),
                Queue::Red => (rtt / 4.0).max(5.0 * per_packet),
                Queue::Droptail | Queue::Ecn => (rtt / 2.0).max(5.0 * per_packet),
            };
            self.threshold = match self.buffer {
                0.0 => usual,
                buffer => usual.min(buffer * per_packet / 4.0),
            };
        }
        if self.buffer == 0.0 {
            let time = match self.queue {
                Queue::Droptail => rtt,
                Queue::Red => 8.0 * self.threshold,
                Queue::Ecn | Queue::FqCodel => 20.0 * self.threshold.max(rtt / 2.0),
            };
            self.buffer = (time / per_packet).clamp(MIN_QUEUE, MAX_QUEUE);
        }
    }

    /// At another rate the queue keeps its length in time, but does not shrink to nothing.
    pub fn buffer_at(&self, rate: f64) -> f64 {
        (self.buffer * rate / self.rate.unwrap_or(rate))
            .clamp(self.buffer.min(MIN_QUEUE), MAX_QUEUE)
    }

    /// Likewise the threshold, which stays at five packets or more if it began so.
    pub fn threshold_at(&self, rate: f64) -> f64 {
        let at_first = self.threshold * self.rate.unwrap_or(rate);
        self.threshold
            .max(at_first.min(5.0 * self.packet() * 8.0) / rate)
    }

    pub fn describe(&self, nodes: &[Node]) -> String {
        let (from, to) = (&nodes[self.from].name, &nodes[self.to].name);
        format!("{from} to {to}: {}", self.properties().join(", "))
    }

    pub fn properties(&self) -> Vec<String> {
        let mut parts = Vec::new();
        if let Some(rate) = self.rate {
            parts.push(format!("{} Mbit/s", units::show_exact(rate / 1e6)));
            parts.push(match self.queue {
                Queue::Droptail => format!("droptail {:.0} packets", self.buffer.ceil()),
                queue => format!(
                    "{} at {} ms",
                    queue.name(),
                    units::show_exact(self.threshold * 1e3)
                ),
            });
        }
        if self.delay > 0.0 || parts.is_empty() {
            parts.push(format!(
                "{} ms each way",
                units::show_exact(self.delay * 1e3)
            ));
        }
        if self.loss > 0.0 {
            parts.push(format!("{}% loss", units::show_exact(self.loss * 100.0)));
        }
        parts.extend(self.access.describe());
        parts.extend(
            self.trace
                .iter()
                .map(|trace| format!("means of {}", trace.name)),
        );
        parts
    }
}
