// SPDX-License-Identifier: GPL-2.0

//! Many trials, several at a time.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use crate::interrupt;
use crate::platform::Platform;
use crate::results::{run_id, Run, Store};
use crate::trial::Trial;

pub struct Campaign<'a> {
    pub platform: &'a Platform,
    pub store: &'a Store,
    pub jobs: usize,
    /// Whether a trial that has a finished run in the store is left out.
    pub resume: bool,
}

enum Origin {
    New,
    Kept,
}

impl Campaign<'_> {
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
                    Err(error) => progress.suspend(|| eprintln!("error: {name}: {error:#}")),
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

    fn run_one(&self, trial: &Trial) -> Result<(Run, Origin)> {
        let id = run_id(trial, self.platform.name())?;
        if let Some(run) = self.store.finished(&id).filter(|_| self.resume) {
            return Ok((run, Origin::Kept));
        }
        let run = self.store.add(&id, |directory| {
            let start = Instant::now();
            self.platform.run(trial, directory)?;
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
