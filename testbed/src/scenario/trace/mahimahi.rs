// SPDX-License-Identifier: GPL-2.0

//! Mahimahi's format of a trace.

use anyhow::Result;

use super::Step;
use crate::input::{units, Table};

/// Packets are counted in bins of this many milliseconds.
const BIN_MS: u64 = 20;
const MAX_MS: f64 = 7.0 * 86_400e3;

/// Each line is the millisecond of one packet, and the last is the period.
pub(super) fn read(table: &Table, packet: f64) -> Result<(Vec<Step>, f64)> {
    // The bins that have packets, each as its start and their number.
    let mut bins: Vec<(u64, u64)> = Vec::new();
    let (mut period, mut at_period) = (0, 0);
    for row in table.rows().skip_while(|row| !row.is_numeric()) {
        let cause = "Mahimahi's format has one number on a line, and CSV needs a header such as `time_s,rate_mbit`";
        row.require(row.cells.len() == 1, cause)?;
        let time = row.read(0, "", units::number)?.unwrap_or(0.0);
        let whole = time.fract() == 0.0 && (0.0..=MAX_MS).contains(&time);
        row.require(
            whole,
            "expected a whole number of milliseconds, up to a week",
        )?;
        let time = time as u64;
        row.require(time >= period, "the time goes backwards")?;
        at_period = if time == period { at_period + 1 } else { 1 };
        period = time;
        match bins.last_mut() {
            Some((start, packets)) if time < *start + BIN_MS => *packets += 1,
            _ => bins.push((time - time % BIN_MS, 1)),
        }
    }
    if period == 0 {
        return Err(table.error("the last time is the trace's length, and must be above 0"));
    }
    // The period's own millisecond is the first of the next round.
    if let Some(last) = bins.last_mut() {
        last.1 -= at_period;
    }
    bins.retain(|bin| bin.1 > 0);
    match bins.first_mut() {
        Some((0, packets)) => *packets += at_period,
        _ => bins.insert(0, (0, at_period)),
    }

    let mut steps = Vec::new();
    let mut add = |from: u64, to: u64, packets: u64| {
        let rate = Some(packets as f64 * packet * 8e3 / (to - from) as f64);
        steps.push(Step {
            at: from as f64 / 1e3,
            rate,
            ..Step::default()
        });
    };
    let ends = bins.iter().skip(1).map(|bin| bin.0).chain([period]);
    for (&(start, packets), end) in bins.iter().zip(ends) {
        // A link sends a packet when its rate changes, so a gap takes the one before it.
        if end > start + BIN_MS && packets > 1 {
            add(start, start + BIN_MS, packets - 1);
            add(start + BIN_MS, end, 1);
        } else {
            add(start, end, packets);
        }
    }
    Ok((steps, period as f64 / 1e3))
}
