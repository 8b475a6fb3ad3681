// SPDX-License-Identifier: GPL-2.0

//! What is sent over a set of links, and the best that physics allows it.

use clap::ValueEnum;
use fastrand::Rng;

use super::links::{draw, three_digits, Link};
use crate::analysis::stats::mean;
use crate::scenario::{Application, Scenario, HEADERS, PACKET};

/// MPTCP's option in a full packet.
const OPTION: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Load {
    /// One endless transfer: its rate
    Bulk,
    /// One new connection after another: their mean time
    Download,
    /// Responses on one connection: their mean time
    Responses,
    /// Thirty frames a second: the 95th percentile of their delay
    Video,
    /// Fifty small packets a second: likewise
    Voice,
    /// Keystrokes that come back: likewise
    Echo,
    /// Small requests, answered beside a bulk transfer: likewise
    Requests,
    /// Twenty endless transfers at once: their total rate
    Many,
}

impl Load {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// A scenario but for its name and contenders. The flow `app` is the one that is measured.
    pub(super) fn scenario(self, links: &[Link], seed: u64) -> String {
        let random = &mut Rng::with_seed(seed ^ self as u64);
        let fastest = links.iter().map(Link::sure_rate).fold(0.0, f64::max) / 8.0;
        let message = |size: f64, period: f64| {
            format!(
                r#", message = "{} B", period = "{}s", nodelay = true"#,
                three_digits(size).round(),
                three_digits(period)
            )
        };
        let (keys, measure, seconds) = match self {
            Self::Bulk => (String::new(), "rate", 16.0),
            Self::Download => {
                let size = draw((0.3e6, 10e6), random)
                    .min(three_digits(fastest))
                    .round();
                (
                    format!(r#", arrivals = "sequential", size = "{size} B", pause = "200ms""#),
                    "mean",
                    8.0,
                )
            }
            Self::Responses => {
                let size = draw((50e3, 1e6), random).min(fastest / 4.0);
                (
                    message(size, (4.0 * size / fastest).max(0.25)),
                    "mean",
                    12.0,
                )
            }
            Self::Video => (
                message(
                    (draw((0.2, 0.6), random) * fastest).min(2.5e6) / 30.0,
                    1.0 / 30.0,
                ),
                "p95",
                12.0,
            ),
            Self::Voice => (message(160.0, 0.02), "p95", 20.0),
            Self::Echo => (message(40.0, 0.1) + ", echo = true", "p95", 40.0),
            Self::Requests => (message(200.0, 0.05) + ", echo = true", "p95", 12.0),
            Self::Many => (
                r#", count = 20, connect = "0s", start = "1s""#.into(),
                "total",
                10.0,
            ),
        };
        // Slow start alone can take a dozen round trips.
        let duration = links
            .iter()
            .map(|link| 50.0 * link.rtt)
            .fold(seconds, f64::max)
            .ceil();
        let warmup = if self == Self::Download {
            0.0
        } else {
            duration / 4.0
        };

        let paths: Vec<&String> = links.iter().map(|link| &link.name).collect();
        let mut flows = vec![format!(r#"{{ name = "app", paths = {paths:?}{keys} }}"#)];
        flows.extend(
            (self == Self::Requests).then(|| format!(r#"{{ name = "bulk", paths = {paths:?} }}"#)),
        );
        let row = |link: &Link| {
            format!(
                r#"{{ name = "{}", from = "s", to = "d", {} }}"#,
                link.name, link.keys
            )
        };
        let list = |rows: Vec<String>| {
            rows.iter()
                .fold(String::new(), |text, row| text + "  " + row + ",\n")
        };
        format!(
            r#"hosts = "default"
rates = "wire"
duration = "{duration}s"
warmup = "{warmup}s"
interval = "0.25s"
figure = [{{ name = "result", title = "{measure}", of = "app.{measure}" }}]

link = [
{}]

flow = [
{}]

event = [
{}]
"#,
            list(links.iter().map(row).collect()),
            list(flows),
            list(
                links
                    .iter()
                    .flat_map(|link| link.events(duration))
                    .collect()
            ),
        )
    }
}

/// The least time in which `bytes` cross `paths`, each a rate in bytes a second and a delay.
fn least_time(bytes: f64, mut paths: Vec<(f64, f64)>) -> f64 {
    paths.sort_by(|a, b| a.1.total_cmp(&b.1));
    let over_nearest = |count: usize| {
        let (rates, in_flight): (Vec<f64>, Vec<f64>) = paths[..count]
            .iter()
            .map(|&(rate, delay)| (rate, rate * delay))
            .unzip();
        (bytes + in_flight.iter().sum::<f64>()) / rates.iter().sum::<f64>()
    };
    (1..=paths.len())
        .map(over_nearest)
        .fold(f64::INFINITY, f64::min)
}

/// The figure, in Mbit/s or milliseconds, on links at their mean rates that lose and queue nothing.
pub(super) fn physical_limit(scenario: &Scenario) -> f64 {
    let (from, to) = (scenario.warmup, scenario.duration);
    let path = |link: usize| {
        let moments = (0..1000).map(|n| from + (to - from) * (f64::from(n) + 0.5) / 1e3);
        let wire =
            mean(moments.filter_map(|time| scenario.link_at(link, time).rate)).unwrap_or(0.0);
        (
            wire / 8.0 * (PACKET - OPTION) / (PACKET + HEADERS),
            scenario.links[link].delay,
        )
    };
    let paths: Vec<(f64, f64)> = (0..scenario.links.len()).map(path).collect();
    let nearest = paths
        .iter()
        .map(|path| path.1)
        .fold(f64::INFINITY, f64::min);
    match &scenario.flows[0].application {
        None => paths.iter().map(|path| path.0 * 8e-6).sum(),
        Some(Application::Messages { size, echo, .. }) => {
            1e3 * (least_time(*size as f64, paths) + if *echo { nearest } else { 0.0 })
        }
        // The handshake comes first.
        Some(Application::Series { sizes, .. }) => {
            1e3 * (2.0 * nearest + least_time(sizes.mean(), paths))
        }
    }
}

#[test]
fn a_far_path_helps_only_what_outlasts_its_delay() {
    let paths = vec![(1000.0, 0.5), (1000.0, 0.1)];
    assert_eq!(least_time(100.0, paths.clone()), 0.2);
    // 900 bytes on the near path, and 500 on the far one.
    assert_eq!(least_time(1400.0, paths), 1.0);
}
