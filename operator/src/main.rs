// SPDX-License-Identifier: GPL-2.0

//! `mptcp-cc`, the operator's command.

mod change;
mod check;
mod cli;
mod enable;
mod kernel;
mod links;
mod status;
mod store;

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use cli::{Cli, Command};

fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Enable(options) => enable::enable(&options)?,
        Command::Disable { dry_run } => enable::disable(dry_run)?,
        Command::Links(options) => links::run(&options)?,
        Command::Status(options) => status::run(&options)?,
        Command::Check { peer } => return check::run(peer.as_deref()),
        Command::Manual { directory } => cli::write_manual(&directory)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    run(Cli::parse().command).unwrap_or_else(|error| {
        // A reader such as `head` has had enough.
        if error.downcast_ref::<io::Error>().map(io::Error::kind) == Some(ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        eprintln!("mptcp-cc: error: {error:#}");
        ExitCode::from(2)
    })
}
