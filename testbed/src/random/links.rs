// SPDX-License-Identifier: GPL-2.0

//! Access links, drawn from the ranges of their kinds.

use fastrand::Rng;

/// The least and the most. A value is drawn evenly on a logarithmic scale.
pub(super) type Range = (f64, f64);

pub(super) fn draw((least, most): Range, random: &mut Rng) -> f64 {
    three_digits(least * (most / least).powf(random.f64()))
}

/// Rounding keeps the files readable, and the same whatever a machine's `powf` does in its last bit.
pub(super) fn three_digits(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

struct Kind {
    name: &'static str,
    /// How many of the draws are of this kind.
    weight: usize,
    mbit: Range,
    /// The way back has this share of the rate.
    reverse: Range,
    rtt_ms: Range,
    buffer_ms: Range,
    /// The share of such links that lose packets at random, and the percentage that they lose.
    loss: (f64, Range),
    /// How far below its top the rate wanders.
    wander: f64,
    has_bursts: bool,
}

#[rustfmt::skip]
const KINDS: [Kind; 7] = [
    Kind { name: "dsl", weight: 3, mbit: (6.0, 60.0), reverse: (0.1, 0.4), rtt_ms: (10.0, 40.0),
        buffer_ms: (20.0, 200.0), loss: (0.3, (0.01, 0.1)), wander: 0.0, has_bursts: false },
    Kind { name: "fibre", weight: 2, mbit: (50.0, 200.0), reverse: (0.2, 1.0), rtt_ms: (4.0, 20.0),
        buffer_ms: (5.0, 50.0), loss: (0.0, (0.01, 0.01)), wander: 0.0, has_bursts: false },
    Kind { name: "lte", weight: 3, mbit: (10.0, 80.0), reverse: (0.15, 0.4), rtt_ms: (35.0, 90.0),
        buffer_ms: (100.0, 600.0), loss: (0.5, (0.01, 0.3)), wander: 0.6, has_bursts: false },
    Kind { name: "wifi", weight: 3, mbit: (20.0, 140.0), reverse: (0.5, 1.0), rtt_ms: (3.0, 20.0),
        buffer_ms: (20.0, 100.0), loss: (0.7, (0.05, 1.0)), wander: 0.4, has_bursts: true },
    Kind { name: "leo", weight: 2, mbit: (40.0, 150.0), reverse: (0.1, 0.2), rtt_ms: (30.0, 60.0),
        buffer_ms: (30.0, 100.0), loss: (1.0, (0.1, 1.0)), wander: 0.5, has_bursts: false },
    Kind { name: "geo", weight: 1, mbit: (5.0, 30.0), reverse: (0.1, 0.2), rtt_ms: (560.0, 700.0),
        buffer_ms: (200.0, 600.0), loss: (0.5, (0.01, 0.1)), wander: 0.0, has_bursts: false },
    Kind { name: "thin", weight: 2, mbit: (0.4, 4.0), reverse: (0.25, 1.0), rtt_ms: (30.0, 200.0),
        buffer_ms: (50.0, 500.0), loss: (0.5, (0.05, 1.0)), wander: 0.0, has_bursts: false },
];

/// The most time between two bursts. The least is a quarter of it.
const BURSTS_MS: Range = (2.0, 8.0);
/// The share of the links with bursts that also reorder, and by how much. The first link does not, as
/// a reordered handshake can leave a connection with one subflow, under any contender.
const REORDER_MS: (f64, Range) = (0.4, (0.2, 2.0));
/// A rate that wanders takes one step in each such number of seconds.
const STEP: f64 = 0.5;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Link {
    pub name: String,
    /// The keys of its table in a scenario.
    pub keys: String,
    mbit: f64,
    wander: f64,
    pub rtt: f64,
    seed: u64,
}

fn sometimes((share, range): (f64, Range), random: &mut Rng) -> Option<f64> {
    (random.f64() < share).then(|| draw(range, random))
}

impl Link {
    fn draw(number: usize, random: &mut Rng) -> Self {
        let urn: Vec<&Kind> = KINDS
            .iter()
            .flat_map(|kind| vec![kind; kind.weight])
            .collect();
        let kind = urn[random.u32(..urn.len() as u32) as usize];
        let [mbit, reverse, rtt_ms, buffer_ms] =
            [kind.mbit, kind.reverse, kind.rtt_ms, kind.buffer_ms].map(|range| draw(range, random));
        let mut keys = format!(
            r#"rate = "{mbit} Mbit", reverse_rate = "{} Mbit", rtt = "{rtt_ms}ms", buffer = "{buffer_ms}ms""#,
            three_digits(mbit * reverse)
        );
        keys.extend(sometimes(kind.loss, random).map(|loss| format!(r#", loss = "{loss}%""#)));
        if kind.has_bursts {
            let most = draw(BURSTS_MS, random);
            keys += &format!(
                r#", bursts = ["{}ms", "{most}ms"]"#,
                three_digits(most / 4.0)
            );
            keys.extend(
                sometimes(REORDER_MS, random)
                    .filter(|_| number > 1)
                    .map(|time| format!(r#", reorder = "{time}ms""#)),
            );
        }
        let (name, seed) = (format!("{}{number}", kind.name), random.u64(..));
        Self {
            name,
            keys,
            mbit,
            wander: kind.wander,
            rtt: rtt_ms / 1e3,
            seed,
        }
    }

    /// Two or three links. The first opens the connections.
    pub fn draw_set(random: &mut Rng) -> Vec<Self> {
        (1..=random.u32(2..=3) as usize)
            .map(|number| Self::draw(number, random))
            .collect()
    }

    /// The least bits a second that it ever has.
    pub fn sure_rate(&self) -> f64 {
        self.mbit * 1e6 * (1.0 - self.wander)
    }

    /// The events of a random walk of its rate, which turns back at its bounds.
    pub fn events(&self, duration: f64) -> impl Iterator<Item = String> + '_ {
        let (mut random, mut depth) = (Rng::with_seed(self.seed), 0.0);
        let times = (1..).map(|step| f64::from(step) * STEP);
        times
            .take_while(move |&at| self.wander > 0.0 && at < duration)
            .map(move |at| {
                depth = 1.0 - (1.0 - f64::abs(depth + 0.8 * (random.f64() - 0.5))).abs();
                let mbit = three_digits(self.mbit * (1.0 - self.wander * depth));
                format!(
                    r#"{{ at = "{at}s", link = "{}", rate = "{mbit} Mbit" }}"#,
                    self.name
                )
            })
    }
}
