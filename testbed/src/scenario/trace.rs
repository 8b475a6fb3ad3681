// SPDX-License-Identifier: GPL-2.0

//! A link's rate, delay and loss over time, from a file in Mahimahi's format or CSV.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::bounds;
use crate::input::{suggest, units, Row, Table};

/// Mahimahi's packets are counted in bins of this many milliseconds.
const BIN_MS: u64 = 20;
const MAX_MS: f64 = 7.0 * 86_400e3;
const MAX_ROWS: usize = 2_000_000;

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
    pub(super) fn parse(name: &str, text: &str, packet: f64) -> Result<Self> {
        let table = Table::new(name, text);
        let first = table.rows().find(Row::is_numeric);
        let first = first.ok_or_else(|| table.error("the trace has no rows of numbers"))?;
        let header = table.rows().take_while(|row| !row.is_numeric()).last();
        let (mut steps, period) = match header.filter(|header| header.cells.len() > 1) {
            Some(header) if first.cells.len() > 1 => read_columns(&table, &header)?,
            _ => read_mahimahi(&table, packet)?,
        };
        steps.dedup_by(|next, last| {
            Step {
                at: last.at,
                ..*next
            } == *last
        });
        let name = name.rsplit('/').next().unwrap_or(name).into();
        Ok(Self {
            name,
            period,
            steps,
        })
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

/// Each line is the millisecond of one packet, and the last is the period.
fn read_mahimahi(table: &Table, packet: f64) -> Result<(Vec<Step>, f64)> {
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

#[derive(Clone, Copy, PartialEq)]
enum Quantity {
    Time,
    Rate,
    Delay,
    Loss,
}

struct Column {
    index: usize,
    quantity: Quantity,
    name: String,
    unit: String,
    convert: fn(&str) -> Result<f64>,
}

impl Column {
    fn new(header: &Row, index: usize) -> Result<Self> {
        let (name, unit) = header.heading(index);
        let (quantity, convert): (_, fn(&str) -> Result<f64>) = match name.as_str() {
            "time" | "timestamp" | "t" => (Quantity::Time, units::time),
            "rate" | "bandwidth" | "capacity" => (Quantity::Rate, bounds::rate_or_none),
            "delay" => (Quantity::Delay, bounds::delay),
            "rtt" => (Quantity::Delay, bounds::half_rtt),
            "loss" => (Quantity::Loss, bounds::loss),
            _ => {
                let hint = suggest(&name, ["time", "rate", "delay", "rtt", "loss"]);
                let heading = &header.cells[index];
                return Err(header.error(format!("a trace has no column `{heading}`; {hint}")));
            }
        };
        Ok(Self {
            index,
            quantity,
            name,
            unit,
            convert,
        })
    }

    fn read(&self, row: &Row) -> Result<Option<f64>> {
        row.read(self.index, &self.unit, |text| {
            (self.convert)(text).map_err(|cause| match units::number(text) {
                Ok(_) => anyhow::anyhow!(
                    "`{text}` has no unit; give it one, or name the columns as in \
                     `time_s,rate_mbit,delay_ms,loss_%`"
                ),
                Err(_) => cause,
            })
        })
    }
}

/// An empty cell keeps the value above it, and the last row lasts as long as the one before.
fn read_columns(table: &Table, header: &Row) -> Result<(Vec<Step>, f64)> {
    let mut columns: Vec<Column> = Vec::new();
    for index in (0..header.cells.len()).filter(|&index| !header.cells[index].is_empty()) {
        let column = Column::new(header, index)?;
        let fresh = columns
            .iter()
            .all(|other| other.quantity != column.quantity);
        header.require(
            fresh,
            format!("`{}` repeats an earlier column", column.name),
        )?;
        columns.push(column);
    }
    let timed = columns
        .iter()
        .any(|column| column.quantity == Quantity::Time);
    let cause = "a trace needs `time`, and any of `rate`, `delay` and `loss`";
    header.require(timed && columns.len() > 1, cause)?;

    let mut steps: Vec<Step> = Vec::new();
    for row in table.rows().skip_while(|row| !row.is_numeric()) {
        row.require(
            row.cells.len() <= header.cells.len(),
            "more cells than the header has",
        )?;
        row.require(steps.len() < MAX_ROWS, "more than 2 million rows")?;
        let mut step = steps.last().copied().unwrap_or_default();
        for column in &columns {
            match (column.read(&row)?, column.quantity) {
                (Some(time), Quantity::Time) => step.at = time,
                (Some(rate), Quantity::Rate) => step.rate = Some(rate),
                (Some(delay), Quantity::Delay) => step.delay = Some(delay),
                (Some(loss), Quantity::Loss) => step.loss = Some(loss),
                (None, quantity) => {
                    let inherited = quantity != Quantity::Time && !steps.is_empty();
                    row.require(inherited, format!("`{}` is missing", column.name))?;
                }
            }
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Trace, String> {
        Trace::parse("t", text, 1500.0).map_err(|error| error.to_string())
    }

    #[test]
    fn mahimahi_keeps_every_packet() {
        // One packet each millisecond is 12 Mbit/s, however long the file.
        for length in [1, 20, 1010] {
            let text: String = (1..=length).map(|ms| ms.to_string() + "\n").collect();
            let trace = parse(&text).unwrap();
            assert_eq!((trace.steps.len(), trace.at(7.0).rate), (1, Some(12e6)));
        }
        let gappy = parse("0\n0\n5\n45\n990\n2000\n").unwrap();
        let packets = gappy.mean(|step| step.rate).unwrap() * gappy.period / 12e3;
        assert!((packets - 6.0).abs() < 1e-9, "{packets}");
    }

    #[test]
    fn columns_read_alike_however_they_were_saved_and_loop() {
        let clean = parse("time_s,rate_mbit,delay_ms\n0,10,5\n0.5,2.5,5\n1.5,0,20\n").unwrap();
        assert_eq!(clean.period, 2.5);
        assert_eq!(clean.at(3.0), clean.steps[1]);
        assert_eq!(
            (clean.at(3.0).rate, clean.at(2.4).delay),
            (Some(2.5e6), Some(0.02))
        );
        assert_eq!(clean.changes(4.0).collect::<Vec<_>>(), [0.5, 1.5, 2.5, 3.0]);
        for text in [
            "sep=;\nMy link;;\n\nTime (s);Rate (Mbit/s);RTT (ms);\n0;10;10;\n0,5;2,5;;\n;;\n1,5;0;40;",
            "# a comment\n\"delay\",\"time\",\"rate\"\n5ms, 0, 10 Mbps\n5ms,500ms,2500kbit\n20ms,1.5s,0",
            "time (s)  rate_mbit  delay\n1700000000 10 5 ms\n1700000000.5 2.5\n1700000001.5 0 20 ms",
        ] {
            assert_eq!(parse(text).unwrap(), clean, "{text}");
        }
    }

    #[test]
    fn a_bad_trace_names_its_line_and_cause() {
        for (text, expected) in [
            ("", "t: the trace has no rows"),
            ("1\n\n5\n3\n", "t:4: the time goes backwards"),
            ("1\nx\n", "t:2: `x` does not start with a number"),
            ("1\n2.5\n", "t:2: expected a whole number"),
            ("0\n", "t: the last time is the trace's length"),
            ("0,1\n1,2\n", "t:1: Mahimahi's format has one number"),
            (
                "time_s,dealy_ms\n0,1",
                "t:1: a trace has no column `dealy_ms`; did you mean `delay`?",
            ),
            ("rate_mbit,loss_%\n1,1", "t:1: a trace needs `time`"),
            ("time_s,loss_%\nn/a,1\n1,2", "t:2: `n/a` does not start"),
            ("time_s,loss_%\n#N/A,1\n1,2", "t:2: `#N/A` does not start"),
            ("time_s,rate\n0,10", "t:2: `10` has no unit"),
            (
                "time_s,loss_%\n0,1\n1,101",
                "t:3: `101 %` is more than 100%",
            ),
            ("time_s,loss_%\n0,1\n0,2", "t:3: each time must be"),
            (
                "time_s,loss_%\n0,1\n1,0,5",
                "t:3: more cells than the header",
            ),
            ("time_s,loss_%,delay_ms\n0,,1", "t:2: `loss` is missing"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.starts_with(expected), "{text:?}: {error}");
        }
    }
}
