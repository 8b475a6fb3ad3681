// SPDX-License-Identifier: GPL-2.0

//! The table that a run prints.

use std::iter::once;

use super::{ratios, Section};

/// More columns than this continue in another table.
const COLUMNS: usize = 6;

fn align(lines: &[Vec<String>]) -> String {
    let width = |column: usize| {
        lines
            .iter()
            .map(|line| line[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..lines[0].len()).map(width).collect();
    let format = |line: &Vec<String>| {
        let cells = line
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:width$}"));
        format!("{}\n", cells.collect::<Vec<_>>().join("   ").trim_end())
    };
    lines.iter().map(format).collect()
}

/// With `brief`, the ratios stand in for the figures.
pub fn table(sections: &[Section], brief: bool) -> String {
    let (mut text, mut ratios) = (String::new(), ratios::rows(sections));
    for section in sections.iter().filter(|_| !brief || ratios.is_empty()) {
        let scenario = section.scenario();
        text += &format!("\n{}\n{}\n", scenario.label(), section.conditions());
        for figures in scenario.figures.chunks(COLUMNS) {
            let headings = figures.iter().map(|figure| figure.heading());
            let mut lines: Vec<Vec<String>> =
                vec![once("algorithm".into()).chain(headings).collect()];
            for row in &section.rows {
                let cells = figures.iter().map(|figure| row.measured(figure));
                lines.push(once(row.cc().to_string()).chain(cells).collect());
                for (source, cells) in row.references(figures) {
                    lines.push(once(format!("  {source}")).chain(cells).collect());
                }
            }
            text += &format!("\n{}", align(&lines));
        }
        text.push('\n');
        for verdict in section.verdicts() {
            text += &format!(
                "{} {}\n",
                if verdict.met { "met:   " } else { "MISSED:" },
                verdict.text
            );
        }
    }
    if let Some(first) = sections.first().filter(|_| !ratios.is_empty()) {
        ratios.insert(0, ratios::HEADINGS.map(String::from).into());
        text += &format!("\n{}\n{}\n\n", align(&ratios), first.conditions());
        let missed = sections
            .iter()
            .flat_map(Section::verdicts)
            .filter(|verdict| brief && !verdict.met);
        text.extend(missed.map(|verdict| format!("MISSED: {}\n", verdict.text)));
    }
    text.chars()
        .filter(|&c| c == '\n' || !c.is_control())
        .collect()
}
