// SPDX-License-Identifier: GPL-2.0

//! `check`: why MPTCP is not helping, and the cure. It changes nothing.

mod paths;
mod peer;
mod programs;
mod settings;

use std::process::ExitCode;

use anyhow::Result;

use crate::change::say;
use crate::kernel::{self, Kernel};

#[derive(Default)]
struct Findings {
    faults: usize,
}

impl Findings {
    fn fault(&mut self, topic: &str, what: impl AsRef<str>, cure: impl AsRef<str>) {
        self.faults += 1;
        say(format!(
            "FAULT {topic}: {}\n      cure: {}",
            what.as_ref(),
            cure.as_ref()
        ));
    }

    /// Something that may be meant so.
    fn note(&self, topic: &str, what: impl AsRef<str>) {
        say(format!("note  {topic}: {}", what.as_ref()));
    }
}

pub fn run(peer: Option<&str>) -> Result<ExitCode> {
    kernel::require_root()?;
    let peers = peer.map(kernel::resolve).transpose()?.unwrap_or_default();
    let mut findings = Findings::default();
    if settings::kernel(&mut findings)? {
        let mut kernel = Kernel::open()?;
        settings::modules(&mut findings)?;
        settings::buffers(&mut findings)?;
        paths::check(&mut findings, &mut kernel, &peers)?;
        programs::check(&mut findings)?;
        if !peers.is_empty() {
            peer::check(&mut findings, &mut kernel, &peers)?;
        }
    }
    if findings.faults == 0 {
        say("Found no fault.");
    }
    Ok(u8::from(findings.faults > 0).into())
}
