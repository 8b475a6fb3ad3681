// SPDX-License-Identifier: GPL-2.0

//! The window's fraction: what a law's figures come to, ACK by ACK.

mod common;

use common::{config, extreme, real, spread};
use mptcp_cc_laws::window::{Fraction, Whole};
use mptcp_cc_laws::{Fixed, Slope};
use proptest::prelude::*;

fn slope(gain: f64, slow_start: f64) -> Slope {
    let fixed = |value: f64| Fixed::from_bits((value * 2f64.powi(32)) as i64);
    Slope {
        gain: fixed(gain),
        slow_start: fixed(slow_start),
        slow_start_until: Fixed::ONE,
    }
}

/// Acknowledges one window, `per_ack` segments at a time.
fn round(fraction: &mut Fraction, slope: &Slope, whole: &mut Whole, per_ack: u32) {
    fraction.follow(slope, *whole);
    let mut left = whole.window;
    while left > 0 {
        let acked = per_ack.min(left);
        left -= acked;
        if fraction.add(acked) && fraction.carry(whole) {
            fraction.follow(slope, *whole);
        }
    }
}

proptest! {
    #![proptest_config(config(500))]

    #[test]
    fn each_round_trip_adds_the_gain(window in spread(300, 1 << 20), gain in -1.0..1.0, acks in 1..20u32) {
        let (mut fraction, mut whole) = (Fraction::default(), Whole { window, threshold: window });
        for _ in 0..256 {
            round(&mut fraction, &slope(gain, 1.0), &mut whole, (window / acks).min(1 << 16));
            prop_assert!(whole.window >= whole.threshold, "it fell back into slow start");
        }
        prop_assert!((f64::from(whole.window) - f64::from(window) - 256.0 * gain).abs() < 1.01);
    }

    #[test]
    fn slow_start_multiplies_and_stops_at_the_threshold(growth in 0.1..2.0) {
        let (mut fraction, mut whole) = (Fraction::default(), Whole { window: 1000, threshold: 5000 });
        round(&mut fraction, &slope(0.0, growth), &mut whole, 2);
        prop_assert!((f64::from(whole.window) - 1000.0 * (1.0 + growth)).abs() <= 1.0);
        (0..30).for_each(|_| round(&mut fraction, &slope(0.0, growth), &mut whole, 7));
        prop_assert_eq!(whole.window, 5000);
    }

    #[test]
    fn a_cut_keeps_its_fraction(window in spread(1, 1 << 20), share in 0..=1500u32, floor in 1..=2u32) {
        let (mut fraction, share) = (Fraction::default(), Fixed::fraction(share, 1000));
        let exact = (f64::from(window) * (1.0 - real(share))).max(floor.into());
        let kept = fraction.cut(window, share, floor);
        prop_assert_eq!(kept, exact as u32);
        prop_assert_eq!(fraction.advance(kept, Fixed::HALF), (exact + 0.5).max(2.0) as u32);
    }

    #[test]
    fn the_window_stays_usable(window in extreme(), threshold in extreme(), acked in extreme(), bits: [i64; 3]) {
        let [gain, slow_start, slow_start_until] = bits.map(Fixed::from_bits);
        let (mut fraction, mut whole) = (Fraction::default(), Whole { window, threshold });
        fraction.follow(&Slope { gain, slow_start, slow_start_until }, whole);
        fraction.add(acked);
        fraction.carry(&mut whole);
        prop_assert!((1..=i32::MAX as u32).contains(&whole.window));
        prop_assert!(fraction.cut(window, gain, 0) >= 1);
    }
}
