// SPDX-License-Identifier: GPL-2.0

//! `[[event]]`.

use anyhow::{bail, Result};
use serde::{Deserialize, Serialize};

use super::bounds;
use super::link::{read_delay, Link};
use crate::input::{find, units, Item};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub at: f64,
    pub link: usize,
    pub rate: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay: Option<f64>,
    pub loss: Option<f64>,
    pub up: Option<bool>,
}

impl Event {
    pub(super) fn read(item: &Item, links: &[Link], duration: f64) -> Result<Self> {
        const KEYS: [&str; 8] = [
            "name", "at", "link", "rate", "delay", "rtt", "loss", "state",
        ];
        let fields = item.fields("an event", &KEYS)?;
        let state = |text: &str| match text.to_lowercase().as_str() {
            "up" => Ok(true),
            "down" => Ok(false),
            _ => bail!("a link's state is \"up\" or \"down\", not `{text}`"),
        };
        let event = Self {
            at: fields.need("at")?.read(units::time)?,
            link: find(
                fields.need("link")?,
                "link",
                links.iter().map(|link| &link.name),
            )?,
            rate: fields.read("rate", bounds::rate)?,
            delay: read_delay(fields)?,
            loss: fields.read("loss", bounds::loss)?,
            up: fields.read("state", state)?,
        };
        fields.at("at").require(
            event.at < duration,
            "the event comes after the scenario's end",
        )?;
        let changes = event.rate.or(event.delay).or(event.loss).is_some() || event.up.is_some();
        item.require(changes, "an event needs `rate`, `delay`, `loss` or `state`")?;
        let link = &links[event.link];
        let shaped = event.rate.is_none() || link.rate.is_some();
        fields
            .at("rate")
            .require(shaped, "the link needs a `rate` to start with")?;
        let traced = link.step_at(0.0);
        for (key, both) in [
            ("rate", event.rate.and(traced.rate)),
            ("delay", event.delay.and(traced.delay)),
            ("loss", event.loss.and(traced.loss)),
        ] {
            fields
                .at(key)
                .require(both.is_none(), format!("the link's trace sets its {key}"))?;
        }
        Ok(event)
    }
}
