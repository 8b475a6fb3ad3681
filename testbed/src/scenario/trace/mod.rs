// SPDX-License-Identifier: GPL-2.0

//! A link's rate, delay and loss over time, from a file in Mahimahi's format or in columns.

mod columns;
mod mahimahi;
#[cfg(test)]
mod tests;

use anyhow::{ensure, Error, Result};
use serde::{Deserialize, Serialize};

use super::files::Description;
use crate::input::{units, Column, Table};
use columns::Layout;

pub(super) const MAX_STEPS: usize = 500_000;
pub(super) const TOO_MANY_STEPS: &str =
    "the traces would take more than 500000 steps in a run; shorten `duration`";

fn row_time(text: &str) -> Result<f64> {
    let step = units::time(text)?;
    ensure!(step >= 1e-3, "a step is at least 1 ms");
    Ok(step)
}

/// What holds from `at` until the next step. All the steps of a trace have the same quantities.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub at: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rate: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loss: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    pub name: String,
    /// When it starts again.
    pub period: f64,
    /// At least one, and the first at 0.
    pub steps: Vec<Step>,
}

impl Trace {
    /// `packet` is the bytes that the link counts for a full packet.
    pub(super) fn parse(name: &str, text: &str, said: &Description, packet: f64) -> Result<Self> {
        let table = Table::new(name, text);
        let step = said
            .further("step")
            .map(|step| step.read(row_time))
            .transpose()?;
        let (steps, period) = match &said.columns {
            Some(columns) => {
                let (named, rows) = columns.locate(&table)?;
                let layout = Layout::new(named, step).map_err(|cause| columns.item.error(cause))?;
                layout.read(rows.map(Ok))?
            }
            None => read_plain(&table, packet, &|cause| {
                said.advise(cause, "trace", &keys_for(&table))
            })?,
        };
        Ok(Self::new(
            name.rsplit('/').next().unwrap_or(name).into(),
            steps,
            period,
        ))
    }

    fn new(name: String, mut steps: Vec<Step>, period: f64) -> Self {
        steps.dedup_by(|next, last| {
            Step {
                at: last.at,
                ..*next
            } == *last
        });
        Self {
            name,
            period,
            steps,
        }
    }

    /// With the quantities of `other`, each in its own loop, for a run of `duration`.
    pub(super) fn merge(&self, other: &Self, duration: f64) -> Result<Self> {
        let (own, their) = (self.steps[0], other.steps[0]);
        let both = [
            own.rate.and(their.rate),
            own.delay.and(their.delay),
            own.loss.and(their.loss),
        ];
        ensure!(
            both == [None; 3],
            "{} and {} set the same quantity",
            self.name,
            other.name
        );
        let changes = self.changes(duration).chain(other.changes(duration));
        // Two loops meet at times that differ by their rounding.
        let mut micros: Vec<u64> = changes
            .take(MAX_STEPS + 1)
            .map(|time| (time * 1e6).round() as u64)
            .collect();
        ensure!(micros.len() <= MAX_STEPS, TOO_MANY_STEPS);
        micros.push(0);
        micros.sort_unstable();
        micros.dedup();
        let step = |micros: u64| {
            let at = micros as f64 / 1e6;
            let (own, their) = (self.at(at), other.at(at));
            Step {
                at,
                rate: own.rate.or(their.rate),
                delay: own.delay.or(their.delay),
                loss: own.loss.or(their.loss),
            }
        };
        Ok(Self::new(
            format!("{} and {}", self.name, other.name),
            micros.into_iter().map(step).collect(),
            duration,
        ))
    }

    /// Without what a run of `duration` never reaches.
    pub(super) fn cut_to(&self, duration: f64) -> Self {
        let reached = self.steps.partition_point(|step| step.at < duration);
        Self {
            name: self.name.clone(),
            period: self.period.min(duration),
            steps: self.steps[..reached].to_vec(),
        }
    }

    pub fn at(&self, time: f64) -> Step {
        // A step's own time, some periods later, must not round down into the step before.
        let time = (time + 1e-9) % self.period;
        let passed = self.steps.partition_point(|step| step.at <= time);
        self.steps[passed.saturating_sub(1)]
    }

    /// The times of its steps in a run, after the first.
    pub fn changes(&self, duration: f64) -> impl Iterator<Item = f64> + '_ {
        let rounds = if self.steps.len() > 1 { u32::MAX } else { 0 };
        let starts = (0..rounds).map(|round| f64::from(round) * self.period);
        let times = starts.flat_map(|start| self.steps.iter().map(move |step| start + step.at));
        times.skip(1).take_while(move |&time| time < duration)
    }

    /// The mean over time of one of its quantities, if it has that.
    pub fn mean(&self, of: fn(&Step) -> Option<f64>) -> Option<f64> {
        let ends = self
            .steps
            .iter()
            .skip(1)
            .map(|step| step.at)
            .chain([self.period]);
        let areas = self
            .steps
            .iter()
            .zip(ends)
            .map(|(step, end)| Some(of(step)? * (end - step.at)));
        Some(areas.sum::<Option<f64>>()? / self.period)
    }
}

/// Reads a file that is in Mahimahi's format, or that names its columns as we do.
fn read_plain(
    table: &Table,
    packet: f64,
    advice: &dyn Fn(Error) -> Error,
) -> Result<(Vec<Step>, f64)> {
    let (first, header) = table.head();
    let first = first.ok_or_else(|| advice(table.error("the trace has no rows of numbers")))?;
    let Some(header) = header.filter(|header| header.cells.len() > 1 && first.cells.len() > 1)
    else {
        return mahimahi::read(table, packet).map_err(advice);
    };
    let named = header
        .cells
        .iter()
        .enumerate()
        .filter(|cell| !cell.1.is_empty());
    let layout = Layout::new(named.map(|(index, cell)| Column::new(index, cell)), None);
    let layout = layout.map_err(|cause| advice(header.error(cause)))?;
    layout.read_row(&first, &[]).map_err(advice)?;
    let rows = table.rows().skip_while(|row| !row.is_numeric());
    layout.read(rows.map(|row| {
        row.require(
            row.cells.len() <= header.cells.len(),
            "more cells than the header has",
        )?;
        Ok(row)
    }))
}

/// The keys that would describe a file of this shape.
fn keys_for(table: &Table) -> String {
    let (first, header) = table.head();
    let (width, has_unit) = first.map_or((2, false), |row| (row.cells.len(), !row.has_number(1)));
    match (header.as_ref().map(|header| &header.cells[..]), width) {
        (Some([time, .., rate]), 2..) => {
            format!(r#"columns = {{ {time:?} = "time_s", {rate:?} = "rate_mbit" }}"#)
        }
        (_, ..2) => r#"columns = ["delay_ms"], step = "10ms""#.into(),
        (_, 2) if has_unit => r#"columns = ["rate", "unit"], step = "1s""#.into(),
        _ => format!(
            r#"columns = ["time_s", "rate_mbit"{}]"#,
            r#", """#.repeat(width.min(20) - 2)
        ),
    }
}
