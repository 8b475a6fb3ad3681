// SPDX-License-Identifier: GPL-2.0

//! The report for a person. Names are escaped, as any user can choose a program's.

use std::io::Write;

use anyhow::Result;
use tabwriter::TabWriter;

use super::report::{Connection, Report, Traffic};

/// The busiest so many connections are shown.
const MOST_CONNECTIONS: usize = 20;
const HEADS: &str = "STATE\tOUT Mbit/s\tIN Mbit/s\tRTT ms\tLOSS %\tSENDING LIMITED BY";

fn cells(traffic: &Traffic) -> String {
    let figure = |value: Option<f64>| value.map_or("-".into(), |it| format!("{it:.1}"));
    let (sent, received) = (traffic.sent_bps / 1e6, traffic.received_bps / 1e6);
    let (rtt, loss) = (
        figure(traffic.rtt_ms),
        figure(traffic.loss.map(|it| it * 100.0)),
    );
    format!(
        "{}\t{sent:.2}\t{received:.2}\t{rtt}\t{loss}\t{}",
        traffic.state,
        traffic.limit.name()
    )
}

pub fn text(report: &Report) -> Result<String> {
    let mut out = TabWriter::new(Vec::new());
    writeln!(
        out,
        "New connections get {}, and the scheduler {}.\n",
        report.control, report.scheduler
    )?;
    writeln!(out, "LINK\tSUBFLOWS\t{HEADS}")?;
    for link in &report.links {
        writeln!(
            out,
            "{}\t{}\t{}",
            link.device.escape_debug(),
            link.subflows,
            cells(&link.traffic)
        )?;
    }
    let rate = |it: &&Connection| -> f64 {
        it.subflows
            .iter()
            .map(|it| it.traffic.sent_bps + it.traffic.received_bps)
            .sum()
    };
    let mut connections: Vec<&Connection> = report.connections.iter().collect();
    connections.sort_by(|a, b| rate(b).total_cmp(&rate(a)));
    for it in connections.iter().take(MOST_CONNECTIONS) {
        let program = it.program.as_deref().unwrap_or("-").escape_debug();
        let how = match it.fallback {
            true => "fell back to TCP".into(),
            false => format!("scheduled by {}", it.scheduler),
        };
        writeln!(
            out,
            "\nConnection {}: {program}, {} to {}, {how}",
            it.number, it.local, it.remote
        )?;
        writeln!(out, "  LINK\tPEER\t{HEADS}")?;
        for subflow in &it.subflows {
            writeln!(
                out,
                "  {}\t{}\t{}",
                subflow.device.escape_debug(),
                subflow.remote,
                cells(&subflow.traffic)
            )?;
        }
    }
    match connections.len().saturating_sub(MOST_CONNECTIONS) {
        _ if connections.is_empty() => writeln!(out, "\nThere is no MPTCP connection.")?,
        0 => (),
        more => writeln!(out, "\n--json has {more} more.")?,
    }
    Ok(String::from_utf8(out.into_inner()?)?)
}
