// SPDX-License-Identifier: GPL-2.0

//! A scenario from nothing but the rates and round trips of someone's links.

use std::collections::BTreeSet;

use anyhow::{bail, ensure, Context, Result};
use clap::ValueEnum;

use crate::input::units;
use crate::scenario::{bounds, Algorithm};

/// What every ratio is taken to.
const BASELINES: [&str; 2] = ["tcp", "cubic"];
const USUAL: [&str; 5] = ["bbr", "cubic+earliest", "bbr+earliest", "mpcubic", "mpbbr"];
/// Seconds of queue. Access links commonly have at least this much.
const USUAL_BUFFER: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Load {
    /// One endless transfer
    Bulk,
    /// One new connection after another
    Download,
    /// Thirty frames a second
    Video,
    /// Keystrokes that come back
    Echo,
    /// Video, while the first link is dead for four seconds
    Outage,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OwnLink {
    rate: f64,
    uplink: Option<f64>,
    rtt: f64,
    buffer: Option<Buffer>,
    loss: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Buffer {
    Seconds(f64),
    Packets(f64),
    Bytes(f64),
}

impl Buffer {
    fn parse(text: &str) -> Option<Self> {
        let time = || units::time(text).ok().map(Self::Seconds);
        let size = || units::size(text).ok().map(Self::Bytes);
        units::packets(text)
            .map(Self::Packets)
            .or_else(time)
            .or_else(size)
    }
}

impl OwnLink {
    pub fn parse(text: &str) -> Result<Self> {
        // The slash of Mbit/s separates nothing.
        let text = text.replace("/s:", ":");
        let parts: Vec<&str> = text
            .split('/')
            .map(str::trim)
            .filter(|part| !part.eq_ignore_ascii_case("s"))
            .collect();
        let [rate, rtt, more @ ..] = &parts[..] else {
            bail!("a link is a rate and a round trip, as in 80mbit/8ms");
        };
        let (rate, uplink) = rate
            .split_once(':')
            .map_or((*rate, None), |(down, up)| (down, Some(up)));
        let mut link = Self {
            rate: bounds::rate(rate.trim())?,
            uplink: uplink.map(|rate| bounds::rate(rate.trim())).transpose()?,
            rtt: 2.0 * bounds::half_rtt(rtt)?,
            buffer: None,
            loss: None,
        };
        for part in more {
            let unknown =
                || format!("`{part}` is neither a loss like 0.1% nor a buffer like 400ms or 64KB");
            ensure!(units::number(part).is_err(), unknown());
            let repeated = match part.ends_with('%') {
                true => link.loss.replace(bounds::loss(part)?).is_some(),
                false => link
                    .buffer
                    .replace(Buffer::parse(part).with_context(unknown)?)
                    .is_some(),
            };
            ensure!(!repeated, "a link has one buffer and one loss");
        }
        Ok(link)
    }

    /// The same link, for data that goes up.
    pub fn upwards(self) -> Self {
        Self {
            rate: self.uplink.unwrap_or(self.rate),
            uplink: self.uplink.and(Some(self.rate)),
            ..self
        }
    }

    fn row(&self, name: &str) -> String {
        let buffer = match self
            .buffer
            .unwrap_or(Buffer::Seconds(self.rtt.max(USUAL_BUFFER)))
        {
            Buffer::Seconds(time) => format!("{}ms", time * 1e3),
            Buffer::Packets(count) => format!("{count} packets"),
            Buffer::Bytes(size) => format!("{size} B"),
        };
        let back = self
            .uplink
            .map(|rate| format!(r#", reverse_rate = "{} Mbit""#, rate / 1e6));
        format!(
            r#"  {{ name = "{name}", from = "you", to = "peer", rate = "{} Mbit", rtt = "{}ms", buffer = "{buffer}", loss = "{}%"{} }},"#,
            self.rate / 1e6,
            self.rtt * 1e3,
            self.loss.unwrap_or(0.0) * 100.0,
            back.unwrap_or_default()
        )
    }
}

impl Load {
    /// Sizes shrink to suit the fastest link, which carries `rate` bytes a second.
    fn case(self, rate: f64, duration: f64) -> String {
        let (download, frame) = (
            rate.min(10e6).ceil(),
            (rate / 60.0).clamp(16.0, 33e3).ceil(),
        );
        let video = format!(r#"message = "{frame} B", period = "33ms", nodelay = true"#);
        let (name, settings, measure) = match self {
            Self::Bulk => return r#"  { name = "bulk" },"#.into(),
            Self::Download => (
                "download",
                format!(r#"arrivals = "sequential", size = "{download} B", pause = "200ms""#),
                "median",
            ),
            Self::Video => ("video", video, "p99"),
            Self::Echo => (
                "echo",
                r#"message = "40 B", period = "100ms", nodelay = true, echo = true"#.into(),
                "p95",
            ),
            Self::Outage => ("outage", video, "worst"),
        };
        let event = |at: f64, state: &str| {
            format!(r#"{{ at = "{at}s", link = "link1", state = "{state}" }}"#)
        };
        let events = match self {
            Self::Outage => format!(
                ", event = [{}, {}]",
                event(duration / 2.0, "down"),
                event(duration / 2.0 + 4.0, "up")
            ),
            _ => String::new(),
        };
        format!(
            r#"  {{ name = "{name}", set = {{ flow.app = {{ {settings} }}, figure.result = {{ title = "{measure}", of = "app.{measure}" }}{events} }} }},"#
        )
    }
}

/// The baselines, those that were asked for, and each of their controls on each single path.
fn contenders(asked: &[Algorithm]) -> Vec<String> {
    let named: Vec<String> = match asked {
        [] => USUAL.map(String::from).into(),
        _ => asked.iter().map(ToString::to_string).collect(),
    };
    let controls = named
        .iter()
        .filter_map(|it| it.split(['+', ':', '@']).next());
    let singles: BTreeSet<String> = controls
        .filter(|&it| it != "cubic")
        .map(|it| format!("{it}@each"))
        .collect();
    BASELINES
        .map(String::from)
        .into_iter()
        .chain(singles)
        .chain(named.clone())
        .collect()
}

/// The text of a scenario file.
pub fn scenario(links: &[OwnLink], loads: &[Load], asked: &[Algorithm]) -> String {
    let names: Vec<String> = (1..=links.len())
        .map(|number| format!("link{number}"))
        .collect();
    let rows: Vec<String> = links
        .iter()
        .zip(&names)
        .map(|(link, name)| link.row(name))
        .collect();
    let fastest = links.iter().map(|link| link.rate / 8.0).fold(0.0, f64::max);
    let wanted = Load::value_variants()
        .iter()
        .filter(|load| loads.contains(load));
    // Slow start alone can take a dozen round trips.
    let duration = links
        .iter()
        .map(|link| 60.0 * link.rtt)
        .fold(20.0, f64::max)
        .ceil();
    let cases: Vec<String> = wanted.map(|load| load.case(fastest, duration)).collect();
    let contenders = contenders(asked);
    format!(
        r#"version = 1
title = "Your links"
description = "One connection between hosts with the kernel's defaults. The first link opens it."
cc = {contenders:?}
hosts = "default"
rates = "wire"
duration = "{duration}s"

link = [
{}
]

flow = [{{ name = "app", paths = {names:?} }}]

figure = [{{ name = "result", title = "rate", of = "app.rate" }}]

case = [
{}
]
"#,
        rows.join("\n"),
        cases.join("\n")
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Source;

    #[test]
    fn links_become_a_scenario() {
        let links =
            ["80Mbit/s/8ms", "30mbit/70ms/0.1%/400ms"].map(|link| OwnLink::parse(link).unwrap());
        let text = scenario(&links, Load::value_variants(), &[]);
        let variants = Source::parse("t", &text)
            .unwrap()
            .variants(&[], &[])
            .unwrap();
        let far = &variants[2].scenario.links[1];
        assert_eq!((far.rate, far.delay, far.loss), (Some(30e6), 0.035, 0.001));
        // 400 ms of 30 Mbit/s, in frames of 1514 bytes.
        assert_eq!(far.buffer.ceil(), 991.0);
    }

    #[test]
    fn an_uplink_rate_is_the_way_back_or_with_upload_the_way_there() {
        let link = OwnLink::parse("20Mbit/s:4 Mbit/s/20ms").unwrap();
        assert_eq!((link.rate, link.uplink), (20e6, Some(4e6)));
        assert_eq!(
            (link.upwards().rate, link.upwards().uplink),
            (4e6, Some(20e6))
        );
    }

    #[test]
    fn each_control_runs_on_single_paths_too() {
        let asked = ["bbr+earliest", "cubic+redundant"].map(|it| Algorithm::parse(it).unwrap());
        assert_eq!(contenders(&asked)[..3], ["tcp", "cubic", "bbr@each"]);
    }

    #[test]
    fn a_bad_link_names_its_fault() {
        for (link, cause) in [
            ("80mbit", "a rate and a round trip"),
            ("8ms/80mbit", "8ms"),
            ("80mbit/8ms/40", "`40` is neither"),
            ("80mbit/8ms/1%/2%", "one loss"),
            ("80mbit/8ms/200%", "more than 100%"),
        ] {
            let error = OwnLink::parse(link).unwrap_err().to_string();
            assert!(error.contains(cause), "{link}: {error}");
        }
    }
}
