// SPDX-License-Identifier: GPL-2.0

//! `report.html`: one file, with no scripts and nothing fetched.

use anyhow::Result;
use maud::{html, Markup, PreEscaped, DOCTYPE};

use super::section::Row;
use super::{describe, fabric, plot, ratios, standings, times, topology, Section};
use crate::analysis::Traces;
use crate::results::Store;
use crate::scenario::Quantity;

/// A browser chokes on the timelines of a large sweep; its tables are all there.
const MAX_TIMELINES: usize = 200;

pub fn report(store: &Store, sections: &[Section]) -> Result<String> {
    let first = sections.first().map(Section::scenario);
    let alike = sections
        .iter()
        .all(|section| Some(&section.scenario().title) == first.map(|s| &s.title));
    let title = first
        .filter(|_| alike)
        .map_or("Multipath congestion control", |first| &first.title);
    let mut timelines_left = MAX_TIMELINES;
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                h1 { (title) }
                (standings::picture(sections))
                (comparison(sections))
                @if sections.len() > 1 {
                    ol { @for (index, section) in sections.iter().enumerate() {
                        li { a href={ "#section-" (index) } { (section.scenario().label()) } }
                    } }
                }
                @for (index, section) in sections.iter().enumerate() {
                    h2 id={ "section-" (index) } { (section.scenario().label()) }
                    (overview(section)?)
                    (distributions(store, section)?)
                    h3 { "Over time" }
                    p.note { "The first run of each algorithm. Rates are summed over a flow's connections. Dashed lines are theory, and grey ones are events." }
                    @for (number, row) in section.rows.iter().enumerate() {
                        details open[sections.len() == 1 || number == 0] {
                            summary { strong { (row.cc()) } }
                            (timelines(store, row, &mut timelines_left)?)
                        }
                    }
                }
            }
        }
    };
    Ok(page.into_string())
}

fn comparison(sections: &[Section]) -> Markup {
    let rows = ratios::rows(sections);
    html! { @if !rows.is_empty() {
        div.scroll { table {
            thead { tr { @for heading in ratios::HEADINGS { th { (heading) } } } }
            @for case in rows.chunk_by(|_, next| next[0].is_empty()) { tbody { @for row in case {
                tr { th { (row[0]) } th { (row[1]) } @for cell in &row[2..] { td { (cell) } } }
            } } }
        } }
        p.note { "For a rate, above 1 is better; for a time, below 1. cubic@2 is plain TCP on path 2." }
    } }
}

fn distributions(store: &Store, section: &Section) -> Result<Markup> {
    let plots = times::distributions(store, section)?;
    Ok(html! { @if !plots.is_empty() {
        h3 { "Times" }
        p.note { "All runs together, after the warm-up." }
        div.plots { @for plot in plots { (PreEscaped(plot)) } }
    } })
}

fn overview(section: &Section) -> Result<Markup> {
    let (scenario, verdicts) = (section.scenario(), section.verdicts());
    Ok(html! {
        p { (scenario.description) }
        p.note { (section.conditions()) "; commit " (section.first().commit) "." }
        @match &scenario.fabric {
            Some(shape) => div.plots { @for row in &section.rows { (fabric::draw(shape, row.runs[0])) } },
            None => (topology::draw(scenario)),
        }
        details {
            summary { "Links, flows and events" }
            ul { @for line in describe(scenario) { li { (line) } } }
        }
        h3 { "Figures" }
        div.scroll { table {
            thead { tr { th { "algorithm" } @for figure in &scenario.figures { th { (figure.heading()) } } } }
            @for row in &section.rows { tbody {
                tr { th { (row.cc()) } @for figure in &scenario.figures { td { (row.measured(figure)) } } }
                @for (source, cells) in row.references(&scenario.figures) {
                    tr.reference { th { (source) } @for cell in cells { td { (cell) } } }
                }
            } }
        } }
        @if !verdicts.is_empty() {
            ul { @for verdict in verdicts {
                li.missed[!verdict.met] { (if verdict.met { "Met. " } else { "Missed. " }) (verdict.text) }
            } }
        }
        p.note { "Bars are means with their 95% intervals. An orange line is theory, and a ring is the paper's value." }
        div.plots { @for figure in &scenario.figures { (PreEscaped(plot::comparison(section, figure)?)) } }
    })
}

fn timelines(store: &Store, row: &Row, left: &mut usize) -> Result<Markup> {
    let run = row.runs[0];
    let links = html! { p.note { "Traces: runs/" (run.id) "/" } };
    let traces = left
        .checked_sub(1)
        .map(|_| Traces::load(&run.trial.scenario, &store.run_directory(&run.id)));
    let Some(Ok(traces)) = traces else {
        return Ok(
            html! { p.note { "Not plotted: the report is full, or the traces are missing." } (links) },
        );
    };
    *left -= 1;
    Ok(html! {
        div.plots {
            (PreEscaped(times::over_time(&run.trial.scenario, &traces)?.unwrap_or_default()))
            @for quantity in [Quantity::Total, Quantity::Window, Quantity::Delay, Quantity::Sharing] {
                (PreEscaped(plot::timeline(run, &traces, quantity)?.unwrap_or_default()))
            }
        }
        (links)
    })
}
