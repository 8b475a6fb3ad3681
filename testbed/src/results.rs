// SPDX-License-Identifier: GPL-2.0

//! A directory of results.
//!
//! Each finished run is a directory under `runs/`, which appears by one rename. `results.json` and
//! `report.html` are made from those, so an interruption at any moment loses no finished run.

use std::collections::BTreeMap;
use std::fs;
use std::hash::Hasher;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::analysis::theory::Prediction;
use crate::analysis::{recording, Evaluate, Traces};
use crate::checkout;
use crate::scenario::{Figure, Measure};
use crate::trial::{Trial, KERNEL_FILE};

pub const VERSION: u32 = 1;
const RUN_FILE: &str = "run.json";
pub const RESULTS_FILE: &str = "results.json";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub version: u32,
    /// The name of its directory under `runs/`.
    pub id: String,
    /// `lab`, `stock`, `debug`, `running` or `hosts`.
    pub kernel: String,
    pub kernel_release: String,
    pub commit: String,
    #[serde(flatten)]
    pub trial: Trial,
    pub wall_seconds: f64,
    pub data_packets: u64,
    /// The scenario's figures that have a value.
    pub figures: BTreeMap<String, f64>,
    /// Every measure that has a value, after the warm-up.
    pub measures: BTreeMap<String, f64>,
    pub theory: Prediction,
}

/// A readable name that no other trial has.
pub fn run_id(trial: &Trial, kernel: &str) -> Result<String> {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(&serde_json::to_vec(&(trial, kernel, checkout::commit()))?);
    let label = format!("{} {}", trial.scenario.label(), trial.cc);
    let words = label
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let slug: String = words
        .collect::<Vec<_>>()
        .join("-")
        .chars()
        .take(80)
        .collect();
    Ok(format!(
        "{slug}-s{}-{:08x}",
        trial.seed,
        hasher.finish() >> 32
    ))
}

impl Run {
    /// Analyses the traces that a trial left in `directory`, and adds `run.json` to them.
    pub fn create(
        trial: &Trial,
        kernel: &str,
        directory: &Path,
        wall_seconds: f64,
    ) -> Result<Self> {
        let scenario = &trial.scenario;
        let traces = Traces::load(scenario, directory)?;
        traces.check_subflows(scenario, &trial.cc)?;
        let value = |figure: &Figure| Some((figure.name.clone(), traces.figure(scenario, figure)?));
        let measures = Measure::all(scenario)
            .into_iter()
            .map(|of| Figure::plain(of, scenario));
        let run = Self {
            version: VERSION,
            id: run_id(trial, kernel)?,
            kernel: kernel.into(),
            kernel_release: fs::read_to_string(directory.join(KERNEL_FILE))?,
            commit: checkout::commit(),
            trial: trial.clone(),
            wall_seconds,
            data_packets: traces.data_packets(),
            figures: scenario.figures.iter().filter_map(value).collect(),
            measures: measures.filter_map(|figure| value(&figure)).collect(),
            theory: Prediction::new(scenario, &trial.cc),
        };
        fs::remove_file(directory.join(KERNEL_FILE))?;
        write_whole(&directory.join(RUN_FILE), &serde_json::to_vec_pretty(&run)?)?;
        Ok(run)
    }
}

/// Writes a file so that readers see all of it or none.
pub fn write_whole(path: &Path, contents: &[u8]) -> Result<()> {
    let temporary = path.with_extension(format!("{:x}.tmp", fastrand::u64(..)));
    let written = fs::write(&temporary, contents).and_then(|()| fs::rename(&temporary, path));
    written
        .inspect_err(|_| drop(fs::remove_file(&temporary)))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn read_versioned<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let read = || -> Result<T> {
        let document: serde_json::Value = serde_json::from_slice(&fs::read(path)?)?;
        let version = &document["version"];
        ensure!(
            *version == VERSION,
            "it is version {version}, and this program reads version {VERSION}"
        );
        Ok(serde_json::from_value(document)?)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

pub struct Store(pub PathBuf);

impl Store {
    pub fn create(directory: &Path) -> Result<Self> {
        let made =
            fs::create_dir_all(directory.join("runs")).and_then(|()| directory.canonicalize());
        made.map(Self)
            .with_context(|| format!("cannot create {}", directory.display()))
    }

    pub fn run_directory(&self, id: &str) -> PathBuf {
        self.0.join("runs").join(id)
    }

    /// The run with this id, if it finished.
    pub fn finished(&self, id: &str) -> Option<Run> {
        read_versioned(&self.run_directory(id).join(RUN_FILE)).ok()
    }

    /// Lets `fill` write a run's directory, which takes the place of any older one only if it succeeds.
    pub fn add<T>(&self, id: &str, fill: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        let partial = self.run_directory(&format!(".partial-{:x}", fastrand::u64(..)));
        fs::create_dir(&partial)
            .with_context(|| format!("cannot write to {}", self.0.display()))?;
        let outcome = fill(&partial).and_then(|value| {
            let _ = fs::remove_dir_all(self.run_directory(id));
            fs::rename(&partial, self.run_directory(id))?;
            Ok(value)
        });
        let _ = fs::remove_dir_all(&partial);
        outcome
    }

    /// Those in `results.json` in its order, then any that finished since it was written.
    pub fn runs(&self) -> Result<Vec<Run>> {
        #[derive(Deserialize)]
        struct Listed {
            runs: Vec<Run>,
        }
        let list = self.0.join(RESULTS_FILE);
        let mut runs = if list.exists() {
            read_versioned::<Listed>(&list)?.runs
        } else {
            Vec::new()
        };
        let mut places: BTreeMap<String, usize> =
            runs.iter().map(|run| run.id.clone()).zip(0..).collect();
        let entries = self
            .0
            .join("runs")
            .read_dir()
            .into_iter()
            .flatten()
            .flatten();
        let visible =
            entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        let mut files: Vec<PathBuf> = visible.map(|entry| entry.path().join(RUN_FILE)).collect();
        files.sort();
        for file in files.iter().filter(|file| file.exists()) {
            let run: Run = read_versioned(file)?;
            match *places.entry(run.id.clone()).or_insert(runs.len()) {
                new if new == runs.len() => runs.push(run),
                old => runs[old] = run,
            }
        }
        let plain =
            |id: &str| !id.is_empty() && id.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
        ensure!(
            runs.iter().all(|run| plain(&run.id)),
            "{} has a run with a bad id",
            self.0.display()
        );
        Ok(runs)
    }

    /// Copies a run from another directory, with whatever traces it has there.
    pub fn import(&self, from: &Self, run: &Run) -> Result<()> {
        self.add(&run.id, |directory| {
            for name in recording::FILES {
                let trace = from.run_directory(&run.id).join(name);
                if trace.exists() {
                    fs::copy(trace, directory.join(name))?;
                }
            }
            write_whole(&directory.join(RUN_FILE), &serde_json::to_vec_pretty(run)?)
        })
    }
}
