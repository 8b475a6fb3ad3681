// SPDX-License-Identifier: GPL-2.0

//! A trace with a column for each quantity.

use anyhow::{anyhow, bail, ensure, Result};

use super::Step;
use crate::input::{suggest, units, Column, Row};
use crate::scenario::bounds;

const MAX_ROWS: usize = 2_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Quantity {
    Time,
    Rate,
    Delay,
    Loss,
}

type Convert = fn(&str) -> Result<f64>;

/// A flag of 0 or 1 is a share too.
fn loss(text: &str) -> Result<f64> {
    let lower = text.to_lowercase();
    let Some(number) = lower.strip_suffix("share").or(lower.strip_suffix("flag")) else {
        return bounds::loss(text);
    };
    let share = units::number(number)?;
    ensure!((0.0..=1.0).contains(&share), "`{text}` is not from 0 to 1");
    Ok(share)
}

fn meaning(name: &str) -> Result<(Quantity, Convert)> {
    Ok(match name {
        "time" | "timestamp" | "t" => (Quantity::Time, units::time),
        "rate" | "bandwidth" | "capacity" => (Quantity::Rate, bounds::traced_rate),
        "delay" => (Quantity::Delay, bounds::delay),
        "rtt" => (Quantity::Delay, bounds::half_rtt),
        "loss" => (Quantity::Loss, loss),
        _ => bail!(
            "a trace has no column `{name}`; {}",
            suggest(name, ["time", "rate", "delay", "rtt", "loss"])
        ),
    })
}

pub(super) struct Layout {
    columns: Vec<(Column, Quantity, Convert)>,
    /// The time from row to row, where no column has the time.
    step: Option<f64>,
}

impl Layout {
    pub fn new(named: impl IntoIterator<Item = Column>, step: Option<f64>) -> Result<Self> {
        let mut columns: Vec<(Column, Quantity, Convert)> = Vec::new();
        for column in named {
            let (quantity, convert) = meaning(&column.name)?;
            let is_fresh = columns.iter().all(|other| other.1 != quantity);
            ensure!(is_fresh, "`{}` repeats an earlier column", column.name);
            columns.push((column, quantity, convert));
        }
        let has_time = columns.iter().any(|column| column.1 == Quantity::Time);
        ensure!(
            !has_time || step.is_none(),
            "give a column of times or a `step`, not both"
        );
        ensure!(
            (has_time || step.is_some()) && columns.len() > usize::from(has_time),
            "a trace needs `time` or a `step`, and any of `rate`, `delay` and `loss`"
        );
        Ok(Self { columns, step })
    }

    /// The step that follows `steps`. An empty cell keeps the value above it.
    pub fn read_row(&self, row: &Row, steps: &[Step]) -> Result<Step> {
        let mut step = steps.last().copied().unwrap_or_default();
        step.at = self
            .step
            .map_or(step.at, |length| length * steps.len() as f64);
        for &(ref column, quantity, convert) in &self.columns {
            let convert = |text: &str| {
                convert(text).map_err(|cause| match units::number(text) {
                    Ok(_) => anyhow!(
                        "`{text}` has no unit; give it one, or name the columns as in \
                         `time_s,rate_mbit,delay_ms,loss_%`"
                    ),
                    Err(_) => cause,
                })
            };
            match (column.read(row, convert)?, quantity) {
                (Some(time), Quantity::Time) => step.at = time,
                (Some(rate), Quantity::Rate) => step.rate = Some(rate),
                (Some(delay), Quantity::Delay) => step.delay = Some(delay),
                (Some(loss), Quantity::Loss) => step.loss = Some(loss),
                (None, _) => {
                    let inherited = quantity != Quantity::Time && !steps.is_empty();
                    row.require(inherited, format!("`{}` is missing", column.name))?;
                }
            }
        }
        Ok(step)
    }

    /// The steps, and the period. The last row lasts as long as the one before.
    pub fn read<'a>(
        &self,
        rows: impl Iterator<Item = Result<Row<'a>>>,
    ) -> Result<(Vec<Step>, f64)> {
        let mut steps: Vec<Step> = Vec::new();
        for row in rows {
            let row = row?;
            row.require(steps.len() < MAX_ROWS, "more than 2 million rows")?;
            let step = self.read_row(&row, &steps)?;
            let later = steps.last().is_none_or(|last| step.at - last.at > 0.999e-3);
            row.require(
                later,
                "each time must be at least 1 ms after the one before",
            )?;
            steps.push(step);
        }
        // Times from a clock count from the first. Rounding drops what the subtraction leaves over.
        let origin = steps.first().map_or(0.0, |first| first.at);
        let micros = |time: f64| (time * 1e6).round() / 1e6;
        steps
            .iter_mut()
            .for_each(|step| step.at = micros(step.at - origin));
        let period = match steps[..] {
            [.., before, last] => micros(2.0 * last.at - before.at),
            _ => 1.0,
        };
        Ok((steps, period))
    }
}
