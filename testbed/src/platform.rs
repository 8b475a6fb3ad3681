// SPDX-License-Identifier: GPL-2.0

//! Where trials run.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Duration;
use std::{env, thread};

use anyhow::{bail, ensure, Context, Result};
use clap::ValueEnum;
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;

use crate::results::write_whole;
use crate::scenario::{Scenario, PACKET};
use crate::trial::inventory::Inventory;
use crate::trial::{hosts, own_program, Trial};
use crate::{checkout, interrupt};

pub const TRIAL_FILE: &str = "trial.json";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Kernel {
    /// Linux 6.12 with a virtual clock, at full rate
    Lab,
    /// Debian's kernel in QEMU, scaled down
    Stock,
    /// Linux 6.12 with KASAN and lockdep in QEMU, scaled down
    Debug,
    /// Network namespaces of the kernel that this program runs on; needs root
    Running,
}

pub enum Platform {
    /// A test kernel's name, and the script that boots it.
    Guest(&'static str, PathBuf),
    Running,
    Hosts(Inventory),
}

impl Platform {
    pub fn new(kernel: Option<Kernel>) -> Result<Self> {
        let guest = |name: &'static str| {
            let cause = "test kernels need a source checkout; use --kernel running or --hosts";
            checkout::vm()
                .map(|vm| Self::Guest(name, vm))
                .context(cause)
        };
        match kernel {
            None if env::var_os("MPTCP_CC_KERNEL").is_some() => Ok(Self::Running),
            None | Some(Kernel::Lab) => guest("lab"),
            Some(Kernel::Stock) => guest("stock"),
            Some(Kernel::Debug) => guest("debug"),
            Some(Kernel::Running) => Ok(Self::Running),
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Guest(name, _) => name,
            Self::Running => "running",
            Self::Hosts(_) => "hosts",
        }
    }

    /// The factor by which rates must fall here.
    pub fn scale(&self, scenario: &Scenario) -> f64 {
        let guest = env::var("MPTCP_CC_KERNEL").unwrap_or_default();
        match if matches!(self, Self::Guest(..)) {
            self.name()
        } else {
            &guest
        } {
            "" | "lab" | "running" | "hosts" => 1.0,
            _ => scenario.emulator_scale(),
        }
    }

    /// Builds whatever a guest needs, with its progress in sight.
    pub fn prepare(&self) -> Result<()> {
        if let Self::Guest(name, vm) = self {
            let status = Command::new(vm)
                .args(["--kernel", name, "--build-only"])
                .status()?;
            ensure!(
                status.success(),
                "cannot build the {name} kernel or its modules"
            );
        }
        Ok(())
    }

    /// The process that builds the trial's namespaces.
    fn command(&self, trial: &Trial, directory: &Path, limit: u64) -> Result<Command> {
        write_whole(&directory.join(TRIAL_FILE), &serde_json::to_vec(trial)?)?;
        let mut command = Command::new(own_program()?);
        if let Self::Guest(name, vm) = self {
            let connections: usize = trial.scenario.flows.iter().map(|flow| flow.count).sum();
            command = Command::new(vm);
            command.args(["--kernel", name, "--timeout", &limit.to_string()]);
            command.args(["--seed", &trial.seed.to_string()]);
            command
                .args([
                    "--memory",
                    &format!("{}M", 2048 + connections + 8 * trial.scenario.nodes.len()),
                    "--share",
                ])
                .arg(directory);
            command.arg("--").arg(own_program()?);
        }
        command.arg("trial").arg(directory);
        Ok(command)
    }

    /// Leaves the trial's traces in `directory`, and with `capture` its packets.
    pub fn run(&self, trial: &Trial, directory: &Path, capture: bool) -> Result<()> {
        if let Self::Hosts(inventory) = self {
            return hosts::run(trial, inventory, directory);
        }
        let mut command = self.command(trial, directory, self.time_limit(&trial.scenario))?;
        let mut child = command
            .args(capture.then_some("--capture"))
            .stdin(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        // Not through a file, which a full disk would leave empty.
        let mut errors = child.stderr.take().context("no pipe")?;
        let complaints = thread::spawn(move || {
            let mut text = Vec::new();
            errors.read_to_end(&mut text).map(|_| text)
        });
        let mut told = false;
        let status = loop {
            if let Some(status) = child.try_wait()? {
                break status;
            }
            if interrupt::requested() && !std::mem::replace(&mut told, true) {
                kill(Pid::from_raw(child.id() as i32), Signal::SIGTERM)?;
            }
            thread::sleep(Duration::from_millis(if matches!(self, Self::Running) {
                200
            } else {
                20
            }));
        };
        if !status.success() {
            let text = complaints.join().unwrap_or(Ok(Vec::new()))?;
            let log = String::from_utf8_lossy(&text).trim().to_owned();
            bail!(
                "{}",
                log.strip_prefix("error: ")
                    .unwrap_or(&format!("{status}\n{log}"))
            );
        }
        Ok(fs::remove_file(directory.join(TRIAL_FILE))?)
    }

    /// Far longer than a healthy guest takes, in seconds.
    fn time_limit(&self, scenario: &Scenario) -> u64 {
        let slowest_pace = if self.name() == "lab" { 5000.0 } else { 100.0 };
        let rates = scenario.links.iter().map(|link| link.rate.unwrap_or(1e9));
        let packets = rates.sum::<f64>() * scenario.duration / 8.0 / PACKET;
        (1800.0 + packets / slowest_pace).min(1e7) as u64
    }

    pub fn shell(&self, trial: &Trial) -> Result<ExitCode> {
        let directory = env::temp_dir().join(format!("mptcp-testbed-{:x}", fastrand::u64(..)));
        fs::create_dir(&directory)?;
        let command = self.command(trial, &directory, 0);
        let status =
            command.and_then(|mut c| Ok(c.arg("--shell").env("VM_INTERACTIVE", "1").status()?));
        fs::remove_dir_all(&directory)?;
        Ok(ExitCode::from(status?.code().unwrap_or(1) as u8))
    }
}
