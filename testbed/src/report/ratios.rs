// SPDX-License-Identifier: GPL-2.0

//! Each contender against plain TCP on the best single path, and against the kernel's CUBIC.

use super::section::{Row, Section};
use crate::analysis::stats::Estimate;
use crate::scenario::Figure;

pub const HEADINGS: [&str; 5] = [
    "case",
    "contender",
    "result",
    "÷ best single path",
    "÷ upstream cubic",
];

/// The best of the single paths under `row`'s own control, or failing that under the first that has any.
pub fn best_single_path<'a>(
    section: &'a Section,
    row: &Row,
    figure: &Figure,
) -> Option<&'a Row<'a>> {
    let sign = if figure
        .of
        .more_is_better()
        .filter(|_| figure.over.is_none())?
    {
        1.0
    } else {
        -1.0
    };
    let singles = section
        .rows
        .iter()
        .filter(|single| single.cc().path.is_some());
    let own = singles
        .clone()
        .find(|single| single.cc().name == row.cc().name);
    let control = &own.or(singles.clone().next())?.cc().name;
    let alike = singles.filter(|single| single.cc().name == *control);
    let scored = alike.filter_map(|single| Some((single, sign * single.estimate(figure)?.mean)));
    scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
}

pub fn upstream_cubic<'a>(section: &'a Section) -> Option<&'a Row<'a>> {
    section
        .rows
        .iter()
        .find(|row| row.cc().to_string() == "cubic")
}

pub fn ratio(row: &Row, baseline: Option<&Row>, figure: &Figure) -> Option<Estimate> {
    match baseline? {
        itself if itself.cc() == row.cc() => Some(Estimate {
            mean: 1.0,
            ci95: None,
        }),
        baseline => row.estimate(figure)?.over(baseline.estimate(figure)?),
    }
}

/// The rows under [`HEADINGS`], for the first figure of each section that has single paths. Of
/// those, only the best is shown.
pub fn rows(sections: &[Section]) -> Vec<Vec<String>> {
    let mut lines = Vec::new();
    for section in sections {
        let scenario = section.scenario();
        let Some(figure) = scenario.figures.first() else {
            continue;
        };
        let name = if scenario.variant.is_empty() {
            &scenario.name
        } else {
            &scenario.variant
        };
        let mut case = format!("{name}: {}", figure.heading());
        for row in &section.rows {
            let Some(best) = best_single_path(section, row, figure) else {
                continue;
            };
            if row.cc().path.is_none() || row.cc() == best.cc() {
                let [single, cubic] = [Some(best), upstream_cubic(section)].map(|to| {
                    ratio(row, to, figure)
                        .map(Estimate::as_ratio)
                        .unwrap_or_default()
                });
                lines.push(vec![
                    std::mem::take(&mut case),
                    row.cc().to_string(),
                    row.measured(figure),
                    single,
                    cubic,
                ]);
            }
        }
    }
    lines
}
