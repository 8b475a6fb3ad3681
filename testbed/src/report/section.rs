// SPDX-License-Identifier: GPL-2.0

//! Runs grouped for comparison, and the verdicts on their expectations.

use crate::analysis::stats::Estimate;
use crate::analysis::Evaluate;
use crate::input::units::{show, show_exact};
use crate::results::Run;
use crate::scenario::{Algorithm, Expectation, Figure, Scenario, Target};

/// The repeats of one algorithm.
pub struct Row<'a> {
    pub runs: Vec<&'a Run>,
}

/// The runs of one variant of a scenario, on one kernel at one commit.
pub struct Section<'a> {
    pub rows: Vec<Row<'a>>,
}

pub struct Verdict {
    pub met: bool,
    pub text: String,
}

impl<'a> Row<'a> {
    pub fn cc(&self) -> &'a Algorithm {
        &self.runs[0].trial.cc
    }

    /// `None` unless every run has a value, since the others alone would flatter.
    pub fn estimate(&self, figure: &Figure) -> Option<Estimate> {
        let values = self
            .runs
            .iter()
            .map(|run| run.figures.get(&figure.name).copied());
        Estimate::of(&values.collect::<Option<Vec<f64>>>()?)
    }

    pub fn measured(&self, figure: &Figure) -> String {
        self.estimate(figure)
            .map_or("none".into(), |estimate| estimate.to_string())
    }

    pub fn theory(&self, figure: &Figure) -> Option<f64> {
        self.runs[0]
            .theory
            .figure(&self.runs[0].trial.scenario, figure)
    }

    /// The model's and the paper's values for `figures`, leaving out a line that has none.
    pub fn references(&self, figures: &[Figure]) -> Vec<(&'static str, Vec<String>)> {
        let cells = |value: &dyn Fn(&Figure) -> Option<String>| -> Vec<String> {
            figures
                .iter()
                .map(|figure| value(figure).unwrap_or_default())
                .collect()
        };
        let mut lines = vec![
            ("theory", cells(&|figure| self.theory(figure).map(show))),
            (
                "paper",
                cells(&|figure| figure.paper_for(self.cc()).map(show_exact)),
            ),
        ];
        lines.retain(|line| line.1.iter().any(|cell| !cell.is_empty()));
        lines
    }

    pub fn verdicts(&self) -> impl Iterator<Item = Verdict> + '_ {
        let scenario = &self.runs[0].trial.scenario;
        let own = scenario
            .expectations
            .iter()
            .filter(|e| e.applies_to(self.cc()));
        own.map(|e| self.verdict(e, &scenario.figures[e.figure]))
    }

    fn verdict(&self, expectation: &Expectation, figure: &Figure) -> Verdict {
        let target = match (expectation.target, self.theory(figure)) {
            (Target::Theory { within }, Some(theory)) => Target::around(theory, within),
            (target, _) => target,
        };
        let (min, max, wanted) = match target {
            Target::Range {
                min: Some(min),
                max: Some(max),
            } => (min, max, format!("{} to {}", show(min), show(max))),
            Target::Range { min: Some(min), .. } => {
                (min, f64::MAX, format!("at least {}", show(min)))
            }
            Target::Range { max: Some(max), .. } => {
                (f64::MIN, max, format!("at most {}", show(max)))
            }
            _ => (
                f64::MAX,
                f64::MIN,
                "the model's value, but it has none".into(),
            ),
        };
        Verdict {
            met: self
                .estimate(figure)
                .is_some_and(|estimate| (min..=max).contains(&estimate.mean)),
            text: format!(
                "{}: {} is {}; expected {wanted}",
                self.cc(),
                figure.title,
                self.measured(figure)
            ),
        }
    }
}

impl<'a> Section<'a> {
    /// Keeps the order in which variants and algorithms first appear.
    pub fn group(runs: &'a [Run]) -> Vec<Self> {
        let key = |run: &'a Run| {
            let scenario = &run.trial.scenario;
            (
                &scenario.variant,
                &run.kernel,
                &run.kernel_release,
                &run.commit,
                scenario,
            )
        };
        let mut sections: Vec<Self> = Vec::new();
        for run in runs {
            let row = Row { runs: vec![run] };
            match sections
                .iter_mut()
                .rfind(|section| key(section.first()) == key(run))
            {
                None => sections.push(Self { rows: vec![row] }),
                Some(section) => match section
                    .rows
                    .iter_mut()
                    .find(|row| *row.cc() == run.trial.cc)
                {
                    None => section.rows.push(row),
                    Some(row) => row.runs.push(run),
                },
            }
        }
        sections
    }

    pub fn first(&self) -> &'a Run {
        self.rows[0].runs[0]
    }

    pub fn scenario(&self) -> &'a Scenario {
        &self.first().trial.scenario
    }

    /// Where and how often it ran.
    pub fn conditions(&self) -> String {
        let (run, counts) = (self.first(), self.rows.iter().map(|row| row.runs.len()));
        let repeats = match (counts.clone().min().unwrap_or(0), counts.max().unwrap_or(0)) {
            (1, 1) => "1 run each".into(),
            (least, most) if least == most => format!("mean of {most} runs ± 95% interval"),
            (least, most) => format!("mean of {least} to {most} runs ± 95% interval"),
        };
        let scale = match self.scenario().scale {
            1.0 => String::new(),
            scale => format!(", rates divided by {}", show_exact(scale)),
        };
        format!(
            "Linux {} ({}){scale}; {repeats}",
            run.kernel_release, run.kernel
        )
    }

    pub fn verdicts(&self) -> Vec<Verdict> {
        self.rows.iter().flat_map(Row::verdicts).collect()
    }
}
