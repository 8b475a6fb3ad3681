// SPDX-License-Identifier: GPL-2.0

//! Reading what people type: files, units, and errors that name the place.

mod names;
mod table;
mod text;
mod tree;
pub mod units;

pub use names::{claim, find};
pub use table::{Row, Table};
pub use text::{read_data_file, read_file};
pub use tree::{Fields, Item};

/// Ends an error about `word` with the nearest of `known`, or else with all of them.
pub fn suggest<S: AsRef<str>>(word: &str, known: impl IntoIterator<Item = S>) -> String {
    const MOST_LISTED: usize = 30;
    let known: Vec<String> = known.into_iter().map(|s| s.as_ref().to_owned()).collect();
    let word: String = word.chars().take(64).collect();
    let distance = |name: &&String| strsim::osa_distance(&word.to_lowercase(), name);
    match known.iter().min_by_key(distance) {
        None => "there is none to choose from".into(),
        Some(nearest) if distance(&nearest) <= 2 => format!("did you mean `{nearest}`?"),
        Some(_) => format!(
            "choose from {}",
            known[..known.len().min(MOST_LISTED)].join(", ")
        ),
    }
}
