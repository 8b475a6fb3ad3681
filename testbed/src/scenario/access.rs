// SPDX-License-Identifier: GPL-2.0

//! The keys of `[[link]]` for what sets access links apart from a laboratory's cables.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::bounds;
use crate::input::units::show_exact;
use crate::input::{Fields, Item};

pub(super) const KEYS: [&str; 4] = ["reverse_rate", "bursts", "reorder", "bucket"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Access {
    /// Of the way back, with headers. `None` is no limit.
    pub reverse_rate: Option<f64>,
    /// The least and the most time between the moments at which the link lets packets pass.
    pub bursts: Option<(f64, f64)>,
    /// How far each data packet's delay may differ from the link's, whatever the packet before did.
    pub reorder: f64,
    /// For how long unused rate is saved up. With a short buffer that makes a policer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bucket: Option<f64>,
}

fn read_bursts(item: &Item) -> Result<(f64, f64)> {
    let ([least @ most] | [least, most]) = item.list() else {
        return Err(item.error("`bursts` is a time, or two as in [\"2ms\", \"8ms\"]"));
    };
    let (least, most) = (least.read(bounds::delay)?, most.read(bounds::delay)?);
    item.require(
        least >= 1e-6 && least <= most,
        "`bursts` are at least 1 us apart, and the shorter time comes first",
    )?;
    Ok((least, most))
}

impl Access {
    pub(super) fn read(fields: Fields) -> Result<Self> {
        Ok(Self {
            reverse_rate: fields.read("reverse_rate", bounds::rate)?,
            bursts: fields.get("bursts").map(read_bursts).transpose()?,
            reorder: fields.read("reorder", bounds::delay)?.unwrap_or(0.0),
            bucket: fields.read("bucket", bounds::delay)?,
        })
    }

    /// With rates divided by `k`.
    pub(super) fn scaled(self, k: f64) -> Self {
        Self {
            reverse_rate: self
                .reverse_rate
                .map(|rate| (rate / k).max(bounds::MIN_RATE)),
            bursts: self
                .bursts
                .map(|(least, most)| (least * k.sqrt(), most * k.sqrt())),
            reorder: self.reorder * k.sqrt(),
            bucket: self.bucket.map(|time| time * k.sqrt()),
        }
    }

    pub(super) fn describe(&self) -> impl Iterator<Item = String> {
        let ms = |time: f64| show_exact(time * 1e3);
        let parts = [
            self.reverse_rate
                .map(|rate| format!("{} Mbit/s back", show_exact(rate / 1e6))),
            self.bursts
                .map(|(least, most)| format!("bursts {} to {} ms apart", ms(least), ms(most))),
            (self.reorder > 0.0).then(|| format!("reordering by {} ms", ms(self.reorder))),
            self.bucket
                .map(|time| format!("a bucket of {} ms", ms(time))),
        ];
        parts.into_iter().flatten()
    }
}
