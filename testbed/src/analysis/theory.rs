// SPDX-License-Identifier: GPL-2.0

//! What the real-valued laws predict for a scenario.

use mptcp_cc_laws::params::Value;
use mptcp_cc_laws::Fixed;
use mptcp_cc_model::{Alphafair, Holnet, Law, Path};
use serde::{Deserialize, Serialize};

use super::sender::Sender;
use super::stats::jain;
use super::{fluid, random_loss, unfairness, Evaluate};
use crate::network::parameters;
use crate::scenario::{Algorithm, Flow, Measure, Quantity, Scenario, SocketOptions, PACKET};

/// The model is slow for scenarios that change more often than this.
const MAX_PHASES: usize = 16;

/// One connection's subflow at equilibrium.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Share {
    pub rate_mbit: f64,
    pub window: f64,
}

/// A stretch of time in which nothing changes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Phase {
    pub from: f64,
    pub to: f64,
    /// By flow and path.
    pub shares: Vec<Vec<Share>>,
}

/// No phases if the scenario has something that the model lacks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Prediction(pub Vec<Phase>);

impl Prediction {
    pub fn new(scenario: &Scenario, cc: &Algorithm) -> Self {
        let changes = scenario.changes();
        let bulk = |flow: &Flow| {
            flow.size.is_none()
                && flow.app_rate.is_none()
                && flow.application.is_none()
                && flow.socket == SocketOptions::default()
        };
        let ideal = !scenario.delays_data()
            && scenario.flows.iter().all(bulk)
            && scenario
                .links
                .iter()
                .all(|link| link.trace.is_none() && !link.wire_rate)
            && scenario.events.iter().all(|event| event.delay.is_none());
        if !ideal || cc.path.is_some() || changes.len() > MAX_PHASES + 1 {
            return Self::default();
        }
        let phases = changes
            .windows(2)
            .map(|pair| phase(scenario, cc, pair[0], pair[1]));
        Self(phases.collect::<Option<_>>().unwrap_or_default())
    }
}

fn phase(scenario: &Scenario, cc: &Algorithm, from: f64, to: f64) -> Option<Phase> {
    let in_use = |flow: &Flow| -> Vec<usize> {
        let is_up = |&path: &usize| {
            flow.paths[path]
                .iter()
                .all(|&l| scenario.link_at(l, from).up)
        };
        let running = flow.count > 0 && flow.start <= from && from < flow.stop;
        let up = (0..flow.paths.len()).filter(is_up).filter(|_| running);
        let (backups, regular): (Vec<usize>, Vec<usize>) =
            up.partition(|p| flow.backup.contains(p));
        if regular.is_empty() {
            backups
        } else {
            regular
        }
    };
    let used: Vec<Vec<usize>> = scenario.flows.iter().map(in_use).collect();
    let senders = scenario
        .flows
        .iter()
        .zip(&used)
        .map(|(flow, used)| sender(scenario, flow, cc, used, from));
    let mut senders: Vec<Sender> = senders.collect::<Option<_>>()?;

    if scenario.links.iter().all(|link| link.rate.is_none()) {
        senders.iter_mut().try_for_each(random_loss::settle)?;
    } else {
        fluid::settle(scenario, from, &mut senders)?;
    }
    let shares = scenario
        .flows
        .iter()
        .zip(used)
        .zip(senders)
        .map(|((flow, used), sender)| {
            let mut shares = vec![Share::default(); flow.paths.len()];
            for (index, path) in used.into_iter().zip(sender.paths) {
                shares[index] = Share {
                    rate_mbit: path.rate() * 8e-6,
                    window: path.window,
                };
            }
            shares
        });
    Some(Phase {
        from,
        to,
        shares: shares.collect(),
    })
}

fn sender(
    scenario: &Scenario,
    flow: &Flow,
    under_test: &Algorithm,
    used: &[usize],
    time: f64,
) -> Option<Sender> {
    let cc = flow.algorithm(under_test);
    let number = |name: &str, path: usize| {
        let parameter = cc.parameter(name)?;
        let value = match parameters::values(scenario, flow, under_test, name) {
            Some(values) => parameter.kind.parse(values[path].as_bytes())?,
            None => parameter.default,
        };
        let m = used.len() as f64;
        Some(match value {
            Value::Number(number) => number.to_bits() as f64 / Fixed::ONE.to_bits() as f64,
            Value::BitsPerSecond(bits) => bits as f64 / 8.0,
            Value::OverCount => 1.0 / m,
            Value::OverCountSquared => 1.0 / (m * m),
            Value::OverRootOfCount => 1.0 / m.sqrt(),
            Value::Detected(_) => return None,
        })
    };
    let law = |&path: &usize| {
        let law = match cc.name.as_str() {
            "holnet" => {
                return Some(Law::Holnet(Holnet {
                    weight: number("weight", path)?,
                    min_rate: number("min_rate", path)?,
                    max_rate: number("max_rate", path)?,
                    r_max: number("r_max", path)?,
                    r_min: number("r_min", path)?,
                }))
            }
            "alphafair" => {
                return Some(Law::Alphafair(Alphafair {
                    alpha: number("alpha", path)?,
                    weight: number("weight", path)?,
                    reference: number("reference", path)?,
                    min_rate: number("min_rate", path)?,
                    r_max: number("r_max", path)?,
                }))
            }
            // Without marks alpha falls to 0, which leaves the Semicoupled law.
            "odctcp" if !scenario.marks() && number("coupled", path)? > 0.0 => {
                Law::Eutcp { gamma: 1.0 }
            }
            "reno" => Law::Reno,
            "balia" => Law::Balia,
            "lia" => Law::Lia,
            "fullycoupled" => Law::Fullycoupled,
            "olia" => Law::Olia,
            "nmcc" => Law::Nmcc,
            "eutcp" => Law::Eutcp {
                gamma: number("gamma", path)?,
            },
            "wutcp" => Law::Wutcp {
                omega: number("omega", path)?,
            },
            "hmptcp" => Law::Hmptcp {
                omega: number("omega", path)?,
            },
            _ => return None,
        };
        let alone = |group: f64| {
            used.iter()
                .filter(|&&p| number("group", p) == Some(group))
                .count()
                == 1
        };
        Some(
            if used.len() == 1 || number("group", path).is_some_and(alone) {
                Law::Reno
            } else {
                law
            },
        )
    };
    let start = |&path: &usize| Path {
        group: number("group", path).unwrap_or(0.0) as u32,
        ..Path::new(10.0, PACKET, scenario.base_rtt(&flow.paths[path]).max(1e-5))
    };
    let loss = |&path: &usize| {
        let survives = flow.paths[path]
            .iter()
            .map(|&link| 1.0 - scenario.link_at(link, time).loss);
        1.0 - survives.product::<f64>()
    };
    Some(Sender {
        count: flow.count as f64,
        laws: used.iter().map(law).collect::<Option<_>>()?,
        paths: used.iter().map(start).collect(),
        links: used.iter().map(|&path| flow.paths[path].clone()).collect(),
        losses: used.iter().map(loss).collect(),
    })
}

impl Phase {
    pub fn value(&self, scenario: &Scenario, measure: &Measure) -> Option<f64> {
        let sum = |flow: usize, of: fn(&Share) -> f64| -> f64 {
            let shares = &self.shares[flow];
            measure
                .path
                .map_or(shares.iter().map(of).sum(), |path| of(&shares[path]))
        };
        let rate = |flow: usize| sum(flow, |share| share.rate_mbit);
        let flows = scenario.flows.iter().enumerate();
        let connections =
            flows.flat_map(|(index, flow)| vec![(flow.mptcp, rate(index)); flow.count]);
        let running = connections.filter(|connection| connection.1 > 0.0);
        match (measure.quantity, measure.flow, measure.link) {
            (Quantity::Rate, Some(flow), _) => Some(rate(flow)),
            (Quantity::Total, Some(flow), _) => {
                Some(rate(flow) * scenario.flows[flow].count as f64)
            }
            (Quantity::Window, Some(flow), _) => Some(sum(flow, |share| share.window)),
            (Quantity::Total, None, None) => Some(running.map(|connection| connection.1).sum()),
            (Quantity::Jain, None, _) => jain(running.map(|connection| connection.1)),
            (Quantity::Unfairness, ..) => unfairness(&running.collect::<Vec<_>>()),
            (Quantity::Total, _, Some(link)) => {
                let carried = scenario
                    .flows
                    .iter()
                    .zip(&self.shares)
                    .flat_map(|(flow, shares)| {
                        let through = flow
                            .paths
                            .iter()
                            .zip(shares)
                            .filter(|(path, _)| path.contains(&link));
                        through.map(|(_, share)| share.rate_mbit * flow.count as f64)
                    });
                Some(carried.sum())
            }
            _ => None,
        }
    }
}

impl Evaluate for Prediction {
    fn measure(&self, scenario: &Scenario, measure: &Measure, span: (f64, f64)) -> Option<f64> {
        let flow = measure.flow.map(|flow| &scenario.flows[flow]);
        let (from, to) = flow.map_or(span, |flow| (span.0.max(flow.start), span.1.min(flow.stop)));
        let within = self
            .0
            .iter()
            .filter(|phase| phase.from < to && from < phase.to);
        let weighted = within.map(|phase| {
            Some(
                phase.value(scenario, measure)? * (phase.to.min(to) - phase.from.max(from))
                    / (to - from),
            )
        });
        weighted.reduce(|a, b| Some(a? + b?))?
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Source;

    /// The multipath flow's rate on a link that it shares with Reno, over Reno's.
    fn ratio(cc: &str, queue: &str) -> f64 {
        let text = format!(
            "queue='{queue}'\n\
             link=[{{name='own',from='a',to='b',rate='1Gbit',rtt='10ms'}},\
                   {{name='shared',from='a',to='b',rate='1Gbit',rtt='10ms'}}]\n\
             flow=[{{name='m',paths=['own','shared']}},{{name='t',path='shared',cc='reno'}}]"
        );
        let variants = Source::parse("t", &text)
            .unwrap()
            .variants(&[], &[])
            .unwrap();
        let prediction = Prediction::new(&variants[0].scenario, &Algorithm::parse(cc).unwrap());
        let shares = &prediction.0[0].shares;
        assert!((shares[0][1].rate_mbit + shares[1][0].rate_mbit - 1000.0).abs() < 10.0);
        shares[0][1].rate_mbit / shares[1][0].rate_mbit
    }

    #[test]
    fn equilibria_match_the_closed_forms() {
        for (cc, queue, expected) in [
            ("reno", "red", 1.0),
            // A gain g buys g times Reno's rate when all see every event, and else its root.
            ("wutcp:omega=0.25", "ecn", 0.25),
            ("wutcp:omega=0.25", "red", 0.5),
            // Semicoupled takes a third of the link under independent loss.
            ("eutcp:gamma=1", "red", 0.5),
        ] {
            let ratio = ratio(cc, queue);
            assert!(
                (ratio / expected - 1.0).abs() < 0.02,
                "{cc} {queue}: {ratio}"
            );
        }
    }
}
