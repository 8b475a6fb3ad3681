// SPDX-License-Identifier: GPL-2.0

//! What can be measured, and of what.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::Scenario;
use crate::input::suggest;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    Rate,
    Total,
    Window,
    Rtt,
    Retransmissions,
    Convergence,
    Completion,
    Slowest,
    Jain,
    Unfairness,
    Utilisation,
    Queue,
    Delay,
    Median,
    P95,
    P99,
    Worst,
    Mean,
    Finished,
    Unfinished,
    Wait,
    Resent,
    Sharing,
    Loss,
    Deviation,
    WindowConvergence,
}

/// Each quantity's name, its unit, and whether it is had of the whole network (n), a flow (f), a
/// flow with times (t), a flow that keeps its connections (k), a path (p), a link (l) or the
/// links that leave a tier of a fabric (s).
const QUANTITIES: [(Quantity, &str, &str, &str); 26] = [
    (Quantity::Rate, "rate", "Mbit/s", "fp"),
    (Quantity::Total, "total", "Mbit/s", "nfpl"),
    (Quantity::Window, "window", "segments", "fp"),
    (Quantity::Rtt, "rtt", "ms", "fp"),
    (
        Quantity::Retransmissions,
        "retransmissions",
        "segments",
        "fp",
    ),
    (Quantity::Convergence, "convergence", "s", "fp"),
    (Quantity::Completion, "completion", "s", "f"),
    (Quantity::Slowest, "slowest", "s", "f"),
    (Quantity::Jain, "jain", "", "nf"),
    (Quantity::Unfairness, "unfairness", "%", "n"),
    (Quantity::Utilisation, "utilisation", "%", "ls"),
    (Quantity::Queue, "queue", "packets", "ls"),
    (Quantity::Delay, "delay", "ms", "ls"),
    (Quantity::Median, "median", "ms", "t"),
    (Quantity::P95, "p95", "ms", "t"),
    (Quantity::P99, "p99", "ms", "t"),
    (Quantity::Worst, "worst", "ms", "t"),
    (Quantity::Mean, "mean", "ms", "t"),
    (Quantity::Finished, "finished", "", "t"),
    (Quantity::Unfinished, "unfinished", "", "t"),
    (Quantity::Wait, "wait", "ms", "k"),
    (Quantity::Resent, "resent", "%", "k"),
    (Quantity::Sharing, "sharing", "siblings", "p"),
    (Quantity::Loss, "loss", "%", "ls"),
    (Quantity::Deviation, "deviation", "ms", "t"),
    (Quantity::WindowConvergence, "window_convergence", "s", "p"),
];

impl Quantity {
    fn entry(self) -> &'static (Self, &'static str, &'static str, &'static str) {
        &QUANTITIES[self as usize]
    }

    /// Whether it is taken from the times of messages or transfers.
    pub fn is_timing(self) -> bool {
        self.entry().3 == "t"
    }
}

/// A quantity of something, written as in `mptcp.2.rate`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Measure {
    pub quantity: Quantity,
    pub flow: Option<usize>,
    pub path: Option<usize>,
    pub link: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tier: Option<usize>,
    /// The least and most bytes of the transfers that count.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sizes: Option<(u64, u64)>,
}

impl Measure {
    /// Everything that can be measured in `scenario`.
    pub fn all(scenario: &Scenario) -> Vec<Self> {
        let mut subjects = vec![('n', None, None, None)];
        for (index, flow) in scenario.flows.iter().enumerate() {
            let timed = flow.application.is_some() || flow.size.is_some();
            let kinds = [
                Some('f'),
                timed.then_some('t'),
                (!flow.is_series()).then_some('k'),
            ];
            subjects.extend(
                kinds
                    .into_iter()
                    .flatten()
                    .map(|kind| (kind, Some(index), None, None)),
            );
            subjects.extend((0..flow.paths.len()).map(|path| ('p', Some(index), Some(path), None)));
        }
        let limited = (0..scenario.links.len()).filter(|&link| scenario.links[link].rate.is_some());
        subjects.extend(limited.map(|link| ('l', None, None, Some(link))));
        let tiers = scenario
            .fabric
            .as_ref()
            .map_or(0, |fabric| fabric.tiers().len());
        subjects.extend((0..tiers).map(|tier| ('s', None, None, Some(tier))));
        let of = |(kind, flow, path, place): (char, _, _, Option<usize>)| {
            let quantities = QUANTITIES
                .iter()
                .filter(move |entry| entry.3.contains::<char>(kind));
            quantities.map(move |&(quantity, ..)| Self {
                quantity,
                flow,
                path,
                link: place.filter(|_| kind == 'l'),
                tier: place.filter(|_| kind == 's'),
                sizes: None,
            })
        };
        subjects.into_iter().flat_map(of).collect()
    }

    /// The links that it is of.
    pub fn links(&self, scenario: &Scenario) -> Vec<usize> {
        let Some((fabric, tier)) = scenario.fabric.as_ref().zip(self.tier) else {
            return self.link.into_iter().collect();
        };
        let nodes = &fabric.tiers()[tier].nodes;
        (0..scenario.links.len())
            .filter(|&link| nodes.contains(&scenario.links[link].from))
            .collect()
    }

    pub fn unit(&self) -> &'static str {
        self.quantity.entry().2
    }

    pub fn name(&self, scenario: &Scenario) -> String {
        let parts = [
            self.flow.map(|flow| scenario.flows[flow].name.clone()),
            self.path.map(|path| (path + 1).to_string()),
            self.link.map(|link| scenario.links[link].name.clone()),
            self.tier
                .and_then(|tier| Some(scenario.fabric.as_ref()?.tiers()[tier].name.into())),
            Some(self.quantity.entry().1.to_owned()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(".")
    }

    pub(super) fn parse(text: &str, scenario: &Scenario) -> Result<Self> {
        let wanted = text.to_lowercase().replace(".utilization", ".utilisation");
        let all = Self::all(scenario);
        let names = || all.iter().map(|measure| measure.name(scenario));
        let index = names().position(|name| name == wanted);
        let unknown = || format!("nothing measures `{text}`; {}", suggest(&wanted, names()));
        Ok(all[index.with_context(unknown)?])
    }

    /// Whether a user wants more of it, less of it, or neither as such.
    pub fn more_is_better(&self) -> Option<bool> {
        let whole = self.path.is_none() && self.link.is_none();
        match self.quantity {
            Quantity::Rate | Quantity::Total | Quantity::Finished => whole.then_some(true),
            Quantity::Completion | Quantity::Slowest | Quantity::Wait | Quantity::Resent => {
                Some(false)
            }
            quantity => quantity.is_timing().then_some(false),
        }
    }
}
