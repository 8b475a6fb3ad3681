// SPDX-License-Identifier: GPL-2.0

//! A scenario from nothing but the rates and round trips of someone's links.

use anyhow::{bail, ensure, Context, Result};
use clap::ValueEnum;

use crate::input::units;
use crate::scenario::{bounds, Algorithm};

/// What every ratio is taken to.
const BASELINES: [&str; 2] = ["tcp", "cubic"];
const USUAL: [&str; 4] = ["bbr", "cubic+earliest", "bbr+earliest", "mpcubic"];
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
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OwnLink {
    rate: f64,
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
        let parts: Vec<&str> = text
            .split('/')
            .map(str::trim)
            .filter(|part| !part.eq_ignore_ascii_case("s"))
            .collect();
        let [rate, rtt, more @ ..] = &parts[..] else {
            bail!("a link is a rate and a round trip, as in 80mbit/8ms");
        };
        let mut link = Self {
            rate: bounds::rate(rate)?,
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

    fn row(&self, name: &str) -> String {
        let buffer = match self
            .buffer
            .unwrap_or(Buffer::Seconds(self.rtt.max(USUAL_BUFFER)))
        {
            Buffer::Seconds(time) => format!("{}ms", time * 1e3),
            Buffer::Packets(count) => format!("{count} packets"),
            Buffer::Bytes(size) => format!("{size} B"),
        };
        format!(
            r#"  {{ name = "{name}", from = "you", to = "peer", rate = "{} Mbit", rtt = "{}ms", buffer = "{buffer}", loss = "{}%" }},"#,
            self.rate / 1e6,
            self.rtt * 1e3,
            self.loss.unwrap_or(0.0) * 100.0
        )
    }
}

impl Load {
    /// Sizes shrink to suit the fastest link, which carries `rate` bytes a second.
    fn case(self, rate: f64) -> String {
        let (name, settings, measure) = match self {
            Self::Bulk => return r#"  { name = "bulk" },"#.into(),
            Self::Download => {
                let size = rate.min(10e6).ceil();
                (
                    "download",
                    format!(r#"arrivals = "sequential", size = "{size} B", pause = "200ms""#),
                    "median",
                )
            }
            Self::Video => {
                let size = (rate / 60.0).clamp(16.0, 33e3).ceil();
                (
                    "video",
                    format!(r#"message = "{size} B", period = "33ms", nodelay = true"#),
                    "p99",
                )
            }
        };
        format!(
            r#"  {{ name = "{name}", set = {{ flow.app = {{ {settings} }}, figure.result = {{ title = "{measure}", of = "app.{measure}" }} }} }},"#
        )
    }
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
    let cases: Vec<String> = wanted.map(|load| load.case(fastest)).collect();
    let mut contenders = BASELINES.map(String::from).to_vec();
    match asked {
        [] => contenders.extend(USUAL.map(String::from)),
        _ => contenders.extend(asked.iter().map(ToString::to_string)),
    }
    // Slow start alone can take a dozen round trips.
    let duration = links
        .iter()
        .map(|link| 60.0 * link.rtt)
        .fold(20.0, f64::max)
        .ceil();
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
