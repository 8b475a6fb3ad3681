// SPDX-License-Identifier: GPL-2.0

//! Results for people: a terminal table, an HTML report, and tables and plots in Markdown pages.

mod fabric;
mod html;
mod page;
mod plot;
mod ratios;
mod section;
mod standings;
mod terminal;
mod times;
mod topology;

use std::collections::BTreeSet;

use anyhow::Result;
use serde_json::{json, Value};

pub use page::refresh_page;
pub use plot::{strips, Strip};
pub use section::Section;
pub use standings::advice;
pub use terminal::table;

use crate::input::units::show_exact;
use crate::results::{self, write_whole, Run, Store};
use crate::scenario::{Application, Event, Figure, Flow, Scenario};
use section::Row;

/// Writes `results.json` and `report.html`.
pub fn write(store: &Store, runs: &[Run]) -> Result<()> {
    let sections = Section::group(runs);
    let summary: Vec<Value> = sections.iter().flat_map(summary).collect();
    let document = json!({ "version": results::VERSION, "summary": summary, "runs": runs });
    write_whole(
        &store.0.join(results::RESULTS_FILE),
        &serde_json::to_vec_pretty(&document)?,
    )?;
    write_whole(
        &store.0.join("report.html"),
        html::report(store, &sections)?.as_bytes(),
    )
}

/// One record for each algorithm and figure, for `results.json`.
fn summary(section: &Section) -> Vec<Value> {
    let scenario = section.scenario();
    let record = |row: &Row, figure: &Figure| {
        let estimate = row.estimate(figure);
        let mut record = json!({
            "scenario": scenario.name,
            "variant": scenario.variant,
            "kernel": section.first().kernel,
            "cc": row.cc().to_string(),
            "figure": figure.name,
            "unit": figure.unit(),
            "runs": row.runs.len(),
            "mean": estimate.map(|estimate| estimate.mean),
            "ci95": estimate.and_then(|estimate| estimate.ci95),
            "theory": row.theory(figure),
            "paper": figure.paper_for(row.cc()),
        });
        if let best @ Some(_) = ratios::best_single_path(section, row, figure) {
            record["over_best_path"] = json!(ratios::ratio(row, best, figure));
            record["over_cubic"] =
                json!(ratios::ratio(row, ratios::upstream_cubic(section), figure));
        }
        record
    };
    let pairs = section
        .rows
        .iter()
        .flat_map(|row| scenario.figures.iter().map(move |figure| (row, figure)));
    pairs.map(|(row, figure)| record(row, figure)).collect()
}

/// A line for each link, flow and event, and for each setting that some node has.
pub fn describe(scenario: &Scenario) -> Vec<String> {
    let links = scenario.describe_links().into_iter();
    let flows = scenario
        .flows
        .iter()
        .map(|flow| describe_flow(scenario, flow));
    let events = scenario
        .events
        .iter()
        .map(|event| describe_event(scenario, event));
    let window = scenario
        .initial_window
        .map(|size| format!("initial window: {size} segments"));
    let sysctls: BTreeSet<_> = scenario.nodes.iter().flat_map(|it| &it.sysctls).collect();
    let sysctls = sysctls
        .into_iter()
        .map(|(key, value)| format!("sysctl {key} = {value}"));
    let settings = window.into_iter().chain(sysctls);
    links.chain(flows).chain(events).chain(settings).collect()
}

fn describe_flow(scenario: &Scenario, flow: &Flow) -> String {
    let path = |path: &Vec<usize>| {
        let links: Vec<&str> = path
            .iter()
            .map(|&link| scenario.links[link].name.as_str())
            .collect();
        format!(
            "{} (RTT {} ms)",
            links.join(" > "),
            show_exact(scenario.base_rtt(path) * 1e3)
        )
    };
    let parameters = flow
        .parameters
        .iter()
        .map(|(name, values)| format!("{name} {}", values.join(" / ")));
    let parts = [
        Some(format!(
            "{} x {}",
            flow.count,
            if flow.mptcp { "MPTCP" } else { "TCP" }
        )),
        flow.cc.as_ref().map(ToString::to_string),
        flow.application.as_ref().map(Application::describe),
        flow.size.map(|size| format!("{size} bytes")),
        flow.app_rate
            .map(|rate| format!("offering {} Mbit/s", show_exact(rate / 1e6))),
        Some(format!(
            "from {} to {} s",
            show_exact(flow.start),
            show_exact(flow.stop)
        )),
    ];
    let parts: Vec<String> = parts
        .into_iter()
        .flatten()
        .chain(flow.socket.describe())
        .chain(parameters)
        .collect();
    let paths: Vec<String> = match &flow.matrix {
        Some(matrix) => vec![format!(
            "{} path(s) each, {}",
            flow.paths.len(),
            matrix.describe()
        )],
        None => flow.paths.iter().map(path).collect(),
    };
    format!(
        "flow {}: {}, over {}",
        flow.name,
        parts.join(", "),
        paths.join(" and ")
    )
}

fn describe_event(scenario: &Scenario, event: &Event) -> String {
    let changes = [
        event
            .rate
            .map(|rate| format!("{} Mbit/s", show_exact(rate / 1e6))),
        event
            .delay
            .map(|delay| format!("{} ms each way", show_exact(delay * 1e3))),
        event
            .loss
            .map(|loss| format!("{}% loss", show_exact(loss * 100.0))),
        event.up.map(|up| if up { "up" } else { "down" }.into()),
    ];
    let changes: Vec<String> = changes.into_iter().flatten().collect();
    let link = &scenario.links[event.link].name;
    format!(
        "at {} s, link {link}: {}",
        show_exact(event.at),
        changes.join(", ")
    )
}
