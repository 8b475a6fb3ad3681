// SPDX-License-Identifier: GPL-2.0

//! Many trials, several at a time.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::RunOptions;
use crate::platform::Platform;
use crate::results::{run_id, Run, Store};
use crate::trial::Trial;
use crate::{interrupt, replay};

pub struct Campaign<'a> {
    platform: &'a Platform,
    store: &'a Store,
    jobs: usize,
    options: &'a RunOptions,
    /// The file that a trial's scenario came from.
    source: &'a (dyn Fn(&Trial) -> PathBuf + Sync),
}

enum Origin {
    New,
    Kept,
}

impl<'a> Campaign<'a> {
    pub fn new(
        platform: &'a Platform,
        store: &'a Store,
        options: &'a RunOptions,
        source: &'a (dyn Fn(&Trial) -> PathBuf + Sync),
    ) -> Result<Self> {
        let jobs = match (platform, options.jobs) {
            (_, Some(jobs)) => jobs as usize,
            (Platform::Guest(..), None) => thread::available_parallelism()?.get(),
            (_, None) => 1,
        };
        platform.prepare()?;
        Ok(Self {
            platform,
            store,
            jobs,
            options,
            source,
        })
    }

    /// The runs that finished, in the trials' order. It stops starting trials after one fails on
    /// real hosts, or after three fail before any succeeds.
    pub fn run(&self, trials: &[Trial]) -> Result<Vec<Run>> {
        let style = ProgressStyle::with_template(
            "{bar:30} {pos}/{len} runs, {elapsed} so far, {eta} left",
        )?;
        let progress = ProgressBar::new(trials.len() as u64).with_style(style);
        if !progress.is_hidden() {
            progress.enable_steady_tick(Duration::from_secs(1));
        }
        let (next, (sender, outcomes)) = (AtomicUsize::new(0), mpsc::channel());
        let mut runs: Vec<(usize, Run)> = Vec::new();
        thread::scope(|scope| {
            for (sender, next) in vec![(sender, &next); self.jobs.min(trials.len())] {
                scope.spawn(move || loop {
                    let index = next.fetch_add(1, Ordering::Relaxed);
                    let Some(trial) = trials.get(index).filter(|_| !interrupt::requested()) else {
                        break;
                    };
                    let outcome = self.run_one(trial);
                    if outcome.is_err() && matches!(self.platform, Platform::Hosts(_)) {
                        next.store(trials.len(), Ordering::Relaxed);
                    }
                    let _ = sender.send((index, outcome));
                });
            }
            for (count, (index, outcome)) in (1..).zip(outcomes) {
                let Trial { scenario, cc, seed } = &trials[index];
                let name = format!("{}, {cc}, seed {seed}", scenario.label());
                progress.inc(1);
                match outcome {
                    Ok((run, origin)) => {
                        if progress.is_hidden() {
                            let took = match origin {
                                Origin::New => format!("{:.1} s", run.wall_seconds),
                                Origin::Kept => "already done".to_owned(),
                            };
                            eprintln!("[{count}/{}] {name}: {took}", trials.len());
                        }
                        runs.push((index, run));
                    }
                    Err(_)
                        if interrupt::requested()
                            && !matches!(self.platform, Platform::Hosts(_)) => {}
                    Err(error) => progress.suspend(|| {
                        eprintln!("error: {name}: {error:#}");
                        self.offer_replay(&trials[index], 1);
                    }),
                }
                if count >= 3 && runs.is_empty() {
                    next.store(trials.len(), Ordering::Relaxed);
                }
            }
        });
        progress.finish_and_clear();
        runs.sort_by_key(|run| run.0);
        Ok(runs.into_iter().map(|run| run.1).collect())
    }

    /// Prints the command for `repeat` runs that begin with `trial`.
    pub fn offer_replay(&self, trial: &Trial, repeat: usize) {
        // In a test kernel a run depends on all that came before it, so only the whole guest repeats.
        if env::var_os("MPTCP_CC_KERNEL").is_none() {
            let command = replay::command(&(self.source)(trial), trial, repeat, self.options);
            eprintln!("replay: {command}");
        }
    }

    fn run_one(&self, trial: &Trial) -> Result<(Run, Origin)> {
        let id = run_id(trial, self.platform.name())?;
        if let Some(run) = self.store.finished(&id).filter(|_| self.options.resume) {
            return Ok((run, Origin::Kept));
        }
        let run = self.store.add(&id, |directory| {
            let start = Instant::now();
            self.platform.run(trial, directory, self.options.capture)?;
            Run::create(
                trial,
                self.platform.name(),
                directory,
                start.elapsed().as_secs_f64(),
            )
        })?;
        Ok((run, Origin::New))
    }
}

/// The exit status, with a word on how to go on, if only `done` of `all` the runs finished in `out`.
pub fn shortfall(done: usize, all: usize, out: &Path) -> Option<ExitCode> {
    (done < all).then(|| {
        let out = out.display();
        eprintln!("{done} of {all} runs finished; add `--out {out} --resume` to do the rest");
        ExitCode::from(if interrupt::requested() { 130 } else { 1 })
    })
}
