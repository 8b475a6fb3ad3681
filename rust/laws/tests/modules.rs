// SPDX-License-Identifier: GPL-2.0

//! The files in `rust/modules` are the list of modules. What cannot read it is held to it here.

use std::collections::BTreeSet;
use std::fs;

use mptcp_cc_laws::{for_each_law, Law};

fn module<L: Law>() -> String {
    format!("tcp_{}.rs", L::NAME)
}

#[test]
fn for_each_law_misses_no_module_of_a_law_in_this_crate() {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../modules")).unwrap();
    let importing: BTreeSet<String> = files
        .map(Result::unwrap)
        .filter(|file| {
            fs::read_to_string(file.path())
                .unwrap()
                .contains("mptcp_cc_laws::laws::")
        })
        .map(|file| file.file_name().into_string().unwrap())
        .collect();
    assert_eq!(importing, for_each_law!(module()).into());
}
