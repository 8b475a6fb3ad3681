// SPDX-License-Identifier: GPL-2.0

//! What our schedulers show under /proc/net.

use std::collections::HashMap;
use std::fs;

/// One line, by its columns' names.
pub type Row = HashMap<String, String>;

/// The lines of all the files that start with `prefix`, each with the rest of its file's name.
fn rows(prefix: &str) -> Vec<(String, Row)> {
    let mut all = Vec::new();
    for file in fs::read_dir("/proc/net").into_iter().flatten().flatten() {
        let name = file.file_name().to_string_lossy().into_owned();
        let Some(module) = name.strip_prefix(prefix) else {
            continue;
        };
        // A module may be unloaded meanwhile.
        let text = String::from_utf8_lossy(&fs::read(file.path()).unwrap_or_default()).into_owned();
        let mut lines = text.lines().map(|line| line.split(' ').map(str::to_owned));
        let Some(heads) = lines.next() else { continue };
        all.extend(lines.map(|cells| (module.to_owned(), heads.clone().zip(cells).collect())));
    }
    all
}

/// The subflows that our modules schedule, by their connections' cookies.
pub fn subflows() -> HashMap<u64, (String, Vec<Row>)> {
    let mut all: HashMap<u64, (String, Vec<Row>)> = HashMap::new();
    for (module, row) in rows("mptcp_sched_") {
        all.entry(number(&row, "connection"))
            .or_insert((module, Vec::new()))
            .1
            .push(row);
    }
    all
}

/// Each module's totals for each interface.
pub fn totals() -> Vec<Row> {
    rows("mptcp_paths_")
        .into_iter()
        .map(|(_, row)| row)
        .collect()
}

pub fn number(row: &Row, column: &str) -> u64 {
    row.get(column)
        .and_then(|cell| cell.parse().ok())
        .unwrap_or(0)
}
