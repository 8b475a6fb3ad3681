// SPDX-License-Identifier: GPL-2.0

//! Plots of the times that messages and transfers took.

use anyhow::Result;

use super::plot::{Chart, Line, MAX_POINTS};
use super::Section;
use crate::analysis::timings::{counted, percentile};
use crate::analysis::Traces;
use crate::results::Store;
use crate::scenario::{Measure, Quantity, Scenario};

/// The worst time of each flow that has times.
fn timed(scenario: &Scenario) -> Vec<(Measure, &String)> {
    let worst = Measure::all(scenario)
        .into_iter()
        .filter(|measure| measure.quantity == Quantity::Worst);
    let flows = worst.filter_map(|measure| Some((measure, &scenario.flows[measure.flow?])));
    let sending = flows.filter(|(_, flow)| flow.count > 0);
    sending
        .map(|(measure, flow)| (measure, &flow.name))
        .collect()
}

/// For each flow, a cumulative distribution under each algorithm.
pub fn distributions(store: &Store, section: &Section) -> Result<Vec<String>> {
    let (scenario, mut plots) = (section.scenario(), Vec::new());
    let flows = timed(scenario);
    let mut lines: Vec<Vec<Line>> = flows.iter().map(|_| Vec::new()).collect();
    for row in section.rows.iter().filter(|_| !flows.is_empty()) {
        let runs: Vec<Traces> = row
            .runs
            .iter()
            .flat_map(|run| Traces::load(scenario, &store.run_directory(&run.id)))
            .collect();
        for ((measure, _), lines) in flows.iter().zip(&mut lines) {
            let span = (scenario.warmup, scenario.duration);
            let times = counted(
                &runs
                    .iter()
                    .flat_map(|run| run.timings(scenario, measure, span))
                    .collect::<Vec<_>>(),
            );
            let shares = (0..=MAX_POINTS).map(|step| step as f64 / MAX_POINTS as f64);
            let points =
                shares.filter_map(|share| Some((percentile(&times, share)?, 100.0 * share)));
            lines.push(Line {
                name: row.cc().to_string(),
                points: points.collect(),
                ..Line::default()
            });
        }
    }
    for ((_, name), lines) in flows.iter().zip(lines) {
        let Some(longest) = lines
            .iter()
            .filter_map(|line| Some(line.points.last()?.0))
            .reduce(f64::max)
        else {
            continue;
        };
        let (x_name, y_name) = (format!("{name}: time (ms)"), "share within it (%)".into());
        plots.push(
            Chart {
                x_name,
                x_end: longest.max(1e-3) * 1.05,
                y_name,
                lines,
                marks: Vec::new(),
            }
            .draw()?,
        );
    }
    Ok(plots)
}

/// The worst time in each stretch of a run, by when it fell due.
pub fn over_time(scenario: &Scenario, traces: &Traces) -> Result<Option<String>> {
    let line = |(measure, name): (Measure, &String)| {
        let mut worst: Vec<Option<(f64, f64)>> = vec![None; MAX_POINTS + 1];
        for timing in traces.timings(scenario, &measure, (0.0, scenario.duration)) {
            let slot = &mut worst[(timing.due / scenario.duration * MAX_POINTS as f64) as usize];
            *slot = slot
                .filter(|point| point.1 > timing.time)
                .or(Some((timing.due, timing.time)));
        }
        Line {
            name: name.clone(),
            points: worst.into_iter().flatten().collect(),
            ..Line::default()
        }
    };
    let lines: Vec<Line> = timed(scenario)
        .into_iter()
        .map(line)
        .filter(|line| line.points.len() > 1)
        .collect();
    (!lines.is_empty())
        .then(|| Chart::over_time(scenario, "delay (ms)".into(), lines).draw())
        .transpose()
}
