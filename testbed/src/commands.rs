// SPDX-License-Identifier: GPL-2.0

//! The commands that users type.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{bail, ensure, Context, Result};

use crate::campaign::{shortfall, Campaign};
use crate::cli::{Comparison, RunOptions, Selection};
use crate::compare::OwnLink;
use crate::input::units::show_exact;
use crate::network::{groups, Layout};
use crate::platform::{Kernel, Platform};
use crate::report::{self, Section};
use crate::results::{write_whole, Run, Store};
use crate::scenario::{bundled_names, bundled_text, bundled_trace, Scenario, Source};
use crate::selection::{self, repeated};
use crate::trial::inventory::Inventory;
use crate::trial::{hosts, Trial};
use crate::{checkout, compare, interrupt};

fn first_trials(
    selection: &Selection,
    platform: Option<&Platform>,
    seed: u64,
) -> Result<Vec<(Trial, usize)>> {
    selection::first_trials(
        selection::variants(selection)?,
        (&selection.cc, selection.scale),
        platform,
        seed,
    )
}

pub fn show(name: &str) -> Result<()> {
    print!(
        "{}",
        bundled_trace(name).map_or_else(|| bundled_text(&name.to_lowercase()), Ok)?
    );
    Ok(())
}

pub fn list() -> Result<()> {
    for name in bundled_names() {
        let variants = Source::open_bundled(name)?.variants(&[], &[])?;
        println!("{name:20} {}", variants[0].scenario.title);
    }
    Ok(())
}

pub fn check(selection: &Selection, inventory: Option<&Path>) -> Result<()> {
    let inventory = inventory.map(Inventory::open).transpose()?;
    let trials = first_trials(selection, None, 1)?;
    for same in trials.chunk_by(|a, b| a.0.scenario == b.0.scenario) {
        let scenario = &same[0].0.scenario;
        let algorithms: Vec<String> = same.iter().map(|(trial, _)| trial.cc.to_string()).collect();
        let (duration, algorithms) = (show_exact(scenario.duration), algorithms.join(", "));
        let variant = if scenario.variant.is_empty() {
            "the scenario"
        } else {
            &scenario.variant
        };
        println!("{variant} is valid: {duration} s under {algorithms}");
        report::describe(scenario)
            .iter()
            .for_each(|line| println!("  {line}"));
        if let Some(inventory) = &inventory {
            for (node, host) in scenario.nodes.iter().zip(inventory.hosts(scenario)?) {
                println!("  node {} is {}", node.name, host.ssh);
            }
        }
    }
    Ok(())
}

pub fn groups(selection: &Selection) -> Result<()> {
    let variants = selection::variants(selection)?;
    for scenario in variants.iter().map(|variant| &variant.scenario) {
        if variants.len() > 1 {
            println!("# {}", scenario.variant);
        }
        println!("{}", groups::rules(scenario)?);
    }
    Ok(())
}

pub fn shell(selection: &Selection, kernel: Option<Kernel>) -> Result<ExitCode> {
    let platform = Platform::new(kernel)?;
    let trials = first_trials(selection, Some(&platform), 1)?;
    interrupt::install()?;
    platform.shell(&trials[0].0)
}

fn platform(options: &RunOptions, kernel: Option<Kernel>) -> Result<Platform> {
    match &options.hosts {
        Some(path) => Ok(Platform::Hosts(Inventory::open(path)?)),
        None => Platform::new(kernel),
    }
}

pub fn run(selection: &Selection, options: &RunOptions) -> Result<ExitCode> {
    let platform = platform(options, options.kernel)?;
    let firsts = first_trials(selection, Some(&platform), options.seed.into())?;
    let out = options
        .out
        .clone()
        .unwrap_or_else(|| fresh_directory(&selection.scenario));
    carry_out(
        &firsts,
        &platform,
        options,
        (&selection.scenario, &out),
        |_| None,
    )
}

pub fn compare(wanted: &Comparison, options: &RunOptions) -> Result<ExitCode> {
    const FILE: &str = "compare.toml";
    let installed = checkout::vm().is_none().then_some(Kernel::Running);
    let platform = platform(options, options.kernel.or(installed))?;
    let turned = |link: &OwnLink| if wanted.upload { link.upwards() } else { *link };
    let links: Vec<OwnLink> = wanted.links.iter().map(turned).collect();
    let text = compare::scenario(&links, &wanted.load, &wanted.cc);
    let variants = Source::parse(FILE, &text)?.variants(&[], &[])?;
    let firsts = selection::first_trials(
        variants,
        (&[], wanted.scale),
        Some(&platform),
        options.seed.into(),
    )?;
    let out = options
        .out
        .clone()
        .unwrap_or_else(|| fresh_directory(Path::new(FILE)));
    if !options.dry_run {
        write_whole(&Store::create(&out)?.0.join(FILE), text.as_bytes())?;
    }
    carry_out(
        &firsts,
        &platform,
        &RunOptions {
            brief: true,
            ..options.clone()
        },
        (&out.join(FILE), &out),
        report::advice,
    )
}

/// `conclude` has the last word on a whole set of runs.
fn carry_out(
    firsts: &[(Trial, usize)],
    platform: &Platform,
    options: &RunOptions,
    (source, out): (&Path, &Path),
    conclude: fn(&[Section]) -> Option<String>,
) -> Result<ExitCode> {
    let trials = repeated(firsts, options.repeat)?;
    if let (Platform::Hosts(_), Some(2..)) = (platform, options.jobs) {
        bail!("real hosts take one run at a time");
    }

    interrupt::install()?;
    for (trial, _) in firsts {
        match (&platform, options.dry_run) {
            (Platform::Hosts(inventory), true) => hosts::dry_run(trial, inventory)?,
            (Platform::Hosts(inventory), false) => hosts::check(trial, inventory)?,
            (_, true) => println!(
                "{}, {}, on {}",
                trial.scenario.label(),
                trial.cc,
                platform.name()
            ),
            (_, false) => {}
        }
    }
    if let Platform::Hosts(_) = platform {
        warn_of_shaped_senders(&trials[0].scenario);
    }
    if options.dry_run {
        return Ok(ExitCode::SUCCESS);
    }

    let store = Store::create(out)?;
    // Refuse a directory that cannot be added to before spending any time.
    store.runs()?;
    let source = |_: &Trial| source.to_owned();
    let campaign = Campaign::new(platform, &store, options, &source)?;
    let runs = campaign.run(&trials)?;

    let sections = Section::group(&runs);
    print!("{}", report::table(&sections, options.brief));
    if !runs.is_empty() {
        report::write(&store, &merged(store.runs()?, &runs))?;
        println!("Report: {}", out.join("report.html").display());
    }
    if let Some(status) = shortfall(runs.len(), trials.len(), out) {
        return Ok(status);
    }
    print!("{}", conclude(&sections).unwrap_or_default());
    let mut met = true;
    for row in sections.iter().flat_map(|section| &section.rows) {
        if !row.verdicts().all(|verdict| verdict.met) {
            campaign.offer_replay(&row.runs[0].trial, row.runs.len());
            met = false;
        }
    }
    Ok(ExitCode::from(u8::from(!met)))
}

fn warn_of_shaped_senders(scenario: &Scenario) {
    for link in (0..scenario.links.len()).filter(|&link| Layout::shapes_a_sender(scenario, link)) {
        let name = &scenario.links[link].name;
        eprintln!("warning: link `{name}` queues inside its sender, which TCP notices; put a router before it");
    }
}

pub fn fresh_directory(scenario: &Path) -> PathBuf {
    let name = scenario.file_stem().unwrap_or_default().to_string_lossy();
    let mut candidates = (1u64..).map(|number| PathBuf::from(format!("results/{name}-{number}")));
    candidates
        .find(|directory| !directory.exists())
        .unwrap_or_default()
}

/// The runs of `old` that `new` does not replace, then those of `new`.
fn merged(mut old: Vec<Run>, new: &[Run]) -> Vec<Run> {
    let ids: HashSet<&String> = new.iter().map(|run| &run.id).collect();
    old.retain(|run| !ids.contains(&run.id));
    old.extend_from_slice(new);
    old
}

pub fn report(directories: &[PathBuf], out: Option<&Path>, pages: &[PathBuf]) -> Result<()> {
    let mut sources = Vec::new();
    for directory in directories {
        let path = directory
            .canonicalize()
            .with_context(|| format!("cannot open {}", directory.display()))?;
        let store = Store(path);
        let runs = store.runs()?;
        ensure!(
            !runs.is_empty(),
            "{} holds no finished run",
            directory.display()
        );
        sources.push((store, runs));
    }
    let out = match (out, directories) {
        (Some(out), _) => out,
        (None, [only]) => only,
        (None, _) => bail!("name the directory to merge into with --out"),
    };
    let store = Store::create(out)?;
    let mut runs = store.runs()?;
    for (source, new) in sources.iter().filter(|source| source.0 .0 != store.0) {
        new.iter().try_for_each(|run| store.import(source, run))?;
        runs = merged(runs, new);
    }
    report::write(&store, &runs)?;
    let sections = Section::group(&runs);
    pages
        .iter()
        .try_for_each(|page| report::refresh_page(page, &store, &sections))?;
    println!(
        "{}Report: {}",
        report::table(&sections, false),
        out.join("report.html").display()
    );
    Ok(())
}
