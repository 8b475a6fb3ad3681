// SPDX-License-Identifier: GPL-2.0

//! Reading what people type: files, units, and errors that name the place.

mod columns;
mod names;
mod table;
mod text;
mod tree;
pub mod units;

pub use columns::{Column, Columns};
pub use names::{claim, find};
pub use table::{Row, Table};
pub use text::{read_data_file, read_file};
pub use tree::{Fields, Item};

/// The one of `known` that `word` may be a slip for.
pub fn nearest<'a>(word: &str, known: &'a [String]) -> Option<&'a String> {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let distance = |name: &&String| strsim::osa_distance(&word, name);
    let nearest = known.iter().min_by_key(distance);
    nearest.filter(|name| distance(name) <= 2)
}

/// Ends an error about `word` with the nearest of `known`, or else with all of them.
pub fn suggest<S: AsRef<str>>(word: &str, known: impl IntoIterator<Item = S>) -> String {
    const MOST_LISTED: usize = 30;
    let known: Vec<String> = known.into_iter().map(|s| s.as_ref().to_owned()).collect();
    match nearest(word, &known) {
        None if known.is_empty() => "there is none to choose from".into(),
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!(
            "choose from {}",
            known[..known.len().min(MOST_LISTED)].join(", ")
        ),
    }
}
