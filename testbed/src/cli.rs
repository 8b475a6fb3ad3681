// SPDX-License-Identifier: GPL-2.0

//! The command line.

use std::path::PathBuf;

use anyhow::{ensure, Result};
use clap::{Args, Parser, Subcommand};

use crate::compare::{Load, OwnLink};
use crate::input::units;
use crate::platform::Kernel;
use crate::scenario::{Algorithm, Override};
use crate::{balancer, random};

/// Runs multipath congestion control experiments on real kernels.
#[derive(Parser)]
#[command(version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// List the bundled scenarios
    List,
    /// Check a scenario and print what it means, without running it
    Check {
        #[command(flatten)]
        selection: Selection,
        /// Check this inventory against it too, without contacting the hosts
        #[arg(long, value_name = "INVENTORY")]
        hosts: Option<PathBuf>,
    },
    /// Run a scenario, and write report.html, results.json and CSV traces
    Run {
        #[command(flatten)]
        selection: Selection,
        #[command(flatten)]
        options: RunOptions,
    },
    /// Compare algorithms with plain TCP on links like yours
    Compare {
        #[command(flatten)]
        wanted: Comparison,
        #[command(flatten)]
        options: RunOptions,
    },
    /// Compare algorithms on access links that are drawn at random
    Random {
        #[command(flatten)]
        wanted: random::Wanted,
        #[command(flatten)]
        options: RunOptions,
    },
    /// Print a bundled scenario or trace, to copy and edit
    Show { name: String },
    /// Merge result directories, and write their report
    Report {
        #[arg(required = true)]
        directories: Vec<PathBuf>,
        /// Where to merge them; not needed for one
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Also refresh the marked tables and plots in this Markdown file
        #[arg(long, value_name = "FILE")]
        page: Vec<PathBuf>,
    },
    /// Build a scenario's network, and open a shell in it
    Shell {
        #[command(flatten)]
        selection: Selection,
        /// Where to build it [default: lab]
        #[arg(long, ignore_case = true)]
        kernel: Option<Kernel>,
    },
    /// Find a topology's friendliness bottlenecks, and print the nmcc.group rules
    Groups(Selection),
    /// Reweight this router's multipath routes by its queues, until interrupted; needs root
    Balance(balancer::Settings),
    /// Serve one node, on standard input and output
    #[command(hide = true)]
    Agent {
        #[arg(long)]
        namespace: Option<String>,
    },
    /// Carry out the trial in a directory, in namespaces of the running kernel
    #[command(hide = true)]
    Trial {
        directory: PathBuf,
        #[arg(long)]
        shell: bool,
        #[arg(long)]
        capture: bool,
    },
}

#[derive(Args)]
pub struct Selection {
    /// A TOML file, the name of a bundled scenario, or a directory of results to run again
    pub scenario: PathBuf,
    /// The algorithms to compare, as in balia,eutcp:gamma=1.1,bbr+earliest,tcp [default: the scenario's]
    #[arg(long, value_delimiter = ',', value_parser = Algorithm::parse, value_name = "A,B")]
    pub cc: Vec<Algorithm>,
    /// Only these of the scenario's cases
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    pub case: Vec<String>,
    /// Override a value, as in link.shared.rate=10Mbit; several values make a sweep
    #[arg(long, value_parser = Override::parse, value_name = "KEY=A,B")]
    pub set: Vec<Override>,
    /// Divide rates by N and multiply delays by its root [default: 1, or what suits QEMU]
    #[arg(long, value_parser = scale, value_name = "N")]
    pub scale: Option<f64>,
}

#[derive(Args)]
pub struct Comparison {
    /// Each link as RATE[:UPLINK]/ROUND_TRIP[/BUFFER][/LOSS], as in 80mbit/8ms or 30mbit:5mbit/70ms/400ms/0.1%
    #[arg(required = true, num_args = 1..=8, value_parser = OwnLink::parse, value_name = "LINK")]
    pub links: Vec<OwnLink>,
    /// The algorithms to compare, as in balia,bbr+earliest; plain TCP and CUBIC are always there
    #[arg(long, value_delimiter = ',', value_parser = Algorithm::parse, value_name = "A,B")]
    pub cc: Vec<Algorithm>,
    /// Send over the uplinks
    #[arg(long)]
    pub upload: bool,
    /// What to send
    #[arg(
        long,
        value_delimiter = ',',
        ignore_case = true,
        default_value = "bulk,download,video,echo,outage",
        value_name = "A,B"
    )]
    pub load: Vec<Load>,
    /// Divide rates by N and multiply delays by its root [default: 1, or what suits QEMU]
    #[arg(long, value_parser = scale, value_name = "N")]
    pub scale: Option<f64>,
}

#[derive(Args, Clone)]
pub struct RunOptions {
    /// Where to run [default: lab]
    #[arg(long, ignore_case = true, conflicts_with = "hosts")]
    pub kernel: Option<Kernel>,
    /// Run on the real hosts in this file
    #[arg(long, value_name = "INVENTORY")]
    pub hosts: Option<PathBuf>,
    /// Check the hosts and print what would be done on them, or list the runs; change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Runs of each algorithm [default: the scenario's, or 3]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=1000), value_name = "N")]
    pub repeat: Option<u32>,
    /// The first run's seed; repeats count up from it
    #[arg(long, default_value_t = 1)]
    pub seed: u32,
    /// Runs at a time [default: one for each core in guests, else 1]
    #[arg(long, short, value_parser = clap::value_parser!(u32).range(1..=1024), value_name = "N")]
    pub jobs: Option<u32>,
    /// The directory for results; runs already in it are kept [default: results/SCENARIO-N]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Skip the runs that have already finished in --out
    #[arg(long, requires = "out")]
    pub resume: bool,
    /// Write the packets' headers at each sender and receiver, as NODE.pcap beside the traces
    #[arg(long, conflicts_with_all = ["hosts", "resume"])]
    pub capture: bool,
    /// Print only the comparison with plain TCP and CUBIC
    #[arg(long)]
    pub brief: bool,
}

fn scale(text: &str) -> Result<f64> {
    let scale = units::number(text)?;
    ensure!((1.0..=1e5).contains(&scale), "a scale is from 1 to 100000");
    Ok(scale)
}
