// SPDX-License-Identifier: GPL-2.0

//! The command that makes a run again.

use std::path::Path;

use crate::checkout;
use crate::cli::RunOptions;
use crate::trial::Trial;

/// For `repeat` runs that begin with `trial`, which came from the scenario or the results at `source`.
pub fn command(source: &Path, trial: &Trial, repeat: usize, options: &RunOptions) -> String {
    let mut words = vec!["run".to_owned(), source.display().to_string()];
    let mut option =
        |name: &str, value: &dyn ToString| words.extend([format!("--{name}"), value.to_string()]);
    let scenario = &trial.scenario;
    // Results hold their scenarios as they were run.
    if !source.is_dir() {
        for part in scenario.variant.split(", ").filter(|part| !part.is_empty()) {
            option(if part.contains('=') { "set" } else { "case" }, &part);
        }
        if scenario.scale != 1.0 {
            option("scale", &scenario.scale);
        }
    }
    if scenario
        .flows
        .iter()
        .any(|flow| flow.cc.is_none() && flow.count > 0)
    {
        option("cc", &trial.cc);
    }
    option("seed", &trial.seed);
    option("repeat", &repeat);
    if let Some(kernel) = options.kernel {
        option("kernel", &format!("{kernel:?}").to_lowercase());
    }
    if let Some(inventory) = &options.hosts {
        option("hosts", &inventory.display());
    }
    let words = shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default();
    format!("{} {words}", checkout::program())
}
