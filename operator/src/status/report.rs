// SPDX-License-Identifier: GPL-2.0

//! The measurement. Its fields are those of `--json`.

use std::collections::{BTreeMap, HashMap};
use std::net::{IpAddr, SocketAddr};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use serde::Serialize;

use super::limit::{commonest, Limit, Look};
use crate::kernel::programs::Programs;
use crate::kernel::schedulers::{self, Row};
use crate::kernel::sockets::{MptcpInfo, Sockets, Tcp};
use crate::kernel::{sysctl, Kernel};

const VERSION: u32 = 1;
/// One look may fall between two bursts, so a limit is the commonest of several.
const LOOKS: u32 = 5;
const TIME: Duration = Duration::from_secs(1);

#[derive(Serialize)]
pub struct Report {
    version: u32,
    pub control: String,
    pub scheduler: String,
    pub links: Vec<Link>,
    pub connections: Vec<Connection>,
}

/// What links and subflows both have.
#[derive(Clone, Debug, Serialize)]
pub struct Traffic {
    /// `used`, `idle`, `backup`, `parked`, `draining` or `silent`; for a link also `unused`.
    pub state: String,
    pub sent_bps: f64,
    pub received_bps: f64,
    pub rtt_ms: Option<f64>,
    /// The share of the bytes sent that were retransmissions.
    pub loss: Option<f64>,
    pub limit: Limit,
    #[serde(skip)]
    bytes: [u64; 2],
}

#[derive(Serialize)]
pub struct Link {
    pub device: String,
    pub subflows: usize,
    #[serde(flatten)]
    pub traffic: Traffic,
    /// Our schedulers' totals, which outlive connections.
    pub totals: BTreeMap<&'static str, u64>,
}

#[derive(Serialize)]
pub struct Connection {
    pub number: u64,
    pub program: Option<String>,
    pub local: SocketAddr,
    pub remote: SocketAddr,
    pub fallback: bool,
    pub scheduler: String,
    pub subflows: Vec<Subflow>,
}

#[derive(Serialize)]
pub struct Subflow {
    pub device: String,
    pub local: SocketAddr,
    pub remote: SocketAddr,
    pub control: String,
    #[serde(flatten)]
    pub traffic: Traffic,
}

fn look(connection: &MptcpInfo, subflow: &Tcp, receive_window: u32) -> Look {
    let (info, mss) = (&subflow.info, u64::from(subflow.info.snd_mss));
    let given = connection
        .bytes_sent
        .saturating_sub(connection.bytes_retrans);
    let queued = connection.write_seq.wrapping_sub(connection.snd_una);
    let outstanding = given.saturating_sub(connection.bytes_acked).min(queued);
    Look {
        outstanding,
        // A fragment's worth may be on its way to a subflow.
        pending: (queued - outstanding) / mss.max(1) * mss,
        receive_window: receive_window.into(),
        unsent: info.notsent_bytes.into(),
        in_flight: u64::from(info.unacked) * mss,
        window: u64::from(info.snd_cwnd) * mss,
    }
}

/// What is seen of the subflows during the measurement, by their cookies.
#[derive(Default)]
struct History {
    first: HashMap<u64, Tcp>,
    limits: HashMap<u64, Vec<Limit>>,
    seconds: f64,
}

impl History {
    /// With the last look.
    fn record() -> Result<(Self, Sockets)> {
        let (mut sockets, start) = (Sockets::read()?, Instant::now());
        let mut history = Self::default();
        history
            .first
            .extend(sockets.tcp.drain(..).map(|it| (it.common.cookie, it)));
        for _ in 0..LOOKS {
            thread::sleep(TIME / LOOKS);
            (sockets, history.seconds) = (Sockets::read()?, start.elapsed().as_secs_f64());
            for (connection, info) in sockets.connections().filter_map(|it| Some((it, it.info?))) {
                // All subflows are told of one window, and an idle one has old news.
                let newest = sockets
                    .subflows(connection)
                    .min_by_key(|it| it.info.last_ack_recv);
                for subflow in sockets.subflows(connection) {
                    let limit =
                        look(&info, subflow, newest.map_or(0, |it| it.info.snd_wnd)).limit();
                    history
                        .limits
                        .entry(subflow.common.cookie)
                        .or_default()
                        .push(limit);
                }
            }
        }
        Ok((history, sockets))
    }

    fn traffic(&self, subflow: &Tcp, scheduled: Option<&Row>) -> Traffic {
        let counters = |it: &Tcp| {
            [
                it.info.bytes_acked,
                it.info.bytes_received,
                it.info.bytes_sent,
                it.info.bytes_retrans,
            ]
        };
        let (before, now) = (
            self.first
                .get(&subflow.common.cookie)
                .map_or([0; 4], counters),
            counters(subflow),
        );
        let [acked, received, sent, resent] =
            [0, 1, 2, 3].map(|at| now[at].saturating_sub(before[at]));
        let state = match scheduled
            .and_then(|row| row.get("state"))
            .map(String::as_str)
        {
            _ if subflow.info.retransmits > 0 => "silent",
            Some(trouble @ ("silent" | "draining")) => trouble,
            _ if subflow.is_backup && acked + received == 0 => "backup",
            Some("parked") if received == 0 => "parked",
            _ if acked + received == 0 => "idle",
            _ => "used",
        };
        Traffic {
            state: state.into(),
            sent_bps: (8.0 * acked as f64 / self.seconds).round(),
            received_bps: (8.0 * received as f64 / self.seconds).round(),
            // Only the end that sends has a fresh sample of its own.
            rtt_ms: Some(
                f64::from(match subflow.info.rcv_rtt {
                    rtt @ 1.. if sent == 0 && received != 0 => rtt,
                    _ => subflow.info.rtt,
                }) / 1e3,
            ),
            loss: share(resent, sent),
            limit: commonest(
                self.limits
                    .get(&subflow.common.cookie)
                    .map_or(&[], Vec::as_slice),
            ),
            bytes: [resent, sent],
        }
    }
}

fn share(part: u64, whole: u64) -> Option<f64> {
    (whole != 0).then(|| part as f64 / whole as f64)
}

impl Traffic {
    /// A link's, from its subflows'.
    fn sum(parts: &[&Self]) -> Self {
        let has = |state: &&str| parts.iter().any(|it| it.state == *state);
        let state = ["used", "draining", "silent", "parked", "idle", "backup"]
            .into_iter()
            .find(has);
        let total = |of: fn(&Self) -> f64| parts.iter().fold(0.0, |sum, it| sum + of(it));
        let bytes = [0, 1].map(|at| parts.iter().map(|it| it.bytes[at]).sum());
        let busiest = parts
            .iter()
            .max_by_key(|it| (it.sent_bps + it.received_bps) as u64);
        Self {
            state: state.unwrap_or("unused").into(),
            sent_bps: total(|it| it.sent_bps),
            received_bps: total(|it| it.received_bps),
            rtt_ms: busiest.and_then(|it| it.rtt_ms),
            loss: share(bytes[0], bytes[1]),
            limit: busiest.map_or(Limit::Application, |it| it.limit),
            bytes,
        }
    }
}

impl Report {
    pub fn measure(kernel: &mut Kernel) -> Result<Self> {
        let (history, sockets) = History::record()?;
        let (programs, scheduled) = (Programs::read(), schedulers::subflows());
        let addresses = kernel.routing.addresses()?.into_iter();
        let devices: HashMap<IpAddr, String> = addresses
            .map(|it| (it.address, it.device.to_string()))
            .collect();
        let device_of = |address: IpAddr| {
            devices
                .get(&address)
                .cloned()
                .unwrap_or(address.to_string())
        };
        let mut connections = Vec::new();
        for connection in sockets.connections() {
            let (common, scheduled) =
                (&connection.common, scheduled.get(&connection.common.cookie));
            let subflow = |it: &Tcp| {
                let (local, remote) = (it.common.local, it.common.remote);
                let has = |row: &Row, column: &str, end: SocketAddr| {
                    row.get(column) == Some(&end.to_string())
                };
                let mut rows = scheduled.iter().flat_map(|(_, rows)| rows);
                let row = rows.find(|row| has(row, "local", local) && has(row, "remote", remote));
                let (control, traffic) = (it.control.clone(), history.traffic(it, row));
                Subflow {
                    device: device_of(local.ip()),
                    local,
                    remote,
                    control,
                    traffic,
                }
            };
            let mut subflows: Vec<Subflow> = sockets.subflows(connection).map(subflow).collect();
            subflows.sort_by_key(|it| (it.local, it.remote));
            connections.push(Connection {
                number: common.cookie,
                program: programs.of(common).map(str::to_owned),
                local: common.local,
                remote: common.remote,
                fallback: connection.has_fallen_back(),
                scheduler: scheduled.map_or("default", |(module, _)| module).into(),
                subflows,
            });
        }
        connections.sort_by_key(|it| it.number);
        let endpoints = kernel.paths.endpoints()?;
        Ok(Self {
            version: VERSION,
            control: sysctl::get(sysctl::CONTROL)?,
            scheduler: sysctl::get(sysctl::SCHEDULER)?,
            links: links(
                &connections,
                endpoints.iter().map(|it| device_of(it.address)),
            ),
            connections,
        })
    }
}

/// A link with an endpoint is shown even if nothing uses it, since that is the fault to notice.
fn links(connections: &[Connection], with_endpoints: impl Iterator<Item = String>) -> Vec<Link> {
    let totals = schedulers::totals();
    // The kernel moves the routes of a link that goes down to this device of its own.
    let counted = totals.iter().filter_map(|row| row.get("device").cloned());
    let known = with_endpoints.chain(counted.filter(|name| name != "blackhole_dev"));
    let mut parts: BTreeMap<String, Vec<&Traffic>> =
        known.map(|device| (device, Vec::new())).collect();
    for subflow in connections.iter().flat_map(|it| &it.subflows) {
        parts
            .entry(subflow.device.clone())
            .or_default()
            .push(&subflow.traffic);
    }
    let link = |(device, parts): (String, Vec<&Traffic>)| {
        let rows = || {
            totals
                .iter()
                .filter(|row| row.get("device") == Some(&device))
        };
        let total = |column: &'static str| {
            (
                column,
                rows().map(|row| schedulers::number(row, column)).sum(),
            )
        };
        let totals = ["bytes", "resent", "silences", "rescues"].map(total).into();
        Link {
            subflows: parts.len(),
            traffic: Traffic::sum(&parts),
            totals,
            device,
        }
    };
    parts.into_iter().map(link).collect()
}
