// SPDX-License-Identifier: GPL-2.0

//! All contenders in all cases at once: a picture, and a winner.

use maud::{html, Markup};

use super::section::{Row, Section};
use crate::analysis::stats::Estimate;
use crate::input::units::show;
use crate::scenario::Algorithm;

const CELL: [usize; 2] = [112, 30];
/// Two seeds of one contender often differ by more than this.
const CLOSE: f64 = 0.95;
const NAMES_WIDTH: usize = 190;

/// One contender's result in one case.
#[derive(Clone, Copy)]
struct Cell {
    value: f64,
    /// 1 for the case's best, and 0.5 for half its rate or twice its time.
    score: f64,
}

/// `None` stands for plain TCP, on whichever path and under whichever control does best in a case.
struct Standing<'a> {
    contender: Option<&'a Algorithm>,
    cells: Vec<Cell>,
    /// The geometric mean of its scores.
    score: f64,
}

fn cell(section: &Section, contender: Option<&Algorithm>) -> Option<Cell> {
    let figure = section
        .scenario()
        .figures
        .first()
        .filter(|it| it.over.is_none())?;
    let power = if figure.of.more_is_better()? { 1 } else { -1 };
    let best_of = |is_in: &dyn Fn(&Row) -> bool| {
        let values = section
            .rows
            .iter()
            .filter(|row| is_in(row))
            .filter_map(|row| row.estimate(figure));
        values
            .map(|it| it.mean)
            .max_by(|a, b| a.powi(power).total_cmp(&b.powi(power)))
    };
    let value = best_of(&|row| contender.map_or(row.cc().path.is_some(), |it| it == row.cc()))?;
    let score = (value / best_of(&|_| true)?).powi(power);
    score.is_finite().then_some(Cell { value, score })
}

/// Those with a result in every case, the best first. Empty unless single paths were run.
fn standings<'a>(sections: &'a [Section]) -> Vec<Standing<'a>> {
    let standing = |contender: Option<&'a Algorithm>| {
        let cells: Vec<Cell> = sections
            .iter()
            .map(|it| cell(it, contender))
            .collect::<Option<_>>()?;
        let score = Estimate::geometric(cells.iter().map(|it| it.score))?.mean;
        Some(Standing {
            contender,
            cells,
            score,
        })
    };
    let Some(plain) = standing(None) else {
        return Vec::new();
    };
    let multipath = sections[0]
        .rows
        .iter()
        .map(Row::cc)
        .filter(|it| it.path.is_none());
    let mut all: Vec<Standing> = multipath
        .map(Some)
        .filter_map(standing)
        .chain([plain])
        .collect();
    all.sort_by(|a, b| b.score.total_cmp(&a.score));
    all
}

/// The winner, and how to get it.
pub fn advice(sections: &[Section]) -> Option<String> {
    let all = standings(sections);
    let mut ranked = all.iter().filter_map(|it| Some((it.contender?, it.score)));
    let (winner, score) = ranked.next()?;
    let next = ranked
        .next()
        .map(|(second, its)| match its > CLOSE * score {
            true => {
                format!("; {second} has {its:.2}, which is too close to tell without more runs")
            }
            false => format!("; {second} has {its:.2}"),
        });
    let mut text = format!(
        "\nThe winner is {winner}, with a mean of {score:.2} of each load's best{}.\n",
        next.unwrap_or_default()
    );
    if all[0].contender.is_none() {
        text += &format!(
            "Plain TCP has {:.2}, if it is told the best link for each load.\n",
            all[0].score
        );
    }
    text.extend(
        winner
            .commands()
            .iter()
            .map(|command| format!("\n    {command}")),
    );
    Some(text + "\n")
}

/// A heat map, with a row for each case. The darker a cell, the nearer it is to its row's best.
pub fn picture(sections: &[Section]) -> Markup {
    let (all, [width, height]) = (standings(sections), CELL);
    let name = |section: &Section| {
        let scenario = section.scenario();
        let heading = scenario.figures.first().map(|it| it.heading());
        format!("{} {}", scenario.variant, heading.unwrap_or_default())
    };
    let names = NAMES_WIDTH.max(
        8 * sections
            .iter()
            .map(|it| name(it).chars().count())
            .max()
            .unwrap_or(0),
    );
    let size = [names + width * all.len(), height * (sections.len() + 1)];
    html! { @if !all.is_empty() {
        div.scroll { svg xmlns="http://www.w3.org/2000/svg" width=(size[0]) height=(size[1]) font-family="sans-serif" font-size="14" {
            rect width="100%" height="100%" fill="white" {}
            @for (row, section) in (1..).zip(sections) { text x="0" y=(row * height + 20) { (name(section)) } }
            @for (column, standing) in all.iter().enumerate() {
                g transform={ "translate(" (names + column * width) ")" } text-anchor="middle" {
                    text x=(width / 2) y="20" { (standing.contender.map_or("best single path".into(), ToString::to_string)) }
                    @for (row, cell) in (1..).zip(&standing.cells) {
                        rect y=(row * height) width=(width - 2) height=(height - 2) fill="#56b4e9" fill-opacity=(format!("{:.2}", cell.score.powi(3))) {}
                        text x=(width / 2) y=(row * height + 20) { (show(cell.value)) }
                    }
                }
            }
        } }
        p.note { "The darker a cell, the nearer it is to the best of its row. The best contenders come first." }
    } }
}
