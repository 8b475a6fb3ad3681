// SPDX-License-Identifier: GPL-2.0

//! A run's traces in memory, and the measures taken from them.

use std::path::Path;

use anyhow::{ensure, Result};

use super::queues::Queues;
use super::recording::{self, FlowRow, SubflowRow, TimingRow, TransferRow};
use super::series::Series;
use super::stats::{jain, mean};
use super::timings::{self, Timing};
use super::{megabits_per_second, unfairness, Evaluate};
use crate::network;
use crate::scenario::{Algorithm, Measure, Quantity, Scenario};

type Span = (f64, f64);

#[derive(Clone, Default)]
struct Subflow {
    bytes: Series,
    window: Series,
    rtt: Series,
    retransmissions: Series,
    sharing: Series,
    segments: u32,
}

#[derive(Clone, Default)]
struct Connection {
    flow: usize,
    bytes: Series,
    subflows: Vec<Subflow>,
    completion: Option<f64>,
    wait: Series,
    resent: Series,
    timings: Vec<Timing>,
}

pub struct Traces {
    connections: Vec<Connection>,
    queues: Queues,
}

impl Traces {
    pub fn load(scenario: &Scenario, directory: &Path) -> Result<Self> {
        let blank = |flow: usize| Connection {
            flow,
            subflows: vec![Subflow::default(); scenario.flows[flow].paths.len()],
            ..Connection::default()
        };
        let mut connections: Vec<Connection> = network::connections(scenario)
            .into_iter()
            .map(blank)
            .collect();

        recording::read(&directory.join(recording::SUBFLOWS), |row: SubflowRow| {
            let connection = connections.get_mut(row.connection.checked_sub(1)?)?;
            let resent = row.connection_bytes_resent;
            (connection.resent.0).extend(resent.map(|bytes| (row.time_s, bytes as f64)));
            let subflow = connection.subflows.get_mut(row.path.checked_sub(1)?)?;
            if subflow.bytes.0.is_empty() {
                subflow.bytes.0.push((row.time_s - scenario.interval, 0.0));
            }
            subflow.bytes.0.push((row.time_s, row.bytes_acked as f64));
            subflow.window.0.push((row.time_s, row.window.into()));
            subflow.rtt.0.push((row.time_s, row.rtt_ms));
            subflow
                .retransmissions
                .0
                .push((row.time_s, row.retransmissions.into()));
            (subflow.sharing.0).extend(row.sharing.map(|count| (row.time_s, count.into())));
            subflow.segments = row.segments_sent;
            Some(())
        })?;
        recording::read(&directory.join(recording::FLOWS), |row: FlowRow| {
            let connection = connections.get_mut(row.connection.checked_sub(1)?)?;
            connection
                .bytes
                .0
                .push((row.time_s, row.bytes_received as f64));
            connection
                .wait
                .0
                .extend(row.wait_ms.map(|wait| (row.time_s, wait)));
            Some(())
        })?;
        recording::read(&directory.join(recording::TRANSFERS), |row: TransferRow| {
            connections
                .get_mut(row.connection.checked_sub(1)?)?
                .completion = Some(row.completion_s);
            Some(())
        })?;
        if scenario.flows.iter().any(|flow| flow.application.is_some()) {
            recording::read(&directory.join(recording::TIMINGS), |row: TimingRow| {
                let timing = Timing {
                    due: row.due_s,
                    size: row.bytes,
                    time: row.time_ms,
                    finished: row.finished,
                };
                connections
                    .get_mut(row.connection.checked_sub(1)?)?
                    .timings
                    .push(timing);
                Some(())
            })?;
        }
        Ok(Self {
            connections,
            queues: Queues::load(scenario, directory)?,
        })
    }

    /// Fails if a long connection lacked a subflow, since its figures would then mislead.
    pub fn check_subflows(&self, scenario: &Scenario, cc: &Algorithm) -> Result<()> {
        for connection in &self.connections {
            let flow = &scenario.flows[connection.flow];
            let can_fail = |link: &usize| {
                let states = scenario
                    .changes()
                    .into_iter()
                    .map(|time| scenario.link_at(*link, time));
                scenario.links[*link].trace.is_some()
                    || (scenario.is_lossy(*link)
                        && states.into_iter().any(|s| !s.up || s.loss > 0.1))
            };
            let brief = flow.size.is_some()
                || flow.is_series()
                || flow.stop - flow.start < 4.0 * scenario.interval;
            for (index, subflow) in connection.subflows.iter().enumerate() {
                let unused = flow.confined_to(cc).is_some_and(|path| path != index);
                // Handshakes meet full queues both ways in a fabric, so a few may fail.
                let lacks = |other: &&Connection| other.subflows[index].bytes.0.is_empty();
                let is_rare =
                    || 4 * self.of_flow(connection.flow).filter(lacks).count() <= flow.count;
                let excused = brief
                    || (scenario.fabric.is_some() && is_rare())
                    || unused
                    || flow.paths[0].iter().chain(&flow.paths[index]).any(can_fail);
                let (name, path) = (&flow.name, index + 1);
                ensure!(
                    excused || !subflow.bytes.0.is_empty(),
                    "flow `{name}` had no subflow on path {path}"
                );
            }
        }
        Ok(())
    }

    pub fn data_packets(&self) -> u64 {
        let subflows = self
            .connections
            .iter()
            .flat_map(|connection| &connection.subflows);
        subflows.map(|subflow| u64::from(subflow.segments)).sum()
    }

    /// A measure in `steps` equal stretches of the run, each at the time of its end.
    pub fn over_time(
        &self,
        scenario: &Scenario,
        measure: &Measure,
        steps: usize,
    ) -> Vec<(f64, f64)> {
        let length = scenario.duration / steps as f64;
        let point = |step: usize| {
            let span = (step as f64 * length, (step + 1) as f64 * length);
            let value = match (measure.quantity, measure.flow) {
                (Quantity::Total, Some(flow)) => {
                    let bytes = self
                        .of_flow(flow)
                        .map(|c| c.counter(measure.path).increase(span));
                    megabits_per_second(bytes.sum(), length)
                }
                _ => self.measure(scenario, measure, span)?,
            };
            Some((span.1, value))
        };
        (0..steps).filter_map(point).collect()
    }

    /// Those of the measure's flow and sizes that fell due in `span`. A plain transfer is timed by its
    /// sender, and counts whatever the span.
    pub fn timings(&self, scenario: &Scenario, measure: &Measure, span: Span) -> Vec<Timing> {
        let mut all = Vec::new();
        for connection in measure.flow.into_iter().flat_map(|flow| self.of_flow(flow)) {
            let flow = &scenario.flows[connection.flow];
            all.extend(
                connection
                    .timings
                    .iter()
                    .filter(|timing| (span.0..span.1).contains(&timing.due)),
            );
            all.extend(flow.size.map(|size| Timing {
                due: flow.start,
                size,
                time: connection.completion.unwrap_or(flow.stop - flow.start) * 1e3,
                finished: connection.completion.is_some(),
            }));
        }
        all.retain(|timing| {
            measure
                .sizes
                .is_none_or(|(least, most)| (least..=most).contains(&timing.size))
        });
        all
    }

    fn of_flow(&self, flow: usize) -> std::slice::Iter<'_, Connection> {
        let start = self
            .connections
            .partition_point(|connection| connection.flow < flow);
        let end = self
            .connections
            .partition_point(|connection| connection.flow <= flow);
        self.connections[start..end].iter()
    }

    fn convergence(&self, scenario: &Scenario, measure: &Measure, span: Span) -> Option<f64> {
        let total = Measure {
            quantity: Quantity::Total,
            ..*measure
        };
        let steps = (scenario.duration / scenario.interval).round() as usize;
        // A path that ends up unused has converged once it is negligible to its flow.
        let floor = 0.02
            * self.measure(
                scenario,
                &Measure {
                    path: None,
                    ..total
                },
                span,
            )?;
        Series(self.over_time(scenario, &total, steps)).convergence(span, floor)
    }
}

impl Connection {
    fn counter(&self, path: Option<usize>) -> &Series {
        path.map_or(&self.bytes, |path| &self.subflows[path].bytes)
    }

    /// Over the part of `span` in which the flow runs, or over the whole of a complete transfer.
    fn rate(&self, scenario: &Scenario, path: Option<usize>, span: Span) -> Option<f64> {
        let flow = &scenario.flows[self.flow];
        let (from, to) = (span.0.max(flow.start), span.1.min(flow.stop));
        let counter = self.counter(path);
        match self.completion {
            Some(seconds) => Some(megabits_per_second(
                counter.increase((0.0, f64::MAX)),
                seconds,
            )),
            None => {
                (from < to).then(|| megabits_per_second(counter.increase((from, to)), to - from))
            }
        }
    }

    /// What was sent twice, in percent of what the receiver read.
    fn resent_share(&self, span: Span) -> Option<f64> {
        let read = self.bytes.increase(span);
        (!self.resent.0.is_empty() && read > 0.0).then(|| 100.0 * self.resent.increase(span) / read)
    }

    fn subflows(&self, path: Option<usize>) -> &[Subflow] {
        path.map_or(&self.subflows, |path| &self.subflows[path..=path])
    }
}

impl Evaluate for Traces {
    fn measure(&self, scenario: &Scenario, measure: &Measure, span: Span) -> Option<f64> {
        if measure.link.or(measure.tier).is_some() {
            return self.queues.measure(scenario, measure, span);
        }
        let connections = measure
            .flow
            .map_or(self.connections.iter(), |flow| self.of_flow(flow));
        let rate = |connection: &Connection| connection.rate(scenario, measure.path, span);
        let rates = connections.clone().filter_map(rate);
        let subflows = connections
            .clone()
            .flat_map(|connection| connection.subflows(measure.path));
        let count = connections.len() as f64;
        // One transfer that never ended leaves the whole flow without a time.
        let times = || {
            connections
                .clone()
                .map(|c| c.completion)
                .collect::<Option<Vec<f64>>>()
        };
        match measure.quantity {
            Quantity::Rate => mean(rates),
            Quantity::Total => Some(rates.sum()),
            Quantity::Jain => jain(rates),
            Quantity::Unfairness => {
                let kinds =
                    connections.filter_map(|c| Some((scenario.flows[c.flow].mptcp, rate(c)?)));
                unfairness(&kinds.collect::<Vec<_>>())
            }
            Quantity::Window => subflows
                .filter_map(|s| s.window.mean(span))
                .reduce(|a, b| a + b)
                .map(|sum| sum / count),
            Quantity::Rtt => mean(subflows.filter_map(|subflow| subflow.rtt.mean(span))),
            Quantity::Retransmissions => Some(
                subflows
                    .map(|s| s.retransmissions.increase(span))
                    .sum::<f64>()
                    / count,
            ),
            Quantity::Completion => mean(times()?),
            Quantity::Slowest => times()?.into_iter().reduce(f64::max),
            Quantity::Convergence => self.convergence(scenario, measure, span),
            Quantity::WindowConvergence => {
                mean(subflows.filter_map(|s| s.window.time_to_mean(span)))
            }
            Quantity::Wait => connections
                .flat_map(|c| c.wait.within(span))
                .reduce(f64::max),
            Quantity::Sharing => mean(subflows.filter_map(|subflow| subflow.sharing.mean(span))),
            Quantity::Resent => mean(connections.filter_map(|c| c.resent_share(span))),
            Quantity::Utilisation | Quantity::Queue | Quantity::Delay | Quantity::Loss => None,
            timed => timings::measure(&self.timings(scenario, measure, span), timed),
        }
    }
}
