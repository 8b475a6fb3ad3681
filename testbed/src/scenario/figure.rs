// SPDX-License-Identifier: GPL-2.0

//! `[[figure]]` and `[[expect]]`: what to report, and what it should come to.

use anyhow::{bail, ensure, Result};
use serde::{Deserialize, Serialize};

use super::{Algorithm, Measure, Quantity, Scenario};
use crate::input::{find, units, Fields, Item};

/// A column of the results: a measure, or the ratio of two, over a stretch of time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Figure {
    pub name: String,
    pub title: String,
    pub of: Measure,
    pub over: Option<Measure>,
    pub from: Option<f64>,
    pub to: Option<f64>,
    /// Published values, each for the algorithms that it covers or else for all.
    pub paper: Vec<(Option<Algorithm>, f64)>,
}

impl Figure {
    pub(super) fn read(item: &Item, scenario: &Scenario) -> Result<Self> {
        let fields = item.fields(
            "a figure",
            &[
                "name", "title", "of", "over", "from", "to", "min_size", "max_size", "paper",
            ],
        )?;
        let sizes = match (
            fields.read("min_size", units::size)?,
            fields.read("max_size", units::size)?,
        ) {
            (None, None) => None,
            (least, most) => Some((least.unwrap_or(0.0) as u64, most.unwrap_or(f64::MAX) as u64)),
        };
        let ordered = sizes.is_none_or(|(least, most)| least <= most);
        fields
            .at("max_size")
            .require(ordered, "`max_size` is below `min_size`")?;
        let measure = |text: &str| {
            let measure = Measure::parse(text, scenario)?;
            let fits = sizes.is_none() || measure.quantity.is_timing();
            ensure!(
                fits,
                "a range of sizes is for times, such as `median` or `p99`"
            );
            Ok(Measure { sizes, ..measure })
        };
        let name = fields.need("name")?.name()?;
        let mut figure = Self {
            title: fields.text("title")?.unwrap_or(name.clone()),
            name,
            of: fields.need("of")?.read(measure)?,
            over: fields.read("over", measure)?,
            from: fields.read("from", units::time)?,
            to: fields.read("to", units::time)?,
            paper: Vec::new(),
        };
        let (from, to) = figure.span(scenario);
        let cause = "a figure needs `from` before `to`, within the scenario";
        fields
            .at("to")
            .require(from < to && to <= scenario.duration, cause)?;
        match fields.get("paper") {
            Some(table) if table.is_table() => {
                for (cc, value) in table.entries()? {
                    let cc = Algorithm::parse(cc).map_err(|cause| value.error(cause))?;
                    figure.paper.push((Some(cc), figure.read_value(value)?));
                }
            }
            Some(value) => figure.paper.push((None, figure.read_value(value)?)),
            None => {}
        }
        Ok(figure)
    }

    pub fn plain(of: Measure, scenario: &Scenario) -> Self {
        Self {
            name: of.name(scenario),
            title: of.name(scenario),
            of,
            over: None,
            from: None,
            to: None,
            paper: Vec::new(),
        }
    }

    /// A number in the figure's unit, or one with a unit of its own.
    fn read_value(&self, item: &Item) -> Result<f64> {
        item.read(|text| match (units::number(text), self.unit()) {
            (Ok(number), _) => Ok(number),
            (_, "Mbit/s") => Ok(units::rate(text)? / 1e6),
            (_, "ms") => Ok(units::time(text)? * 1e3),
            (_, "s") => units::time(text),
            (_, "%") => Ok(units::share(text)? * 100.0),
            (_, "") => units::share(text),
            (refusal, _) => refusal,
        })
    }

    pub fn unit(&self) -> &'static str {
        self.over.map_or(self.of.unit(), |_| "")
    }

    pub fn heading(&self) -> String {
        match self.unit() {
            "" => self.title.clone(),
            unit => format!("{} ({unit})", self.title),
        }
    }

    /// The stretch of time. Convergence is timed from the last change, and means skip the warm-up.
    pub fn span(&self, scenario: &Scenario) -> (f64, f64) {
        let to = self.to.unwrap_or(scenario.duration);
        let default = match self.of.quantity {
            Quantity::Convergence | Quantity::WindowConvergence => {
                scenario.changes().into_iter().rfind(|&at| at < to)
            }
            _ => Some(scenario.warmup),
        };
        (self.from.or(default).unwrap_or(0.0), to)
    }

    pub fn paper_for(&self, cc: &Algorithm) -> Option<f64> {
        let applies =
            |entry: &&(Option<Algorithm>, f64)| entry.0.as_ref().is_none_or(|a| a.covers(cc));
        self.paper.iter().find(applies).map(|entry| entry.1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    Range {
        min: Option<f64>,
        max: Option<f64>,
    },
    /// Within this share of the model's prediction.
    Theory {
        within: f64,
    },
}

/// A bound on a figure's mean over the repeats.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    pub figure: usize,
    /// The algorithms that it is for; none means all.
    pub cc: Vec<Algorithm>,
    pub target: Target,
}

impl Expectation {
    /// `None` if it is for other cases than `case`.
    pub(super) fn read(
        item: &Item,
        figures: &[Figure],
        cases: &[String],
        case: Option<usize>,
    ) -> Result<Option<Self>> {
        const KEYS: [&str; 8] = [
            "name", "figure", "cc", "case", "min", "max", "near", "within",
        ];
        let fields = item.fields("an expectation", &KEYS)?;
        let wanted = fields.list("case", usize::MAX)?.iter();
        let wanted: Vec<usize> = wanted
            .map(|name| find(name, "case", cases))
            .collect::<Result<_>>()?;
        // Another case may have other figures.
        if !(wanted.is_empty() || case.is_some_and(|case| wanted.contains(&case))) {
            return Ok(None);
        }
        let figure = find(
            fields.need("figure")?,
            "figure",
            figures.iter().map(|f| &f.name),
        )?;
        let cc = fields.list("cc", usize::MAX)?.iter();
        Ok(Some(Self {
            figure,
            cc: cc
                .map(|cc| cc.read(Algorithm::parse))
                .collect::<Result<_>>()?,
            target: Self::read_target(fields, &figures[figure])?,
        }))
    }

    fn read_target(fields: Fields, figure: &Figure) -> Result<Target> {
        let value = |key: &str| {
            fields
                .get(key)
                .map(|item| figure.read_value(item))
                .transpose()
        };
        let (min, max) = (value("min")?, value("max")?);
        let bounded = min.is_some() || max.is_some();
        match (fields.get("near"), fields.read("within", units::share)?) {
            (None, None) if bounded => {
                let ordered = min.zip(max).is_none_or(|(min, max)| min <= max);
                fields.at("max").require(ordered, "`max` is below `min`")?;
                Ok(Target::Range { min, max })
            }
            (Some(near), Some(within)) if !bounded => {
                if near.text()?.eq_ignore_ascii_case("theory") {
                    return Ok(Target::Theory { within });
                }
                Ok(Target::around(figure.read_value(near)?, within))
            }
            _ => bail!(fields
                .table
                .error("an expectation has `min` or `max`, or `near` and `within`")),
        }
    }

    pub fn applies_to(&self, cc: &Algorithm) -> bool {
        // Single paths are there to compare with, unless they are named.
        (self.cc.is_empty() && cc.path.is_none())
            || self.cc.iter().any(|pattern| pattern.covers(cc))
    }
}

impl Target {
    pub fn around(centre: f64, within: f64) -> Self {
        Self::Range {
            min: Some(centre - centre.abs() * within),
            max: Some(centre + centre.abs() * within),
        }
    }
}
