// SPDX-License-Identifier: GPL-2.0

//! An experiment, checked and in base units: bits per second, seconds and bytes.
//!
//! Results store these types as JSON, so a change to one is a change to that format.

mod access;
mod algorithm;
mod application;
pub mod bounds;
mod event;
mod fabric;
mod figure;
mod files;
mod flow;
mod link;
mod measure;
mod paper;
mod read;
mod scale;
mod sizes;
mod source;
#[cfg(test)]
mod tests;
mod trace;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use access::Access;
pub use algorithm::{our_schedulers, Algorithm, SinglePath};
pub use application::{Application, Arrivals, SocketOptions, MIN_TIMED_SIZE};
pub use event::Event;
pub use fabric::{Fabric, Matrix, Pattern, Shape};
pub use figure::{Expectation, Figure, Target};
pub use files::bundled_trace;
pub use flow::{Flow, MAX_PATHS};
pub use link::{Link, Queue};
pub use measure::{Measure, Quantity};
pub use sizes::Sizes;
pub use source::{bundled_names, bundled_text, Override, Source, Variant};

/// The TCP payload of a full packet, in bytes.
pub const PACKET: f64 = 1448.0;
/// Ethernet, IPv4, and TCP with timestamps.
pub const HEADERS: f64 = 66.0;

/// What a scenario does not use is left out of its results, which so keep their ids.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scenario {
    pub name: String,
    pub title: String,
    pub description: String,
    /// The case and the overrides that made this variant of the file.
    pub variant: String,
    pub duration: f64,
    /// Means leave out the time before this.
    pub warmup: f64,
    /// The time between samples.
    pub interval: f64,
    /// Each connection starts up to this much late.
    pub start_jitter: f64,
    /// What the file's rates were divided by.
    pub scale: f64,
    /// Whether hosts delay acknowledgements and batch segments, as they do unless told otherwise.
    #[serde(default, skip_serializing_if = "is_default")]
    pub default_hosts: bool,
    /// In segments. `None` is the kernel's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub initial_window: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fabric: Option<Fabric>,
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub flows: Vec<Flow>,
    /// In order of time.
    pub events: Vec<Event>,
    pub figures: Vec<Figure>,
    pub expectations: Vec<Expectation>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub name: String,
    pub sysctls: BTreeMap<String, String>,
}

/// A link at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinkState {
    pub rate: Option<f64>,
    pub delay: f64,
    pub loss: f64,
    pub up: bool,
}

impl Scenario {
    /// The state of a link once the events up to `time` have happened.
    pub fn link_at(&self, link: usize, time: f64) -> LinkState {
        let (own, traced) = (&self.links[link], self.links[link].step_at(time));
        let first = LinkState {
            rate: traced.rate.or(own.rate),
            delay: traced.delay.unwrap_or(own.delay),
            loss: traced.loss.unwrap_or(own.loss),
            up: true,
        };
        let events = self
            .events
            .iter()
            .filter(|e| e.link == link && e.at <= time);
        events.fold(first, |state, event| LinkState {
            rate: event.rate.or(state.rate),
            delay: event.delay.unwrap_or(state.delay),
            loss: event.loss.unwrap_or(state.loss),
            up: event.up.unwrap_or(state.up),
        })
    }

    /// Whether the link ever loses packets other than from its queue.
    pub fn is_lossy(&self, link: usize) -> bool {
        let loses = |e: &Event| e.link == link && (e.loss.is_some() || e.up.is_some());
        self.links[link].loss > 0.0 || self.events.iter().any(loses)
    }

    /// Whether the link ever delays packets other than in its queue.
    pub fn is_delayed(&self, link: usize) -> bool {
        self.links[link].delay > 0.0
            || !is_default(&self.links[link].access)
            || self
                .events
                .iter()
                .any(|e| e.link == link && e.delay.is_some())
    }

    /// Whether data takes its half of each round trip. A bulk sender cannot tell, and a run is
    /// quicker with all the delay on the way back.
    pub fn delays_data(&self) -> bool {
        self.default_hosts
            || self.fabric.is_some()
            || self.links.iter().any(|link| !is_default(&link.access))
            || self.flows.iter().any(|flow| flow.application.is_some())
    }

    /// Whether any queue sets ECN marks.
    pub fn marks(&self) -> bool {
        self.links
            .iter()
            .any(|link| link.rate.is_some() && link.queue == Queue::Ecn)
    }

    /// The round-trip time of a path with empty queues.
    pub fn base_rtt(&self, path: &[usize]) -> f64 {
        path.iter().map(|&link| 2.0 * self.links[link].delay).sum()
    }

    pub fn sender(&self, flow: &Flow) -> usize {
        self.links[flow.paths[0][0]].from
    }

    pub fn receiver(&self, flow: &Flow) -> usize {
        self.links[flow.paths[0][flow.paths[0].len() - 1]].to
    }

    /// The times at which a link or the set of flows changes, with the start and the end.
    pub fn changes(&self) -> Vec<f64> {
        let flows = self.flows.iter().flat_map(|flow| [flow.start, flow.stop]);
        let events = self.events.iter().map(|event| event.at);
        let mut times: Vec<f64> = events.chain(flows).chain([0.0, self.duration]).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }

    /// A line for each link or, in a fabric, for each kind of them.
    pub fn describe_links(&self) -> Vec<String> {
        let Some(fabric) = &self.fabric else {
            let line = |link: &Link| format!("link {}, {}", link.name, link.describe(&self.nodes));
            return self.links.iter().map(line).collect();
        };
        let mut kinds: BTreeMap<Vec<String>, Vec<&String>> = BTreeMap::new();
        for link in &self.links {
            kinds.entry(link.properties()).or_default().push(&link.name);
        }
        let line = |(properties, names): (Vec<String>, Vec<&String>)| {
            format!(
                "links such as {} ({}): {}",
                names[0],
                names.len(),
                properties.join(", ")
            )
        };
        std::iter::once(fabric.describe())
            .chain(kinds.into_iter().map(line))
            .collect()
    }

    /// The name and the variant.
    pub fn label(&self) -> String {
        match self.variant.as_str() {
            "" => self.name.clone(),
            variant => format!("{} ({variant})", self.name),
        }
    }
}
