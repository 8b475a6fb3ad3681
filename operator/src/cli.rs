// SPDX-License-Identifier: GPL-2.0

//! The command line, and the manual pages and completions that are made from it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use crate::{enable, links, status};

/// Set up, show and check Multipath TCP
///
/// It acts on the network namespace that it runs in, and needs root. The exit status is 1 if `check`
/// finds a fault, and 2 after an error.
#[derive(Parser)]
#[command(version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Select a congestion control and a packet scheduler, and raise limits and buffers
    Enable(enable::Options),
    /// Put back what `enable` changed
    Disable {
        /// Print the changes, and make none
        #[arg(long, short = 'n')]
        dry_run: bool,
    },
    /// Give each uplink a routing table, a rule and an MPTCP endpoint
    Links(links::Options),
    /// Show links and connections, and what limits each
    Status(status::Options),
    /// Find why MPTCP is not helping, and print the cure
    Check {
        /// Also connect to this server, and see which links join; it may be sent one newline
        #[arg(value_name = "HOST:PORT")]
        peer: Option<String>,
    },
    /// Write the manual pages and completions, as they lie under /usr/share
    #[command(hide = true)]
    Manual { directory: PathBuf },
}

pub fn write_manual(share: &Path) -> Result<()> {
    let pages = share.join("man/man1");
    fs::create_dir_all(&pages)?;
    clap_mangen::generate_to(Cli::command(), pages)?;
    for (shell, directory, name) in [
        (Shell::Bash, "bash-completion/completions", "mptcp-cc"),
        (Shell::Fish, "fish/vendor_completions.d", "mptcp-cc.fish"),
        (Shell::Zsh, "zsh/vendor-completions", "_mptcp-cc"),
    ] {
        fs::create_dir_all(share.join(directory))?;
        let mut file = File::create(share.join(directory).join(name))?;
        clap_complete::generate(shell, &mut Cli::command(), "mptcp-cc", &mut file);
    }
    Ok(())
}
