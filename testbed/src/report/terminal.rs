// SPDX-License-Identifier: GPL-2.0

//! The table that a run prints.

use std::iter::once;

use super::Section;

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

pub fn table(sections: &[Section]) -> String {
    let mut text = String::new();
    for section in sections {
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
    text.chars()
        .filter(|&c| c == '\n' || !c.is_control())
        .collect()
}
