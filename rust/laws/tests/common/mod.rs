// SPDX-License-Identifier: GPL-2.0

// Each test file uses its own part of this.
#![allow(dead_code)]

use mptcp_cc_laws::params::{Value, Values};
use mptcp_cc_laws::{Fixed, Law};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(6356),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

pub fn real(number: Fixed) -> f64 {
    number.to_bits() as f64 / 2f64.powi(32)
}

/// Within 1%, or within 2^-16 of a segment.
#[track_caller]
pub fn assert_close(ours: f64, exact: f64) {
    let tolerance = (exact.abs() * 0.01).max(2f64.powi(-16));
    assert!((ours - exact).abs() <= tolerance, "{ours} is not {exact}");
}

/// Each order of magnitude is as likely as the next, and the two ends come up often.
pub fn spread(low: u32, high: u32) -> impl Strategy<Value = u32> {
    let inside =
        (f64::from(low).ln()..f64::from(high).ln()).prop_map(|log| log.exp().round() as u32);
    prop_oneof![1 => Just(low), 1 => Just(high), 8 => inside]
}

pub fn extreme() -> impl Strategy<Value = u32> {
    prop_oneof![
        Just(0),
        Just(1),
        Just(i32::MAX as u32),
        Just(u32::MAX),
        any::<u32>()
    ]
}

/// The law's defaults, with `settings` as a user would type them.
pub fn values<L: Law>(settings: &[(&str, &str)]) -> Values {
    Values::from_fn(|index| {
        let Some(parameter) = L::PARAMETERS.get(index) else {
            return Value::whole(0);
        };
        let setting = settings.iter().find(|setting| setting.0 == parameter.name);
        setting.map_or(parameter.default, |(_, text)| {
            parameter.kind.parse(text.as_bytes()).unwrap()
        })
    })
}
