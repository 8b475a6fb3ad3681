// SPDX-License-Identifier: GPL-2.0

//! A benchmark on links that are drawn at random, so that nothing can be tuned to it.

mod links;
mod loads;
mod scores;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{ensure, Context, Result};
use clap::{Args, ValueEnum};
use fastrand::Rng;

use crate::campaign::{shortfall, Campaign};
use crate::cli::RunOptions;
use crate::commands::fresh_directory;
use crate::platform::Platform;
use crate::results::{write_whole, Run, Store};
use crate::scenario::{Algorithm, Source};
use crate::trial::Trial;
use crate::{checkout, interrupt, selection};
use links::Link;
use loads::Load;
use scores::Score;

#[derive(Args)]
pub struct Wanted {
    /// Picks the links and the sizes of the loads
    #[arg(long, default_value_t = 1, value_name = "SEED")]
    draw: u64,
    /// How many sets of links
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..=1000), value_name = "N")]
    sets: u16,
    /// The contenders; each is held against the kernel's own control, and against single paths
    #[arg(long, value_delimiter = ',', value_parser = Algorithm::parse, value_name = "A,B")]
    #[arg(default_value = "cubic+earliest,bbr+earliest,mpcubic,mpbbr")]
    cc: Vec<Algorithm>,
    /// What to send [default: all]
    #[arg(long, value_delimiter = ',', ignore_case = true, value_name = "A,B")]
    load: Vec<Load>,
}

/// One load on one set of links.
struct Case {
    load: Load,
    set: usize,
    body: String,
}

impl Case {
    fn name(&self) -> String {
        format!("{}-{}", self.load.name(), self.set)
    }

    /// The scenario, for `contenders` and their peers.
    fn text(&self, draw: u64, contenders: &[Algorithm]) -> String {
        let mut names: Vec<String> = Vec::new();
        for cc in contenders
            .iter()
            .flat_map(|cc| [cc.clone()].into_iter().chain(scores::peers(cc)))
        {
            names.extend(Some(cc.to_string()).filter(|name| !names.contains(name)));
        }
        let (name, load, set) = (self.name(), self.load.name(), self.set);
        format!(
            "version = 1\nname = \"{name}\"\ntitle = \"Set {set} of draw {draw}: {load}\"\ncc = {names:?}\nrepeat = 1\n{}",
            self.body
        )
    }
}

impl Wanted {
    /// By load, then by set. Asking for more sets, or for fewer loads, changes none of them.
    fn cases(&self) -> Vec<Case> {
        let mut random = Rng::with_seed(self.draw);
        let sets: Vec<(Vec<Link>, u64)> = (0..self.sets)
            .map(|_| (Link::draw_set(&mut random), random.u64(..)))
            .collect();
        let loads = Load::value_variants()
            .iter()
            .filter(|load| self.load.is_empty() || self.load.contains(load));
        let cases = loads.flat_map(|&load| {
            (1..).zip(&sets).map(move |(set, (links, seed))| Case {
                load,
                set,
                body: load.scenario(links, *seed),
            })
        });
        cases.collect()
    }
}

fn scenario_file(directory: &Path, name: &str) -> PathBuf {
    directory.join(format!("{name}.toml"))
}

fn empty_directory(path: PathBuf) -> Result<PathBuf> {
    let _ = fs::remove_dir_all(&path);
    fs::create_dir(&path).with_context(|| format!("cannot create {}", path.display()))?;
    Ok(path)
}

pub fn run(wanted: &Wanted, options: &RunOptions) -> Result<ExitCode> {
    ensure!(
        options.hosts.is_none(),
        "drawn links cannot be laid out on real hosts"
    );
    ensure!(
        wanted.cc.iter().all(|cc| cc.path.is_none()),
        "single paths are always run; leave them out of --cc"
    );
    let (platform, cases) = (Platform::new(options.kernel)?, wanted.cases());
    let mut firsts = Vec::new();
    for case in &cases {
        let variants =
            Source::parse(&case.name(), &case.text(wanted.draw, &wanted.cc))?.variants(&[], &[])?;
        firsts.extend(selection::first_trials(
            variants,
            (&[], None),
            Some(&platform),
            options.seed.into(),
        )?);
    }
    let trials = selection::repeated(&firsts, options.repeat)?;
    if options.dry_run {
        trials
            .iter()
            .for_each(|trial| println!("{}, {}", trial.scenario.label(), trial.cc));
        return Ok(ExitCode::SUCCESS);
    }

    interrupt::install()?;
    let out = (options.out.clone()).unwrap_or_else(|| fresh_directory(Path::new("random")));
    let store = Store::create(&out)?;
    let directory = empty_directory(out.join("scenarios"))?;
    for case in &cases {
        write_whole(
            &scenario_file(&directory, &case.name()),
            case.text(wanted.draw, &wanted.cc).as_bytes(),
        )?;
    }
    let source = |trial: &Trial| scenario_file(&directory, &trial.scenario.name);
    let runs = Campaign::new(&platform, &store, options, &source)?.run(&trials)?;
    let unscored = report(wanted, &cases, &runs, &out)?;
    let (program, seed, repeat) = (
        checkout::program(),
        options.seed,
        options.repeat.unwrap_or(1),
    );
    println!("\nA worst case replays with: {program} run {}/worst/LOAD-SET.toml --seed {seed} --repeat {repeat}", out.display());
    Ok(shortfall(runs.len(), trials.len(), &out).unwrap_or(ExitCode::from(u8::from(unscored > 0))))
}

/// Prints the table, and writes it with the ratios, their pictures and the worst cases. Returns how many ratios are missing.
fn report(wanted: &Wanted, cases: &[Case], runs: &[Run], out: &Path) -> Result<usize> {
    let (mut all, mut unscored) = (Vec::new(), 0);
    for case in cases {
        let own: Vec<&Run> = runs
            .iter()
            .filter(|run| run.trial.scenario.name == case.name())
            .collect();
        for cc in &wanted.cc {
            let score = Score::new(case.load.name(), case.set, cc, &own);
            if score.is_none() {
                eprintln!(
                    "warning: {}, {cc} is left out, as it or a peer has no result",
                    case.name()
                );
                unscored += 1;
            }
            all.extend(score);
        }
    }
    let mut groups: Vec<Vec<&Score>> = Vec::new();
    for load in all.chunk_by(|a, b| a.load == b.load) {
        let of = |cc: &Algorithm| {
            load.iter()
                .filter(|score| score.contender == cc.to_string())
                .collect()
        };
        groups.extend(wanted.cc.iter().map(of));
    }

    let worst: Vec<&Score> = groups
        .iter()
        .flat_map(|scores| scores::worst(scores))
        .collect();
    let directory = empty_directory(out.join("worst"))?;
    for case in cases {
        if worst
            .iter()
            .any(|score| (&score.load, score.set) == (&case.load.name(), case.set))
        {
            write_whole(
                &scenario_file(&directory, &case.name()),
                case.text(wanted.draw, &wanted.cc).as_bytes(),
            )?;
        }
    }
    let mut csv = csv::Writer::from_writer(Vec::new());
    all.iter().try_for_each(|score| csv.serialize(score))?;
    write_whole(&out.join("ratios.csv"), &csv.into_inner()?)?;
    let table = scores::table(&groups);
    print!("{table}");
    write_whole(&out.join("ratios.md"), table.as_bytes())?;
    for (file, picture) in scores::pictures(&all, &wanted.cc)? {
        write_whole(&out.join(file), picture.as_bytes())?;
    }
    Ok(unscored)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cases(draw: u64, sets: u16) -> Vec<Case> {
        Wanted {
            draw,
            sets,
            cc: Vec::new(),
            load: Vec::new(),
        }
        .cases()
    }

    #[test]
    fn every_drawn_scenario_is_valid_and_has_a_limit() {
        let cc = [Algorithm::parse("mpcubic").unwrap()];
        for case in cases(7, 40) {
            let variants = Source::parse("t", &case.text(7, &cc))
                .unwrap()
                .variants(&[], &[])
                .unwrap();
            let names: Vec<String> = variants[0]
                .algorithms
                .iter()
                .map(ToString::to_string)
                .collect();
            assert_eq!(names, ["mpcubic", "cubic", "cubic@each"]);
            let limit = loads::physical_limit(&variants[0].scenario);
            assert!(limit.is_finite() && limit > 0.0, "{}", case.body);
        }
    }

    #[test]
    fn the_draw_alone_decides_a_set() {
        assert_eq!(cases(1, 2)[1].body, cases(1, 9)[1].body);
        assert_ne!(cases(1, 2)[1].body, cases(2, 2)[1].body);
    }
}
