// SPDX-License-Identifier: GPL-2.0

//! One run of one scenario: on namespaces of the running kernel, or on real hosts.

pub mod hosts;
pub mod inventory;
pub mod namespaces;
mod team;

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{ensure, Context, Result};
use serde::{Deserialize, Serialize};

use crate::agent::protocol::{Order, Plan};
use crate::analysis::recording::Recorder;
use crate::scenario::{Algorithm, Scenario};
use team::Team;

/// Where a trial leaves the release of the senders' kernel.
pub const KERNEL_FILE: &str = "kernel";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub scenario: Scenario,
    /// The algorithm under test.
    pub cc: Algorithm,
    pub seed: u64,
}

impl Trial {
    /// Sends the traffic through a configured team, and writes the traces to `directory`.
    fn record(&self, team: &mut Team, plans: &[Plan], directory: &Path) -> Result<()> {
        team.order(|_| Order::Listen)?;
        let cause = "cannot write the run's traces";
        let mut recorder = Recorder::create(&self.scenario, directory).context(cause)?;
        team.run(|sample| recorder.add(&sample).context(cause))?;
        team.order(|_| Order::Close)?;
        recorder.finish().context(cause)?;

        let senders = plans
            .iter()
            .zip(&team.kernels)
            .filter(|(plan, _)| !plan.outgoing.is_empty());
        let mut kernels: Vec<&str> = senders.map(|(_, kernel)| kernel.as_str()).collect();
        kernels.sort_unstable();
        kernels.dedup();
        fs::write(directory.join(KERNEL_FILE), kernels.join(", ")).context(cause)
    }
}

/// The file of this program, which also serves as each trial and agent.
pub fn own_program() -> Result<PathBuf> {
    let path = env::current_exe()?;
    ensure!(
        path.exists(),
        "the testbed was rebuilt or replaced while it ran"
    );
    Ok(path)
}

fn check_order(plans: &[Plan], real: bool) -> impl Fn(usize) -> Order + '_ {
    move |node| Order::Check {
        plan: Box::new(plans[node].clone()),
        real,
    }
}
