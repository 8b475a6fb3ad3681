// SPDX-License-Identifier: GPL-2.0

//! The report for Prometheus. Connections come and go, so they are counted and get no series of their own.

use anyhow::Result;
use prometheus::core::Collector;
use prometheus::{CounterVec, GaugeVec, Opts, Registry, TextEncoder};

use super::limit::Limit;
use super::report::{Link, Report};

type Figure = fn(&Link) -> Option<f64>;

const GAUGES: [(&str, &str, Figure); 6] = [
    ("link_subflows", "Subflows on the link.", |it| {
        Some(it.subflows as f64)
    }),
    (
        "link_silent",
        "1 if no subflow on the link gets an answer.",
        |it| Some(f64::from(it.traffic.state == "silent")),
    ),
    (
        "link_sent_bytes_per_second",
        "What its subflows delivered.",
        |it| Some(it.traffic.sent_bps / 8.0),
    ),
    (
        "link_received_bytes_per_second",
        "What they received.",
        |it| Some(it.traffic.received_bps / 8.0),
    ),
    ("link_rtt_seconds", "The round trip of the busiest.", |it| {
        it.traffic.rtt_ms.map(|rtt| rtt / 1e3)
    }),
    (
        "link_loss_ratio",
        "The share of what they sent that was retransmitted.",
        |it| it.traffic.loss,
    ),
];

const COUNTERS: [(&str, &str, &str); 4] = [
    (
        "bytes",
        "link_scheduled_bytes_total",
        "What our schedulers gave the link.",
    ),
    (
        "resent",
        "link_resent_bytes_total",
        "The part of that which had been sent before.",
    ),
    (
        "silences",
        "link_silences_total",
        "How often a subflow on it went silent.",
    ),
    (
        "rescues",
        "link_rescues_total",
        "How often its data was given to other links.",
    ),
];

struct Metrics(Registry);

impl Metrics {
    fn add<C: Collector + Clone + 'static>(
        &self,
        make: fn(Opts, &[&str]) -> prometheus::Result<C>,
        name: &str,
        help: &str,
        labels: &[&str],
    ) -> Result<C> {
        let family = make(Opts::new(name, help).namespace("mptcp_cc"), labels)?;
        self.0.register(Box::new(family.clone()))?;
        Ok(family)
    }
}

pub fn text(report: &Report) -> Result<String> {
    let metrics = Metrics(Registry::new());
    for (name, help, figure) in GAUGES {
        let family = metrics.add(GaugeVec::new, name, help, &["device"])?;
        for (link, value) in report
            .links
            .iter()
            .filter_map(|link| Some((link, figure(link)?)))
        {
            family.with_label_values(&[&link.device]).set(value);
        }
    }
    for (column, name, help) in COUNTERS {
        let family = metrics.add(CounterVec::new, name, help, &["device"])?;
        for link in &report.links {
            family
                .with_label_values(&[&link.device])
                .inc_by(link.totals[column] as f64);
        }
    }
    let help = "1 for what limits the sending of its busiest subflow.";
    let limits = metrics.add(GaugeVec::new, "link_limited", help, &["device", "by"])?;
    for (link, limit) in report
        .links
        .iter()
        .flat_map(|link| Limit::ALL.map(|limit| (link, limit)))
    {
        let series = limits.with_label_values(&[link.device.as_str(), limit.name()]);
        series.set(f64::from(link.traffic.limit == limit));
    }
    let counts = metrics.add(
        GaugeVec::new,
        "connections",
        "MPTCP connections.",
        &["program", "fallback"],
    )?;
    for connection in &report.connections {
        let program = connection.program.clone().unwrap_or_default();
        counts
            .with_label_values(&[program, connection.fallback.to_string()])
            .inc();
    }
    let help = "What new connections get.";
    let info = metrics.add(GaugeVec::new, "info", help, &["control", "scheduler"])?;
    info.with_label_values(&[&report.control, &report.scheduler])
        .set(1.0);
    Ok(TextEncoder::new().encode_to_string(&metrics.0.gather())?)
}
