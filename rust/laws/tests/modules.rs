// SPDX-License-Identifier: GPL-2.0

//! The files in `rust/modules` are the list of modules. What cannot read it is held to it here.

use std::collections::BTreeSet;
use std::fs;

use mptcp_cc_laws::schedule::Policy;
use mptcp_cc_laws::{for_each_law, for_each_policy, for_each_rate_law, Law, RateLaw};

fn importing(text: &str) -> BTreeSet<String> {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../modules")).unwrap();
    files
        .map(Result::unwrap)
        .filter(|file| fs::read_to_string(file.path()).unwrap().contains(text))
        .map(|file| file.file_name().into_string().unwrap())
        .collect()
}

#[test]
fn for_each_law_misses_no_module_of_a_law_in_this_crate() {
    fn module<L: Law>() -> String {
        format!("tcp_{}.rs", L::NAME)
    }
    fn rate_module<L: RateLaw>() -> String {
        format!("tcp_{}.rs", L::NAME)
    }
    let known = for_each_law!(module())
        .into_iter()
        .chain(for_each_rate_law!(rate_module()));
    assert_eq!(importing("mptcp_cc_laws::laws::"), known.collect());
}

#[test]
fn for_each_policy_misses_no_module_of_a_policy_in_this_crate() {
    fn module<P: Policy>() -> String {
        format!("mptcp_{}.rs", P::NAME)
    }
    assert_eq!(importing("::policies::"), for_each_policy!(module()).into());
}
