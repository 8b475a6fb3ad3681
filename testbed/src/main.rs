// SPDX-License-Identifier: GPL-2.0

//! The testbed. `Documentation/architecture.md` says how its parts fit together.

#![forbid(unsafe_code)]

mod agent;
mod analysis;
mod balancer;
mod campaign;
mod cli;
mod commands;
mod compare;
mod interrupt;
mod netlink;
mod network;
mod platform;
mod random;
mod replay;
mod report;
mod results;
mod selection;
mod trial;

use std::fs;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use mptcp_testbed::{checkout, input, scenario};

use cli::{Cli, Command};
use trial::namespaces;

fn main() -> ExitCode {
    // `println!` panics when its reader has gone, as in `testbed list | head`.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let message = panic.payload().downcast_ref::<String>();
        match message.is_some_and(|message| message.contains("Broken pipe")) {
            true => std::process::exit(141),
            false => report_panic(panic),
        }
    }));
    dispatch(Cli::parse().command).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn dispatch(command: Command) -> Result<ExitCode> {
    match command {
        Command::List => commands::list()?,
        Command::Check { selection, hosts } => commands::check(&selection, hosts.as_deref())?,
        Command::Run { selection, options } => return commands::run(&selection, &options),
        Command::Compare { wanted, options } => return commands::compare(&wanted, &options),
        Command::Random { wanted, options } => return random::run(&wanted, &options),
        Command::Show { name } => commands::show(&name)?,
        Command::Report {
            directories,
            out,
            page,
        } => commands::report(&directories, out.as_deref(), &page)?,
        Command::Shell { selection, kernel } => return commands::shell(&selection, kernel),
        Command::Groups(selection) => commands::groups(&selection)?,
        Command::Balance(settings) => balancer::run_alone(&settings)?,
        Command::Agent { namespace } => {
            namespace.as_deref().map(namespaces::enter).transpose()?;
            agent::main()?;
        }
        Command::Trial {
            directory,
            shell,
            capture,
        } => {
            let trial = serde_json::from_slice(&fs::read(directory.join(platform::TRIAL_FILE))?)?;
            if shell {
                return namespaces::shell(&trial);
            }
            namespaces::run(&trial, &directory, capture)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
