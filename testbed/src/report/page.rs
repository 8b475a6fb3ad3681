// SPDX-License-Identifier: GPL-2.0

//! Refreshing the generated parts of a Markdown page.
//!
//! What stands between one of these lines and the next `<!-- end -->` is replaced:
//!
//! ```text
//! <!-- table SCENARIO FIGURE... -->           a row for each case and algorithm
//! <!-- plot FILE SCENARIO QUEUE CC [CASE] -->  rates over time
//! ```
//!
//! A part is kept if the results have no run of its scenario.

use std::iter::once;
use std::path::Path;

use anyhow::{bail, ensure, Context, Result};

use super::{plot, Row, Section};
use crate::analysis::Traces;
use crate::input::read_file;
use crate::input::units::{show, show_exact};
use crate::results::{write_whole, Store};
use crate::scenario::{Algorithm, Figure, Quantity, Queue};

const END: &str = "<!-- end -->";

pub fn refresh_page(path: &Path, store: &Store, sections: &[Section]) -> Result<()> {
    let (old, mut new) = (read_file(path)?, Vec::new());
    let mut lines = (1..).zip(old.lines());
    while let Some((number, line)) = lines.next() {
        new.push(line.to_owned());
        let marker = line
            .strip_prefix("<!--")
            .and_then(|rest| rest.strip_suffix("-->"));
        let is_absent = |name: &str| {
            sections
                .iter()
                .all(|section| section.scenario().name != name)
        };
        let part = match marker.unwrap_or("").split_whitespace().collect::<Vec<_>>()[..] {
            ["table", scenario, ..] | ["plot", _, scenario, ..] if is_absent(scenario) => {
                eprintln!(
                    "{}:{number}: kept, as the results have no run of `{scenario}`",
                    path.display()
                );
                continue;
            }
            ["table", scenario, ref figures @ ..] => table(sections, scenario, figures),
            ["plot", file, ref which @ ..] => {
                picture(store, sections, &path.with_file_name(""), file, which)
            }
            _ => continue,
        };
        let place = || format!("{}:{number}", path.display());
        ensure!(
            lines.any(|(_, line)| line == END),
            "{}: no {END} follows",
            place()
        );
        new.extend([format!("\n{}\n", part.with_context(place)?), END.into()]);
    }
    write_whole(path, (new.join("\n") + "\n").as_bytes())
}

fn queue(section: &Section) -> Queue {
    let limited = section
        .scenario()
        .links
        .iter()
        .find(|link| link.rate.is_some());
    limited.map_or(Queue::Droptail, |link| link.queue)
}

/// The variant, less its choice of queue.
fn case(section: &Section) -> String {
    let parts = section
        .scenario()
        .variant
        .split(", ")
        .filter(|part| !part.starts_with("queue="));
    parts.collect::<Vec<_>>().join(", ")
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}

/// A heading, and then a cell for each row.
type Column = Vec<String>;

fn table(sections: &[Section], name: &str, figures: &[&str]) -> Result<String> {
    let sections = || sections.iter().filter(|s| s.scenario().name == name);
    let rows = || sections().flat_map(|s| s.rows.iter().map(move |row| (s, row)));
    let queues = distinct(sections().map(queue));
    let keys: Vec<(String, &Algorithm)> = distinct(rows().map(|(s, row)| (case(s), row.cc())));
    let column = |heading: &str, kind: Option<Queue>, cell: &dyn Fn(&Row) -> Option<String>| {
        let cells = keys.iter().map(|(wanted, cc)| {
            let found = rows().find(|(s, row)| {
                case(s) == *wanted && row.cc() == *cc && kind.is_none_or(|kind| kind == queue(s))
            });
            found.and_then(|(_, row)| cell(row)).unwrap_or_default()
        });
        once(heading.to_owned()).chain(cells).collect::<Column>()
    };

    let cases = keys.iter().map(|key| key.0.clone());
    let mut columns: Vec<Column> = vec![
        once("case".into()).chain(cases).collect(),
        column("algorithm", None, &|row| Some(format!("`{}`", row.cc()))),
    ];
    for name in figures {
        let heading = rows().find_map(|(_, row)| Some(figure(row, name)?.heading()));
        let heading = heading.with_context(|| format!("no figure is named `{name}`"))?;
        for &kind in &queues {
            let heading = match queues.len() {
                1 => heading.clone(),
                _ => format!("{heading}, {}", kind.name()),
            };
            let measured = |row: &Row| Some(row.measured(figure(row, name)?));
            let theory = |row: &Row| row.theory(figure(row, name)?).map(show);
            columns.push(column(&heading, Some(kind), &measured));
            columns.push(column("theory", Some(kind), &theory));
        }
        let paper = |row: &Row| figure(row, name)?.paper_for(row.cc()).map(show_exact);
        columns.push(column("paper", None, &paper));
    }
    columns.retain(|column| column[1..].iter().any(|cell| !cell.is_empty()));
    Ok(markdown(&columns))
}

fn figure<'a>(row: &Row<'a>, name: &str) -> Option<&'a Figure> {
    let figures = &row.runs[0].trial.scenario.figures;
    figures.iter().find(|figure| figure.name == name)
}

fn markdown(columns: &[Column]) -> String {
    let line = |row: usize| {
        let cells = columns.iter().map(|it| it[row].replace('|', "\\|"));
        format!("| {} |", cells.collect::<Vec<_>>().join(" | "))
    };
    let mut lines: Vec<String> = (0..columns[0].len()).map(line).collect();
    lines.insert(1, format!("|{}", "---|".repeat(columns.len())));
    lines.join("\n")
}

fn picture(
    store: &Store,
    sections: &[Section],
    directory: &Path,
    file: &str,
    which: &[&str],
) -> Result<String> {
    let &[name, kind, cc, ref cases @ ..] = which else {
        bail!("expected `plot FILE SCENARIO QUEUE CC [CASE]`");
    };
    let fits = |s: &&Section| {
        s.scenario().name == name && queue(s).name() == kind && case(s) == cases.join(" ")
    };
    let row = sections
        .iter()
        .filter(fits)
        .flat_map(|s| &s.rows)
        .find(|row| row.cc().to_string() == cc);
    let run = row.context("the results have no such run")?.runs[0];
    let traces = Traces::load(&run.trial.scenario, &store.run_directory(&run.id))?;
    let image = plot::timeline(run, &traces, Quantity::Total)?.unwrap_or_default();
    write_whole(&directory.join(file), image.as_bytes())?;
    Ok(format!("![Rates over time: {}]({file})", which.join(", ")))
}
