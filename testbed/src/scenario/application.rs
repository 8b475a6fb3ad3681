// SPDX-License-Identifier: GPL-2.0

//! The keys of `[[flow]]` that say how an application uses its sockets.

use anyhow::{ensure, Context, Result};
use serde::{Deserialize, Serialize};

use super::files::Files;
use super::is_default;
use super::sizes::Sizes;
use crate::input::units::{self, show_exact};
use crate::input::{Fields, Item};

pub(super) const KEYS: [&str; 11] = [
    "message",
    "period",
    "echo",
    "arrivals",
    "sizes",
    "pause",
    "lead",
    "sndbuf",
    "rcvbuf",
    "notsent_lowat",
    "nodelay",
];

/// The least that is timed. A transfer carries its own start and size in so many bytes.
pub const MIN_TIMED_SIZE: u64 = 16;

/// Traffic whose pieces are timed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Application {
    /// On one connection, `size` bytes fall due each `period`.
    Messages {
        size: u64,
        period: f64,
        /// Whether the receiver sends each back, and it is timed until the sender has read that.
        #[serde(default, skip_serializing_if = "is_default")]
        echo: bool,
    },
    /// Each transfer has a new connection.
    Series {
        arrivals: Arrivals,
        sizes: Sizes,
        /// How long before the transfer its connection opens.
        #[serde(default, skip_serializing_if = "is_default")]
        lead: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Arrivals {
    /// This long after the last one is confirmed.
    Sequential {
        pause: f64,
    },
    Poisson {
        per_second: f64,
    },
}

fn timed_size(text: &str) -> Result<f64> {
    let size = units::size(text)?;
    ensure!(
        (MIN_TIMED_SIZE as f64..=1e15).contains(&size),
        "what is timed is from 16 bytes to 1000 TB"
    );
    Ok(size)
}

impl Application {
    pub(super) fn read(fields: Fields, files: &Files) -> Result<Option<Self>> {
        if let Some(size) = fields.read("message", timed_size)? {
            let others = ["arrivals", "size", "sizes", "pause", "lead", "app_rate"];
            fields.forbid(&others, "does not go with `message`")?;
            let echo = fields.get("echo").map_or(Ok(false), Item::flag)?;
            if echo {
                fields.forbid(
                    &["receiver_cc"],
                    "does not go with `echo`, where both ends send",
                )?;
            }
            let period = fields.need("period")?.read(units::time)?;
            fields
                .at("period")
                .require(period >= 1e-4, "a period is at least 0.1 ms")?;
            return Ok(Some(Self::Messages {
                size: size as u64,
                period,
                echo,
            }));
        }
        fields.forbid(&["period", "echo"], "needs `message`")?;
        let Some(arrivals) = fields.get("arrivals") else {
            return fields
                .forbid(&["sizes", "pause", "lead"], "needs `arrivals`")
                .map(|()| None);
        };
        fields.forbid(&["connect", "app_rate"], "does not go with `arrivals`")?;
        let sizes = match (fields.read("size", timed_size)?, fields.get("sizes")) {
            (Some(size), None) => Sizes::always(size),
            (None, Some(sizes)) => files.sizes(sizes)?,
            _ => return Err(arrivals.error("`arrivals` needs one of `size` and `sizes`")),
        };
        let arrivals = Arrivals::read(arrivals, fields)?;
        let lead = fields.read("lead", units::time)?.unwrap_or(0.0);
        Ok(Some(Self::Series {
            arrivals,
            sizes,
            lead,
        }))
    }

    pub fn is_echo(&self) -> bool {
        matches!(self, Self::Messages { echo: true, .. })
    }

    /// How many pieces it times in a second, at most, on a path with this round trip.
    pub(super) fn pace(&self, rtt: f64) -> f64 {
        match *self {
            Self::Messages { period, .. } => 1.0 / period,
            Self::Series {
                arrivals: Arrivals::Poisson { per_second },
                ..
            } => per_second,
            Self::Series {
                arrivals: Arrivals::Sequential { pause },
                ..
            } => 1.0 / (pause + 2.0 * rtt).max(1e-4),
        }
    }

    /// Spreads Poisson arrivals over `count` connections.
    pub(super) fn share_among(&mut self, count: usize) {
        if let Self::Series {
            arrivals: Arrivals::Poisson { per_second },
            ..
        } = self
        {
            *per_second /= count.max(1) as f64;
        }
    }

    pub(super) fn shrink(&mut self, k: f64) {
        match self {
            Self::Messages { size, .. } => {
                *size = ((*size as f64 / k).ceil() as u64).max(MIN_TIMED_SIZE)
            }
            Self::Series { sizes, .. } => sizes.0.iter_mut().for_each(|point| point.0 /= k),
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Messages { size, period, echo } => {
                let echoed = if *echo { ", echoed" } else { "" };
                format!("{size} bytes every {} ms{echoed}", show_exact(period * 1e3))
            }
            Self::Series {
                arrivals,
                sizes,
                lead,
            } => {
                let when = match arrivals {
                    Arrivals::Sequential { pause } => {
                        format!("{} ms after one another", show_exact(pause * 1e3))
                    }
                    Arrivals::Poisson { per_second } => {
                        format!("{} a second", show_exact(*per_second))
                    }
                };
                let early = match lead {
                    0.0 => String::new(),
                    lead => format!(", opened {} ms early", show_exact(lead * 1e3)),
                };
                format!(
                    "new connections of {:.0} bytes on average, {when}{early}",
                    sizes.mean()
                )
            }
        }
    }
}

impl Arrivals {
    fn read(item: &Item, fields: Fields) -> Result<Self> {
        if item.text()?.eq_ignore_ascii_case("sequential") {
            let pause = fields.read("pause", units::time)?.unwrap_or(0.0);
            return Ok(Self::Sequential { pause });
        }
        fields.forbid(&["pause"], "is for `arrivals = \"sequential\"`")?;
        let per_second = item.read(|text| {
            let found = units::frequency(text)
                .ok()
                .filter(|&frequency| frequency > 0.0);
            found.with_context(|| {
                format!(
                    "arrivals are \"sequential\", or a frequency such as \"20/s\", not `{text}`"
                )
            })
        })?;
        Ok(Self::Poisson { per_second })
    }
}

/// Sizes are as given to `setsockopt`, which doubles those of buffers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SocketOptions {
    pub sndbuf: Option<u32>,
    pub rcvbuf: Option<u32>,
    pub notsent_lowat: Option<u32>,
    pub nodelay: bool,
}

impl SocketOptions {
    pub(super) fn read(fields: Fields) -> Result<Self> {
        let size = |text: &str| {
            let size = units::size(text)?;
            ensure!(
                (1.0..=1e9).contains(&size),
                "`{text}` is not from 1 byte to 1 GB"
            );
            Ok(size as u32)
        };
        Ok(Self {
            sndbuf: fields.read("sndbuf", size)?,
            rcvbuf: fields.read("rcvbuf", size)?,
            notsent_lowat: fields.read("notsent_lowat", size)?,
            nodelay: fields.get("nodelay").map_or(Ok(false), Item::flag)?,
        })
    }

    pub(super) fn shrink(&mut self, k: f64) {
        for size in [&mut self.sndbuf, &mut self.rcvbuf, &mut self.notsent_lowat] {
            *size = size.map(|size| (f64::from(size) / k).ceil() as u32);
        }
    }

    pub fn describe(&self) -> impl Iterator<Item = String> {
        let sizes = [
            ("SO_SNDBUF", self.sndbuf),
            ("SO_RCVBUF", self.rcvbuf),
            ("TCP_NOTSENT_LOWAT", self.notsent_lowat),
        ];
        let sizes = sizes
            .into_iter()
            .filter_map(|(name, size)| Some(format!("{name} {}", size?)));
        sizes.chain(self.nodelay.then(|| "TCP_NODELAY".into()))
    }
}
