// SPDX-License-Identifier: GPL-2.0

//! `status`: links and connections, measured over a second.

mod limit;
mod metrics;
mod report;
mod table;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::kernel::{self, Kernel};
use crate::store::Content;
use report::Report;

const CLEAR_SCREEN: &str = "\x1b[H\x1b[2J";

#[derive(clap::Args)]
pub struct Options {
    /// Measure again and again
    #[arg(long)]
    watch: bool,
    /// One line of JSON for each measurement
    #[arg(long, conflicts_with = "prometheus")]
    json: bool,
    /// Metrics for node_exporter's text files; a FILE is replaced whole
    #[arg(long, num_args = 0..=1, default_missing_value = "-", value_name = "FILE")]
    prometheus: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    kernel::require_root()?;
    let (mut kernel, mut out) = (Kernel::open()?, io::stdout());
    loop {
        let report = Report::measure(&mut kernel)?;
        match &options.prometheus {
            Some(file) if file.as_os_str() != "-" => Content::Text(metrics::text(&report)?)
                .write(file)
                .with_context(|| format!("cannot write {}", file.display()))?,
            Some(_) => out.write_all(metrics::text(&report)?.as_bytes())?,
            None if options.json => writeln!(out, "{}", serde_json::to_string(&report)?)?,
            None => {
                let start = if options.watch && out.is_terminal() {
                    CLEAR_SCREEN
                } else {
                    ""
                };
                write!(out, "{start}{}", table::text(&report)?)?;
            }
        }
        if !options.watch {
            return Ok(());
        }
    }
}
