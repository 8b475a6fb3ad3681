// SPDX-License-Identifier: GPL-2.0

//! Each result as a ratio to what it should be held against. More is better, so times are inverted.

use anyhow::Result;
use serde::Serialize;

use super::loads::physical_limit;
use crate::analysis::stats::Estimate;
use crate::report::{self, Strip};
use crate::results::Run;
use crate::scenario::{Algorithm, SinglePath};

/// A row of `ratios.csv`.
#[derive(Serialize)]
pub(super) struct Score {
    pub load: String,
    pub set: usize,
    pub contender: String,
    pub result: f64,
    pub over_limit: f64,
    pub over_upstream: f64,
    pub over_best_path: f64,
}

/// The kernel's own control that is most like `cc`: under the kernel's scheduler, and on each path alone.
pub(super) fn peers(cc: &Algorithm) -> [Algorithm; 2] {
    let upstream = cc.upstream();
    [
        upstream.clone(),
        Algorithm {
            path: Some(SinglePath::Each),
            ..upstream
        },
    ]
}

impl Score {
    /// `runs` are all those of one load on one set.
    pub fn new(load: String, set: usize, cc: &Algorithm, runs: &[&Run]) -> Option<Self> {
        let scenario = &runs.first()?.trial.scenario;
        let power = if scenario.figures[0].of.more_is_better()? {
            1
        } else {
            -1
        };
        let results = |wanted: &dyn Fn(&Algorithm) -> bool| -> Option<Vec<f64>> {
            let chosen = runs.iter().filter(|run| wanted(&run.trial.cc));
            chosen
                .map(|run| run.figures.get("result").copied())
                .collect()
        };
        let mean = |cc: &Algorithm| Some(Estimate::of(&results(&|other| other == cc)?)?.mean);
        let result = mean(cc)?;
        let over = |other: f64| (result / other).powi(power);
        let [upstream, singles] = peers(cc);
        let singles = singles.expand(scenario.links.len()).ok()?;
        let over_singles: Option<Vec<f64>> = singles
            .iter()
            .map(|single| mean(single).map(over))
            .collect();
        Some(Self {
            load,
            set,
            contender: cc.to_string(),
            result,
            over_limit: over(physical_limit(scenario)),
            over_upstream: over(mean(&upstream)?),
            over_best_path: over_singles?.into_iter().reduce(f64::min)?,
        })
    }

    fn ratios(&self) -> [f64; 3] {
        [self.over_limit, self.over_upstream, self.over_best_path]
    }
}

/// For each of the three ratios, the worst of one contender's `scores` under one load.
pub(super) fn worst<'a>(scores: &[&'a Score]) -> Vec<&'a Score> {
    let worst = |ratio: usize| {
        scores
            .iter()
            .min_by(|a, b| a.ratios()[ratio].total_cmp(&b.ratios()[ratio]))
    };
    (0..3).filter_map(worst).copied().collect()
}

/// A Markdown table, with a row for each group of scores.
pub(super) fn table(groups: &[Vec<&Score>]) -> String {
    let mut lines = vec![
        "| load | contender | ÷ limit | worst (set) | ÷ upstream | worst (set) | ÷ best path | worst (set) |".to_owned(),
        "|---|---|---|---|---|---|---|---|".to_owned(),
    ];
    for scores in groups.iter().filter(|scores| !scores.is_empty()) {
        let mut cells = vec![scores[0].load.clone(), format!("`{}`", scores[0].contender)];
        for (ratio, worst) in worst(scores).into_iter().enumerate() {
            let values = scores.iter().map(|score| score.ratios()[ratio]);
            // A peer can be beaten tenfold, and one such set must not hide the others.
            let mean = match ratio {
                0 => Estimate::of(&values.collect::<Vec<_>>()),
                _ => Estimate::geometric(values),
            };
            cells.push(mean.map(Estimate::as_ratio).unwrap_or_default());
            cells.push(format!("{:.2} ({})", worst.ratios()[ratio], worst.set));
        }
        lines.push(format!("| {} |", cells.join(" | ")));
    }
    lines.join("\n") + "\n"
}

/// A file name and a picture for each of the two peers, with a dot for every score.
pub(super) fn pictures(
    all: &[Score],
    contenders: &[Algorithm],
) -> Result<Vec<(&'static str, String)>> {
    let by_load: Vec<&[Score]> = all.chunk_by(|a, b| a.load == b.load).collect();
    let loads: Vec<String> = by_load.iter().map(|it| it[0].load.clone()).collect();
    let peers = [
        ("over-upstream.svg", "the kernel's MPTCP", 1),
        ("over-best-path.svg", "TCP on the best link", 2),
    ];
    let picture = |(file, peer, ratio): (&'static str, &str, usize)| {
        let strip = |name: String| {
            let ratios = |scores: &&[Score]| {
                let own = scores.iter().filter(|score| score.contender == name);
                own.map(|score| score.ratios()[ratio]).collect()
            };
            let ratios = by_load.iter().map(ratios).collect();
            Strip { name, ratios }
        };
        let strips: Vec<Strip> = contenders
            .iter()
            .map(ToString::to_string)
            .map(strip)
            .collect();
        let axis = format!("times as good as {peer}; a dot is one set of links");
        Ok((file, report::strips(&axis, &loads, &strips)?))
    };
    peers.into_iter().map(picture).collect()
}
