// SPDX-License-Identifier: GPL-2.0

//! From a document to a [`Scenario`], with the checks that span its parts.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use super::files::Files;
use super::flow::MAX_CONNECTIONS;
use super::link::Defaults;
use super::paper;
use super::trace::{MAX_STEPS, TOO_MANY_STEPS};
use super::{
    Event, Expectation, Fabric, Figure, Flow, Link, Measure, Node, Pattern, Quantity, Queue,
    Scenario,
};
use crate::input::{claim, find, units, Fields, Item};

pub(super) const KEYS: [&str; 24] = [
    "version",
    "title",
    "description",
    "cc",
    "repeat",
    "duration",
    "warmup",
    "interval",
    "start_jitter",
    "queue",
    "hosts",
    "initial_window",
    "rates",
    "fabric",
    "node",
    "link",
    "flow",
    "event",
    "figure",
    "expect",
    "case",
    "sysctl",
    "name",
    "nodes",
];

const MAX_NODES: usize = 250;
const MAX_LINKS: usize = 500;
const MAX_FLOWS: usize = 250;
const MAX_EVENTS: usize = 10_000;
const MAX_FIGURES: usize = 100;
const MAX_DURATION: f64 = 86_400.0;
const MAX_SAMPLES: f64 = 1e7;
const MAX_TIMINGS: f64 = 1e7;

/// The one of `values` that `key` has. The first is the default.
fn choice(fields: Fields, key: &str, values: &[&'static str]) -> Result<&'static str> {
    let chosen = fields.read(key, |text| {
        let found = values.iter().find(|it| it.eq_ignore_ascii_case(text));
        found.with_context(|| format!("`{key}` is \"{}\", not `{text}`", values.join("\" or \"")))
    })?;
    Ok(chosen.unwrap_or(&values[0]))
}

/// Reads `document`, to which the overrides of `cases[case]` have been applied.
pub(super) fn scenario(
    name: &str,
    document: &Item,
    cases: &[String],
    case: Option<usize>,
    files: &Files,
) -> Result<Scenario> {
    let fields = document.fields("a scenario", &KEYS)?;
    let duration = fields.read("duration", units::time)?.unwrap_or(20.0);
    let cause = "a duration is from 10 ms to 24 h";
    fields
        .at("duration")
        .require((0.01..=MAX_DURATION).contains(&duration), cause)?;
    let warmup = fields
        .read("warmup", units::time)?
        .unwrap_or(duration / 4.0);
    fields
        .at("warmup")
        .require(warmup < duration, "the warm-up takes the whole duration")?;
    let interval = fields
        .read("interval", units::time)?
        .unwrap_or((duration / 10.0).min(0.1));
    let cause = "an interval is from 1 ms to half the duration";
    fields
        .at("interval")
        .require((0.001..=duration / 2.0).contains(&interval), cause)?;

    let hosts = choice(fields, "hosts", &["ideal", "default", "paper"])?;
    let initial_window = fields.get("initial_window");
    let name = fields.text("name")?.unwrap_or(name.into());
    let mut scenario = Scenario {
        title: fields.text("title")?.unwrap_or(name.clone()),
        name,
        description: fields.text("description")?.unwrap_or_default(),
        variant: String::new(),
        duration,
        warmup,
        interval,
        start_jitter: fields
            .read("start_jitter", units::time)?
            .unwrap_or((duration / 100.0).min(0.2)),
        scale: 1.0,
        default_hosts: hosts == "default",
        initial_window: initial_window.map(|it| it.whole(1, 1000)).transpose()?,
        fabric: None,
        nodes: Vec::new(),
        links: Vec::new(),
        flows: Vec::new(),
        events: Vec::new(),
        figures: Vec::new(),
        expectations: Vec::new(),
    };
    let mut names = Vec::new();
    read_network(fields, files, &mut scenario, &mut names)?;
    read_flows(fields, files, &mut scenario, &mut names)?;
    if hosts == "paper" {
        paper::impose(&mut scenario);
    }
    for item in fields.list("event", MAX_EVENTS)? {
        scenario
            .events
            .push(Event::read(item, &scenario.links, duration)?);
    }
    scenario.events.sort_by(|a, b| a.at.total_cmp(&b.at));

    read_figures(fields, &mut scenario)?;
    for item in fields.list("expect", 10 * MAX_FIGURES)? {
        scenario
            .expectations
            .extend(Expectation::read(item, &scenario.figures, cases, case)?);
    }
    Ok(scenario)
}

fn read_sysctls(fields: Fields) -> Result<BTreeMap<String, String>> {
    let mut sysctls = BTreeMap::new();
    for (key, item) in fields.get("sysctl").map_or(Ok(Vec::new()), Item::flatten)? {
        let plain = |part: &str| {
            !part.is_empty()
                && part
                    .bytes()
                    .all(|b| b.is_ascii_alphanumeric() || b"_-".contains(&b))
        };
        let cause = format!("`{key}` is not the name of a sysctl under `net.`");
        item.require(key.starts_with("net.") && key.split('.').all(plain), cause)?;
        sysctls.insert(key, item.text()?.to_owned());
    }
    Ok(sysctls)
}

/// Adds the steps of a link's trace to those of the links before it.
fn count_steps(before: usize, link: &Link, defaults: Defaults, item: &Item) -> Result<usize> {
    let changes = link
        .trace
        .iter()
        .flat_map(|trace| trace.changes(defaults.duration));
    let steps = before + changes.take(MAX_STEPS + 1).count();
    item.require(steps <= MAX_STEPS, TOO_MANY_STEPS)
        .map(|()| steps)
}

/// The names of the nodes, and the links. Nodes need no declaration, but if there are any, a link
/// can name no other.
fn read_links(
    fields: Fields,
    defaults: Defaults,
    files: &Files,
    names: &mut Vec<String>,
) -> Result<(Vec<String>, Vec<Link>)> {
    let (mut node_names, mut links, mut steps) = (Vec::new(), Vec::new(), 0);
    for item in fields.list("nodes", MAX_NODES)? {
        claim(&mut node_names, &item.name()?, item)?;
    }
    let declared = !node_names.is_empty();
    for item in fields.need("link").and(fields.list("link", MAX_LINKS))? {
        let link = Link::read(item, defaults, files, |end| {
            if !declared && !node_names.contains(&end.name()?) {
                end.require(node_names.len() < MAX_NODES, "more than 250 nodes")?;
                node_names.push(end.name()?);
            }
            find(end, "node", &node_names)
        })?;
        claim(names, &link.name, item)?;
        steps = count_steps(steps, &link, defaults, item)?;
        links.push(link);
    }
    Ok((node_names, links))
}

fn read_network(
    fields: Fields,
    files: &Files,
    scenario: &mut Scenario,
    names: &mut Vec<String>,
) -> Result<()> {
    let common = read_sysctls(fields)?;
    let defaults = Defaults {
        queue: fields
            .read("queue", Queue::parse)?
            .unwrap_or(Queue::Droptail),
        wire_rate: choice(fields, "rates", &["payload", "wire"])? == "wire",
        duration: scenario.duration,
    };
    let node_names;
    (node_names, scenario.links) = match fields.get("fabric") {
        None => read_links(fields, defaults, files, names)?,
        Some(item) => {
            fields.forbid(
                &["link", "nodes"],
                "does not go with a fabric; see `[[fabric.link]]`",
            )?;
            let (fabric, node_names, links) = Fabric::read(item, defaults, files)?;
            names.extend(fabric.tiers().iter().map(|tier| tier.name.into()));
            names.extend(links.iter().map(|link| link.name.clone()));
            links
                .iter()
                .try_fold(0, |steps, link| count_steps(steps, link, defaults, item))?;
            scenario.fabric = Some(fabric);
            (node_names, links)
        }
    };
    let mut nodes = Vec::new();
    for name in &node_names {
        let (name, sysctls) = (name.clone(), common.clone());
        nodes.push(Node { name, sysctls });
    }
    for item in fields.list("node", MAX_NODES)? {
        let node = item.fields("a node", &["name", "sysctl"])?;
        nodes[find(node.need("name")?, "node", &node_names)?]
            .sysctls
            .extend(read_sysctls(node)?);
    }
    scenario.nodes = nodes;
    Ok(())
}

/// What a flow in a fabric must have in common with the `earlier` ones.
fn check_in_fabric(item: &Item, flow: &Flow, earlier: &[Flow]) -> Result<()> {
    let Some(matrix) = &flow.matrix else {
        return Ok(());
    };
    let multipath = || {
        earlier
            .iter()
            .chain([flow])
            .filter(|it| it.mptcp && it.count > 0)
    };
    let alike = multipath()
        .zip(multipath().skip(1))
        .all(|(a, b)| (&a.paths, &a.backup) == (&b.paths, &b.backup));
    item.require(
        alike,
        "a fabric's MPTCP flows share their hosts, and so must agree in `subflows` and `backup`",
    )?;
    let sharing = earlier
        .iter()
        .chain([flow])
        .filter(|it| it.matrix == flow.matrix);
    let (wanted, pairs) = (
        sharing.map(|it| it.count).sum::<usize>(),
        matrix.usual_count(),
    );
    item.require(
        matrix.pattern != Pattern::Permutation || wanted <= pairs,
        format!("the flows take {wanted} pairs of a permutation that has {pairs}; lower `count`"),
    )
}

fn read_flows(
    fields: Fields,
    files: &Files,
    scenario: &mut Scenario,
    names: &mut Vec<String>,
) -> Result<()> {
    let (mut connections, mut subflows, mut timings) = (0, 0, 0.0);
    for item in fields.need("flow").and(fields.list("flow", MAX_FLOWS))? {
        let flow = Flow::read(item, scenario, files)?;
        check_in_fabric(item, &flow, &scenario.flows)?;
        claim(names, &flow.name, item)?;
        connections += flow.count;
        subflows += flow.count * flow.paths.len();
        item.require(
            connections <= MAX_CONNECTIONS,
            "more than 10000 connections in all",
        )?;
        let rtt = scenario.base_rtt(&flow.paths[0]);
        let pace = flow
            .application
            .as_ref()
            .map_or(0.0, |application| application.pace(rtt));
        timings += pace * flow.count as f64 * (flow.stop - flow.start);
        item.require(
            timings <= MAX_TIMINGS,
            "more than 10 million messages and transfers in all",
        )?;
        let late = scenario.start_jitter >= flow.stop - flow.start;
        item.require(!late, "the flow is no longer than `start_jitter`")?;

        // Endpoints belong to a node, and every MPTCP connection from it uses them all.
        let clashes = |other: &&Flow| {
            (flow.mptcp && other.mptcp && flow.count * other.count > 0)
                && scenario.sender(other) == scenario.sender(&flow)
                && (&other.paths, &other.backup) != (&flow.paths, &flow.backup)
        };
        if let (Some(other), true) = (scenario.flows.iter().find(clashes), flow.matches.is_empty())
        {
            return Err(item.error(format!(
                "`{}` starts at the same node as `{}` but has other paths; give it a node of its own",
                flow.name, other.name
            )));
        }
        scenario.flows.push(flow);
    }
    fields
        .at("flow")
        .require(connections > 0, "no flow has a connection")?;
    let samples = (subflows + scenario.links.len()) as f64 * scenario.duration / scenario.interval;
    let cause = "a run would take more than 10 million samples; lengthen `interval`";
    fields
        .at("interval")
        .require(samples <= MAX_SAMPLES, cause)?;

    for index in 0..scenario.links.len() {
        let paths = scenario.flows.iter().flat_map(|flow| &flow.paths);
        let through = paths.filter(|path| scenario.fabric.is_some() || path.contains(&index));
        let longest = through
            .map(|path| scenario.base_rtt(path))
            .fold(0.0, f64::max);
        scenario.links[index].fill_defaults(longest);
    }
    // In virtual time such a flow would send for ever without the clock moving.
    for (flow, item) in scenario.flows.iter().zip(fields.list("flow", MAX_FLOWS)?) {
        let limited = |path: &Vec<usize>| {
            scenario.base_rtt(path) > 0.0 || path.iter().any(|&l| scenario.links[l].rate.is_some())
        };
        let cause = "each path needs a link with a `rate` or a `delay`";
        item.require(flow.paths.iter().all(limited), cause)?;
    }
    Ok(())
}

fn read_figures(fields: Fields, scenario: &mut Scenario) -> Result<()> {
    let mut names = Vec::new();
    for item in fields.list("figure", MAX_FIGURES)? {
        let figure = Figure::read(item, scenario)?;
        claim(&mut names, &figure.name, item)?;
        scenario.figures.push(figure);
    }
    if scenario.figures.is_empty() {
        let mixed = [true, false].map(|mptcp| scenario.flows.iter().any(|f| f.mptcp == mptcp));
        let usual = |measure: &Measure| {
            let flow = measure.flow.map(|flow| &scenario.flows[flow]);
            let timed = flow.is_some_and(|flow| flow.application.is_some());
            match measure.quantity {
                Quantity::Median | Quantity::P95 | Quantity::P99 | Quantity::Worst => timed,
                Quantity::Rate => {
                    measure.path.is_none()
                        || flow.is_some_and(|f| f.paths.len() > 1 && f.matrix.is_none())
                }
                Quantity::Completion => flow.is_some_and(|flow| flow.size.is_some()),
                Quantity::Jain => flow.is_none(),
                Quantity::Unfairness => mixed == [true, true],
                _ => false,
            }
        };
        let measures = Measure::all(scenario).into_iter().filter(usual);
        scenario.figures = measures.map(|of| Figure::plain(of, scenario)).collect();
        // The first figure is the one that is compared, and a timed flow's rate says little.
        scenario
            .figures
            .sort_by_key(|figure| !figure.of.quantity.is_timing());
    }
    Ok(())
}
