// SPDX-License-Identifier: GPL-2.0

//! From what a user chose to the trials to run.

use std::collections::{BTreeSet, HashSet};

use anyhow::{bail, ensure, Context, Result};

use crate::agent::{self, protocol::Plan};
use crate::checkout;
use crate::cli::Selection;
use crate::input::{nearest, suggest};
use crate::network::{self, Layout};
use crate::platform::Platform;
use crate::results::{run_id, Store};
use crate::scenario::{our_schedulers, Algorithm, Source, Variant};
use crate::trial::Trial;

const MAX_RUNS: usize = 100_000;

pub fn variants(selection: &Selection) -> Result<Vec<Variant>> {
    if !selection.scenario.join("runs").is_dir() {
        return Source::open(&selection.scenario)?.variants(&selection.case, &selection.set);
    }
    let plain = selection.case.is_empty() && selection.set.is_empty();
    ensure!(
        plain,
        "--case and --set need a scenario, not a directory of results"
    );
    stored(&Store(selection.scenario.clone()))
}

/// Each run holds its whole scenario, with the contents of the files that it named.
fn stored(store: &Store) -> Result<Vec<Variant>> {
    let mut variants: Vec<Variant> = Vec::new();
    let runs = store.runs()?;
    for Trial { scenario, cc, .. } in runs.iter().map(|run| &run.trial) {
        let repeat = runs
            .iter()
            .filter(|run| (&run.trial.cc, &run.trial.scenario) == (cc, scenario))
            .count();
        match variants
            .iter_mut()
            .find(|variant| variant.scenario == *scenario)
        {
            None => variants.push(Variant {
                scenario: scenario.clone(),
                algorithms: vec![cc.clone()],
                repeat,
            }),
            Some(variant) if variant.algorithms.contains(cc) => {}
            Some(variant) => variant.algorithms.push(cc.clone()),
        }
    }
    ensure!(
        !variants.is_empty(),
        "{} holds no finished run",
        store.0.display()
    );
    Ok(variants)
}

/// Those to compare. If no flow would use them, the one run is named after what does run.
fn algorithms(variant: &Variant, asked: &[Algorithm]) -> Result<Vec<Algorithm>> {
    let sending = variant.scenario.flows.iter().filter(|flow| flow.count > 0);
    let fixed: Option<Vec<&Algorithm>> = sending.clone().map(|flow| flow.cc.as_ref()).collect();
    let listed = match (fixed.as_deref(), asked) {
        (Some([first, ..]), []) => std::slice::from_ref(*first),
        (Some([_, ..]), _) => bail!("every flow has its own `cc`, so --cc would change nothing"),
        (_, []) => &variant.algorithms,
        _ => asked,
    };
    let paths = sending
        .filter(|flow| flow.cc.is_none())
        .map(|flow| flow.paths.len())
        .max();
    let expanded: Result<Vec<_>> = listed
        .iter()
        .map(|cc| cc.expand(paths.unwrap_or(1)))
        .collect();
    Ok(expanded?.concat())
}

/// A kernel may have schedulers of its own. So where it is not known, only a slip is refused.
fn check_scheduler(name: &str, platform: Option<&Platform>) -> Result<()> {
    let mut known = checkout::added_schedulers();
    known.extend(our_schedulers().chain(["default"]).map(String::from));
    known.sort();
    known.dedup();
    let is_there = known.iter().any(|other| other == name)
        || match platform {
            Some(Platform::Guest(..)) => false,
            Some(Platform::Running) => agent::can_schedule(name),
            // Each host is asked before the first run.
            Some(Platform::Hosts(_)) => true,
            None => nearest(name, &known).is_none(),
        };
    ensure!(
        is_there,
        "unknown packet scheduler `{name}`; {}",
        suggest(name, &known)
    );
    Ok(())
}

/// One trial for each variant and algorithm, checked as far as can be without a kernel. Each comes
/// with the number of repeats that its file asks for.
pub fn first_trials(
    variants: Vec<Variant>,
    (asked, scale): (&[Algorithm], Option<f64>),
    platform: Option<&Platform>,
    seed: u64,
) -> Result<Vec<(Trial, usize)>> {
    let mut trials = Vec::new();
    for variant in variants {
        // A stored scenario may have been scaled already.
        let needed = platform
            .filter(|_| variant.scenario.scale == 1.0)
            .map(|platform| platform.scale(&variant.scenario));
        let scenario = variant
            .scenario
            .clone()
            .scaled(scale.or(needed).unwrap_or(1.0));
        let layout = Layout::virtual_network(&scenario);
        for cc in algorithms(&variant, asked).with_context(|| scenario.label())? {
            let plans =
                network::plans(&scenario, &layout, &cc, seed).with_context(|| scenario.label())?;
            let schedulers: BTreeSet<&str> = plans.iter().filter_map(Plan::scheduler).collect();
            schedulers
                .into_iter()
                .try_for_each(|name| check_scheduler(name, platform))?;
            trials.push((
                Trial {
                    scenario: scenario.clone(),
                    cc,
                    seed,
                },
                variant.repeat,
            ));
        }
    }
    Ok(trials)
}

/// All variants get their first run before any gets its second.
pub fn repeated(firsts: &[(Trial, usize)], repeat: Option<u32>) -> Result<Vec<Trial>> {
    let count = |own: usize| repeat.map_or(own, |repeat| repeat as usize);
    let total: usize = firsts.iter().map(|first| count(first.1)).sum();
    ensure!(
        total <= MAX_RUNS,
        "{total} runs are more than {MAX_RUNS}; spread them over several commands"
    );
    let (mut trials, mut ids) = (Vec::new(), HashSet::new());
    for round in 0..firsts.iter().map(|first| count(first.1)).max().unwrap_or(0) {
        for (first, _) in firsts.iter().filter(|first| round < count(first.1)) {
            let trial = Trial {
                seed: first.seed + round as u64,
                ..first.clone()
            };
            if ids.insert(run_id(&trial, "")?) {
                trials.push(trial);
            }
        }
    }
    Ok(trials)
}
